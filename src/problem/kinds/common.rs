//! What any collector can find, and a node that does not answer.

use super::*;

kinds! {
    UNREADABLE = "unreadable" {
        about: Anything, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "A collector or a plugin cannot read or judge something.",
        impact: "What cannot be read has no series, so a fault in it goes unseen.",
        diagnosis: "The message names the file, program or item. Common causes are a hung mount or LVM command, a \
            plugin that fails or prints no report, and a node without a current configuration.",
        fix: "Mend what it names. `gnt-cluster redist-conf` renews a node's configuration. Turn off a collector \
            that cannot work here with `--no-collector.NAME`.",
        look: Node, "ganeti-exporter collect {collector}",
        why: "It reads again, and prints the error.",
    }
    NO_COLLECTOR = "no_collector" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "No collector runs. Each is switched off, or does not apply to this machine.",
        impact: "Nothing on the node is watched.",
        diagnosis: "Look for `--collector.disable-defaults` and `--no-collector.NAME` among the daemon's flags.",
        fix: "Start the daemon without them, or name collectors that apply here.",
        look: Node, "ps -o args -C ganeti-exporter,ganeti-mond",
        why: "It shows the flags that switch collectors off.",
    }
    NODE_SILENT = "node_silent" {
        about: Node, code: Unknown, severity: Critical, wait: Minutes(3),
        alert: "GanetiNodeDown",
        explains: &[&DRBD_WAITING, &PEER_UNREACHABLE, &INSTANCE_LOST, &NO_MASTER],
        meaning: "A node gives no answer, and is not marked offline. The rules also want a second sign: its peers have \
            lost it, or the watcher would have started its exporter by now. A node that keeps rebooting counts too. \
            One without guests gets 12 more minutes, unless it is the master.",
        impact: "If the node is dead, so are its instances, and the disks that it was the secondary of have one copy. \
            Ganeti fails nothing over by itself.",
        diagnosis: "`gnt-node list NODE` shows `?` if Ganeti cannot reach it either. On any master candidate, \
            `ganeti-exporter oob status NODE` asks its BMC. Prometheus's page of targets has the scrape's error.",
        fix: "If the node lives, start its exporter. If it is rebooting, the watcher restarts its instances. If it \
            is the master, follow `no_master` first. Otherwise **make sure that it is powered off**, or its instances \
            will run twice, and run `gnt-node modify --offline=yes --auto-promote NODE`. Look in each secondary's \
            kernel log for when DRBD lost the node: **what a guest wrote after that is lost** in a failover, and \
            Ganeti does not check. Then `gnt-node failover --ignore-consistency NODE` starts its DRBD instances on \
            their secondaries, `gnt-node evacuate -I hail --secondary-only NODE` gives them a second copy, and \
            `gnt-node add --readd NODE` takes it back once it is repaired.",
        look: Master, "gnt-node list {node}",
        why: "A ? in its row means that Ganeti cannot reach the node either.",
    }
}
