//! Backups, `capacity` and `usage`. web1 and files1 run on node1, the master, spare1 is stopped there, and db1 runs on node2.

use std::time::UNIX_EPOCH;

use serde_json::{Value, json};

use crate::{advise::Pair, support::*};

const DAY: f64 = 86_400.0;

fn ago(days: f64) -> f64 {
    (UNIX_EPOCH.elapsed().unwrap().as_secs_f64() - days * DAY).floor()
}

fn export(name: &str, status: &str, days: f64) -> Job {
    Job::running("BACKUP_EXPORT", name, ago(days) - 60.0).in_status(status, (status != "running").then(|| ago(days)))
}

/// In the archive, as the jobs from 700 on.
fn archive(node: &Node, jobs: &[Job]) {
    (700..)
        .zip(jobs)
        .for_each(|(id, job)| node.write(&format!("/var/lib/ganeti/queue/archive/0/job-{id}"), job.0.to_string()));
    node.write("/var/lib/ganeti/queue/serial", format!("{}\n", 699 + jobs.len()));
}

fn leave_export(node: &Node, dir: &str, days: f64) {
    let text = format!("[export]\nversion = 0\ntimestamp = {}\n\n[os_private]\nkey = hunter2\n", ago(days));
    node.write(&format!("/var/lib/ganeti/export/{dir}/config.ini"), text);
}

fn made_long_ago(config: &mut Value) {
    config["instances"].as_object_mut().unwrap().values_mut().for_each(|it| it["ctime"] = ago(90.0).into());
}

fn old_master() -> Node {
    let node = Node::from("kvm-healthy-master");
    node.edit_config(made_long_ago);
    node
}

fn found(node: &Node) -> String {
    let mut all = found_by(node, "backups");
    all.sort();
    all.join(", ").replace(".lab.example", "")
}

#[test]
fn a_failed_export_lasts_until_the_next_good_one() {
    let failed = || export("web1", "error", 2.0);
    for (jobs, expected) in [
        (vec![], ""),
        (vec![export("web1", "success", 3.0), failed(), export("db1", "success", 1.0)], "backup_failed web1"),
        (vec![failed(), export("web1", "running", 0.0)], "backup_failed web1"),
        (vec![failed(), export("web1", "success", 1.0).with("dry_run", true)], "backup_failed web1"),
        (vec![failed(), export("web1", "success", 1.0)], ""),
        (vec![failed().with("mode", "remote")], ""),
        (vec![export("gone", "error", 1.0)], ""),
        // It was of an earlier instance with that name.
        (vec![export("web1", "error", 100.0)], ""),
    ] {
        let node = old_master();
        archive(&node, &jobs);
        assert_eq!(found(&node), expected, "{}", json!(Vec::from_iter(jobs.iter().map(|job| &job.0))));
    }
}

#[test]
fn a_backup_is_overdue_by_the_nearest_tag() {
    let node = old_master();
    node.tag("cluster", &["monitoring:backup:1d"]);
    node.tag("default", &["monitoring:backup:1w"]);
    node.tag("spare1", &["monitoring:backup:never"]);
    node.tag("web1", &["monitoring:backup:12h"]);
    archive(&node, &[export("web1", "success", 0.6), export("db1", "success", 6.0)]);
    leave_export(&node, "files1.lab.example.new", 0.0);
    assert_eq!(found(&node), "backup_overdue files1, backup_overdue web1");
    leave_export(&node, "files1.lab.example", 6.0);
    archive(&node, &[export("web1", "running", 0.0), export("db1", "success", 8.0)]);
    assert_eq!(found(&node), "backup_overdue db1");
    let age = ago(0.0)
        - metrics(node.exporter(), "backups")
            .get("ganeti_instance_backup_timestamp_seconds instance_name=files1.lab.example")
            .unwrap();
    assert_eq!((age / DAY).round(), 6.0);
    assert!(!holds(&node.record(&[]), "hunter2"));
    node.edit_instance("db1", |db1| db1["ctime"] = ago(2.0).into());
    assert_eq!(found(&node), "");
}

