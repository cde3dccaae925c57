      # The identity of each target. `ganeti_cluster`, `ganeti_node` and `ganeti_role` are what the node reports, or
      # last reported. The rules join on those, so a site's own `cluster` and `node` may mean anything. A rule that
      # reads its own result does so to keep state. The 1h lookback covers a restart of Prometheus.
      - record: instance:ganeti_identity:timestamp_seconds
        expr: |
          topk by (job, instance) (1,
            group by (job, instance, ganeti_cluster, ganeti_node, ganeti_role) (
              {{ own("ganeti_node_info", "cluster=cluster_name node=node_name role") }}
            ) * time() unless on (job, instance) ganeti_node_info{cluster_name=""}
            or on (job, instance) last_over_time(instance:ganeti_identity:timestamp_seconds[1h]) and on (job, instance) up
          )

      # A target that has never reported its identity is recognised by its job, and named by its labels or else its
      # address.
      - record: instance:ganeti_named:timestamp_seconds
        expr: |
          topk by (job, instance) (1,
            timestamp(up) * on (job, instance) group_left (ganeti_cluster, ganeti_node, ganeti_role)
              instance:ganeti_identity:timestamp_seconds
            or on (job, instance) label_replace(label_replace(label_replace(
              timestamp(up{job={{ job() }}}) or on (job, instance) timestamp(up) and on (job, instance) ganeti_exporter_build_info,
              "ganeti_node", "$1", "instance", "(.+)"), "ganeti_node", "$1", "node", "(.+)"), "ganeti_cluster", "$1", "cluster", "(.+)")
          )

      # Each target with all its own labels. Ganeti's names fill `cluster` and `node` where the target has none.
      - record: instance:ganeti_target:info
        expr: |
          label_replace(label_replace(label_join(label_join(instance:ganeti_named:timestamp_seconds ^ 0,
            "cluster", "\t", "cluster", "ganeti_cluster"), "node", "\t", "node", "ganeti_node"),
            "cluster", "$1", "cluster", "\t?([^\t]*).*"), "node", "$1", "node", "\t?([^\t]*).*")

      # Of two masters, the one with the newer configuration counts.
      - record: cluster:ganeti_master:info
        expr: |
          instance:ganeti_target:info and on (job, instance) topk by (ganeti_cluster) (1,
            ganeti_cluster_config_serial * on (job, instance) group_left (ganeti_cluster) instance:ganeti_target:info
          )

      # Each node's offline and drained flags and maintenance tags, as the master last reported them. The value is the
      # expiry.
      - record: node:ganeti_mark:until_timestamp_seconds
        expr: |
          (
            max by (ganeti_cluster, ganeti_node, ganeti_mark, ganeti_kind) (
              label_replace(
                label_replace((ganeti_cluster_node_offline == 1) * Inf, "ganeti_mark", "offline", "", "")
                or label_replace((ganeti_cluster_node_drained == 1) * Inf, "ganeti_mark", "drained", "", "")
                or ganeti_cluster_node_tag_end_timestamp_seconds,
                "ganeti_node", "$1", "node_name", "(.+)"
              ) * on (job, instance) group_left (ganeti_cluster) cluster:ganeti_master:info
            )
            or node:ganeti_mark:until_timestamp_seconds unless on (ganeti_cluster) cluster:ganeti_master:info
          ) > time()

      # Ganeti sends no updates to an offline node, so what such a node reports cannot be trusted.
      - record: instance:ganeti_online:info
        expr: instance:ganeti_target:info unless {{ NODE }} {{ mark("offline") }}

      - record: node:ganeti_down:info
        expr: instance:ganeti_online:info and on (job, instance) up == 0

      # The target whose labels cluster-wide alerts get, and which serves the runbooks: the master, or else a node that
      # is up.
      - record: cluster:ganeti_speaker:timestamp_seconds
        expr: |
          topk by (ganeti_cluster) (1,
            3 * cluster:ganeti_master:info
            or 2 * instance:ganeti_online:info unless node:ganeti_down:info
            or instance:ganeti_target:info
          ) * 0 + time()

      # The OR of every status code in the cluster, one bit at a time. A node that does not answer is unknown.
      - record: node:ganeti_status_code:bitwise_or
        expr: max by (cluster, ganeti_node) (ganeti_node_status_code {{ ONLINE }} or node:ganeti_down:info * 2)

      - record: cluster:ganeti_status_code:bitwise_or
        expr: |
          max by (cluster) (node:ganeti_status_code:bitwise_or % 2)
          + max by (cluster) (floor(node:ganeti_status_code:bitwise_or / 2) % 2) * 2
          + max by (cluster) (floor(node:ganeti_status_code:bitwise_or / 4)) * 4
