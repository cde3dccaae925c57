//! What a device's state means for the person on call.

use super::{
    parse::{Device, State},
    states::{Connection, DiskState, Role},
};
use crate::report::Status;

/// The highest code that applies.
pub fn judge(device: &Device) -> Status {
    let mut findings = Vec::new();
    findings.extend(device.flaw.map(|part| Status::unknown(format_args!("cannot read its {part} in /proc/drbd"))));
    findings.extend(device.connection_state.as_ref().map(connection));
    if let Some(state) = &device.state {
        let is_steady =
            matches!(device.connection_state, Some(Connection::Connected | Connection::VerifyS | Connection::VerifyT));
        findings.push(disk("the local disk", &state.local_state, is_steady));
        findings.push(disk("the peer's disk", &state.remote_state, is_steady));
        findings.extend(whole(state));
    }
    if device.sync.as_ref().is_some_and(|sync| sync.stalled) {
        findings.push(Status::failed("the resync or verify has stalled"));
    }
    Status::worst(findings)
}

fn connection(state: &Connection) -> Status {
    use Connection::*;
    let name = state.name();
    match state {
        Unconfigured | Connected | VerifyS | VerifyT => Status::ok(),
        Unconnected | WFConnection | WFReportParams => Status::repairing(format_args!("waiting for its peer ({name})")),
        Timeout | BrokenPipe | NetworkFailure | ProtocolError => {
            Status::repairing(format_args!("lost its peer and will retry ({name})"))
        }
        StartingSyncS | StartingSyncT | WFBitMapS | WFBitMapT | WFSyncUUID | SyncSource | SyncTarget => {
            Status::repairing(format_args!("resyncing ({name})"))
        }
        Ahead | Behind => Status::repairing(format_args!("the link is congested, and the peer lags ({name})")),
        PausedSyncS | PausedSyncT => Status::unknown(format_args!("the resync is paused ({name})")),
        Other(_) => Status::unknown(format_args!("unknown connection state {name}")),
        StandAlone => Status::failed("not replicating, and not trying to (StandAlone)"),
        Disconnecting | TearDown => Status::failed(format_args!("the connection is being closed ({name})")),
    }
}

/// In a steady connection nothing is under way that would bring a disk up to date.
fn disk(which: &str, state: &DiskState, is_steady: bool) -> Status {
    use DiskState::*;
    let message = format_args!("{which} is {}", state.name());
    match state {
        Diskless | Failed => Status::failed(message),
        Attaching | Negotiating => Status::repairing(message),
        Other(_) => Status::unknown(message),
        Inconsistent | Outdated | Consistent | DUnknown if is_steady => Status::unknown(message),
        Inconsistent | Outdated | Consistent | DUnknown | UpToDate => Status::ok(),
    }
}

fn whole(state: &State) -> impl Iterator<Item = Status> {
    let may_be_good = |disk: &DiskState| matches!(disk, DiskState::UpToDate | DiskState::Other(_));
    let has_no_copy = !may_be_good(&state.local_state) && !may_be_good(&state.remote_state);
    let odd_role = [&state.local_role, &state.remote_role].into_iter().find(|role| matches!(role, Role::Other(_)));
    [
        state.is_suspended().then(|| Status::failed("I/O is suspended")),
        has_no_copy.then(|| Status::failed("no UpToDate copy is within reach")),
        odd_role.map(|role| Status::unknown(format_args!("unknown role {}", role.name()))),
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
        judge(&parse(&text).devices[0]).code.bit()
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
