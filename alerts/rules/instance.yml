groups:
  - name: ganeti-instance
    rules:
      - alert: GanetiInstanceDown
        expr: ganeti:fault_overdue:age_seconds{fault="instance_down"}
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.instance_name }} should run on {{ $labels.node }} and does not, and the watcher has not brought
            it back
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown

      - alert: GanetiInstanceMisplaced
        expr: ganeti:fault:age_seconds{fault="instance_misplaced"}
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.instance_name }} runs on {{ $labels.node }}, where Ganeti does not want it to
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancemisplaced

      - alert: GanetiInstanceDiskFailed
        expr: ganeti:fault:age_seconds{fault="instance_disk"}
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.disk }} of {{ $labels.instance_name }} on {{ $labels.node }} is missing, or its storage has
            failed
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancediskfailed

      # The node has paged the operators. This tells the owners.
      - alert: GanetiInstanceLost
        expr: ganeti:fault:age_seconds{fault="instance_lost"}
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance_name }} should run on {{ $labels.node }}, which does not answer or is marked offline
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetiinstancelost

      - alert: GanetiInstanceRestarting
        expr: ganeti:fault:age_seconds{fault="instance_restarting"}
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance_name }} has started on {{ $labels.node }} three times or more within an hour, and
            nobody asked for it
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetiinstancerestarting

      - alert: GanetiInstanceRestarted
        expr: ganeti:fault:age_seconds{fault="instance_restarted"}
        labels:
          severity: info
        annotations:
          summary: >-
            {{ $labels.instance_name }} was down on {{ $labels.node }}, and the watcher has restarted it
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancerestarted

      - alert: GanetiInstanceUnsettled
        expr: |
          (ganeti_instance_status_code == 1)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 2h
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance_name }} on {{ $labels.node }} has been migrating, starting or stopping for 2 hours
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstanceunsettled
