//! What a job excuses. Each operation's states are those that its logical unit, in Ganeti's `lib/cmdlib`, passes through.

use std::time::{SystemTime, UNIX_EPOCH};

use rustix::fs::{FlockOperation, fcntl_lock};
use serde_json::{Value, json};

use crate::support::*;

const HOUR: f64 = 3600.0;
const ALONE: &str = "StandAlone Primary/Unknown UpToDate/DUnknown";

/// A state, the kind that it is, its instance, the opcodes that cause it, and the nearest ones that do not.
type State = (fn(&Node), &'static str, &'static str, &'static str, &'static str);

const STATES: &[State] = &[
    (
        |node| node.crash("web1"),
        "instance_down",
        "web1",
        "INSTANCE_STARTUP INSTANCE_SHUTDOWN INSTANCE_REBOOT INSTANCE_MIGRATE INSTANCE_FAILOVER INSTANCE_MOVE \
         INSTANCE_CREATE INSTANCE_REMOVE BACKUP_EXPORT",
        "INSTANCE_REPLACE_DISKS INSTANCE_GROW_DISK INSTANCE_ACTIVATE_DISKS INSTANCE_SET_PARAMS INSTANCE_QUERY_DATA",
    ),
    (
        |node| node.edit_instance("web1", |instance| instance["admin_state"] = "down".into()),
        "instance_unwanted",
        "web1",
        "INSTANCE_SHUTDOWN INSTANCE_CREATE BACKUP_EXPORT",
        "INSTANCE_MIGRATE INSTANCE_REPLACE_DISKS",
    ),
    (
        |node| node.set_drbd(0, ALONE),
        "drbd_standalone",
        "web1",
        "INSTANCE_MIGRATE INSTANCE_REPLACE_DISKS",
        "INSTANCE_SHUTDOWN INSTANCE_STARTUP INSTANCE_GROW_DISK BACKUP_EXPORT",
    ),
    (
        |node| node.set_drbd(2, "StandAlone Secondary/Unknown UpToDate/DUnknown"),
        "drbd_standalone",
        "db1",
        "INSTANCE_MIGRATE INSTANCE_STARTUP INSTANCE_REINSTALL INSTANCE_RENAME INSTANCE_GROW_DISK",
        "INSTANCE_SET_PARAMS",
    ),
    (
        |node| node.set_drbd(0, "Connected Primary/Secondary Diskless/UpToDate"),
        "drbd_diskless",
        "web1",
        "INSTANCE_REPLACE_DISKS",
        "INSTANCE_MIGRATE INSTANCE_SHUTDOWN",
    ),
    (
        |node| node.set_drbd(0, "Connected Primary/Secondary UpToDate/Diskless"),
        "drbd_peer_diskless",
        "web1",
        "INSTANCE_REPLACE_DISKS",
        "INSTANCE_MIGRATE",
    ),
    (
        |node| node.set_drbd(2, "Unconfigured"),
        "drbd_missing",
        "db1",
        "INSTANCE_REPLACE_DISKS INSTANCE_FAILOVER INSTANCE_REMOVE INSTANCE_RECREATE_DISKS",
        "INSTANCE_QUERY_DATA",
    ),
    (
        |node| node.set_drbd(2, "WFConnection Secondary/Unknown Inconsistent/DUnknown"),
        "drbd_secondary_stale",
        "db1",
        "INSTANCE_CREATE INSTANCE_REPLACE_DISKS",
        "INSTANCE_QUERY_DATA",
    ),
    (
        |node| node.set_drbd(0, "WFConnection Primary/Unknown Inconsistent/DUnknown"),
        "drbd_no_good_copy",
        "web1",
        "",
        "INSTANCE_REPLACE_DISKS INSTANCE_MIGRATE",
    ),
    (
        |node| node.set_drbd(0, "Connected Primary/Secondary UpToDate/UpToDate s---d-"),
        "drbd_frozen",
        "web1",
        "",
        "INSTANCE_MIGRATE",
    ),
    (
        |node| node.edit_output("lvm-fullreport.json", |text| text.replace(".disk0\"", ".other\"")),
        "instance_disk_missing",
        "spare1",
        "INSTANCE_RECREATE_DISKS INSTANCE_MOVE INSTANCE_REMOVE",
        "INSTANCE_STARTUP INSTANCE_SET_PARAMS",
    ),
];

