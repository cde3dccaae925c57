      # Each `max by` counts a node once, however many jobs scrape it.
      - record: vg:ganeti_vg_free:bytes
        expr: |
          max by ({{ CLUSTER }}, ganeti_node, node, vg) (
            (ganeti_vg_free_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"})
            {{ LABELLED }}
          )

      - record: vg:ganeti_vg_full:seconds
        expr: vg:ganeti_vg_free:bytes / (vg:ganeti_vg_free:bytes offset 1d - vg:ganeti_vg_free:bytes > 0) * 86400

      # Prometheus has renamed our `location` if the target has one too.
      - record: node:ganeti_storage_free:bytes
        expr: |
          min by ({{ CLUSTER }}, ganeti_node, node, template, location) (
            label_replace(ganeti_storage_free_bytes, "location", "$1", "exported_location", "(.+)")
            {{ LABELLED }}
          )

      # Shared storage belongs to no node.
      - record: location:ganeti_storage_free:bytes
        expr: |
          node:ganeti_storage_free:bytes{template="file"}
          or min without (ganeti_node, node) (node:ganeti_storage_free:bytes{template!="file"})

      # At the last day's rate.
      - record: location:ganeti_storage_full:seconds
        expr: |
          location:ganeti_storage_free:bytes
          / (location:ganeti_storage_free:bytes offset 1d - location:ganeti_storage_free:bytes > 0) * 86400

      # Memory counts as used once an instance is configured with it, running or not.
      - record: cluster:ganeti_used:bytes
        expr: |
          sum by ({{ CLUSTER }}) (
            ganeti_cluster_node_allocated_memory_bytes{placement="primary"}
            * on (job, instance) group_left ({{ CLUSTER }}) cluster:ganeti_master:info
          )
        labels: {resource: memory}

      # A node with two hypervisors has its memory once.
      - record: cluster:ganeti_size:bytes
        expr: |
          sum without (ganeti_node) (max by ({{ CLUSTER }}, ganeti_node) (
            ganeti_hypervisor_memory_total_bytes
            {{ LABELLED }}
          ))
        labels: {resource: memory}

      # Of Ganeti's volume groups.
      - record: cluster:ganeti_size:bytes
        expr: |
          sum without (ganeti_node, vg) (max by ({{ CLUSTER }}, ganeti_node, vg) (
            (ganeti_vg_size_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"})
            {{ LABELLED }}
          ))
        labels: {resource: disk}

      # No value while a node is down: its missing share of the sum would look like a trend.
      - record: cluster:ganeti_used:bytes
        expr: |
          sum without (resource) (cluster:ganeti_size:bytes{resource="disk"})
          - sum without (ganeti_node, node, vg) (vg:ganeti_vg_free:bytes)
          unless on (ganeti_cluster_id) node:ganeti_down:info
        labels: {resource: disk}

      # A trend needs a day of history. Less is unreliable, above all while Prometheus is still discovering the nodes.
      - record: cluster:ganeti_used_bytes:deriv7d
        expr: deriv(cluster:ganeti_used:bytes[7d]) and last_over_time(cluster:ganeti_used:bytes[6d] offset 1d)

      - record: cluster:ganeti_full:seconds
        expr: clamp_min(cluster:ganeti_size:bytes - cluster:ganeti_used:bytes, 0) / (cluster:ganeti_used_bytes:deriv7d > 0)
