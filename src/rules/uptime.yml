      # 1 where a guest runs, and 0 where it should and does not, and no job excuses that.
      - record: instance_name:ganeti_seen:max
        expr: |
          max by (ganeti_cluster_id, ganeti_cluster, instance_name) (
            (ganeti_instance_up == 1 or ganeti_instance_up and ganeti_instance_wanted == 1 and ganeti_instance_status_code >= 4)
            * on (job, instance) group_left (ganeti_cluster_id, ganeti_cluster) topk by (job, instance) (1, instance:ganeti_known:info)
          )

      # 1 while a guest runs on any node, and 0 while it should and does not. Planned stops and unknown time have no value.
      - record: instance_name:ganeti_available:max
        expr: |
          max by (ganeti_cluster_id, ganeti_cluster, instance_name) (
            instance_name:ganeti_seen:max or 0 * instance_name:ganeti_stranded:seconds
              and on (ganeti_cluster_id, ganeti_node) (node:ganeti_dead:info or node:ganeti_mark:info{ganeti_role="offline"})
          )

      # It is meant not to run, or a job has stopped it.
      - record: instance_name:ganeti_planned_stop:info
        expr: |
          group by (ganeti_cluster_id, ganeti_cluster, instance_name) (
            (ganeti_instance_up == 0 and ganeti_instance_status_code < 2) {{ LABELLED }}
          )
          unless instance_name:ganeti_available:max

      # It runs, and a DRBD disk of it has failed or resyncs.
      - record: instance_name:ganeti_one_copy:info
        expr: |
          instance_name:ganeti_available:max == 1
          and on (ganeti_cluster_id, instance_name) (ganeti_drbd_status_code > 0 != 2) {{ LABELLED }}

      # It has a value only at the start of an outage, which keeps the next rule cheap.
      - record: instance_name:ganeti_outage_start:timestamp_seconds
        expr: time() + (instance_name:ganeti_available:max == 0 unless instance_name:ganeti_available:max offset {{ interval() }}s == 0)

      # How long the outage has lasted.
      - record: instance_name:ganeti_outage:seconds
        expr: |
          time() + {{ interval() }} - last_over_time(instance_name:ganeti_outage_start:timestamp_seconds[31d])
          and instance_name:ganeti_available:max == 0

      # The same for a node. It has no value while it is drained and away, or offline, or only its exporter is silent.
      - record: node:ganeti_available:max
        expr: |
          max by (ganeti_cluster_id, ganeti_cluster, ganeti_node) (
            instance:ganeti_online:info and on (ganeti_cluster_id, ganeti_node) node:ganeti_up:max == 1
            or 0 * instance:ganeti_online:info{ganeti_role!="drained"} and on (ganeti_cluster_id, ganeti_node) node:ganeti_dead:info
          )

      # Its steps are the time that each of these values stands for.
      - record: ganeti:now:seconds
        expr: group(instance:ganeti_known:info) * time()
