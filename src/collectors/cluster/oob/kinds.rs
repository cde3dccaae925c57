//! What a BMC can say is wrong.

const ASK_AGAIN: &str = "`gnt-node health NODE` asks again, which the exporter does every 5 minutes. The BMC's event \
    log has the detail.";

crate::problem::kinds! {
    CRITICAL = "hardware_critical" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(6),
        alert: "GanetiHardwareCritical",
        meaning: "The node's out-of-band helper reports an item as CRITICAL.",
        impact: "The node may fail soon.",
        diagnosis: ASK_AGAIN,
        mending: "Empty the node while it works, then repair it. If it is the master, first run `gnt-cluster \
            master-failover` on another candidate. Then `gnt-node modify --drained=yes --auto-promote NODE`, `gnt-node \
            migrate NODE` and `gnt-node evacuate -I hail --secondary-only NODE`. An instance with plain or file disks \
            needs `gnt-instance move -n OTHER_NODE INSTANCE`, which stops it meanwhile.",
        look: Master, "gnt-node health {node}",
        why: "It asks the BMC again.",
    }
    WARNING = "hardware_warning" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiHardwareWarning",
        meaning: "The node's out-of-band helper reports an item as WARNING.",
        impact: "None yet, but a spare fan or power supply may be used up.",
        diagnosis: ASK_AGAIN,
        mending: "Plan the repair. Empty the node for it as for `hardware_critical`.",
        look: Master, "gnt-node health {node}",
        why: "It asks the BMC again.",
    }
    UNKNOWN = "hardware_unknown" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        meaning: "The node's out-of-band helper reports an item as UNKNOWN.",
        impact: "That part is not watched.",
        diagnosis: ASK_AGAIN,
        mending: "Mend the sensor, or have the helper leave out one that is not fitted.",
        look: Master, "gnt-node health {node}",
        why: "It asks the BMC again.",
    }
    POWER_MISMATCH = "power_mismatch" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(6),
        alert: "GanetiPowerMismatch",
        meaning: "The BMC and Ganeti's record disagree on whether an online node has power.",
        impact: "If the node answers and its BMC says off, the helper may be talking to another machine's BMC, and \
            would switch that one.",
        diagnosis: "`ganeti-exporter oob status NODE` shows both.",
        mending: "Correct the helper's addresses, or the record: \
            `gnt-node modify --node-powered=yes --vm-capable=yes NODE`. Ganeti refuses `--node-powered` by itself, so \
            repeat the node's present `--vm-capable`.",
        look: Master, "ganeti-exporter oob status {node}",
        why: "It shows the power beside Ganeti's record of it.",
    }
    OFFLINE = "offline_node_hardware" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(60),
        alert: "GanetiOfflineNodeHardware",
        meaning: "A node that is marked offline has a CRITICAL item, or another power state than Ganeti has recorded.",
        impact: "It is out of service. But one that is on while recorded as off may still run guests that were failed \
            over.",
        diagnosis: "`ganeti-exporter oob status NODE` and `gnt-node health NODE`.",
        mending: "`gnt-node power off NODE` switches it off and records that. Repair it before \
            `gnt-node add --readd NODE`.",
        look: Master, "ganeti-exporter oob status {node}",
        why: "It shows the power beside Ganeti's record of it.",
    }
    HELPER_FAILING = "oob_helper_failing" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(20),
        alert: "GanetiOobHelperFailing",
        meaning: "The out-of-band helper fails, times out or prints what cannot be read.",
        impact: "The node's hardware is not watched, and it may not be possible to switch it off when it hangs.",
        diagnosis: "`ganeti-exporter oob verify NODE` gives the error. Run the helper by hand, as \
            `PROGRAM power-status NODE` and `PROGRAM health NODE`.",
        mending: "Mend the BMC's network or password, or the helper. For a node without a BMC, `gnt-node modify \
            --node-parameters oob_program= NODE`.",
        look: Master, "ganeti-exporter oob verify {node}",
        why: "It runs the helper, and prints the error.",
    }
}
