groups:
  - name: ganeti-node
    rules:
      - alert: GanetiNodeDown
        expr: instance:ganeti_online:info and on (job, instance) up == 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.node }}{{ if eq $labels.role "master" }}, the master,{{ end }} does not answer at
            {{ $labels.instance }}, and is not marked offline
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinodedown

      - alert: GanetiNodeNotScraped
        expr: |
          group by (cluster, node) (
            label_replace(
              (ganeti_cluster_node_offline == 0) * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
              "node", "$1", "node_name", "(.+)"
            )
          ) unless on (cluster, node) instance:ganeti_target:info
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.node }} is a node of {{ $labels.cluster }}, but no target of Prometheus has that name
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinodenotscraped

      - alert: GanetiNodeRebooted
        expr: |
          (
            count by (job, instance) (
              group by (job, instance, boot_id) (last_over_time(ganeti_node_info{boot_id!=""}[30m]))
            ) > 1
          ) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        labels:
          severity: info
        annotations:
          summary: >-
            {{ $labels.node }} has rebooted
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinoderebooted

      # What the kernel can give out, not what Ganeti calls free. On Xen, that of dom0.
      - alert: GanetiNodeMemoryLow
        expr: |
          (
            (
              ganeti_hypervisor_memory_available_bytes / ganeti_hypervisor_memory_total_bytes
              or on (job, instance) ganeti_os_memory_available_bytes / ganeti_os_memory_total_bytes
            ) < 0.05
          ) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.node }} has {{ $value | humanizePercentage }} of its memory available
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetinodememorylow

      # Moving instances about for maintenance breaks N+1 for a while.
      - alert: GanetiNodeN1Broken
        expr: |
          (ganeti_node_n1_required_memory_bytes and ganeti_node_n1_ok == 0)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 1h
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.node }} lacks the {{ $value | humanize1024 }}B of free memory that taking over from a failed
            peer needs
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetinoden1broken

      # Most certificates are the same on every node, so these two rules alert once for the cluster.
      - alert: GanetiCertificateExpiring
        expr: |
          min by (cluster, certificate) (
            (ganeti_certificate_remaining_seconds < 30 * 86400)
            * on (job, instance) group_left (cluster) instance:ganeti_online:info
          )
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.certificate }}.pem of {{ $labels.cluster }} expires in {{ $value | humanizeDuration }}
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticertificateexpiring

      - alert: GanetiCertificateInvalid
        expr: |
          min by (cluster, certificate) (
            (ganeti_certificate_remaining_seconds and ganeti_certificate_status_code == 4)
            * on (job, instance) group_left (cluster) instance:ganeti_online:info
          )
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.certificate }}.pem of {{ $labels.cluster }} {{ if lt $value 0.0 }}has
            expired{{ else if gt $value 604800.0 }}is not valid yet{{ else }}expires in
            {{ $value | humanizeDuration }}{{ end }}
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticertificateinvalid

      - alert: GanetiDaemonDown
        expr: ganeti:fault_overdue:age_seconds{fault="daemon_down"}
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            ganeti-{{ $labels.daemon }} is not running on {{ $labels.node }}, and the watcher has not restarted it
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidaemondown
