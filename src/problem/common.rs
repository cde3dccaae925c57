//! The kinds that are no single collector's.

super::kind::kinds! {
    UNREADABLE = "unreadable" {
        about: Anything, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        meaning: "A collector or a plugin cannot read or judge something.",
        impact: "What cannot be read has no series, so a fault in it goes unseen.",
        diagnosis: "The message names the file, program or item. Common causes are a hung mount or LVM command, a \
            plugin that fails or prints no report, and a node without a current configuration.",
        mending: "Mend what it names. `gnt-cluster redist-conf` renews a node's configuration. Turn off a collector \
            that cannot work here with `--no-collector.NAME`.",
        remedy: "ganeti-exporter collect {collector}",
    }
    NO_COLLECTOR = "no_collector" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(30),
        meaning: "No collector runs. Each is switched off, or does not apply to this machine.",
        impact: "Nothing on the node is watched.",
        diagnosis: "Look for `--collector.disable-defaults` and `--no-collector.NAME` among the daemon's flags.",
        mending: "Start the daemon without them, or name collectors that apply here.",
        remedy: "ps -o args -C ganeti-exporter",
    }
    NODE_SILENT = "node_silent" {
        about: Node, code: Unknown, severity: Critical, wait: Minutes(3),
        explains: &["drbd_waiting"],
        meaning: "A node gives `status --cluster` no answer.",
        impact: "If the node is dead, so are its instances. If only its exporter is, nothing on it is watched.",
        diagnosis: "`gnt-node list NODE` shows `?` if Ganeti cannot reach it either. On any master candidate, \
            `ganeti-exporter oob status NODE` asks its BMC.",
        mending: "If the node lives, start its exporter. Otherwise follow the runbook of the alert GanetiNodeDown.",
        remedy: "gnt-node list {node}",
    }
}
