rule_files: [../rules/targets.yml, ../rules/faults.yml, ../rules/node.yml]
group_eval_order: [ganeti-targets, ganeti-faults, ganeti-node]
evaluation_interval: 1m

tests:
  - name: A node that stays silent pages, and one that misses three scrapes does not
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x5
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1 0x9
      - series: up{job="ganeti", instance="d:1815", cluster="c", node="d"}
        values: 1 0 0 0 1x9
    alert_rule_test:
      - {eval_time: 3m, alertname: GanetiNodeDown, exp_alerts: []}
      - eval_time: 4m
        alertname: GanetiNodeDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "b:1815", cluster: c, node: b}
            exp_annotations:
              summary: b does not answer at b:1815, and is not marked offline
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinodedown

  - name: Targets without labels, in a job of any name, keep the names that they gave
    interval: 1m
    input_series:
      - series: up{job="hosts", instance="a:1815"}
        values: 1 1 0x9
      - series: ganeti_node_info{job="hosts", instance="a:1815", node_name="a.example", cluster_name="east", role="master", boot_id="1"}
        values: 1 1 stale
      - series: up{job="hosts", instance="printer:1815"}
        values: 0x6
    alert_rule_test:
      - eval_time: 5m
        alertname: GanetiNodeDown
        exp_alerts:
          - exp_labels: {severity: critical, job: hosts, instance: "a:1815", cluster: east, node: a.example, role: master}
            exp_annotations:
              summary: a.example, the master, does not answer at a:1815, and is not marked offline
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinodedown

  - name: A target that has never answered is named by its address
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815"}
        values: 0x4
    alert_rule_test:
      - eval_time: 3m
        alertname: GanetiNodeDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", node: "a:1815"}
            exp_annotations:
              summary: a:1815 does not answer at a:1815, and is not marked offline
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinodedown

  - name: An offline node stays excused when the master that said so dies
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1 1 0x30
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7 7 stale
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b"}
        values: 1 1 stale
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x21
    alert_rule_test:
      - eval_time: 20m
        alertname: GanetiNodeDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: a does not answer at a:1815, and is not marked offline
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinodedown

  - name: A node of the same name in another cluster is not excused
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="x:1815"}
        values: 1x4
      - series: ganeti_node_info{job="ganeti", instance="x:1815", node_name="x", cluster_name="west", role="master", boot_id="1"}
        values: 1x4
      - series: ganeti_cluster_config_serial{job="ganeti", instance="x:1815"}
        values: 7x4
      - series: ganeti_cluster_node_offline{job="ganeti", instance="x:1815", node_name="b"}
        values: 1x4
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x4
    alert_rule_test:
      - eval_time: 3m
        alertname: GanetiNodeDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "b:1815", cluster: c, node: b}
            exp_annotations:
              summary: b does not answer at b:1815, and is not marked offline
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinodedown

  - name: An online node without a target
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x31
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x31
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a"}
        values: 0x31
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="new"}
        values: 0x31
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="old"}
        values: 1x31
    alert_rule_test:
      - {eval_time: 29m, alertname: GanetiNodeNotScraped, exp_alerts: []}
      - eval_time: 30m
        alertname: GanetiNodeNotScraped
        exp_alerts:
          - exp_labels: {severity: warning, cluster: c, node: new}
            exp_annotations:
              summary: new is a node of c, but no target of Prometheus has that name
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinodenotscraped

  - name: A new boot id is a reboot, and a new role is none
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x4
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x4
      - series: ganeti_node_info{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", cluster_name="c", role="regular", boot_id="1"}
        values: 1 1 stale
      - series: ganeti_node_info{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", cluster_name="c", role="regular", boot_id="2"}
        values: _ _ _ 1x9
      - series: ganeti_node_info{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b", cluster_name="c", role="regular", boot_id="3"}
        values: 1 1 stale
      - series: ganeti_node_info{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b", cluster_name="c", role="drained", boot_id="3"}
        values: _ _ 1x9
    alert_rule_test:
      - {eval_time: 2m, alertname: GanetiNodeRebooted, exp_alerts: []}
      - eval_time: 3m
        alertname: GanetiNodeRebooted
        exp_alerts:
          - exp_labels: {severity: info, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: a has rebooted
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinoderebooted

  - name: Memory is low by the kernel's figure, not by Ganeti's
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x16
      - series: up{job="ganeti", instance="x:1815", cluster="c", node="x"}
        values: 1x16
      - series: ganeti_hypervisor_memory_total_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", hypervisor="kvm"}
        values: 1000x16
      - series: ganeti_hypervisor_memory_free_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", hypervisor="kvm"}
        values: 400x16
      - series: ganeti_hypervisor_memory_available_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", hypervisor="kvm"}
        values: 40x16
      - series: ganeti_hypervisor_memory_total_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", hypervisor="kvm"}
        values: 1000x16
      - series: ganeti_hypervisor_memory_free_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", hypervisor="kvm"}
        values: 10x16
      - series: ganeti_hypervisor_memory_available_bytes{job="ganeti", instance="b:1815", cluster="c", node="b", hypervisor="kvm"}
        values: 50x16
      - series: ganeti_hypervisor_memory_total_bytes{job="ganeti", instance="x:1815", cluster="c", node="x", hypervisor="xen"}
        values: 1000x16
      - series: ganeti_os_memory_total_bytes{job="ganeti", instance="x:1815", cluster="c", node="x"}
        values: 100x16
      - series: ganeti_os_memory_available_bytes{job="ganeti", instance="x:1815", cluster="c", node="x"}
        values: 2x16
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiNodeMemoryLow, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiNodeMemoryLow
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, hypervisor: kvm}
            exp_annotations:
              summary: a has 4% of its memory available
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetinodememorylow
          - exp_labels: {severity: warning, job: ganeti, instance: "x:1815", cluster: c, node: x}
            exp_annotations:
              summary: x has 2% of its memory available
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetinodememorylow

  - name: N+1 that stays broken pages, and a short maintenance does not
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x61
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x61
      - series: ganeti_node_n1_ok{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 0x61
      - series: ganeti_node_n1_required_memory_bytes{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 2147483648x61
      - series: ganeti_node_n1_ok{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x50 1x20
      - series: ganeti_node_n1_required_memory_bytes{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 2147483648x61
    alert_rule_test:
      - {eval_time: 59m, alertname: GanetiNodeN1Broken, exp_alerts: []}
      - eval_time: 60m
        alertname: GanetiNodeN1Broken
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: a lacks the 2GiB of free memory that taking over from a failed peer needs
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetinoden1broken

  - name: A certificate that all nodes share warns once
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x16
      - series: ganeti_certificate_remaining_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="server"}
        values: 2505600x16
      - series: ganeti_certificate_remaining_seconds{job="ganeti", instance="b:1815", cluster="c", node="b", certificate="server"}
        values: 2505600x16
      - series: ganeti_certificate_remaining_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="rapi"}
        values: 2592000x16
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiCertificateExpiring, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiCertificateExpiring
        exp_alerts:
          - exp_labels: {severity: warning, cluster: c, certificate: server}
            exp_annotations:
              summary: server.pem of c expires in 29d 0h 0m 0s
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticertificateexpiring

  - name: A certificate with status 4 pages, and says why
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: ganeti_certificate_remaining_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="server"}
        values: 86400x16
      - series: ganeti_certificate_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="server"}
        values: 4x16
      - series: ganeti_certificate_remaining_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="client"}
        values: 99999999x16
      - series: ganeti_certificate_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="client"}
        values: 4x16
      - series: ganeti_certificate_remaining_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="spice"}
        values: -5x16
      - series: ganeti_certificate_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="spice"}
        values: 4x16
      - series: ganeti_certificate_remaining_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="rapi"}
        values: 700000x16
      - series: ganeti_certificate_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", certificate="rapi"}
        values: 0x16
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiCertificateInvalid, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiCertificateInvalid
        exp_alerts:
          - exp_labels: {severity: critical, cluster: c, certificate: server}
            exp_annotations:
              summary: server.pem of c expires in 1d 0h 0m 0s
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticertificateinvalid
          - exp_labels: {severity: critical, cluster: c, certificate: client}
            exp_annotations:
              summary: client.pem of c is not valid yet
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticertificateinvalid
          - exp_labels: {severity: critical, cluster: c, certificate: spice}
            exp_annotations:
              summary: spice.pem of c has expired
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticertificateinvalid

  - name: A daemon pages once the watcher has had its turn, and never on an offline node
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x10
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x10
      - series: ganeti_daemon_up{job="ganeti", instance="a:1815", cluster="c", node="a", daemon="noded"}
        values: 0x10
      - series: ganeti_daemon_up{job="ganeti", instance="a:1815", cluster="c", node="a", daemon="confd"}
        values: 0x6 1x9
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b"}
        values: 1x10
      - series: ganeti_daemon_up{job="ganeti", instance="b:1815", cluster="c", node="b", daemon="noded"}
        values: 0x10
    alert_rule_test:
      - {eval_time: 8m, alertname: GanetiDaemonDown, exp_alerts: []}
      - eval_time: 9m
        alertname: GanetiDaemonDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, daemon: noded, fault: daemon_down}
            exp_annotations:
              summary: ganeti-noded is not running on a, and the watcher has not restarted it
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidaemondown
