//! The step that a problem offers in each state. What is safe follows from Ganeti's and DRBD's source, and
//! `tests/lab/test_advice.py` runs each change against its fault.

use std::{collections::BTreeSet, process::Command};

use serde_json::Value;

use crate::{queries::captures, support::*};

const START: &str = "gnt-instance start web1.lab.example";
const ACTIVATE: &str = "gnt-instance activate-disks web1.lab.example";
const REPLACE: &str = "gnt-instance replace-disks --auto web1.lab.example";
const WELL: &str = "Connected Primary/Secondary UpToDate/UpToDate";
const STANDALONE: &str = "StandAlone Primary/Unknown UpToDate/DUnknown";
const BOTH_PRIMARY: &str = "Connected Primary/Primary UpToDate/UpToDate";
const NONE: [&str; 0] = [];

/// By each tool's manual. Anything else counts as a change.
const READERS: &str = r"^(gnt-\w+ (list|list-storage|info|volumes|health|diagnose|console|verify|search-tags)\b
    |gnt-cluster (queue|watcher) info$|hbal -L -G \S+$|hspace -L$|ganeti-noded --version$
    |ganeti-exporter (advise|status|collect|explain|--version|oob (status|verify))\b|drbdsetup show |dmsetup info |ceph osd pool ls$
    |(pvs|vgs|lvs|ls|ps|du|cat|head|tail|pgrep|findmnt|journalctl|openssl x509 -noout|systemctl status) |dmesg --ctime$
    |ganeti-exporter (capacity$|ok-to-stop )|df -h |modinfo -k |timedatectl$|bridge link$|ip -brief (address|link show)$)";

fn only_reads(command: &str) -> bool {
    regex_lite::Regex::new(&READERS.replace("\n    ", "")).unwrap().is_match(command)
}

fn master() -> Node {
    Node::settled("kvm-healthy-master")
}

/// The changes that `status` offers. The node must have a problem.
#[track_caller]
fn changes(node: &Node) -> Vec<String> {
    changes_among(&problems(node))
}

#[track_caller]
fn changes_among(all: &[Value]) -> Vec<String> {
    assert!(!all.is_empty());
    let commands = all.iter().map(|problem| problem["remedy"].as_str().unwrap().to_owned());
    commands.filter(|command| !only_reads(command)).collect::<BTreeSet<_>>().into_iter().collect()
}

/// With these states of web1's two devices.
fn with_devices(states: [&str; 2]) -> Node {
    let node = master();
    (0..).zip(states).for_each(|(minor, state)| node.set_drbd(minor, state));
    node
}

fn fail_a_migration(node: &Node) {
    let now = node.captured_at();
    Job::running("INSTANCE_MIGRATE", "web1", now - 900.0).in_status("error", Some(now - 600.0)).save(node);
}

/// Of a node that is read live, so that its probes are made.
fn live_problems(node: &Node, mut exporter: Command) -> Vec<Value> {
    let dir = node.dir().join("recorded");
    stdout(exporter.arg("record").arg(&dir));
    problems_by(replaying(dir))
}

/// No DRBD device has a link to node2.
fn without_links() -> Node {
    let node = with_devices([STANDALONE; 2]);
    node.set_drbd(2, "WFConnection Secondary/Unknown UpToDate/DUnknown");
    node
}

#[test]
fn a_step_has_its_node_its_reason_and_its_risk() {
    let node = Node::settled("kvm-healthy-candidate");
    node.crash("db1");
    let all = problems(&node);
    let Value::Object(step) = &of_kind(&all, "instance_down")["step"] else { panic!("{all:?}") };
    assert_eq!(Vec::from_iter(step.keys()), ["command", "on", "why", "risk"]);
    let expected = ["gnt-instance start db1.lab.example", "node1.lab.example", "none"];
    assert_eq!([&step["command"], &step["on"], &step["risk"]], expected);
}

#[test]
fn a_guest_is_started_only_if_drbd_shows_that_it_is_not_on_the_other_node() {
    for (states, expected) in [
        ([WELL, WELL], &[START][..]),
        ([WELL, "WFBitMapS Primary/Secondary UpToDate/Inconsistent"], &[START]),
        ([BOTH_PRIMARY; 2], &[]),
        (["Connected Secondary/Primary UpToDate/UpToDate"; 2], &[]),
        ([WELL, BOTH_PRIMARY], &[]),
        (["WFConnection Primary/Unknown UpToDate/DUnknown"; 2], &[]),
        ([STANDALONE; 2], &[]),
        (["Unconfigured"; 2], &[]),
        (["Connected Primary/Secondary Diskless/Diskless"; 2], &[]),
    ] {
        let node = with_devices(states);
        node.crash("web1");
        assert_eq!(changes(&node), expected, "{states:?}");
    }
}

#[test]
fn a_guest_on_shared_storage_is_started_only_after_a_crash_with_no_broken_migration() {
    let crashed = || {
        let node = master();
        node.edit_config(|config| first_disk(config, "files1")["dev_type"] = "ext".into());
        node.edit_instance("files1", |instance| instance["disks_active"] = false.into());
        node.crash("files1");
        node
    };
    assert_eq!(changes(&crashed()), ["gnt-instance start files1.lab.example"]);
    let left = |node: &Node| node.remove("/run/ganeti/kvm-hypervisor/pid/files1.lab.example");
    let unreadable_job = |node: &Node| node.write("/var/lib/ganeti/queue/job-900", "{");
    for doubt in [fail_a_migration, left, unreadable_job] {
        let node = crashed();
        doubt(&node);
        assert_eq!(changes(&node), NONE);
    }
}

#[test]
fn each_state_of_a_device_gets_its_cure_or_a_look() {
    let (own_lost, peers_lost) =
        ("Connected Primary/Secondary Diskless/UpToDate", "Connected Primary/Secondary UpToDate/Diskless");
    for (states, expected) in [
        ([STANDALONE; 2], &[ACTIVATE][..]),
        ([STANDALONE, "Unconfigured"], &[ACTIVATE]),
        (["StandAlone Secondary/Unknown UpToDate/DUnknown", WELL], &[]),
        (["WFConnection Primary/Unknown UpToDate/DUnknown", WELL], &[]),
        (["Disconnecting Primary/Unknown UpToDate/DUnknown", WELL], &[]),
        ([own_lost; 2], &[REPLACE]),
        ([peers_lost, WELL], &[REPLACE]),
        ([own_lost, peers_lost], &[]),
        (["WFConnection Primary/Unknown Diskless/DUnknown", WELL], &[]),
        (["Connected Primary/Secondary Diskless/Inconsistent", WELL], &[]),
        (["Connected Primary/Primary Diskless/UpToDate", WELL], &[]),
        ([BOTH_PRIMARY, STANDALONE], &[]),
        (["PausedSyncS Primary/Secondary UpToDate/Inconsistent r--u--", WELL], &["drbdsetup resume-sync 0"]),
        (["PausedSyncS Primary/Secondary UpToDate/Inconsistent r-p---", WELL], &[]),
        (["PausedSyncS Primary/Secondary UpToDate/Inconsistent ra----", WELL], &[]),
    ] {
        assert_eq!(changes(&with_devices(states)), expected, "{states:?}");
    }
}

#[test]
fn disks_are_activated_only_while_both_nodes_are_known_to_answer() {
    let offers_it = |change: Change, flags: &[&str]| {
        let node = without_links();
        change(&node);
        let mut exporter = node.exporter();
        exporter.args(flags);
        changes_among(&live_problems(&node, exporter)).iter().any(|command| command == ACTIVATE)
    };
    assert!(offers_it(|_| {}, &[]));
    assert!(!offers_it(|_| {}, &["--no-collector.peer-checks"]));
    assert!(!offers_it(|node| node.remove("/run/ganeti/ganeti-noded.pid"), &[]));
    let offline = |node: &Node| node.edit_config(|config| named(config, "nodes", "node2")["offline"] = true.into());
    assert!(!offers_it(offline, &["--no-collector.config-checks"]));
}

#[test]
#[ignore = "needs root"]
fn disks_are_not_activated_while_the_peer_is_dead() {
    let node = without_links();
    let all = live_problems(&node, wrapped(&["unshare", "--net"], &node.exporter()));
    assert_eq!(of_kind(&all, "peer_unreachable")["subject"], "node2.lab.example");
    assert!(!changes_among(&all).iter().any(|command| command == ACTIVATE));
}

#[test]
fn a_change_waits_for_its_cause_and_for_a_job() {
    let lost = || with_devices(["Connected Primary/Secondary Diskless/UpToDate"; 2]);
    let node = lost();
    node.lose_pv(&["web1"]);
    assert_eq!(changes(&node), NONE);
    let node = lost();
    Job::running("INSTANCE_REPLACE_DISKS", "web1", node.captured_at()).save(&node);
    assert_eq!(changes(&node), NONE);
}

