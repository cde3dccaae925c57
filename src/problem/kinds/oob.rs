//! What a BMC can say is wrong, and what keeps it from being asked.

use super::*;

const ASK_AGAIN: &str = "`gnt-node health NODE` asks again, which the exporter does every 5 minutes. The BMC's event \
    log has the detail.";

kinds! {
    HARDWARE_CRITICAL = "hardware_critical" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(6),
        alert: "GanetiHardwareCritical",
        labels: &[Node, Item],
        routing: &[OfDeadPeer],
        meaning: "The node's out-of-band helper reports an item as CRITICAL.",
        impact: "The node may fail soon.",
        diagnosis: ASK_AGAIN,
        fix: "Empty the node while it works, then repair it. If it is the master, first run `gnt-cluster \
            master-failover` on another candidate. Then `gnt-node modify --drained=yes --auto-promote NODE`, `gnt-node \
            migrate NODE` and `gnt-node evacuate -I hail --secondary-only NODE`. An instance with plain or file disks \
            needs `gnt-instance move -n OTHER_NODE INSTANCE`, which stops it meanwhile.",
        look: Master, "gnt-node health {node}",
        why: "It asks the BMC again.",
    }
    HARDWARE_WARNING = "hardware_warning" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiHardwareWarning",
        labels: &[Node, Item],
        routing: &[OfDeadPeer],
        meaning: "The node's out-of-band helper reports an item as WARNING.",
        impact: "None yet, but a spare fan or power supply may be used up.",
        diagnosis: ASK_AGAIN,
        fix: "Plan the repair. Empty the node for it as for `hardware_critical`.",
        look: Master, "gnt-node health {node}",
        why: "It asks the BMC again.",
    }
    HARDWARE_UNKNOWN = "hardware_unknown" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        labels: &[Collector],
        meaning: "The node's out-of-band helper reports an item as UNKNOWN.",
        impact: "That part is not watched.",
        diagnosis: ASK_AGAIN,
        fix: "Mend the sensor, or have the helper leave out one that is not fitted.",
        look: Master, "gnt-node health {node}",
        why: "It asks the BMC again.",
    }
    POWER_MISMATCH = "power_mismatch" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(6),
        alert: "GanetiPowerMismatch",
        labels: &[Node],
        routing: &[OfDeadPeer],
        meaning: "The BMC and Ganeti's record disagree on whether an online node has power.",
        impact: "If the node answers and its BMC says off, the helper may be talking to another machine's BMC, and \
            would switch that one.",
        diagnosis: "`ganeti-exporter oob status NODE` shows both.",
        fix: "Correct the helper's addresses, or the record: \
            `gnt-node modify --node-powered=yes --vm-capable=yes NODE`. Ganeti refuses `--node-powered` by itself, so \
            repeat the node's present `--vm-capable`.",
        look: Master, "ganeti-exporter oob status {node}",
        why: "It shows the power beside Ganeti's record of it.",
    }
    OFFLINE_NODE_HARDWARE = "offline_node_hardware" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(60),
        alert: "GanetiOfflineNodeHardware",
        labels: &[Node],
        meaning: "A node that is marked offline has a CRITICAL item, or another power state than Ganeti has recorded.",
        impact: "It is out of service. But one that is on while recorded as off may still run guests that were failed \
            over.",
        diagnosis: "`ganeti-exporter oob status NODE` and `gnt-node health NODE`.",
        fix: "`gnt-node power off NODE` switches it off and records that. Repair it before \
            `gnt-node add --readd NODE`.",
        look: Master, "ganeti-exporter oob status {node}",
        why: "It shows the power beside Ganeti's record of it.",
    }
    OOB_HELPER_FAILING = "oob_helper_failing" {
        about: Node, code: Unknown, severity: Warning, wait: Minutes(20),
        alert: "GanetiOobHelperFailing",
        labels: &[Node, Collector],
        routing: &[OfDeadPeer],
        meaning: "The out-of-band helper fails, times out or prints what cannot be read.",
        impact: "The node's hardware is not watched, and it may not be possible to switch it off when it hangs.",
        diagnosis: "`ganeti-exporter oob verify NODE` gives the error. Run the helper by hand, as \
            `PROGRAM power-status NODE` and `PROGRAM health NODE`.",
        fix: "Mend the BMC's network or password, or the helper. For a node without a BMC, `gnt-node modify \
            --node-parameters oob_program= NODE`.",
        look: Master, "ganeti-exporter oob verify {node}",
        why: "It runs the helper, and prints the error.",
    }
    OOB_PROGRAM_UNUSABLE = "oob_program_unusable" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(20),
        alert: "GanetiOobHelperMissing",
        verify_code: "ENODEOOBPATH",
        meaning: "A master candidate lacks the out-of-band helper, or cannot execute it.",
        impact: "As the master, it could neither ask nor switch the other nodes.",
        diagnosis: "The message names the program. `gnt-node list -o name,ndp/oob_program` shows who needs it.",
        fix: "`gnt-cluster copyfile PROGRAM` puts the master's on every node. Its owner must be able to execute it.",
        look: Node, "ganeti-exporter oob verify",
        why: "It says what is wrong with the helper on this node.",
    }
}