fn code_during(node: &Node, job: Job, kind: &str) -> Value {
    job.save(node);
    of_kind(&problems(node), kind)["code"].clone()
}

#[test]
fn each_operation_excuses_what_it_causes_and_nothing_else() {
    for (spoil, kind, name, causes, others) in STATES {
        let node = Node::settled("kvm-healthy-master");
        spoil(&node);
        let job = |opcode, name| Job::running(opcode, name, node.captured_at() - 600.0);
        for (opcodes, code) in [(causes, 1), (others, 4)] {
            for opcode in opcodes.split_whitespace() {
                assert_eq!(code_during(&node, job(opcode, name), kind), code, "{kind} during {opcode}");
            }
        }
        if let Some(opcode) = causes.split_whitespace().next() {
            assert_eq!(code_during(&node, job(opcode, "files1"), kind), 4, "{kind} during another's {opcode}");
        }
    }
}

#[test]
fn an_excuse_names_the_job_and_shows_in_every_view() {
    let node = Node::settled("kvm-healthy-master");
    node.set_drbd(0, ALONE);
    node.crash("files1");
    Job::running("INSTANCE_MIGRATE", "web1", node.captured_at() - 600.0).save(&node);
    let all = problems(&node);
    let excused = of_kind(&all, "drbd_standalone");
    assert_eq!(
        json!([excused["severity"], excused["quiet"], excused["excused_by"]]),
        json!(["info", "excused", {"job": 900, "operation": "migrate"}])
    );
    let (devices, guests) = (report(node.replayed(), "drbd"), report(node.replayed(), "inst-status-kvm"));
    let web1 = instance(&guests, "web1");
    for item in
        [&devices, &devices["data"]["deviceInfos"][0], &web1["disks"][0], &json!({"status": web1["disk_status"]})]
    {
        assert_status(item, 1, "job 900");
    }
    metrics(node.replayed(), "all").assert(
        "ganeti_drbd_status_code minor=0 1
         ganeti_instance_disks_status_code instance_name=web1.lab.example 1
         ganeti_collector_status_code collector=drbd 1
         ganeti_instance_status_code instance_name=files1.lab.example 4
         ganeti_problems severity=critical 1
         ganeti_instance_job_info instance_name=web1.lab.example operation=INSTANCE_MIGRATE 1",
    );
}

#[test]
fn parameters_decide_what_a_job_does_and_to_whom() {
    let node = Node::settled("kvm-healthy-master");
    node.crash("web1");
    node.edit_output("lvm-fullreport.json", |text| text.replace(".disk0\"", ".other\""));
    let job = |opcode, name| Job::running(opcode, name, node.captured_at() - 60.0);
    let config = node.config();
    let uuid = &config["instances"]
        .as_object()
        .unwrap()
        .values()
        .find(|one| one["name"] == "web1.lab.example")
        .unwrap()["uuid"];
    for (job, kind, code) in [
        (job("BACKUP_EXPORT", "web1").with("shutdown", false), "instance_down", 4),
        (job("INSTANCE_REBOOT", "web1").with("dry_run", true), "instance_down", 4),
        (job("INSTANCE_REBOOT", "web1").with("instance_name", "Web1"), "instance_down", 1),
        (job("INSTANCE_REBOOT", "web1").with("instance_name", "web"), "instance_down", 4),
        (job("INSTANCE_REBOOT", "old").with("instance_uuid", uuid.clone()), "instance_down", 1),
        (job("INSTANCE_REBOOT", "web1").with("shutdown", "odd").with("disks", 7), "instance_down", 1),
        (job("INSTANCE_SET_PARAMS", "spare1").with("disk_template", "drbd"), "instance_disk_missing", 1),
        (job("INSTANCE_SET_PARAMS", "spare1").with("disks", json!([["remove", -1, {}]])), "instance_disk_missing", 1),
        (job("INSTANCE_SET_PARAMS", "spare1").with("disks", json!([])), "instance_disk_missing", 4),
        (job("INSTANCE_RENAME", "old").with("new_name", "spare1.lab.example"), "instance_disk_missing", 1),
    ] {
        let input = job.0["ops"][0]["input"].clone();
        assert_eq!(code_during(&node, job, kind), code, "{input}");
    }
}

