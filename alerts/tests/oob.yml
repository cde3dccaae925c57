rule_files: [../rules/targets.yml, ../rules/node.yml, ../rules/oob.yml]
group_eval_order: [ganeti-targets, ganeti-node, ganeti-oob]
evaluation_interval: 1m

tests:
  - name: CRITICAL pages and WARNING warns, but not for one answer or an offline node
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x16
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="old"}
        values: 1x16
      - series: ganeti_oob_health_status{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b", item="PSU"}
        values: 2x16
      - series: ganeti_oob_health_status{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b", item="Fan"}
        values: 1x16
      - series: ganeti_oob_health_status{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b", item="Blip"}
        values: 2x4 1x4 0x20
      - series: ganeti_oob_health_status{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b", item="Probe"}
        values: 3x16
      - series: ganeti_oob_health_status{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="old", item="PSU"}
        values: 2x16
    alert_rule_test:
      - {eval_time: 5m, alertname: GanetiHardwareCritical, exp_alerts: []}
      - eval_time: 6m
        alertname: GanetiHardwareCritical
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: b, node_name: b, item: PSU}
            exp_annotations:
              summary: The BMC of b says that PSU is CRITICAL
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetihardwarecritical
      - {eval_time: 14m, alertname: GanetiHardwareWarning, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiHardwareWarning
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: b, node_name: b, item: Fan}
            exp_annotations:
              summary: The BMC of b says that Fan is WARNING
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetihardwarewarning

  - name: A wrong power state pages, and on an offline node it warns
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x61
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x61
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="old"}
        values: 1x61
      - series: ganeti_oob_power_mismatch{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b"}
        values: 1x61
      - series: ganeti_oob_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b"}
        values: 4x61
      - series: ganeti_oob_power_mismatch{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="old"}
        values: 1x61
      - series: ganeti_oob_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="old"}
        values: 4x61
    alert_rule_test:
      - {eval_time: 5m, alertname: GanetiPowerMismatch, exp_alerts: []}
      - eval_time: 6m
        alertname: GanetiPowerMismatch
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: b, node_name: b}
            exp_annotations:
              summary: The power of b differs from Ganeti's record
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetipowermismatch
      - {eval_time: 59m, alertname: GanetiOfflineNodeHardware, exp_alerts: []}
      - eval_time: 60m
        alertname: GanetiOfflineNodeHardware
        exp_alerts:
          - exp_labels: {severity: warning, cluster: c, node: old}
            exp_annotations:
              summary: old is marked offline, and has a CRITICAL item or a power that differs from Ganeti's record
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiofflinenodehardware

  - name: What the BMC said of a dead node does not page, even just after the node is back
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x25
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x25
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x19 1x20
      - series: ganeti_oob_power_mismatch{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b"}
        values: 1x24 0x20
      - series: ganeti_oob_health_status{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b", item="PSU"}
        values: 2x24 0x20
    alert_rule_test:
      - {eval_time: 10m, alertname: GanetiPowerMismatch, exp_alerts: []}
      - {eval_time: 10m, alertname: GanetiHardwareCritical, exp_alerts: []}
      - {eval_time: 24m, alertname: GanetiPowerMismatch, exp_alerts: []}
      - {eval_time: 24m, alertname: GanetiHardwareCritical, exp_alerts: []}

  - name: A helper that keeps failing
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x21
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x21
      - series: ganeti_oob_up{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b"}
        values: 0x21
      - series: ganeti_oob_up{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="d"}
        values: 0x14 1x9
    alert_rule_test:
      - {eval_time: 19m, alertname: GanetiOobHelperFailing, exp_alerts: []}
      - eval_time: 20m
        alertname: GanetiOobHelperFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: b, node_name: b, collector: oob}
            exp_annotations:
              summary: The out-of-band helper gets no usable answer from b
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetioobhelperfailing

  - name: A candidate without the helper warns, unless that is muted
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x21
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x21
      - series: ganeti_problem{job="ganeti", instance="a:1815", kind="oob_program_unusable", severity="warning"}
        values: 1x21
      - series: ganeti_problem{job="ganeti", instance="b:1815", kind="oob_program_unusable", severity="info"}
        values: 1x21
    alert_rule_test:
      - {eval_time: 19m, alertname: GanetiOobHelperMissing, exp_alerts: []}
      - eval_time: 20m
        alertname: GanetiOobHelperMissing
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: a cannot run the out-of-band helper
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetioobhelpermissing
