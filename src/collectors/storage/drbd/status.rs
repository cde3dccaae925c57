//! What a device's state means for the person on call.

use super::parse::{Device, State};
use crate::{
    api::drbd::{Connection, DiskState, Role},
    problem::{Findings, Kind, Operation, Problem, Subject, kinds, kinds::UNREADABLE},
};

/// The only operations that change the connection of a device in use, apart from assembly and shutdown.
const RELINKING: &[Operation] =
    &[Operation::Migrate, Operation::Failover, Operation::ReplaceDisks, Operation::ChangeDisks];

type Found = (&'static Kind, String);

pub fn judge(device: &Device, subject: impl Fn() -> Subject) -> Findings {
    let link = device.connection_state.as_ref();
    let is_verifying = matches!(link, Some(Connection::VerifyS | Connection::VerifyT));
    let is_steady = is_verifying || link == Some(&Connection::Connected);
    let mut found: Vec<Found> = Vec::new();
    found.extend(device.flaw.map(|part| (&UNREADABLE, format!("cannot read its {part} in /proc/drbd"))));
    found.extend(link.and_then(connection));
    if let Some(state) = &device.state {
        found.extend(disk("the local disk", &kinds::DRBD_DISKLESS, &state.local_state, is_steady));
        found.extend(disk("the peer's disk", &kinds::DRBD_PEER_DISKLESS, &state.remote_state, is_steady));
        found.extend(whole(state));
    }
    if device.sync.as_ref().is_some_and(|sync| sync.stalled) {
        let (kind, what) = if is_verifying {
            (&kinds::DRBD_VERIFY_STALLED, "verify")
        } else {
            (&kinds::DRBD_RESYNC_STALLED, "resync")
        };
        found.push((kind, format!("the {what} has stalled")));
    }
    if is_steady && device.counters.as_ref().and_then(|counters| counters.out_of_sync) > Some(0) {
        found.push((&kinds::DRBD_OUT_OF_SYNC, "blocks differ from the peer's, and no resync is under way".to_owned()));
    }
    let problem = |(kind, cause): Found| Problem::new(kind, subject(), cause).only_by(possible_causes(kind, device));
    Findings::most_severe(found.into_iter().map(problem))
}

/// The operations that can cause `kind` on this device. Ganeti assembles a device in steps (disk, connection, role) and
/// shuts it down in reverse. So most operations pass through these states, but not while the device is in use.
fn possible_causes(kind: &'static Kind, device: &Device) -> &'static [Operation] {
    let Some(State { local_role, remote_role, .. }) = &device.state else { return kind.caused_by };
    let is_primary = *local_role == Role::Primary;
    let is_linked = device.connection_state.as_ref().and_then(Connection::is_linked) == Some(true);
    match kind {
        _ if kind == &kinds::DRBD_STANDALONE && is_primary => RELINKING,
        _ if kind == &kinds::DRBD_DISKLESS && (is_primary || is_linked) => &[Operation::ReplaceDisks],
        _ if kind == &kinds::DRBD_NO_GOOD_COPY && (is_primary || *remote_role == Role::Primary) => &[],
        _ => kind.caused_by,
    }
}

fn connection(state: &Connection) -> Option<Found> {
    use Connection::*;
    let (kind, what) = match state {
        Unconfigured | Connected | VerifyS | VerifyT => return None,
        Unconnected | WFConnection | WFReportParams => (&kinds::DRBD_WAITING, "waiting for its peer"),
        Timeout | BrokenPipe | NetworkFailure | ProtocolError => (&kinds::DRBD_WAITING, "lost its peer and will retry"),
        StartingSyncS | StartingSyncT | WFBitMapS | WFBitMapT | WFSyncUUID | SyncSource | SyncTarget => {
            (&kinds::DRBD_RESYNCING, "resyncing")
        }
        Ahead | Behind => (&kinds::DRBD_RESYNCING, "the link is congested, and the peer lags"),
        PausedSyncS | PausedSyncT => (&kinds::DRBD_RESYNC_PAUSED, "the resync is paused"),
        Other(_) => return Some((&UNREADABLE, format!("unknown connection state {}", state.name()))),
        StandAlone => (&kinds::DRBD_STANDALONE, "not replicating, and not trying to"),
        Disconnecting | TearDown => (&kinds::DRBD_CLOSING, "the connection is being closed"),
    };
    Some((kind, format!("{what} ({})", state.name())))
}

/// In a steady connection nothing is under way that would bring a disk up to date.
fn disk(which: &str, lost: &'static Kind, state: &DiskState, is_steady: bool) -> Option<Found> {
    use DiskState::*;
    let kind = match state {
        Diskless | Failed => lost,
        Attaching | Negotiating => &kinds::DRBD_RESYNCING,
        Other(_) => &UNREADABLE,
        Inconsistent | Outdated | Consistent | DUnknown if is_steady => &kinds::DRBD_COPY_OLD,
        Inconsistent | Outdated | Consistent | DUnknown | UpToDate => return None,
    };
    Some((kind, format!("{which} is {}", state.name())))
}

impl State {
    pub fn has_two_primaries(&self) -> bool {
        (&self.local_role, &self.remote_role) == (&Role::Primary, &Role::Primary)
    }
}

fn whole(state: &State) -> impl Iterator<Item = Found> {
    let may_be_good = |disk: &DiskState| matches!(disk, DiskState::UpToDate | DiskState::Other(_));
    let has_no_copy = !may_be_good(&state.local_state) && !may_be_good(&state.remote_state);
    let is_cut_off = (&state.local_role, &state.remote_role) == (&Role::Secondary, &Role::Unknown);
    let odd_role = [&state.local_role, &state.remote_role].into_iter().find(|role| matches!(role, Role::Other(_)));
    [
        state.is_suspended().then(|| (&kinds::DRBD_FROZEN, "I/O is suspended".to_owned())),
        has_no_copy.then(|| {
            (
                if is_cut_off { &kinds::DRBD_SECONDARY_STALE } else { &kinds::DRBD_NO_GOOD_COPY },
                "no UpToDate copy is within reach".to_owned(),
            )
        }),
        state.has_two_primaries().then(|| (&kinds::DRBD_TWO_PRIMARIES, "Primary on both nodes".to_owned())),
        odd_role.map(|role| (&UNREADABLE, format!("unknown role {}", role.name()))),
    ]
    .into_iter()
    .flatten()
}

#[cfg(test)]
mod tests {
    use super::{super::parse::parse, *};

    fn code(connection: &str, disks: &str, flags: &str, suffix: &str) -> u8 {
        let text = format!(
            " 0: cs:{connection} ro:Primary/Secondary ds:{disks} C {flags}\n ns:0 nr:0 dw:0 dr:0 al:0 bm:0 lo:0 pe:0 ua:0 ap:0 ep:1 wo:f oos:0\n\
             [>.] sync'ed: 1.0% (9/10)K\n finish: 0:00:01 speed: 1 (1) K/sec{suffix}\n"
        );
        judge(&parse(&text).devices[0], || Subject::Node).code().bit()
    }

    #[test]
    fn every_connection_state_has_the_code_of_the_design() {
        let table = [
            (0, "Connected VerifyS VerifyT"),
            (1, "Unconnected WFConnection WFReportParams Timeout BrokenPipe NetworkFailure ProtocolError Ahead Behind"),
            (1, "StartingSyncS StartingSyncT WFBitMapS WFBitMapT WFSyncUUID SyncSource SyncTarget"),
            (2, "PausedSyncS PausedSyncT Novel"),
            (4, "StandAlone Disconnecting TearDown"),
        ];
        for (expected, states) in table {
            for state in states.split(' ') {
                assert_eq!(code(state, "UpToDate/UpToDate", "r-----", ""), expected, "{state}");
            }
        }
    }

    #[test]
    fn a_lost_disk_on_either_side_needs_a_person() {
        for disks in ["Diskless/UpToDate", "UpToDate/Diskless", "Failed/UpToDate", "UpToDate/Failed"] {
            assert_eq!(code("Connected", disks, "r-----", ""), 4, "{disks}");
        }
    }

    #[test]
    fn a_stall_frozen_io_and_no_good_copy_outrank_a_repair() {
        assert_eq!(code("SyncSource", "UpToDate/Inconsistent", "r-----", ""), 1);
        assert_eq!(code("SyncSource", "UpToDate/Inconsistent", "r-----", " (stalled)"), 4);
        assert_eq!(code("WFConnection", "UpToDate/DUnknown", "r-----", ""), 1);
        assert_eq!(code("WFConnection", "UpToDate/DUnknown", "s---d-", ""), 4);
        assert_eq!(code("WFConnection", "Inconsistent/DUnknown", "r-----", ""), 4);
    }

    #[test]
    fn a_connected_device_with_an_old_copy_is_not_healthy() {
        assert_eq!(code("Connected", "UpToDate/Outdated", "r-----", ""), 2);
    }
}
