//! What `oob on`, `off` and `cycle` plan, refuse and outlast. The plans follow Ganeti's `lib/client/gnt_cluster.py`.

use std::{
    net::TcpListener,
    os::unix::process::CommandExt,
    process::{Child, Stdio},
};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::json;

use crate::{oob::edit_node, oob_command::*, support::*};

const PAUSE: &str = "gnt-cluster watcher pause 52w";
const RESUME: &str = "gnt-cluster watcher continue";
const SHUTDOWN: &str = "gnt-instance shutdown --force-multiple --no-remember";
const STARTUP: &str = "gnt-instance startup --force-multiple --no-remember";
const LOG: &str = "/var/log/ganeti/oob-power.log";

/// Ganeti's commands so far, with short names.
fn calls(node: &Node) -> Vec<String> {
    node.calls("ganeti").iter().map(|line| line.replace(".lab.example", "")).collect()
}

#[track_caller]
fn assert_runs(node: &Node, words: &str, expected: &[&str]) {
    let before = calls(node).len();
    expect(node, &format!("{words} --force"), 0, &[]);
    assert_eq!(calls(node)[before..], *expected, "{words}");
    assert_eq!(node.calls("oob"), [""; 0]);
}

/// node2 and node3 are in it. db1 and web1 have a disk on node2.
fn with_rack2() -> Node {
    let node = master();
    node.edit_config(|config| config["nodegroups"]["rack2"] = json!({"name": "rack2", "uuid": "rack2"}));
    ["node2", "node3"].iter().for_each(|name| edit_node(&node, name, |node| node["group"] = "rack2".into()));
    node
}

/// Its node daemon's port takes connections for as long as the result lives.
fn bring_to_life(node: &Node, name: &str) -> TcpListener {
    let address = own_address();
    edit_node(node, name, |node| node["primary_ip"] = address.to_string().into());
    TcpListener::bind((address, 1811)).unwrap()
}

#[test]
fn named_nodes_are_left_to_gnt_node() {
    let node = master();
    for switch in ["on", "off", "cycle"] {
        assert_runs(&node, &format!("{switch} node2"), &[&format!("gnt-node power --force {switch} node2")]);
    }
    assert_runs(&node, "cycle --all", &["gnt-node power --force cycle node2 node3"]);
    assert!(node.read(LOG).contains("done: gnt-node power --force on node2"));
    edit_node(&node, "node3", |node| node["master_candidate"] = false.into());
    assert_runs(&node, "off node2", &["gnt-node power --force --auto-promote off node2"]);
    expect(&node, "off node2 --no-master --ignore-master --force", 0, &["--node-powered=no --auto-promote node2"]);
    edit_node(&node, "node2", |node| node["offline"] = true.into());
    expect(&node, "on node2 --force", 0, &["gnt-node add --readd node2.lab.example"]);
}

#[test]
fn the_watcher_is_paused_from_off_to_on_and_a_stopped_guest_stays_stopped() {
    for scope in ["--all", "--groups default"] {
        let (node, epo) = (master(), "gnt-cluster epo --force node2 node3");
        assert_runs(&node, &format!("off {scope}"), &[PAUSE, &format!("{SHUTDOWN} files1 web1"), epo]);
        let (power, startup) = ("gnt-node power --force on node2 node3", format!("{STARTUP} db1 files1 web1"));
        assert_runs(&node, &format!("on {scope}"), &[power, &startup, RESUME]);
    }
}

#[test]
fn a_group_that_goes_off_whole_leaves_the_watcher_as_it_was() {
    let (node, epo) = (with_rack2(), "gnt-cluster epo --force node2 node3");
    assert_runs(&node, "off --groups rack2", &[PAUSE, epo, RESUME]);
    node.write("/var/lib/ganeti/watcher.pause", "4000000000\n");
    assert_runs(&node, "off --groups rack2", &[epo]);
    assert_runs(&node, "on --groups rack2", &["gnt-node power --force on node2 node3", &format!("{STARTUP} db1 web1")]);
    expect(&node, "on --groups rack2 --dry-run", 0, &["The watcher stays paused"]);
}

#[test]
fn what_would_stop_epo_does_not_stop_a_power_off() {
    let power = "gnt-node power --force --ignore-status off node2 node3";
    let node = with_rack2();
    node.edit_instance("db1", |db1| db1["admin_state"] = "offline".into());
    assert_runs(&node, "off --all", &[PAUSE, &format!("{SHUTDOWN} files1 spare1 web1"), power]);
    for (flag, value) in [("offline", true), ("powered", false)] {
        let node = master();
        edit_node(&node, "node2", |node| node[flag] = value.into());
        assert_runs(&node, "off --all", &[PAUSE, &format!("{SHUTDOWN} files1 spare1 web1"), power]);
    }
    // It has booted by itself, against Ganeti's record.
    let node = master();
    edit_node(&node, "node2", |node| node["powered"] = false.into());
    let _noded = bring_to_life(&node, "node2");
    assert_runs(&node, "off --all", &[PAUSE, &format!("{SHUTDOWN} db1 files1 spare1 web1"), power]);
}

#[test]
fn no_guest_is_started_on_a_node_that_is_offline_or_stays_off() {
    let node = master();
    edit_node(&node, "node2", |node| node["offline"] = true.into());
    assert_runs(
        &node,
        "on --all",
        &["gnt-node power --force on node2 node3", &format!("{STARTUP} files1 web1"), RESUME],
    );
    let node = with_rack2();
    edit_node(&node, "node2", |node| node["powered"] = false.into());
    assert_runs(&node, "on --groups default", &[&format!("{STARTUP} files1"), RESUME]);
}

#[test]
fn guests_start_once_their_nodes_have_booted_even_if_a_bmc_fails() {
    let node = master();
    let script = r#"echo "gnt-node $1" >>"${0%/*}/ganeti.log"
        [ $1 = power ] && exit 1
        case $* in *bootid*) [ -e $0.booted ] || echo 'node2.lab.example (nodata)'; touch $0.booted;; esac"#;
    node.program("gnt-node", script);
    expect(&node, "on --all --force", 1, &["Waiting for node2.lab.example", "gnt-node failed"]);
    let list = "gnt-node list";
    assert!(calls(&node).ends_with(&[list, list, &format!("{STARTUP} db1 files1 web1"), RESUME].map(str::to_owned)));
}

#[test]
fn no_power_is_cut_after_a_shutdown_that_failed() {
    let node = master();
    node.program("gnt-instance", "exit 1");
    expect(&node, "off --all --force", 1, &["Not run:\n gnt-cluster epo", RESUME]);
    assert_eq!(calls(&node), [PAUSE]);
}

#[test]
fn a_node_that_answers_keeps_its_power_while_it_runs_guests() {
    let node = master();
    let _nodeds = ["node2", "node3"].map(|name| bring_to_life(&node, name));
    for words in ["off node2 --force", "off node2 --dry-run", "cycle node2 --force", "cycle --all --force"] {
        expect(&node, words, 1, &["gnt-node migrate node2.lab", "gnt-instance shutdown db1.lab", "--kill-guests"]);
    }
    assert_untouched(&node);
    for words in ["off node3", "off node2 --kill-guests", "on node2", "off --all"] {
        expect(&node, &format!("{words} --force"), 0, &[]);
    }
    // Ganeti shuts nothing down on an offline node.
    edit_node(&node, "node2", |node| node["offline"] = true.into());
    expect(&node, "off --all --force", 1, &["--kill-guests"]);
}

#[test]
fn a_candidate_does_not_go_behind_a_master_that_answers() {
    let by_noded = candidate();
    let _noded = bring_to_life(&by_noded, "node1");
    let (by_confd, by_ssh) = (candidate(), candidate());
    let confd = Confd::start(by_confd.config());
    Confd::introduce(&by_confd, &[&confd]);
    edit_node(&by_confd, "node1", |node| node["primary_ip"] = confd.address.to_string().into());
    edit_node(&by_ssh, "node1", |node| node["primary_ip"] = by_ssh.master_ip().to_string().into());
    for node in [by_noded, by_confd, by_ssh] {
        for words in ["on node3", "off node3", "cycle node1 --kill-guests"] {
            expect(&node, &format!("{words} --no-master --force"), 1, &["the master is node1", "--ignore-master"]);
        }
        expect(&node, "cycle node1 --no-master --ignore-master --force", 1, &["--kill-guests"]);
        assert_untouched(&node);
        expect(&node, "cycle node1 --no-master --ignore-master --kill-guests --force", 0, &[]);
        assert_eq!(node.calls("oob"), ["power-cycle node1.lab.example"]);
    }
}

/// A script that waits until the test lets it go on.
const HOLD: &str = "touch $0.began; until [ -e $0.go ]; do sleep 0.05; done";

/// Signals the command as a terminal does, while `program` is in [`HOLD`].
fn signal_during(node: &Node, words: &str, program: &str, signal: Signal) -> Child {
    let mut command = command(node, words);
    let child = command.process_group(0).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    eventually("the step begins", || node.dir().join(format!("bin/{program}.began")).exists().then_some(()));
    kill_process_group(Pid::from_child(&child), signal).unwrap();
    std::thread::sleep(std::time::Duration::from_secs(1));
    child
}

#[test]
fn a_power_off_outlasts_its_terminal() {
    let node = master();
    node.program("gnt-instance", &format!("set -e; {HOLD}; echo stopped; echo stopped >&2"));
    let mut child = signal_during(&node, "off --all --force", "gnt-instance", Signal::HUP);
    drop((child.stdout.take(), child.stderr.take()));
    node.write("../bin/gnt-instance.go", "");
    assert!(child.wait().unwrap().success());
    assert_eq!(calls(&node), [PAUSE, "gnt-cluster epo --force node2 node3"]);
}

#[test]
fn an_interruption_lets_the_helper_end_and_says_what_is_left() {
    for signal in [Signal::INT, Signal::TERM] {
        let (node, helper) = (candidate(), "node1.lab.example.power-off");
        node.program(helper, HOLD);
        let child = signal_during(&node, "off node1 node3 --no-master --force", helper, signal);
        kill_process_group(Pid::from_child(&child), signal).unwrap();
        node.write(&format!("../bin/{helper}.go"), "");
        let output = child.wait_with_output().unwrap();
        let text = String::from_utf8(output.stdout).unwrap();
        assert!(text.contains("--node-powered=no node1") && text.contains("Not run:"), "{text}");
        assert_eq!((output.status.code(), node.calls("oob").len()), (Some(1), 1));
        assert!(["done: ", "interrupted", "not run: "].iter().all(|entry| node.read(LOG).contains(entry)));
    }
}

#[test]
fn a_second_interruption_ends_a_ganeti_command_that_hangs() {
    let node = master();
    node.program("gnt-instance", HOLD);
    let mut child = signal_during(&node, "off --all --force", "gnt-instance", Signal::INT);
    assert!(child.try_wait().unwrap().is_none());
    kill_process_group(Pid::from_child(&child), Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(calls(&node), [PAUSE]);
}
