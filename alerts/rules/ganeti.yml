# The rules of ganeti-exporter, as `ganeti-exporter rules` prints them. Change them with its settings: see docs/alerts.md.
# They join on the nodes' own labels, which begin with `ganeti_`, so a site's labels may mean anything.
groups:
  - name: ganeti-nodes
    interval: 30s
    rules:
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
          label_replace(label_replace(label_replace(up{job="ganeti"} ^ 0,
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
          time() * group without (instance, node) (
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

      # An empty node gets 12 more minutes for a reboot, unless it is the master.
      - alert: GanetiNodeDown
        expr: |
          instance:ganeti_node:info and on (ganeti_cluster_id, ganeti_node) node:ganeti_dead:info
          unless on (ganeti_cluster_id, ganeti_node) (
            node:ganeti_mark:info{ganeti_kind="node_silent"}
            or node:ganeti_mark:info{ganeti_mark="empty", ganeti_role!="master"}
              unless on (ganeti_cluster_id, ganeti_node) last_over_time(node:ganeti_dead:info[5m] offset 12m)
          )
        for: 3m
        keep_firing_for: 7m
        labels: {severity: critical, ganeti_kind: node_silent, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.ganeti_node }}', role: '{{ or $labels.role $labels.ganeti_role `unknown` }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node does not answer or keeps rebooting, and is not marked offline'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node does not answer or keeps rebooting, and is not marked offline. If the node is dead, so are its instances, and the disks that it was the secondary of have one copy. Ganeti fails nothing over by itself.'
          lasted: '{{ range printf `time() - max(last_over_time(instance:ganeti_seen:seconds{job=%q, instance=%q}[1d])) > 120` $labels.job $labels.instance | query }}{{ value . | humanizeDuration }}{{ end }}'
          guests: '{{ range $i, $guest := printf `group by (instance_name) (instance_name:ganeti_stranded:seconds{ganeti_cluster_id=%q, ganeti_node=%q})` $labels.ganeti_cluster_id $labels.ganeti_node | query | sortByLabel `instance_name` }}{{ if lt $i 20 }}{{ if $i }}, {{ end }}{{ label `instance_name` $guest }}{{ else if eq $i 20 }} and more{{ end }}{{ end }}'
          command: 'ganeti-exporter advise {{ $labels.ganeti_node }} # on any node'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/node_silent'

      # Only a node without guests has this mark.
      - alert: GanetiMaintenanceOverdue
        expr: |
          instance:ganeti_node:info and on (ganeti_cluster_id, ganeti_node) node:ganeti_dead:info
          and on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_mark="drained"}
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="drained_node_away"}
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: drained_node_away, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.ganeti_node }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node is drained and empty, and has not come back'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node is drained and empty, and has not come back. The disks that it is the secondary of have one copy, and Ganeti''s commands wait for it.'
          lasted: 'at least 30m'
          command: 'gnt-node list {{ $labels.ganeti_node }} # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/drained_node_away'

      # An exporter without `ganeti_alert_boot_id` is older than these rules.
      - alert: GanetiExporterDown
        expr: |
          instance:ganeti_node:info
          and on (job, instance) (up == 0 or ganeti_node_info unless on (job, instance) ganeti_alert_boot_id)
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_dead:info
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="exporter_silent"}
        for: 10m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: exporter_silent, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.ganeti_node }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node lives, and its exporter does not answer or is older than the rules'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node lives, and its exporter does not answer or is older than the rules. Nothing on the node is watched, but for its death.'
          lasted: 'at least 10m'
          command: 'tail /var/log/ganeti/monitoring-daemon.log # on {{ $labels.ganeti_node }}'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/exporter_silent'

      # A guest whose node is dead or marked offline.
      - alert: GanetiInstanceLost
        expr: |
          instance_name:ganeti_stranded:seconds{ganeti_owner=""}
          and on (ganeti_cluster_id, ganeti_node) (node:ganeti_dead:info or node:ganeti_mark:info{ganeti_role="offline"})
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="instance_lost"}
        for: 5m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: instance_lost, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.instance_name }}'}
        annotations:
          summary: '{{ $labels.instance_name }}: it should run on {{ $labels.ganeti_node }}, which is dead or marked offline'
          description: '{{ $labels.instance_name }}: it should run on {{ $labels.ganeti_node }}, which is dead or marked offline. The instance is down.'
          lasted: 'at least 5m'
          guests: '{{ $labels.instance_name }}'
          command: 'gnt-instance list -o name,status,pnode,snodes {{ $labels.instance_name }} # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/instance_lost'

      # An owner is paged. The operators have the node's page.
      - alert: GanetiInstanceLost
        expr: |
          instance_name:ganeti_stranded:seconds{ganeti_owner!=""}
          and on (ganeti_cluster_id, ganeti_node) (node:ganeti_dead:info or node:ganeti_mark:info{ganeti_role="offline"})
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="instance_lost"}
        for: 5m
        keep_firing_for: 5m
        labels: {severity: critical, ganeti_kind: instance_lost, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.instance_name }}', owner: '{{ $labels.ganeti_owner }}', ganeti_pages: 'owner'}
        annotations:
          summary: '{{ $labels.instance_name }}: it should run on {{ $labels.ganeti_node }}, which is dead or marked offline'
          description: '{{ $labels.instance_name }}: it should run on {{ $labels.ganeti_node }}, which is dead or marked offline. The instance is down.'
          lasted: 'at least 5m'
          guests: '{{ $labels.instance_name }}'
          command: 'gnt-instance list -o name,status,pnode,snodes {{ $labels.instance_name }} # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/instance_lost'

      # A dead master pages as a dead node, and not here.
      - alert: GanetiNoMaster
        expr: |
          max without (instance, node, ganeti_node, ganeti_role) (
            instance:ganeti_node:info{ganeti_cluster_id!=""}
            unless on (ganeti_cluster_id) instance:ganeti_node:info{ganeti_role="master"}
            unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="no_master"}
          )
        for: 5m
        keep_firing_for: 5m
        labels: {severity: critical, ganeti_kind: no_master, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', ganeti_subject: 'cluster'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: no node that Prometheus scrapes is the master'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: no node that Prometheus scrapes is the master. Guests on other nodes go on running. Nothing can be started, moved or mended, and the cluster-wide series are gone.'
          lasted: 'at least 5m'
          command: 'ganeti-exporter advise # on any node'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/no_master'

      # An old master that is marked offline still calls itself the master. That is harmless while its wconfd is stopped.
      - alert: GanetiTwoMasters
        expr: |
          instance:ganeti_node:info{ganeti_role="master"} and on (ganeti_cluster_id)
          count by (ganeti_cluster_id) (group by (ganeti_cluster_id, ganeti_node) (
            last_over_time(ganeti_alert_boot_id{ganeti_role="master"}[2m])
            and on (job, instance) (instance:ganeti_node:info or ganeti_daemon_up{daemon="wconfd"} > 0)
          )) > 1
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, ganeti_kind: two_masters, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: 'cluster'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: several nodes each take themselves for the master'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: several nodes each take themselves for the master. If both run their daemons, they can start the same instance twice and fight over the master IP.'
          lasted: 'at least 2m'
          command: 'ganeti-exporter advise # on any node'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/two_masters'

      # A cluster that has only been renamed still has its targets.
      - alert: GanetiClusterVanished
        expr: |
          max without (instance, node, ganeti_node, ganeti_role) (
            topk by (ganeti_cluster_id) (1, last_over_time(instance:ganeti_seen:seconds[1d]))
            unless on (ganeti_cluster_id) instance:ganeti_known:info
            unless on (job, instance) instance:ganeti_known:info
          )
        for: 5m
        keep_firing_for: 5m
        labels: {severity: critical, ganeti_kind: cluster_vanished, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', ganeti_subject: 'cluster'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: no node of the cluster is a target of Prometheus any more'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: no node of the cluster is a target of Prometheus any more. Nothing in the cluster is watched.'
          lasted: 'at least 5m'
          command: 'ganeti-exporter advise # on any node'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/cluster_vanished'

      - alert: GanetiNoTargets
        expr: absent(instance:ganeti_known:info)
        for: 15m
        keep_firing_for: 5m
        labels: {severity: critical, ganeti_kind: no_targets, ganeti_subject: 'cluster'}
        annotations:
          summary: 'Prometheus knows no ganeti-exporter, so no other Ganeti alert can fire'
          description: 'Prometheus knows no ganeti-exporter, so no other Ganeti alert can fire. No other Ganeti alert can fire.'
          lasted: 'at least 15m'
          command: 'ganeti-exporter advise # on any node'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/no_targets'

  - name: ganeti-problems
    interval: 30s
    rules:
      # The age of each problem that a member reports. It is held for 2 minutes after it has gone, and for 5 while
      # its node does not answer. Then it is 0 for a while, so that no alert depends on when a series goes stale.
      - record: ganeti:problem:held_seconds
        expr: |
          max without (ganeti_cause) (
            (last_over_time(ganeti_alert_age_seconds{ganeti_cause=""}[2m])
              or last_over_time(ganeti_alert_age_seconds{ganeti_cause=""}[5m]) unless on (job, instance) max_over_time(up[2m]) == 1)
            unless on (job, instance) (instance:ganeti_known:info unless instance:ganeti_member:info)
            or last_over_time(ganeti_alert_age_seconds[15m]) * 0
          )

      # It is also 0 if it follows from a peer's death, or from a job that its node cannot see.
      - record: ganeti:problem:seconds
        expr: |
          max without (ganeti_no_queue) (
            ganeti:problem:held_seconds
            unless on (ganeti_cluster_id, ganeti_peer) (node:ganeti_dead:info and max_over_time(node:ganeti_up:max[5m]) == 0)
            unless on (ganeti_cluster_id, instance_name, exported_instance_name, ganeti_kind, ganeti_no_queue)
              last_over_time(ganeti_alert_excuse_info[2m])
            or ganeti:problem:held_seconds * 0
          )

      # These follow a guest from node to node, and a failing disk from symptom to symptom, as one alert.
      - record: instance_name:ganeti_problem:seconds
        expr: |
          max without (instance, node, ganeti_node, ganeti_peer, ganeti_symptom) (
            ganeti:problem:seconds{ganeti_kind=~"instance_down|copy_lost"}
          )

      # On how many nodes a guest runs, if on several and no job moves it. Offline nodes count too.
      - record: instance_name:ganeti_running:count
        expr: |
          count by (ganeti_cluster_id, instance_name) (group by (ganeti_cluster_id, ganeti_node, instance_name) (
            (ganeti_instance_up{exported_instance_name=""} == 1)
            * on (job, instance) group_left (ganeti_cluster_id, ganeti_node) topk by (job, instance) (1, instance:ganeti_known:info)
          )) > 1
          unless on (instance_name) last_over_time(ganeti_alert_excuse_info{ganeti_kind="instance_misplaced"}[2m])

      # Prometheus forgets a `for` of under 10 minutes when it restarts. So a page's `for` is at most 5 minutes, and the
      # rest of a longer wait is the problem's age, or its having been there that long ago. The watcher gets no
      # time while it is paused.
      - alert: GanetiInstanceDown
        expr: |
          instance_name:ganeti_problem:seconds{ganeti_kind="instance_down"} > 0 and (
            instance_name:ganeti_problem:seconds > 330 or instance_name:ganeti_problem:seconds offset 330s > 0
            or instance_name:ganeti_problem:seconds and on (ganeti_cluster_id) ganeti:problem:seconds{ganeti_kind="watcher_paused"} > 0
          )
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', ganeti_kind: instance_down}
        annotations: &of_a_guest
          summary: '{{ range $i, $row := printf `ganeti_problem_detail_info{job=%q, ganeti_cluster_id=%q, ganeti_kind=%q, ganeti_subject=%q}` $labels.job $labels.ganeti_cluster_id $labels.ganeti_kind $labels.ganeti_subject | printf `%[1]s or on () last_over_time(%[1]s[6m])` | query }}{{ if $i }}; {{ end }}{{ label `ganeti_node` $row }}: {{ label `ganeti_message` $row }}{{ else }}{{ $labels.ganeti_kind }} of {{ $labels.ganeti_subject }}{{ end }}'
          description: 'For {{ humanizeDuration $value }} in {{ $labels.ganeti_cluster }}: {{ range $i, $row := printf `ganeti_problem_detail_info{job=%q, ganeti_cluster_id=%q, ganeti_kind=%q, ganeti_subject=%q}` $labels.job $labels.ganeti_cluster_id $labels.ganeti_kind $labels.ganeti_subject | printf `%[1]s or on () last_over_time(%[1]s[6m])` | query }}{{ if $i }}; {{ end }}{{ label `ganeti_node` $row }}: {{ label `ganeti_message` $row }}{{ else }}{{ $labels.ganeti_kind }} of {{ $labels.ganeti_subject }}{{ end }}'
          lasted: '{{ humanizeDuration $value }}'
          guests: '{{ $labels.ganeti_subject }}'
          command: '{{ with printf `ganeti_problem_detail_info{job=%q, ganeti_cluster_id=%q, ganeti_kind=%q, ganeti_subject=%q}` $labels.job $labels.ganeti_cluster_id $labels.ganeti_kind $labels.ganeti_subject | printf `%[1]s or on () last_over_time(%[1]s[6m])` | query }}{{ first . | label `ganeti_remedy` }}{{ end }}'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/{{ $labels.ganeti_kind }}'

      # Not if one of the two nodes knows a cause that has a page of its own.
      - alert: GanetiDrbdCopyLost
        expr: |
          instance_name:ganeti_problem:seconds{ganeti_kind="copy_lost"} > 0
          and (instance_name:ganeti_problem:seconds > 330 or instance_name:ganeti_problem:seconds offset 330s > 0)
          unless on (ganeti_cluster_id, ganeti_subject) ganeti_alert_age_seconds{ganeti_kind="copy_lost", ganeti_cause!=""}
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', ganeti_kind: copy_lost}
        annotations: *of_a_guest

      # The guest's own series gives the site's labels and the owner.
      - alert: GanetiInstanceMisplaced
        expr: |
          group without (instance, node, ganeti_node) (
            last_over_time(ganeti_alert_guest_info[2m])
            and on (ganeti_cluster_id, instance_name) last_over_time(instance_name:ganeti_running:count[2m])
          )
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, ganeti_kind: instance_runs_twice, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', ganeti_subject: '{{ $labels.instance_name }}'}
        annotations:
          summary: '{{ $labels.instance_name }}: it runs on two nodes at once'
          description: '{{ $labels.instance_name }}: it runs on two nodes at once. If both use the same disks, they ruin them. Otherwise what one of them writes will be lost.'
          lasted: 'at least 1m'
          guests: '{{ $labels.instance_name }}'
          command: 'ganeti-exporter advise {{ $labels.instance_name }} # on any node'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/instance_runs_twice'

      # No device is linked to the peer, and the peer says that it waits too, so it is up.
      - alert: GanetiReplicationDown
        expr: |-
          ganeti:problem:seconds{ganeti_kind="drbd_waiting"} > 0 and on (ganeti_cluster_id, ganeti_peer)
          label_replace(ganeti:problem:seconds{ganeti_kind="drbd_waiting"} > 0, "ganeti_peer", "$1", "ganeti_node", "(.+)")
          unless on (job, instance, peer_node_name) last_over_time(ganeti_drbd_peer_connections[5m]) > 0
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="replication_down"}
        for: 3m
        keep_firing_for: 7m
        labels: {severity: critical, ganeti_kind: replication_down, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: no DRBD device reaches {{ $labels.ganeti_peer }}, although both nodes answer'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: no DRBD device reaches {{ $labels.ganeti_peer }}, although both nodes answer. Every guest on them writes to one copy, and none can be migrated or failed over without loss.'
          lasted: 'at least 3m'
          guests: '{{ $labels.instance_name }}'
          command: 'ganeti-exporter advise # on any node'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/replication_down'

      - alert: GanetiHeartbeat
        expr: group(max_over_time(node:ganeti_up:max[2m]) == 1)
        for: 1m
        labels: {severity: info, ganeti_kind: heartbeat, ganeti_subject: 'cluster'}
        annotations:
          summary: 'The Ganeti rules run, and a node answers'
          description: 'All is as it should be: the rules run, and a node answers. It is for a dead man''s switch, which pages when this alert stops coming.'

  - name: ganeti-reported-1
    interval: 30s
    rules:
      - alert: GanetiBackupFailed
        expr: ganeti:problem:seconds{ganeti_kind="backup_failed"} > 0
        for: 1h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: backup_failed}
        annotations: &ticket
          summary: '{{ $labels.ganeti_node }}: {{ with printf `last_over_time(ganeti_problem_detail_info{instance=%q, ganeti_kind=%q, ganeti_subject=%q}[6m])` $labels.instance $labels.ganeti_kind $labels.ganeti_subject | query }}{{ first . | label `ganeti_message` }}{{ else }}{{ $labels.ganeti_kind }} of {{ $labels.ganeti_subject }}{{ end }}'
          description: 'For {{ humanizeDuration $value }} on {{ $labels.ganeti_node }} in {{ $labels.ganeti_cluster }}: {{ $labels.ganeti_kind }} of {{ $labels.ganeti_subject }}'
          lasted: '{{ humanizeDuration $value }}'
          guests: '{{ $labels.instance_name }}'
          command: '{{ with printf `last_over_time(ganeti_problem_detail_info{instance=%q, ganeti_kind=%q, ganeti_subject=%q}[6m])` $labels.instance $labels.ganeti_kind $labels.ganeti_subject | query }}{{ first . | label `ganeti_remedy` }}{{ else }}ganeti-exporter explain {{ $labels.ganeti_kind }}{{ end }}'
          runbook_url: 'http://{{ reReplaceAll `^([^:]*)$` `$1:1815` $labels.instance }}/problems/{{ $labels.ganeti_kind }}'

      - alert: GanetiBackupOverdue
        expr: ganeti:problem:seconds{ganeti_kind="backup_overdue"} > 0 unless on (ganeti_cluster_id, instance_name) instance_name:ganeti_backed_up:info
        for: 6h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: backup_overdue}
        annotations: *ticket

      - alert: GanetiBondDegraded
        expr: ganeti:problem:seconds{ganeti_kind="bond_degraded"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: bond_degraded}
        annotations: *ticket

      - alert: GanetiCertificateExpiring
        expr: ganeti:problem:seconds{ganeti_kind="certificate_expiring"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: certificate_expiring}
        annotations: *ticket

      # The first 720 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiCertificateInvalid
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="certificate_invalid"}[10m]) > 0
          and (ganeti:problem:seconds > 720 or ganeti:problem:seconds offset 720s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: certificate_invalid}
        annotations: &page
          summary: '{{ $labels.ganeti_node }}: {{ with printf `last_over_time(ganeti_problem_detail_info{instance=%q, ganeti_kind=%q, ganeti_subject=%q}[6m])` $labels.instance $labels.ganeti_kind $labels.ganeti_subject | query }}{{ first . | label `ganeti_message` }}{{ else }}{{ $labels.ganeti_kind }} of {{ $labels.ganeti_subject }}{{ end }}'
          description: 'For {{ humanizeDuration $value }} on {{ $labels.ganeti_node }} in {{ $labels.ganeti_cluster }}: {{ with printf `last_over_time(ganeti_problem_detail_info{instance=%q, ganeti_kind=%q, ganeti_subject=%q}[6m])` $labels.instance $labels.ganeti_kind $labels.ganeti_subject | query }}{{ first . | label `ganeti_message` }}{{ else }}{{ $labels.ganeti_kind }} of {{ $labels.ganeti_subject }}{{ end }}'
          lasted: '{{ humanizeDuration $value }}'
          guests: '{{ with printf `last_over_time(ganeti_problem_detail_info{instance=%q, ganeti_kind=%q, ganeti_subject=%q}[6m])` $labels.instance $labels.ganeti_kind $labels.ganeti_subject | query }}{{ or (first . | label `ganeti_guests`) $labels.instance_name }}{{ else }}{{ $labels.instance_name }}{{ end }}'
          command: '{{ with printf `last_over_time(ganeti_problem_detail_info{instance=%q, ganeti_kind=%q, ganeti_subject=%q}[6m])` $labels.instance $labels.ganeti_kind $labels.ganeti_subject | query }}{{ first . | label `ganeti_remedy` }}{{ else }}ganeti-exporter explain {{ $labels.ganeti_kind }}{{ end }}'
          runbook_url: 'http://{{ reReplaceAll `^([^:]*)$` `$1:1815` $labels.instance }}/problems/{{ $labels.ganeti_kind }}'

      - alert: GanetiCheckWarning
        expr: ganeti:problem:seconds{ganeti_kind="plugin_warning"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: plugin_warning}
        annotations: *ticket

      - alert: GanetiClusterFull
        expr: ganeti:problem:seconds{ganeti_kind="cluster_full"} > 0
        for: 2h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: cluster_full}
        annotations: *ticket

      # The first 240 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiCollectorFailed
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="plugin_failed"}[10m]) > 0
          and (ganeti:problem:seconds > 240 or ganeti:problem:seconds offset 240s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: plugin_failed}
        annotations: *page

      - alert: GanetiCollectorRepairing
        expr: ganeti:problem:seconds{ganeti_kind=~"plugin_repairing|volume_rebuilding"} > 0
        for: 24h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *ticket

      # One alert for several kinds.
      - alert: GanetiCollectorUnknown
        expr: ganeti:problem:seconds{ganeti_kind=~"drbd_copy_old|drbd_resync_paused|hardware_unknown|instance_hung|job_died|job_overrun|no_collector|plugin_unknown|tag_ignored|unreadable|verify_broken"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *ticket

      # One alert for several kinds.
      - alert: GanetiConfigInconsistent
        expr: ganeti:problem:seconds{ganeti_kind=~"config_inconsistent|instance_unsuited_to_node|instance_without_node|instance_without_spindles|node_without_group"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *ticket

      # The first 330 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiDaemonDown
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="daemon_down"}[10m]) > 0
          and (ganeti:problem:seconds > 330 or ganeti:problem:seconds offset 330s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: daemon_down}
        annotations: *page

      - alert: GanetiDaemonHung
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="daemon_hung"}[10m]) > 0
        for: 5m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: daemon_hung}
        annotations: *page

      # The first 330 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiDrbdDiskless
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_diskless"}[10m]) > 0
          and (ganeti:problem:seconds > 330 or ganeti:problem:seconds offset 330s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', nopage: 'true', ganeti_follows: 'true', ganeti_kind: drbd_diskless}
        annotations: *page

      # The first 330 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiDrbdFailed
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_missing"}[10m]) > 0
          and (ganeti:problem:seconds > 330 or ganeti:problem:seconds offset 330s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_missing}
        annotations: *page

      # The first 330 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiDrbdFailed
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_peer_diskless"}[10m]) > 0
          and (ganeti:problem:seconds > 330 or ganeti:problem:seconds offset 330s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', nopage: 'true', ganeti_follows: 'true', ganeti_kind: drbd_peer_diskless}
        annotations: *page

      # The first 330 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiDrbdFailed
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_secondary_stale"}[10m]) > 0
          and (ganeti:problem:seconds > 330 or ganeti:problem:seconds offset 330s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', nopage: 'true', ganeti_follows: 'true', ganeti_kind: drbd_secondary_stale}
        annotations: *page

      # The first 330 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiDrbdFailed
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_two_primaries"}[10m]) > 0
          and (ganeti:problem:seconds > 330 or ganeti:problem:seconds offset 330s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_two_primaries}
        annotations: *page

      - alert: GanetiDrbdIoFrozen
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_frozen"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_frozen}
        annotations: *page

      - alert: GanetiDrbdNoGoodCopy
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_no_good_copy"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_no_good_copy}
        annotations: *page

  - name: ganeti-reported-2
    interval: 30s
    rules:
      - alert: GanetiDrbdOutOfSync
        expr: ganeti:problem:seconds{ganeti_kind="drbd_out_of_sync"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_out_of_sync}
        annotations: *ticket

      - alert: GanetiDrbdResyncSlow
        expr: ganeti:problem:seconds{ganeti_kind="drbd_resyncing"} > 0
        for: 6h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_resyncing}
        annotations: *ticket

      # The first 420 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiDrbdResyncStalled
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_resync_stalled"}[10m]) > 0
          and (ganeti:problem:seconds > 420 or ganeti:problem:seconds offset 420s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_resync_stalled}
        annotations: *page

      # The first 330 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiDrbdStandAlone
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind=~"drbd_closing|drbd_standalone"}[10m]) > 0
          and (ganeti:problem:seconds > 330 or ganeti:problem:seconds offset 330s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', nopage: 'true', ganeti_follows: 'true'}
        annotations: *page

      - alert: GanetiDrbdUnsupported
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="drbd_unsupported"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_unsupported}
        annotations: *page

      - alert: GanetiDrbdVerifyStalled
        expr: ganeti:problem:seconds{ganeti_kind="drbd_verify_stalled"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_verify_stalled}
        annotations: *ticket

      - alert: GanetiDrbdWaitingForPeer
        expr: ganeti:problem:seconds{ganeti_kind="drbd_waiting"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_waiting}
        annotations: *ticket

      # The first 300 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiHardwareCritical
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="hardware_critical"}[10m]) > 0
          and (ganeti:problem:seconds > 300 or ganeti:problem:seconds offset 300s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ $labels.ganeti_subject }}', ganeti_kind: hardware_critical}
        annotations: *page

      - alert: GanetiHardwareWarning
        expr: ganeti:problem:seconds{ganeti_kind="hardware_warning"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ $labels.ganeti_subject }}', ganeti_kind: hardware_warning}
        annotations: *ticket

      - alert: GanetiHistoryFailing
        expr: ganeti:problem:seconds{ganeti_kind="history_failing"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: history_failing}
        annotations: *ticket

      # One alert for several kinds.
      - alert: GanetiInstanceDiskFailed
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind=~"instance_disk_failed|instance_disk_missing"}[10m]) > 0
        for: 5m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *page

      - alert: GanetiInstanceDown
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="instance_paused"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: instance_paused}
        annotations: *page

      - alert: GanetiInstanceIoStuck
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind=~"instance_io_stuck|instance_storage_hung"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *page

      - alert: GanetiInstanceMisplaced
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="instance_misplaced"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: instance_misplaced}
        annotations: *page

      - alert: GanetiInstanceMisplaced
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="instance_orphan"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: instance_orphan}
        annotations: *page

      - alert: GanetiInstanceMisplaced
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="instance_untracked"}[10m]) > 0
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: instance_untracked}
        annotations: *page

      - alert: GanetiInstanceMisplaced
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="instance_unwanted"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: instance_unwanted}
        annotations: *page

      - alert: GanetiInstanceOnBadNode
        expr: ganeti:problem:seconds{ganeti_kind="instance_on_bad_node"} > 0
        for: 1h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: instance_on_bad_node}
        annotations: *ticket

      - alert: GanetiInstanceRestarted
        expr: ganeti:problem:seconds{ganeti_kind="instance_restarted"} > 0
        for: 2m
        keep_firing_for: 5m
        labels: {severity: info, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: instance_restarted}
        annotations: *ticket

      - alert: GanetiInstanceUnplugged
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="instance_unplugged"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: instance_unplugged}
        annotations: *page

  - name: ganeti-reported-3
    interval: 30s
    rules:
      - alert: GanetiInstanceUnsettled
        expr: ganeti:problem:seconds{ganeti_kind=~"instance_runtime_missing|instance_unsettled"} > 0
        for: 2h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *ticket

      - alert: GanetiJobsStuck
        expr: ganeti:problem:seconds{ganeti_kind="jobs_stuck"} > 0
        for: 7m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: jobs_stuck}
        annotations: *ticket

      - alert: GanetiMaintenanceOverdue
        expr: ganeti:problem:seconds{ganeti_kind="maintenance_overdue"} > 0
        for: 7m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: maintenance_overdue}
        annotations: *ticket

      # The first 240 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiMasterIpDead
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="master_ip_dead"}[10m]) > 0
          and (ganeti:problem:seconds > 240 or ganeti:problem:seconds offset 240s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: master_ip_dead}
        annotations: *page

      # The first 240 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiMasterSshDead
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="master_ssh_dead"}[10m]) > 0
          and (ganeti:problem:seconds > 240 or ganeti:problem:seconds offset 240s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: master_ssh_dead}
        annotations: *page

      - alert: GanetiNetworkDown
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind=~"bond_down|bridge_down"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *page

      - alert: GanetiNextDrbdUnsupported
        expr: ganeti:problem:seconds{ganeti_kind="next_drbd_unsupported"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: info, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: next_drbd_unsupported}
        annotations: *ticket

      - alert: GanetiNodeFileSystemFailed
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind=~"file_system_full|file_system_read_only"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *page

      - alert: GanetiNodeMemoryLow
        expr: ganeti:problem:seconds{ganeti_kind="memory_low"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: memory_low}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="config_partial"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: info, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: config_partial}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="bridge_missing"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: bridge_missing}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="certificate_locked_away"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: certificate_locked_away}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="client_certificate_wrong"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: client_certificate_wrong}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="config_behind"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: config_behind}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="drbd_helper_wrong"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_helper_wrong}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="drbd_orphan"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: drbd_orphan}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="file_missing"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: file_missing}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="file_unreadable"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: file_unreadable}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="hypervisor_file_missing"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: hypervisor_file_missing}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="kernel_files_missing"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: kernel_files_missing}
        annotations: *ticket

  - name: ganeti-reported-4
    interval: 30s
    rules:
      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="master_ip_misplaced"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: master_ip_misplaced}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="master_ip_script_unusable"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: master_ip_script_unusable}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="os_invalid"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: os_invalid}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="ssh_setup_wrong"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: ssh_setup_wrong}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="storage_path_refused"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: storage_path_refused}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="storage_path_unsafe"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: storage_path_unsafe}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="version_incompatible"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: version_incompatible}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="vg_unfit"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: vg_unfit}
        annotations: *ticket

      - alert: GanetiNodeMisconfigured
        expr: ganeti:problem:seconds{ganeti_kind="volume_too_small"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: volume_too_small}
        annotations: *ticket

      # The first 3420 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiNodeN1Broken
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="n1_broken"}[10m]) > 0
          and (ganeti:problem:seconds > 3420 or ganeti:problem:seconds offset 3420s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: n1_broken}
        annotations: *page

      - alert: GanetiOfflineNodeHardware
        expr: ganeti:problem:seconds{ganeti_kind="offline_node_hardware"} > 0
        for: 1h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ $labels.ganeti_subject }}', ganeti_kind: offline_node_hardware}
        annotations: *ticket

      - alert: GanetiOobHelperFailing
        expr: ganeti:problem:seconds{ganeti_kind="oob_helper_failing"} > 0
        for: 20m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ $labels.ganeti_subject }}', ganeti_kind: oob_helper_failing}
        annotations: *ticket

      - alert: GanetiOobHelperMissing
        expr: ganeti:problem:seconds{ganeti_kind="oob_program_unusable"} > 0
        for: 20m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: oob_program_unusable}
        annotations: *ticket

      - alert: GanetiPeerUnreachable
        expr: ganeti:problem:seconds{ganeti_kind="peer_unreachable"} > 0
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: peer_unreachable}
        annotations: *ticket

      - alert: GanetiPhysicalVolumeMissing
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind="pv_missing"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: pv_missing}
        annotations: *page

      # The first 300 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiPowerMismatch
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="power_mismatch"}[10m]) > 0
          and (ganeti:problem:seconds > 300 or ganeti:problem:seconds offset 300s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ $labels.ganeti_subject }}', ganeti_kind: power_mismatch}
        annotations: *page

      - alert: GanetiQueueDrained
        expr: ganeti:problem:seconds{ganeti_kind="queue_drained"} > 0
        for: 1h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: queue_drained}
        annotations: *ticket

      # The first 330 s of the wait are the problem's age, as for instance_down.
      - alert: GanetiRapiDead
        expr: |
          last_over_time(ganeti:problem:seconds{ganeti_kind="rapi_dead"}[10m]) > 0
          and (ganeti:problem:seconds > 330 or ganeti:problem:seconds offset 330s > 0)
        for: 3m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: rapi_dead}
        annotations: *page

      # One alert for several kinds.
      - alert: GanetiRestartPending
        expr: ganeti:problem:seconds{ganeti_kind=~"instance_hypervisor_outdated|instance_restart_pending|kernel_outdated"} > 0
        for: 24h
        keep_firing_for: 5m
        labels: {severity: info, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *ticket

      # One alert for several kinds.
      - alert: GanetiStorageFailed
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind=~"storage_full|storage_pool_missing|storage_read_only|storage_unavailable|storage_unmounted"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *page

  - name: ganeti-reported-5
    interval: 30s
    rules:
      - alert: GanetiStorageLow
        expr: ganeti:problem:seconds{ganeti_kind="storage_low"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: storage_low}
        annotations: *ticket

      - alert: GanetiThinPoolNearlyFull
        expr: ganeti:problem:seconds{ganeti_kind="thin_pool_nearly_full"} > 0
        for: 7m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: thin_pool_nearly_full}
        annotations: *ticket

      - alert: GanetiVerifyErrors
        expr: ganeti:problem:seconds{ganeti_kind="verify_errors"} > 0
        for: 7m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: verify_errors}
        annotations: *ticket

      - alert: GanetiVerifyOverdue
        expr: ganeti:problem:seconds{ganeti_kind=~"verify_missing|verify_overdue"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *ticket

      # One alert for several kinds.
      - alert: GanetiVerifyWarning
        expr: ganeti:problem:seconds{ganeti_kind=~"exclusion_tag_shared|instance_outside_policy|instance_split_between_groups|instance_with_two_secondaries|version_differs"} > 0
        for: 24h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *ticket

      # One alert for several kinds.
      - alert: GanetiVolumeGroupFailed
        expr: last_over_time(ganeti:problem:seconds{ganeti_kind=~"snapshot_invalid|thin_pool_blocked|vg_missing|vg_unusable|volume_degraded|volume_failed|volume_suspended"}[10m]) > 0
        for: 4m
        keep_firing_for: 5m
        labels: {severity: critical, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *page

      - alert: GanetiVolumeGroupLow
        expr: ganeti:problem:seconds{ganeti_kind="vg_low"} > 0
        for: 1h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: vg_low}
        annotations: *ticket

      - alert: GanetiVolumeNeedsRepair
        expr: ganeti:problem:seconds{ganeti_kind=~"pv_duplicate|volume_needs_repair"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}'}
        annotations: *ticket

      - alert: GanetiVolumeOrphan
        expr: ganeti:problem:seconds{ganeti_kind="volume_orphan"} > 0
        for: 12h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: volume_orphan}
        annotations: *ticket

      - alert: GanetiWatcherGaveUp
        expr: ganeti:problem:seconds{ganeti_kind="watcher_gave_up"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: watcher_gave_up}
        annotations: *ticket

      - alert: GanetiWatcherNotRunning
        expr: ganeti:problem:seconds{ganeti_kind="watcher_not_running"} > 0
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: watcher_not_running}
        annotations: *ticket

      - alert: GanetiWatcherPaused
        expr: ganeti:problem:seconds{ganeti_kind="watcher_paused"} > 0
        for: 4h
        keep_firing_for: 5m
        labels: {severity: warning, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_kind: watcher_paused}
        annotations: *ticket

  - name: ganeti-comparisons
    interval: 30s
    rules:
      # What takes several nodes, or a look back, and is no emergency.
      - alert: GanetiExporterReplaying
        expr: instance:ganeti_node:info and on (job, instance) ganeti_exporter_replaying == 1
        for: 1m
        keep_firing_for: 5m
        labels: {severity: info, ganeti_kind: exporter_replaying, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.ganeti_node }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the exporter serves a recording, and not the live node'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the exporter serves a recording, and not the live node. Its series and alerts are those of a recording. If it stands in for a real node, that node is not watched.'
          lasted: 'at least 1m'
          command: 'ps -o args -C ganeti-exporter,ganeti-mond # on {{ $labels.ganeti_node }}'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/exporter_replaying'

      # The boot id has changed.
      - alert: GanetiNodeRebooted
        expr: |
          instance:ganeti_node:info and on (job, instance) changes(ganeti_alert_boot_id[30m]) > 0
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="node_rebooted"}
        for: 1m
        keep_firing_for: 5m
        labels: {severity: info, ganeti_kind: node_rebooted, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.ganeti_node }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node has rebooted'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node has rebooted. Its instances were stopped. The watcher starts them and activates their disks.'
          lasted: 'at least 1m'
          command: 'journalctl -b -1 -e # on {{ $labels.ganeti_node }}'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/node_rebooted'

      # The cluster has other targets.
      - alert: GanetiNodeNotScraped
        expr: |
          max without (ganeti_mark, ganeti_role) (node:ganeti_mark:info{ganeti_mark=~"guests|empty", ganeti_role!="offline"})
          and on (ganeti_cluster_id) instance:ganeti_known:info
          unless on (ganeti_cluster_id, ganeti_node) instance:ganeti_known:info
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="node_not_scraped"}
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: node_not_scraped, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.ganeti_node }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node is online, and no target of Prometheus'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: the node is online, and no target of Prometheus. Nobody is paged if it dies.'
          lasted: 'at least 30m'
          command: 'gnt-node list -o name,offline # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/node_not_scraped'

      # Each change is one more start.
      - alert: GanetiInstanceRestarting
        expr: |
          changes(ganeti_alert_restart_uptime_seconds[1h]) + 1 >= 3
          and last_over_time(ganeti_alert_restart_uptime_seconds[5m]) and on (job, instance) instance:ganeti_node:info
        for: 1m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: instance_restarting, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.instance_name }}'}
        annotations:
          summary: '{{ $labels.instance_name }}: it keeps starting, and nobody has asked for it'
          description: '{{ $labels.instance_name }}: it keeps starting, and nobody has asked for it. Its service comes and goes. After five restarts in a row that do not last, the watcher gives up, and that pages.'
          lasted: 'at least 1m'
          guests: '{{ $labels.instance_name }}'
          command: 'gnt-instance console {{ $labels.instance_name }} # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/instance_restarting'

      # Some node has a greater value than the least.
      - alert: GanetiNodesDiffer
        expr: |
          group without (instance, node, ganeti_among, ganeti_part) (
            ganeti_alert_shared_value{ganeti_kind="file_differs"} > on (ganeti_among) group_left () min by (ganeti_among) (
              ganeti_alert_shared_value{ganeti_kind="file_differs"} and on (job, instance) instance:ganeti_node:info
            )
            and on (job, instance) instance:ganeti_node:info
          )
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: file_differs, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: nodes differ in {{ $labels.ganeti_subject }}'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: nodes differ in {{ $labels.ganeti_subject }}. A node with another certificate or key is cut off. After a failover, the master has the other file.'
          lasted: 'at least 30m'
          command: 'gnt-cluster verify --error-codes # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/file_differs'

      # Some node has a greater value than the least.
      - alert: GanetiNodesDiffer
        expr: |
          group without (instance, node, ganeti_among, ganeti_part) (
            ganeti_alert_shared_value{ganeti_kind="os_differs"} > on (ganeti_among) group_left () min by (ganeti_among) (
              ganeti_alert_shared_value{ganeti_kind="os_differs"} and on (job, instance) instance:ganeti_node:info
            )
            and on (job, instance) instance:ganeti_node:info
          )
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: os_differs, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: nodes differ in {{ $labels.ganeti_subject }}'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: nodes differ in {{ $labels.ganeti_subject }}. Ganeti offers only what every node has, for creating, reinstalling and renaming instances.'
          lasted: 'at least 30m'
          command: 'gnt-os diagnose # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/os_differs'

      # Some node has a greater value than the least.
      - alert: GanetiNodesDiffer
        expr: |
          group without (instance, node, ganeti_among, ganeti_part) (
            ganeti_alert_shared_value{ganeti_kind="drbd_version_differs"} > on (ganeti_among) group_left () min by (ganeti_among) (
              ganeti_alert_shared_value{ganeti_kind="drbd_version_differs"} and on (job, instance) instance:ganeti_node:info
            )
            and on (job, instance) instance:ganeti_node:info
          )
        for: 24h
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: drbd_version_differs, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: nodes differ in {{ $labels.ganeti_subject }}'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: nodes differ in {{ $labels.ganeti_subject }}. Usually none. They speak the older protocol.'
          lasted: 'at least 24h'
          command: 'head -n 1 /proc/drbd # on {{ $labels.ganeti_node }}'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/drbd_version_differs'

      # Some node has a greater value than the least. Ganeti allows 1 % either way.
      - alert: GanetiNodesDiffer
        expr: |
          group without (instance, node, ganeti_among, ganeti_part) (
            ganeti_alert_shared_value{ganeti_kind="pv_sizes_differ"} * 99 / 101 > on (ganeti_among) group_left () min by (ganeti_among) (
              ganeti_alert_shared_value{ganeti_kind="pv_sizes_differ"} and on (job, instance) instance:ganeti_node:info
            )
            and on (job, instance) instance:ganeti_node:info
          )
        for: 30m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: pv_sizes_differ, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: nodes differ in {{ $labels.ganeti_subject }}'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: nodes differ in {{ $labels.ganeti_subject }}. Ganeti counts spindles as if they were all alike, and a disk may not fit where it is moved.'
          lasted: 'at least 30m'
          command: 'gnt-node list-storage -t lvm-pv # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/pv_sizes_differ'

      # The nodes are not scraped at the same moment, so this is off by up to one scrape interval.
      - alert: GanetiNodesDiffer
        expr: |
          instance:ganeti_node:info and on (job, instance) abs(
            ganeti_alert_last_success_timestamp_seconds - on (ganeti_cluster_id) group_left ()
            max by (ganeti_cluster_id) (ganeti_alert_last_success_timestamp_seconds{ganeti_role="master"})
          ) > 150
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="clock_differs"}
        for: 15m
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: clock_differs, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.ganeti_node }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: its clock is far from the master''s'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: its clock is far from the master''s. Past 300 s confd ignores that node. Certificates may seem invalid, and jobs excuse nothing.'
          lasted: 'at least 15m'
          command: 'timedatectl # on {{ $labels.ganeti_node }}'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/clock_differs'

      # Less is free than 4 times what the last day took.
      - alert: GanetiVolumeGroupFillingUp
        expr: |
          (last_over_time(ganeti_vg_free_bytes[5m]) * 5 < last_over_time(ganeti_vg_free_bytes[5m] offset 1d) * 4
            and on (job, instance, vg) last_over_time(ganeti_vg_info{use="ganeti"}[5m]))
          * on (job, instance) group_left (ganeti_cluster_id, ganeti_cluster, ganeti_node) instance:ganeti_node:info
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="vg_filling_up"}
        for: 2h
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: vg_filling_up, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ $labels.vg }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: volume group {{ $labels.vg }} is full within days, at the last day''s rate'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: volume group {{ $labels.vg }} is full within days, at the last day''s rate. None yet. After one large new disk the alert ends by itself in a day.'
          lasted: 'at least 2h'
          command: 'gnt-node volumes {{ $labels.ganeti_node }} # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/vg_filling_up'

      # Less is free than 4 times what the last day took.
      - alert: GanetiStorageFillingUp
        expr: |
          (last_over_time(ganeti_storage_free_bytes[5m]) * 5 < last_over_time(ganeti_storage_free_bytes[5m] offset 1d) * 4)
          * on (job, instance) group_left (ganeti_cluster_id, ganeti_cluster, ganeti_node) instance:ganeti_node:info
          unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{ganeti_kind="storage_filling_up"}
        for: 2h
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: storage_filling_up, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', node: '{{ or $labels.node $labels.ganeti_node }}', ganeti_subject: '{{ or $labels.exported_location $labels.location }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: {{ or $labels.exported_location $labels.location }} is full within days, at the last day''s rate'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: {{ or $labels.exported_location $labels.location }} is full within days, at the last day''s rate. None yet.'
          lasted: 'at least 2h'
          command: 'ganeti-exporter collect {{ $labels.template }} --verbose # on {{ $labels.ganeti_node }}'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/storage_filling_up'

  # No page reads the rest.
  - name: ganeti-dashboards
    interval: 30s
    rules:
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
          max by (cluster, ganeti_cluster, ganeti_cluster_id, ganeti_node) (
            ganeti_node_status_code * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) instance:ganeti_labelled:info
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

  - name: ganeti-trends
    interval: 30s
    rules:
      # Each `max by` counts a node once, however many jobs scrape it.
      - record: vg:ganeti_vg_free:bytes
        expr: |
          max by (cluster, ganeti_cluster, ganeti_cluster_id, ganeti_node, node, vg) (
            (ganeti_vg_free_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"})
            * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) instance:ganeti_labelled:info
          )

      - record: vg:ganeti_vg_full:seconds
        expr: vg:ganeti_vg_free:bytes / (vg:ganeti_vg_free:bytes offset 1d - vg:ganeti_vg_free:bytes > 0) * 86400

      # Prometheus has renamed our `location` if the target has one too.
      - record: node:ganeti_storage_free:bytes
        expr: |
          min by (cluster, ganeti_cluster, ganeti_cluster_id, ganeti_node, node, template, location) (
            label_replace(ganeti_storage_free_bytes, "location", "$1", "exported_location", "(.+)")
            * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) instance:ganeti_labelled:info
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
          sum by (cluster, ganeti_cluster, ganeti_cluster_id) (
            ganeti_cluster_node_allocated_memory_bytes{placement="primary"}
            * on (job, instance) group_left (cluster, ganeti_cluster, ganeti_cluster_id) cluster:ganeti_master:info
          )
        labels: {resource: memory}

      # A node with two hypervisors has its memory once.
      - record: cluster:ganeti_size:bytes
        expr: |
          sum without (ganeti_node) (max by (cluster, ganeti_cluster, ganeti_cluster_id, ganeti_node) (
            ganeti_hypervisor_memory_total_bytes
            * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) instance:ganeti_labelled:info
          ))
        labels: {resource: memory}

      # Of Ganeti's volume groups.
      - record: cluster:ganeti_size:bytes
        expr: |
          sum without (ganeti_node, vg) (max by (cluster, ganeti_cluster, ganeti_cluster_id, ganeti_node, vg) (
            (ganeti_vg_size_bytes and on (job, instance, vg) ganeti_vg_info{use="ganeti"})
            * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) instance:ganeti_labelled:info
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

  - name: ganeti-planning
    interval: 30s
    rules:
      # From the master.
      - record: node:ganeti_claimed:bytes
        expr: |
          max by (cluster, ganeti_cluster, ganeti_cluster_id, ganeti_group, ganeti_node, ganeti_claim) (
            ganeti_cluster_node_claimed_bytes * on (job, instance) group_left (cluster, ganeti_cluster, ganeti_cluster_id) cluster:ganeti_master:info
          )

      # What a node has for instances.
      - record: node:ganeti_size:bytes
        expr: |
          clamp_min(sum without (ganeti_claim) (-node:ganeti_claimed:bytes{ganeti_claim="node"}) + on (ganeti_cluster_id, ganeti_node) group_left ()
          max by (ganeti_cluster_id, ganeti_node) (ganeti_hypervisor_memory_total_bytes * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) instance:ganeti_labelled:info), 0)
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

      # The trend of less than a week is no reason to buy.
      - alert: GanetiGroupFillingUp
        expr: group:ganeti_full:seconds < 60 * 86400 and last_over_time(group:ganeti_used:bytes[23d] offset 7d)
        for: 6h
        keep_firing_for: 5m
        labels: {severity: warning, ganeti_kind: group_filling_up, cluster: '{{ or $labels.cluster $labels.ganeti_cluster }}', ganeti_subject: '{{ $labels.ganeti_group }}'}
        annotations:
          summary: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: group {{ $labels.ganeti_group }} runs out of {{ $labels.resource }} in {{ $value | humanizeDuration }}, with the reserve for N+1'
          description: '{{ or $labels.ganeti_node $labels.ganeti_cluster }}: group {{ $labels.ganeti_group }} runs out of {{ $labels.resource }} in {{ $value | humanizeDuration }}, with the reserve for N+1. None yet. From then on, the other nodes cannot take over from one that fails.'
          lasted: 'at least 6h'
          command: 'ganeti-exporter capacity # on the master'
          runbook_url: 'http://{{ with or (printf `ganeti_alert_boot_id{ganeti_cluster_id=%q}` $labels.ganeti_cluster_id | query) (query `ganeti_alert_boot_id`) }}{{ first . | label `instance` | reReplaceAll `^([^:]*)$` `$1:1815` }}{{ else }}{{ or $labels.instance `localhost:1815` }}{{ end }}/problems/group_filling_up'

  - name: ganeti-uptime
    interval: 30s
    rules:
      # 1 where a guest runs, and 0 where it should and does not, and no job excuses that.
      - record: instance_name:ganeti_seen:max
        expr: |
          max by (ganeti_cluster_id, ganeti_cluster, instance_name) (
            (ganeti_instance_up == 1 or ganeti_instance_up and ganeti_instance_wanted == 1 and ganeti_instance_status_code >= 4)
            * on (job, instance) group_left (ganeti_cluster_id, ganeti_cluster) topk by (job, instance) (1, instance:ganeti_known:info)
          )

      # 1 while a guest runs on any node, and 0 while it should and does not. Planned stops and unknown time have no value.
      - record: instance_name:ganeti_available:max
        expr: |
          max by (ganeti_cluster_id, ganeti_cluster, instance_name) (
            instance_name:ganeti_seen:max or 0 * instance_name:ganeti_stranded:seconds
              and on (ganeti_cluster_id, ganeti_node) (node:ganeti_dead:info or node:ganeti_mark:info{ganeti_role="offline"})
          )

      # It is meant not to run, or a job has stopped it.
      - record: instance_name:ganeti_planned_stop:info
        expr: |
          group by (ganeti_cluster_id, ganeti_cluster, instance_name) (
            (ganeti_instance_up == 0 and ganeti_instance_status_code < 2) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) instance:ganeti_labelled:info
          )
          unless instance_name:ganeti_available:max

      # It runs, and a DRBD disk of it has failed or resyncs.
      - record: instance_name:ganeti_one_copy:info
        expr: |
          instance_name:ganeti_available:max == 1
          and on (ganeti_cluster_id, instance_name) (ganeti_drbd_status_code > 0 != 2) * on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) instance:ganeti_labelled:info

      # It has a value only at the start of an outage, which keeps the next rule cheap.
      - record: instance_name:ganeti_outage_start:timestamp_seconds
        expr: time() + (instance_name:ganeti_available:max == 0 unless instance_name:ganeti_available:max offset 30s == 0)

      # How long the outage has lasted.
      - record: instance_name:ganeti_outage:seconds
        expr: |
          time() + 30 - last_over_time(instance_name:ganeti_outage_start:timestamp_seconds[31d])
          and instance_name:ganeti_available:max == 0

      # The same for a node. It has no value while it is drained and away, or offline, or only its exporter is silent.
      - record: node:ganeti_available:max
        expr: |
          max by (ganeti_cluster_id, ganeti_cluster, ganeti_node) (
            instance:ganeti_online:info and on (ganeti_cluster_id, ganeti_node) node:ganeti_up:max == 1
            or 0 * instance:ganeti_online:info{ganeti_role!="drained"} and on (ganeti_cluster_id, ganeti_node) node:ganeti_dead:info
          )

      # Its steps are the time that each of these values stands for.
      - record: ganeti:now:seconds
        expr: group(instance:ganeti_known:info) * time()
