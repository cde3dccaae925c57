      # The age of each problem that a member reports. It is held for 2 minutes after it has gone, and for 5 while
      # its node does not answer. Then it is 0 for a while, so that no alert depends on when a series goes stale.
      - record: ganeti:problem:held_seconds
        expr: |
          max without (ganeti_cause) (
            (last_over_time(ganeti_alert_age_seconds{{ unexplained() }}[2m])
              or last_over_time(ganeti_alert_age_seconds{{ unexplained() }}[5m]) unless on (job, instance) max_over_time(up[2m]) == 1)
            unless on (job, instance) (instance:ganeti_known:info unless instance:ganeti_member:info)
            or last_over_time(ganeti_alert_age_seconds[15m]) * 0
          )

      # It is also 0 if it follows from a peer's death, or from a job that its node cannot see.
      - record: ganeti:problem:seconds
        expr: |
          max without (ganeti_no_queue) (
            ganeti:problem:held_seconds
            {%- if !lowers("node_silent")? %}
            unless on (ganeti_cluster_id, ganeti_peer) (node:ganeti_dead:info and max_over_time(node:ganeti_up:max[5m]) == 0)
            {%- endif %}
            unless on (ganeti_cluster_id, instance_name, exported_instance_name, ganeti_kind, ganeti_no_queue)
              last_over_time(ganeti_alert_excuse_info[2m])
            or ganeti:problem:held_seconds * 0
          )

      # These follow a guest from node to node, and a failing disk from symptom to symptom, as one alert.
      - record: instance_name:ganeti_problem:seconds
        expr: |
          max without ({{ of_a_node() }}, ganeti_node, ganeti_peer, ganeti_symptom) (
            ganeti:problem:seconds{ganeti_kind=~"instance_down|copy_lost"{{ symptoms() }}}
          )

      # On how many nodes a guest runs, if on several and no job moves it. Offline nodes count too.
      - record: instance_name:ganeti_running:count
        expr: |
          count by (ganeti_cluster_id, instance_name) (group by (ganeti_cluster_id, ganeti_node, instance_name) (
            (ganeti_instance_up{exported_instance_name=""} == 1)
            * on (job, instance) group_left (ganeti_cluster_id, ganeti_node) topk by (job, instance) (1, instance:ganeti_known:info)
          )) > 1
          unless on (instance_name) last_over_time(ganeti_alert_excuse_info{ganeti_kind="instance_misplaced"}[2m])
{%- if has("instance_down") %}

      # Prometheus forgets a `for` of under 10 minutes when it restarts. So a page's `for` is at most 5 minutes, and the
      # rest of a longer wait is the problem's age, or its having been there that long ago. The watcher gets no
      # time while it is paused.
      - alert: GanetiInstanceDown
        expr: |
          instance_name:ganeti_problem:seconds{ganeti_kind="instance_down"} > 0
          {%- if let Some(age) = age("instance_down")? %} and (
            instance_name:ganeti_problem:seconds > {{ age }} or instance_name:ganeti_problem:seconds offset {{ age }}s > 0
            or instance_name:ganeti_problem:seconds and on (ganeti_cluster_id) ganeti:problem:seconds{ganeti_kind="watcher_paused"} > 0
          )
          {%- endif %}
        {{ of_a_guest("instance_down")? }}
{%- endif %}

      # Not if one of the two nodes knows a cause that has a page of its own.
      - alert: GanetiDrbdCopyLost
        expr: |
          instance_name:ganeti_problem:seconds{ganeti_kind="copy_lost"} > 0
          {%- if let Some(age) = age("copy_lost")? %}
          and (instance_name:ganeti_problem:seconds > {{ age }} or instance_name:ganeti_problem:seconds offset {{ age }}s > 0)
          {%- endif %}
          unless on (ganeti_cluster_id, ganeti_subject) ganeti_alert_age_seconds{ganeti_kind="copy_lost", {{ explained() }}}
        {{ of_a_guest("copy_lost")? }}
{%- if has("instance_runs_twice") %}

      # The guest's own series gives the site's labels and the owner.
      - alert: GanetiInstanceMisplaced
        expr: |
          group without ({{ of_a_node() }}, ganeti_node) (
            last_over_time(ganeti_alert_guest_info[2m])
            and on (ganeti_cluster_id, instance_name) last_over_time(instance_name:ganeti_running:count[2m])
          )
        {{ found("instance_runs_twice", "it runs on two nodes at once")? }}
{%- endif %}
{%- if has("replication_down") %}

      # No device is linked to the peer, and the peer says that it waits too, so it is up.
      - alert: GanetiReplicationDown
        expr: |-
          ganeti:problem:seconds{ganeti_kind="drbd_waiting"} > 0 and on (ganeti_cluster_id, ganeti_peer)
          label_replace(ganeti:problem:seconds{ganeti_kind="drbd_waiting"} > 0, "ganeti_peer", "$1", "ganeti_node", "(.+)")
          unless on (job, instance, peer_node_name) last_over_time(ganeti_drbd_peer_connections[5m]) > 0
          {{ unless_muted("replication_down") }}
        {{ found("replication_down", "no DRBD device reaches {{ $labels.ganeti_peer }}, although both nodes answer")? }}
{%- endif %}
{%- if has("heartbeat") %}

      - alert: GanetiHeartbeat
        expr: group(max_over_time(node:ganeti_up:max[2m]) == 1)
        {{ found("heartbeat", "The Ganeti rules run, and a node answers")? }}
{%- endif %}
