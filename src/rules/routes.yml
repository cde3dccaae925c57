  routes:
    # Put this first among your routes. It takes only the alerts of ganeti-exporter.
    - matchers: [ganeti_kind=~".+"]
      receiver: operators-ticket
      # Alerts of one name and cluster come in one notification.
      group_by: [ganeti_cluster_id, ganeti_cluster, cluster, alertname]
      group_wait: 30s
      group_interval: 5m
      repeat_interval: 1d
      routes:
{%- if let Some(receiver) = heartbeat_receiver %}
        - matchers: [ganeti_kind="heartbeat"]
          receiver: {{ receiver }}
          group_interval: 1m
          repeat_interval: 50s
{% endif %}
        - matchers: [severity="info"]
          receiver: notices

        # A symptom of a fault that pages by another alert.
        - matchers: [ganeti_follows="true"]
          receiver: notices
{%- if owners != Owners::Never %}

        # From the instance's tag monitoring:owner:NAME. Routes for single owners go above this one.
        - matchers: [ganeti_owner=~".+"]
          receiver: owner-ticket
          group_by: [ganeti_cluster_id, ganeti_cluster, cluster, alertname, ganeti_owner, owner]
          {%- if owners == Owners::Also %}
          continue: true
          {%- endif %}
          routes:
            - matchers: [severity="critical", nopage!="true"]
              receiver: owner-page
              group_interval: 1m
              repeat_interval: 4h
{%- endif %}

        - matchers: [severity="critical", nopage!="true", ganeti_pages!="owner"]
          receiver: operators-page
          group_interval: 1m
          repeat_interval: 4h

        - receiver: operators-ticket

# A node quiets the effects of a cause that it knows. These are for causes that take more than one node to see.
inhibit_rules:
  - source_matchers: [ganeti_kind="node_silent", {{ pages }}]
    target_matchers: [ganeti_kind=~".+", ganeti_kind!~"node_silent|instance_lost|node_rebooted"]
    equal: [ganeti_cluster_id, ganeti_node]

  - source_matchers: [ganeti_kind="node_silent", {{ pages }}]
    target_matchers: [ganeti_kind="n1_broken"]
    equal: [ganeti_cluster_id]

  - source_matchers: [ganeti_kind="two_masters", {{ pages }}]
    target_matchers: [alertname=~"Ganeti(MasterIpDead|MasterSshDead|RapiDead|DaemonDown)", ganeti_subject=~"ping|ssh|rapi|wconfd|luxid"]
    equal: [ganeti_cluster_id]

  - source_matchers: [ganeti_kind="instance_runs_twice", {{ pages }}]
    target_matchers: [ganeti_kind=~"instance_misplaced|instance_orphan|instance_paused"]
    equal: [ganeti_cluster_id, instance_name, exported_instance_name]

  - source_matchers: [ganeti_kind=~"instance_runs_twice|instance_misplaced", {{ pages }}]
    target_matchers: [ganeti_kind=~"instance_down|drbd_two_primaries"]
    equal: [ganeti_cluster_id, instance_name, exported_instance_name]

  - source_matchers: [ganeti_kind="instance_down", {{ pages }}]
    target_matchers: [ganeti_kind="drbd_missing"]
    equal: [ganeti_cluster_id, instance_name, exported_instance_name]

  - source_matchers: [ganeti_kind="drbd_no_good_copy", {{ pages }}]
    target_matchers: [ganeti_kind="copy_lost"]
    equal: [ganeti_cluster_id, instance_name, exported_instance_name]

  - source_matchers: [ganeti_kind=~".+", severity="critical", instance_name=~".+"]
    target_matchers: [ganeti_kind=~"drbd_waiting|instance_restarting|watcher_gave_up"]
    equal: [ganeti_cluster_id, instance_name, exported_instance_name]

  - source_matchers: [ganeti_kind="cluster_vanished", {{ pages }}]
    target_matchers: [ganeti_kind="no_targets"]

