      # When each target last answered, and which node it said it was.
      - record: instance:ganeti_seen:seconds
        expr: timestamp(ganeti_alert_boot_id{ganeti_cluster_id!=""})

      # The nodes and their marks, from a master candidate with the newest configuration that any has shown.
      - record: node:ganeti_mark:seconds
        expr: |
          time() * group by (ganeti_cluster_id, ganeti_cluster, ganeti_node, ganeti_role, ganeti_mark, ganeti_kind) (
            ganeti_alert_node_mark == on (ganeti_cluster_id) group_left ()
            max by (ganeti_cluster_id) (last_over_time(ganeti_alert_config_serial[1d]))
          )

      # The last such list, within 45 s, as it may be stored in parts. It holds for a day after all candidates have
      # gone silent, but a tag ends at its time.
      - record: node:ganeti_mark:info
        expr: |
          (
            last_over_time(node:ganeti_mark:seconds[1d]) > on (ganeti_cluster_id) group_left ()
            max by (ganeti_cluster_id) (last_over_time(node:ganeti_mark:seconds[1d])) - 45
          ) ^ 0
          unless on (ganeti_node, ganeti_mark, ganeti_kind) max by (ganeti_node, ganeti_mark, ganeti_kind) (
            last_over_time(ganeti_cluster_node_tag_end_timestamp_seconds[1d])
          ) < time()

      # A target that has never answered is known by its job, and named by its labels or its address.
      - record: instance:ganeti_guess:info
        expr: |
          label_replace(label_replace(label_replace(up{job={{ job() }}} ^ 0,
            "ganeti_node", "$1", "instance", "\\[?(.+?)\\]?(:\\d+)?"),
            "ganeti_node", "$1", "node", "(.+)"),
            "ganeti_cluster", "$1", "cluster", "(.+)")

      # Each target with its node: the one it said it was, else the one that the list has for it, else the guess.
      - record: instance:ganeti_known:info
        expr: |
          up ^ 0 * on (job, instance) group_left (ganeti_cluster_id, ganeti_cluster, ganeti_node, ganeti_role)
          topk by (job, instance) (1,
            last_over_time(instance:ganeti_seen:seconds[1d])
            or instance:ganeti_guess:info * on (ganeti_node) group_left (ganeti_cluster_id, ganeti_cluster, ganeti_role)
              topk by (ganeti_node) (1, node:ganeti_mark:info)
            or instance:ganeti_guess:info * -1
          ) ^ 0

      # Without nodes that are marked offline or have been removed, which a dead source of /sd may still list.
      - record: instance:ganeti_member:info
        expr: |
          instance:ganeti_known:info and on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_role!="offline"}
          or instance:ganeti_known:info unless on (ganeti_cluster_id) node:ganeti_mark:info
            unless (instance:ganeti_known:info{ganeti_cluster_id="", node=~".+[.].+"} and on (ganeti_cluster) node:ganeti_mark:info)

      # The same, with `nopage` from the nodes' tags.
      - record: instance:ganeti_node:info
        expr: |
          topk by (job, instance) (1,
            label_replace(
              instance:ganeti_member:info and on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_mark="nopage"},
              "nopage", "true", "", ""
            )
            or on (job, instance) instance:ganeti_member:info
          )

      # 1 if any job reaches the node, and else 0. Its peers name it in `ganeti_peer`.
      - record: node:ganeti_up:max
        expr: |
          label_replace(
            max by (ganeti_cluster_id, ganeti_node) (
              instance:ganeti_node:info and on (job, instance) up == 1 or instance:ganeti_node:info * 0
            ),
            "ganeti_peer", "$1", "ganeti_node", "(.+)"
          )

      # A silent node lives while DRBD is linked to it. It also gets 6 minutes, in which the watcher restarts a crashed
      # exporter, if other nodes answer and none misses it. A node that keeps rebooting counts as dead.
      - record: node:ganeti_dead:info
        expr: |
          node:ganeti_up:max == 0 unless on (ganeti_cluster_id, ganeti_peer) ganeti_alert_contact == 1
          unless (
            max_over_time(node:ganeti_up:max[6m]) == 1 and on (ganeti_cluster_id) node:ganeti_up:max == 1
            unless on (ganeti_cluster_id, ganeti_peer) last_over_time(ganeti_alert_contact[3m]) == 0
          )
          or node:ganeti_up:max and on (ganeti_cluster_id, ganeti_node) changes(ganeti_alert_boot_id[10m]) > 1

      # The guests that should run on a node which is silent or offline, by its own last word or the master's.
      - record: instance_name:ganeti_unseen:seconds
        expr: |
          time() * group without ({{ of_a_node() }}) (
            last_over_time(ganeti_alert_guest_info[5m])
            and on (ganeti_cluster_id, ganeti_node) (node:ganeti_up:max == 0 or node:ganeti_mark:info{ganeti_role="offline"})
            and on (job, instance) instance:ganeti_node:info
          )

      # The last such list for each node, since the master may be dead too.
      - record: instance_name:ganeti_stranded:seconds
        expr: |
          last_over_time(instance_name:ganeti_unseen:seconds[1d]) > on (ganeti_cluster_id, ganeti_node) group_left ()
          max by (ganeti_cluster_id, ganeti_node) (last_over_time(instance_name:ganeti_unseen:seconds[1d])) - 45
          and on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_mark="guests"}
          unless on (ganeti_cluster_id, ganeti_node) min_over_time(node:ganeti_up:max[5m]) == 1
{%- if has("node_silent") %}

      # An empty node gets 12 more minutes for a reboot, unless it is the master.
      - alert: GanetiNodeDown
        expr: |
          instance:ganeti_node:info and on (ganeti_cluster_id, ganeti_node) node:ganeti_dead:info
          unless on (ganeti_cluster_id, ganeti_node) (
            node:ganeti_mark:info{ganeti_kind="node_silent"}
            or node:ganeti_mark:info{ganeti_mark="empty", ganeti_role!="master"}
              unless on (ganeti_cluster_id, ganeti_node) last_over_time(node:ganeti_dead:info[5m] offset 12m)
          )
        {{ found("node_silent", "the node does not answer or keeps rebooting, and is not marked offline")? }}
{%- endif %}
{%- if has("drained_node_away") %}

      # Only a node without guests has this mark.
      - alert: GanetiMaintenanceOverdue
        expr: |
          instance:ganeti_node:info and on (ganeti_cluster_id, ganeti_node) node:ganeti_dead:info
          and on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_mark="drained"}
          {{ unless_muted("drained_node_away") }}
        {{ found("drained_node_away", "the node is drained and empty, and has not come back")? }}
{%- endif %}
{%- if has("exporter_silent") %}

      # An exporter without `ganeti_alert_boot_id` is older than these rules.
      - alert: GanetiExporterDown
        expr: |
          instance:ganeti_node:info
          and on (job, instance) (up == 0 or ganeti_node_info unless on (job, instance) ganeti_alert_boot_id)
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_dead:info
          {{ unless_muted("exporter_silent") }}
        {{ found("exporter_silent", "the node lives, and its exporter does not answer or is older than the rules")? }}
{%- endif %}
{%- for (owners, is_for_owner) in lost() %}

      # {% if is_for_owner %}An owner is paged. The operators have the node's page.{% else %}A guest whose node is dead or marked offline.{% endif %}
      - alert: GanetiInstanceLost
        expr: |
          instance_name:ganeti_stranded:seconds{{ owners }}
          and on (ganeti_cluster_id, ganeti_node) (node:ganeti_dead:info or node:ganeti_mark:info{ganeti_role="offline"})
          {{ unless_muted("instance_lost") }}
        {{ instance_lost(is_for_owner) }}
{%- endfor %}
{%- if has("no_master") %}

      # A dead master pages as a dead node, and not here.
      - alert: GanetiNoMaster
        expr: |
          max without ({{ of_a_node() }}, ganeti_node, ganeti_role) (
            instance:ganeti_node:info{ganeti_cluster_id!=""}
            unless on (ganeti_cluster_id) instance:ganeti_node:info{ganeti_role="master"}
            {{ unless_muted("no_master") }}
          )
        {{ found("no_master", "no node that Prometheus scrapes is the master")? }}
{%- endif %}
{%- if has("two_masters") %}

      # An old master that is marked offline still calls itself the master. That is harmless while its wconfd is stopped.
      - alert: GanetiTwoMasters
        expr: |
          instance:ganeti_node:info{ganeti_role="master"} and on (ganeti_cluster_id)
          count by (ganeti_cluster_id) (group by (ganeti_cluster_id, ganeti_node) (
            last_over_time(ganeti_alert_boot_id{ganeti_role="master"}[2m])
            and on (job, instance) (instance:ganeti_node:info or ganeti_daemon_up{daemon="wconfd"} > 0)
          )) > 1
        {{ found("two_masters", "several nodes each take themselves for the master")? }}
{%- endif %}
{%- if has("cluster_vanished") %}

      # A cluster that has only been renamed still has its targets.
      - alert: GanetiClusterVanished
        expr: |
          max without ({{ of_a_node() }}, ganeti_node, ganeti_role) (
            topk by (ganeti_cluster_id) (1, last_over_time(instance:ganeti_seen:seconds[1d]))
            unless on (ganeti_cluster_id) instance:ganeti_known:info
            unless on (job, instance) instance:ganeti_known:info
          )
        {{ found("cluster_vanished", "no node of the cluster is a target of Prometheus any more")? }}
{%- endif %}
{%- if has("no_targets") %}

      - alert: GanetiNoTargets
        expr: absent(instance:ganeti_known:info)
        {{ found("no_targets", "Prometheus knows no ganeti-exporter, so no other Ganeti alert can fire")? }}
{%- endif %}
