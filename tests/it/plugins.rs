//! A site's own collectors.

use std::{
    fs::{self, Permissions},
    io::Write,
    os::unix::{fs::PermissionsExt, net::UnixListener},
};

use serde_json::{Value, json};

use crate::support::*;

const DIR: &str = "/etc/ganeti-exporter/plugins";

fn machine() -> Node {
    let node = Node::empty();
    fs::create_dir_all(node.path(DIR)).unwrap();
    chmod(&node, "", 0o755);
    node
}

fn chmod(node: &Node, name: &str, mode: u32) {
    fs::set_permissions(node.path(&format!("{DIR}/{name}")), Permissions::from_mode(mode)).unwrap();
}

fn file(node: &Node, name: &str, content: impl AsRef<[u8]>) {
    node.write(&format!("{DIR}/{name}"), content);
    chmod(node, name, 0o644);
}

fn script(node: &Node, name: &str, script: &str) {
    fs::rename(node.program(name, script), node.path(&format!("{DIR}/{name}"))).unwrap();
}

fn with_metric(metric: Value) -> String {
    json!({"category": "storage", "data": {"status": {"code": 4, "message": "sdb é"}, "disks": 2}, "metrics": [metric]})
        .to_string()
}

fn good(metric: &str) -> String {
    with_metric(json!({"name": metric, "help": "Disks.", "samples": [{"labels": {"array": "md\"0"}, "value": 1.5}]}))
}

#[test]
fn an_executable_a_file_and_a_socket_are_served_like_built_in_collectors() {
    let node = machine();
    script(&node, "a.sh", &format!("cat <<'END'\n{}\nEND", good("a_disks")));
    file(&node, "b.json", format!("\u{feff}\r\n{}\r\n", good("b_errors_total")));
    let socket = UnixListener::bind(node.path(&format!("{DIR}/c.sock"))).unwrap();
    chmod(&node, "c.sock", 0o700);
    std::thread::spawn(move || {
        socket.incoming().for_each(|client| drop(client.unwrap().write(good("c_disks").as_bytes())))
    });
    file(&node, "README", "not a plugin");

    let daemon = Daemon::start(node.exporter(), &[]);
    for (name, metric) in [("a", "a_disks"), ("b", "b_errors_total"), ("c", "c_disks")] {
        daemon.await_value(metric, Some(1.5));
        assert_eq!(
            daemon.json(&format!("/1/report/storage/{name}"))["data"],
            json!({"status": {"code": 4, "message": "sdb é"}})
        );
        assert_eq!(daemon.json(&format!("/1/report/storage/{name}?verbose=1"))["data"]["disks"], 2);
        daemon.metrics(&format!("?collect[]={name}")).assert("ganeti_node_status_code 4");
    }
    assert_eq!(daemon.json("/1/report/default/plugins?verbose=1")["data"]["plugins"].as_array().unwrap().len(), 3);
}

#[test]
fn plugins_come_change_and_go_without_a_restart_and_a_broken_one_keeps_its_url() {
    let node = machine();
    let daemon = Daemon::start(node.exporter(), &["--collector.plugins.interval=1h"]);
    daemon.await_value("ganeti_collector_up collector=plugins", Some(1.0));
    file(&node, "raid.json", good("raid_disks"));
    daemon.await_value("raid_disks", Some(1.5));
    file(&node, "raid.json", "{");
    daemon.await_value("raid_disks", None);
    assert_status(&daemon.json("/1/report/storage/raid"), 2, "raid.json: cannot parse");
    node.remove(&format!("{DIR}/raid.json"));
    daemon.await_value("ganeti_collector_up collector=raid", None);
}

#[test]
fn a_bad_report_is_unknown_with_its_cause() {
    let node = machine();
    let named = |name: &str, samples: Value| with_metric(json!({"name": name, "samples": samples}));
    for (text, cause) in [
        (json!({"data": {"status": {"code": 3}}}).to_string(), "0, 1, 2 or 4"),
        (json!({"data": []}).to_string(), "0, 1, 2 or 4"),
        (json!({"name": "drbd", "kind": 0, "data": 1}).to_string(), "name must be p"),
        (json!({"kind": 0, "data": 1, "metric": []}).to_string(), "unknown field `metric`"),
        (good("ganeti_drbd_connected"), "taken by ganeti-exporter"),
        (good("ganeti_disk_read_bytes"), "taken by ganeti-exporter"),
        (good("ganeti_collector_up"), "taken"),
        (good("two words"), "starts with no digit"),
        (good(&"m".repeat(129)), "up to 128"),
        (named("x", json!([{"value": 1}, {"labels": {"a": ""}, "value": 2}])), "same labels"),
        (named("x", json!([{"labels": {"job": "j"}, "value": 1}])), "target labels"),
        (named("x_total", json!([{"value": -1}])), "negative"),
        (named("x", json!(vec![json!({"value": 1}); 10_001])), "limit of 10000 series"),
    ] {
        file(&node, "p.json", text);
        assert_status(&report(node.exporter(), "p"), 2, cause);
    }
    for (text, cause) in [
        ("yes", "limit"),
        ("echo it broke >&2; exit 3", "q exited with status 3; to see its output, run as root: /"),
        ("printf '\\351'", "not UTF-8"),
        ("true", "it is empty"),
        ("no-such-tool", "a program that it needs is missing"),
        ("echo 'the password is wrong'; exit 2", "q exited with status 2; to see"),
        ("echo 'OK - charged'; exit 4", "q exited with status 4; to see"),
    ] {
        script(&node, "q", text);
        assert_status(&report(node.exporter(), "q"), 2, cause);
    }
}

