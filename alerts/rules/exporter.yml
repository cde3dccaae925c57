groups:
  - name: ganeti-exporter
    rules:
      - alert: GanetiCollectorUnknown
        expr: |
          (ganeti_collector_status{status="unknown"} == 1)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.collector }} on {{ $labels.node }} has had status 2, unknown, for 30 minutes
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticollectorunknown

      # Any status 4, a plugin's too, but for the causes that have an alert of their own.
      - alert: GanetiCollectorFailed
        expr: |
          (
            ganeti_collector_status{status="failed"} == 1
            unless on (job, instance, collector) (
              label_replace(ganeti_drbd_status_code == 4, "collector", "drbd", "", "")
              or label_replace(ganeti_instance_status_code == 4, "collector", "inst-status-kvm", "", "")
              or label_replace(ganeti_instance_status_code == 4, "collector", "inst-status-xen", "", "")
              or label_replace(ganeti_instance_disks_status_code >= 4, "collector", "inst-status-kvm", "", "")
              or label_replace(ganeti_instance_disks_status_code >= 4, "collector", "inst-status-xen", "", "")
              or label_replace(ganeti_vg_status_code == 4, "collector", "plain", "", "")
              or label_replace(ganeti_storage_status_code == 4, "collector", "$1", "template", "(.+)")
              or label_replace(ganeti_daemon_up == 0, "collector", "ganeti-$1", "daemon", "(.+)")
              or label_replace(ganeti_oob_status_code == 4, "collector", "oob", "", "")
              or label_replace(
                group by (job, instance) (
                  ganeti_node_n1_ok == 0 or ganeti_certificate_status_code == 4 or ganeti_problem{kind="oob_program_unusable"}
                ),
                "collector", "node-status", "", ""
              )
              or label_replace(
                group by (job, instance) (
                  ganeti_cluster_verify_findings{severity="error"} > 0 or ganeti_watcher_gave_up == 1 or ganeti_cluster_master_service_up == 0
                ),
                "collector", "cluster", "", ""
              )
            )
          ) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.collector }} on {{ $labels.node }} has status 4: a person is needed
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticollectorfailed

      - alert: GanetiCollectorRepairing
        expr: |
          (ganeti_collector_status{status="repairing", collector!~"drbd|inst-status-(kvm|xen)"} == 1)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 1d
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.collector }} on {{ $labels.node }} has had status 1, being repaired, for a day
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticollectorrepairing

      # The fault is gone, it never paged, and what had it is seen to work.
      - alert: GanetiFaultMended
        expr: |
          (
            max_over_time(ganeti:fault:age_seconds{fault=~"drbd_(standalone|diskless|failed)|daemon_down|rapi_dead"}[30m]) >= 60
            unless ignoring (nopage) last_over_time(ganeti:fault:present[2m])
            unless last_over_time(ganeti:fault_overdue:age_seconds[40m])
            unless on (job, instance, minor) (ganeti_drbd_connected == 0 or ganeti_drbd_status_code > 1)
          ) and on (job, instance) up == 1
        labels:
          severity: info
        annotations:
          summary: >-
            {{ with $labels.minor }}drbd{{ . }}{{ else }}ganeti-{{ or $labels.daemon "rapi" }}{{ end }} on
            {{ $labels.node }} had the fault {{ $labels.fault }}, which was mended before it paged
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetifaultmended

      - alert: GanetiExporterReplaying
        expr: |
          (ganeti_exporter_replaying == 1)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        labels:
          severity: info
        annotations:
          summary: >-
            The exporter at {{ $labels.instance }} serves a recording of {{ $labels.node }}, not the live node
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetiexporterreplaying

      - alert: GanetiNoTargets
        expr: absent(instance:ganeti_target:info)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            Prometheus knows no ganeti-exporter, so no Ganeti alert can fire
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinotargets
