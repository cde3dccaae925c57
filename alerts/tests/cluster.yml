rule_files: [../rules/targets.yml, ../rules/faults.yml, ../rules/cluster.yml]
group_eval_order: [ganeti-targets, ganeti-faults, ganeti-cluster]
evaluation_interval: 1m

tests:
  - name: A master that steps down without a successor
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x7
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x7
      - series: ganeti_node_info{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", cluster_name="c", role="master", boot_id="1"}
        values: 1 stale
      - series: ganeti_node_info{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", cluster_name="c", role="candidate", boot_id="1"}
        values: _ 1x9
      - series: ganeti_node_info{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b", cluster_name="c", role="candidate", boot_id="1"}
        values: 1x7
    alert_rule_test:
      - {eval_time: 5m, alertname: GanetiNoMaster, exp_alerts: []}
      - eval_time: 6m
        alertname: GanetiNoMaster
        exp_alerts:
          - exp_labels: {severity: critical, cluster: c}
            exp_annotations:
              summary: No node of c that Prometheus scrapes is its master
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetinomaster

  - name: A dead master has paged as a node, and is no rival of its successor
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x16
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1 0x20
      - series: ganeti_node_info{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", cluster_name="c", role="master", boot_id="1"}
        values: 1 stale
      - series: ganeti_node_info{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b", cluster_name="c", role="candidate", boot_id="1"}
        values: 1x9 stale
      - series: ganeti_node_info{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b", cluster_name="c", role="master", boot_id="1"}
        values: _x10 1x9
    alert_rule_test:
      - {eval_time: 9m, alertname: GanetiNoMaster, exp_alerts: []}
      - {eval_time: 15m, alertname: GanetiTwoMasters, exp_alerts: []}

  - name: A node that has never answered may be the master
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x10
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 0x10
      - series: ganeti_node_info{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b", cluster_name="c", role="candidate", boot_id="1"}
        values: 1x10
    alert_rule_test:
      - {eval_time: 9m, alertname: GanetiNoMaster, exp_alerts: []}

  - name: Two online masters
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x3
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x3
      - series: ganeti_node_info{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", cluster_name="c", role="master", boot_id="1"}
        values: 1x3
      - series: ganeti_node_info{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b", cluster_name="c", role="master", boot_id="1"}
        values: 1x3
    alert_rule_test:
      - {eval_time: 1m, alertname: GanetiTwoMasters, exp_alerts: []}
      - eval_time: 2m
        alertname: GanetiTwoMasters
        exp_alerts:
          - exp_labels: {severity: critical, cluster: c}
            exp_annotations:
              summary: 2 nodes of c each take themselves for its master
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetitwomasters

  - name: An old master that is marked offline counts once its wconfd runs
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x8
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x8
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x8
      - series: ganeti_node_info{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="a", cluster_name="c", role="master", boot_id="1"}
        values: 1x8
      - series: ganeti_node_info{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b", cluster_name="c", role="master", boot_id="1"}
        values: 1x8
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b"}
        values: 1x8
      - series: ganeti_cluster_config_serial{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 3x8
      - series: ganeti_cluster_node_offline{job="ganeti", instance="b:1815", cluster="c", node="b", node_name="b"}
        values: 0x8
      - series: ganeti_daemon_up{job="ganeti", instance="b:1815", cluster="c", node="b", daemon="wconfd"}
        values: 0x4 1x9
    alert_rule_test:
      - {eval_time: 6m, alertname: GanetiTwoMasters, exp_alerts: []}
      - eval_time: 7m
        alertname: GanetiTwoMasters
        exp_alerts:
          - exp_labels: {severity: critical, cluster: c}
            exp_annotations:
              summary: 2 nodes of c each take themselves for its master
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetitwomasters

  - name: A dead master IP is not also a dead SSH and a dead RAPI
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x10
      - series: ganeti_cluster_master_service_up{job="ganeti", instance="a:1815", cluster="c", node="a", service="ping"}
        values: 0x10
      - series: ganeti_cluster_master_service_up{job="ganeti", instance="a:1815", cluster="c", node="a", service="ssh"}
        values: 0x10
      - series: ganeti_cluster_master_service_up{job="ganeti", instance="a:1815", cluster="c", node="a", service="rapi"}
        values: 0x10
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiMasterIpDead, exp_alerts: []}
      - eval_time: 5m
        alertname: GanetiMasterIpDead
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, service: ping}
            exp_annotations:
              summary: The master IP of c does not answer a ping from a
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetimasteripdead
      - {eval_time: 5m, alertname: GanetiMasterSshDead, exp_alerts: []}
      - {eval_time: 9m, alertname: GanetiRapiDead, exp_alerts: []}

  - name: SSH alone is dead
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x6
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x6
      - series: ganeti_cluster_master_service_up{job="ganeti", instance="a:1815", cluster="c", node="a", service="ping"}
        values: 1x6
      - series: ganeti_cluster_master_service_up{job="ganeti", instance="a:1815", cluster="c", node="a", service="ssh"}
        values: 0x6
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiMasterSshDead, exp_alerts: []}
      - eval_time: 5m
        alertname: GanetiMasterSshDead
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, service: ssh}
            exp_annotations:
              summary: SSH does not answer on the master IP of c
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetimastersshdead

  - name: A RAPI that hangs pages after the watcher's turn
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x10
      - series: ganeti_cluster_master_service_up{job="ganeti", instance="a:1815", cluster="c", node="a", service="rapi"}
        values: 0x10
      - series: ganeti_daemon_up{job="ganeti", instance="a:1815", cluster="c", node="a", daemon="rapi"}
        values: 1x10
    alert_rule_test:
      - {eval_time: 8m, alertname: GanetiRapiDead, exp_alerts: []}
      - eval_time: 9m
        alertname: GanetiRapiDead
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, fault: rapi_dead}
            exp_annotations:
              summary: The remote API of c runs on a and does not answer, and the watcher has not mended it
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetirapidead

  - name: A RAPI that is not running is a daemon that is down
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x10
      - series: ganeti_cluster_master_service_up{job="ganeti", instance="a:1815", cluster="c", node="a", service="rapi"}
        values: 0x10
      - series: ganeti_daemon_up{job="ganeti", instance="a:1815", cluster="c", node="a", daemon="rapi"}
        values: 0x10
    alert_rule_test:
      - {eval_time: 9m, alertname: GanetiRapiDead, exp_alerts: []}

  - name: Errors warn, and warnings do not count
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x6
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x6
      - series: ganeti_cluster_verify_findings{job="ganeti", instance="a:1815", cluster="c", node="a", severity="error", code="ENODEN1"}
        values: 2x6
      - series: ganeti_cluster_verify_findings{job="ganeti", instance="a:1815", cluster="c", node="a", severity="error", code="ENODELVM"}
        values: 1x6
      - series: ganeti_cluster_verify_findings{job="ganeti", instance="a:1815", cluster="c", node="a", severity="warning", code="ENODESSH"}
        values: 5x6
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiVerifyErrors, exp_alerts: []}
      - eval_time: 5m
        alertname: GanetiVerifyErrors
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: "The last gnt-cluster verify of c found errors: 3"
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiverifyerrors

  - name: A verify that turns 8 days old
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x17
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x17
      - series: ganeti_cluster_verify_complete{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x17
      - series: ganeti_cluster_verify_age_seconds{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 691200+60x20
    alert_rule_test:
      - {eval_time: 15m, alertname: GanetiVerifyOverdue, exp_alerts: []}
      - eval_time: 16m
        alertname: GanetiVerifyOverdue
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, collector: cluster}
            exp_annotations:
              summary: No complete gnt-cluster verify of c is on record for the last 8 days
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiverifyoverdue

  - name: No verify at all
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x16
      - series: ganeti_cluster_verify_complete{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 0x16
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiVerifyOverdue, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiVerifyOverdue
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, collector: cluster}
            exp_annotations:
              summary: No complete gnt-cluster verify of c is on record for the last 8 days
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiverifyoverdue

  - name: A paused watcher warns after 4 hours, and not for not running
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x241
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x241
      - series: ganeti_watcher_paused{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x241
      - series: ganeti_watcher_running{job="ganeti", instance="a:1815", cluster="c", node="a", group="default"}
        values: 0x241
    alert_rule_test:
      - {eval_time: 239m, alertname: GanetiWatcherPaused, exp_alerts: []}
      - eval_time: 240m
        alertname: GanetiWatcherPaused
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: The watcher of c has been paused for 4 hours
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiwatcherpaused
      - {eval_time: 240m, alertname: GanetiWatcherNotRunning, exp_alerts: []}

  - name: A group without runs warns, and one that waits for its first does not
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x16
      - series: ganeti_watcher_paused{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 0x16
      - series: ganeti_watcher_running{job="ganeti", instance="a:1815", cluster="c", node="a", group="rack1"}
        values: 0x16
      - series: ganeti_watcher_running{job="ganeti", instance="a:1815", cluster="c", node="a", group="rack2"}
        values: 0x5 1x20
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiWatcherNotRunning, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiWatcherNotRunning
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, collector: cluster, group: rack1}
            exp_annotations:
              summary: The watcher of c is not paused, and finishes no run for group rack1
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiwatchernotrunning

  - name: A job may run for longer than it may wait
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x6
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x6
      - series: ganeti_jobs_oldest_age_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", status="waiting"}
        values: 10800x6
      - series: ganeti_jobs_oldest_age_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", status="running"}
        values: 10800x6
      - series: ganeti_jobs_oldest_age_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", status="queued"}
        values: 7200x6
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiJobsStuck, exp_alerts: []}
      - eval_time: 5m
        alertname: GanetiJobsStuck
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, status: waiting}
            exp_annotations:
              summary: A job of c is still waiting, 3h 0m 0s after it was submitted
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetijobsstuck

  - name: A queue that stays drained
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x61
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x61
      - series: ganeti_job_queue_drained{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x61
    alert_rule_test:
      - {eval_time: 59m, alertname: GanetiQueueDrained, exp_alerts: []}
      - eval_time: 60m
        alertname: GanetiQueueDrained
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: The job queue of c has refused new jobs for an hour
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiqueuedrained

  - name: Room for one is room
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x131
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x131
      - series: ganeti_capacity_allocatable_instances{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x9 0x130
    alert_rule_test:
      - {eval_time: 129m, alertname: GanetiClusterFull, exp_alerts: []}
      - eval_time: 130m
        alertname: GanetiClusterFull
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a}
            exp_annotations:
              summary: c has no room for another standard instance
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganeticlusterfull

  - name: The cluster's status is the OR of its nodes', and a dead node is unknown
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x3
      - series: ganeti_node_status_code{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1 5 5
      - series: ganeti_node_status_code{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0 4 stale
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1 1 0
    promql_expr_test:
      - eval_time: 0m
        expr: cluster:ganeti_status_code:bitwise_or + 0
        exp_samples:
          - {labels: '{cluster="c"}', value: 1}
      - eval_time: 1m
        expr: cluster:ganeti_status_code:bitwise_or + 0
        exp_samples:
          - {labels: '{cluster="c"}', value: 5}
      - eval_time: 2m
        expr: cluster:ganeti_status_code:bitwise_or + 0
        exp_samples:
          - {labels: '{cluster="c"}', value: 7}
