//! What waits for a restart of a guest, or of the node.

use super::*;

kinds! {
    INSTANCE_RESTART_PENDING = "instance_restart_pending" {
        about: Instance, code: Ok, severity: Info, wait: Minutes(24 * 60),
        alert: "GanetiRestartPending",
        meaning: "A guest runs with other parameters than its configuration has, its own or inherited ones.",
        impact: "None yet. They take effect at its next start, which may be a failover at night. A migration with \
            changed parameters of the hypervisor can crash it.",
        diagnosis: "The message names them. `gnt-instance info INSTANCE` has the configured values. A guest that was \
            started with `-H` or `-B` looks the same.",
        fix: "`gnt-instance reboot INSTANCE`, at a time that suits. A reboot inside the guest is too little. Where the \
            message says so, `gnt-instance migrate INSTANCE` will do.",
        look: Master, "gnt-instance info --static {instance}",
        why: "It shows the configured values.",
    }
    INSTANCE_HYPERVISOR_OUTDATED = "instance_hypervisor_outdated" {
        about: Instance, code: Ok, severity: Info, wait: Minutes(24 * 60),
        alert: "GanetiRestartPending",
        meaning: "A guest's QEMU, or a library of it, has been replaced on disk since the guest was started.",
        impact: "It lacks the update, which may be a security fix.",
        diagnosis: "`grep deleted /proc/PID/maps` names the files.",
        fix: "`gnt-instance migrate INSTANCE`, to a node that has the update, or `gnt-instance reboot INSTANCE`.",
        look: Node, "ganeti-exporter ok-to-stop {node}",
        why: "It says which guests can migrate, and where to.",
    }
    KERNEL_OUTDATED = "kernel_outdated" {
        about: Node, code: Ok, severity: Info, wait: Minutes(24 * 60),
        alert: "GanetiRestartPending",
        meaning: "The node runs an older kernel than the newest in `/boot`.",
        impact: "It lacks the update, which may be a security fix.",
        diagnosis: "The message has both. If the boot loader is set to the older one, a reboot changes nothing.",
        fix: "Reboot it once `ganeti-exporter ok-to-stop NODE` says yes.",
        look: Node, "ganeti-exporter ok-to-stop {node}",
        why: "It gives the steps that make a reboot safe.",
    }
    NEXT_DRBD_UNSUPPORTED = "next_drbd_unsupported" {
        about: Node, code: Ok, severity: Info, wait: Minutes(15),
        alert: "GanetiNextDrbdUnsupported",
        meaning: "The kernel that the node would boot has DRBD 9, or no DRBD. Ganeti can drive only version 8.",
        impact: "After its next boot the node has no DRBD disks, so `ok-to-stop` says no.",
        diagnosis: "`modinfo -k KERNEL drbd` names the module's file, and so its package.",
        fix: "Remove the package with DRBD 9, such as `drbd-dkms`, or install one with DRBD 8.4 for that kernel.",
        look: Node, "modinfo -k {kernel} drbd",
        why: "It names the module's file and version.",
    }
    DRBD_UNSUPPORTED = "drbd_unsupported" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiDrbdUnsupported",
        meaning: "The node runs DRBD 9, and has DRBD instances. Ganeti can drive only version 8.",
        impact: "Ganeti refuses each DRBD disk here. Its guests cannot start, and the others have one copy.",
        diagnosis: "`modinfo drbd` names the module's file, and so its package.",
        fix: "Boot a kernel with DRBD 8.4, or remove the package with DRBD 9, such as `drbd-dkms`, and reboot.",
        look: Node, "modinfo drbd",
        why: "It names the module's file and version.",
    }
}
