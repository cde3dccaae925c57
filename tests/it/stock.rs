//! The program under the names of Ganeti's own: `ganeti-mond` and `mon-collector`.

use std::{fs, process::Command};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::support::*;

const PID_FILE: &str = "/run/ganeti/ganeti-mond.pid";
const LOG: &str = "/var/log/ganeti/monitoring-daemon.log";

pub fn called(node: &Node, name: &str) -> Command {
    let link = node.dir().join("bin").join(name);
    let _ = std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_ganeti-exporter"), &link);
    let mut command = Command::new(link);
    command.env_clear().env("PATH", node.dir().join("bin")).arg("--path.rootfs").arg(node.path(""));
    command
}

fn mond(node: &Node) -> Command {
    let mut command = called(node, "ganeti-mond");
    command.args(["--no-user-checks", "-b", "127.0.0.1", "-p", "0"]);
    command
}

pub fn complaint(command: &mut Command) -> (Option<i32>, String) {
    let output = command.output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

/// Ends a detached daemon with the test.
struct Detached(Pid);

impl Drop for Detached {
    fn drop(&mut self) {
        let _ = kill_process(self.0, Signal::TERM);
    }
}

#[test]
fn mond_detaches_holds_its_pid_file_and_reopens_its_log() {
    let node = Node::from("kvm-healthy-master");
    node.write("/etc/default/ganeti-exporter", "\u{feff}# é\r\nARGS=\"--no-collector.diskstats\"\r\n");
    assert_eq!(stdout(&mut mond(&node)), "");
    let pid: i32 = node.read(PID_FILE).strip_suffix('\n').unwrap().parse().unwrap();
    let daemon = Detached(Pid::from_raw(pid).unwrap());
    assert_eq!(fs::read_to_string(format!("/proc/{pid}/comm")).unwrap(), "ganeti-mond\n");
    assert_eq!(rustix::process::getsid(Some(daemon.0)).unwrap(), daemon.0);

    let (code, said) = complaint(&mut mond(&node));
    assert!(code == Some(1) && said.contains("already running"), "{said}");
    assert_eq!(node.read(PID_FILE), format!("{pid}\n"));

    let address =
        eventually("the log", || Some(node.read(LOG).split_once("address=")?.1.split_once(' ')?.0.to_owned()));
    let ask = |path: &str| get(&format!("http://{address}/1/report/storage/{path}"), &[]).unwrap();
    let has_devices =
        |path| serde_json::from_slice::<Value>(ask(path).body()).unwrap()["data"].get("deviceInfos").is_some();
    assert!(has_devices("drbd") && !has_devices("drbd?verbose=0"));
    assert_eq!(ask("diskstats").status(), 404);

    node.remove(LOG);
    kill_process(daemon.0, Signal::HUP).unwrap();
    eventually("a new log", || fs::read_to_string(node.path(LOG)).ok().filter(|log| log.contains("reopened")));
    drop(daemon);
    eventually("the pid file goes", || (!node.path(PID_FILE).exists()).then_some(()));
}

#[test]
fn mond_in_the_foreground_keeps_both_files_too() {
    let node = Node::from("kvm-healthy-master");
    let mut process = Process::start(mond(&node).arg("-f"));
    process.await_word_after("listening address=");
    assert_eq!(node.read(PID_FILE), format!("{}\n", process.id()));
    assert!(process.stop().success() && node.read(LOG).contains("stopping"));
}

#[test]
fn mond_that_cannot_start_says_why_to_its_starter() {
    let node = Node::from("kvm-healthy-master");
    let busy = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (code, said) = complaint(mond(&node).args(["-p", &busy.local_addr().unwrap().port().to_string()]));
    assert!(
        code == Some(1) && said.starts_with("ganeti-mond: cannot listen") && !node.path(PID_FILE).exists(),
        "{said}"
    );
    assert_eq!(complaint(mond(&node).arg("positional")).0, Some(2));
    for (text, cause) in [("ARGS=--a --b\n", "expected ARGS="), ("ARGS=--a\n", "unexpected argument '--a'")] {
        node.write("/etc/default/ganeti-exporter", text);
        assert!(complaint(&mut mond(&node)).1.contains(&format!("/etc/default/ganeti-exporter: {cause}")), "{text}");
    }
    assert!(stdout(mond(&node).arg("--help-completion")).contains("-b,--bind inetaddr\n-p,--port integer\n"));
}

fn mon_collector(node: &Node, arguments: &[&str]) -> Value {
    let text = stdout(called(node, "mon-collector").args(arguments));
    assert!(text.starts_with("{\"name\":\"") && text.ends_with("}\n") && text.lines().count() == 1, "{text}");
    serde_json::from_str(&text).unwrap()
}

#[test]
fn mon_collector_gives_the_stock_rows_from_lvm_and_from_saved_output() {
    let node = Node::from("kvm-degraded-master");
    let stock: Value = serde_json::from_str(&fixture_text("kvm-degraded-master/ganeti/mond-lv.json")).unwrap();
    let saved = node.dir().join("commands/lvs-mond.txt");
    assert_eq!(mon_collector(&node, &["lv"])["data"], stock["data"]);
    assert_eq!(mon_collector(&node, &["lv", "-f", saved.to_str().unwrap()])["data"], stock["data"]);

    let disk = json!({"dev_type": "plain", "size": 1, "logical_id": ["datavg", "one"]});
    node.write("/instances", json!([[{"name": "mine"}, [disk]]]).to_string());
    let named = mon_collector(&node, &["lv", "-i", node.path("/instances").to_str().unwrap()]);
    assert_eq!(json!([named["data"][0]["instance"], named["data"][1]["instance"]]), json!(["mine", null]));
}

#[test]
fn mon_collector_reads_given_files_on_a_machine_without_ganeti() {
    let node = Node::empty();
    let path = |path: &str| fixture("kvm-degraded-master/root").join(path).to_str().unwrap().to_owned();
    node.write("/pairing", r#"[["a", 1, "mine", "disk/0", "primary", "b"]]"#);
    let drbd = mon_collector(&node, &["drbd", "-s", &path("proc/drbd"), "-p", node.path("/pairing").to_str().unwrap()]);
    let owners: Vec<_> =
        drbd["data"]["deviceInfos"].as_array().unwrap().iter().map(|device| &device["instance"]).collect();
    assert_eq!(json!(owners), json!([null, "mine", null]));
    // As DRBD 8.3 prints it.
    node.write("/drbd", fs::read_to_string(path("proc/drbd")).unwrap().replace("r-----\n", "r-----\0\n"));
    let with_nul = mon_collector(&node, &["drbd", "-s", node.path("/drbd").to_str().unwrap()]);
    assert_eq!(with_nul["data"]["deviceInfos"][2]["ioFlags"], "r-----");
    let rows =
        mon_collector(&node, &["diskstats", "--file", &path("proc/diskstats")])["data"].as_array().unwrap().len();
    assert_eq!(rows, fs::read_to_string(path("proc/diskstats")).unwrap().lines().count());
    for arguments in [&["drbd", "-s", "/nonexistent"][..], &["diskstats"], &[]] {
        let (code, said) = complaint(called(&node, "mon-collector").args(arguments));
        assert!(code == Some(1) && said.starts_with("Error: "), "{said}");
    }
}

#[test]
fn mon_collector_lists_xen_instances_whole() {
    let report = mon_collector(&Node::from("xen-healthy"), &["inst-status-xen", "-a", "127.0.0.1", "-p", "1"]);
    assert_eq!(instance(&report, "dns1")["actualState"], "blocked");
}
