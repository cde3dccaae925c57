//! Which guest is kept, and what Ganeti needs before it takes a step.

use super::{
    only_reads,
    world::{End, Instance, WELL, World, steps},
};
use crate::api::{
    Answers, Reason,
    facts::GuestState::{self, *},
};

const BOTH_PRIMARY: [End; 2] = [Some(("Connected", "Primary", "UpToDate", false)); 2];
const APART: [End; 2] = [Some(("StandAlone", "Primary", "UpToDate", true)); 2];

/// An instance of n1, and for DRBD of n2.
fn world(template: &'static str, guests: &[(usize, GuestState)], disk: [End; 2]) -> World {
    World::of(4, vec![Instance { template, nodes: [1, 2], guests: guests.into(), disks: vec![disk], job: None }])
}

fn changes(answers: &Answers) -> Vec<String> {
    let all = steps(answers).into_iter().filter(|step| !only_reads(step) && !step.command.contains("watcher"));
    all.map(|step| format!("{}: {}", step.on, step.command)).collect()
}

#[test]
fn a_xen_guest_that_runs_is_not_ended_for_one_that_is_paused() {
    for (states, ended) in [([Paused, Running], "n1: xl destroy 1"), ([Running, Paused], "n2: xl destroy 2")] {
        let mut answers = world("drbd", &[(1, states[0]), (2, states[1])], BOTH_PRIMARY).answers();
        for (id, answer) in (0..).zip(&mut answers.nodes) {
            for guest in &mut answer.result.as_mut().unwrap().facts.guests.as_mut().unwrap().value {
                (guest.pid, guest.domain_id, guest.is_incoming) = (None, Some(id), false);
            }
        }
        assert_eq!(changes(&answers), [ended, "n0: gnt-instance migrate --force --cleanup i0"]);
    }
}

#[test]
fn of_two_guests_on_disks_that_are_apart_the_primarys_stays() {
    assert_eq!(
        changes(&world("drbd", &[(1, Running), (2, Running)], APART).answers()),
        ["n2: kill -9 9", "n2: drbdsetup secondary 0 && drbdsetup invalidate 0", "n0: gnt-instance activate-disks i0"]
    );
}

/// By `lib/cmdlib/instance_migration.py`.
#[test]
fn a_cleanup_needs_every_online_node_and_on_shared_storage_a_target() {
    let mut world = world("rbd", &[(1, Crashed), (2, Running)], WELL);
    world.silent[3] = Some(Reason::NoAnswer);
    assert_eq!(
        changes(&world.answers()),
        [
            "n0: gnt-node modify --offline=yes --auto-promote n3",
            "n0: gnt-instance migrate --force --target-node=n2 --cleanup i0"
        ]
    );
}

#[test]
fn a_drained_secondary_takes_no_failover() {
    let mut world = world("drbd", &[], [None, Some(("WFConnection", "Secondary", "UpToDate", false))]);
    (world.silent[1], world.offline) = (Some(Reason::NoAnswer), Some(1));
    let mut answers = world.answers();
    answers.nodes[0].result.as_mut().unwrap().inventory.as_mut().unwrap().nodes[2].drained = true;
    assert_eq!(changes(&answers)[..2], ["n0: gnt-node modify --drained=no n2", "n0: gnt-instance failover --force i0"]);
}

#[test]
fn a_master_that_the_others_could_outvote_advises_no_change() {
    let mut world = world("rbd", &[], WELL);
    world.silent[1..].fill(Some(Reason::NoAnswer));
    assert!(changes(&world.answers()).is_empty() && !steps(&world.answers()).is_empty());
    world.silent[3] = None;
    let risky = steps(&world.answers()).into_iter().filter(|step| !only_reads(step));
    assert_eq!(risky.map(|step| step.why.contains("Too few nodes answer")).collect::<Vec<_>>(), [true; 3]);
}

#[test]
fn only_a_recent_failed_migration_keeps_a_guest_from_being_resumed() {
    for (ended_at, expected) in [(9000.0, "n0: gnt-instance reboot"), (100.0, "n1: kill -CONT")] {
        let mut world = world("drbd", &[(1, Paused)], WELL);
        world.instances[0].job = Some("failed");
        let mut answers = world.answers();
        answers.nodes[0].result.as_mut().unwrap().facts.jobs.as_mut().unwrap().value[0].ended_at = Some(ended_at);
        answers.nodes[1].result.as_mut().unwrap().problems[0].since = Some(9030);
        assert!(matches!(&changes(&answers)[..], [only] if only.starts_with(expected)), "{:?}", changes(&answers));
    }
}

#[test]
fn an_offline_node_that_lives_and_holds_disks_is_not_passed_over() {
    let mut world = world("drbd", &[(1, Running)], WELL);
    (world.silent[2], world.offline) = (Some(Reason::NoExporter), Some(2));
    assert_eq!(changes(&world.answers()), ["n2: /usr/lib*/ganeti/daemon-util start ganeti-mond"]);
    (world.silent[2], world.silent[3], world.offline) = (None, Some(Reason::NoExporter), Some(3));
    assert_eq!(steps(&world.answers()), []);
}
