//! The daemon's history, and the command that reads it. `src/history/tests.rs` has the recorder and the store.

use std::{fs, process::Command};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::support::*;

const APART: &str = "StandAlone Primary/Unknown UpToDate/DUnknown";
const WELL: &str = "Connected Primary/Secondary UpToDate/UpToDate";

fn keeping(node: &Node) -> Command {
    let mut command = node.exporter();
    command.arg("--path.state").arg(node.dir().join("state"));
    command
}

fn kill(mut daemon: Daemon) {
    kill_process(Pid::from_raw(daemon.process.id().cast_signed()).unwrap(), Signal::KILL).unwrap();
    daemon.process.await_end();
}

fn events(daemon: &Daemon, key: &str, value: &str) -> Vec<Value> {
    daemon.json("/1/history?since=0").as_array().unwrap().iter().filter(|event| event[key] == value).cloned().collect()
}

/// Whether each episode has ended, once the latest is as expected.
fn set_link(node: &Node, daemon: &Daemon, state: &str) -> Vec<bool> {
    node.set_drbd(0, state);
    eventually(state, || {
        let ended: Vec<bool> = events(daemon, "kind", "drbd_standalone").iter().map(|it| it["end"].is_u64()).collect();
        (ended.contains(&false) == (state == APART)).then_some(ended)
    })
}

#[test]
fn episodes_and_their_age_outlive_a_kill_and_zeros_after_it() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(keeping(&node), &[]);
    [APART, WELL, APART].into_iter().for_each(|state| drop(set_link(&node, &daemon, state)));
    let since =
        |daemon: &Daemon| of_kind(daemon.json("/1/problems").as_array().unwrap(), "drbd_standalone")["since"].clone();
    let first = since(&daemon);
    kill(daemon);
    for file in fs::read_dir(node.dir().join("state")).unwrap().map(|entry| entry.unwrap().path()) {
        fs::write(&file, [fs::read(&file).unwrap(), vec![0; 700]].concat()).unwrap();
    }
    std::thread::sleep(std::time::Duration::from_secs(2));
    let daemon = Daemon::start(keeping(&node), &[]);
    eventually("the old age", || (since(&daemon) == first).then_some(()));
    assert_eq!(set_link(&node, &daemon, WELL), [true, true]);
    assert_eq!(events(&daemon, "message", "the exporter did not run").len(), 1);
    let page = daemon.request("/", &[("Accept", "text/html")]).into_body();
    assert!(String::from_utf8(page).unwrap().split_once("The last day").unwrap().1.contains("StandAlone"));
}

#[test]
fn a_fault_is_seen_without_any_request() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(keeping(&node), &[]);
    daemon.json("/1/history");
    node.set_drbd(0, APART);
    eventually("it is written", || holds(&node.dir().join("state"), "drbd_standalone").then_some(()));
}

#[test]
fn a_boot_says_whether_the_shutdown_was_clean() {
    let node = Node::from("kvm-healthy-master");
    for (boot, is_killed) in [("a", true), ("b", false), ("c", false)] {
        node.write("/proc/sys/kernel/random/boot_id", boot);
        let daemon = Daemon::start(keeping(&node), &[]);
        let clean = events(&daemon, "type", "boot").iter().filter(|it| it["is_clean"] == true).count();
        assert_eq!(clean, usize::from(boot == "c"));
        is_killed.then(|| kill(daemon));
    }
}

#[test]
fn a_lost_uplink_is_remembered_until_the_next_boot() {
    let (node, uplink) = (Node::from("kvm-healthy-master"), "/sys/class/net/br0/brif/eth0");
    ["bridge/stp_state", "brif/tap0", "brif/tap1", "brif/eth0"]
        .iter()
        .for_each(|file| node.write(&format!("/sys/class/net/br0/{file}"), ""));
    let daemon = Daemon::start(keeping(&node), &[]);
    eventually("it is written", || {
        (daemon.json("/1/history").is_array() && holds(&node.dir().join("state"), "br0")).then_some(())
    });
    drop(daemon);
    node.remove(uplink);
    Daemon::start(keeping(&node), &[]).await_value("ganeti_problem kind=bridge_down", Some(1.0));
    node.write("/proc/sys/kernel/random/boot_id", "another");
    Daemon::start(keeping(&node), &[]).await_value("ganeti_collector_status_code collector=network", Some(0.0));
}

