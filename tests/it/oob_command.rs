//! `ganeti-exporter oob`. The helper and Ganeti's commands are scripts that only log.

use std::{
    fs::File,
    io::Write,
    process::Command,
    time::{Duration, Instant},
};

use rustix::pty::{self, OpenptFlags};

use crate::{
    oob::{add_nodes, edit_node},
    support::*,
};

fn cluster(recording: &str) -> Node {
    let node = Node::from(recording);
    add_nodes(&node, 3);
    for name in ["node1", "node2", "node3"] {
        edit_node(&node, name, |node| node["primary_ip"] = own_address().to_string().into());
    }
    for name in ["gnt-node", "gnt-cluster", "gnt-instance"] {
        node.program(name, r#"[ $1 = list ] || echo "${0##*/} $*" >>"${0%/*}/ganeti.log""#);
    }
    node
}

pub fn master() -> Node {
    cluster("kvm-healthy-master")
}

/// node2, whose master is node1.
pub fn candidate() -> Node {
    cluster("kvm-healthy-candidate")
}

pub fn command(node: &Node, words: &str) -> Command {
    let mut command = node.exporter();
    command.arg("oob").args(words.split(' '));
    command
}

/// All that it printed, with runs of spaces made one.
#[track_caller]
pub fn finish(mut command: Command, code: i32) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{text}");
    text.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

#[track_caller]
pub fn expect(node: &Node, words: &str, code: i32, parts: &[&str]) {
    let text = finish(command(node, words), code);
    assert!(parts.iter().all(|part| text.contains(part)), "oob {words}: expected {parts:?} in\n{text}");
}

#[track_caller]
pub fn assert_untouched(node: &Node) {
    assert_eq!([node.calls("oob"), node.calls("ganeti")].concat(), [""; 0]);
}

#[test]
fn status_works_on_a_candidate_and_fails_for_a_mismatch() {
    let node = candidate();
    expect(&node, "status", 0, &["node1.lab.example on on\nnode2.lab.example on on\nnode3.lab.example on on\n"]);
    node.program("node1.lab.example.power-status", r#"echo '{"powered": false}'"#);
    expect(&node, "status node1", 1, &["node1.lab.example off on the power is off, but Ganeti has recorded on"]);
    let rows: serde_json::Value = serde_json::from_str(&stdout(&mut command(&node, "status --json node3"))).unwrap();
    assert_eq!((&rows[0]["name"], &rows[0]["power"]), (&"node3.lab.example".into(), &"on".into()));
}

#[test]
fn health_lets_no_escape_sequence_through() {
    let node = candidate();
    node.program("node1.lab.example.health", r#"printf '%s' '[["\u001b[2JPSU\u009b", "CRITICAL"]]'"#);
    node.program("node2.lab.example.health", r"printf '\033]0;title\007' >&2; exit 1");
    let text = finish(command(&node, "health"), 1);
    assert!(text.contains("CRITICAL \u{fffd}[2JPSU") && text.contains("node3.lab.example OK Fan"), "{text}");
    assert!(text.contains("OOB program execution failed") && !text.chars().any(|c| c.is_control() && c != '\n'));
}

#[test]
fn verify_checks_the_program() {
    let node = candidate();
    expect(&node, "verify", 0, &["bin/oob"]);
    edit_node(&node, "node3", |node| node["ndparams"]["oob_program"] = "/no/such/helper".into());
    expect(&node, "verify", 1, &["/no/such/helper does not exist", "1 of 3 nodes"]);
}

#[test]
fn a_node_without_a_helper_is_left_out_unless_it_is_named() {
    let node = master();
    edit_node(&node, "node3", |node| node["ndparams"]["oob_program"] = "!".into());
    for words in ["status node3", "off --force node2 node3"] {
        expect(&node, words, 1, &["Node node3.lab.example does not support OOB commands"]);
    }
    assert_untouched(&node);
    assert!(!finish(command(&node, "status"), 0).contains("node3"));
}

#[test]
fn a_refusal_is_passed_on() {
    let node = master();
    node.program("gnt-node", "[ $1 = list ] || { echo 'Not enough master candidates' >&2; exit 1; }");
    let text = finish(command(&node, "off node2 --force"), 1);
    assert!(text.contains("Not enough master candidates") && !text.contains("--no-master"), "{text}");
    assert!(node.read("/var/log/ganeti/oob-power.log").contains("failed: gnt-node power"));
    assert_untouched(&node);
}

#[test]
fn nothing_is_switched_by_accident() {
    let (master, candidate) = (master(), candidate());
    expect(&master, "off node2 --dry-run --force", 0, &["node2.lab.example has running instances: db1.lab.example"]);
    expect(&master, "off --all --dry-run", 0, &["shut down first: db1.lab.example, files1.lab.example, web1.lab"]);
    expect(&master, "off --force node1 node2", 1, &["node1.lab.example is the master, and never powers itself off"]);
    expect(&master, "off node2", 1, &["add --force"]);
    expect(&master, "off --force", 2, &["<NAME>"]);
    expect(&master, "off --force --all node2", 2, &["cannot be used with"]);
    expect(&master, "off --force node2 node9", 1, &["\"node9\" is not the name"]);
    expect(&master, "off --force --groups rack9", 1, &["no node group \"rack9\""]);
    expect(&master, "off --force --no-master node2", 1, &["Ganeti answers"]);
    expect(&candidate, "off --force node3", 1, &["on the master, node1", "gnt-node power --force off node3.lab"]);
    for words in ["off --force --no-master node2", "cycle --force --no-master node3 node2"] {
        expect(&candidate, words, 1, &["never powers itself off"]);
    }
    let mut replay = candidate.replayed();
    replay.args(["oob", "off", "--force", "--no-master", "node1"]);
    assert!(finish(replay, 1).contains("a recording has no power to switch"));
    assert_untouched(&master);
    assert_untouched(&candidate);
}

#[test]
fn at_a_terminal_only_yes_goes_ahead() {
    for (answer, code, calls) in [("\n", 1, 0), ("no\n", 1, 0), ("y\n", 0, 1)] {
        let node = master();
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let mut keyboard = File::from(pty::openpt(flags).unwrap());
        pty::unlockpt(&keyboard).unwrap();
        let mut command = command(&node, "cycle node2");
        command.stdin(pty::ioctl_tiocgptpeer(&keyboard, flags).unwrap());
        keyboard.write_all(answer.as_bytes()).unwrap();
        assert!(finish(command, code).contains("Go ahead?"));
        assert_eq!(node.calls("ganeti").len(), calls);
    }
}

#[test]
fn without_a_master_the_helper_is_called_and_the_record_explained() {
    for (switch, repair) in [
        ("on", "gnt-node modify --vm-capable=yes --node-powered=yes node1.lab.example"),
        ("off", "gnt-node modify --offline=yes --node-powered=no node1.lab.example"),
        ("cycle", "node1.lab.example: done"),
    ] {
        let node = candidate();
        expect(&node, &format!("{switch} --force --no-master node1"), 0, &[repair]);
        let call = format!("power-{switch} node1.lab.example");
        assert!(node.read("/var/log/ganeti/oob-power.log").contains(&call));
        assert_eq!((node.calls("oob"), node.calls("ganeti")), (vec![call], vec![]));
    }
}

#[test]
fn a_master_whose_daemons_are_dead_may_call_the_helper() {
    let node = master();
    node.program("gnt-node", "exit 1");
    expect(&node, "cycle --force node2", 1, &["add --no-master"]);
    expect(&node, "cycle --force --no-master node2", 0, &[]);
    assert_eq!(node.calls("oob"), ["power-cycle node2.lab.example"]);
}

#[test]
fn all_off_spares_this_node_and_goes_on_after_a_failure() {
    let node = candidate();
    node.program("node1.lab.example.power-off", "echo 'no session' >&2; exit 1");
    let text = finish(command(&node, "off --all --force --no-master"), 1);
    assert!(text.contains("node1.lab.example: OOB program execution failed (it exited with status 1; "), "{text}");
    assert!(text.contains("--node-powered=no node3") && !text.contains("--node-powered=no node1"), "{text}");
    assert_eq!(node.calls("oob"), ["power-off node1.lab.example", "power-off node3.lab.example"]);
}

#[test]
fn power_ons_are_two_seconds_apart_and_outlast_a_hangup() {
    let (node, started) = (candidate(), Instant::now());
    node.program("node1.lab.example.power-on", "kill -HUP $PPID");
    expect(&node, "on --force --no-master node1 node3", 0, &[]);
    assert!(started.elapsed() >= Duration::from_secs(2));
    assert_eq!(node.calls("oob").len(), 2);
}
