rule_files: [../rules/targets.yml, ../rules/faults.yml, ../rules/drbd.yml]
group_eval_order: [ganeti-targets, ganeti-faults, ganeti-drbd]
evaluation_interval: 1m

tests:
  - name: I/O that stays frozen
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x3
      - series: ganeti_drbd_io_suspended{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 1x3
      - series: ganeti_drbd_io_suspended{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 1 0 1
    alert_rule_test:
      - {eval_time: 1m, alertname: GanetiDrbdIoFrozen, exp_alerts: []}
      - eval_time: 2m
        alertname: GanetiDrbdIoFrozen
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0, fault: drbd_frozen}
            exp_annotations:
              summary: I/O on drbd0 on a (web disk/0) is frozen
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdiofrozen

  - name: A Primary without a good copy pages, and a Secondary that is only cut off does not
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x3
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0", local_role="Primary", remote_role="Unknown", local_state="Inconsistent", remote_state="DUnknown"}
        values: 1x3
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1", local_role="Secondary", remote_role="Unknown", local_state="Outdated", remote_state="DUnknown"}
        values: 1x3
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="2", instance_name="web", disk="disk/2", local_role="Primary", remote_role="Secondary", local_state="Diskless", remote_state="UpToDate"}
        values: 1x3
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="3", instance_name="web", disk="disk/3", local_role="Secondary", remote_role="Secondary", local_state="Inconsistent", remote_state="Inconsistent"}
        values: 1x3
    alert_rule_test:
      - {eval_time: 1m, alertname: GanetiDrbdNoGoodCopy, exp_alerts: []}
      - eval_time: 2m
        alertname: GanetiDrbdNoGoodCopy
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0, fault: drbd_no_good_copy}
            exp_annotations:
              summary: drbd0 on a (web disk/0) has no UpToDate copy within reach
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdnogoodcopy
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "3", instance_name: web, disk: disk/3, fault: drbd_no_good_copy}
            exp_annotations:
              summary: drbd3 on a (web disk/3) has no UpToDate copy within reach
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdnogoodcopy

  - name: A lost disk pages on its own side only
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x10
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0", local_state="Diskless", remote_state="UpToDate"}
        values: 1x10
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 4x10
      - series: ganeti_drbd_device_info{job="ganeti", instance="b:1815", cluster="c", node="b", minor="0", instance_name="web", disk="disk/0", local_state="UpToDate", remote_state="Diskless"}
        values: 1x10
      - series: ganeti_drbd_status_code{job="ganeti", instance="b:1815", cluster="c", node="b", minor="0", instance_name="web", disk="disk/0"}
        values: 4x10
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1", local_state="Diskless"}
        values: 1x6 stale
    alert_rule_test:
      - {eval_time: 8m, alertname: GanetiDrbdDiskless, exp_alerts: []}
      - eval_time: 9m
        alertname: GanetiDrbdDiskless
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0, fault: drbd_diskless}
            exp_annotations:
              summary: drbd0 on a (web disk/0) has lost its local disk, and the watcher has not attached it again
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbddiskless
      - {eval_time: 9m, alertname: GanetiDrbdFailed, exp_alerts: []}

  - name: StandAlone pages even if the watcher hides it for a moment, and not if it mends it
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x10
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0", connection_state="StandAlone", remote_role="Unknown", peer_node_name="b"}
        values: 1x4 stale 1x9
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1", connection_state="StandAlone", remote_role="Unknown", peer_node_name="b"}
        values: 1x6 stale
    alert_rule_test:
      - {eval_time: 8m, alertname: GanetiDrbdStandAlone, exp_alerts: []}
      - eval_time: 9m
        alertname: GanetiDrbdStandAlone
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0, fault: drbd_standalone}
            exp_annotations:
              summary: drbd0 on a (web disk/0) is StandAlone, and the watcher has not reconnected it
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdstandalone

  - name: Migrations pass through StandAlone and page nobody, even while the watcher is paused
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x11
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x11
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x11
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0", connection_state="StandAlone", remote_role="Unknown", peer_node_name="b"}
        values: 1 stale 1 stale 1 stale 1 stale 1 stale 1 stale
      - series: ganeti_watcher_paused{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x11
    alert_rule_test:
      - {eval_time: 4m, alertname: GanetiDrbdStandAlone, exp_alerts: []}
      - {eval_time: 10m, alertname: GanetiDrbdStandAlone, exp_alerts: []}

  - name: A dead peer explains everything about the link
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x21
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0", connection_state="StandAlone", remote_role="Unknown", peer_node_name="b"}
        values: 1x21
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 4x21
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1", connection_state="WFConnection", remote_role="Unknown", peer_node_name="b"}
        values: 1x21
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 4x21
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x21
    alert_rule_test:
      - {eval_time: 20m, alertname: GanetiDrbdStandAlone, exp_alerts: []}
      - {eval_time: 20m, alertname: GanetiDrbdFailed, exp_alerts: []}
      - {eval_time: 20m, alertname: GanetiDrbdWaitingForPeer, exp_alerts: []}

  - name: With an offline peer it warns, and does not page
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x21
      - series: ganeti_cluster_config_serial{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 7x21
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0", connection_state="StandAlone", remote_role="Unknown", peer_node_name="b"}
        values: 1x21
      - series: ganeti_cluster_node_offline{job="ganeti", instance="a:1815", cluster="c", node="a", node_name="b"}
        values: 1x21
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 0x21
    alert_rule_test:
      - {eval_time: 20m, alertname: GanetiDrbdStandAlone, exp_alerts: []}
      - eval_time: 20m
        alertname: GanetiDrbdWaitingForPeer
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0, peer_node_name: b}
            exp_annotations:
              summary: drbd0 on a (web disk/0) has not replicated to b for 15 minutes
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdwaitingforpeer

  - name: A device that stays missing pages, and one that is back after a reboot does not
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x10
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 4x10
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 4x6 1x9
    alert_rule_test:
      - {eval_time: 8m, alertname: GanetiDrbdFailed, exp_alerts: []}
      - eval_time: 9m
        alertname: GanetiDrbdFailed
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0, fault: drbd_failed}
            exp_annotations:
              summary: drbd0 on a (web disk/0) is missing or unusable, and the watcher has not mended it
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdfailed

  - name: A stalled resync pages, and a stalled verify warns
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x31
      - series: ganeti_drbd_sync_stalled{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 1x31
      - series: ganeti_drbd_resyncing{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 1x31
      - series: ganeti_drbd_sync_stalled{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 1x31
      - series: ganeti_drbd_resyncing{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 0x31
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 4x31
    alert_rule_test:
      - {eval_time: 9m, alertname: GanetiDrbdResyncStalled, exp_alerts: []}
      - eval_time: 10m
        alertname: GanetiDrbdResyncStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0, fault: drbd_stalled}
            exp_annotations:
              summary: The resync of drbd0 on a (web disk/0) has stalled, which leaves one good copy
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdresyncstalled
      - {eval_time: 29m, alertname: GanetiDrbdVerifyStalled, exp_alerts: []}
      - eval_time: 30m
        alertname: GanetiDrbdVerifyStalled
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "1", instance_name: web, disk: disk/1}
            exp_annotations:
              summary: The online verify of drbd1 on a (web disk/1) has stalled
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdverifystalled
      - {eval_time: 30m, alertname: GanetiDrbdFailed, exp_alerts: []}

  - name: Waiting warns, unless the other side is StandAlone and has paged
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: up{job="ganeti", instance="b:1815", cluster="c", node="b"}
        values: 1x16
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0", connection_state="WFConnection", remote_role="Unknown", peer_node_name="b"}
        values: 1x16
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1", connection_state="WFConnection", remote_role="Unknown", peer_node_name="b"}
        values: 1x16
      - series: ganeti_drbd_device_info{job="ganeti", instance="b:1815", cluster="c", node="b", minor="1", instance_name="web", disk="disk/1", connection_state="StandAlone", remote_role="Unknown", peer_node_name="a"}
        values: 1x16
      - series: ganeti_drbd_device_info{job="ganeti", instance="a:1815", cluster="c", node="a", minor="2", instance_name="web", disk="disk/2", connection_state="WFConnection", remote_role="Unknown", peer_node_name="b"}
        values: 1x13 stale
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiDrbdWaitingForPeer, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiDrbdWaitingForPeer
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0, peer_node_name: b}
            exp_annotations:
              summary: drbd0 on a (web disk/0) has not replicated to b for 15 minutes
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdwaitingforpeer

  - name: A resync is silent for 6 hours
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x361
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 1x361
      - series: ganeti_drbd_connected{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 1x361
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 1x350 0x20
      - series: ganeti_drbd_connected{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 1x361
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="2", instance_name="web", disk="disk/2"}
        values: 1x361
      - series: ganeti_drbd_connected{job="ganeti", instance="a:1815", cluster="c", node="a", minor="2", instance_name="web", disk="disk/2"}
        values: 0x361
    alert_rule_test:
      - {eval_time: 359m, alertname: GanetiDrbdResyncSlow, exp_alerts: []}
      - eval_time: 360m
        alertname: GanetiDrbdResyncSlow
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0}
            exp_annotations:
              summary: drbd0 on a (web disk/0) has been resyncing or lagging for 6 hours
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdresyncslow

  - name: Blocks that differ warn, unless a resync is at work on them
    interval: 1m
    input_series:
      - series: up{job="ganeti", instance="a:1815", cluster="c", node="a"}
        values: 1x16
      - series: ganeti_drbd_out_of_sync_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 8192x16
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="0", instance_name="web", disk="disk/0"}
        values: 0x16
      - series: ganeti_drbd_out_of_sync_bytes{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 8192x16
      - series: ganeti_drbd_status_code{job="ganeti", instance="a:1815", cluster="c", node="a", minor="1", instance_name="web", disk="disk/1"}
        values: 1x16
    alert_rule_test:
      - {eval_time: 14m, alertname: GanetiDrbdOutOfSync, exp_alerts: []}
      - eval_time: 15m
        alertname: GanetiDrbdOutOfSync
        exp_alerts:
          - exp_labels: {severity: warning, job: ganeti, instance: "a:1815", cluster: c, node: a, minor: "0", instance_name: web, disk: disk/0}
            exp_annotations:
              summary: 8kiB of drbd0 on a (web disk/0) differ from the peer's copy, and no resync is under way
              runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdoutofsync
