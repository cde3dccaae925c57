      # What takes several nodes, or a look back, and is no emergency.
{%- if has("exporter_replaying") %}
      - alert: GanetiExporterReplaying
        expr: instance:ganeti_node:info and on (job, instance) ganeti_exporter_replaying == 1
        {{ found("exporter_replaying", "the exporter serves a recording, and not the live node")? }}
{%- endif %}
{%- if has("node_rebooted") %}

      # The boot id has changed.
      - alert: GanetiNodeRebooted
        expr: |
          instance:ganeti_node:info and on (job, instance) changes(ganeti_alert_boot_id[30m]) > 0
          {{ unless_muted("node_rebooted") }}
        {{ found("node_rebooted", "the node has rebooted")? }}
{%- endif %}
{%- if has("node_not_scraped") %}

      # The cluster has other targets.
      - alert: GanetiNodeNotScraped
        expr: |
          max without (ganeti_mark, ganeti_role) (node:ganeti_mark:info{ganeti_mark=~"guests|empty", ganeti_role!="offline"})
          and on (ganeti_cluster_id) instance:ganeti_known:info
          unless on (ganeti_cluster_id, ganeti_node) instance:ganeti_known:info
          {{ unless_muted("node_not_scraped") }}
        {{ found("node_not_scraped", "the node is online, and no target of Prometheus")? }}
{%- endif %}
{%- if has("instance_restarting") %}

      # Each change is one more start.
      - alert: GanetiInstanceRestarting
        expr: |
          changes(ganeti_alert_restart_uptime_seconds[1h]) + 1 >= {{ threshold("instance_restarting")? }}
          and last_over_time(ganeti_alert_restart_uptime_seconds[5m]) and on (job, instance) instance:ganeti_node:info
        {{ found("instance_restarting", "it keeps starting, and nobody has asked for it")? }}
{%- endif %}
{%- for kind in ["file_differs", "os_differs", "drbd_version_differs", "pv_sizes_differ"] %}
{%- if has(kind) %}

      # Some node has a greater value than the least.{% if loop.last %} Ganeti allows 1 % either way.{% endif %}
      - alert: GanetiNodesDiffer
        expr: |
          group without ({{ of_a_node() }}, ganeti_among, ganeti_part) (
            ganeti_alert_shared_value{ganeti_kind="{{ kind }}"}{% if loop.last %} * 99 / 101{% endif %} > on (ganeti_among) group_left () min by (ganeti_among) (
              ganeti_alert_shared_value{ganeti_kind="{{ kind }}"} and on (job, instance) instance:ganeti_node:info
            )
            and on (job, instance) instance:ganeti_node:info
          )
        {{ found(kind, "nodes differ in {{ $labels.ganeti_subject }}")? }}
{%- endif %}
{%- endfor %}
{%- if has("clock_differs") %}

      # The nodes are not scraped at the same moment, so this is off by up to one scrape interval.
      - alert: GanetiNodesDiffer
        expr: |
          instance:ganeti_node:info and on (job, instance) abs(
            ganeti_alert_last_success_timestamp_seconds - on (ganeti_cluster_id) group_left ()
            max by (ganeti_cluster_id) (ganeti_alert_last_success_timestamp_seconds{ganeti_role="master"})
          ) > {{ skew }}
          {{ unless_muted("clock_differs") }}
        {{ found("clock_differs", "its clock is far from the master's")? }}
{%- endif %}
{%- if has("vg_filling_up") %}
{%- let days = threshold("vg_filling_up")? %}

      # Less is free than {{ days }} times what the last day took.
      - alert: GanetiVolumeGroupFillingUp
        expr: |
          (last_over_time(ganeti_vg_free_bytes[5m]) * {{ days + 1 }} < last_over_time(ganeti_vg_free_bytes[5m] offset 1d) * {{ days }}
            and on (job, instance, vg) last_over_time(ganeti_vg_info{use="ganeti"}[5m]))
          * on (job, instance) group_left (ganeti_cluster_id, ganeti_cluster, ganeti_node) instance:ganeti_node:info
          {{ unless_muted("vg_filling_up") }}
        {{ found("vg_filling_up", "volume group {{ $labels.vg }} is full within days, at the last day's rate")? }}
{%- endif %}
{%- if has("storage_filling_up") %}
{%- let days = threshold("storage_filling_up")? %}

      # Less is free than {{ days }} times what the last day took.
      - alert: GanetiStorageFillingUp
        expr: |
          (last_over_time(ganeti_storage_free_bytes[5m]) * {{ days + 1 }} < last_over_time(ganeti_storage_free_bytes[5m] offset 1d) * {{ days }})
          * on (job, instance) group_left (ganeti_cluster_id, ganeti_cluster, ganeti_node) instance:ganeti_node:info
          {{ unless_muted("storage_filling_up") }}
        {{ found("storage_filling_up", "{{ or $labels.exported_location $labels.location }} is full within days, at the last day's rate")? }}
{%- endif %}
