//! The rules and the cluster model name the same faults.

use std::collections::BTreeSet;

use super::{Day, guests, nodes::node2_dead, scene::*, well};
use crate::support::*;

type Spoil<'a> = &'a dyn Fn(&mut Scene);

/// The kinds of the problems that need a person, without those that another explains.
fn by_the_model(scene: &Scene) -> BTreeSet<String> {
    let (daemons, _) = serve_as_cluster(scene.nodes.each_ref().map(|node| {
        let mut command = node.exporter();
        command.args(["--no-collector.cluster", "--no-collector.peer-checks", "--no-collector.capacity"]);
        command
    }));
    let answering: Vec<Daemon> =
        daemons.into_iter().zip(scene.up).filter(|(_, up)| *up == Some(true)).map(|(it, _)| it).collect();
    let mut status = exporter();
    status.args(["status", "--cluster", "--json", "--timeout", "60", "--url", &answering[0].address]);
    let answer: serde_json::Value = serde_json::from_slice(&status.output().unwrap().stdout).unwrap();
    let problems = answer["problems"].as_array().unwrap().iter();
    let needed = problems.filter(|it| it["severity"] == "critical" || it["kind"] == "exporter_silent");
    needed.map(|problem| problem["kind"].as_str().unwrap().to_owned()).collect()
}

/// `copy_lost` only stands for other kinds, of which the model shows the side that has the cause. It lists the guests
/// of a dead node under that node, unless the node is marked offline.
fn by_the_rules(change: Spoil) -> BTreeSet<String> {
    let alerts = Day::of(14, &[(2, change)]).heard();
    let needed = alerts.iter().filter(|alert| {
        alert.label("severity") == "critical"
            || ["exporter_silent", "instance_lost"].contains(&alert.label("ganeti_kind"))
    });
    let mut kinds: BTreeSet<String> = needed.map(|alert| alert.label("ganeti_kind").to_owned()).collect();
    kinds.remove("copy_lost");
    for (cause, effect) in [("drbd_diskless", "drbd_peer_diskless"), ("node_silent", "instance_lost")] {
        kinds.contains(cause).then(|| kinds.remove(effect));
    }
    kinds
}

#[test]
#[ignore = "needs promtool"]
fn each_scene_has_the_same_kinds_in_both() {
    let offline = |scene: &mut Scene| {
        node2_dead(scene);
        scene.mark_node2("offline");
    };
    let scenes: [(&str, Spoil); 10] = [
        ("", &well),
        ("instance_down", &guests::web1_down),
        ("drbd_diskless", &guests::db1_diskless),
        ("instance_runs_twice", &Scene::run_web1_twice),
        ("replication_down", &Scene::cut_link),
        ("exporter_silent", &|scene| scene.silence(NODE2)),
        ("node_silent", &node2_dead),
        ("node_silent", &|scene| scene.kill(NODE1)),
        ("instance_lost", &offline),
        ("two_masters", &Scene::crown_node2),
    ];
    for (expected, change) in scenes {
        let (mut scene, expected) =
            (Scene::default(), expected.split_whitespace().map(str::to_owned).collect::<BTreeSet<_>>());
        change(&mut scene);
        assert_eq!([by_the_model(&scene), by_the_rules(change)], [expected.clone(), expected]);
    }
}
