# An Alertmanager configuration for the rules in rules/. Put your pager, tickets and chat in place of the webhooks at the
# end, or copy the routes and inhibit_rules into the configuration that you have. docs/alerts.md explains both.
route:
  receiver: operators-ticket
  # Both sides of a DRBD disk, or all that one cause has struck, come in one message.
  group_by: [cluster, alertname, owner]
  # Long enough for a cause to arrive and inhibit a consequence that was a rule evaluation ahead of it.
  group_wait: 1m
  group_interval: 5m
  repeat_interval: 1d
  routes:
    - matchers: [severity="info"]
      receiver: notices

    # From the instance's tag monitoring:owner:NAME. Routes for single owners go above this one.
    - matchers: [owner=~".+"]
      receiver: owner-ticket
      routes:
        # With the tag monitoring:nopage, what would page is a ticket.
        - matchers: [severity="critical", nopage!="true"]
          receiver: owner-page
          repeat_interval: 4h

    - matchers: [severity="critical", nopage!="true"]
      receiver: operators-page
      repeat_interval: 4h

# One cause gives one page. What else a dead node would page for, the rules themselves keep quiet: an inhibition
# ends when the node is back, a moment before its consequences do.
inhibit_rules:
  - source_matchers: [alertname="GanetiNodeDown"]
    target_matchers: [alertname=~"Ganeti(HardwareWarning|OobHelperFailing)"]
    equal: [cluster, node]

  # Taking over a dead node's instances is what the reserve was for.
  - source_matchers: [alertname="GanetiNodeDown"]
    target_matchers: [alertname=~"Ganeti(NodeN1Broken|ClusterFull|VerifyErrors)"]
    equal: [cluster]

  - source_matchers: [alertname="GanetiTwoMasters"]
    target_matchers: [alertname="GanetiDaemonDown", daemon=~"wconfd|luxid|rapi"]
    equal: [cluster]

  - source_matchers: [alertname="GanetiTwoMasters"]
    target_matchers: [alertname=~"Ganeti(MasterIpDead|MasterSshDead|RapiDead)"]
    equal: [cluster]

  # The remote API, the watcher and jobs all need these two.
  - source_matchers: [alertname="GanetiDaemonDown", daemon=~"wconfd|luxid"]
    target_matchers: [alertname=~"Ganeti(RapiDead|WatcherNotRunning|JobsStuck)"]
    equal: [cluster]

  - source_matchers: [alertname=~"Ganeti(PhysicalVolumeMissing|VolumeGroupFailed|StorageFailed)"]
    target_matchers: [alertname=~"Ganeti(InstanceDiskFailed|DrbdDiskless|DrbdFailed)"]
    equal: [cluster, node]

  # Of the faults of one DRBD disk, on either side, the gravest speaks.
  - source_matchers: [alertname="GanetiDrbdNoGoodCopy", instance_name=~".+"]
    target_matchers: [alertname=~"GanetiDrbd(IoFrozen|Diskless|StandAlone|ResyncStalled)"]
    equal: [cluster, instance_name, disk]

  - source_matchers: [alertname="GanetiDrbdIoFrozen", instance_name=~".+"]
    target_matchers: [alertname=~"GanetiDrbd(Diskless|StandAlone|ResyncStalled)"]
    equal: [cluster, instance_name, disk]

  - source_matchers: [alertname="GanetiDrbdDiskless", instance_name=~".+"]
    target_matchers: [alertname="GanetiDrbdStandAlone"]
    equal: [cluster, instance_name, disk]

  # Somebody has been paged for why it is down.
  - source_matchers: [alertname=~"Ganeti(InstanceMisplaced|InstanceDiskFailed|DrbdNoGoodCopy|DrbdIoFrozen)"]
    target_matchers: [alertname="GanetiInstanceDown"]
    equal: [cluster, instance_name]

  # Starting the instance also brings up its disks.
  - source_matchers: [alertname="GanetiInstanceDown"]
    target_matchers: [alertname=~"Ganeti(DrbdFailed|InstanceRestarting|InstanceUnsettled)"]
    equal: [cluster, instance_name]

  - source_matchers: [alertname="GanetiCertificateInvalid"]
    target_matchers: [alertname="GanetiCertificateExpiring"]
    equal: [cluster, certificate]

  # These name the cause of their collector's status 2.
  - source_matchers: [alertname=~"Ganeti(VerifyOverdue|WatcherNotRunning|OobHelperFailing)"]
    target_matchers: [alertname="GanetiCollectorUnknown"]
    equal: [cluster, collector]

receivers:
  - name: operators-page
    webhook_configs: [{url: "http://127.0.0.1:5001/operators-page"}]
  - name: operators-ticket
    webhook_configs: [{url: "http://127.0.0.1:5001/operators-ticket"}]
  - name: owner-page
    webhook_configs: [{url: "http://127.0.0.1:5001/owner-page"}]
  - name: owner-ticket
    webhook_configs: [{url: "http://127.0.0.1:5001/owner-ticket"}]
  - name: notices
    webhook_configs: [{url: "http://127.0.0.1:5001/notices", send_resolved: false}]
