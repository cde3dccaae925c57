//! Every pair of states of a DRBD disk. The words are those of the kernel's `drbd_strings.c`.

use std::collections::HashSet;

use super::{
    only_reads,
    world::{End, Instance, World, steps},
};
use crate::{
    api::facts::{Device, GuestState},
    cluster::{mirror::Mirror, model::Seen},
    problem::Risk,
};

const WAITING: &str = "Unconnected Timeout BrokenPipe NetworkFailure ProtocolError WFConnection WFReportParams";
const STEADY: &str = "Connected VerifyS VerifyT";
const SYNCING: &str = "StartingSyncS StartingSyncT WFBitMapS WFBitMapT WFSyncUUID SyncSource SyncTarget PausedSyncS PausedSyncT Ahead Behind";
const OTHERS: &str = "StandAlone Disconnecting TearDown Novel";
const DISKS: &str = "Diskless Attaching Failed Negotiating Inconsistent Outdated DUnknown Consistent UpToDate";

/// What the rules below ask of an end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Traits {
    exists: bool,
    waits: bool,
    is_steady: bool,
    is_linked: bool,
    is_primary: bool,
    is_good: bool,
    is_lost: bool,
    has_changes: bool,
}

fn traits(end: End) -> Traits {
    let Some((connection, role, disk, has_changes)) = end else { return Traits::default() };
    let is_among = |words: &str| words.split(' ').any(|word| word == connection);
    Traits {
        exists: true,
        waits: is_among(WAITING),
        is_steady: is_among(STEADY),
        is_linked: is_among(STEADY) || is_among(SYNCING),
        is_primary: role == "Primary",
        is_good: disk == "UpToDate",
        is_lost: ["Diskless", "Failed"].contains(&disk),
        has_changes,
    }
}

fn all_ends() -> Vec<(End, Traits, Option<Device>)> {
    let mut ends = vec![None];
    for connection in [WAITING, STEADY, SYNCING, OTHERS].into_iter().flat_map(|words| words.split(' ')) {
        for (role, disk) in DISKS.split(' ').flat_map(|disk| [("Primary", disk), ("Secondary", disk)]) {
            ends.extend([false, true].map(|has_changes| Some((connection, role, disk, has_changes))));
        }
    }
    let device = |(connection, role, disk, has_changes): (&str, &str, &str, bool)| {
        let json = serde_json::json!({"minor": 0, "connection": connection, "roles": [role, "Unknown"],
            "disks": [disk, "DUnknown"], "out_of_sync_kib": u8::from(has_changes), "flags": "r-----", "is_stalled": false});
        serde_json::from_value(json).unwrap()
    };
    ends.into_iter().map(|end| (end, traits(end), end.map(device))).collect()
}

/// A plan depends on the verdict and on these traits, so it is made for one pair of each sort.
#[test]
fn every_pair_has_a_step_and_none_harms_the_only_good_copy() {
    let (ends, mut planned) = (all_ends(), HashSet::new());
    for (primary, first, first_device) in &ends {
        for (secondary, second, second_device) in &ends {
            let verdict =
                Mirror::of([first_device, second_device].map(|it| it.as_ref().map_or(Seen::Absent, Seen::Known)));
            let is_well = first.is_steady && second.is_steady && first.is_good && second.is_good && !second.is_primary;
            assert_eq!(verdict == Mirror::Well, is_well, "{primary:?} {secondary:?}");
            if !is_well && planned.insert((format!("{verdict:?}"), *first, *second)) {
                check_plan([*primary, *secondary], [*first, *second]);
            }
        }
    }
    assert!(planned.len() > 1000, "{}", planned.len());
}

fn check_plan(ends: [End; 2], [first, second]: [Traits; 2]) {
    let guests = vec![(0, GuestState::Running)];
    let instance = Instance { template: "drbd", nodes: [0, 1], guests, disks: vec![ends], job: None };
    let steps = steps(&World::of(2, vec![instance]).answers());
    let has = |words: &str| steps.iter().any(|step| step.command.contains(words));
    let expect = |holds: bool, rule: &str| assert!(holds, "{rule}: {ends:?}: {steps:#?}");
    expect(!steps.is_empty(), "something is advised");
    if first.exists && second.exists && !first.is_good && !second.is_good {
        expect(steps.iter().all(only_reads), "without a good copy nothing is changed");
    }
    if has("invalidate") {
        expect(first.is_good && !first.is_linked && !second.is_linked, "a side is thrown away only for a good one");
        expect(
            steps.iter().any(|step| step.command.contains("invalidate") && step.risk == Risk::Data && step.on == "n1"),
            "it says so",
        );
    }
    if has("disconnect") {
        expect(first.is_good, "the guest keeps a good copy");
    }
    if has("replace-disks") {
        let has_source = first.is_lost && second.is_good || second.is_lost && first.is_good;
        expect(has_source && first.is_linked && second.is_linked, "Ganeti needs a good, connected copy");
    }
    if has("activate-disks") && !has("invalidate") {
        expect(!(first.waits && second.waits), "devices that wait are configured already");
        expect(first.is_linked || !(second.is_good && second.has_changes), "DRBD refuses a split brain");
    }
}
