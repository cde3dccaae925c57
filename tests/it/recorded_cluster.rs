//! `record --cluster` and its replay, and the replay of several nodes' recordings.

use std::{path::Path, process::Command};

use serde_json::{Value, json};

use crate::{status::assert_says, support::*};

fn json_of(command: &mut Command) -> Value {
    let output = command.arg("--json").output().unwrap();
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
}

/// The kind and the node of each problem.
fn cluster_problems(command: &mut Command) -> Vec<Value> {
    let report = json_of(command);
    report["problems"].as_array().unwrap().iter().map(|one| json!([one["kind"], one["node"]])).collect()
}

fn guest<'a>(top: &'a Value, name: &str) -> Option<&'a Value> {
    top["guests"].as_array().unwrap().iter().find(|guest| guest["name"] == format!("{name}.lab.example"))
}

/// The recording is of node1, while `web1` writes there with a latency of 30 ms, and `db1` has crashed on node2.
fn assert_replays(dir: &Path) {
    let found = cluster_problems(replaying(dir).args(["status", "--cluster"]));
    assert!(found.contains(&json!(["instance_down", "node2.lab.example"])), "{found:?}");
    assert_says(replaying(dir).args(["status", "--cluster"]), 2, "(a recording)");
    for flags in [&["top"][..], &["top", "--cluster"]] {
        let top = json_of(replaying(dir).args(flags));
        assert!((guest(&top, "web1").unwrap()["disk_latency_seconds"].as_f64().unwrap() - 0.030).abs() < 1e-4, "{top}");
        assert_eq!(guest(&top, "db1").is_some(), flags.len() == 2);
        assert!(!top["notes"].to_string().contains("no rates"), "{top}");
    }
}

#[test]
fn a_replay_has_what_all_nodes_said_and_rates() {
    let nodes = ["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::settled);
    nodes[0].set_writes(0);
    nodes[1].crash("db1");
    let (daemons, mut live) = serve_as_cluster(nodes.each_ref().map(|node| {
        let mut command = node.exporter();
        command.args(["--collector.disable-defaults", "--collector.inst-status-kvm", "--collector.diskstats"]);
        command.args(["--collector.drbd", "--collector.lv"]);
        command
    }));
    daemons[0].await_value("ganeti_instance_block_local_writes_total disk=disk/0", Some(0.0));
    let (dir, mut record) = (nodes[0].dir().join("recorded"), nodes[0].exporter());
    record.args(["--collector.disable-defaults", "--collector.diskstats", "record", "--cluster", "-t60", "--url"]);
    let printed = nodes[0].while_web1_writes(|| stdout(record.arg(&daemons[1].address).arg(&dir)));
    assert!(printed.contains("the answers of 2 of 2 nodes"), "{printed}");
    let said = cluster_problems(&mut live);
    drop(daemons);
    assert_replays(&dir);
    assert_eq!(cluster_problems(replaying(&dir).args(["status", "--cluster"])), said);
    assert_says(replaying(&dir).args(["status", "--cluster", "--filter", "name == 'a'"]), 3, "--filter needs");
    std::fs::remove_file(dir.join("probes/cluster-answers.json")).unwrap();
    assert_says(replaying(&dir).args(["status", "--cluster"]), 3, "cluster-answers.json is missing");
}

#[test]
fn the_answers_that_the_first_release_with_them_stored_still_open() {
    assert_replays(&fixture("format-1-cluster"));
}

#[test]
fn record_names_the_nodes_that_it_lacks_and_asks_none_without_the_flag() {
    let cluster = MockCluster::of(2);
    cluster.serve(1, cluster.reply(1));
    let mut alone = cluster.here.exporter();
    let output =
        alone.args(["record", "--url", &cluster.ip(1).to_string()]).arg(cluster.here.path("/a")).output().unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("without --cluster") && cluster.take_requests().is_empty()
    );
    let printed = stdout(&mut cluster.record("60s"));
    assert!(printed.starts_with("No answer from n002: ") && printed.contains("of 1 of 2 nodes"), "{printed}");
}

#[test]
fn several_recordings_are_one_cluster() {
    let [first, second] = ["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::settled);
    second.crash("db1");
    let with = |other: &Path, words: &[&str]| {
        let mut command = first.replayed();
        command.arg("--replay").arg(other).args(words);
        command
    };
    let alone = assert_says(first.replayed().args(["status", "--cluster"]), 3, "not asked");
    assert!(alone.contains("node2.lab.example"), "{alone}");
    let found = cluster_problems(&mut with(second.dir(), &["status", "--cluster"]));
    assert_eq!(found, [json!(["instance_down", "node2.lab.example"])]);
    let top = json_of(&mut with(second.dir(), &["top", "--cluster"]));
    assert!(guest(&top, "db1").is_some() && guest(&top, "web1").unwrap()["cpu_ratio"].is_null(), "{top}");
    assert!(top["notes"].to_string().contains("A recording has no rates"), "{top}");

    assert_says(&mut with(first.dir(), &["status", "--cluster"]), 3, "two recordings are of node1.lab.example");
    assert_says(&mut with(&fixture("xen-healthy"), &["status", "--cluster"]), 3, "of two clusters");
    for words in [&["collect", "all"][..], &["top"], &["--web.listen-address=127.0.0.1:0"]] {
        let mut process = Process::start(&mut with(second.dir(), words));
        assert!(!process.await_end().success() && process.log().contains("more than once"), "{}", process.log());
    }
}