#[test]
fn a_script_that_cannot_start_says_why() {
    let node = machine();
    let body = r#"echo '{"kind": 0, "data": 1}'"#;
    for (first_line, code, cause) in [
        ("#!/bin/sh\n", 0, ""),
        ("#!/bin/sh\r\n", 2, "CRLF"),
        ("#!/usr/bin/env sh\r\n", 2, "CRLF"),
        ("\u{feff}#!/bin/sh\n", 2, "byte-order mark"),
        ("", 2, "must name an interpreter"),
        ("#!/usr/bin/python1\n", 2, "its interpreter /usr/bin/python1 does not exist"),
    ] {
        node.write("/script", first_line.to_owned() + body);
        stdout(std::process::Command::new("install").arg(node.path("/script")).arg(node.path(&format!("{DIR}/p"))));
        let mut command = node.exporter();
        command.env("PATH", "/usr/bin:/bin");
        let series = stdout(command.args(["collect", "p"]));
        assert!(series.contains(cause) && series.contains(r#""code":2"#) == (code == 2), "{first_line:?}: {series}");
    }
}

#[test]
fn a_failing_status_among_figures_counts_and_other_data_is_passed_on() {
    let node = machine();
    for (status, code) in [(json!({"code": 4, "message": "flat"}), 4), (json!({"code": 200}), 0), (json!("up"), 0)] {
        let data = json!({"status": status, "log": "a\n\tb".repeat(1000)});
        file(&node, "p.json", json!({"kind": 0, "data": data}).to_string());
        metrics(node.exporter(), "p").assert(&format!("ganeti_node_status_code {code}"));
        assert_eq!(report(node.exporter(), "p")["data"], data);
    }
}

#[test]
fn a_name_or_metric_that_is_taken_costs_only_the_latecomer() {
    let node = machine();
    ["a.json", "b.json"].iter().for_each(|name| file(&node, name, good("shared")));
    file(&node, "drbd.json", good("other"));
    script(&node, "slow", "sleep 600");
    let mut command = node.exporter();
    command.arg("--collector.plugins.timeout=2s");
    let series = metrics(command, "all");
    assert_eq!((series.all("shared"), series.all("other")), (vec![1.5], vec![]));
    series.assert(
        "ganeti_collector_status_code collector=plugin:drbd.json 2
         ganeti_collector_status_code collector=drbd 0
         ganeti_collector_status_code collector=slow 2",
    );
}

#[test]
fn what_others_could_change_is_not_run() {
    let node = machine();
    let ran = node.dir().join("ran");
    script(&node, "p", &format!("touch {}", ran.display()));
    for (name, mode, cause) in [
        ("p", 0o775, "p is refused: others can write"),
        ("p", 0o644, "not an executable"),
        ("", 0o777, "others can write"),
    ] {
        chmod(&node, name, mode);
        assert_status(&report(node.exporter(), "p"), 2, cause);
    }
    if rustix::process::geteuid().is_root() {
        ["", "p"].iter().for_each(|name| chmod(&node, name, 0o755));
        std::os::unix::fs::chown(node.path(&format!("{DIR}/p")), Some(12345), None).unwrap();
        assert_status(&report(node.exporter(), "p"), 2, "owned by user 12345");
    }
    assert!(!ran.exists());
}

#[test]
fn a_file_that_nobody_renews_stops_being_believed() {
    let node = machine();
    file(&node, "p.json", good("x"));
    let written = std::time::SystemTime::now() - std::time::Duration::from_secs(700);
    fs::File::open(node.path(&format!("{DIR}/p.json"))).unwrap().set_modified(written).unwrap();
    assert_status(&report(node.exporter(), "p"), 2, "older than its max_age_seconds");
    let ahead = written + std::time::Duration::from_secs(86_400);
    fs::File::open(node.path(&format!("{DIR}/p.json"))).unwrap().set_modified(ahead).unwrap();
    assert_status(&report(node.exporter(), "p"), 2, "dated in the future");
}

#[test]
fn the_example_reads_software_raid() {
    let node = machine();
    let example = project("packaging/plugins/mdraid");
    script(&node, "mdraid", &format!("SYS={} exec sh {}", node.path("/sys").display(), example.display()));
    for (array, degraded, action, code) in [("md0", 0, "check", 0), ("md1", 1, "recover", 1), ("md2", 1, "idle", 4)] {
        node.write(&format!("/sys/block/{array}/md/degraded"), format!("{degraded}\n"));
        node.write(&format!("/sys/block/{array}/md/sync_action"), format!("{action}\n"));
        assert_status(&report(node.exporter(), "mdraid"), code, if code == 0 { "" } else { array });
    }
    assert_eq!(metrics(node.exporter(), "mdraid").all("mdraid_missing_disks"), [0.0, 1.0, 1.0]);
}
