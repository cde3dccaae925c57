//! The commands that a check can offer instead of its kind's read-only `look` command.

use super::step::{Condition, Place, Remedy};

pub static ADVISE: Remedy =
    Remedy::look(Place::Node, "ganeti-exporter advise", "It asks all nodes, and gives the steps that are safe now.");

pub static ADVISE_INSTANCE: Remedy = Remedy { words: "ganeti-exporter advise {instance}", ..ADVISE };

pub static ADVISE_NODE: Remedy = Remedy { words: "ganeti-exporter advise {node}", ..ADVISE };

/// Before it starts a guest, Ganeti checks only the primary for a running copy.
pub static START: Remedy = Remedy::change(
    Place::Master,
    "gnt-instance start {instance}",
    "It starts the guest, which cannot be running on another node.",
);

pub static START_SHARED: Remedy =
    Remedy { why: "The guest has crashed here, and no migration has broken off.", ..START }
        .only_if(&[Condition::NoBrokenMigration]);

pub static FIND_GUEST: Remedy = Remedy::look(
    Place::Node,
    ADVISE_INSTANCE.words,
    "The other node has its disks open, so the guest may be running there. Do not start it.",
);

/// If Ganeti cannot reach a node, this fails and marks the disks inactive although the guest is running.
pub static ACTIVATE_DISKS: Remedy = Remedy::change(
    Place::Master,
    "gnt-instance activate-disks {instance}",
    "It brings the device up and connects it. Both nodes answer.",
)
.only_if(&[Condition::BothNodesAnswer]);

pub static REPLACE_OWN_DISKS: Remedy = Remedy::change(
    Place::Master,
    "gnt-instance replace-disks --auto {instance}",
    "It makes new volumes in place of the failed ones, and fills them from the peer's copy, which is UpToDate.",
)
.only_if(&[Condition::BothNodesAnswer]);

/// A remedy of its own, because Ganeti refuses an instance that has a failed disk on each side.
pub static REPLACE_PEERS_DISKS: Remedy = Remedy {
    why: "It makes new volumes on the peer, and fills them from this copy, which is UpToDate.",
    ..REPLACE_OWN_DISKS
};

pub static RESUME_SYNC: Remedy =
    Remedy::change(Place::Node, "drbdsetup resume-sync {minor}", "The resync was paused on this node.");

pub static COUNT_SPINDLES: Remedy = Remedy::change(
    Place::Master,
    "gnt-cluster repair-disk-sizes {instance}",
    "It reads the number of spindles from the node, and records it.",
);

pub static UNDRAIN: Remedy = Remedy::change(
    Place::Master,
    "gnt-cluster queue undrain",
    "Once the work for which it was drained is over, this lets jobs in again.",
);

pub static ACTIVATE_MASTER_IP: Remedy =
    Remedy::change(Place::Master, "gnt-cluster activate-master-ip", "It gives the master its address.");

/// The watcher starts each guest that is not on its primary, although it may be running on another node.
const STARTS_GUESTS: &[Condition] = &[Condition::NoBrokenMigration];

pub static CONTINUE_WATCHER: Remedy = Remedy::change(
    Place::Master,
    "gnt-cluster watcher continue",
    "Once the work for which it was paused is over, this lets the watcher mend things again.",
)
.only_if(STARTS_GUESTS);

pub static RUN_WATCHER: Remedy = Remedy::change(
    Place::Master,
    "ganeti-watcher --debug --wait-children",
    "It runs the watcher, and shows what fails.",
)
.only_if(STARTS_GUESTS);

pub static REDISTRIBUTE: Remedy =
    Remedy::change(Place::Master, "gnt-cluster redist-conf", "It copies the master's files to the other nodes.");

pub static ENSURE_DIRS: Remedy =
    Remedy::change(Place::Node, "/usr/lib*/ganeti/ensure-dirs", "It sets the owners and modes of Ganeti's files.");

pub static START_DAEMON: Remedy =
    Remedy::change(Place::Node, "/usr/lib*/ganeti/daemon-util start ganeti-{subject}", "It starts the daemon.");

pub static CONTINUE_DAEMON: Remedy =
    Remedy::change(Place::Node, "kill -CONT {pid}", "It lets the stopped process go on.");
