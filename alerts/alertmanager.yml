# Add your pager, tickets and chat as the receivers that are listed at the end. If you have a configuration already,
# `ganeti-exporter-rules routes` prints what to paste into it. See docs/alerts.md.
templates: [ganeti.tmpl]

route:
  # For alerts that are not ganeti-exporter's.
  receiver: others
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

# Alertmanager refuses these routes until you define each of their receivers under `receivers:`.
#   operators-page     Wakes whoever is on call.
#   operators-ticket   Can wait for the morning.
#   owner-page         As the two above, for guests with the tag monitoring:owner:NAME. If their owners
#   owner-ticket       have no pagers of their own, give these the same settings as the operators'.
#   notices            What is over already, such as a reboot. Only this one may be a bare name, which discards alerts.
#   others             Alerts that are not ganeti-exporter's.