#[test]
fn the_watcher_is_not_set_going_after_a_broken_migration() {
    let pause = |node: &Node| node.write("/var/lib/ganeti/watcher.pause", format!("{}\n", u32::MAX));
    let forget = |node: &Node| {
        let names = node.names("/var/lib/ganeti").into_iter().filter(|name| name.starts_with("watcher."));
        names.for_each(|name| node.remove(&format!("/var/lib/ganeti/{name}")));
    };
    let cases: [(Change, _); _] =
        [(pause, "gnt-cluster watcher continue"), (forget, "ganeti-watcher --debug --wait-children")];
    for (change, cure) in cases {
        let node = master();
        change(&node);
        assert_eq!(changes(&node), [cure]);
        fail_a_migration(&node);
        assert_eq!(changes(&node), NONE);
    }
}

#[test]
fn a_guest_that_should_not_be_here_is_left_to_a_person() {
    let elsewhere = |node: &Node, name: &str| {
        node.edit_config(|config| {
            let other = named(config, "nodes", "node2")["uuid"].clone();
            named(config, "instances", name)["primary_node"] = other;
        });
    };
    let marked = |node: &Node, state: &str| node.edit_instance("files1", |one| one["admin_state"] = state.into());
    for (change, word) in
        [(elsewhere as fn(&Node, &str), "web1"), (elsewhere, "files1"), (marked, "offline"), (marked, "down")]
    {
        let node = master();
        change(&node, word);
        assert_eq!(changes(&node), NONE, "{word}");
    }
}

#[test]
fn a_daemon_that_a_signal_has_stopped_is_continued() {
    let node = master();
    let pid = node.read("/run/ganeti/ganeti-rapi.pid").trim().to_owned();
    node.replace(&format!("/proc/{pid}/stat"), ") S ", ") T ");
    assert_eq!(changes(&node), [format!("kill -CONT {pid}")]);
}

#[test]
fn redist_conf_is_offered_only_where_it_would_bring_the_file() {
    for (recording, expected) in [
        ("kvm-healthy-candidate", "gnt-cluster redist-conf"),
        ("kvm-healthy-master", "ls -ld /var/lib/ganeti/known_hosts"),
    ] {
        let node = crate::node_checks::whole(recording);
        node.remove("/var/lib/ganeti/known_hosts");
        assert_eq!(of_kind(&live_problems(&node, node.exporter()), "file_missing")["remedy"], expected);
    }
}

#[test]
fn hbal_is_told_the_group_and_what_is_printed_can_be_pasted() {
    for (group, expected) in [
        ("default", "hbal -L -G default"),
        ("rack $1", "hbal -L -G 'rack $1'"),
        ("a|b", "ganeti-exporter explain memory_low"),
    ] {
        let node = master();
        node.edit_config(|config| named(config, "nodegroups", "default")["name"] = group.into());
        let text =
            String::from_utf8(node.replayed().args(["--threshold=memory_low=100", "status"]).output().unwrap().stdout);
        assert!(text.as_ref().unwrap().contains(&format!(": {expected}\n")), "{text:?}");
    }
}

fn runbooks() -> String {
    stdout(exporter().args(["explain", "--markdown"])).replace('\n', " ")
}

#[test]
fn every_alerts_command_only_reads() {
    let declared = captures(r"Command of its alert: `([^`]+)`", &runbooks());
    assert_eq!(declared.len(), stdout(exporter().arg("explain")).lines().count());
    let of_rules = captures(r"command: '(.*?) # on ", &stdout(exporter().arg("rules")));
    let served = stdout(exporter().args(["--demo", "collect", "all", "--format", "prometheus"]));
    let of_node = captures(r#"ganeti_remedy="(.*?) # on "#, &served);
    assert!(!of_rules.is_empty() && served.contains("kind=\"drbd_standalone\"") && !of_node.is_empty());
    let bad: Vec<_> =
        [declared, of_rules, of_node].concat().into_iter().filter(|it| !only_reads(it) || it.contains('|')).collect();
    assert_eq!(bad, NONE);
}

#[test]
#[ignore = "needs lvm2"]
fn lvm_accepts_each_of_its_commands_in_the_runbooks() {
    let lvm = Lvm::on(&[]);
    let is_refused = |command: &str| {
        let words = command.replace("SIZE", "1G").replace("COUNT", "2").replace("SUBJECT", "VG");
        let words = words.replace("DISK", "/dev/none").replace("DEVICE", "/dev/none");
        let output = lvm.used_by(Command::new("lvm")).args(words.split(' ')).arg("--test").output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        // 3 is its code for a wrong command line.
        output.status.code() == Some(3) || said.contains("Unrecognised field")
    };
    assert!(is_refused("pvs --duplicates") && is_refused("lvs -o +nonsense") && is_refused("lvconvert --repair"));
    let commands = captures(r"`((?:pv|vg|lv)[a-z]+ [^`]+)`", &runbooks());
    assert!(commands.len() > 30, "{commands:?}");
    assert_eq!(Vec::from_iter(commands.into_iter().filter(|command| is_refused(command))), NONE);
}