#[test]
fn a_backup_hides_neither_a_lost_mirror_nor_a_crash_after_it_has_started_the_guest() {
    let node = Node::settled("kvm-healthy-master");
    let export =
        |stops: bool| Job::running("BACKUP_EXPORT", "web1", node.captured_at() - 600.0).with("shutdown", stops);
    node.set_drbd(0, "Unconfigured");
    assert_eq!([true, false].map(|stops| code_during(&node, export(stops), "drbd_missing")), [4, 4]);
    node.crash("web1");
    for (action, code) in [("shutdown", 1), ("start", 4)] {
        let time = (node.captured_at() as u64 - 500) * 1_000_000_000;
        let trail = json!([
            ["gnt:opcode:backup_export", "job=900;index=0", time],
            [format!("gnt:daemon:noded:{action}"), "", time]
        ]);
        node.write("/run/ganeti/instance-reason/web1.lab.example", trail.to_string());
        assert_eq!(code_during(&node, export(true), "instance_down"), code, "{action}");
    }
    node.edit_instance("web1", |web1| web1["admin_state"] = "down".into());
    assert_eq!(code_during(&node, export(false), "drbd_missing"), 1);
}

#[test]
fn a_job_excuses_only_while_it_runs_and_for_a_moment_after_its_success() {
    let node = Node::settled("kvm-healthy-candidate");
    node.edit_instance("db1", |instance| {
        (instance["admin_state"], instance["mtime"]) = ("down".into(), node.captured_at().into());
    });
    let (now, stop) =
        (node.captured_at(), |age: f64| Job::running("INSTANCE_SHUTDOWN", "db1", node.captured_at() - age));
    for (what, job, code) in [
        ("queued", stop(60.0).in_status("queued", None), 4),
        ("waiting for locks", stop(60.0).in_status("waiting", None), 4),
        ("just failed", stop(60.0).in_status("error", Some(now - 1.0)), 4),
        ("just done", stop(60.0).in_status("success", Some(now - 5.0)), 1),
        ("done", stop(60.0).in_status("success", Some(now - 30.0)), 4),
        ("overrun", stop(HOUR), 4),
        ("slow as it was told to be", stop(HOUR).with("timeout", 3600), 1),
        ("begun by a wrong clock", stop(-24.0 * HOUR), 4),
    ] {
        assert_eq!(code_during(&node, job, "instance_unwanted"), code, "{what}");
    }
}

#[test]
fn a_candidates_copy_of_a_job_from_before_its_boot_excuses_nothing_until_it_is_written_again() {
    let node = Node::from("kvm-healthy-candidate");
    let (now, job) = (std::time::UNIX_EPOCH.elapsed().unwrap().as_secs(), node.path("/var/lib/ganeti/queue/job-900"));
    let stat = regex_lite::Regex::new(r"btime \d+")
        .unwrap()
        .replace(&node.read("/proc/stat"), format!("btime {}", now - 600))
        .into_owned();
    node.write("/proc/stat", stat);
    node.crash("db1");
    for (written, code) in [("20 minutes ago", 4), ("now", 1)] {
        Job::running("INSTANCE_MIGRATE", "db1", now as f64 - HOUR).save(&node);
        stdout(std::process::Command::new("touch").args(["-d", written]).arg(&job));
        assert_eq!(status(instance(&report(node.exporter(), "inst-status-kvm"), "db1")).0, code, "{written}");
    }
}

#[test]
fn a_job_that_overruns_is_a_problem_of_its_own_and_a_long_copy_is_not() {
    let node = Node::settled("kvm-healthy-master");
    for (opcode, hours, has_overrun) in [
        ("INSTANCE_MIGRATE", 3.0, false),
        ("INSTANCE_MIGRATE", 5.0, true),
        ("INSTANCE_REPLACE_DISKS", 11.0, false),
        ("INSTANCE_REPLACE_DISKS", 13.0, true),
    ] {
        Job::running(opcode, "web1", node.captured_at() - hours * HOUR).save(&node);
        let series = metrics(node.replayed(), "jobs");
        let seen = ["ganeti_problem kind=job_overrun subject=900", "ganeti_instance_job_info"]
            .map(|name| series.get(name).is_some());
        assert_eq!(seen, [has_overrun, !has_overrun], "{opcode} after {hours} h");
    }
}

