//! `ok-to-stop` and `is-back` on the recorded cluster. `src/cluster/tests/maintenance.rs` has each condition.

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::Value;

use crate::{advise::Pair, support::*};

const RESYNC: [&str; 2] =
    ["SyncSource Primary/Secondary UpToDate/Inconsistent", "SyncTarget Secondary/Primary Inconsistent/UpToDate"];

/// The exit code, and all that is printed.
fn run(pair: &Pair, arguments: &str) -> (i32, String) {
    let serving = pair.serve();
    let output = serving.command(arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn assert_run(pair: &Pair, arguments: &str, code: i32, words: &[&str]) {
    let (actual, text) = run(pair, arguments);
    assert!(actual == code && words.iter().all(|word| text.contains(word)), "{arguments}: {actual}: {text}");
}

#[test]
fn the_recorded_nodes_may_go_as_their_guests_allow() {
    let pair = Pair::new();
    pair.0[0].write("/sys/class/net/br0/bridge/bridge_id", "");
    let answer: Value = serde_json::from_str(&run(&pair, "ok-to-stop node2 --json").1).unwrap();
    let fates =
        answer["guests"].as_array().unwrap().iter().map(|it| format!("{} {}", it["name"], it["fate"]).replace('"', ""));
    assert_eq!(Vec::from_iter(fates), ["db1.lab.example migrates", "web1.lab.example loses_copy"]);
    assert_eq!(answer["least_migration_seconds"], 256 / 32);
    assert_run(&pair, "ok-to-stop node2", 1, &["AFTER THE STEPS", "--drained=yes", "Steps back"]);
    assert_run(&pair, "ok-to-stop node1", 2, &["its file disk is only on node1", "master-failover"]);
    assert_run(&pair, "ok-to-stop", 0, &["node1.lab.example  NO ", "node2.lab.example  AFTER THE STEPS"]);
    pair.drbd(&[0], ["Connected Primary/Secondary Diskless/UpToDate", "Connected Secondary/Primary UpToDate/Diskless"]);
    assert_run(&pair, "ok-to-stop node2", 2, &["the only good copy"]);
}

#[test]
fn an_error_is_never_an_answer() {
    let pair = Pair::new();
    assert_run(&pair, "ok-to-stop nod2", 3, &["the nearest is node2.lab.example"]);
    assert_run(&pair, "ok-to-stop --nonsense --json", 3, &["\"answer\": \"unknown\""]);
    assert_run(&pair, "is-back web1", 3, &["is no node"]);
}

#[test]
fn a_node_is_back_once_its_disks_are_whole() {
    let pair = Pair::new();
    assert_run(&pair, "is-back node2", 0, &["BACK"]);
    pair.0[1].set_drbd(0, "Unconfigured");
    assert_run(&pair, "is-back node2 --wait 1s", 1, &["disk/0 of web1.lab.example is not up yet"]);
    let pair = Pair::new();
    pair.drbd(&[0], RESYNC);
    let serving = pair.serve();
    let mut waiting = Process::start(&mut serving.command("is-back node2 --wait 10m"));
    waiting.times_logged("disk/0 of web1.lab.example is SyncTarget");
    pair.drbd(&[0], ["Connected Primary/Secondary UpToDate/UpToDate", "Connected Secondary/Primary UpToDate/UpToDate"]);
    assert!(waiting.await_end().success());
}

#[test]
fn a_reboot_that_has_not_happened_is_seen() {
    let (pair, now) = (Pair::new(), SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs());
    assert_run(&pair, &format!("is-back node2 --booted-since {now}"), 1, &["has not rebooted yet"]);
    assert_run(&pair, "is-back node2 --booted-since 1", 0, &[]);
    for (drained_at, code) in [(1, 0), (now, 1)] {
        pair.configure(|config| {
            let node2 = named(config, "nodes", "node2");
            (node2["drained"], node2["master_candidate"], node2["mtime"]) =
                (true.into(), false.into(), drained_at.into());
        });
        assert_run(&pair, "is-back node2", code, &[]);
    }
}

#[test]
fn a_certificate_is_not_held_against_a_role_that_has_just_changed() {
    let (node, now) =
        (Node::from("kvm-healthy-candidate"), SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs());
    for (age, expected) in [(5, ""), (200, "client_certificate_wrong client")] {
        node.edit_config(|config| {
            let node2 = named(config, "nodes", "node2");
            (node2["drained"], node2["master_candidate"], node2["mtime"]) =
                (true.into(), false.into(), (now - age).into());
        });
        assert_eq!(
            found_by(&node, "node-checks").into_iter().filter(|it| it.starts_with("client")).collect::<String>(),
            expected
        );
    }
}
