# Room, and how fast it is going.
groups:
  - name: ganeti-trends
    interval: 2m
    rules:
      - record: vg:ganeti_vg_free:bytes
        expr: |
          max by (cluster, node, vg) (
            (ganeti_vg_free_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"})
            * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )

      # At the rate of the last day. No series without a day of history, or while nothing is being used up.
      - record: vg:ganeti_vg_full:seconds
        expr: vg:ganeti_vg_free:bytes / (vg:ganeti_vg_free:bytes offset 1d - vg:ganeti_vg_free:bytes > 0) * 86400

      - record: location:ganeti_storage_free:bytes
        expr: |
          min by (cluster, node, template, location) (
            ganeti_storage_free_bytes{template="file"} * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
          or min by (cluster, template, location) (
            ganeti_storage_free_bytes{template!="file"} * on (job, instance) group_left (cluster) instance:ganeti_online:info
          )

      - record: location:ganeti_storage_size:bytes
        expr: |
          max by (cluster, node, template, location) (
            ganeti_storage_size_bytes{template="file"} * on (job, instance) group_left (cluster, node) instance:ganeti_online:info
          )
          or max by (cluster, template, location) (
            ganeti_storage_size_bytes{template!="file"} * on (job, instance) group_left (cluster) instance:ganeti_online:info
          )

      - record: location:ganeti_storage_full:seconds
        expr: |
          location:ganeti_storage_free:bytes
          / (location:ganeti_storage_free:bytes offset 1d - location:ganeti_storage_free:bytes > 0) * 86400

      # Memory counts as used once an instance is configured with it, running or not.
      - record: cluster:ganeti_used:bytes
        expr: |
          sum by (cluster) (
            ganeti_cluster_node_allocated_memory_bytes{placement="primary"}
            * on (job, instance) group_left (cluster) cluster:ganeti_master:info
          )
        labels:
          resource: memory

      - record: cluster:ganeti_size:bytes
        expr: |
          sum by (cluster) (
            max by (job, instance) (ganeti_hypervisor_memory_total_bytes)
            * on (job, instance) group_left (cluster) instance:ganeti_online:info
          )
        labels:
          resource: memory

      - record: cluster:ganeti_size:bytes
        expr: |
          sum by (cluster) (
            (ganeti_vg_size_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"})
            * on (job, instance) group_left (cluster) instance:ganeti_online:info
          )
        labels:
          resource: disk

      # A node that is down takes its share out of the sum, which would read as a trend.
      - record: cluster:ganeti_used:bytes
        expr: |
          sum by (cluster) (cluster:ganeti_size:bytes{resource="disk"}) - sum by (cluster) (vg:ganeti_vg_free:bytes)
          unless on (cluster) node:ganeti_down:info
        labels:
          resource: disk

      # Less than a day of history is no trend, least of all while Prometheus is still finding the nodes.
      - record: cluster:ganeti_used_bytes:deriv7d
        expr: deriv(cluster:ganeti_used:bytes[7d]) and last_over_time(cluster:ganeti_used:bytes[6d] offset 1d)

      # No series while nothing is being used up.
      - record: cluster:ganeti_full:seconds
        expr: clamp_min(cluster:ganeti_size:bytes - cluster:ganeti_used:bytes, 0) / (cluster:ganeti_used_bytes:deriv7d > 0)
