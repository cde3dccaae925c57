# Who each target is. Every other file builds on these series, which give the labels `cluster` and `node` whether or not
# the targets have them, and still give them when a node, or the master that knew of it, is dead.
#
# A rule that names its own result is a memory: it reads what it recorded the last time.
groups:
  - name: ganeti-targets
    interval: 30s
    rules:
      # What the node says of itself, or said last. The hour bridges a restart of Prometheus.
      - record: instance:ganeti_node_info:last_timestamp_seconds
        expr: |
          topk by (job, instance) (1,
            group by (job, instance, cluster_name, node_name, role) (ganeti_node_info) * time()
            or on (job, instance)
            last_over_time(instance:ganeti_node_info:last_timestamp_seconds[1h]) and on (job, instance) up
          )

      # Every exporter that is a target. Its target's labels win over the node's own names, and its address is the last
      # resort. One that has never answered is known by the name of its job.
      - record: instance:ganeti_target:info
        expr: |
          topk by (job, instance) (1, group by (job, instance, cluster, node, role) (
            label_replace(label_replace(
              label_replace(label_replace(label_replace(
                group by (job, instance, cluster, node) (up)
                  * on (job, instance) group_left (cluster_name, node_name, role)
                  instance:ganeti_node_info:last_timestamp_seconds
                or on (job, instance) (up{job="ganeti"} or ganeti_exporter_build_info),
              "cluster_name", "$1", "cluster", "(.+)"), "node_name", "$1", "node", "(.+)"), "node", "$1", "instance", "(.+)"),
            "cluster", "$1", "cluster_name", "(.+)"), "node", "$1", "node_name", "(.+)")
          ))

      # The one target of each cluster whose word counts. Of two masters, it is the one with the newer configuration.
      - record: cluster:ganeti_master:info
        expr: |
          group by (job, instance, cluster, node) (
            topk by (cluster) (1,
              ganeti_cluster_config_serial * on (job, instance) group_left (cluster, node) instance:ganeti_target:info
            )
          )

      - record: node:ganeti_offline:info
        expr: |
          group by (cluster, node) (
            label_replace(
              (ganeti_cluster_node_offline == 1) * on (job, instance) group_left (cluster) cluster:ganeti_master:info,
              "node", "$1", "node_name", "(.+)"
            )
            or (node:ganeti_offline:info unless on (cluster) cluster:ganeti_master:info)
          )

      # The targets to alert on. Ganeti tells an offline node nothing, so what such a node reports cannot be trusted.
      - record: instance:ganeti_online:info
        expr: instance:ganeti_target:info unless on (cluster, node) node:ganeti_offline:info

      - record: node:ganeti_down:info
        expr: group by (cluster, node) (instance:ganeti_online:info and on (job, instance) up == 0)

      # The tags of an instance, from its primary or from the master.
      - record: instance_name:ganeti_owner:info
        expr: |
          topk by (cluster, instance_name) (1,
            group by (cluster, instance_name, owner) (
              (ganeti_cluster_instance_owner_info * on (job, instance) group_left (cluster) cluster:ganeti_master:info)
              or on (cluster, instance_name)
              (ganeti_instance_owner_info * on (job, instance) group_left (cluster) instance:ganeti_online:info)
              or on (cluster, instance_name)
              (instance_name:ganeti_owner:info unless on (cluster) cluster:ganeti_master:info)
            )
          )

      - record: instance_name:ganeti_nopage:info
        expr: |
          group by (cluster, instance_name) (
            (ganeti_cluster_instance_nopage == 1) * on (job, instance) group_left (cluster) cluster:ganeti_master:info
            or
            (ganeti_instance_nopage == 1) * on (job, instance) group_left (cluster) instance:ganeti_online:info
          )
        labels:
          nopage: "true"

      # A node that does not answer is unknown.
      - record: node:ganeti_status_code:bitwise_or
        expr: |
          max by (cluster, node) (
            ganeti_node_status_code * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
            or node:ganeti_down:info * 2
          )

      # The OR of every status code in the cluster, one bit at a time.
      - record: cluster:ganeti_status_code:bitwise_or
        expr: |
          max by (cluster) (node:ganeti_status_code:bitwise_or % 2)
          + max by (cluster) (floor(node:ganeti_status_code:bitwise_or / 2) % 2) * 2
          + max by (cluster) (floor(node:ganeti_status_code:bitwise_or / 4)) * 4
