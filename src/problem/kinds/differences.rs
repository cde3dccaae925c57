//! What must be the same on several nodes, and is not.

use super::*;

kinds! {
    FILE_DIFFERS = "file_differs" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodesDiffer",
        verify_code: "ECLUSTERFILECHECK",
        meaning: "A file that Ganeti copies to every node differs between them, or only some have it.",
        impact: "A node with another certificate or key is cut off. After a failover, the master has the other file.",
        diagnosis: "`ganeti-exporter status --cluster` says which nodes agree. Where `server.pem` differs, the other \
            files cannot be compared.",
        fix: "First decide which file is right. If it is not the master's, copy it to the master by hand from a \
            node that has the right one, with its owner and mode. `gnt-cluster redist-conf` then spreads the master's. \
            It leaves out `server.pem` and `file-storage-paths`: for those, run `gnt-cluster copyfile FILE`. After a \
            new `server.pem`, restart Ganeti on that node.",
        look: Master, "gnt-cluster verify --error-codes",
        why: "It shows which nodes agree. Decide which file is right before you copy one.",
    }
    OS_DIFFERS = "os_differs" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodesDiffer",
        verify_code: "ENODEOS",
        meaning: "The nodes of a group have different OS definitions, or one differs in its variants or parameters.",
        impact: "Ganeti offers only what every node has, for creating, reinstalling and renaming instances.",
        diagnosis: "`gnt-os diagnose` shows each node's.",
        fix: "Install the same packages and variants on all of them.",
        look: Master, "gnt-os diagnose",
        why: "It shows each node's OS definitions.",
    }
    DRBD_VERSION_DIFFERS = "drbd_version_differs" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiNodesDiffer",
        verify_code: "ENODEDRBDVERSION",
        meaning: "The nodes of a group run different versions of DRBD, as they do during an upgrade.",
        impact: "Usually none. They speak the older protocol.",
        diagnosis: "The first line of `/proc/drbd` has the version.",
        fix: "Boot all of them with the same kernel.",
        look: Node, "head -n 1 /proc/drbd",
        why: "It shows this node's version.",
    }
    PV_SIZES_DIFFER = "pv_sizes_differ" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodesDiffer",
        verify_code: "EGROUPDIFFERENTPVSIZE",
        meaning: "In a group with exclusive storage, physical volumes differ in size by more than 2 %.",
        impact: "Ganeti counts spindles as if they were all alike, and a disk may not fit where it is moved.",
        diagnosis: "`gnt-node list-storage -t lvm-pv` lists them.",
        fix: "Give them one size with `pvresize --setphysicalvolumesize SIZE DISK`, or move nodes to another \
            group.",
        look: Master, "gnt-node list-storage -t lvm-pv",
        why: "It lists the physical volumes with their sizes.",
    }
    CLOCK_DIFFERS = "clock_differs" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(15),
        alert: "GanetiNodesDiffer",
        verify_code: "ENODETIME",
        meaning: "A node's clock is more than 150 s from the master's.",
        impact: "Past 300 s confd ignores that node. Certificates may seem invalid, and jobs excuse nothing.",
        diagnosis: "`timedatectl` on both shows whether they are synchronised.",
        fix: "Mend their time service.",
        look: Node, "timedatectl",
        why: "It shows whether the clock is synchronised.",
    }
}
