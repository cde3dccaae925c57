rule_files: [../rules/targets.yml, ../rules/faults.yml, ../rules/exporter.yml]
group_eval_order: [ganeti-targets, ganeti-faults, ganeti-exporter]
evaluation_interval: 1m

tests:
  - name: Status 2 warns if it lasts
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x31
      - series: ganeti_collector_status{job="ganeti", instance="a:1815", cluster="c", node="a", collector="lv", status="unknown"}
        values: 1x31
      - series: ganeti_collector_status{job="ganeti", instance="a:1815", cluster="c", node="a", collector="drbd", status="unknown"}
        values: 1x28 0x9
    alert_rule_test:
      - {eval_time: 29m, alertname: GanetiCollectorUnknown, exp_alerts: []}
      - eval_time: 30m
        alertname: GanetiCollectorUnknown
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, collector: lv, status: unknown}
            exp_annotations:
              summary: lv on a has had status 2, unknown, for 30 minutes
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticollectorunknown

  - name: Status 4 pages here only if no other alert has its cause
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x6
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="a:1815", cluster="c", node="a", collector="mdraid", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="a:1815", cluster="c", node="a", collector="node-status", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="b:1815", cluster="c", node="b", collector="drbd", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="b:1815", cluster="c", node="b", collector="inst-status-kvm", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="b:1815", cluster="c", node="b", collector="plain", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="b:1815", cluster="c", node="b", collector="file", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="b:1815", cluster="c", node="b", collector="ganeti-noded", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="b:1815", cluster="c", node="b", collector="oob", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="b:1815", cluster="c", node="b", collector="node-status", status="failed"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="b:1815", cluster="c", node="b", collector="cluster", status="failed"}
        values: 1x6
      - series: ganeti_drbd_status_code{job="ganeti", instance="b:1815", cluster="c", node="b", minor="0"}
        values: 4x6
      - series: ganeti_drbd_status_code{job="ganeti", instance="b:1815", cluster="c", node="b", minor="1"}
        values: 4x6
      - series: ganeti_instance_status_code{job="ganeti", instance="b:1815", cluster="c", node="b", instance_name="web"}
        values: 4x6
      - series: ganeti_vg_status_code{job="ganeti", instance="b:1815", cluster="c", node="b", vg="xenvg"}
        values: 4x6
      - series: ganeti_storage_status_code{job="ganeti", instance="b:1815", cluster="c", node="b", template="file", location="/srv"}
        values: 4x6
      - series: ganeti_daemon_up{job="ganeti", instance="b:1815", cluster="c", node="b", daemon="noded"}
        values: 0x6
      - series: ganeti_oob_status_code{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="a"}
        values: 4x6
      - series: ganeti_node_n1_ok{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x6
      - series: ganeti_cluster_verify_findings{job="ganeti", instance="b:1815", cluster="c", node="b", severity="error", code="unknown"}
        values: 1x6
      - series: ganeti_node_n1_ok{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x6
      - series: ganeti_problem{job="ganeti", instance="a:1815", cluster="c", node="a", kind="oob_program_unusable"}
        values: 1x6
      - series: ganeti_collector_status{job="ganeti", instance="a:1815", cluster="c", node="a", collector="inst-status-kvm", status="failed"}
        values: 1x6
      - series: ganeti_instance_disks_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 4x6
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiCollectorFailed, exp_alerts: []}
      - eval_time: 5m
        alertname: GanetiCollectorFailed
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, collector: mdraid, status: failed}
            exp_annotations:
              summary: "mdraid on a has status 4: a person is needed"
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticollectorfailed

  - name: A plugin's repair that lasts a day warns, and DRBD has its own alerts
    interval: 4m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x361
      - series: ganeti_collector_status{job="ganeti", instance="a:1815", cluster="c", node="a", collector="mdraid", status="repairing"}
        values: 1x361
      - series: ganeti_collector_status{job="ganeti", instance="a:1815", cluster="c", node="a", collector="drbd", status="repairing"}
        values: 1x361
    alert_rule_test:
      - {eval_time: 1439m, alertname: GanetiCollectorRepairing, exp_alerts: []}
      - eval_time: 1440m
        alertname: GanetiCollectorRepairing
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, collector: mdraid, status: repairing}
            exp_annotations:
              summary: mdraid on a has had status 1, being repaired, for a day
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticollectorrepairing

  - name: What was mended in time leaves a notice, but not a blip, a fault that paged or a link that is still down
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x46
      - series: ganeti_daemon_up{job="ganeti", instance="a:1815", cluster="c", node="a", daemon="confd"}
        values: 0x4 1x50
      - series: ganeti_daemon_up{job="ganeti", instance="a:1815", cluster="c", node="a", daemon="noded"}
        values: 0x11 1x50
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", connection_state="StandAlone"}
        values: 1x4 stale
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", connection_state="StandAlone"}
        values: 1 stale
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="2", connection_state="StandAlone"}
        values: 1x4 stale
      - series: ganeti_drbd_connected{job="ganeti", instance="a:1815", cluster="c", node="a", minor="2"}
        values: 0x46
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiFaultMended, exp_alerts: []}
      - eval_time: 20m
        alertname: GanetiFaultMended
        exp_alerts:
          - exp_labels: {severity: info, job: ganeti, instance: "a:1815", cluster: c, node: a, daemon: confd, fault: daemon_down}
            exp_annotations:
              summary: ganeti-confd on a had the fault daemon_down, which was mended before it paged
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetifaultmended
          - exp_labels: {severity: info, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", fault: drbd_standalone}
            exp_annotations:
              summary: drbd0 on a had the fault drbd_standalone, which was mended before it paged
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetifaultmended
      - {eval_time: 45m, alertname: GanetiFaultMended, exp_alerts: []}

  - name: A replay
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x2
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x2
      - series: ganeti_exporter_replaying{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 0 1
      - series: ganeti_exporter_replaying{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x2
    alert_rule_test:
      - {eval_time: 0m, alertname: GanetiExporterReplaying, exp_alerts: []}
      - eval_time: 1m
        alertname: GanetiExporterReplaying
        exp_alerts:
          - exp_labels: {severity: info, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: The exporter at a:1815 serves a recording of a, not the live node
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetiexporterreplaying

  - name: Only other exporters are scraped
    interval: 1m
    input_series:
      - series: up{job="hosts", instance="printer:1815"}
        values: 1x16
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiNoTargets, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiNoTargets
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Prometheus knows no ganeti-exporter, so no Ganeti alert can fire
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinotargets

  - name: A target that is down is still a target
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 0x16
    alert_rule_test:
      - {eval_time: 15m, alertname: GanetiNoTargets, exp_alerts: []}
