      # Problems. First those that the nodes report, with `ganeti_*` labels that a site's target labels cannot override.
      - record: ganeti:problem:reported
        expr: |
          {{ own("ganeti_problem", "kind severity subject") }}
          {{ ONLINE }}

      - record: ganeti:problem:found
        expr: |
          ganeti:problem:reported * {{ PROBLEM }} group_left (ganeti_collector, ganeti_peer, ganeti_cause, ganeti_quiet)
            {{ DETAIL }}
          or {{ PROBLEM }} ganeti:problem:reported

      # Then those that need two nodes or a history. Here both DRBD sides report that they wait, so both nodes are up.
      - record: ganeti:problem:found
        expr: |
          ganeti:problem:found{ganeti_kind="{{ kinds("drbd_waiting") }}", ganeti_severity!="info"}
          and on (ganeti_cluster, ganeti_peer, instance_name, disk) label_replace(
            ganeti:problem:found{ganeti_kind="drbd_waiting", ganeti_severity!="info"}, "ganeti_peer", "$1", "ganeti_node", "(.+)"
          )
          unless on (job, instance, ganeti_peer)
            label_replace(ganeti_drbd_peer_connections > 0, "ganeti_peer", "$1", "peer_node_name", "(.+)")
        {{ found("replication_down", "no DRBD device reaches {peer}, although both nodes answer") }}

      - record: node:ganeti_replicating:info
        expr: |
          group by (ganeti_cluster, ganeti_node) (
            label_replace((ganeti_drbd_peer_connections > 0) {{ ONLINE }}, "ganeti_node", "$1", "peer_node_name", "(.+)")
          )

      # A node whose exporter is down is not dead while a peer has a DRBD connection to it. Otherwise it is dead if
      # there is further evidence, or if it stays down for longer than the watcher needs to restart the exporter.
      - record: node:ganeti_dead:info
        expr: |
          (
            node:ganeti_down:info and {{ NODE }} (
              last_over_time(node:ganeti_replicating:info[10m])
              or label_replace(ganeti:problem:found{ganeti_kind="{{ kinds("peer_unreachable") }}"}, "ganeti_node", "$1", "ganeti_subject", "(.+)")
              or ganeti:problem:found{ganeti_kind="{{ kinds("node_rebooted") }}"}
              or count_over_time(node:ganeti_down:info[{{ span(silence) }}]) >= {{ rounds(silence) }}
            )
            or node:ganeti_down:info and on (ganeti_cluster) (
              count by (ganeti_cluster) (node:ganeti_down:info) == count by (ganeti_cluster) (instance:ganeti_online:info) > 1
            )
          ) unless {{ NODE }} node:ganeti_replicating:info

      # The instances that should run on a node that is down or offline. If the master is down, its last list is used.
      # The lists are long, so they are filtered before any join.
      - record: instance_name:ganeti_stranded:info
        expr: |
          label_replace(label_replace(
            (ganeti_cluster_instance_info{admin_state="up"} and on (node_name) label_replace((node:ganeti_down:info or {{ mark("offline") }}), "node_name", "$1", "ganeti_node", "(.+)"))
              {{ MASTER }}
            or (ganeti_cluster_instance_info{admin_state="up"} offset {{ span(recent) }} unless on (job, instance) cluster:ganeti_master:info)
              {{ ONLINE }} unless on (ganeti_cluster) cluster:ganeti_master:info
            or on (ganeti_cluster, instance_name)
              instance_name:ganeti_stranded:info unless on (ganeti_cluster) cluster:ganeti_master:info,
            "ganeti_node", "$1", "node_name", "(.+)"), "node", "$1", "node_name", "(.+)")
          and {{ NODE }} (node:ganeti_down:info or {{ mark("offline") }})

      - record: ganeti:problem:found
        expr: instance_name:ganeti_stranded:info and {{ NODE }} (node:ganeti_dead:info or {{ mark("offline") }})
        {{ found("instance_lost", "{subject} should run here, and the node is dead or marked offline") }}

      - record: ganeti:problem:found
        expr: node:ganeti_dead:info and {{ NODE }} {{ mark("drained") }} unless {{ NODE }} instance_name:ganeti_stranded:info
        {{ found("drained_node_away", "the node is drained and empty, and has not come back") }}

      - record: ganeti:problem:found
        expr: |
          node:ganeti_dead:info{ganeti_role!="master"} and on (ganeti_cluster) last_over_time(cluster:ganeti_master:info[{{ span(recent) }}])
          unless {{ NODE }} (instance_name:ganeti_stranded:info or {{ mark("drained") }})
        {{ found("empty_node_away", "the node runs no instance, does not answer, and is neither drained nor marked offline") }}

      - record: ganeti:problem:found
        expr: node:ganeti_dead:info unless {{ NODE }} ganeti:problem:found{ganeti_kind=~"drained_node_away|empty_node_away"}
        {{ found("node_silent", "the node does not answer, and is not marked offline") }}

      - record: ganeti:problem:found
        expr: node:ganeti_down:info unless node:ganeti_dead:info
        {{ found("exporter_silent", "the exporter does not answer, although the node lives") }}

      # A dead master pages as a dead node and not here. So does a node that has never answered and may be the master.
      - record: ganeti:problem:found
        expr: |
          cluster:ganeti_speaker:timestamp_seconds{ganeti_role!=""} unless node:ganeti_down:info
          unless on (ganeti_cluster) (instance:ganeti_online:info{ganeti_role="master"} or node:ganeti_down:info{ganeti_role=""})
        {{ found("no_master", "no node of {cluster} that Prometheus scrapes is its master") }}

      # An old master that is marked offline still reports the master role. That is harmless while its wconfd is
      # stopped.
      - record: ganeti:problem:found
        expr: |
          cluster:ganeti_speaker:timestamp_seconds and on (ganeti_cluster) count by (ganeti_cluster) (
            group by (ganeti_cluster, ganeti_node) (
              instance:ganeti_online:info{ganeti_role="master"} unless node:ganeti_down:info
              or instance:ganeti_target:info{ganeti_role="master"} and on (job, instance) ganeti_daemon_up{daemon="wconfd"} == 1
            )
          ) > 1
        {{ found("two_masters", "several nodes each take themselves for the master of {cluster}") }}

      - record: ganeti:problem:found
        expr: |
          topk by (ganeti_cluster) (1, last_over_time(cluster:ganeti_speaker:timestamp_seconds{ganeti_role!=""}[1d]))
          unless on (ganeti_cluster) instance:ganeti_target:info
          unless on (job, instance) instance:ganeti_target:info
        {{ found("cluster_vanished", "no node of {cluster} is a target of Prometheus any more") }}

      - record: ganeti:problem:found
        expr: absent(instance:ganeti_target:info)
        {{ found("no_targets", "Prometheus knows no ganeti-exporter, so no other Ganeti alert can fire") }}

      - record: ganeti:problem:found
        expr: instance:ganeti_online:info and on (job, instance) ganeti_exporter_replaying == 1
        {{ found("exporter_replaying", "the exporter serves a recording, and not the live node") }}

      # The owners of the instances with problems: from the master, else from the instance's node, else the last known.
      - record: instance_name:ganeti_owner:info
        expr: |
          topk by (ganeti_cluster, instance_name) (1,
            group by (ganeti_cluster, instance_name, owner) (
              label_replace(
                (ganeti_cluster_instance_owner_info and on (instance_name) {{ TROUBLED }}) {{ MASTER }}
                or on (ganeti_cluster, instance_name) (ganeti_instance_owner_info and on (instance_name) {{ TROUBLED }}) {{ ONLINE }}
                or on (ganeti_cluster, instance_name) (
                  (ganeti_cluster_instance_owner_info offset {{ span(recent) }} and on (instance_name) {{ TROUBLED }}) {{ ONLINE }}
                  or on (ganeti_cluster, instance_name) instance_name:ganeti_owner:info
                ) unless on (ganeti_cluster) cluster:ganeti_master:info,
                "owner", "$1", "exported_owner", "(.+)"
              )
            )
          )
