  routes:
    # Put this first among your routes. It takes only the alerts of ganeti-exporter.
    - matchers: [ganeti_kind=~".+"]
      receiver: operators-ticket
      # Alerts of one name, cluster and owner come in one notification.
      group_by: [ganeti_cluster, cluster, alertname, ganeti_owner, owner]
      group_wait: 30s
      group_interval: 5m
      repeat_interval: 1d
      routes:
        - matchers: [severity="info"]
          receiver: notices

        # A later symptom on an instance that has already paged.
        - matchers: [ganeti_follows="true", instance_name=~".+"]
          receiver: notices

        # From the instance's tag monitoring:owner:NAME. Routes for single owners go above this one.
        - matchers: [ganeti_owner=~".+"]
          receiver: owner-ticket
          routes:
            - matchers: [severity="critical", nopage!="true"]
              receiver: owner-page
              repeat_interval: 4h

        - matchers: [severity="critical", nopage!="true"]
          receiver: operators-page
          repeat_interval: 4h

# The rules themselves give one page for one fault. These are for faults whose effects look unrelated.
inhibit_rules:
  - source_matchers: [alertname="GanetiTwoMasters"]
    target_matchers: [alertname=~"Ganeti(MasterIpDead|MasterSshDead|RapiDead|DaemonDown)", ganeti_subject=~"ping|ssh|rapi|wconfd|luxid"]
    equal: [ganeti_cluster]

  - source_matchers: [ganeti_kind=~".+", severity="critical", instance_name=~".+"]
    target_matchers: [alertname=~"Ganeti(DrbdWaitingForPeer|InstanceRestarting|WatcherGaveUp)"]
    equal: [ganeti_cluster, instance_name]

  # The last cluster has vanished, and has paged for that.
  - source_matchers: [alertname="GanetiClusterVanished", severity="critical", nopage!="true"]
    target_matchers: [alertname="GanetiNoTargets"]
