      - record: ganeti:problem:found
        expr: |
          instance:ganeti_online:info and on (job, instance)
          count by (job, instance) (group by (job, instance, boot_id) (last_over_time(ganeti_node_info{boot_id!=""}[30m]))) > 1
        {{ found("node_rebooted", "the node has rebooted") }}

      - record: ganeti:problem:found
        expr: |
          label_replace(label_replace(
            (ganeti_cluster_node_offline == 0) {{ MASTER }},
            "ganeti_node", "$1", "node_name", "(.+)"), "node", "$1", "node_name", "(.+)")
          unless {{ NODE }} instance:ganeti_target:info
        {{ found("node_not_scraped", "the node is online, and no target of Prometheus") }}

      # Only the recent starts, so that the next rule need not read an hour of every instance. The kernel's boot time,
      # which they are counted from, moves a little with the clock.
      - record: instance_name:ganeti_instance_recent_start:timestamp_seconds
        expr: round(ganeti_instance_start_time_seconds > time() - 3600, 30) unless ganeti_instance_arrived_by_migration == 1

      - record: ganeti:problem:found
        expr: |
          (
            changes(instance_name:ganeti_instance_recent_start:timestamp_seconds[1h]) + 1 >= {{ threshold("instance_restarting") }}
            unless on (job, instance, instance_name) time() - ganeti_instance_last_change_timestamp_seconds{requested_by=~"cli|rapi"} < 3600
          ) {{ ONLINE }}
        {{ found("instance_restarting", "{subject} keeps starting, and nobody has asked for it") }}

      # A critical problem lasted a while, and went away before it raised an alert.
      - record: ganeti:problem:found
        expr: |
          topk by (ganeti_cluster, ganeti_matter) (1, label_replace(
            count_over_time(ganeti:problem:info{ganeti_kind=~"{{ fixed_by_watcher() }}", ganeti_severity="critical"}[30m]) > {{ rounds(minute) }},
            "ganeti_part", "$1", "ganeti_kind", "(.+)"
          ))
          unless {{ MATTER }} last_over_time(ganeti:problem:info{ganeti_kind!="fault_mended"}[2m])
          unless {{ MATTER }} last_over_time(ganeti:incident:rounds_left{ganeti_kind!="fault_mended"}[40m])
          unless on (job, instance) node:ganeti_down:info
        {{ found("fault_mended", "{subject} was at fault, and was mended before it paged") }}

      # What gnt-cluster verify compares between nodes.
      - record: instance:ganeti_shared:info
        expr: |
          {{ own("ganeti_node_shared_info", "kind subject") }}
          {{ ONLINE }}
{% for kind in ["file_differs", "os_differs", "drbd_version_differs"] %}
      - record: ganeti:problem:found
        expr: |
          instance:ganeti_shared:info and on (ganeti_cluster, ganeti_kind, ganeti_subject, among)
          count by (ganeti_cluster, ganeti_kind, ganeti_subject, among) (
            group by (ganeti_cluster, ganeti_kind, ganeti_subject, among, value) (instance:ganeti_shared:info{ganeti_kind="{{ kind }}"})
          ) > 1
        {{ found(kind, "nodes differ in {subject}") }}
{% endfor %}
      - record: ganeti:problem:found
        expr: |
          cluster:ganeti_speaker:timestamp_seconds and on (ganeti_cluster)
          min by (ganeti_cluster, group, exported_group) (ganeti_vg_smallest_pv_bytes {{ ONLINE }}) * 101
          < max by (ganeti_cluster, group, exported_group) (ganeti_vg_largest_pv_bytes {{ ONLINE }}) * 99
        {{ found("pv_sizes_differ", "physical volumes differ in size within a group, although storage is exclusive") }}

      # How far each clock is ahead of that of Prometheus.
      - record: instance:ganeti_clock_ahead:seconds
        expr: |
          (
            max by (job, instance) (ganeti_collector_last_success_timestamp_seconds)
            - max by (job, instance) (timestamp(ganeti_exporter_replaying) unless ganeti_exporter_replaying == 1)
          )
          {{ ONLINE }}

      - record: ganeti:problem:found
        expr: |
          instance:ganeti_online:info and on (job, instance) abs(
            instance:ganeti_clock_ahead:seconds - on (ganeti_cluster) group_left ()
            (instance:ganeti_clock_ahead:seconds and on (job, instance) cluster:ganeti_master:info)
          ) > {{ skew }}
        {{ found("clock_differs", "the node's clock is far from the master's") }}

      # Free space, and the time until it is used up. The latter needs a day of history, and shrinking free space.
      - record: vg:ganeti_vg_free:bytes
        expr: max by (cluster, node, vg) ((ganeti_vg_free_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"}) {{ ONLINE }})

      - record: vg:ganeti_vg_full:seconds
        expr: vg:ganeti_vg_free:bytes / (vg:ganeti_vg_free:bytes offset 1d - vg:ganeti_vg_free:bytes > 0) * 86400

      - record: ganeti:problem:found
        expr: |
          label_replace(ganeti_vg_free_bytes {{ ONLINE }}, "ganeti_subject", "$1", "vg", "(.+)")
          and on (cluster, node, vg) vg:ganeti_vg_full:seconds < {{ threshold("vg_filling_up") }} * 86400
        {{ found("vg_filling_up", "volume group {subject} is full within days, at the last day's rate") }}

      - record: instance:ganeti_storage_free:bytes
        expr: |
          label_replace(label_replace(ganeti_storage_free_bytes {{ ONLINE }},
            "ganeti_subject", "$1", "location", "(.+)"), "ganeti_subject", "$1", "exported_location", "(.+)")

      - record: location:ganeti_storage_free:bytes
        expr: |
          min by (cluster, node, template, location) (
            label_replace(instance:ganeti_storage_free:bytes{template="file"}, "location", "$1", "ganeti_subject", "(.+)")
          )
          or min by (cluster, template, location) (
            label_replace(instance:ganeti_storage_free:bytes{template!="file"}, "location", "$1", "ganeti_subject", "(.+)")
          )

      - record: location:ganeti_storage_full:seconds
        expr: |
          location:ganeti_storage_free:bytes
          / (location:ganeti_storage_free:bytes offset 1d - location:ganeti_storage_free:bytes > 0) * 86400

      - record: location:ganeti_storage_soon_full:seconds
        expr: |
          label_replace(location:ganeti_storage_full:seconds, "ganeti_subject", "$1", "location", "(.+)")
          < {{ threshold("storage_filling_up") }} * 86400

      - record: ganeti:problem:found
        expr: |
          label_replace(
            instance:ganeti_storage_free:bytes and on (cluster, node, ganeti_subject) location:ganeti_storage_soon_full:seconds
            or instance:ganeti_storage_free:bytes and on (cluster, ganeti_subject) location:ganeti_storage_soon_full:seconds{node=""},
            "ganeti_collector", "$1", "template", "(.+)"
          )
        {{ found("storage_filling_up", "{subject} is full within days, at the last day's rate") }}

      # Memory counts as used once an instance is configured with it, running or not.
      - record: cluster:ganeti_used:bytes
        expr: sum by (cluster) (ganeti_cluster_node_allocated_memory_bytes{placement="primary"} {{ MASTER }})
        labels: {resource: memory}

      - record: cluster:ganeti_size:bytes
        expr: sum by (cluster) (max by (job, instance) (ganeti_hypervisor_memory_total_bytes) {{ ONLINE }})
        labels: {resource: memory}

      - record: cluster:ganeti_size:bytes
        expr: sum by (cluster) ((ganeti_vg_size_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"}) {{ ONLINE }})
        labels: {resource: disk}

      # No value while a node is down: its missing share of the sum would look like a trend.
      - record: cluster:ganeti_used:bytes
        expr: |
          sum by (cluster) (cluster:ganeti_size:bytes{resource="disk"}) - sum by (cluster) (vg:ganeti_vg_free:bytes)
          unless on (cluster) node:ganeti_down:info
        labels: {resource: disk}

      # A trend needs a day of history. Less is unreliable, above all while Prometheus is still discovering the nodes.
      - record: cluster:ganeti_used_bytes:deriv7d
        expr: deriv(cluster:ganeti_used:bytes[7d]) and last_over_time(cluster:ganeti_used:bytes[6d] offset 1d)

      - record: cluster:ganeti_full:seconds
        expr: clamp_min(cluster:ganeti_size:bytes - cluster:ganeti_used:bytes, 0) / (cluster:ganeti_used_bytes:deriv7d > 0)
