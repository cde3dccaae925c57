//! The one list, its causes, and its catalogue.

use serde_json::{Value, json};

use crate::support::*;

const DISKLESS: &str = "Connected Secondary/Primary Diskless/UpToDate";

fn kinds_of(problems: &[Value]) -> Vec<&str> {
    problems.iter().map(|problem| problem["kind"].as_str().unwrap()).collect()
}

#[test]
fn every_view_has_the_same_list() {
    let daemon = Daemon::start(replaying("kvm-degraded-master"), &[]);
    let (list, series, overview) = (daemon.json("/1/problems"), daemon.metrics(""), daemon.json("/1/status"));
    let (list, reports) = (list.as_array().unwrap(), daemon.json("/1/report/all"));
    assert_eq!(
        json!(list),
        json!(["problems", "advice"].map(|key| overview[key].as_array().unwrap().clone()).concat())
    );
    assert_eq!(series.all("ganeti_problem").len(), list.len());
    for problem in list {
        let text = |key: &str| problem[key].as_str().unwrap();
        let selector =
            format!("ganeti_problem kind={} severity={} subject={}", text("kind"), text("severity"), text("subject"));
        assert_eq!(series.get(&selector), Some(1.0), "{selector}");
        let report = reports.as_array().unwrap().iter().find(|report| report["name"] == problem["collector"]).unwrap();
        assert_eq!(
            report.to_string().contains(json!(text("message")).to_string().trim_matches('"')),
            problem["code"] != 0
        );
        assert_eq!(daemon.process.times_logged(&format!("{:?}", text("message").lines().next().unwrap())), 1);
    }
    for severity in ["critical", "warning", "info"] {
        let count = list.iter().filter(|problem| problem["severity"] == severity).count();
        series.assert(&format!("ganeti_problems severity={severity} {count}"));
    }
    let alone = of_kind(list, "drbd_standalone");
    assert_eq!(
        json!([alone["instance"], alone["disk"], alone["subject"], alone["remedy"], alone["remedy_on"]]),
        json!(["web1.lab.example", "disk/0", "drbd0", "gnt-instance activate-disks web1.lab.example", "master"])
    );
    daemon.metrics("?collect[]=diskstats").assert("ganeti_problem absent\nganeti_problems severity=critical 0");
}

#[test]
fn a_problem_keeps_its_start_while_it_lasts_even_if_its_collector_fails_in_between() {
    let node = Node::from("kvm-healthy-master");
    let healthy = node.read("/proc/drbd");
    node.set_drbd(2, DISKLESS);
    let (faulty, daemon) = (node.read("/proc/drbd"), Daemon::start(node.exporter(), &[]));
    let since_after = |text: Option<&str>| {
        text.map_or_else(|| node.remove("/proc/drbd"), |text| node.write("/proc/drbd", text));
        daemon.await_value("ganeti_problem kind=drbd_diskless", (text == Some(&faulty)).then_some(1.0));
        let list = daemon.json("/1/problems");
        list.as_array()
            .unwrap()
            .iter()
            .find(|one| one["kind"] == "drbd_diskless")
            .map(|one| one["since"].as_u64().unwrap())
    };
    let first = since_after(Some(&faulty));
    assert_eq!((since_after(None), since_after(Some(&faulty))), (None, first));
    assert!(since_after(Some(&healthy)).is_none() && since_after(Some(&faulty)) > first);
}

#[test]
fn a_problem_keeps_its_start_and_its_uuid_when_its_instance_is_renamed() {
    let node = Node::from("kvm-healthy-master");
    node.set_drbd(2, DISKLESS);
    let daemon = Daemon::start(node.exporter(), &[]);
    let seen_as = |name: &str| {
        daemon.await_value(&format!("ganeti_problem kind=drbd_diskless instance_name={name}"), Some(1.0));
        let list = daemon.json("/1/problems");
        let problem = of_kind(list.as_array().unwrap(), "drbd_diskless");
        (problem["since"].as_u64().unwrap(), problem["uuid"].as_str().unwrap().to_owned())
    };
    let before = seen_as("db1.lab.example");
    assert_eq!(node.config()["instances"][&before.1]["name"], "db1.lab.example");
    // `since` is in whole seconds, so a new start would differ.
    std::thread::sleep(std::time::Duration::from_secs(1));
    node.edit_instance("db1", |instance| instance["name"] = json!("db2.lab.example"));
    assert_eq!(seen_as("db2.lab.example"), before);
}