/// The exit code, and all that is printed.
fn run(pair: &Pair, arguments: &str) -> (i32, String) {
    let serving = pair.serve_with(&["--tag-prefixes=team:"]);
    let output = serving.command(arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn an_export_on_another_node_outlives_its_job() {
    let pair = Pair::new();
    pair.configure(|config| {
        made_long_ago(config);
        tag_in(config, "web1", &["monitoring:backup:30d"]);
    });
    for (days, is_overdue) in [(31.0, true), (29.0, false)] {
        leave_export(&pair.0[1], "web1.lab.example", days);
        assert_eq!(run(&pair, "status --cluster").1.contains("backup_overdue"), is_overdue);
    }
}

#[test]
fn usage_adds_up_what_ganeti_lists_and_keeps_other_tags_private() {
    let pair = Pair::new();
    pair.configure(|config| {
        tag_in(config, "web1", &["monitoring:owner:=shop", "team:blue", "secret:hunter2"]);
        tag_in(config, "db1", &["team:red", "team:blue"]);
    });
    // The figures are those of `gnt-instance list` in the recording.
    let head = "name,instances,up,vcpus,memory_mib,disk_mib\r\n";
    for (key, rows) in
        [("group", "default,4,3,5,640,352\r\n"), ("tag:team", "blue,2,2,3,384,224\r\n,2,1,2,256,128\r\n")]
    {
        assert_eq!(run(&pair, &format!("usage --csv --by {key}")), (0, format!("{head}{rows}")));
    }
    assert!(run(&pair, "usage --csv").1.contains("\n'=shop,1,1,1,128,96\r\n"));
    for (key, words) in
        [("onwer", "the nearest is owner"), ("tag:secret:", "--tag-prefixes"), ("tag:tema", "is tag:team:")]
    {
        let (code, text) = run(&pair, &format!("usage --by {key}"));
        assert!(code == 3 && text.contains(words), "{text}");
    }
    let daemon = Daemon::start(pair.0[0].exporter(), &["--tag-prefixes=team:"]);
    daemon.await_value("ganeti_cluster_instance_tag_info instance_name=db1.lab.example ganeti_value=blue", Some(1.0));
    assert!(
        ["/metrics", "/1/status", "/1/report/all?verbose=1"]
            .iter()
            .all(|path| !daemon.text(path).1.contains("hunter2"))
    );
    assert!(!Daemon::start(pair.0[0].exporter(), &[]).text("/1/status").1.contains("team:"));
}

#[test]
fn capacity_keeps_the_reserve_and_names_what_is_lacking() {
    let pair = Pair::new();
    for (node, mib) in pair.0.iter().zip([20_000, 16_000]) {
        let (kib, others) =
            (mib * 1024, "Buffers: 0 kB\nCached: 0 kB\nActive: 0 kB\nSwapTotal: 0 kB\nSwapFree: 0 kB\n");
        node.write("/proc/meminfo", format!("MemTotal: {kib} kB\nMemFree: {kib} kB\nMemAvailable: {kib} kB\n{others}"));
    }
    // The smaller node must hold itself, its own db1, and node1's web1 and files1.
    let largest = 16_000 - 4096 - 256 - 128 - 128 - 4;
    let answer: Value = serde_json::from_str(&run(&pair, "capacity --json").1).unwrap();
    assert_eq!(answer["groups"][0]["largest_memory_mib"], largest);
    for (sizes, code, words) in [
        (format!("--memory {largest} --disk 20G"), 0, "it fits on node1.lab.example, with node2.lab.example"),
        (format!("--memory {}", largest + 100), 0, "lacks 100M of memory"),
        ("--memory 1G --disk 500G".to_owned(), 0, "G of disk"),
        ("--memory 64GiG".to_owned(), 3, "such as 512M"),
    ] {
        let (actual, text) = run(&pair, &format!("capacity {sizes}"));
        assert!(actual == code && text.contains(words), "{sizes}: {text}");
    }
    let serving = pair.serve().without(1);
    let output = serving.command("capacity --memory 1G").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        output.status.code() == Some(3) && text.contains("node2.lab.example is unknown") && !text.contains("it fits"),
        "{text}"
    );
}
