//! The change that fits a device's state, if one does.

use super::{
    kinds::*,
    parse::Device,
    states::{Connection, DiskState, Role},
};
use crate::{
    ganeti::Instance,
    problem::{Condition, Kind, Place, Remedy},
};

/// If Ganeti cannot reach a node, this fails and records the disks as inactive, under a guest that runs.
pub static ACTIVATE: Remedy = Remedy::change(
    Place::Master,
    "gnt-instance activate-disks {instance}",
    "It brings the device up and connects it. Both nodes answer.",
)
.only_if(&[Condition::BothNodesAnswer]);
pub static REPLACE_OWN: Remedy = Remedy::change(
    Place::Master,
    "gnt-instance replace-disks --auto {instance}",
    "It makes new volumes in place of the failed ones, and fills them from the peer's copy, which is UpToDate.",
)
.only_if(&[Condition::BothNodesAnswer]);
/// A remedy of its own, because Ganeti refuses an instance that has a failed disk on each side.
pub static REPLACE_PEERS: Remedy = Remedy {
    why: "It makes new volumes on the peer, and fills them from this copy, which is UpToDate.",
    ..REPLACE_OWN
};
pub static RESUME: Remedy =
    Remedy::change(Place::Node, "drbdsetup resume-sync {minor}", "The resync was paused on this node.");

pub fn choose(kind: &Kind, device: &Device, owner: &Instance) -> Option<&'static Remedy> {
    if kind == &MISSING {
        return Some(&ACTIVATE);
    }
    let state = device.state.as_ref()?;
    let is_linked = device.connection_state.as_ref().and_then(Connection::is_linked) == Some(true);
    // Other roles than Ganeti's record gives are left by a migration that broke off.
    let (own_role, other_role) = if owner.is_primary {
        (&state.local_role, &state.remote_role)
    } else {
        (&state.remote_role, &state.local_role)
    };
    let has_its_roles = *own_role != Role::Secondary && *other_role != Role::Primary;
    let fitting = [
        (&RESYNC_PAUSED, &RESUME, state.io_flags.contains('u')),
        (&STANDALONE, &ACTIVATE, has_its_roles),
        (&DISKLESS, &REPLACE_OWN, has_its_roles && is_linked && state.remote_state == DiskState::UpToDate),
        (&PEER_DISKLESS, &REPLACE_PEERS, has_its_roles && is_linked && state.local_state == DiskState::UpToDate),
    ];
    fitting.into_iter().find(|&(its, _, fits)| its == kind && fits).map(|(_, remedy, _)| remedy)
}
