//! `record`, `--replay` and `--demo`.

use std::process::Command;

use crate::support::*;

#[test]
fn a_replay_says_what_the_node_said_without_running_anything() {
    let xen = Node::from("xen-healthy");
    let dir = xen.record(&[]);
    assert_eq!(report(replaying(&dir), "hypervisor-xen")["data"], report(xen.exporter(), "hypervisor-xen")["data"]);
    assert!(!holds(&dir, "recordings do not keep"));

    let node = Node::from("kvm-degraded-master");
    let dir = node.record(&[]);
    assert!(!holds(&dir, "recordings do not keep"));
    for collector in ["drbd", "lv", "plain", "diskstats", "hypervisor-kvm", "inst-status-kvm", "file"] {
        assert_eq!(
            report(replaying(&dir), collector)["data"],
            report(node.exporter(), collector)["data"],
            "{collector}"
        );
    }
    assert_eq!(report(replaying(&dir), "all"), report(replaying(&dir), "all"), "a replay does not age");
    metrics(replaying(&dir), "drbd").assert("ganeti_exporter_replaying 1");
    metrics(node.exporter(), "drbd").assert("ganeti_exporter_replaying 0");
}

#[test]
fn a_failure_is_recorded_with_its_cause() {
    let node = Node::from("kvm-healthy-master");
    node.program("lvm", "sleep 600");
    let dir = node.record(&["--collector.lv.timeout=100ms"]);
    assert_status(&report(replaying(&dir), "plain"), 2, "lvm timed out");
}

#[test]
fn a_configuration_that_cannot_be_parsed_is_not_recorded() {
    let node = Node::from("kvm-healthy-master");
    node.write(Node::CONFIG, node.read(Node::CONFIG) + "}");
    let dir = node.record(&[]);
    assert!(!holds(&dir, "LAB-SECRET"));
    assert_status(&report(replaying(&dir), "node-status"), 2, "trailing characters");
}

#[test]
fn a_newer_format_and_a_used_directory_are_refused() {
    let node = Node::from("kvm-healthy-master");
    let dir = node.record(&[]);
    let complaint = |command: &mut Command| String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert!(complaint(node.exporter().arg("record").arg(&dir)).contains("is not empty"));
    std::fs::write(dir.join("recording.json"), r#"{"format_version": 2, "stats": 1}"#).unwrap();
    assert!(complaint(replaying(&dir).args(["collect", "all"])).contains("format version 2"));
}

#[test]
fn a_collector_that_was_not_recorded_is_left_out() {
    let node = Node::from("kvm-healthy-master");
    let dir = node.record(&["--collector.disable-defaults", "--collector.drbd"]);
    assert_eq!(metrics(replaying(&dir), "all").all("ganeti_collector_up"), [1.0]);
}

#[test]
fn the_demo_prints_urls_that_answer_and_knows_every_collector() {
    let mut command = exporter();
    command.current_dir("/").env("PATH", "").arg("--demo");
    let mut daemon = Daemon::start(command, &[]);
    daemon.process.await_word_after("drbd?");
    let log = daemon.process.log();
    assert!(log.contains("replaying a recording"));
    for url in log.lines().map(str::trim).filter(|line| line.starts_with("http://")) {
        assert_eq!(get(url, &[]).unwrap().status(), 200, "{url}");
    }
    let series = daemon.metrics("");
    assert!(series.all("ganeti_collector_up").iter().all(|&up| up == 1.0));
    assert_eq!(series.all("ganeti_drbd_status_code"), [4.0, 1.0, 4.0]);
    let list = daemon.json("/1/problems");
    for (kind, quiet) in
        [("drbd_diskless", "explained"), ("drbd_standalone", "muted"), ("instance_unwanted", "excused")]
    {
        assert_eq!(of_kind(list.as_array().unwrap(), kind)["quiet"], quiet);
    }

    let manifest = std::fs::read_to_string(project("packaging/demo/recording.json")).unwrap();
    let recorded = &serde_json::from_str::<serde_json::Value>(&manifest).unwrap()["collectors"];
    let help = stdout(exporter().arg("--help"));
    let names = help.split_whitespace().filter_map(|word| word.strip_prefix("--collector."));
    for name in names.filter(|name| !name.contains(['.', 'N']) && *name != "disable-defaults") {
        assert!(recorded.as_array().unwrap().contains(&name.into()), "record the demo again: it lacks {name}");
    }
}
