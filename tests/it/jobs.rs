//! The job queue: the `jobs` collector, and the last verify.

use serde_json::{Value, json};

use crate::support::*;

const QUEUE: &str = "/var/lib/ganeti/queue";

fn live(id: u64) -> String {
    format!("{QUEUE}/job-{id}")
}

fn archived(id: u64) -> String {
    format!("{QUEUE}/archive/{}/job-{id}", id / 10_000)
}

fn job(operation: &str, status: &str, received: u64) -> String {
    let is_final = ["success", "error"].contains(&status);
    json!({
        "ops": [{"input": {"OP_ID": format!("OP_{operation}")}, "status": status, "result": null, "log": []}],
        "received_timestamp": [received, 0],
        "start_timestamp": (status != "queued").then_some([received + 2, 0]),
        "end_timestamp": is_final.then_some([received + 12, 500_000]),
    })
    .to_string()
}

/// A recorded job, changed.
fn edited(recording: &str, id: u64, edit: impl FnOnce(&mut Value)) -> String {
    let mut job: Value = serde_json::from_str(&fixture_text(&format!("{recording}/root{}", live(id)))).unwrap();
    edit(&mut job["ops"][0]);
    job.to_string()
}

fn findings(series: &Metrics) -> [f64; 2] {
    ["error", "warning"]
        .map(|severity| series.all(&format!("ganeti_cluster_verify_findings severity={severity}")).iter().sum())
}

#[test]
fn counts_are_those_of_gnt_job_list() {
    for recording in ["kvm-healthy-master", "kvm-degraded-master", "xen-healthy"] {
        let (ours, listed) =
            (metrics(replaying(recording), "jobs"), ganeti_list(&format!("{recording}/ganeti/jobs.txt")));
        for status in ["queued", "waiting", "running", "canceling", "canceled", "success", "error"] {
            let rows = || listed.iter().filter(|row| row["Status"] == status);
            ours.assert(&format!("ganeti_jobs status={status} {}", rows().count()));
            let operations: Vec<&str> = rows().map(|row| row["Summary"].split('(').next().unwrap()).collect();
            for operation in &operations {
                let count = operations.iter().filter(|other| *other == operation).count();
                ours.assert(&format!("ganeti_jobs_by_operation operation={operation} status={status} {count}"));
            }
        }
    }
}

#[test]
fn a_stuck_job_a_drained_queue_and_a_bad_file_each_show() {
    let node = Node::from("kvm-healthy-master");
    metrics(node.replayed(), "jobs").assert("ganeti_job_queue_drained 0\n ganeti_jobs_oldest_age_seconds absent");
    let now = node.captured_at().round() as u64;
    node.write(&live(30), job("INSTANCE_MIGRATE", "waiting", now - 60));
    node.write(&live(31), job("INSTANCE_REBOOT", "waiting", now - 600));
    node.write(&live(32), "{\"ops\": [");
    node.write(&format!("{QUEUE}/job-33abc.new"), "");
    node.write(&format!("{QUEUE}/drain"), "");
    metrics(node.replayed(), "jobs").assert(
        "ganeti_job_queue_drained 1
         ganeti_jobs status=waiting 2
         ganeti_jobs status=success 18
         ganeti_jobs_oldest_age_seconds status=waiting 600",
    );
    assert_status(&report(node.replayed(), "jobs"), 2, "cannot parse /var/lib/ganeti/queue/job-32");
    node.remove(QUEUE);
    metrics(node.replayed(), "jobs").assert("ganeti_jobs absent\n ganeti_collector_status_code 2");
}

#[test]
fn each_job_is_counted_once_however_soon_it_is_archived() {
    let node = Node::from("kvm-healthy-master");
    node.write(&live(20), job("INSTANCE_CREATE", "running", 100));
    node.write(&live(21), job("INSTANCE_CREATE", "running", 100));
    let daemon = Daemon::start(node.exporter(), &["--collector.jobs.interval=50ms"]);
    daemon.await_value("ganeti_jobs status=running", Some(2.0));
    daemon.metrics("").assert("ganeti_cluster_instance_creations_total 0");

    node.write(&live(20), job("INSTANCE_CREATE", "success", 100));
    node.write(&archived(21), job("INSTANCE_CREATE", "error", 100));
    node.remove(&live(21));
    node.write(&archived(22), job("INSTANCE_REMOVE", "success", 100));
    node.write(&format!("{QUEUE}/serial"), "22\n");
    daemon.await_value("ganeti_cluster_instance_removals_total", Some(1.0));
    daemon.await_value("ganeti_jobs status=success", Some(19.0));
    std::fs::rename(node.path(&live(20)), node.path(&archived(20))).unwrap();
    daemon.await_value("ganeti_jobs status=success", Some(18.0));
    daemon.metrics("").assert(
        "ganeti_cluster_instance_creations_total 1
         ganeti_cluster_instance_removals_total 1
         ganeti_jobs_finished_total operation=INSTANCE_CREATE status=success 1
         ganeti_jobs_finished_total operation=INSTANCE_CREATE status=error 1
         ganeti_jobs_wait_seconds_total operation=INSTANCE_CREATE status=success 2
         ganeti_jobs_run_seconds_total operation=INSTANCE_CREATE status=success 10.5",
    );
}

#[test]
fn ten_thousand_finished_jobs_are_read_once() {
    let node = Node::from("kvm-healthy-master");
    let fill = |content: &str| (100..10_100).for_each(|id| std::fs::write(node.path(&live(id)), content).unwrap());
    fill(&job("TAGS_SET", "error", 100));
    let daemon = Daemon::start(node.exporter(), &["--collector.disable-defaults", "--collector.jobs"]);
    daemon.await_value("ganeti_jobs status=error", Some(10_000.0));
    fill("reading this would fail");
    node.write(&live(10_100), job("TAGS_SET", "queued", 100));
    eventually("the new job is seen", || {
        daemon.metrics("?refresh=1").get("ganeti_jobs status=queued").filter(|&n| n == 1.0)
    });
    daemon.metrics("").assert("ganeti_jobs status=error 10000\n ganeti_collector_status_code 0");
}

#[test]
fn the_last_verify_counts_and_no_earlier_one() {
    let degraded = metrics(replaying("kvm-degraded-master"), "cluster");
    assert_eq!(findings(&degraded), [2.0, 4.0]);
    degraded.assert(
        "ganeti_cluster_verify_findings severity=error code=EINSTANCEDOWN 1
         ganeti_cluster_verify_timestamp_seconds 1797848844.29642
         ganeti_cluster_verify_age_seconds 23",
    );
    let cause = "job 25: instance:files1.lab.example:instance not running";
    assert_status(&report(replaying("kvm-degraded-master"), "cluster"), 4, cause);
    assert_eq!(metrics(replaying("kvm-healthy-master"), "cluster").all("ganeti_cluster_verify_findings"), [0.0, 0.0]);
    assert_status(&report(replaying("kvm-healthy-master"), "cluster"), 0, "");
}

#[test]
fn no_verify_is_unknown_and_not_clean() {
    assert_status(&report(replaying("xen-healthy"), "cluster"), 2, "gnt-cluster verify: none is on record");
    metrics(replaying("xen-healthy"), "cluster")
        .assert("ganeti_cluster_verify_findings absent\n ganeti_cluster_verify_complete 0");
    let node = Node::from("kvm-healthy-master");
    node.edit_config(|config| config["nodegroups"]["new"] = json!({"name": "rack2"}));
    assert_status(&report(node.replayed(), "cluster"), 2, "none is on record for group rack2");
    metrics(node.replayed(), "cluster").assert("ganeti_cluster_verify_findings absent");
}

#[test]
fn an_archived_verify_is_found_even_if_an_older_one_is_not_archived() {
    let node = Node::from("kvm-healthy-master");
    for (id, recorded) in [(9_999, 24), (10_000, 25), (10_001, 22)] {
        node.write(&archived(id), edited("kvm-degraded-master", recorded, |_| {}));
    }
    node.write(&archived(13), "\"OP_CLUSTER_VERIFY_GROUP\" too old to matter");
    let verify = || report(node.replayed(), "cluster");
    assert_eq!(verify()["data"]["verify"]["jobs"], json!([9_999, 10_000]));
    assert_eq!(findings(&metrics(node.replayed(), "cluster")), [2.0, 4.0]);
    assert!(!status(&verify()).1.contains("job-13"));
    node.write(&archived(10_002), "\"OP_CLUSTER_VERIFY_GROUP\" cut off");
    assert_status(&verify(), 4, "cannot parse /var/lib/ganeti/queue/archive/1/job-10002");
}

#[test]
fn only_a_real_verify_that_has_finished_replaces_the_last() {
    let node = Node::from("kvm-degraded-master");
    let clean = |id, edit: fn(&mut Value)| node.write(&live(id), edited("kvm-healthy-master", 19, edit));
    clean(30, |op| op["status"] = "running".into());
    clean(31, |op| op["status"] = "canceled".into());
    clean(32, |op| op["input"]["dry_run"] = true.into());
    clean(33, |op| op["status"] = "error".into());
    assert_eq!(findings(&metrics(node.replayed(), "cluster")), [2.0, 4.0]);
    assert_status(&report(node.replayed(), "cluster"), 4, "did not finish: see gnt-job info 33");

    // `--node-group default`, without `--error-codes`.
    clean(34, |op| {
        op["input"]["group_name"] = "default".into();
        op["log"][0][3] = "  - WARNING: node node2.lab.example: volume xenvg/x is unknown".into();
    });
    assert_status(&report(node.replayed(), "cluster"), 0, "");
    metrics(node.replayed(), "cluster").assert("ganeti_cluster_verify_findings severity=warning code=unknown 1");
}
