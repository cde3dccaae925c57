//! Timelines and uptime, against times that are worked out by hand.

use std::collections::BTreeMap;

use crate::{
    api::history::{Event, Job, Sort},
    cluster::history::{merged, outages, timeline, uptimes},
};

const NOW: u64 = 1000;

/// Each line has a node, a type, a kind, a start and an end. All are of one instance, which is renamed at 900.
fn events(lines: &str) -> Vec<Event> {
    let event = |line: &str| {
        let [node, sort, kind, start, end] = line.split_whitespace().collect::<Vec<_>>()[..] else { panic!("{line}") };
        let (sort, start) = (serde_json::from_value(sort.into()).unwrap(), start.parse().unwrap());
        let is_own = !matches!(sort, Sort::Boot | Sort::Gap);
        let event = Event {
            instance: is_own.then(|| if start < 900 { "old" } else { "web1" }.to_owned()),
            uuid: is_own.then(|| "u".to_owned()),
            kind: Some(kind.to_owned()),
            is_clean: (sort == Sort::Boot).then_some(kind == "clean"),
            job: (sort == Sort::Job).then(|| Job { id: start, status: "success".into(), ..Job::default() }),
            disk: kind.starts_with("drbd").then(|| "disk/0".to_owned()),
            peer: kind.starts_with("drbd").then(|| if node == "a" { "b" } else { "a" }.to_owned()),
            ..Event::new(sort, start, end.parse().ok(), kind)
        };
        (node.to_owned(), vec![event])
    };
    merged(lines.lines().map(event))
}

/// Up, down, outages, the longest, one copy, planned and unknown, for each instance and node.
fn figures(lines: &str, nodes: &[(&str, bool)]) -> Vec<[u64; 7]> {
    let events = events(lines);
    let all = uptimes(&events, &BTreeMap::from_iter(nodes.iter().copied()), [].into_iter(), &(0..NOW), NOW);
    all.iter()
        .map(|it| {
            [
                it.up_seconds,
                it.down_seconds,
                it.outages as u64,
                it.longest_seconds,
                it.one_copy_seconds.unwrap_or(0),
                it.planned_seconds,
                it.unknown_seconds,
            ]
        })
        .collect()
}

#[test]
fn a_guest_is_down_only_while_it_runs_on_no_node() {
    for (lines, expected) in [
        (
            "a guest running 0 100\n a guest down 100 300\n b guest running 150 900\n b guest running 900 -",
            [950, 50, 1, 50, 0, 0, 0],
        ),
        (
            "a guest running 0 100\n a guest node_down 100 800\n b guest running 400 500\n b guest running 600 -",
            [600, 300, 1, 300, 0, 0, 100],
        ),
        (
            "a guest running 0 100\n a guest down 100 130\n a job reboot 90 125\n a guest running 130 -",
            [970, 0, 0, 0, 0, 30, 0],
        ),
        (
            "a guest running 0 100\n a guest down 100 400\n b job failover 350 390\n b guest running 390 -",
            [710, 290, 1, 290, 0, 0, 0],
        ),
        (
            "a job migrate 60 90\n a guest running 0 100\n a guest node_down 100 200\n a guest down 208 300\n a guest running 300 -",
            [800, 200, 1, 200, 0, 0, 0],
        ),
        (
            "a job create 190 200\n a guest running 200 500\n a guest stopped 500 700\n a job remove 700 710",
            [300, 0, 0, 0, 0, 200, 0],
        ),
        (
            "a guest running 0 500\n a problem drbd_waiting 400 600\n b problem drbd_resyncing 450 480",
            [500, 0, 0, 0, 100, 0, 500],
        ),
    ] {
        assert_eq!(figures(lines, &[]), [expected], "{lines}");
    }
}

#[test]
fn a_node_is_up_only_while_its_exporter_ran() {
    let lines = "a gap - 0 50\n a boot crash 100 200\n a gap - 100 230\n a boot clean 500 560\n a gap - 500 570";
    assert_eq!(figures(lines, &[("a", true), ("b", false)]), [[750, 100, 1, 100, 0, 60, 90], [0, 0, 0, 0, 0, 0, 1000]]);
}

#[test]
fn what_several_nodes_say_is_one_event_and_flapping_is_summed_up() {
    let flaps: String =
        (0..5).map(|at| format!("\n a problem bond_degraded {} {}", 500 + 50 * at, 510 + 50 * at)).collect();
    let lines =
        "a job migrate 10 -\n b job migrate 10 20\n a problem drbd_standalone 100 200\n b problem drbd_waiting 110 210";
    let line = |it: &Event| format!("{}-{} {} {}", it.start, it.end.unwrap(), it.nodes.join("+"), it.words());
    assert_eq!(
        Vec::from_iter(timeline(events(&(lines.to_owned() + &flaps)), NOW).iter().map(line)),
        [
            "10-20 b migrate",
            "100-210 a+b drbd_standalone; on b: drbd_waiting",
            "500-710 a bond_degraded (5 times, for 50 s in all)"
        ]
    );
    let twice = "a problem drbd_waiting 300 320\n b problem drbd_waiting 340 400\n a problem drbd_waiting 345 400";
    let joined = Vec::from_iter(timeline(events(twice), NOW).iter().map(line));
    assert_eq!(joined, ["300-320 a drbd_waiting", "340-400 b+a drbd_waiting"]);
    let down = outages(
        &events("a guest running 0 100\n a guest node_down 100 800\n b guest running 950 -\n b guest down 400 950"),
        NOW,
    );
    assert_eq!(Vec::from_iter(down.iter().map(line)), ["100-950 a web1 is down, with its node: it runs on no node"]);
}
