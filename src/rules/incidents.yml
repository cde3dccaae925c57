      # Incidents. An open incident is a series whose value is the number of rule evaluations (rounds) for which it
      # stays open once its problem is gone.
      - record: ganeti:incident:open
        expr: last_over_time(ganeti:incident:rounds_left[1h]) > 0

      # A node that is dead, or has only just come back. Its own problems, and those that its absence causes on its
      # peers, belong to its incident and raise no alerts.
      - record: node:ganeti_away:info
        expr: |
          group by (ganeti_cluster, ganeti_node, ganeti_peer) (label_replace(
            node:ganeti_dead:info or ganeti:incident:open{ganeti_kind=~"{{ kinds("node_silent empty_node_away") }}"},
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
              "ganeti_subject", "cluster", "ganeti_kind", "{{ cluster_wide() }}"),
            "ganeti_matter", " ", "ganeti_collector", "ganeti_node", "ganeti_subject"),
            "ganeti_matter", "$1", "ganeti_matter", "(sharedfile|gluster|rbd) .*"),
            "ganeti_matter", "hardware of $1", "ganeti_matter", "oob \\S* (.*)"),
            "ganeti_matter", "$1", "instance_name", "(.+)"),
            "ganeti_matter", "$1", "ganeti_kind", "({{ cluster_wide() }})"),
            "ganeti_aspect", "copies", "ganeti_kind", "{{ lost_copies() }}")

      # A node applies maintenance tags to its own problems. For problems that the rules find, use the tags that the
      # master reports. A broken N+1 reserve does not page while a node is away, offline or drained, or another incident
      # pages.
      - record: ganeti:problem:info
        expr: |
          (
            label_replace(
              ganeti:problem:placed{ganeti_severity=""} and {{ NODE }} {{ mark("nopage") }}
              or ganeti:problem:placed{ganeti_kind="{{ kinds("n1_broken") }}", ganeti_quiet=""} and on (ganeti_cluster) (
                node:ganeti_away:info or {{ mark("offline") }} or {{ mark("drained") }}
                or ganeti:incident:open{ganeti_pages="true", ganeti_kind!="n1_broken"}
              ),
              "ganeti_quiet", "nopage", "", ""
            )
            or ignoring (ganeti_quiet) ganeti:problem:placed{ganeti_quiet!="muted"}
          )
          unless on (ganeti_cluster, ganeti_node, ganeti_kind) {{ mark("mute") }}

      - record: instance_name:ganeti_job:info
        expr: ganeti_instance_job_info {{ MASTER }}

      # The problems that count towards an alert. If both nodes of a disk report one fault, keep the cause. A node that
      # is not a master candidate cannot read the job queue, so the jobs that the master reports excuse its problems.
      - record: ganeti:problem:loud
        expr: |
          group by ({{ ID }}) (
            (ganeti:problem:info{ganeti_severity!="info"} or ganeti:problem:info{ganeti_kind=~"{{ notices() }}"})
            unless (ganeti:problem:info{ganeti_severity!=""} and {{ NODE }} node:ganeti_away:info)
            unless (ganeti:problem:info{ganeti_kind=~"{{ of_a_dead_peer() }}"} and on (ganeti_cluster, ganeti_peer) node:ganeti_away:info)
            unless (ganeti:problem:info{ganeti_kind=~"{{ kinds("drbd_standalone drbd_closing") }}"} and on (ganeti_cluster, ganeti_peer)
              label_replace({{ mark("offline") }}, "ganeti_peer", "$1", "ganeti_node", "(.+)"))
            unless (ganeti:problem:info{ganeti_kind=~"{{ peer_symptoms() }}"} and on (ganeti_cluster, instance_name, disk)
              ganeti:problem:info{ganeti_kind=~"{{ peer_causes() }}"})
            {%- for (operations, names) in excuses() %}
            unless (ganeti:problem:info{ganeti_role!~"master|candidate", ganeti_kind=~"{{ names }}"} and on (ganeti_cluster, instance_name)
              instance_name:ganeti_job:info{operation=~"{{ operations }}"})
            {%- endfor %}
          )

      # The problems that have lasted for their wait. Evaluations are counted within a somewhat longer window, so that
      # neither a missed scrape nor a short-lived repair restarts the wait. The wait for the watcher is shortened while
      # it is paused, or once it has given up.
      - record: ganeti:problem:due
        expr: |
          topk by ({{ ID }}) (1, ganeti:problem:info * 0 + on ({{ ID }}) group_left () (
            (
              {{ lasts(watchers().as_str(), paused_turn) }} and on (ganeti_cluster) ganeti:problem:found{ganeti_kind="{{ kinds("watcher_paused") }}"}
              {%- for (wait, names) in waits() %}
              or {{ lasts(names, wait) }}
              {%- endfor %}
              or {{ lasts(kinds("instance_down").as_str(), minute) }}
                and on (ganeti_cluster, ganeti_matter) ganeti:problem:placed{ganeti_kind="{{ kinds("watcher_gave_up") }}"}
            )
            and ganeti:problem:loud unless on ({{ ID }}) ganeti:incident:open
          ))

      # An incident keeps the message and the owner that it began with. `ganeti_pages` marks a critical incident that no
      # tag has downgraded.
      - record: ganeti:problem:worded
        expr: |
          ganeti:problem:due * {{ PROBLEM }} group_left (ganeti_message, ganeti_remedy, ganeti_guests, ganeti_part)
            {{ DETAIL }}
          or on ({{ ID }}) ganeti:problem:due

      - record: ganeti:problem:owned
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            ganeti:problem:worded{ganeti_kind=~"{{ owners() }}"} * on (ganeti_cluster, instance_name) group_left (ganeti_owner)
              label_replace(instance_name:ganeti_owner:info, "ganeti_owner", "$1", "owner", "(.+)")
            or on ({{ ID }}) ganeti:problem:worded,
            "owner", "$1", "ganeti_owner", "(.+)"), "nopage", "true", "ganeti_quiet", "nopage"),
            "ganeti_pages", "true", "ganeti_kind", "{{ critical() }}"), "ganeti_pages", "", "ganeti_quiet", "nopage")

      # The faults that have already paged: that of each paging incident, the disk copies that it has cost its guest,
      # and the faults that it explains.
      - record: ganeti:matter:held
        expr: |
          group by (ganeti_cluster, ganeti_matter, ganeti_aspect) (
            ganeti:incident:open{ganeti_pages="true"}
            or label_replace(ganeti:incident:open{ganeti_pages="true", ganeti_kind=~"{{ of_disks() }}"}, "ganeti_aspect", "copies", "", "")
            or ganeti:problem:info{ganeti_cause!=""} and on (job, instance, ganeti_cause)
              label_replace(ganeti:incident:open{ganeti_pages="true"}, "ganeti_cause", "$1", "ganeti_subject", "(.+)")
          )

      # A later symptom of such a fault gets `ganeti_follows` and does not page. So does a cause that is found after all
      # its effects have paged. No rule subtracts one recorded stage from the next, since under vmalert each lags behind
      # the one before.
      - record: ganeti:problem:sorted
        expr: |
          label_replace(label_replace(
            ganeti:problem:owned{ganeti_pages="true"} and {{ MATTER }} ganeti:matter:held
            or ganeti:problem:owned{ganeti_pages="true", instance_name=""}
            and on (job, instance, ganeti_subject) label_replace(
              group by (job, instance, ganeti_cause) (ganeti:problem:info{ganeti_cause!=""} and {{ MATTER }} ganeti:matter:held)
              unless on (job, instance, ganeti_cause) (ganeti:problem:info{ganeti_cause!=""} unless {{ MATTER }} ganeti:matter:held),
              "ganeti_subject", "$1", "ganeti_cause", "(.+)"
            ),
            "ganeti_follows", "true", "", ""), "nopage", "true", "", "")
          or on ({{ ID }}) ganeti:problem:owned

      # An incident stays open while its problem exists, excused or not, and while its node is down or cannot read the
      # source. A paging incident also stays open while any node has a critical problem with the same `ganeti_matter`.
      # Only one kind per cluster starts paging in each evaluation, so that two symptoms of one fault that are due
      # together page once.
      - record: ganeti:incident:rounds_left
        expr: |
          (
            ganeti:incident:open and on ({{ ID }}) ganeti:problem:info
            or ganeti:incident:open{ganeti_pages="true", ganeti_follows=""} and {{ MATTER }}
              ganeti:problem:info{ganeti_kind=~"{{ critical() }}", ganeti_quiet=""}
            or ganeti:incident:open{ganeti_pages="true"} and on (job, instance, ganeti_collector)
              ganeti:problem:found{ganeti_kind="{{ kinds("unreadable") }}"}
            or ganeti:incident:open{ganeti_severity!=""} and on (job, instance) last_over_time(instance:ganeti_online:info[1h])
              unless on (job, instance) up == 1 unless {{ NODE }} {{ mark("offline") }}
            or (
              ganeti:problem:sorted{ganeti_pages=""} or ganeti:problem:sorted{ganeti_follows="true"}
              or ganeti:problem:sorted and on (ganeti_cluster, ganeti_kind)
                topk by (ganeti_cluster) (1, ganeti:problem:sorted{ganeti_pages="true", ganeti_follows=""})
            ) unless on ({{ ID }}) ganeti:incident:open
          ) * 0 + {{ rounds(settings.hold) }}
          or ganeti:incident:open - 1