#[test]
fn a_lost_pv_explains_the_disks_on_it_and_no_others() {
    let node = Node::settled("kvm-healthy-master");
    node.lose_pv(&["db1", "spare1"]);
    node.set_drbd(2, DISKLESS);
    node.set_drbd(0, "Connected Primary/Secondary Diskless/UpToDate");
    node.crash("files1");
    let all = problems(&node);
    let rows = all
        .iter()
        .take(5)
        .map(|one| json!([one["kind"], one["subject"], one["severity"], one["explained_by"]["kind"]]));
    assert_eq!(
        json!(rows.collect::<Vec<_>>()),
        json!([
            ["pv_missing", "xenvg", "critical", null],
            ["drbd_diskless", "drbd2", "info", "pv_missing"],
            ["instance_disk_failed", "spare1.lab.example", "info", "pv_missing"],
            ["drbd_diskless", "drbd0", "critical", null],
            ["instance_down", "files1.lab.example", "critical", null],
        ])
    );
    assert_eq!((&all[0]["affects"], &all[1]["code"]), (&json!(["db1.lab.example", "spare1.lab.example"]), &json!(4)));
    let text = String::from_utf8(node.replayed().arg("status").output().unwrap().stdout).unwrap();
    assert!(text.contains("5 need a person; of these, 2 explained by another"), "{text}");
    let lines: Vec<&str> = text.lines().skip(1).map(str::trim).collect();
    assert!(
        lines[0].contains("VG xenvg") && lines[1].contains("affects db1") && lines[4].starts_with("explains drbd2"),
        "{text}"
    );
}

#[test]
fn a_lost_mount_explains_its_instances_disks() {
    let node = Node::from("kvm-healthy-master");
    node.write("/srv/ganeti/file-storage/note", "");
    node.write("/etc/fstab", "server:/ganeti /srv/ganeti nfs defaults 0 0\n");
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value(
        "ganeti_problem kind=instance_disk_failed instance_name=files1.lab.example severity=info",
        Some(1.0),
    );
    daemon
        .metrics("")
        .assert("ganeti_problem kind=storage_unmounted severity=critical subject=/srv/ganeti/file-storage 1");
}

#[test]
fn advice_begins_at_its_threshold_and_changes_no_status() {
    fn set_free(node: &Node, percent: u64) {
        node.edit_volume_group(|group| {
            (group["vg"][0]["vg_size"], group["vg"][0]["vg_free"]) =
                ((100_u64 << 30).to_string().into(), (percent << 30).to_string().into());
        });
    }
    /// Of which it keeps 100 MiB.
    fn with_zfs_cache(node: &Node, mebibytes: u64) {
        set_available(node, 4);
        let rows = format!("c_min 4 {}\nsize 4 {}\n", 100 << 20, mebibytes << 20);
        node.write("/proc/spl/kstat/zfs/arcstats", format!("9 1 0x01 147\nname type data\n{rows}"));
    }
    fn set_available(node: &Node, percent: u64) {
        let others = "MemFree: 900000 kB\nBuffers: 0 kB\nCached: 0 kB\nActive: 0 kB\n";
        node.write("/proc/meminfo", format!("MemTotal: 1024000 kB\nMemAvailable: {} kB\n{others}", percent * 10240));
    }
    fn pause(node: &Node, until: f64) {
        node.write("/var/lib/ganeti/watcher.pause", format!("{}\n", (node.captured_at() + until) as u64));
    }
    fn queue(node: &Node, hours: f64) {
        Job::running("INSTANCE_STARTUP", "web1", node.captured_at() - hours * 3600.0)
            .in_status("queued", None)
            .save(node);
    }
    fn start_by(node: &Node, source: &str) {
        let time = (node.captured_at() * 1e9) as u64;
        let trail = json!([[source, "", time], ["gnt:daemon:noded:start", "", time]]);
        node.write("/run/ganeti/instance-reason/web1.lab.example", trail.to_string());
    }
    let cases: [(&str, Change, Change); _] = [
        ("vg_low", |node| set_free(node, 10), |node| set_free(node, 9)),
        ("memory_low", |node| set_available(node, 5), |node| set_available(node, 4)),
        ("memory_low", |node| with_zfs_cache(node, 150), |node| with_zfs_cache(node, 101)),
        ("watcher_paused", |node| pause(node, -1.0), |node| pause(node, 60.0)),
        ("queue_drained", |_| {}, |node| node.write("/var/lib/ganeti/queue/drain", "")),
        ("jobs_stuck", |node| queue(node, 1.9), |node| queue(node, 2.1)),
        ("instance_restarted", |node| start_by(node, "gnt:client:gnt-instance"), |node| start_by(node, "gnt:watcher")),
        (
            "drbd_out_of_sync",
            |_| {},
            |node| node.write("/proc/drbd", node.read("/proc/drbd").replacen("oos:0", "oos:8", 1)),
        ),
    ];
    for (kind, near, past) in cases {
        let node = Node::from("kvm-healthy-master");
        near(&node);
        assert!(!kinds_of(&problems(&node)).contains(&kind), "{kind}");
        past(&node);
        let all = problems(&node);
        assert!(of_kind(&all, kind)["remedy"].is_string() && all.iter().all(|one| one["code"] == 0), "{kind}: {all:?}");
    }
}