/// A daemon on a node whose web1 is StandAlone as soon as its migration has begun.
#[test]
fn no_request_sees_a_jobs_effect_without_the_job_and_a_dead_job_excuses_nothing() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &["--collector.drbd.interval=10ms"]);
    let device = "ganeti_drbd_status_code minor=0";
    daemon.await_value("ganeti_collector_up collector=jobs", Some(1.0));
    node.write(LIVELOCK, "");
    let livelock = std::fs::File::options().write(true).open(node.path(LIVELOCK)).unwrap();
    fcntl_lock(&livelock, FlockOperation::LockExclusive).unwrap();
    Job::running("INSTANCE_MIGRATE", "web1", SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64())
        .save(&node);
    node.set_drbd(0, ALONE);
    let first = eventually("it is seen", || daemon.metrics("?collect[]=drbd").get(device).filter(|&code| code != 0.0));
    assert_eq!((first, daemon.metrics("").get("ganeti_problem kind=job_died")), (1.0, None));

    drop(livelock);
    daemon.await_value(device, Some(4.0));
    daemon.await_value("ganeti_problem kind=job_died subject=900", Some(1.0));
    daemon.await_value("ganeti_instance_job_info", None);
}

#[test]
fn a_device_that_is_nobodys_yet_is_excused_only_while_a_job_makes_devices() {
    let node = Node::settled("kvm-healthy-master");
    let device = " 9: cs:WFConnection ro:Secondary/Unknown ds:Inconsistent/DUnknown C r-----\n    \
                  ns:0 nr:0 dw:0 dr:0 al:0 bm:0 lo:0 pe:0 ua:0 ap:0 ep:1 wo:f oos:9\n";
    node.write("/proc/drbd", node.read("/proc/drbd") + device);
    for (opcode, code) in [("INSTANCE_CREATE", 1), ("INSTANCE_STARTUP", 4)] {
        assert_eq!(code_during(&node, Job::running(opcode, "new1", node.captured_at()), "drbd_secondary_stale"), code);
    }
}

#[test]
fn a_candidate_says_when_it_cannot_read_a_job_and_falls_back_on_the_timers() {
    let node = Node::settled("kvm-healthy-candidate");
    node.edit_instance("db1", |instance| {
        (instance["admin_state"], instance["mtime"]) = ("down".into(), node.captured_at().into());
    });
    node.remove("/var/lib/ganeti/queue/serial");
    let codes = || ["node-status", "inst-status-kvm"].map(|collector| status(&report(node.replayed(), collector)).0);
    assert_eq!(codes(), [0, 4]);
    node.write("/var/lib/ganeti/queue/job-900", "{");
    assert_eq!(codes(), [2, 1]);
}

#[test]
fn a_job_excuses_only_the_disks_that_it_touches() {
    let node = Node::settled("kvm-healthy-master");
    node.set_drbd(0, "StandAlone Primary/Unknown UpToDate/DUnknown");
    for (opcode, key, value, code) in [
        ("REPLACE_DISKS", "disks", json!([]), 1),
        ("REPLACE_DISKS", "disks", json!([0]), 1),
        ("REPLACE_DISKS", "disks", json!([1]), 4),
        ("SET_PARAMS", "disks", json!([["remove", 0, {}]]), 1),
        ("SET_PARAMS", "disks", json!([["add", -1, {"size": 32}]]), 4),
        ("GROW_DISK", "disk", json!(1), 4),
    ] {
        Job::running(&format!("INSTANCE_{opcode}"), "web1", node.captured_at() - 60.0)
            .with(key, value.clone())
            .save(&node);
        assert_eq!(of_kind(&problems(&node), "drbd_standalone")["code"], code, "{opcode} {value}");
    }
}

#[test]
fn an_export_excuses_no_crash_once_its_log_is_past_the_start() {
    let node = Node::settled("kvm-healthy-master");
    node.crash("web1");
    let mut job = Job::running("BACKUP_EXPORT", "web1", node.captured_at() - 600.0).with("shutdown", true);
    for (line, code) in [("Shutting down instance web1", 1), ("Starting instance web1", 1), ("Exporting snapshot/0", 4)]
    {
        job.0["ops"][0]["log"].as_array_mut().unwrap().push(json!([1, [0, 0], "message", line]));
        job.save(&node);
        assert_eq!(of_kind(&problems(&node), "instance_down")["code"], code, "{line}");
    }
}
