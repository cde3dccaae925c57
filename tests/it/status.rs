//! `status`, against daemons on loopback addresses.

use std::{fs::File, io::Read, net::TcpListener, process::Command};

use rustix::pty::{self, OpenptFlags};
use serde_json::{Value, json};

use crate::support::*;

const ONLY_PLUGINS: [&str; 2] = ["--collector.disable-defaults", "--collector.plugins"];

fn command(url: &str) -> Command {
    let mut command = exporter();
    command.env_remove("GANETI_EXPORTER_PASSWORD").args(["status", "--timeout", "60", "--url", url]);
    command
}

/// The exit code and the output. A monitoring system does not read standard error, so it must be empty.
fn run(command: &mut Command) -> (i32, String) {
    let output = command.output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

#[track_caller]
pub fn assert_says(command: &mut Command, code: i32, part: &str) -> String {
    let (actual, text) = run(command);
    assert!(actual == code && text.contains(part), "expected {code} with {part:?}, got {actual} with:\n{text}");
    text
}

/// The first line of each problem, with single spaces.
fn rows(text: &str) -> Vec<String> {
    let rows = text.lines().skip(1).filter(|line| !line.starts_with(' '));
    rows.map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

/// A node on which each of `findings` is the status of a plugin.
fn node_with(recording: &str, findings: &[(u8, &str)]) -> Node {
    let node = Node::from(recording);
    for (index, (code, message)) in findings.iter().enumerate() {
        let report = json!({"data": {"status": {"code": code, "message": message}}});
        node.write(&format!("/etc/ganeti-exporter/plugins/p{index}.json"), report.to_string());
    }
    node
}

/// Returns once it has read its plugins and the node list.
fn serve_plugins(node: &Node, address: &str) -> Daemon {
    let mut process = Process::start(node.exporter().args(ONLY_PLUGINS).args(["--web.listen-address", address]));
    let daemon = Daemon { address: process.await_word_after("listening address="), process };
    let count = std::fs::read_dir(node.path("/etc/ganeti-exporter/plugins")).unwrap().count();
    eventually("it has read everything", || {
        let reports = daemon.json("/1/report/all?verbose=1").as_array().unwrap().clone();
        let is_read = |report: &Value| report["version"] == "1";
        let has_name = daemon.json("/1/status")["node"].is_string();
        (has_name && reports.iter().filter(|report| is_read(report)).count() == count).then_some(())
    });
    daemon
}

#[test]
fn the_exit_code_is_that_of_a_monitoring_plugin() {
    for (codes, exit, line) in [
        (
            &[0][..],
            0,
            "OK - node1.lab.example: all is well | failed=0;;;0 unknown=0;;;0 repairing=0;;;0 code=0;;;0;7\n",
        ),
        (&[0, 1], 1, "WARNING - node1.lab.example: 1 being repaired | failed=0;"),
        (&[1, 2], 3, "UNKNOWN - node1.lab.example: 1 unknown, 1 being repaired | failed=0;"),
        (&[2, 4, 4], 2, "CRITICAL - node1.lab.example: 2 need a person, 1 unknown | failed=2;;;0 unknown=1;"),
    ] {
        let node = node_with("kvm-healthy-master", &codes.iter().map(|&code| (code, "why")).collect::<Vec<_>>());
        let daemon = serve_plugins(&node, "127.0.0.1:0");
        let text = assert_says(&mut command(&daemon.address), exit, line);
        assert_eq!(rows(&text).len(), codes.iter().filter(|&&code| code != 0).count());
    }
}

#[test]
fn problems_come_worst_first_and_agree_with_the_metrics() {
    let daemon = Daemon::start(replaying("kvm-degraded-master"), &[]);
    let text = assert_says(&mut command(&daemon.address), 2, "node1.lab.example (a recording): 5 need a person");
    let words: Vec<String> = rows(&text).iter().map(|row| row.split(' ').next().unwrap().to_owned()).collect();
    assert_eq!(words, [&["FAILED"; 5][..], &["REPAIRING", "ADVICE"]].concat());
    assert!(text.contains("files1.lab.example: crashed, and should be running") && !text.contains("xenvg"));
    let all = assert_says(command(&daemon.address).arg("--all"), 2, "VG xenvg");
    assert!(all.starts_with(text.lines().next().unwrap()) && all.contains("ganeti-noded") && !all.contains('\x1b'));

    let json: Value = serde_json::from_str(&run(command(&daemon.address).arg("--json")).1).unwrap();
    assert_eq!(json["code"].as_f64(), daemon.metrics("").get("ganeti_node_status_code"));
    assert_eq!((&json["state"], &json["problems"][5]["collector"]), (&json!("CRITICAL"), &json!("drbd")));
    assert_eq!(run(replaying("kvm-degraded-master").arg("status")).1, text);
}

#[test]
fn a_filter_hides_items_but_not_the_verdict_or_what_is_no_items() {
    let daemon = Daemon::start(replaying("kvm-degraded-master"), &[]);
    let filtered = |filter: &str| {
        let mut command = command(&daemon.address);
        command.args(["--all", "--filter", filter]);
        command
    };
    let text = assert_says(&mut filtered("name == 'web1' or instance == 'web1'"), 2, "the filter hides 3 |");
    let has = |part| text.contains(part);
    assert!(has("drbd0") && has("drbd1") && has("gnt-cluster verify") && has(" web1.lab.example\n"), "{text}");
    assert!(!has("drbd2") && !has("datavg") && !has("crashed") && !has("spare1"), "{text}");
    assert_says(&mut filtered("readsNum > 0"), 3, "GANETI UNKNOWN - filter: position 1: unknown field \"readsNum\"");
    assert_says(&mut filtered("name =="), 3, "GANETI UNKNOWN - filter: position 8");
}

#[test]
fn whatever_goes_wrong_is_unknown() {
    let answering = |reply| format!("127.0.0.1:{}", serve([127, 0, 0, 1].into(), reply));
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let silent_url = silent.local_addr().unwrap().to_string();
    assert_says(exporter().args(["status", "--url", &silent_url, "-t", "100ms"]), 3, "no answer within 100ms");
    assert_says(&mut command(&answering(SSH_BANNER)), 3, "GANETI UNKNOWN - http://127.0.0.1:");
    assert_says(&mut command(&answering("HTTP/1.0 200 OK\r\n\r\n{}")), 3, "GANETI UNKNOWN");
    assert_says(command(&silent_url).arg("--clutser"), 3, "GANETI UNKNOWN - unexpected argument '--clutser'");
    assert_says(command(&silent_url).args(["--user", "zoë"]), 3, "needs --password-file");
    assert_says(command(&silent_url).args(["--ca-file", "ca.crt"]), 3, "https://");
    assert_says(command(&format!("http://zoë:hunter2@{silent_url}")).arg("--json"), 3, "{\"state\":\"UNKNOWN\"");
    let idle = Daemon::start(replaying("kvm-healthy-master"), &["--collector.disable-defaults"]);
    assert_says(&mut command(&idle.address), 3, "no collector runs");
    assert_says(&mut command(&format!("http://{}/elsewhere", idle.address)), 3, "(404)");
}

fn on_a_terminal(mut command: Command) -> String {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let mut screen = File::from(pty::openpt(flags).unwrap());
    pty::unlockpt(&screen).unwrap();
    command.stdout(pty::ioctl_tiocgptpeer(&screen, flags).unwrap()).status().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal that nobody holds any more ends with an error.
    drop(screen.read_to_end(&mut shown));
    String::from_utf8(shown).unwrap()
}

#[test]
fn only_a_terminal_gets_colour_and_nothing_from_the_node_is_obeyed() {
    let message = "<b>a\x1b]0;title\x07\u{9b}2J\u{202e}\rb | c=1\nGANETI OK";
    let node = node_with("kvm-healthy-master", &[(4, message), (1, &"x".repeat(100_000))]);
    let daemon = serve_plugins(&node, "127.0.0.1:0");
    let shown = "<b>a\u{fffd}]0;title\u{fffd}\u{fffd}2J\u{fffd} b ¦ c=1";
    let piped = assert_says(&mut command(&daemon.address), 2, shown);
    assert!(
        piped.lines().count() == 10
            && !piped.contains("\nGANETI")
            && piped.matches('|').count() == 1
            && piped.len() < 2000
    );
    let json = run(command(&daemon.address).arg("--json")).1;
    let clean = shown.replace('¦', "|") + "\nGANETI OK";
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap()["problems"][0]["message"], clean);

    let with = |no_color| {
        let mut command = command(&daemon.address);
        command.env("TERM", "xterm").env("NO_COLOR", no_color);
        on_a_terminal(command)
    };
    assert!(with("").contains("\x1b[1;31mFAILED\x1b[0m") && with("").contains(shown));
    assert!(!with("1").contains(['\x1b', '|']));
}

/// The fixtures' node2, on a port that is this test's at both nodes' addresses.
fn second_node(findings: &[(u8, &str)]) -> (Node, Daemon, TcpListener) {
    let node = node_with("kvm-healthy-candidate", findings);
    let (listener, daemon) = eventually("a port is free on both", || {
        let daemon = serve_plugins(&node, "127.0.2.12:0");
        Some((TcpListener::bind(daemon.address.replace(".12:", ".11:")).ok()?, daemon))
    });
    (node, daemon, listener)
}

#[test]
fn a_cluster_has_the_or_of_its_nodes_and_a_silent_one_is_unknown() {
    let (own, second, silent) = second_node(&[(1, "on the second")]);
    let first_address = silent.local_addr().unwrap().to_string();
    let asking = |url: &str, timeout: &str| {
        let mut command = own.exporter();
        command.args(["status", "--cluster", "--url", url, "--timeout", timeout]);
        command
    };
    let verdict = "kvm.lab.example: 1 unknown, 1 being repaired; no status from node1.lab.example |";
    // The node list is the daemon's, and then, because that daemon is the silent one, this machine's own.
    for url in [&second.address, &first_address] {
        let text = assert_says(&mut asking(url, "5s"), 3, verdict);
        assert!(text.contains("code=3;;;0;7 silent_nodes=1;;;0;2") && text.contains("no answer within 5s"), "{text}");
    }

    drop(silent);
    let stranger = serve_plugins(&own, &first_address);
    assert_says(&mut asking(&second.address, "60s"), 3, "it answers as node2.lab.example");
    drop(stranger);

    let master = node_with("kvm-healthy-master", &[(4, "on the first")]);
    let first = serve_plugins(&master, &first_address);
    let text = assert_says(&mut asking(&second.address, "60s"), 2, "code=5;;;0;7 silent_nodes=0;");
    assert_eq!(
        rows(&text),
        ["FAILED node1.lab.example p0 on the first", "REPAIRING node2.lab.example p0 on the second"]
    );

    master.edit_config(|config| named(config, "nodes", "node2")["offline"] = true.into());
    eventually("it knows", || first.text("/1/status").1.contains("\"offline\":true").then_some(()));
    assert_says(&mut asking(&second.address, "60s"), 2, "1 needs a person; marked offline: node2.lab.example |");
}

#[test]
fn the_nodes_of_a_recording_are_not_asked() {
    let (other, daemon) = eventually("a port is free on both", || {
        let daemon = Daemon::start(replaying("kvm-healthy-master"), &[]);
        Some((TcpListener::bind(daemon.address.replace("127.0.0.1", "127.0.2.12")).ok()?, daemon))
    });
    assert_says(command(&daemon.address).arg("--cluster"), 3, "not asked, because the node list is a recording's");
    other.set_nonblocking(true).unwrap();
    assert!(other.accept().is_err());
}

#[test]
fn a_cluster_shows_a_fault_once_although_both_ends_report_it() {
    let [first, second] = ["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::from);
    for (minor, here, there) in [
        (0, "StandAlone Primary/Unknown UpToDate/DUnknown", "WFConnection Secondary/Unknown UpToDate/DUnknown"),
        (2, "Connected Secondary/Primary UpToDate/Diskless", "Connected Primary/Secondary Diskless/UpToDate"),
        (1, "Connected Primary/Secondary UpToDate/UpToDate s---d-", "Connected Secondary/Primary Diskless/UpToDate"),
    ] {
        first.set_drbd(minor, here);
        second.set_drbd(minor, there);
    }
    let ([one, two], _) = serve_as_cluster([&first, &second].map(|node| {
        let mut command = node.exporter();
        command.args(["--collector.disable-defaults", "--collector.drbd"]);
        command
    }));
    let seen = || {
        let json: Value = serde_json::from_str(&run(command(&two.address).args(["--cluster", "--json"])).1).unwrap();
        let row = |one: &Value| {
            json!([one["kind"], one["node"].as_str().unwrap()[..5], one["also_on"][0], one["explained_by"]["kind"]])
        };
        (json["failed"].clone(), json["problems"].as_array().unwrap().iter().map(row).collect::<Value>())
    };
    let expected = json!([
        ["drbd_standalone", "node1", "node2.lab.example", null],
        ["drbd_frozen", "node1", null, null],
        ["drbd_diskless", "node2", null, null],
        ["drbd_diskless", "node2", "node1.lab.example", null],
    ]);
    assert_eq!(seen(), (json!(4), expected));
    drop(one);
    for minor in [1, 2] {
        second.set_drbd(minor, "StandAlone Secondary/Unknown UpToDate/DUnknown");
    }
    two.await_value("ganeti_problem kind=drbd_standalone subject=drbd2", Some(1.0));
    let effect = |kind: &str, node: &str| json!([kind, node, null, "node_silent"]);
    let (lost, waiting) = (effect("instance_lost", "node1"), effect("drbd_waiting", "node2"));
    let last = json!([["node_silent", "node1", null, null], effect("no_master", "node1"), lost, lost, waiting]);
    assert_eq!(json!(seen().1.as_array().unwrap()[2..]), last);
}

#[test]
fn many_of_a_kind_are_summed_up_unless_all_is_asked_for() {
    let node = Node::from("kvm-healthy-master");
    let device = |minor| format!("{minor}: cs:StandAlone ro:Primary/Unknown ds:UpToDate/DUnknown r-----\n");
    node.write("/proc/drbd", node.read("/proc/drbd") + &(10..110).map(device).collect::<String>());
    let status = || {
        let mut command = node.replayed();
        command.args(["--no-collector.storage-checks", "status"]);
        command
    };
    let text = assert_says(&mut status(), 2, "and 99 more like it");
    assert!(text.contains("100 need a person") && text.lines().count() < 10, "{text}");
    assert_eq!(assert_says(status().arg("--all"), 2, "drbd109").matches("FAILED").count(), 100);
}

#[test]
fn the_exit_code_goes_by_severity_and_the_codes_stay() {
    fn crash(node: &Node) {
        node.crash("files1");
    }
    fn crash_under(node: &Node, tag: &str) {
        crash(node);
        node.tag("files1", &[tag]);
    }
    let cases: [(&str, Change, i32, u8); _] = [
        ("OK - node1.lab.example (a recording): all is well", |_| {}, 0, 0),
        ("nothing is broken; 1 warning", |node| node.write("/var/lib/ganeti/queue/drain", ""), 1, 0),
        ("CRITICAL", crash, 2, 4),
        ("WARNING", |node| crash_under(node, "monitoring:nopage"), 1, 4),
        ("1 muted", |node| crash_under(node, "monitoring:mute:instance_down"), 0, 4),
        ("CRITICAL", |node| crash_under(node, "monitoring:nopage:2020-01-01"), 2, 4),
        (
            "during job 900",
            |node| {
                crash(node);
                Job::running("INSTANCE_SHUTDOWN", "files1", node.captured_at()).save(node);
            },
            0,
            1,
        ),
        ("UNKNOWN", |node| node.write("/proc/diskstats", "garbled\n"), 3, 2),
    ];
    for (words, change, exit, code) in cases {
        let node = Node::settled("kvm-healthy-master");
        change(&node);
        assert_says(node.replayed().arg("status"), exit, words);
        assert_says(node.replayed().args(["status", "--json"]), exit, &format!("\"code\":{code},\"failed\""));
        assert_says(node.replayed().args(["status", "--filter", "name == 'nothing'"]), exit, "GANETI");
    }
}
