//! Clusters of more nodes and guests than the recorded one has.

use super::world::{End, Instance, WELL, World, steps};
use crate::{
    api::{Reason, facts::GuestState},
    cluster::{Cluster, problems},
};

const WAITING: [End; 2] =
    [Some(("WFConnection", "Primary", "UpToDate", true)), Some(("WFConnection", "Secondary", "UpToDate", false))];

/// `count` guests for each pair of a primary and a secondary. The links of the node `cut` are down.
fn world(nodes: usize, count: usize, cut: usize) -> World {
    let pairs = (0..nodes).flat_map(|one| (0..nodes).filter(move |other| *other != one).map(move |other| [one, other]));
    let instance = |nodes: [usize; 2]| Instance {
        template: "drbd",
        nodes,
        guests: vec![(nodes[0], GuestState::Running)],
        disks: vec![if nodes.contains(&cut) { WAITING } else { WELL }],
        job: None,
    };
    World::of(nodes, pairs.flat_map(|nodes| vec![instance(nodes); count]).collect())
}

#[test]
fn a_cut_link_on_one_node_of_twenty_is_one_problem_and_one_step() {
    let answers = world(20, 1, 7).answers();
    let found = problems(&Cluster::new(&answers));
    let summary =
        Vec::from_iter(found.iter().map(|it| (&*it.kind, &*it.subject.name, it.also_on.len(), it.affects.len())));
    assert_eq!((summary, steps(&answers).len()), (vec![("replication_down", "n7", 19, 38)], 1));
}

fn commands(world: &World) -> Vec<String> {
    let last_part = |command: &str| command.rsplit("; do ").next().unwrap().split(" || ").next().unwrap().to_owned();
    steps(&world.answers()).iter().map(|step| format!("{}: {}", step.on, last_part(&step.command))).collect()
}

#[test]
fn the_fifty_guests_of_a_dead_master_are_summed_up() {
    let mut world = world(3, 25, 0);
    world.silent[0] = Some(Reason::NoAnswer);
    assert_eq!(
        commands(&world),
        [
            "n1: ping -c 3 n0",
            "n1: gnt-cluster master-failover",
            "n1: gnt-node modify --offline=yes --auto-promote n0",
            "n1: gnt-instance failover --force \"$name\"",
            "n1: gnt-instance replace-disks --iallocator=hail \"$name\"",
        ]
    );
    let all = steps(&world.answers());
    let loop_as_run = all[3].command.replace("gnt-instance failover --force", "echo");
    let output = std::process::Command::new("sh").args(["-c", &loop_as_run]).output().unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap().lines().count(), 50);
}

/// Ganeti wants more than half of all nodes, offline ones too.
#[test]
fn a_vote_is_skipped_only_where_it_cannot_be_won() {
    for (other, expected) in
        [(None, ""), (Some(Reason::NoExporter), ""), (Some(Reason::NoAnswer), " --no-voting --yes-do-it")]
    {
        let world =
            World { silent: vec![Some(Reason::NoAnswer), None, None, other], offline: Some(3), ..World::default() };
        assert!(commands(&world).contains(&format!("n1: gnt-cluster master-failover{expected}")), "{other:?}");
    }
}
