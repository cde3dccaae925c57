groups:
  - name: ganeti-drbd
    rules:
      - alert: GanetiDrbdIoFrozen
        expr: ganeti:fault:age_seconds{fault="drbd_frozen"}
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            I/O on drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} is frozen
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdiofrozen

      - alert: GanetiDrbdNoGoodCopy
        expr: ganeti:fault:age_seconds{fault="drbd_no_good_copy"}
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: >-
            drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} has no UpToDate copy within reach
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdnogoodcopy

      - alert: GanetiDrbdDiskless
        expr: ganeti:fault_overdue:age_seconds{fault="drbd_diskless"}
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} has lost its local disk, and the watcher has not attached it again
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbddiskless

      - alert: GanetiDrbdStandAlone
        expr: ganeti:fault_overdue:age_seconds{fault="drbd_standalone"}
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} is StandAlone, and the watcher has not reconnected it
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdstandalone

      - alert: GanetiDrbdFailed
        expr: ganeti:fault_overdue:age_seconds{fault="drbd_failed"}
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} is missing or unusable, and the watcher has not mended it
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdfailed

      - alert: GanetiDrbdResyncStalled
        expr: ganeti:fault:age_seconds{fault="drbd_stalled"}
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: >-
            The resync of drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} has stalled, which leaves one good copy
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdresyncstalled

      # Status 4, but both copies are good.
      - alert: GanetiDrbdVerifyStalled
        expr: |
          (ganeti_drbd_sync_stalled == 1 unless ganeti_drbd_resyncing == 1)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: >-
            The online verify of drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} has stalled
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdverifystalled

      # A peer that is marked offline is no excuse: the data is still on one node only.
      - alert: GanetiDrbdWaitingForPeer
        expr: |
          max by (job, instance, cluster, node, minor, instance_name, disk, peer_node_name) (
            ganeti_drbd_device_info{remote_role="Unknown"}
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
          unless on (cluster, peer_node_name) label_replace(node:ganeti_down:info, "peer_node_name", "$1", "node", "(.+)")
          unless on (cluster, instance_name, disk) ganeti:fault:present{fault=~"drbd_.+"}
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} has not replicated to {{ or $labels.peer_node_name "its peer" }} for 15
            minutes
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdwaitingforpeer

      - alert: GanetiDrbdResyncSlow
        expr: |
          (ganeti_drbd_status_code == 1 unless ganeti_drbd_connected == 0)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 6h
        labels:
          severity: warning
        annotations:
          summary: >-
            drbd{{ $labels.minor }} on {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }}
            {{ $labels.disk }}){{ end }} has been resyncing or lagging for 6 hours
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdresyncslow

      - alert: GanetiDrbdOutOfSync
        expr: |
          (ganeti_drbd_out_of_sync_bytes > 0 unless ganeti_drbd_status_code > 0)
          * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $value | humanize1024 }}B of drbd{{ $labels.minor }} on
            {{ $labels.node }}{{ with $labels.instance_name }} ({{ . }} {{ $labels.disk }}){{ end }} differ from the
            peer's copy, and no resync is under way
          runbook_url: file:///usr/share/ganeti-exporter/alerts/runbooks/problems.md#ganetidrbdoutofsync
