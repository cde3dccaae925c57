//! Chooses the remedy for a device's state, if there is one.

use super::parse::Device;
use crate::{
    api::drbd::{Connection, DiskState, Role},
    ganeti::Instance,
    problem::{Kind, Remedy, kinds, remedies},
};

pub fn choose(kind: &Kind, device: &Device, owner: &Instance) -> Option<&'static Remedy> {
    if kind == &kinds::DRBD_MISSING {
        return Some(&remedies::ACTIVATE_DISKS);
    }
    let state = device.state.as_ref()?;
    let is_linked = device.connection_state.as_ref().and_then(Connection::is_linked) == Some(true);
    // Roles that differ from Ganeti's configuration are left over from an aborted migration.
    let (own_role, other_role) = if owner.is_primary {
        (&state.local_role, &state.remote_role)
    } else {
        (&state.remote_role, &state.local_role)
    };
    let has_its_roles = *own_role != Role::Secondary && *other_role != Role::Primary;
    // If the peer has changes too, it is a split brain, which no activation ends.
    let is_unchanged = device.counters.as_ref().and_then(|counters| counters.out_of_sync) == Some(0);
    let fitting = [
        (&kinds::DRBD_RESYNC_PAUSED, &remedies::RESUME_SYNC, state.io_flags.contains('u')),
        (&kinds::DRBD_STANDALONE, &remedies::ACTIVATE_DISKS, has_its_roles && is_unchanged),
        (
            &kinds::DRBD_DISKLESS,
            &remedies::REPLACE_OWN_DISKS,
            has_its_roles && is_linked && state.remote_state == DiskState::UpToDate,
        ),
        (
            &kinds::DRBD_PEER_DISKLESS,
            &remedies::REPLACE_PEERS_DISKS,
            has_its_roles && is_linked && state.local_state == DiskState::UpToDate,
        ),
    ];
    fitting.into_iter().find(|&(its, _, fits)| its == kind && fits).map(|(_, remedy, _)| remedy)
}