#[test]
fn the_daemons_flag_moves_a_threshold() {
    let node = Node::from("kvm-healthy-master");
    let has = |flag: &str| {
        let mut command = node.replayed();
        command.args(["--threshold", flag]);
        metrics(command, "plain").get("ganeti_problem kind=vg_low").is_some()
    };
    // Of 24,572 MiB, 23,900 are free.
    assert_eq!([has("vg_low=90"), has("vg_low=99")], [false, true]);
}

#[test]
fn an_old_verify_and_an_old_certificate_are_advice() {
    let node = Node::from("kvm-healthy-master");
    let expiry =
        metrics(node.replayed(), "node-status").get("ganeti_certificate_remaining_seconds certificate=server").unwrap();
    let uptime: f64 = node.read("/proc/uptime").split(' ').next().unwrap().parse().unwrap();
    let has_after = |seconds: f64, kind| {
        node.write("/proc/uptime", format!("{} 0\n", uptime + seconds));
        problems(&node).iter().any(|one| one["kind"] == kind && one["code"] == 0)
    };
    assert_eq!([7.9, 8.1].map(|days| has_after(days * 86_400.0, "verify_overdue")), [false, true]);
    assert_eq!([31.0, 29.0].map(|days| has_after(expiry - days * 86_400.0, "certificate_expiring")), [false, true]);
}

#[test]
fn a_plugins_failure_is_a_problem_like_any_other() {
    let node = Node::from("kvm-healthy-master");
    node.write(
        "/etc/ganeti-exporter/plugins/raid.json",
        r#"{"data": {"status": {"code": 4, "message": "md0 is degraded"}}}"#,
    );
    node.write("/etc/ganeti-exporter/plugins/ups.json", "{");
    metrics(node.exporter(), "all").assert(
        "ganeti_problem kind=plugin_failed subject=raid severity=critical 1
         ganeti_problem kind=unreadable subject=ups severity=warning 1",
    );
    node.tag("node1", &["monitoring:mute:plugin_failed"]);
    metrics(node.exporter(), "raid")
        .assert("ganeti_problem kind=plugin_failed severity=info 1\nganeti_node_status_code 4");
}

#[test]
fn the_terminal_the_daemon_and_the_repository_have_the_same_runbooks() {
    let daemon = Daemon::start(replaying("kvm-healthy-master"), &[]);
    let index = stdout(exporter().arg("explain"));
    assert_eq!(daemon.text("/problems"), (200, index.clone()));
    let text = stdout(exporter().args(["explain", "pv_missing"]));
    assert!(text.contains("vgreduce --removemissing") && text.contains("Explains: drbd_diskless"), "{text}");
    assert_eq!(daemon.text("/problems/pv_missing"), (200, text.clone()));
    assert_eq!(stdout(exporter().args(["explain", "GanetiPhysicalVolumeMissing"])), text);
    let page =
        String::from_utf8(daemon.request("/problems/pv_missing", &[("Accept", "text/html")]).into_body()).unwrap();
    assert!(
        page.contains("<code>vgreduce --removemissing VG</code>") && page.contains("<b>can lose data</b>"),
        "{page}"
    );

    let refusal = exporter().args(["explain", "drbd_standalon"]).output().unwrap();
    let (status, words) = daemon.text("/problems/drbd_standalon");
    assert_eq!((refusal.status.code(), status), (Some(1), 404));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("drbd_standalone") && words.contains("drbd_standalone"));

    let saved = std::fs::read_to_string(project("alerts/runbooks/problems.md")).unwrap();
    assert!(saved == stdout(exporter().args(["explain", "--markdown"])), "run scripts/generate");
}
