# The faults of instances, DRBD devices and daemons. They are recorded before they are alerted on, because `for` alone
# cannot wait longer while the watcher runs than while it is paused, and starts again when a failed repair hides a fault
# for a moment.
#
# The alerts read `ganeti:fault:age_seconds` and `ganeti:fault_overdue:age_seconds`, at the end of this file.
groups:
  - name: ganeti-faults
    interval: 30s
    rules:
      # Each start that the watcher tries in vain gives status 1 for 3 minutes, which is no recovery.
      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, instance_name) (
            (
              (ganeti_instance_status_code == 4 and ganeti_instance_wanted == 1)
              or (
                ganeti_instance_status_code == 1
                and on (job, instance, instance_name) ganeti:fault:present{fault="instance_down"}
              )
            ) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: instance_down

      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, instance_name) (
            (ganeti_instance_status_code == 4 unless ganeti_instance_wanted == 1)
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: instance_misplaced

      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, instance_name, disk) (
            (ganeti_instance_disk_status_code{template!="drbd"} == 4)
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: instance_disk

      # From the master's list. If the master is what died, from the list that it last gave.
      - record: ganeti:fault:present
        expr: |
          group by (cluster, node, instance_name) (
            label_replace(
              (
                ganeti_cluster_instance_info{admin_state="up"}
                and on (node_name) label_replace(node:ganeti_down:info or node:ganeti_offline:info, "node_name", "$1", "node", "(.+)")
              ) * on (job, instance) group_left (cluster) cluster:ganeti_master:info
              or (
                (
                  ganeti_cluster_instance_info{admin_state="up"} offset 2m
                  and on (node_name) label_replace(node:ganeti_down:info or node:ganeti_offline:info, "node_name", "$1", "node", "(.+)")
                ) * on (job, instance) group_left (cluster) instance:ganeti_online:info
                unless on (cluster) cluster:ganeti_master:info
              ),
              "node", "$1", "node_name", "(.+)"
            )
            or (ganeti:fault:present{fault="instance_lost"} unless on (cluster) cluster:ganeti_master:info)
          ) and on (cluster, node) (node:ganeti_down:info or node:ganeti_offline:info)
        labels:
          fault: instance_lost

      # Only the recent starts, so that the next rule need not read an hour of every instance. The kernel's boot time,
      # which they are counted from, moves a little with the clock.
      - record: instance_name:ganeti_instance_recent_start:timestamp_seconds
        expr: round(ganeti_instance_start_time_seconds > time() - 3600, 30) unless ganeti_instance_arrived_by_migration == 1

      # Three starts in an hour, unless somebody asked for them.
      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, instance_name) (
            (
              changes(instance_name:ganeti_instance_recent_start:timestamp_seconds[1h]) >= 2
              unless on (job, instance, instance_name)
              time() - ganeti_instance_last_change_timestamp_seconds{requested_by=~"cli|rapi"} < 3600
            ) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: instance_restarting

      # A replay's times are those of its recording, and not news.
      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, instance_name) (
            (
              time() - ganeti_instance_last_change_timestamp_seconds{action="start", requested_by="watcher"} < 30 * 60
              and on (job, instance, instance_name) ganeti_instance_up == 1
              unless on (job, instance) ganeti_exporter_replaying == 1
            ) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: instance_restarted

      # The DRBD devices whose peer is down or offline. That they have lost it is no fault of their own.
      - record: minor:ganeti_drbd_orphan:info
        expr: |
          group by (job, instance, cluster, node, minor, instance_name, disk) (
            (ganeti_drbd_device_info{remote_role="Unknown"} * on (job, instance) group_left (cluster, node) instance:ganeti_online:info)
            and on (cluster, peer_node_name)
            label_replace(node:ganeti_down:info or node:ganeti_offline:info, "peer_node_name", "$1", "node", "(.+)")
          )

      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, minor, instance_name, disk) (
            (ganeti_drbd_io_suspended == 1) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: drbd_frozen

      # A Primary needs a good copy now. A Secondary may only be cut off from the one that its peer has.
      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, minor, instance_name, disk) (
            (
              ganeti_drbd_device_info{local_state!="UpToDate", remote_state!="UpToDate", local_role="Primary"}
              or ganeti_drbd_device_info{local_state!="UpToDate", remote_state!="UpToDate", remote_role=~"Primary|Secondary"}
            ) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: drbd_no_good_copy

      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, minor, instance_name, disk) (
            ganeti_drbd_device_info{local_state=~"Diskless|Failed"}
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: drbd_diskless

      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, minor, instance_name, disk) (
            ganeti_drbd_device_info{connection_state=~"StandAlone|Disconnecting|TearDown"}
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          ) unless minor:ganeti_drbd_orphan:info
        labels:
          fault: drbd_standalone

      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, minor, instance_name, disk) (
            (ganeti_drbd_sync_stalled == 1 and ganeti_drbd_resyncing == 1)
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: drbd_stalled

      # Whatever else gives status 4, unless the cause is on the disk's other side. Most often the device is missing.
      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, minor, instance_name, disk) (
            (ganeti_drbd_status_code == 4 unless ganeti_drbd_sync_stalled == 1)
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
          unless minor:ganeti_drbd_orphan:info
          unless on (cluster, instance_name, disk) ganeti:fault:present{fault=~"drbd_.+", fault!="drbd_failed"}
        labels:
          fault: drbd_failed

      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node, daemon) (
            (ganeti_daemon_up == 0) * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
        labels:
          fault: daemon_down

      # The watcher restarts a RAPI that runs and does not answer.
      - record: ganeti:fault:present
        expr: |
          group by (job, instance, cluster, node) (
            (
              ganeti_cluster_master_service_up{service="rapi"} == 0
              unless on (job, instance) ganeti_daemon_up{daemon="rapi"} == 0
              unless on (job, instance) ganeti_cluster_master_service_up{service="ping"} == 0
            ) * on (job, instance) group_left (cluster, node) cluster:ganeti_master:info
          )
        labels:
          fault: rapi_dead

      # A fault that is back within a turn of the watcher is the same fault, and keeps its start.
      - record: ganeti:fault:start_timestamp_seconds
        expr: |
          (ganeti:fault:start_timestamp_seconds and last_over_time(ganeti:fault:present[6m]))
          or ganeti:fault:present * time()

      # DRBD's faults get no owner, since only the cluster's operators can mend them.
      - record: ganeti:fault_owned:age_seconds
        expr: |
          (time() - ganeti:fault:start_timestamp_seconds{fault=~"instance_.+"} and ganeti:fault:present)
          * on (cluster, instance_name) group_left (owner) instance_name:ganeti_owner:info
          or ignoring (owner) (time() - ganeti:fault:start_timestamp_seconds and ganeti:fault:present)

      - record: ganeti:fault:age_seconds
        expr: |
          ganeti:fault_owned:age_seconds * on (cluster, instance_name) group_left (nopage) instance_name:ganeti_nopage:info
          or ignoring (nopage) ganeti:fault_owned:age_seconds

      # The watcher has had its turn: it runs every 5 minutes, and gets 3 more for its work. Or it is paused, and only
      # an operation under way is waited out. Or it has given up.
      - record: ganeti:fault_overdue:age_seconds
        expr: |
          ganeti:fault:age_seconds >= 8 * 60
          or (
            ganeti:fault:age_seconds >= 2 * 60
            and on (cluster) (ganeti_watcher_paused == 1) * on (job, instance) group_left (cluster) cluster:ganeti_master:info
          )
          or (
            ganeti:fault:age_seconds{fault="instance_down"}
            and on (cluster, instance_name)
            (ganeti_watcher_gave_up == 1) * on (job, instance) group_left (cluster) cluster:ganeti_master:info
          )
