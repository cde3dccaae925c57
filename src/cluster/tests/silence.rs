//! Losing a node's answer never makes a step less cautious.

use proptest::{collection::vec, option, prelude::*, sample::select, test_runner::Config};

use super::{
    only_reads,
    world::{End, Instance, WELL, World, steps},
};
use crate::{
    api::{Failure, Reason, facts::GuestState},
    problem::{Risk, Step},
};

const NODES: usize = 4;

/// The two ends agree on whether they are connected, as they do at any one moment.
fn disk() -> impl Strategy<Value = [End; 2]> {
    let state =
        || (select(&["Primary", "Secondary"][..]), select(&["UpToDate", "UpToDate", "Inconsistent", "Diskless"][..]));
    let linked = (select(&[["Connected"; 2], ["SyncSource", "SyncTarget"]][..]), state(), state())
        .prop_map(|([one, other], a, b)| [Some((one, a.0, a.1, false)), Some((other, b.0, b.1, false))]);
    let apart = || {
        let end = (select(&["StandAlone", "WFConnection"][..]), state(), any::<bool>());
        option::weighted(0.8, end.prop_map(|(connection, (role, disk), changes)| (connection, role, disk, changes)))
    };
    prop_oneof![2 => Just(WELL), 1 => linked, 2 => [apart(), apart()]]
}

fn instance() -> impl Strategy<Value = Instance> {
    use GuestState::*;
    let stray = option::weighted(0.4, (prop_oneof![3 => Just(0), 1 => 0..NODES - 1], select(&[Running, Paused][..])));
    let (template, own) =
        (select(&["drbd", "drbd", "drbd", "rbd", "plain"][..]), select(&[Running, Paused, Crashed, Stopped][..]));
    let job = select(&[None, None, None, Some("failed"), Some("running")][..]);
    (template, 0..NODES, own, stray, vec(disk(), 1..3), job).prop_map(
        |(template, primary, own, stray, mut disks, job)| {
            // A guest holds its disks open.
            for (side, has_guest) in [own.is_alive(), matches!(stray, Some((0, _)))].into_iter().enumerate() {
                for ends in disks.iter_mut().filter(|_| has_guest) {
                    let (connection, _, disk, changes) = ends[side].unwrap_or(("WFConnection", "", "UpToDate", true));
                    ends[side] = Some((connection, "Primary", disk, changes));
                }
            }
            let after = |steps: usize| (primary + 1 + steps) % NODES;
            let guests =
                [(primary, own)].into_iter().chain(stray.map(|(steps, state)| (after(steps), state))).collect();
            Instance { template, nodes: [primary, after(0)], guests, disks, job }
        },
    )
}

fn world() -> impl Strategy<Value = World> {
    let silent = vec(option::weighted(0.1, select(&[Reason::NoAnswer, Reason::NoExporter][..])), NODES);
    (silent, option::weighted(0.2, 1..NODES), any::<[bool; 2]>(), vec(instance(), 1..3)).prop_map(
        |(silent, offline, [is_drained, is_watcher_paused], instances)| World {
            silent,
            offline,
            is_drained,
            is_watcher_paused,
            instances,
        },
    )
}

/// These can only make things safer.
fn is_precaution(step: &Step) -> bool {
    only_reads(step) || step.command.contains("watcher pause") || step.command.ends_with("start ganeti-mond")
}

proptest! {
    #![proptest_config(Config { cases: 600, ..crate::seeded() })]

    #[test]
    fn a_change_that_is_new_or_was_riskier_has_the_risk_data(world in world()) {
        let answers = world.answers();
        let before = steps(&answers);
        for node in (0..NODES).filter(|node| answers.nodes[*node].result.is_ok()) {
            for reason in [Reason::NoAnswer, Reason::NoExporter, Reason::NotAsked] {
                let mut fewer = answers.clone();
                fewer.nodes[node].result = Err(Failure { reason, message: String::new() });
                for step in steps(&fewer).iter().filter(|step| !is_precaution(step) && step.risk != Risk::Data) {
                    let was_advised = before.iter().any(|old| old.command == step.command && old.risk <= step.risk);
                    prop_assert!(was_advised, "without n{node} ({reason:?}): {step:?}, and before: {before:#?}");
                }
            }
        }
    }
}
