      # Ganeti's names fill `cluster` and `node` where a target has none.
      - record: instance:ganeti_labelled:info
        expr: |
          label_replace(label_replace(label_join(label_join(instance:ganeti_node:info,
            "cluster", "\t", "cluster", "ganeti_cluster"), "node", "\t", "node", "ganeti_node"),
            "cluster", "$1", "cluster", "\t?([^\t]*).*"), "node", "$1", "node", "\t?([^\t]*).*")

      # One target for each online node: of several, the one that gives most.
      - record: instance:ganeti_online:info
        expr: |
          topk by (ganeti_cluster_id, ganeti_node) (1,
            instance:ganeti_labelled:info * on (job, instance) group_left () max by (job, instance) (scrape_samples_scraped or up)
          ) ^ 0

      # The same, and the offline nodes.
      - record: instance:ganeti_target:info
        expr: |
          instance:ganeti_online:info
          or on (ganeti_cluster_id, ganeti_node) topk by (ganeti_cluster_id, ganeti_node) (1, instance:ganeti_known:info)

      # Of two masters, the one with the newer configuration.
      - record: cluster:ganeti_master:info
        expr: |
          instance:ganeti_online:info and on (job, instance) topk by (ganeti_cluster_id) (1,
            ganeti_cluster_config_serial * on (job, instance) group_left (ganeti_cluster_id) instance:ganeti_online:info
          )

      - record: node:ganeti_down:info
        expr: instance:ganeti_online:info and on (job, instance) up == 0

      # A node that does not answer is unknown.
      - record: node:ganeti_status_code:bitwise_or
        expr: |
          max by ({{ CLUSTER }}, ganeti_node) (
            ganeti_node_status_code {{ LABELLED }}
            or node:ganeti_down:info * 2
          )

      # One bit at a time.
      - record: cluster:ganeti_status_code:bitwise_or
        expr: |
          max without (ganeti_node) (node:ganeti_status_code:bitwise_or % 2)
          + max without (ganeti_node) (floor(node:ganeti_status_code:bitwise_or / 2) % 2) * 2
          + max without (ganeti_node) (floor(node:ganeti_status_code:bitwise_or / 4)) * 4

      # The rows of the tables of problems.
      - record: ganeti:problem:since_timestamp_seconds
        expr: |
          min without (job, instance) (
            (ganeti_problem_start_timestamp_seconds and on (job, instance) instance:ganeti_node:info)
            * on (job, instance, ganeti_kind, ganeti_subject) group_left (ganeti_message)
            topk by (job, instance, ganeti_kind, ganeti_subject) (1, ganeti_problem_detail_info)
          )