#[test]
fn jobs_have_their_origin_and_reason_and_nothing_secret() {
    let node = Node::from("kvm-healthy-master");
    let trail = |source: &str| json!([[source, "", 1], ["gnt:user", "new kernel", 2]]);
    let job = |opcode: &str, source: &str| {
        let job =
            Job::running(opcode, "web1", 1e9).with("reason", trail(source)).with("osparams", json!({"key": "hunter2"}));
        job.in_status("success", Some(1e9 + 9.0)).0.to_string()
    };
    node.write("/var/lib/ganeti/queue/archive/0/job-700", job("INSTANCE_REBOOT", "gnt:client:gnt-instance"));
    node.write("/var/lib/ganeti/queue/archive/0/job-701", job("GROUP_VERIFY_DISKS", "gnt:watcher"));
    node.write("/var/lib/ganeti/queue/serial", "701\n");
    for _ in 0..2 {
        let daemon = Daemon::start(keeping(&node), &[]);
        let late = events(&daemon, "type", "job").into_iter().filter(|it| it["job"]["id"].as_u64() >= Some(700));
        let expected = "job 700: reboot web1.lab.example, from the command line (\"new kernel\"): success";
        assert_eq!(Vec::from_iter(late.map(|it| it["message"].clone())), [expected]);
    }
    assert!(!holds(&node.dir().join("state"), "hunter2"));
}

#[test]
fn a_store_that_cannot_be_written_is_a_problem_and_costs_nothing_else() {
    type Spoil = fn(&std::path::Path);
    let cases: [(Spoil, &str); 3] = [
        (|state| fs::write(state.join("version"), "2\n").unwrap(), "a newer ganeti-exporter"),
        (|state| fs::create_dir(state.join("new")).unwrap(), "Is a directory"),
        (|state| drop(stdout(Command::new("mkfifo").arg(state.join("version")))), "does not answer"),
    ];
    std::thread::scope(|scope| {
        for (spoil, cause) in cases {
            scope.spawn(move || {
                let node = Node::from("kvm-healthy-master");
                fs::create_dir(node.dir().join("state")).unwrap();
                spoil(&node.dir().join("state"));
                let daemon = Daemon::start(keeping(&node), &[]);
                daemon.await_value("ganeti_instance_up instance_name=web1.lab.example", Some(1.0));
                std::thread::sleep(std::time::Duration::from_secs(if cause == "does not answer" { 30 } else { 0 }));
                eventually(cause, || daemon.json("/1/problems").to_string().contains(cause).then_some(()));
            });
        }
    });
}

#[test]
fn under_another_root_nothing_is_kept_unless_asked() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &[]);
    assert_eq!(daemon.text("/1/history").0, 404);
    assert!(!node.path("/var/lib/ganeti-exporter").exists());
    assert_eq!(Daemon::start(keeping(&node), &[]).text("/1/history?since=yesterday").0, 400);
}

#[test]
fn the_command_joins_the_nodes_and_names_one_that_is_missing() {
    let nodes = ["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::from);
    nodes[0].set_drbd(0, APART);
    nodes[1].set_drbd(0, "WFConnection Secondary/Unknown UpToDate/DUnknown");
    nodes[0].crash("files1");
    let ([first, second], _) = serve_as_cluster(nodes.each_ref().map(keeping));
    let run = |words: &str| {
        let output =
            exporter().args(words.split(' ')).args(["--timeout", "60", "--url", &first.address]).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    let (code, text) = run("history web1");
    let has = |text: &str, words: &[&str]| text.lines().any(|line| words.iter().all(|word| line.contains(word)));
    assert!(
        code == 0 && has(&text, &["node1", "node2", "StandAlone", "WFConnection"]) && !text.contains("files1"),
        "{text}"
    );
    eventually("the outage", || {
        has(&run("history --cluster").1, &["files1.lab.example is down", "so far"]).then_some(())
    });
    let (_, csv) = run("history --uptime --csv --since 1h");
    assert!(csv.starts_with("type,name,") && has(&csv, &["instance,files1.lab.example,0.000,0,"]), "{csv}");
    drop(second);
    let (code, text) = run("history --cluster");
    assert!(code == 3 && text.contains("The part of node2.lab.example is missing"), "{text}");
    assert_eq!(run("history --since soon").0, 3);
}

/// The lab's master has written this store. Never change it: each later release must open it.
#[test]
fn a_store_of_format_1_opens_whole() {
    let (node, mut stored) = (Node::from("kvm-healthy-master"), Vec::new());
    fs::create_dir(node.dir().join("state")).unwrap();
    for file in fs::read_dir(fixture("history-1")).unwrap().map(Result::unwrap) {
        let text = fs::read_to_string(file.path()).unwrap();
        if file.file_name().to_string_lossy().starts_with("events-") {
            stored.extend(text.lines().map(|line| serde_json::from_str::<Value>(&line[9..]).unwrap()));
        }
        fs::write(node.dir().join("state").join(file.file_name()), text).unwrap();
    }
    let daemon = Daemon::start(keeping(&node), &["--history.retention.time=100y"]);
    let served = daemon.json("/1/history?since=0");
    assert!(
        ["problem", "job", "boot", "gap", "guest"].iter().all(|sort| stored.iter().any(|event| event["type"] == *sort))
    );
    stored.iter().for_each(|event| assert!(served.as_array().unwrap().contains(event), "{event}"));
    // The guests that ran when it was copied are only in `open`.
    let in_files = stored.iter().filter(|event| event["kind"] == "node_down").count();
    assert!(events(&daemon, "kind", "node_down").len() > in_files);
}
