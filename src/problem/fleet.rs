//! The kinds that take two nodes or a history to find, and so are found by the rules.

super::kind::kinds! {
    EMPTY_NODE_AWAY = "empty_node_away" {
        about: Node, code: Unknown, severity: Critical, wait: Minutes(15),
        alert: "GanetiNodeDown",
        meaning: "A node that runs no instance has been away for longer than a reboot takes.",
        impact: "The disks that it is the secondary of have one copy, and the cluster has less in reserve.",
        diagnosis: "As for `node_silent`.",
        mending: "If the work on it takes longer, `gnt-node modify --drained=yes NODE` or `--offline=yes` says so. \
            Otherwise as for `node_silent`.",
        remedy: "gnt-node list {node}",
    }
    DRAINED_NODE_AWAY = "drained_node_away" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiMaintenanceOverdue",
        meaning: "A node that is drained and runs no instance has not come back.",
        impact: "The disks that it is the secondary of have one copy, and Ganeti's commands wait for it.",
        diagnosis: "Ask whoever drained it. `ganeti-exporter oob status NODE` asks its BMC.",
        mending: "For longer work, `gnt-node modify --offline=yes NODE`, and `gnt-node add --readd NODE` \
            afterwards.",
        remedy: "gnt-node list {node}",
    }
    EXPORTER_SILENT = "exporter_silent" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(10),
        alert: "GanetiExporterDown",
        meaning: "A node's exporter does not answer, although its peers' DRBD still talks to the node.",
        impact: "Nothing on the node is watched, but for its death.",
        diagnosis: "Prometheus's page of targets has the scrape's error, and `/var/log/ganeti/monitoring-daemon.log` \
            why it ended.",
        mending: "Start it. If it runs, look at the firewall and at the scrape's TLS and password.",
        remedy: "/usr/lib*/ganeti/daemon-util check-and-start ganeti-mond",
    }
    EXPORTER_OUTDATED = "exporter_outdated" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(15),
        alert: "GanetiExporterOutdated",
        meaning: "A node's exporter is older than these rules, and lists no problems.",
        impact: "Its status 4 pages without a cause, as `outdated_exporter_failed`, and it raises no other \
            warning.",
        diagnosis: "`ganeti_exporter_build_info` has each node's version. A scrape that drops `ganeti_problems` \
            looks the same.",
        mending: "Upgrade the package on that node.",
        remedy: "ganeti-exporter --version",
    }
    OUTDATED_EXPORTER_FAILED = "outdated_exporter_failed" {
        about: Anything, code: Failed, severity: Critical, wait: WatchersTurn,
        alert: "GanetiCollectorFailed",
        meaning: "A collector has status 4, on a node whose exporter is too old to list its problems.",
        impact: "It depends on the cause.",
        diagnosis: "`ganeti-exporter status` on the node has the cause.",
        mending: "Mend what it names, and upgrade the package on that node.",
        remedy: "ganeti-exporter status",
    }
    EXPORTER_REPLAYING = "exporter_replaying" {
        about: Node, code: Ok, severity: Info, wait: Minutes(0),
        alert: "GanetiExporterReplaying",
        meaning: "The exporter was started with `--replay` or `--demo`.",
        impact: "Its series and alerts are those of a recording. If it stands in for a real node, that node is not \
            watched.",
        diagnosis: "Its command line shows the flag.",
        mending: "Start it without the flag, or remove the target.",
        remedy: "ps -o args -C ganeti-exporter",
    }
    NODE_NOT_SCRAPED = "node_not_scraped" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeNotScraped",
        meaning: "The master lists an online node that is no target of Prometheus.",
        impact: "Nobody is paged if it dies.",
        diagnosis: "Compare the list of nodes with the label `ganeti_node` of `instance:ganeti_target:info`.",
        mending: "Add the target, or let Prometheus find the nodes through `/sd`.",
        remedy: "gnt-node list -o name,offline",
    }
    NODE_REBOOTED = "node_rebooted" {
        about: Node, code: Ok, severity: Info, wait: Minutes(0),
        alert: "GanetiNodeRebooted",
        meaning: "The node's boot id has changed in the last 30 minutes.",
        impact: "Its instances were stopped. The watcher starts them and activates their disks.",
        diagnosis: "If nobody asked for it, read the end of the last boot's journal, and `gnt-node health NODE`.",
        mending: "`ganeti-watcher` on the master spares the wait. If it may happen again, run `gnt-node modify \
            --drained=yes NODE` and `gnt-node migrate NODE`.",
        remedy: "journalctl -b -1 -e",
    }
    NO_MASTER = "no_master" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(5),
        alert: "GanetiNoMaster",
        meaning: "No node that Prometheus scrapes calls itself the master. One that is dead pages as `node_silent`, \
            and is mended as below.",
        impact: "Guests on other nodes go on running. Nothing can be started, moved or mended, and the cluster-wide \
            series are gone.",
        diagnosis: "`gnt-cluster getmaster` works on any node. Ask several, then see whether that node lives and is \
            a target of Prometheus.",
        mending: "If it will not be back soon, make sure that it is off, and run `gnt-cluster master-failover` on a \
            master candidate. That needs a majority of the nodes, so in a cluster of two it takes `--no-voting`.",
        remedy: "cat /var/lib/ganeti/ssconf_master_node",
    }
    TWO_MASTERS = "two_masters" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiTwoMasters",
        meaning: "Two nodes call themselves the master. Usually an old master is back after a failover that it \
            missed.",
        impact: "If both run their daemons, they can start the same instance twice and fight over the master IP.",
        diagnosis: "The one with the higher `ganeti_cluster_config_serial`, which most nodes name in `gnt-cluster \
            getmaster`, is the true one.",
        mending: "On the false one, run `/usr/lib*/ganeti/daemon-util stop-master`, take the master IP off its \
            interface, and end any guest that also runs elsewhere. On the true one, run `gnt-node add --readd NODE` if \
            the other is marked offline, or else `gnt-cluster redist-conf`.",
        remedy: "cat /var/lib/ganeti/ssconf_master_node",
    }
    CLUSTER_VANISHED = "cluster_vanished" {
        about: Cluster, code: Unknown, severity: Critical, wait: Minutes(5),
        alert: "GanetiClusterVanished",
        meaning: "Prometheus has had targets in this cluster within the last day, and has none now.",
        impact: "Nothing in the cluster is watched.",
        diagnosis: "See Prometheus's pages of targets and of service discovery. If it finds the nodes through `/sd`, \
            fetch that URL.",
        mending: "Correct the scrape configuration. If the cluster is gone for good, silence this alert for a day.",
        remedy: "ganeti-exporter status --cluster",
    }
    NO_TARGETS = "no_targets" {
        about: Cluster, code: Unknown, severity: Critical, wait: Minutes(15),
        alert: "GanetiNoTargets",
        meaning: "Prometheus has no target in the job `ganeti`, and none elsewhere that is an exporter of this \
            kind.",
        impact: "No other Ganeti alert can fire.",
        diagnosis: "See Prometheus's page of targets. If it finds nodes through `/sd`, fetch that URL.",
        mending: "Correct the scrape configuration.",
        remedy: "gnt-node list -o name,pip",
    }
    REPLICATION_DOWN = "replication_down" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(3),
        alert: "GanetiReplicationDown",
        meaning: "Two nodes live, and all the DRBD devices between them wait for each other.",
        impact: "Every guest on them writes to one copy, and none can be migrated or failed over without loss.",
        diagnosis: "Ping each node's secondary address from the other, and look at the link, the switch and the \
            firewall. DRBD uses TCP ports from 11000.",
        mending: "Mend the network. The devices then connect and resync by themselves.",
        remedy: "gnt-node list -o name,sip",
    }
    INSTANCE_LOST = "instance_lost" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(5),
        alert: "GanetiInstanceLost",
        meaning: "The instance should run on a node that is dead or marked offline. The node has its own alert, so \
            this one does not page.",
        impact: "The instance is down.",
        diagnosis: "Its status is `ERROR_nodedown` or `ERROR_nodeoffline` if Ganeti cannot reach the node either.",
        mending: "Follow `node_silent`. For this instance alone, once the node is surely off: `gnt-instance failover \
            --ignore-consistency INSTANCE`. An instance with plain or file disks has to wait for its node.",
        remedy: "gnt-instance list -o name,status,pnode,snodes {instance}",
    }
    INSTANCE_RESTARTING = "instance_restarting" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(0),
        alert: "GanetiInstanceRestarting",
        meaning: "The guest has started several times on this node within an hour, and nobody asked for the last \
            change. On Xen, which keeps no sign of it, an arrival by migration counts as a start.",
        impact: "Its service comes and goes. After five restarts in a row that do not last, the watcher gives up, \
            and that pages.",
        diagnosis: "Watch it with `gnt-instance console INSTANCE`. On the node, see its log in `/var/log/ganeti/kvm` \
            or `/var/log/xen`, and `dmesg`.",
        mending: "Mend the guest. `gnt-instance migrate INSTANCE` tells whether the node is at fault, and \
            `gnt-instance shutdown INSTANCE` ends the loop.",
        remedy: "gnt-instance console {instance}",
    }
    VG_FILLING_UP = "vg_filling_up" {
        about: VolumeGroup, code: Ok, severity: Warning, wait: Minutes(2 * 60),
        alert: "GanetiVolumeGroupFillingUp",
        meaning: "If Ganeti's volume group goes on shrinking as it did in the last day, it is full within days.",
        impact: "None yet. After one large new disk the alert ends by itself in a day.",
        diagnosis: "The dashboard of DRBD and storage shows whether it was a step or a slope, and `gnt-job list` \
            what was created or grown.",
        mending: "As for `vg_low`. `gnt-node modify --drained=yes NODE` keeps new instances off the node.",
        remedy: "gnt-node volumes {node}",
    }
    STORAGE_FILLING_UP = "storage_filling_up" {
        about: Storage, code: Ok, severity: Warning, wait: Minutes(2 * 60),
        alert: "GanetiStorageFillingUp",
        meaning: "If the directory or pool goes on filling as it did in the last day, it is full within days.",
        impact: "None yet.",
        diagnosis: "`topk(5, rate(ganeti_instance_disk_written_bytes_total[1d]))` shows the guests that write \
            most.",
        mending: "As for `storage_low`.",
        remedy: "gnt-node list-storage {node}",
    }
    FAULT_MENDED = "fault_mended" {
        about: Anything, code: Ok, severity: Info, wait: Minutes(0),
        alert: "GanetiFaultMended",
        meaning: "In the last 30 minutes a daemon or a DRBD device was at fault for a minute or more, and was mended \
            before it paged.",
        impact: "None now. One that comes back points to a failing disk or link.",
        diagnosis: "`/var/log/ganeti/watcher.log` says what the watcher did. The daemon's log, or `dmesg`, says what \
            went wrong.",
        mending: "Nothing. If a disk keeps detaching, `gnt-instance replace-disks` it before it fails for good.",
        remedy: "tail /var/log/ganeti/watcher.log",
    }
}
