      # From the master.
      - record: node:ganeti_claimed:bytes
        expr: |
          max by ({{ CLUSTER }}, ganeti_group, ganeti_node, ganeti_claim) (
            ganeti_cluster_node_claimed_bytes * on (job, instance) group_left ({{ CLUSTER }}) cluster:ganeti_master:info
          )

      # What a node has for instances.
      - record: node:ganeti_size:bytes
        expr: |
          clamp_min(sum without (ganeti_claim) (-node:ganeti_claimed:bytes{ganeti_claim="node"}) + on (ganeti_cluster_id, ganeti_node) group_left ()
          max by (ganeti_cluster_id, ganeti_node) (ganeti_hypervisor_memory_total_bytes {{ LABELLED }}), 0)
        labels: {resource: memory}

      # What else lies in the volume group is not theirs.
      - record: node:ganeti_size:bytes
        expr: |
          sum without (ganeti_claim) (node:ganeti_claimed:bytes{ganeti_claim="volumes"}) + on (ganeti_cluster_id, ganeti_node) group_left ()
          max by (ganeti_cluster_id, ganeti_node) (vg:ganeti_vg_free:bytes)
        labels: {resource: disk}

      # From the configuration alone, so that no node's coming or going looks like growth.
      - record: group:ganeti_used:bytes
        expr: sum without (ganeti_node, ganeti_claim) (node:ganeti_claimed:bytes{ganeti_claim=~"running|stopped"})
        labels: {resource: memory}

      - record: group:ganeti_used:bytes
        expr: sum without (ganeti_node, ganeti_claim) (node:ganeti_claimed:bytes{ganeti_claim="volumes"})
        labels: {resource: disk}

      # A member that is silent or offline counts for a day more.
      - record: node:ganeti_size_bytes:last1d
        expr: last_over_time(node:ganeti_size:bytes[1d]) and on (ganeti_cluster_id, ganeti_group, ganeti_node) node:ganeti_claimed:bytes

      # Without the largest node. One node has no N+1, and two have nowhere to make a new copy of a disk.
      - record: group:ganeti_usable:bytes
        expr: |
          sum without (ganeti_node) (node:ganeti_size_bytes:last1d) - max without (ganeti_node) (node:ganeti_size_bytes:last1d) * (
            count without (ganeti_node) (node:ganeti_size_bytes:last1d{resource="memory"}) > bool 1
            or count without (ganeti_node) (node:ganeti_size_bytes:last1d{resource="disk"}) > bool 2
          )

      - record: group:ganeti_used_bytes:deriv30d
        expr: deriv(group:ganeti_used:bytes[30d]) and last_over_time(group:ganeti_used:bytes[29d] offset 1d) and group:ganeti_used:bytes

      - record: group:ganeti_full:seconds
        expr: clamp_min(group:ganeti_usable:bytes - group:ganeti_used:bytes, 0) / (group:ganeti_used_bytes:deriv30d > 0)

      # How many more nodes of the mean size the next 12 months need.
      - record: group:ganeti_nodes_lacking:1y
        expr: |
          max without (resource) (ceil(
            clamp_min(group:ganeti_used:bytes + clamp_min(group:ganeti_used_bytes:deriv30d, 0) * 365 * 86400 - group:ganeti_usable:bytes, 0)
            / (avg without (ganeti_node) (node:ganeti_size_bytes:last1d) > 0)
          ))

      # What a new guest could have on a node that answers and is not drained.
      - record: node:ganeti_room:bytes
        expr: |
          node:ganeti_size:bytes{resource="memory"} - ignoring (resource) group_left ()
          sum without (ganeti_claim) (node:ganeti_claimed:bytes{ganeti_claim=~"running|reserve"})
          unless on (ganeti_cluster_id, ganeti_node) instance:ganeti_online:info{ganeti_role="drained"}
        labels: {resource: memory}

      # DRBD's metadata and LVM's rounding take 132 MiB.
      - record: node:ganeti_room:bytes
        expr: |
          node:ganeti_size:bytes{resource="disk"} - ignoring (resource, ganeti_claim) group_left ()
          node:ganeti_claimed:bytes{ganeti_claim="volumes"} - 132 * 2 ^ 20
          unless on (ganeti_cluster_id, ganeti_node) instance:ganeti_online:info{ganeti_role="drained"}
        labels: {resource: disk}

      # A guest takes two nodes, unless the group has only one.
      - record: group:ganeti_room:bytes
        expr: |
          min without (ganeti_node) (topk without (ganeti_node) (2, node:ganeti_room:bytes))
          and count without (ganeti_node) (node:ganeti_room:bytes) >= ignoring (resource, ganeti_claim) group_left ()
            clamp_max(count without (ganeti_node) (node:ganeti_claimed:bytes{ganeti_claim="node"}), 2)

      # Whichever node fails, the others must have the memory for its guests.
      - record: group:ganeti_largest_guest:bytes
        expr: |
          clamp_min(
            group:ganeti_usable:bytes{resource="memory"} - ignoring (resource) group_left ()
              sum without (ganeti_node, ganeti_claim) (node:ganeti_claimed:bytes{ganeti_claim="running"}) < group:ganeti_room:bytes
            or group:ganeti_room:bytes,
          0)

      # Each guest's newest backup: by the master's jobs, the exports on all nodes, and other tools' text files.
      - record: instance_name:ganeti_backup:timestamp_seconds
        expr: |
          max by (ganeti_cluster_id, ganeti_cluster, instance_name) (
            (ganeti_instance_backup_timestamp_seconds > backup_success_timestamp_seconds
              or backup_success_timestamp_seconds or ganeti_instance_backup_timestamp_seconds)
            * on (job, instance) group_left (ganeti_cluster_id, ganeti_cluster) instance:ganeti_node:info
          )

      # The master misses a backup, and there is one elsewhere. Its node may be rebooting.
      - record: instance_name:ganeti_backed_up:info
        expr: |
          group by (ganeti_cluster_id, instance_name) (
            ganeti_instance_backup_interval_seconds * on (job, instance) group_left (ganeti_cluster_id) instance:ganeti_node:info
            > on (ganeti_cluster_id, instance_name) group_left ()
            time() - max without (ganeti_cluster) (max_over_time(instance_name:ganeti_backup:timestamp_seconds[1h]))
          )
{%- if has("group_filling_up") %}

      # The trend of less than a week is no reason to buy.
      - alert: GanetiGroupFillingUp
        expr: group:ganeti_full:seconds < {{ threshold("group_filling_up")? }} * 86400 and last_over_time(group:ganeti_used:bytes[23d] offset 7d)
        {{ found("group_filling_up", "group {{ $labels.ganeti_group }} runs out of {{ $labels.resource }} in {{ $value | humanizeDuration }}, with the reserve for N+1")? }}
{%- endif %}
