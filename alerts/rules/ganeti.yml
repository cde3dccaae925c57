# The rules of ganeti-exporter, as `ganeti-exporter rules` prints them. Change them with its settings: see docs/alerts.md.
groups:
  # Each rule builds on those above it.
  - name: ganeti
    interval: 30s
    rules:
      # The identity of each target. `ganeti_cluster`, `ganeti_node` and `ganeti_role` are what the node reports, or
      # last reported. The rules join on those, so a site's own `cluster` and `node` may mean anything. A rule that
      # reads its own result does so to keep state. The 1h lookback covers a restart of Prometheus.
      - record: instance:ganeti_identity:timestamp_seconds
        expr: |
          topk by (job, instance) (1,
            group by (job, instance, ganeti_cluster, ganeti_node, ganeti_role) (
              label_replace(label_replace(label_replace(label_replace(label_replace(label_replace(ganeti_node_info,
            "ganeti_cluster", "$1", "cluster_name", "(.+)"), "ganeti_cluster", "$1", "exported_cluster_name", "(.+)"),
            "ganeti_node", "$1", "node_name", "(.+)"), "ganeti_node", "$1", "exported_node_name", "(.+)"),
            "ganeti_role", "$1", "role", "(.+)"), "ganeti_role", "$1", "exported_role", "(.+)")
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
              timestamp(up{job="ganeti"}) or on (job, instance) timestamp(up) and on (job, instance) ganeti_exporter_build_info,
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
        expr: instance:ganeti_target:info unless on (ganeti_cluster, ganeti_node) node:ganeti_mark:until_timestamp_seconds{ganeti_mark="offline"}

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
        expr: max by (cluster, ganeti_node) (ganeti_node_status_code * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info or node:ganeti_down:info * 2)

      - record: cluster:ganeti_status_code:bitwise_or
        expr: |
          max by (cluster) (node:ganeti_status_code:bitwise_or % 2)
          + max by (cluster) (floor(node:ganeti_status_code:bitwise_or / 2) % 2) * 2
          + max by (cluster) (floor(node:ganeti_status_code:bitwise_or / 4)) * 4

      # Problems. First those that the nodes report, with `ganeti_*` labels that a site's target labels cannot override.
      - record: ganeti:problem:reported
        expr: |
          label_replace(label_replace(label_replace(label_replace(label_replace(label_replace(ganeti_problem,
            "ganeti_kind", "$1", "kind", "(.+)"), "ganeti_kind", "$1", "exported_kind", "(.+)"),
            "ganeti_severity", "$1", "severity", "(.+)"), "ganeti_severity", "$1", "exported_severity", "(.+)"),
            "ganeti_subject", "$1", "subject", "(.+)"), "ganeti_subject", "$1", "exported_subject", "(.+)")
          * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info

      - record: ganeti:problem:found
        expr: |
          ganeti:problem:reported * on (job, instance, ganeti_kind, ganeti_subject) group_left (ganeti_collector, ganeti_peer, ganeti_cause, ganeti_quiet)
            topk by (job, instance, ganeti_kind, ganeti_subject) (1, ganeti_problem_detail_info)
          or on (job, instance, ganeti_kind, ganeti_subject) ganeti:problem:reported

      # Then those that need two nodes or a history. Here both DRBD sides report that they wait, so both nodes are up.
      - record: ganeti:problem:found
        expr: |
          ganeti:problem:found{ganeti_kind="drbd_waiting", ganeti_severity!="info"}
          and on (ganeti_cluster, ganeti_peer, instance_name, disk) label_replace(
            ganeti:problem:found{ganeti_kind="drbd_waiting", ganeti_severity!="info"}, "ganeti_peer", "$1", "ganeti_node", "(.+)"
          )
          unless on (job, instance, ganeti_peer)
            label_replace(ganeti_drbd_peer_connections > 0, "ganeti_peer", "$1", "peer_node_name", "(.+)")
        labels: {ganeti_kind: replication_down, ganeti_message: "no DRBD device reaches {peer}, although both nodes answer", ganeti_remedy: "ganeti-exporter advise # on any node"}

      - record: node:ganeti_replicating:info
        expr: |
          group by (ganeti_cluster, ganeti_node) (
            label_replace((ganeti_drbd_peer_connections > 0) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info, "ganeti_node", "$1", "peer_node_name", "(.+)")
          )

      # A node whose exporter is down is not dead while a peer has a DRBD connection to it. Otherwise it is dead if
      # there is further evidence, or if it stays down for longer than the watcher needs to restart the exporter.
      - record: node:ganeti_dead:info
        expr: |
          (
            node:ganeti_down:info and on (ganeti_cluster, ganeti_node) (
              last_over_time(node:ganeti_replicating:info[10m])
              or label_replace(ganeti:problem:found{ganeti_kind="peer_unreachable"}, "ganeti_node", "$1", "ganeti_subject", "(.+)")
              or ganeti:problem:found{ganeti_kind="node_rebooted"}
              or count_over_time(node:ganeti_down:info[6m]) >= 12
            )
            or node:ganeti_down:info and on (ganeti_cluster) (
              count by (ganeti_cluster) (node:ganeti_down:info) == count by (ganeti_cluster) (instance:ganeti_online:info) > 1
            )
          ) unless on (ganeti_cluster, ganeti_node) node:ganeti_replicating:info

      # The instances that should run on a node that is down or offline. If the master is down, its last list is used.
      # The lists are long, so they are filtered before any join.
      - record: instance_name:ganeti_stranded:info
        expr: |
          label_replace(label_replace(
            (ganeti_cluster_instance_info{admin_state="up"} and on (node_name) label_replace((node:ganeti_down:info or node:ganeti_mark:until_timestamp_seconds{ganeti_mark="offline"}), "node_name", "$1", "ganeti_node", "(.+)"))
              * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) cluster:ganeti_master:info
            or (ganeti_cluster_instance_info{admin_state="up"} offset 2m unless on (job, instance) cluster:ganeti_master:info)
              * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info unless on (ganeti_cluster) cluster:ganeti_master:info
            or on (ganeti_cluster, instance_name)
              instance_name:ganeti_stranded:info unless on (ganeti_cluster) cluster:ganeti_master:info,
            "ganeti_node", "$1", "node_name", "(.+)"), "node", "$1", "node_name", "(.+)")
          and on (ganeti_cluster, ganeti_node) (node:ganeti_down:info or node:ganeti_mark:until_timestamp_seconds{ganeti_mark="offline"})

      - record: ganeti:problem:found
        expr: instance_name:ganeti_stranded:info and on (ganeti_cluster, ganeti_node) (node:ganeti_dead:info or node:ganeti_mark:until_timestamp_seconds{ganeti_mark="offline"})
        labels: {ganeti_kind: instance_lost, ganeti_message: "{subject} should run here, and the node is dead or marked offline", ganeti_remedy: "gnt-instance list -o name,status,pnode,snodes {instance} # on the master"}

      - record: ganeti:problem:found
        expr: node:ganeti_dead:info and on (ganeti_cluster, ganeti_node) node:ganeti_mark:until_timestamp_seconds{ganeti_mark="drained"} unless on (ganeti_cluster, ganeti_node) instance_name:ganeti_stranded:info
        labels: {ganeti_kind: drained_node_away, ganeti_message: "the node is drained and empty, and has not come back", ganeti_remedy: "gnt-node list {node} # on the master"}

      - record: ganeti:problem:found
        expr: |
          node:ganeti_dead:info{ganeti_role!="master"} and on (ganeti_cluster) last_over_time(cluster:ganeti_master:info[2m])
          unless on (ganeti_cluster, ganeti_node) (instance_name:ganeti_stranded:info or node:ganeti_mark:until_timestamp_seconds{ganeti_mark="drained"})
        labels: {ganeti_kind: empty_node_away, ganeti_message: "the node runs no instance, does not answer, and is neither drained nor marked offline", ganeti_remedy: "ganeti-exporter advise {node} # on any node"}

      - record: ganeti:problem:found
        expr: node:ganeti_dead:info unless on (ganeti_cluster, ganeti_node) ganeti:problem:found{ganeti_kind=~"drained_node_away|empty_node_away"}
        labels: {ganeti_kind: node_silent, ganeti_message: "the node does not answer, and is not marked offline", ganeti_remedy: "ganeti-exporter advise {node} # on any node"}

      - record: ganeti:problem:found
        expr: node:ganeti_down:info unless node:ganeti_dead:info
        labels: {ganeti_kind: exporter_silent, ganeti_message: "the exporter does not answer, although the node lives", ganeti_remedy: "tail /var/log/ganeti/monitoring-daemon.log # on {node}"}

      # A dead master pages as a dead node and not here. So does a node that has never answered and may be the master.
      - record: ganeti:problem:found
        expr: |
          cluster:ganeti_speaker:timestamp_seconds{ganeti_role!=""} unless node:ganeti_down:info
          unless on (ganeti_cluster) (instance:ganeti_online:info{ganeti_role="master"} or node:ganeti_down:info{ganeti_role=""})
        labels: {ganeti_kind: no_master, ganeti_message: "no node of {cluster} that Prometheus scrapes is its master", ganeti_remedy: "ganeti-exporter advise # on any node"}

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
        labels: {ganeti_kind: two_masters, ganeti_message: "several nodes each take themselves for the master of {cluster}", ganeti_remedy: "ganeti-exporter advise # on any node"}

      - record: ganeti:problem:found
        expr: |
          topk by (ganeti_cluster) (1, last_over_time(cluster:ganeti_speaker:timestamp_seconds{ganeti_role!=""}[1d]))
          unless on (ganeti_cluster) instance:ganeti_target:info
          unless on (job, instance) instance:ganeti_target:info
        labels: {ganeti_kind: cluster_vanished, ganeti_message: "no node of {cluster} is a target of Prometheus any more", ganeti_remedy: "ganeti-exporter advise # on any node"}

      - record: ganeti:problem:found
        expr: absent(instance:ganeti_target:info)
        labels: {ganeti_kind: no_targets, ganeti_message: "Prometheus knows no ganeti-exporter, so no other Ganeti alert can fire", ganeti_remedy: "ganeti-exporter advise # on any node"}

      - record: ganeti:problem:found
        expr: instance:ganeti_online:info and on (job, instance) ganeti_exporter_replaying == 1
        labels: {ganeti_kind: exporter_replaying, ganeti_message: "the exporter serves a recording, and not the live node", ganeti_remedy: "ps -o args -C ganeti-exporter,ganeti-mond # on {node}"}

      # The owners of the instances with problems: from the master, else from the instance's node, else the last known.
      - record: instance_name:ganeti_owner:info
        expr: |
          topk by (ganeti_cluster, instance_name) (1,
            group by (ganeti_cluster, instance_name, owner) (
              label_replace(
                (ganeti_cluster_instance_owner_info and on (instance_name) (ganeti:problem:found or instance_name:ganeti_stranded:info)) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) cluster:ganeti_master:info
                or on (ganeti_cluster, instance_name) (ganeti_instance_owner_info and on (instance_name) (ganeti:problem:found or instance_name:ganeti_stranded:info)) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info
                or on (ganeti_cluster, instance_name) (
                  (ganeti_cluster_instance_owner_info offset 2m and on (instance_name) (ganeti:problem:found or instance_name:ganeti_stranded:info)) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info
                  or on (ganeti_cluster, instance_name) instance_name:ganeti_owner:info
                ) unless on (ganeti_cluster) cluster:ganeti_master:info,
                "owner", "$1", "exported_owner", "(.+)"
              )
            )
          )

      # Incidents. An open incident is a series whose value is the number of rule evaluations (rounds) for which it
      # stays open once its problem is gone.
      - record: ganeti:incident:open
        expr: last_over_time(ganeti:incident:rounds_left[1h]) > 0

      # A node that is dead, or has only just come back. Its own problems, and those that its absence causes on its
      # peers, belong to its incident and raise no alerts.
      - record: node:ganeti_away:info
        expr: |
          group by (ganeti_cluster, ganeti_node, ganeti_peer) (label_replace(
            node:ganeti_dead:info or ganeti:incident:open{ganeti_kind=~"node_silent|empty_node_away"},
            "ganeti_peer", "$1", "ganeti_node", "(.+)"
          ))

      # Problems with the same `ganeti_matter` and `ganeti_aspect` are symptoms of one fault. These labels name a guest,
      # the copies of a guest's disks, a cluster-wide kind, shared storage, a node's hardware, or else one subject on
      # one node.
      - record: ganeti:problem:placed
        expr: |
          label_replace(label_replace(label_replace(label_replace(label_replace(label_join(
            ganeti:problem:found{ganeti_subject!=""} or label_replace(label_replace(label_replace(
              ganeti:problem:found{ganeti_subject=""}, "ganeti_subject", "$1", "ganeti_node", "(.+)"), "ganeti_subject", "$1", "instance_name", "(.+)"),
              "ganeti_subject", "cluster", "ganeti_kind", "certificate_expiring|certificate_invalid|clock_differs|cluster_full|cluster_vanished|config_inconsistent|drbd_version_differs|file_differs|instance_storage_hung|instance_without_node|jobs_stuck|maintenance_overdue|master_ip_dead|master_ssh_dead|n1_broken|no_master|no_targets|node_without_group|os_differs|peer_unreachable|pv_sizes_differ|queue_drained|rapi_dead|replication_down|tag_ignored|two_masters|verify_broken|verify_errors|verify_missing|verify_overdue|watcher_not_running|watcher_paused"),
            "ganeti_matter", " ", "ganeti_collector", "ganeti_node", "ganeti_subject"),
            "ganeti_matter", "$1", "ganeti_matter", "(sharedfile|gluster|rbd) .*"),
            "ganeti_matter", "hardware of $1", "ganeti_matter", "oob \\S* (.*)"),
            "ganeti_matter", "$1", "instance_name", "(.+)"),
            "ganeti_matter", "$1", "ganeti_kind", "(certificate_expiring|certificate_invalid|clock_differs|cluster_full|cluster_vanished|config_inconsistent|drbd_version_differs|file_differs|instance_storage_hung|instance_without_node|jobs_stuck|maintenance_overdue|master_ip_dead|master_ssh_dead|n1_broken|no_master|no_targets|node_without_group|os_differs|peer_unreachable|pv_sizes_differ|queue_drained|rapi_dead|replication_down|tag_ignored|two_masters|verify_broken|verify_errors|verify_missing|verify_overdue|watcher_not_running|watcher_paused)"),
            "ganeti_aspect", "copies", "ganeti_kind", "drbd_closing|drbd_diskless|drbd_peer_diskless|drbd_resync_stalled|drbd_secondary_stale|drbd_standalone|drbd_waiting")

      # A node applies maintenance tags to its own problems. For problems that the rules find, use the tags that the
      # master reports. A broken N+1 reserve does not page while a node is away, offline or drained, or another incident
      # pages.
      - record: ganeti:problem:info
        expr: |
          (
            label_replace(
              ganeti:problem:placed{ganeti_severity=""} and on (ganeti_cluster, ganeti_node) node:ganeti_mark:until_timestamp_seconds{ganeti_mark="nopage"}
              or ganeti:problem:placed{ganeti_kind="n1_broken", ganeti_quiet=""} and on (ganeti_cluster) (
                node:ganeti_away:info or node:ganeti_mark:until_timestamp_seconds{ganeti_mark="offline"} or node:ganeti_mark:until_timestamp_seconds{ganeti_mark="drained"}
                or ganeti:incident:open{ganeti_pages="true", ganeti_kind!="n1_broken"}
              ),
              "ganeti_quiet", "nopage", "", ""
            )
            or ignoring (ganeti_quiet) ganeti:problem:placed{ganeti_quiet!="muted"}
          )
          unless on (ganeti_cluster, ganeti_node, ganeti_kind) node:ganeti_mark:until_timestamp_seconds{ganeti_mark="mute"}

      - record: instance_name:ganeti_job:info
        expr: ganeti_instance_job_info * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) cluster:ganeti_master:info

      # The problems that count towards an alert. If both nodes of a disk report one fault, keep the cause. A node that
      # is not a master candidate cannot read the job queue, so the jobs that the master reports excuse its problems.
      - record: ganeti:problem:loud
        expr: |
          group by (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) (
            (ganeti:problem:info{ganeti_severity!="info"} or ganeti:problem:info{ganeti_kind=~"exporter_replaying|fault_mended|instance_restarted|node_rebooted"})
            unless (ganeti:problem:info{ganeti_severity!=""} and on (ganeti_cluster, ganeti_node) node:ganeti_away:info)
            unless (ganeti:problem:info{ganeti_kind=~"drbd_closing|drbd_standalone|drbd_waiting|hardware_critical|hardware_warning|oob_helper_failing|peer_unreachable|power_mismatch"} and on (ganeti_cluster, ganeti_peer) node:ganeti_away:info)
            unless (ganeti:problem:info{ganeti_kind=~"drbd_standalone|drbd_closing"} and on (ganeti_cluster, ganeti_peer)
              label_replace(node:ganeti_mark:until_timestamp_seconds{ganeti_mark="offline"}, "ganeti_peer", "$1", "ganeti_node", "(.+)"))
            unless (ganeti:problem:info{ganeti_kind=~"drbd_peer_diskless|drbd_waiting"} and on (ganeti_cluster, instance_name, disk)
              ganeti:problem:info{ganeti_kind=~"drbd_closing|drbd_diskless|drbd_missing|drbd_secondary_stale|drbd_standalone"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"drbd_closing|drbd_diskless|drbd_missing|drbd_no_good_copy|drbd_resyncing|drbd_secondary_stale|drbd_standalone|drbd_waiting"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~".+"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"instance_orphan"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"create|migrate|failover|move|remove"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"instance_disk_missing"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"create|move|rename|remove|replace-disks|recreate-disks|change of disks"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"drbd_orphan"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"create|remove|replace-disks|recreate-disks|change of disks"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"drbd_copy_old|drbd_resync_paused"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"create|replace-disks|recreate-disks|grow-disk|change of disks"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"instance_paused"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"create|start|reboot|migrate|failover|move|export"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"instance_down|instance_unplugged|instance_unsettled|instance_untracked"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"create|start|shutdown|reboot|migrate|failover|move|remove|export"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"instance_unwanted"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"create|start|shutdown|reinstall|remove|export"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"drbd_two_primaries"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"migrate|failover"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"instance_misplaced"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"migrate|failover|move"})
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"drbd_peer_diskless"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"replace-disks"})
          )

      # The problems that have lasted for their wait. Evaluations are counted within a somewhat longer window, so that
      # neither a missed scrape nor a short-lived repair restarts the wait. The wait for the watcher is shortened while
      # it is paused, or once it has given up.
      - record: ganeti:problem:due
        expr: |
          topk by (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) (1, ganeti:problem:info * 0 + on (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) group_left () (
            (
              count_over_time(ganeti:problem:loud{ganeti_kind=~"daemon_down|drbd_closing|drbd_diskless|drbd_missing|drbd_peer_diskless|drbd_secondary_stale|drbd_standalone|drbd_two_primaries|instance_down|rapi_dead"}[8m]) > 6 and on (ganeti_cluster) ganeti:problem:found{ganeti_kind="watcher_paused"}
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"exporter_replaying|fault_mended|instance_restarted|instance_restarting|node_rebooted"}[5m]) > 0
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"instance_untracked"}[6m]) > 2
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"bond_down|bridge_down|drbd_frozen|drbd_no_good_copy|file_system_full|file_system_read_only|instance_io_stuck|instance_misplaced|instance_orphan|instance_paused|instance_runs_twice|instance_storage_hung|instance_unplugged|instance_unwanted|pv_missing|snapshot_invalid|storage_full|storage_pool_missing|storage_read_only|storage_unmounted|thin_pool_blocked|two_masters|vg_missing|vg_unusable|volume_degraded|volume_failed|volume_suspended"}[7m]) > 4
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"daemon_hung|instance_disk_failed|instance_disk_missing|node_silent|replication_down"}[8m]) > 6
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"cluster_vanished|instance_lost|jobs_stuck|maintenance_overdue|master_ip_dead|master_ssh_dead|no_master|plugin_failed|thin_pool_nearly_full|verify_errors"}[10m]) > 10
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"hardware_critical|power_mismatch"}[11m]) > 12
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"daemon_down|drbd_closing|drbd_diskless|drbd_missing|drbd_peer_diskless|drbd_secondary_stale|drbd_standalone|drbd_two_primaries|instance_down|rapi_dead"}[13m]) > 16
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"drbd_resync_stalled|exporter_silent"}[15m]) > 20
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"bond_degraded|certificate_expiring|certificate_invalid|clock_differs|drbd_out_of_sync|drbd_waiting|empty_node_away|hardware_warning|memory_low|no_targets|plugin_warning|pv_duplicate|storage_low|verify_missing|verify_overdue|volume_needs_repair|watcher_gave_up|watcher_not_running"}[20m]) > 30
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"oob_helper_failing|oob_program_unusable"}[25m]) > 40
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"bridge_missing|certificate_locked_away|client_certificate_wrong|config_inconsistent|drained_node_away|drbd_copy_old|drbd_helper_wrong|drbd_orphan|drbd_resync_paused|drbd_verify_stalled|file_differs|file_missing|file_unreadable|hardware_unknown|hypervisor_file_missing|instance_hung|instance_unsuited_to_node|instance_without_node|instance_without_spindles|job_died|job_overrun|kernel_files_missing|master_ip_script_unusable|no_collector|node_not_scraped|node_without_group|os_differs|os_invalid|peer_unreachable|plugin_unknown|pv_sizes_differ|ssh_setup_wrong|storage_path_refused|storage_path_unsafe|tag_ignored|unreadable|verify_broken|version_incompatible|vg_unfit"}[2250s]) > 60
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"instance_on_bad_node|n1_broken|offline_node_hardware|queue_drained|vg_low"}[75m]) > 120
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"cluster_full|instance_runtime_missing|instance_unsettled|storage_filling_up|vg_filling_up"}[150m]) > 240
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"watcher_paused"}[300m]) > 480
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"drbd_resyncing"}[450m]) > 720
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"volume_orphan"}[900m]) > 1440
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"drbd_version_differs|exclusion_tag_shared|instance_outside_policy|instance_split_between_groups|instance_with_two_secondaries|plugin_repairing|version_differs|volume_rebuilding"}[1800m]) > 2880
              or count_over_time(ganeti:problem:loud{ganeti_kind=~"instance_down"}[6m]) > 2
                and on (ganeti_cluster, ganeti_matter) ganeti:problem:placed{ganeti_kind="watcher_gave_up"}
            )
            and ganeti:problem:loud unless on (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) ganeti:incident:open
          ))

      # An incident keeps the message and the owner that it began with. `ganeti_pages` marks a critical incident that no
      # tag has downgraded.
      - record: ganeti:problem:worded
        expr: |
          ganeti:problem:due * on (job, instance, ganeti_kind, ganeti_subject) group_left (ganeti_message, ganeti_remedy, ganeti_guests, ganeti_part)
            topk by (job, instance, ganeti_kind, ganeti_subject) (1, ganeti_problem_detail_info)
          or on (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) ganeti:problem:due

      - record: ganeti:problem:owned
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            ganeti:problem:worded{ganeti_kind=~"instance_disk_failed|instance_disk_missing|instance_down|instance_lost|instance_misplaced|instance_orphan|instance_paused|instance_restarted|instance_restarting|instance_runs_twice|instance_untracked|instance_unwanted"} * on (ganeti_cluster, instance_name) group_left (ganeti_owner)
              label_replace(instance_name:ganeti_owner:info, "ganeti_owner", "$1", "owner", "(.+)")
            or on (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) ganeti:problem:worded,
            "owner", "$1", "ganeti_owner", "(.+)"), "nopage", "true", "ganeti_quiet", "nopage"),
            "ganeti_pages", "true", "ganeti_kind", "bond_down|bridge_down|certificate_invalid|cluster_vanished|daemon_down|daemon_hung|drbd_closing|drbd_diskless|drbd_frozen|drbd_missing|drbd_no_good_copy|drbd_peer_diskless|drbd_resync_stalled|drbd_secondary_stale|drbd_standalone|drbd_two_primaries|empty_node_away|file_system_full|file_system_read_only|hardware_critical|instance_disk_failed|instance_disk_missing|instance_down|instance_io_stuck|instance_misplaced|instance_orphan|instance_paused|instance_runs_twice|instance_storage_hung|instance_unplugged|instance_untracked|instance_unwanted|master_ip_dead|master_ssh_dead|n1_broken|no_master|no_targets|node_silent|plugin_failed|power_mismatch|pv_missing|rapi_dead|replication_down|snapshot_invalid|storage_full|storage_pool_missing|storage_read_only|storage_unmounted|thin_pool_blocked|two_masters|vg_missing|vg_unusable|volume_degraded|volume_failed|volume_suspended"), "ganeti_pages", "", "ganeti_quiet", "nopage")

      # The faults that have already paged: that of each paging incident, the disk copies that it has cost its guest,
      # and the faults that it explains.
      - record: ganeti:matter:held
        expr: |
          group by (ganeti_cluster, ganeti_matter, ganeti_aspect) (
            ganeti:incident:open{ganeti_pages="true"}
            or label_replace(ganeti:incident:open{ganeti_pages="true", ganeti_kind=~"drbd_closing|drbd_diskless|drbd_frozen|drbd_missing|drbd_no_good_copy|drbd_peer_diskless|drbd_resync_stalled|drbd_secondary_stale|drbd_standalone|drbd_two_primaries|instance_disk_failed|instance_disk_missing|instance_io_stuck|instance_storage_hung"}, "ganeti_aspect", "copies", "", "")
            or ganeti:problem:info{ganeti_cause!=""} and on (job, instance, ganeti_cause)
              label_replace(ganeti:incident:open{ganeti_pages="true"}, "ganeti_cause", "$1", "ganeti_subject", "(.+)")
          )

      # A later symptom of such a fault gets `ganeti_follows` and does not page. So does a cause that is found after all
      # its effects have paged. No rule subtracts one recorded stage from the next, since under vmalert each lags behind
      # the one before.
      - record: ganeti:problem:sorted
        expr: |
          label_replace(label_replace(
            ganeti:problem:owned{ganeti_pages="true"} and on (ganeti_cluster, ganeti_matter, ganeti_aspect) ganeti:matter:held
            or ganeti:problem:owned{ganeti_pages="true", instance_name=""}
            and on (job, instance, ganeti_subject) label_replace(
              group by (job, instance, ganeti_cause) (ganeti:problem:info{ganeti_cause!=""} and on (ganeti_cluster, ganeti_matter, ganeti_aspect) ganeti:matter:held)
              unless on (job, instance, ganeti_cause) (ganeti:problem:info{ganeti_cause!=""} unless on (ganeti_cluster, ganeti_matter, ganeti_aspect) ganeti:matter:held),
              "ganeti_subject", "$1", "ganeti_cause", "(.+)"
            ),
            "ganeti_follows", "true", "", ""), "nopage", "true", "", "")
          or on (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) ganeti:problem:owned

      # An incident stays open while its problem exists, excused or not, and while its node is down or cannot read the
      # source. A paging incident also stays open while any node has a critical problem with the same `ganeti_matter`.
      # Only one kind per cluster starts paging in each evaluation, so that two symptoms of one fault that are due
      # together page once.
      - record: ganeti:incident:rounds_left
        expr: |
          (
            ganeti:incident:open and on (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) ganeti:problem:info
            or ganeti:incident:open{ganeti_pages="true", ganeti_follows=""} and on (ganeti_cluster, ganeti_matter, ganeti_aspect)
              ganeti:problem:info{ganeti_kind=~"bond_down|bridge_down|certificate_invalid|cluster_vanished|daemon_down|daemon_hung|drbd_closing|drbd_diskless|drbd_frozen|drbd_missing|drbd_no_good_copy|drbd_peer_diskless|drbd_resync_stalled|drbd_secondary_stale|drbd_standalone|drbd_two_primaries|empty_node_away|file_system_full|file_system_read_only|hardware_critical|instance_disk_failed|instance_disk_missing|instance_down|instance_io_stuck|instance_misplaced|instance_orphan|instance_paused|instance_runs_twice|instance_storage_hung|instance_unplugged|instance_untracked|instance_unwanted|master_ip_dead|master_ssh_dead|n1_broken|no_master|no_targets|node_silent|plugin_failed|power_mismatch|pv_missing|rapi_dead|replication_down|snapshot_invalid|storage_full|storage_pool_missing|storage_read_only|storage_unmounted|thin_pool_blocked|two_masters|vg_missing|vg_unusable|volume_degraded|volume_failed|volume_suspended", ganeti_quiet=""}
            or ganeti:incident:open{ganeti_pages="true"} and on (job, instance, ganeti_collector)
              ganeti:problem:found{ganeti_kind="unreadable"}
            or ganeti:incident:open{ganeti_severity!=""} and on (job, instance) last_over_time(instance:ganeti_online:info[1h])
              unless on (job, instance) up == 1 unless on (ganeti_cluster, ganeti_node) node:ganeti_mark:until_timestamp_seconds{ganeti_mark="offline"}
            or (
              ganeti:problem:sorted{ganeti_pages=""} or ganeti:problem:sorted{ganeti_follows="true"}
              or ganeti:problem:sorted and on (ganeti_cluster, ganeti_kind)
                topk by (ganeti_cluster) (1, ganeti:problem:sorted{ganeti_pages="true", ganeti_follows=""})
            ) unless on (ganeti_cluster, ganeti_matter, ganeti_kind, ganeti_subject, ganeti_quiet) ganeti:incident:open
          ) * 0 + 10
          or ganeti:incident:open - 1

      # For the dashboards: every problem with its severity and message, and the time at which it began.
      - record: ganeti:problem:told
        expr: |
          group by (ganeti_cluster, ganeti_node, instance_name, ganeti_kind, ganeti_subject, ganeti_severity, ganeti_message) (
            ganeti:problem:reported * on (job, instance, ganeti_kind, ganeti_subject) group_left (ganeti_message) topk by (job, instance, ganeti_kind, ganeti_subject) (1, ganeti_problem_detail_info)
            or on (job, instance, ganeti_kind, ganeti_subject) ganeti:problem:reported
            or label_replace(label_replace(label_replace(label_replace(label_replace(label_replace(label_replace(label_join(
              ganeti:problem:info{ganeti_severity=""}, "ganeti_parts", "\t", "ganeti_message", "ganeti_subject", "ganeti_peer", "ganeti_cluster"),
              "ganeti_message", "$1$3$2", "ganeti_parts", "(.*)[{]subject[}](.*)\t(.*)\t.*\t.*"),
              "ganeti_message", "$1$3$2", "ganeti_parts", "(.*)[{]peer[}](.*)\t.*\t(.*)\t.*"),
              "ganeti_message", "$1$3$2", "ganeti_parts", "(.*)[{]cluster[}](.*)\t.*\t.*\t(.*)"),
              "ganeti_severity", "warning", "", ""),
              "ganeti_severity", "critical", "ganeti_kind", "bond_down|bridge_down|certificate_invalid|cluster_vanished|daemon_down|daemon_hung|drbd_closing|drbd_diskless|drbd_frozen|drbd_missing|drbd_no_good_copy|drbd_peer_diskless|drbd_resync_stalled|drbd_secondary_stale|drbd_standalone|drbd_two_primaries|empty_node_away|file_system_full|file_system_read_only|hardware_critical|instance_disk_failed|instance_disk_missing|instance_down|instance_io_stuck|instance_misplaced|instance_orphan|instance_paused|instance_runs_twice|instance_storage_hung|instance_unplugged|instance_untracked|instance_unwanted|master_ip_dead|master_ssh_dead|n1_broken|no_master|no_targets|node_silent|plugin_failed|power_mismatch|pv_missing|rapi_dead|replication_down|snapshot_invalid|storage_full|storage_pool_missing|storage_read_only|storage_unmounted|thin_pool_blocked|two_masters|vg_missing|vg_unusable|volume_degraded|volume_failed|volume_suspended"),
              "ganeti_severity", "warning", "ganeti_quiet", "nopage"),
              "ganeti_severity", "info", "ganeti_kind", "exporter_replaying|fault_mended|instance_restarted|node_rebooted")
          )

      - record: ganeti:problem:since_timestamp_seconds
        expr: |
          label_replace(ganeti:problem:told, "ganeti_topic", "storage", "ganeti_kind", "drbd_closing|drbd_copy_old|drbd_diskless|drbd_frozen|drbd_missing|drbd_no_good_copy|drbd_orphan|drbd_out_of_sync|drbd_peer_diskless|drbd_resync_paused|drbd_resync_stalled|drbd_resyncing|drbd_secondary_stale|drbd_standalone|drbd_two_primaries|drbd_verify_stalled|drbd_waiting|instance_disk_failed|instance_disk_missing|instance_io_stuck|instance_storage_hung|pv_duplicate|pv_missing|snapshot_invalid|storage_filling_up|storage_full|storage_low|storage_pool_missing|storage_read_only|storage_unmounted|thin_pool_blocked|thin_pool_nearly_full|vg_filling_up|vg_low|vg_missing|vg_unfit|vg_unusable|volume_degraded|volume_failed|volume_needs_repair|volume_orphan|volume_rebuilding|volume_suspended")
          * on (ganeti_cluster, ganeti_node, ganeti_kind, ganeti_subject) group_left ()
          min by (ganeti_cluster, ganeti_node, ganeti_kind, ganeti_subject) (
            last_over_time(ganeti:problem:since_timestamp_seconds[2m]) or ganeti:problem:told * time()
          )

      # The alerts are the open incidents, under the names and labels of their kinds.
      - alert: GanetiBondDegraded
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"bond_degraded"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: &page
          summary: '{{ with $labels.ganeti_node }}{{ . }}: {{ end }}{{ or $labels.ganeti_message (print $labels.ganeti_kind ": {subject}") | reReplaceAll "[{]subject[}]" (or $labels.ganeti_subject "") | reReplaceAll "[{]node[}]" (or $labels.ganeti_node "") | reReplaceAll "[{]peer[}]" (or $labels.ganeti_peer "") | reReplaceAll "[{]cluster[}]" (or $labels.ganeti_cluster "") | reReplaceAll "[{]collector[}]" (or $labels.ganeti_collector "") | reReplaceAll "[{]instance[}]" (or $labels.instance_name "") }}'
          guests: '{{ if eq $labels.ganeti_kind "node_silent" }}{{ range $index, $guest := query (printf "instance_name:ganeti_stranded:info{ganeti_cluster=%q, ganeti_node=%q}" $labels.ganeti_cluster $labels.ganeti_node) | sortByLabel "instance_name" }}{{ if lt $index 20 }}{{ if $index }}, {{ end }}{{ $guest | label "instance_name" }}{{ else if eq $index 20 }} and more{{ end }}{{ end }}{{ else }}{{ or $labels.ganeti_guests $labels.instance_name "" }}{{ end }}'
          command: '{{ or $labels.ganeti_remedy (print "ganeti-exporter explain " $labels.ganeti_kind) | reReplaceAll "[{]subject[}]" (or $labels.ganeti_subject "") | reReplaceAll "[{]node[}]" (or $labels.ganeti_node "") | reReplaceAll "[{]peer[}]" (or $labels.ganeti_peer "") | reReplaceAll "[{]cluster[}]" (or $labels.ganeti_cluster "") | reReplaceAll "[{]collector[}]" (or $labels.ganeti_collector "") | reReplaceAll "[{]instance[}]" (or $labels.instance_name "") }}'
          runbook_url: 'http://{{ with or (query (printf "cluster:ganeti_speaker:timestamp_seconds{ganeti_cluster=~%q} and on (job, instance) up == 1" (reReplaceAll "[^a-zA-Z0-9-]" "." (or $labels.ganeti_cluster "")))) (query (printf "cluster:ganeti_speaker:timestamp_seconds{ganeti_cluster=~%q} and on (job, instance) up == 1" ".*")) }}{{ . | first | label "instance" | reReplaceAll "^([^:]*)$" "$1:1815" }}{{ else }}{{ or $labels.instance "localhost" | reReplaceAll "^([^:]*)$" "$1:1815" }}{{ end }}/problems/{{ $labels.ganeti_kind }}'
      - alert: GanetiCertificateExpiring
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"certificate_expiring"} > 0, "certificate", "$1", "ganeti_subject", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiCertificateInvalid
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"certificate_invalid"} > 0, "certificate", "$1", "ganeti_subject", "(.+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiCheckWarning
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"plugin_warning"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiClusterFull
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"cluster_full"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiClusterVanished
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"cluster_vanished"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiCollectorFailed
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"plugin_failed"} > 0, "collector", "$1", "ganeti_collector", "(.+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiCollectorRepairing
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"plugin_repairing|volume_rebuilding"} > 0, "collector", "$1", "ganeti_collector", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiCollectorUnknown
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_copy_old|drbd_resync_paused|hardware_unknown|instance_hung|job_died|job_overrun|no_collector|plugin_unknown|tag_ignored|unreadable|verify_broken"} > 0, "collector", "$1", "ganeti_collector", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiConfigInconsistent
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"config_inconsistent|instance_unsuited_to_node|instance_without_node|instance_without_spindles|node_without_group"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDaemonDown
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"daemon_down"} > 0, "daemon", "$1", "ganeti_subject", "(.+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDaemonHung
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"daemon_hung"} > 0, "daemon", "$1", "ganeti_subject", "(.+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdDiskless
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_diskless"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdFailed
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_missing|drbd_peer_diskless|drbd_secondary_stale|drbd_two_primaries"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdIoFrozen
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_frozen"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdNoGoodCopy
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_no_good_copy"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdOutOfSync
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_out_of_sync"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdResyncSlow
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_resyncing"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdResyncStalled
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_resync_stalled"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdStandAlone
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_closing|drbd_standalone"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdVerifyStalled
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_verify_stalled"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiDrbdWaitingForPeer
        expr: 'label_replace(label_replace(ganeti:incident:rounds_left{ganeti_kind=~"drbd_waiting"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)"), "peer_node_name", "$1", "ganeti_peer", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiExporterDown
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"exporter_silent"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiExporterReplaying
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"exporter_replaying"} > 0'
        labels: {severity: info, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiFaultMended
        expr: 'label_replace(label_replace(label_replace(ganeti:incident:rounds_left{ganeti_kind=~"fault_mended"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)"), "daemon", "$1", "ganeti_matter", "ganeti-([a-z]+) .*"), "mended_kind", "$1", "ganeti_part", "(.+)")'
        labels: {severity: info, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiHardwareCritical
        expr: 'label_replace(label_replace(ganeti:incident:rounds_left{ganeti_kind=~"hardware_critical"} > 0, "node", "$1", "ganeti_subject", "(.+)"), "item", "$1", "ganeti_part", "(.+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiHardwareWarning
        expr: 'label_replace(label_replace(ganeti:incident:rounds_left{ganeti_kind=~"hardware_warning"} > 0, "node", "$1", "ganeti_subject", "(.+)"), "item", "$1", "ganeti_part", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceDiskFailed
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_disk_failed|instance_disk_missing"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceDown
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_down|instance_paused"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceIoStuck
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_io_stuck|instance_storage_hung"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceLost
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_lost"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceMisplaced
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_misplaced|instance_orphan|instance_runs_twice|instance_untracked|instance_unwanted"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceOnBadNode
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_on_bad_node"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceRestarted
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_restarted"} > 0'
        labels: {severity: info, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceRestarting
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_restarting"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceUnplugged
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_unplugged"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiInstanceUnsettled
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"instance_runtime_missing|instance_unsettled"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiJobsStuck
        expr: 'label_replace(label_join(ganeti:incident:rounds_left{ganeti_kind=~"jobs_stuck"} > 0, "status", "\t", "status", "ganeti_part"), "status", "$1", "status", "\t?([^\t]*).*")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiMaintenanceOverdue
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"drained_node_away|maintenance_overdue"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiMasterIpDead
        expr: 'label_replace(label_join(ganeti:incident:rounds_left{ganeti_kind=~"master_ip_dead"} > 0, "service", "\t", "service", "ganeti_subject"), "service", "$1", "service", "\t?([^\t]*).*")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiMasterSshDead
        expr: 'label_replace(label_join(ganeti:incident:rounds_left{ganeti_kind=~"master_ssh_dead"} > 0, "service", "\t", "service", "ganeti_subject"), "service", "$1", "service", "\t?([^\t]*).*")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNetworkDown
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"bond_down|bridge_down"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNoMaster
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"no_master"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNoTargets
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"no_targets"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNodeDown
        expr: 'label_replace(label_join(ganeti:incident:rounds_left{ganeti_kind=~"empty_node_away|node_silent"} > 0, "role", "\t", "role", "ganeti_role"), "role", "$1", "role", "\t?([^\t]*).*")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNodeFileSystemFailed
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"file_system_full|file_system_read_only"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNodeMemoryLow
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"memory_low"} > 0, "hypervisor", "$1", "ganeti_collector", "hypervisor-(.*)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNodeMisconfigured
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"bridge_missing|certificate_locked_away|client_certificate_wrong|drbd_helper_wrong|drbd_orphan|file_missing|file_unreadable|hypervisor_file_missing|kernel_files_missing|master_ip_script_unusable|os_invalid|ssh_setup_wrong|storage_path_refused|storage_path_unsafe|version_incompatible|vg_unfit"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNodeN1Broken
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"n1_broken"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNodeNotScraped
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"node_not_scraped"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNodeRebooted
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"node_rebooted"} > 0'
        labels: {severity: info, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiNodesDiffer
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"clock_differs|drbd_version_differs|file_differs|os_differs|pv_sizes_differ"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiOfflineNodeHardware
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"offline_node_hardware"} > 0, "node", "$1", "ganeti_subject", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiOobHelperFailing
        expr: 'label_replace(label_replace(ganeti:incident:rounds_left{ganeti_kind=~"oob_helper_failing"} > 0, "node", "$1", "ganeti_subject", "(.+)"), "collector", "$1", "ganeti_collector", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiOobHelperMissing
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"oob_program_unusable"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiPeerUnreachable
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"peer_unreachable"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiPhysicalVolumeMissing
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"pv_missing"} > 0, "vg", "$1", "ganeti_subject", "([^/]*).*")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiPowerMismatch
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"power_mismatch"} > 0, "node", "$1", "ganeti_subject", "(.+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiQueueDrained
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"queue_drained"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiRapiDead
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"rapi_dead"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiReplicationDown
        expr: 'label_replace(label_replace(ganeti:incident:rounds_left{ganeti_kind=~"replication_down"} > 0, "minor", "$1", "ganeti_subject", "drbd([0-9]+)"), "peer_node_name", "$1", "ganeti_peer", "(.+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiStorageFailed
        expr: 'label_replace(label_replace(label_join(ganeti:incident:rounds_left{ganeti_kind=~"storage_full|storage_pool_missing|storage_read_only|storage_unmounted"} > 0, "location", "\t", "location", "ganeti_subject"), "location", "$1", "location", "\t?([^\t]*).*"), "template", "$1", "ganeti_collector", "(.+)")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiStorageFillingUp
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"storage_filling_up"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiStorageLow
        expr: 'label_replace(label_replace(label_join(ganeti:incident:rounds_left{ganeti_kind=~"storage_low"} > 0, "location", "\t", "location", "ganeti_subject"), "location", "$1", "location", "\t?([^\t]*).*"), "template", "$1", "ganeti_collector", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiThinPoolNearlyFull
        expr: 'label_replace(label_replace(ganeti:incident:rounds_left{ganeti_kind=~"thin_pool_nearly_full"} > 0, "vg", "$1", "ganeti_subject", "([^/]*).*"), "lv", "$1", "ganeti_subject", ".*/(.*)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiTwoMasters
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"two_masters"} > 0'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiVerifyErrors
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"verify_errors"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiVerifyOverdue
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"verify_missing|verify_overdue"} > 0, "collector", "$1", "ganeti_collector", "(.+)")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiVerifyWarning
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"exclusion_tag_shared|instance_outside_policy|instance_split_between_groups|instance_with_two_secondaries|version_differs"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiVolumeGroupFailed
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"snapshot_invalid|thin_pool_blocked|vg_missing|vg_unusable|volume_degraded|volume_failed|volume_suspended"} > 0, "vg", "$1", "ganeti_subject", "([^/]*).*")'
        labels: {severity: critical, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiVolumeGroupFillingUp
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"vg_filling_up"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiVolumeGroupLow
        expr: 'label_replace(ganeti:incident:rounds_left{ganeti_kind=~"vg_low"} > 0, "vg", "$1", "ganeti_subject", "([^/]*).*")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiVolumeNeedsRepair
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"pv_duplicate|volume_needs_repair"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiVolumeOrphan
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"volume_orphan"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiWatcherGaveUp
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"watcher_gave_up"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiWatcherNotRunning
        expr: 'label_replace(label_join(label_replace(ganeti:incident:rounds_left{ganeti_kind=~"watcher_not_running"} > 0, "collector", "$1", "ganeti_collector", "(.+)"), "group", "\t", "group", "ganeti_subject"), "group", "$1", "group", "\t?([^\t]*).*")'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page
      - alert: GanetiWatcherPaused
        expr: 'ganeti:incident:rounds_left{ganeti_kind=~"watcher_paused"} > 0'
        labels: {severity: warning, ganeti_message: '', ganeti_remedy: '', ganeti_guests: '', ganeti_part: '', ganeti_peer: '', ganeti_cause: '', ganeti_aspect: '', ganeti_collector: '', ganeti_severity: '', ganeti_role: '', ganeti_pages: ''}
        annotations: *page

  - name: ganeti-history
    interval: 1m
    rules:
      - record: ganeti:problem:found
        expr: |
          instance:ganeti_online:info and on (job, instance)
          count by (job, instance) (group by (job, instance, boot_id) (last_over_time(ganeti_node_info{boot_id!=""}[30m]))) > 1
        labels: {ganeti_kind: node_rebooted, ganeti_message: "the node has rebooted", ganeti_remedy: "journalctl -b -1 -e # on {node}"}

      - record: ganeti:problem:found
        expr: |
          label_replace(label_replace(
            (ganeti_cluster_node_offline == 0) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) cluster:ganeti_master:info,
            "ganeti_node", "$1", "node_name", "(.+)"), "node", "$1", "node_name", "(.+)")
          unless on (ganeti_cluster, ganeti_node) instance:ganeti_target:info
        labels: {ganeti_kind: node_not_scraped, ganeti_message: "the node is online, and no target of Prometheus", ganeti_remedy: "gnt-node list -o name,offline # on the master"}

      # Only the recent starts, so that the next rule need not read an hour of every instance. The kernel's boot time,
      # which they are counted from, moves a little with the clock.
      - record: instance_name:ganeti_instance_recent_start:timestamp_seconds
        expr: round(ganeti_instance_start_time_seconds > time() - 3600, 30) unless ganeti_instance_arrived_by_migration == 1

      - record: ganeti:problem:found
        expr: |
          (
            changes(instance_name:ganeti_instance_recent_start:timestamp_seconds[1h]) + 1 >= 3
            unless on (job, instance, instance_name) time() - ganeti_instance_last_change_timestamp_seconds{requested_by=~"cli|rapi"} < 3600
          ) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info
        labels: {ganeti_kind: instance_restarting, ganeti_message: "{subject} keeps starting, and nobody has asked for it", ganeti_remedy: "gnt-instance console {instance} # on the master"}

      # A critical problem lasted a while, and went away before it raised an alert.
      - record: ganeti:problem:found
        expr: |
          topk by (ganeti_cluster, ganeti_matter) (1, label_replace(
            count_over_time(ganeti:problem:info{ganeti_kind=~"daemon_down|drbd_closing|drbd_diskless|drbd_missing|drbd_peer_diskless|drbd_secondary_stale|drbd_standalone|drbd_two_primaries|rapi_dead", ganeti_severity="critical"}[30m]) > 2,
            "ganeti_part", "$1", "ganeti_kind", "(.+)"
          ))
          unless on (ganeti_cluster, ganeti_matter, ganeti_aspect) last_over_time(ganeti:problem:info{ganeti_kind!="fault_mended"}[2m])
          unless on (ganeti_cluster, ganeti_matter, ganeti_aspect) last_over_time(ganeti:incident:rounds_left{ganeti_kind!="fault_mended"}[40m])
          unless on (job, instance) node:ganeti_down:info
        labels: {ganeti_kind: fault_mended, ganeti_message: "{subject} was at fault, and was mended before it paged", ganeti_remedy: "tail -n 50 /var/log/ganeti/watcher.log # on the master"}

      # What gnt-cluster verify compares between nodes.
      - record: instance:ganeti_shared:info
        expr: |
          label_replace(label_replace(label_replace(label_replace(ganeti_node_shared_info,
            "ganeti_kind", "$1", "kind", "(.+)"), "ganeti_kind", "$1", "exported_kind", "(.+)"),
            "ganeti_subject", "$1", "subject", "(.+)"), "ganeti_subject", "$1", "exported_subject", "(.+)")
          * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info

      - record: ganeti:problem:found
        expr: |
          instance:ganeti_shared:info and on (ganeti_cluster, ganeti_kind, ganeti_subject, among)
          count by (ganeti_cluster, ganeti_kind, ganeti_subject, among) (
            group by (ganeti_cluster, ganeti_kind, ganeti_subject, among, value) (instance:ganeti_shared:info{ganeti_kind="file_differs"})
          ) > 1
        labels: {ganeti_kind: file_differs, ganeti_message: "nodes differ in {subject}", ganeti_remedy: "gnt-cluster verify --error-codes # on the master"}

      - record: ganeti:problem:found
        expr: |
          instance:ganeti_shared:info and on (ganeti_cluster, ganeti_kind, ganeti_subject, among)
          count by (ganeti_cluster, ganeti_kind, ganeti_subject, among) (
            group by (ganeti_cluster, ganeti_kind, ganeti_subject, among, value) (instance:ganeti_shared:info{ganeti_kind="os_differs"})
          ) > 1
        labels: {ganeti_kind: os_differs, ganeti_message: "nodes differ in {subject}", ganeti_remedy: "gnt-os diagnose # on the master"}

      - record: ganeti:problem:found
        expr: |
          instance:ganeti_shared:info and on (ganeti_cluster, ganeti_kind, ganeti_subject, among)
          count by (ganeti_cluster, ganeti_kind, ganeti_subject, among) (
            group by (ganeti_cluster, ganeti_kind, ganeti_subject, among, value) (instance:ganeti_shared:info{ganeti_kind="drbd_version_differs"})
          ) > 1
        labels: {ganeti_kind: drbd_version_differs, ganeti_message: "nodes differ in {subject}", ganeti_remedy: "head -n 1 /proc/drbd # on {node}"}

      - record: ganeti:problem:found
        expr: |
          cluster:ganeti_speaker:timestamp_seconds and on (ganeti_cluster)
          min by (ganeti_cluster, group, exported_group) (ganeti_vg_smallest_pv_bytes * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info) * 101
          < max by (ganeti_cluster, group, exported_group) (ganeti_vg_largest_pv_bytes * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info) * 99
        labels: {ganeti_kind: pv_sizes_differ, ganeti_message: "physical volumes differ in size within a group, although storage is exclusive", ganeti_remedy: "gnt-node list-storage -t lvm-pv # on the master"}

      # How far each clock is ahead of that of Prometheus.
      - record: instance:ganeti_clock_ahead:seconds
        expr: |
          (
            max by (job, instance) (ganeti_collector_last_success_timestamp_seconds)
            - max by (job, instance) (timestamp(ganeti_exporter_replaying) unless ganeti_exporter_replaying == 1)
          )
          * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info

      - record: ganeti:problem:found
        expr: |
          instance:ganeti_online:info and on (job, instance) abs(
            instance:ganeti_clock_ahead:seconds - on (ganeti_cluster) group_left ()
            (instance:ganeti_clock_ahead:seconds and on (job, instance) cluster:ganeti_master:info)
          ) > 150
        labels: {ganeti_kind: clock_differs, ganeti_message: "the node's clock is far from the master's", ganeti_remedy: "timedatectl # on {node}"}

      # Free space, and the time until it is used up. The latter needs a day of history, and shrinking free space.
      - record: vg:ganeti_vg_free:bytes
        expr: max by (cluster, node, vg) ((ganeti_vg_free_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"}) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info)

      - record: vg:ganeti_vg_full:seconds
        expr: vg:ganeti_vg_free:bytes / (vg:ganeti_vg_free:bytes offset 1d - vg:ganeti_vg_free:bytes > 0) * 86400

      - record: ganeti:problem:found
        expr: |
          label_replace(ganeti_vg_free_bytes * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info, "ganeti_subject", "$1", "vg", "(.+)")
          and on (cluster, node, vg) vg:ganeti_vg_full:seconds < 4 * 86400
        labels: {ganeti_kind: vg_filling_up, ganeti_message: "volume group {subject} is full within days, at the last day's rate", ganeti_remedy: "gnt-node volumes {node} # on the master"}

      - record: instance:ganeti_storage_free:bytes
        expr: |
          label_replace(label_replace(ganeti_storage_free_bytes * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info,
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
          < 4 * 86400

      - record: ganeti:problem:found
        expr: |
          label_replace(
            instance:ganeti_storage_free:bytes and on (cluster, node, ganeti_subject) location:ganeti_storage_soon_full:seconds
            or instance:ganeti_storage_free:bytes and on (cluster, ganeti_subject) location:ganeti_storage_soon_full:seconds{node=""},
            "ganeti_collector", "$1", "template", "(.+)"
          )
        labels: {ganeti_kind: storage_filling_up, ganeti_message: "{subject} is full within days, at the last day's rate", ganeti_remedy: "ganeti-exporter collect {collector} --verbose # on {node}"}

      # Memory counts as used once an instance is configured with it, running or not.
      - record: cluster:ganeti_used:bytes
        expr: sum by (cluster) (ganeti_cluster_node_allocated_memory_bytes{placement="primary"} * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) cluster:ganeti_master:info)
        labels: {resource: memory}

      - record: cluster:ganeti_size:bytes
        expr: sum by (cluster) (max by (job, instance) (ganeti_hypervisor_memory_total_bytes) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info)
        labels: {resource: memory}

      - record: cluster:ganeti_size:bytes
        expr: sum by (cluster) ((ganeti_vg_size_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"}) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_node, ganeti_role) instance:ganeti_online:info)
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
