//! Flags, commands and exit codes.

use crate::support::*;

#[track_caller]
fn assert_refused(args: &[&str], code: i32, cause: &str) {
    let output = exporter().args(args).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(message.lines().count() == 1 && message.contains(cause), "{args:?}: {message}");
    assert_eq!((output.status.code(), output.stdout.len()), (Some(code), 0), "{args:?}");
}

#[test]
fn a_bad_flag_gives_one_line() {
    assert_refused(&["--collector.drdb"], 2, "--collector.drbd");
    assert_refused(&["--collector.lv.interval", "0s"], 2, "such as 30s");
    assert_refused(&["--web.listen-address", "1815"], 2, "expected :PORT");
    assert_refused(&["--path.rootfs", "/no/such/place"], 2, "no such directory");
    assert_refused(&["--demo", "--replay", "x"], 2, "cannot be used with");
    for path in ["metrics", "/", "/a//b", "/{a}", "/*", "/a/../sd"] {
        assert_refused(&["--web.telemetry-path", path], 2, "such as /ganeti/metrics");
    }
    assert_refused(&["--web.telemetry-path", "/1/status"], 2, "something else there");
    assert_refused(&["--demo", "--web.systemd-socket"], 1, "passed no socket");
    assert_refused(&["collect"], 2, "<NAME>");
    assert_refused(&["collect", "drdb"], 1, "there is no collector \"drdb\"");
    assert_refused(&["--replay", "/"], 1, "is not a recording");
}

#[test]
fn a_busy_port_gives_one_line() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    assert_refused(
        &["--demo", "--web.listen-address", &taken.local_addr().unwrap().to_string()],
        1,
        "Address already in use",
    );
}

#[test]
fn flags_choose_the_collectors() {
    let names = |flags: &[&str]| {
        let mut command = replaying("kvm-healthy-master");
        command.args(flags);
        report(command, "all")
            .as_array()
            .unwrap()
            .iter()
            .map(|report| report["name"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(names(&["--collector.disable-defaults", "--collector.plain", "--collector.drbd"]), ["drbd", "plain"]);
    let without_lv = names(&["--collector.lv", "--no-collector.lv"]);
    assert!(without_lv.contains(&"plain".to_owned()) && !without_lv.contains(&"lv".to_owned()));
}

#[test]
fn a_virtual_cluster_is_found_through_ganetis_variables() {
    let node = Node::from("kvm-healthy-master");
    let mut command = exporter();
    command.env("GANETI_ROOTDIR", node.path("")).env("GANETI_HOSTNAME", "node2.lab.example");
    assert_eq!(report(command, "node-status")["data"]["role"], "candidate");
}

#[test]
fn the_reference_has_not_drifted() {
    let committed = std::fs::read_to_string(project("docs/metrics.md")).unwrap();
    assert!(stdout(exporter().arg("reference")) == committed, "run scripts/generate");
    let committed = std::fs::read_to_string(project("docs/command-line.md")).unwrap();
    assert!(stdout(exporter().args(["reference", "--flags"])) == committed, "run scripts/generate");
}

#[test]
fn every_series_served_is_in_the_reference() {
    let reference = stdout(exporter().arg("reference"));
    let mut demo = exporter();
    demo.arg("--demo");
    for command in [demo, replaying("xen-degraded"), replaying("kvm-degraded-master")] {
        for (series, _) in metrics(command, "all").0 {
            assert!(reference.contains(&format!("| `{}` |", series.split('{').next().unwrap())), "{series}");
        }
    }
}

#[test]
fn a_recording_says_that_it_ignores_plugins() {
    let output = exporter().args(["--demo", "--path.plugins", "/", "collect", "drbd"]).output().unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("--path.plugins is ignored"));
}
