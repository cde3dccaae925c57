//! The kinds that the alert rules detect, because they need data from several nodes or over time.

use super::*;

kinds! {
    COPY_LOST = "copy_lost" {
        about: Instance, code: Failed, severity: Critical, wait: AfterWatcherRun,
        alert: "GanetiDrbdCopyLost",
        meaning: "A DRBD disk of the instance has one current copy only. This is the one page for `drbd_standalone`, \
            `drbd_closing`, `drbd_diskless`, `drbd_peer_diskless` and `drbd_secondary_stale` on either node, and for a \
            `pv_missing` that held nothing but such copies.",
        impact: "The guest runs on. It cannot be migrated, and its data is lost if the other copy fails too.",
        diagnosis: "The page has what each node says. `ganeti-exporter status INSTANCE` names the kind, which has a \
            runbook of its own.",
        fix: "Follow `ganeti-exporter advise INSTANCE`, which looks at both sides first.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the state of each disk on both nodes.",
    }
    DRAINED_NODE_AWAY = "drained_node_away" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiMaintenanceOverdue",
        explains: &[&DRBD_WAITING, &PEER_UNREACHABLE],
        meaning: "A node that is drained and runs no instance has not come back.",
        impact: "The disks that it is the secondary of have one copy, and Ganeti's commands wait for it.",
        diagnosis: "Ask whoever drained it. `ganeti-exporter oob status NODE` asks its BMC.",
        fix: "For longer work, `gnt-node modify --offline=yes --auto-promote NODE`, and `gnt-node add --readd \
            NODE` afterwards.",
        look: Master, "gnt-node list {node}",
        why: "A ? in its row means that Ganeti cannot reach the node either.",
    }
    EXPORTER_SILENT = "exporter_silent" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(10),
        alert: "GanetiExporterDown",
        meaning: "A node's exporter does not answer, although its peers' DRBD still talks to the node. Or it \
            is older than the rules, which then do not see its problems.",
        impact: "Nothing on the node is watched, but for its death.",
        diagnosis: "Prometheus's page of targets has the scrape's error, and `/var/log/ganeti/monitoring-daemon.log` \
            why it ended.",
        fix: "Start it with `/usr/lib*/ganeti/daemon-util start ganeti-mond`, or with `systemctl start \
            ganeti-exporter` where that unit runs it. If it runs, look at its version, the firewall, and the scrape's \
            TLS and password.",
        look: Node, "tail /var/log/ganeti/monitoring-daemon.log",
        why: "The log says why the exporter ended.",
    }
    EXPORTER_REPLAYING = "exporter_replaying" {
        about: Node, code: Ok, severity: Info, wait: Minutes(1),
        alert: "GanetiExporterReplaying",
        meaning: "The exporter was started with `--replay` or `--demo`.",
        impact: "Its series and alerts are those of a recording. If it stands in for a real node, that node is not \
            watched.",
        diagnosis: "Its command line shows the flag.",
        fix: "Start it without the flag, or remove the target.",
        look: Node, "ps -o args -C ganeti-exporter,ganeti-mond",
        why: "It shows the flag.",
    }
    NODE_NOT_SCRAPED = "node_not_scraped" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeNotScraped",
        meaning: "The master lists an online node that is no target of Prometheus.",
        impact: "Nobody is paged if it dies.",
        diagnosis: "Compare the list of nodes with the label `ganeti_node` of `instance:ganeti_known:info`.",
        fix: "Add the target, or let Prometheus find the nodes through `/sd`.",
        look: Master, "gnt-node list -o name,offline",
        why: "Each online node should be a target.",
    }
    NODE_REBOOTED = "node_rebooted" {
        about: Node, code: Ok, severity: Info, wait: Minutes(1),
        alert: "GanetiNodeRebooted",
        meaning: "The node's boot id has changed in the last 30 minutes.",
        impact: "Its instances were stopped. The watcher starts them and activates their disks.",
        diagnosis: "If nobody asked for it, read the end of the last boot's journal, and `gnt-node health NODE`.",
        fix: "`ganeti-watcher` on the master spares the wait. If it may happen again, empty the node as for \
            `hardware_critical`.",
        look: Node, "journalctl -b -1 -e",
        why: "The end of the last boot's journal may say why.",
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
        fix: "If it will not be back soon, make sure that it is off, and run `gnt-cluster master-failover` on a \
            master candidate. That needs a majority of the nodes, so in a cluster of two it takes `--no-voting`.",
        look: Node, "cat /var/lib/ganeti/ssconf_master_node",
        why: "It names the master that this node believes in.",
    }
    TWO_MASTERS = "two_masters" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiTwoMasters",
        meaning: "Two nodes call themselves the master. Usually an old master is back after a failover that it \
            missed.",
        impact: "If both run their daemons, they can start the same instance twice and fight over the master IP.",
        diagnosis: "The one with the higher `ganeti_cluster_config_serial`, which most nodes name in `gnt-cluster \
            getmaster`, is the true one.",
        fix: "On the false one, run `/usr/lib*/ganeti/daemon-util stop-master`, take the master IP off its \
            interface, and end any guest that also runs elsewhere. On the true one, run `gnt-node add --readd NODE` if \
            the other is marked offline, or else `gnt-cluster redist-conf`.",
        look: Node, "cat /var/lib/ganeti/ssconf_master_node",
        why: "Most nodes name the true master.",
    }
    CLUSTER_VANISHED = "cluster_vanished" {
        about: Cluster, code: Unknown, severity: Critical, wait: Minutes(5),
        alert: "GanetiClusterVanished",
        meaning: "Prometheus has had targets in this cluster within the last day, and has none now.",
        impact: "Nothing in the cluster is watched.",
        diagnosis: "See Prometheus's pages of targets and of service discovery. If it finds the nodes through `/sd`, \
            fetch that URL.",
        fix: "Correct the scrape configuration. If the cluster is gone for good, silence this alert for a day.",
        look: Node, "ganeti-exporter status --cluster",
        why: "It shows whether the exporters still answer.",
    }
    NO_TARGETS = "no_targets" {
        about: Cluster, code: Unknown, severity: Critical, wait: Minutes(15),
        alert: "GanetiNoTargets",
        meaning: "Prometheus has no target in the job `ganeti`, and none elsewhere that is an exporter of this \
            kind.",
        impact: "No other Ganeti alert can fire.",
        diagnosis: "See Prometheus's page of targets. If it finds nodes through `/sd`, fetch that URL.",
        fix: "Correct the scrape configuration.",
        look: Master, "gnt-node list -o name,pip",
        why: "Each of these nodes should be a target.",
    }
    REPLICATION_DOWN = "replication_down" {
        about: Cluster, code: Failed, severity: Critical, wait: Minutes(3),
        alert: "GanetiReplicationDown",
        labels: &[Minor, Peer],
        explains: &[&PEER_UNREACHABLE],
        meaning: "Two nodes live, and all the DRBD devices between them wait for each other.",
        impact: "Every guest on them writes to one copy, and none can be migrated or failed over without loss.",
        diagnosis: "Ping each node's secondary address from the other, and look at the link, the switch and the \
            firewall. DRBD uses TCP ports from 11000.",
        fix: "Mend the network. The devices then connect and resync by themselves.",
        look: Master, "gnt-node list -o name,sip",
        why: "It gives the addresses that DRBD uses.",
    }
    INSTANCE_LOST = "instance_lost" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(5),
        alert: "GanetiInstanceLost",
        routing: &[ToOwner],
        explains: &[&INSTANCE_ON_BAD_NODE, &DRBD_WAITING, &WATCHER_GAVE_UP],
        meaning: "The instance should run on a node that is dead or marked offline. The node has its own page, so \
            this one pages only the instance's owner. In `status` it is critical, unless it is listed under its node.",
        impact: "The instance is down.",
        diagnosis: "Its status is `ERROR_nodedown` or `ERROR_nodeoffline` if Ganeti cannot reach the node either.",
        fix: "Follow `node_silent`. For this instance alone, once the node is surely off: `gnt-instance failover \
            --ignore-consistency INSTANCE`. If the secondary had lost its link before, it has old data, Ganeti does \
            not check, and **the writes since then are lost**. An instance with plain or file disks has to wait for \
            its node.",
        look: Master, "gnt-instance list -o name,status,pnode,snodes {instance}",
        why: "It shows where the instance is, and where it could run.",
    }
    INSTANCE_RESTARTING = "instance_restarting" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(1),
        alert: "GanetiInstanceRestarting",
        routing: &[ToOwner],
        threshold: Threshold::of_rules(3, "starts in an hour", 60),
        meaning: "The guest has started several times on this node within an hour, and nobody asked for the last \
            change. On Xen, which keeps no sign of it, an arrival by migration counts as a start.",
        impact: "Its service comes and goes. After five restarts in a row that do not last, the watcher gives up, \
            and that pages.",
        diagnosis: "Watch it with `gnt-instance console INSTANCE`. On the node, see its log in `/var/log/ganeti/kvm` \
            or `/var/log/xen`, and `dmesg`.",
        fix: "Mend the guest. Unless its disks are plain or files, `gnt-instance migrate INSTANCE` tells whether \
            the node is at fault. `gnt-instance shutdown INSTANCE` ends the loop.",
        look: Master, "gnt-instance console {instance}",
        why: "It shows what the guest itself says.",
    }
    VG_FILLING_UP = "vg_filling_up" {
        about: VolumeGroup, code: Ok, severity: Warning, wait: Minutes(2 * 60),
        alert: "GanetiVolumeGroupFillingUp",
        threshold: Threshold::of_rules(4, "days left", 3650),
        meaning: "If Ganeti's volume group goes on shrinking as it did in the last day, it is full within days.",
        impact: "None yet. After one large new disk the alert ends by itself in a day.",
        diagnosis: "The dashboard of DRBD and storage shows whether it was a step or a slope, and `gnt-job list` \
            what was created or grown.",
        fix: "As for `vg_low`. `gnt-node modify --drained=yes --auto-promote NODE` keeps new instances off the \
            node. The master cannot be drained until it has handed on its role.",
        look: Master, "gnt-node volumes {node}",
        why: "It shows what takes the space.",
    }
    STORAGE_FILLING_UP = "storage_filling_up" {
        about: Storage, code: Ok, severity: Warning, wait: Minutes(2 * 60),
        alert: "GanetiStorageFillingUp",
        threshold: Threshold::of_rules(4, "days left", 3650),
        meaning: "If the directory or pool goes on filling as it did in the last day, it is full within days.",
        impact: "None yet.",
        diagnosis: "`topk(5, rate(ganeti_instance_disk_written_bytes_total[1d]))` shows the guests that write \
            most.",
        fix: "As for `storage_low`.",
        look: Node, "ganeti-exporter collect {collector} --verbose",
        why: "It shows the size and the free space.",
    }
    HEARTBEAT = "heartbeat" {
        about: Cluster, code: Ok, severity: Info, wait: Minutes(1),
        alert: "GanetiHeartbeat",
        meaning: "All is as it should be: the rules run, and a node answers. It is for a dead man's switch, which \
            pages when this alert stops coming.",
        impact: "None while it fires. When it ends, no other alert may reach you either.",
        diagnosis: "If it has ended, see whether Prometheus and Alertmanager run, and then Prometheus's pages of \
            targets and rules.",
        fix: "Nothing while it fires.",
        look: Node, "ganeti-exporter status --cluster",
        why: "It shows the cluster without Prometheus.",
    }
    GROUP_FILLING_UP = "group_filling_up" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(6 * 60),
        alert: "GanetiGroupFillingUp",
        threshold: Threshold::of_rules(60, "days left", 3650),
        meaning: "If the node group's instances go on growing as in the last 30 days, its memory or disk runs out within \
            60 days, with the reserve for N+1.",
        impact: "None yet. From then on, the other nodes cannot take over from one that fails.",
        diagnosis: "The capacity dashboard has the date, whether it was a step or a slope, and how many nodes a year needs.",
        fix: "Order nodes, remove instances, or move some with `gnt-instance change-group`.",
        look: Master, "ganeti-exporter capacity",
        why: "It shows what each group can still take.",
    }
}
