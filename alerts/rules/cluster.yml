groups:
  - name: ganeti-cluster
    rules:
      # A dead master pages as a dead node, and so does one that has never answered and may be the master.
      - alert: GanetiNoMaster
        expr: |
          group by (cluster) (instance:ganeti_online:info{role!=""} and on (job, instance) up == 1)
          unless on (cluster) instance:ganeti_online:info{role="master"}
          unless on (cluster) (instance:ganeti_online:info{role=""} and on (job, instance) up == 0)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: >-
            No node of {{ $labels.cluster }} that Prometheus scrapes is its master
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinomaster

      # An old master that is marked offline has not heard of its successor. That is harmless while its wconfd is stopped.
      - alert: GanetiTwoMasters
        expr: |
          count by (cluster) (
            group by (cluster, node) (
              instance:ganeti_online:info{role="master"} and on (job, instance) up == 1
              or instance:ganeti_target:info{role="master"} and on (job, instance) ganeti_daemon_up{daemon="wconfd"} == 1
            )
          ) > 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $value }} nodes of {{ $labels.cluster }} each take themselves for its master
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetitwomasters

      - alert: GanetiMasterIpDead
        expr: |
          (ganeti_cluster_master_service_up{service="ping"} == 0)
          * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: >-
            The master IP of {{ $labels.cluster }} does not answer a ping from {{ $labels.node }}
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetimasteripdead

      - alert: GanetiMasterSshDead
        expr: |
          (
            ganeti_cluster_master_service_up{service="ssh"} == 0
            unless on (job, instance) ganeti_cluster_master_service_up{service="ping"} == 0
          ) * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: >-
            SSH does not answer on the master IP of {{ $labels.cluster }}
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetimastersshdead

      - alert: GanetiRapiDead
        expr: ganeti:fault_overdue:age_seconds{fault="rapi_dead"}
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            The remote API of {{ $labels.cluster }} runs on {{ $labels.node }} and does not answer, and the watcher has
            not mended it
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetirapidead

      # Status 4, but the errors may be hours old.
      - alert: GanetiVerifyErrors
        expr: |
          (sum by (job, instance) (ganeti_cluster_verify_findings{severity="error"}) > 0)
          * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            The last gnt-cluster verify of {{ $labels.cluster }} found errors: {{ $value }}
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiverifyerrors

      - alert: GanetiVerifyOverdue
        expr: |
          (ganeti_cluster_verify_age_seconds > 8 * 86400 or ganeti_cluster_verify_complete == 0)
          * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 15m
        labels:
          severity: warning
          collector: cluster
        annotations:
          summary: >-
            No complete gnt-cluster verify of {{ $labels.cluster }} is on record for the last 8 days
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiverifyoverdue

      - alert: GanetiWatcherPaused
        expr: |
          (ganeti_watcher_paused == 1)
          * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 4h
        labels:
          severity: warning
        annotations:
          summary: >-
            The watcher of {{ $labels.cluster }} has been paused for 4 hours
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiwatcherpaused

      - alert: GanetiWatcherNotRunning
        expr: |
          (ganeti_watcher_running == 0 unless on (job, instance) ganeti_watcher_paused == 1)
          * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 15m
        labels:
          severity: warning
          collector: cluster
        annotations:
          summary: >-
            The watcher of {{ $labels.cluster }} is not paused, and finishes no run for group {{ $labels.group }}
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiwatchernotrunning

      - alert: GanetiJobsStuck
        expr: |
          (
            ganeti_jobs_oldest_age_seconds{status!="running"} > 2 * 3600
            or ganeti_jobs_oldest_age_seconds{status="running"} > 12 * 3600
          ) * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            A job of {{ $labels.cluster }} is still {{ $labels.status }}, {{ $value | humanizeDuration }} after it was
            submitted
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetijobsstuck

      - alert: GanetiQueueDrained
        expr: |
          (ganeti_job_queue_drained == 1)
          * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: >-
            The job queue of {{ $labels.cluster }} has refused new jobs for an hour
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiqueuedrained

      - alert: GanetiClusterFull
        expr: |
          (ganeti_capacity_allocatable_instances == 0)
          * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
        for: 2h
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.cluster }} has no room for another standard instance
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticlusterfull
