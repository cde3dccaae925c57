rule_files: [../rules/targets.yml, ../rules/faults.yml, ../rules/instance.yml]
group_eval_order: [ganeti-targets, ganeti-faults, ganeti-instance]
evaluation_interval: 1m

tests:
  - name: A guest that stays down pages, and one that the watcher restarts does not
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x10
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 4x10
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 1x10
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 4x7 0x9
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 1x10
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="moving"}
        values: 1x10
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="moving"}
        values: 1x10
      - series: ganeti_watcher_paused{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 0x10
    alert_rule_test:
      - {eval_time: 8m, alertname: GanetiInstanceDown, exp_alerts: []}
      - eval_time: 9m
        alertname: GanetiInstanceDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_down}
            exp_annotations:
              summary: web should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown

  - name: While the watcher is paused it pages sooner
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x4
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x4
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 4x4
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 1x4
      - series: ganeti_watcher_paused{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x4
    alert_rule_test:
      - {eval_time: 2m, alertname: GanetiInstanceDown, exp_alerts: []}
      - eval_time: 3m
        alertname: GanetiInstanceDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_down}
            exp_annotations:
              summary: web should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown

  - name: Once the watcher has given up it pages at once
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x2
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x2
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 4x2
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 1x2
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 4x2
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 1x2
      - series: ganeti_watcher_gave_up{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 1x2
      - series: ganeti_watcher_gave_up{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 0x2
    alert_rule_test:
      - {eval_time: 0m, alertname: GanetiInstanceDown, exp_alerts: []}
      - eval_time: 1m
        alertname: GanetiInstanceDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_down}
            exp_annotations:
              summary: web should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown

  - name: Neither a start that fails nor a missed scrape restarts the clock
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 4 4 4 1 1 1 4 4 1 1 1
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 1x10
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 4 4 4 stale 4x9
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 1x10
    alert_rule_test:
      - {eval_time: 8m, alertname: GanetiInstanceDown, exp_alerts: []}
      - eval_time: 9m
        alertname: GanetiInstanceDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_down}
            exp_annotations:
              summary: web should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: db, fault: instance_down}
            exp_annotations:
              summary: db should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown

  - name: A second crash, long after the first, waits for the watcher again
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x25
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 4x4 0x9 4x20
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 1x25
    alert_rule_test:
      - {eval_time: 23m, alertname: GanetiInstanceDown, exp_alerts: []}
      - eval_time: 24m
        alertname: GanetiInstanceDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_down}
            exp_annotations:
              summary: web should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown

  - name: The alert carries the owner, and a no-page tag while that is in force
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x13
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x13
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 4x13
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 1x13
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 4x13
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 1x13
      - series: ganeti_instance_owner_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web", owner="shop"}
        values: 1x13
      - series: ganeti_cluster_instance_owner_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web", owner="shop"}
        values: 1x13
      - series: ganeti_instance_nopage{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 1x10 0x9
    alert_rule_test:
      - eval_time: 9m
        alertname: GanetiInstanceDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_down, owner: shop}
            exp_annotations:
              summary: web should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: db, fault: instance_down, nopage: "true"}
            exp_annotations:
              summary: db should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown
      - eval_time: 12m
        alertname: GanetiInstanceDown
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_down, owner: shop}
            exp_annotations:
              summary: web should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: db, fault: instance_down}
            exp_annotations:
              summary: db should run on a and does not, and the watcher has not brought it back
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancedown

  - name: A stray guest pages, and one that arrives by migration does not
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x3
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 4x3
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 0x3
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 1x3
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 0x3
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="crashed"}
        values: 4x3
      - series: ganeti_instance_wanted{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="crashed"}
        values: 1x3
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="alien"}
        values: 4x3
    alert_rule_test:
      - {eval_time: 1m, alertname: GanetiInstanceMisplaced, exp_alerts: []}
      - eval_time: 2m
        alertname: GanetiInstanceMisplaced
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_misplaced}
            exp_annotations:
              summary: web runs on a, where Ganeti does not want it to
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancemisplaced
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: alien, fault: instance_misplaced}
            exp_annotations:
              summary: alien runs on a, where Ganeti does not want it to
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancemisplaced

  - name: A failed disk pages here unless it is DRBD
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x4
      - series: ganeti_instance_disk_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web", disk="disk/0", template="plain"}
        values: 4x4
      - series: ganeti_instance_disk_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web", disk="disk/1", template="plain"}
        values: 1x4
      - series: ganeti_instance_disk_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db", disk="disk/0", template="drbd"}
        values: 4x4
    alert_rule_test:
      - {eval_time: 2m, alertname: GanetiInstanceDiskFailed, exp_alerts: []}
      - eval_time: 3m
        alertname: GanetiInstanceDiskFailed
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, disk: disk/0, fault: instance_disk}
            exp_annotations:
              summary: disk/0 of web on a is missing, or its storage has failed
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancediskfailed

  - name: An instance is lost with a dead or offline node, until it is failed over
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x6
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x6
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x6
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="d"}
        values: 1x6
      - series: ganeti_cluster_instance_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web", node_name="b", admin_state="up"}
        values: 1x6
      - series: ganeti_cluster_instance_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="old", node_name="d", admin_state="up"}
        values: 1x6
      - series: ganeti_cluster_instance_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="spare", node_name="b", admin_state="down"}
        values: 1x6
      - series: ganeti_cluster_instance_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db", node_name="b", admin_state="up"}
        values: 1x4 stale
      - series: ganeti_cluster_instance_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db", node_name="a", admin_state="up"}
        values: _x5 1x9
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiInstanceLost, exp_alerts: []}
      - eval_time: 5m
        alertname: GanetiInstanceLost
        exp_alerts:
          - exp_labels: {severity: warning, cluster: c, node: b, instance_name: web, fault: instance_lost}
            exp_annotations:
              summary: web should run on b, which does not answer or is marked offline
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetiinstancelost
          - exp_labels: {severity: warning, cluster: c, node: d, instance_name: old, fault: instance_lost}
            exp_annotations:
              summary: old should run on d, which does not answer or is marked offline
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetiinstancelost

  - name: The instances of a dead master, and their owners, are remembered
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x71
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x4 0x70
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x4 stale
      - series: ganeti_cluster_instance_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web", node_name="a", admin_state="up"}
        values: 1x4 stale
      - series: ganeti_cluster_instance_owner_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web", owner="shop"}
        values: 1x4 stale
      - series: ganeti_cluster_instance_info{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db", node_name="b", admin_state="up"}
        values: 1x4 stale
    alert_rule_test:
      - eval_time: 70m
        alertname: GanetiInstanceLost
        exp_alerts:
          - exp_labels: {severity: warning, cluster: c, node: a, instance_name: web, fault: instance_lost, owner: shop}
            exp_annotations:
              summary: web should run on a, which does not answer or is marked offline
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetiinstancelost

  - name: The third start in an hour warns, unless it was asked for, a migration, or the clock's doing
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x21
      - series: ganeti_instance_start_time_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 0x9 600x9 1200x9
      - series: ganeti_instance_start_time_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="twice"}
        values: -9000x9 600x9 1200x9
      - series: ganeti_instance_arrived_by_migration{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 0x29
      - series: ganeti_instance_start_time_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="moved"}
        values: 0x9 600x9 1200x9
      - series: ganeti_instance_arrived_by_migration{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="moved"}
        values: 0x9 1x9 0x9
      - series: ganeti_instance_start_time_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="jitter"}
        values: 0x4 1x4 0x4 1x9
      - series: ganeti_instance_start_time_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="asked"}
        values: 0x9 600x9 1200x9
      - series: ganeti_instance_last_change_timestamp_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="asked", action="reboot", requested_by="cli"}
        values: 0x9 600x9 1200x9
    alert_rule_test:
      - {eval_time: 19m, alertname: GanetiInstanceRestarting, exp_alerts: []}
      - eval_time: 20m
        alertname: GanetiInstanceRestarting
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_restarting}
            exp_annotations:
              summary: web has started on a three times or more within an hour, and nobody asked for it
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/prometheus.md#ganetiinstancerestarting

  - name: A restart by the watcher leaves a notice for half an hour
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x36
      - series: ganeti_instance_up{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 0x4 1x40
      - series: ganeti_instance_last_change_timestamp_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web", action="start", requested_by="watcher"}
        values: _x4 240x40
      - series: ganeti_instance_up{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 1x36
      - series: ganeti_instance_last_change_timestamp_seconds{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db", action="start", requested_by="cli"}
        values: _x4 240x40
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiInstanceRestarted, exp_alerts: []}
      - eval_time: 5m
        alertname: GanetiInstanceRestarted
        exp_alerts:
          - exp_labels: {severity: info, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web, fault: instance_restarted}
            exp_annotations:
              summary: web was down on a, and the watcher has restarted it
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstancerestarted
      - {eval_time: 35m, alertname: GanetiInstanceRestarted, exp_alerts: []}

  - name: A migration that never ends
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x121
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="web"}
        values: 1x121
      - series: ganeti_instance_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", instance_name="db"}
        values: 1x110 0x20
    alert_rule_test:
      - {eval_time: 119m, alertname: GanetiInstanceUnsettled, exp_alerts: []}
      - eval_time: 120m
        alertname: GanetiInstanceUnsettled
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, instance_name: web}
            exp_annotations:
              summary: web on a has been migrating, starting or stopping for 2 hours
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetiinstanceunsettled
