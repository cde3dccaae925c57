//! `advise` and `status NAME` on the recorded cluster. web1 and files1 run on node1, the master, and db1 on node2.
//! web1's disks are the minors 0 and 1, and db1's is 2. `tests/lab/test_plans.py` runs these plans against their faults.

use std::process::Command;

use serde_json::{Value, json};

use crate::{status::assert_says, support::*};

const NODE2: &str = "ac0a03f0-555e-46b9-9364-9aec73d00831";
const BOTH_PRIMARY: [&str; 2] = ["Connected Primary/Primary UpToDate/UpToDate"; 2];
const WAITING: [&str; 2] =
    ["WFConnection Primary/Unknown UpToDate/DUnknown", "WFConnection Secondary/Unknown UpToDate/DUnknown"];

pub struct Pair(pub [Node; 2]);

pub struct Serving {
    daemons: [Option<Daemon>; 2],
}

impl Pair {
    pub fn new() -> Self {
        let nodes = ["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::from);
        nodes[1].write("/srv/ganeti/file-storage/note", "");
        Self(nodes)
    }

    /// As node1 and node2 see it.
    pub fn drbd(&self, minors: &[u32], states: [&str; 2]) -> &Self {
        minors
            .iter()
            .for_each(|minor| self.0.iter().zip(states).for_each(|(node, state)| node.set_drbd(*minor, state)));
        self
    }

    fn cut_link(&self) -> &Self {
        self.drbd(&[0, 1], WAITING).drbd(&[2], [WAITING[1], WAITING[0]])
    }

    pub fn configure(&self, edit: impl Fn(&mut Value)) {
        self.0.iter().for_each(|node| node.edit_config(&edit));
    }

    /// A copy of web1's QEMU on node2, started as the target of a migration.
    fn receive_web1(&self) -> &Self {
        self.0[1].receive("web1", &self.0[0]);
        self.drbd(&[0, 1], BOTH_PRIMARY)
    }

    pub fn serve(&self) -> Serving {
        self.serve_with(&[])
    }

    pub fn serve_with(&self, flags: &[&str]) -> Serving {
        let (daemons, _) = serve_as_cluster(self.0.each_ref().map(|node| {
            let mut command = node.exporter();
            command
                .args(["--no-collector.cluster", "--no-collector.peer-checks", "--no-collector.capacity"])
                .args(flags);
            command
        }));
        Serving { daemons: daemons.map(Some) }
    }
}

impl Serving {
    pub fn without(mut self, node: usize) -> Self {
        self.daemons[node] = None;
        self
    }

    pub fn command(&self, arguments: &str) -> Command {
        let (mut command, daemon) = (exporter(), self.daemons.iter().flatten().next().unwrap());
        command.args(arguments.split(' ')).args(["--timeout", "60", "--url", &daemon.address]);
        command
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_slice(&self.command(arguments).arg("--json").output().unwrap().stdout).unwrap()
    }

    /// `NODE RISK COMMAND` of each step, without the domain.
    fn steps(&self, name: &str) -> Vec<String> {
        let answer = self.json(format!("advise {name}").trim());
        let line = |step: &Value| ["on", "risk", "command"].map(|key| step[key].as_str().unwrap()).join(" ");
        assert!(answer["steps"].as_array().unwrap().iter().all(|step| step["why"].as_str().unwrap().ends_with('.')));
        answer["steps"].as_array().unwrap().iter().map(|step| line(step).replace(".lab.example", "")).collect()
    }

    /// `KIND SEVERITY` of each problem that no other explains.
    fn faults(&self, arguments: &str) -> Vec<String> {
        let answer = self.json(arguments);
        let roots = answer["problems"].as_array().unwrap().iter().filter(|one| one["explained_by"].is_null());
        roots.map(|one| format!("{} {}", one["kind"].as_str().unwrap(), one["severity"].as_str().unwrap())).collect()
    }
}

#[test]
fn a_name_gives_the_verdict_of_that_one_alone() {
    let pair = Pair::new();
    pair.0[1].crash("db1");
    pair.0[0].write("/var/lib/ganeti/queue/drain", "");
    let cluster = pair.serve();
    assert_says(&mut cluster.command("status db1"), 2, "GANETI CRITICAL - db1.lab.example: 1 needs a person |");
    assert_says(&mut cluster.command("status WEB1.lab"), 0, "GANETI OK - web1.lab.example: all is well |");
    assert_says(&mut cluster.command("status node2"), 2, "db1.lab.example: crashed");
    assert!(!cluster.json("status node1").to_string().contains("db1"));
    assert_says(&mut cluster.command("advise web1"), 0, "There is nothing to do.");
    assert_says(&mut cluster.command("advise web"), 3, "web is no instance or node; the nearest are web1.lab.example");
    assert_eq!(cluster.steps("db1"), ["node1 none gnt-cluster queue undrain", "node1 none gnt-instance start db1"]);
    let text =
        assert_says(&mut cluster.command("advise db1"), 2, "node2.lab.example  its primary: the guest has crashed");
    assert!(
        text.contains("  2. On node1.lab.example. Risk: none.\n")
            && text.contains(" gnt-instance start db1.lab.example\n")
    );
    // The queue would refuse the node's own step.
    assert_eq!(cluster.json("status db1")["problems"][0]["remedy"], "ganeti-exporter advise db1.lab.example");
}

#[test]
fn a_node_whose_drbd_is_connected_is_not_dead_and_its_guests_are_unknown() {
    let pair = Pair::new();
    let cluster = pair.serve().without(1);
    assert_eq!(cluster.faults("status db1"), ["exporter_silent warning"]);
    assert_says(&mut cluster.command("status db1"), 3, "the node lives");
    assert_says(&mut cluster.command("status web1"), 0, "all is well");
    assert_eq!(cluster.steps("node2"), ["node2 none /usr/lib*/ganeti/daemon-util start ganeti-mond"]);
}

#[test]
fn a_dead_node_is_failed_over_only_onto_a_good_copy() {
    let plan = |state: &str| {
        let pair = Pair::new();
        pair.cut_link().0[0].set_drbd(2, state);
        let cluster = pair.serve().without(1);
        assert_eq!(cluster.faults("status node2"), ["node_silent critical"]);
        cluster.steps("db1")
    };
    let start = [
        "node1 none ganeti-exporter oob status node2",
        "node1 data gnt-node modify --offline=yes --auto-promote node2",
    ];
    assert_eq!(plan(WAITING[1]), [&start[..], &["node1 data gnt-instance failover --force db1"]].concat());
    let stale = plan("WFConnection Secondary/Unknown Inconsistent/DUnknown");
    assert_eq!(stale, [&start[..], &["node1 none gnt-instance info --static db1"]].concat());
}

#[test]
fn the_guests_of_an_offline_node_are_critical_unless_a_tag_says_otherwise() {
    for (tags, severity) in [(&[][..], "critical"), (&["monitoring:nopage"], "warning")] {
        let pair = Pair::new();
        pair.cut_link().configure(|config| {
            config["nodes"][NODE2]["offline"] = true.into();
            tag_in(config, "db1", tags);
        });
        assert_eq!(pair.serve().without(1).faults("status db1"), [format!("instance_lost {severity}")]);
    }
}

#[test]
fn a_dead_master_is_named_with_its_guests_and_replaced_first() {
    let pair = Pair::new();
    let cluster = pair.cut_link().serve().without(0);
    let text = assert_says(&mut cluster.command("advise"), 2, "the master seems dead");
    assert!(
        text.contains("affects files1.lab.example, web1.lab.example") && text.contains("no node acts as the master"),
        "{text}"
    );
    assert_eq!(
        cluster.steps("web1"),
        [
            "node2 none ganeti-exporter oob status node1",
            "node2 data gnt-cluster master-failover --no-voting --yes-do-it",
            "node2 data gnt-node modify --offline=yes --auto-promote node1",
            "node2 data gnt-instance failover --force web1",
        ]
    );
}

#[test]
fn an_old_master_that_has_booted_advises_no_change_and_is_taken_back() {
    let pair = Pair::new();
    let [old, new] = &pair.0;
    old.crash("web1");
    for daemon in ["wconfd", "luxid"] {
        old.remove(&format!("/proc/{}", old.read(&format!("/run/ganeti/ganeti-{daemon}.pid")).trim()));
    }
    new.write("/var/lib/ganeti/ssconf_master_node", "node2.lab.example\n");
    new.edit_config(|config| config["cluster"]["master_node"] = NODE2.into());
    let cluster = pair.serve();
    let own = cluster.json("status");
    assert_eq!(of_kind(own["problems"].as_array().unwrap(), "instance_down")["remedy"], "ganeti-exporter advise");
    assert!(!own.to_string().contains("daemon-util start"));
    assert!(cluster.faults("status node1").contains(&"two_masters critical".to_owned()));
    // In this recording node2 runs no master daemon either, and one vote of two confirms nobody.
    let start =
        |daemon| format!("node2 data /usr/lib*/ganeti/daemon-util start ganeti-{daemon} --no-voting --yes-do-it");
    assert_eq!(
        cluster.steps("node1")[..3],
        [start("wconfd"), start("luxid"), "node2 none gnt-cluster redist-conf".into()]
    );
}

#[test]
fn a_cut_link_is_one_entry_and_a_single_device_is_not_called_one() {
    let pair = Pair::new();
    let cluster = pair.cut_link().serve();
    let all = cluster.json("status --cluster");
    let problems = all["problems"].as_array().unwrap();
    assert_eq!(of_kind(problems, "replication_down")["affects"], json!(["db1.lab.example", "web1.lab.example"]));
    assert!(!all.to_string().contains("drbd_waiting"));
    assert_eq!(cluster.steps("web1"), ["node1 none ping -c 3 127.0.2.12"]);

    let pair = Pair::new();
    let cluster = pair.drbd(&[0], WAITING).serve();
    assert_eq!(cluster.faults("status web1"), ["drbd_waiting warning"]);
    assert_eq!(cluster.steps("web1"), ["node1 none drbdsetup show resource0"]);
}

#[test]
fn a_split_brain_needs_changes_on_both_sides() {
    let with_changes = |kib: [u32; 2]| {
        let pair = Pair::new();
        pair.drbd(&[0], ["StandAlone Primary/Unknown UpToDate/DUnknown", WAITING[1]]);
        for (node, kib) in pair.0.iter().zip(kib) {
            node.write("/proc/drbd", node.read("/proc/drbd").replacen("oos:0", &format!("oos:{kib}"), 1));
        }
        (pair.serve(), pair)
    };
    let (cluster, files) = with_changes([2048, 4]);
    assert_eq!(first_disk(&mut files.0[0].config(), "web1")["logical_id"][2], 11001);
    let text = assert_says(&mut cluster.command("advise web1"), 2, "split brain");
    assert!(
        text.contains("StandAlone Primary/Unknown UpToDate/DUnknown, 2 MiB changed here")
            && text.contains("4 KiB changed")
    );
    assert_eq!(
        cluster.steps("web1"),
        [
            "node2 none drbdsetup show resource0",
            "node2 data (drbdsetup disconnect ipv4:127.0.2.12:11001 ipv4:127.0.2.11:11001 || true) && drbdsetup invalidate 0",
            "node1 none gnt-instance activate-disks web1",
        ]
    );
    assert!(!cluster.json("status").to_string().contains("activate-disks"));
    let (cluster, _files) = with_changes([2048, 0]);
    assert!(!assert_says(&mut cluster.command("advise web1"), 2, "gnt-instance activate-disks").contains("split"));
    assert!(
        with_changes([0, 4]).0.steps("web1").iter().all(|step| !step.contains("gnt-") && !step.contains("drbdsetup"))
    );
}

#[test]
fn failed_disks_are_replaced_by_side() {
    let on_primary = ["Connected Primary/Secondary Diskless/UpToDate", "Connected Secondary/Primary UpToDate/Diskless"];
    let on_secondary =
        ["Connected Primary/Secondary UpToDate/Diskless", "Connected Secondary/Primary Diskless/UpToDate"];
    let pair = Pair::new();
    assert_eq!(
        pair.drbd(&[0, 1], on_primary).serve().steps("web1"),
        ["node1 none gnt-instance replace-disks --auto web1"]
    );
    assert_eq!(
        pair.drbd(&[1], on_secondary).serve().steps("web1"),
        [
            "node1 none gnt-instance replace-disks --on-primary --disks=0 web1",
            "node1 none gnt-instance replace-disks --on-secondary --disks=1 web1"
        ]
    );
    pair.drbd(&[0], on_secondary).0[1].lose_pv(&["web1"]);
    assert_eq!(
        pair.serve().steps("web1"),
        [
            "node2 none lvs -o +devices xenvg",
            "node1 data gnt-node repair-storage node2 lvm-vg xenvg",
            "node1 none gnt-instance replace-disks --auto web1"
        ]
    );
}

#[test]
fn each_broken_migration_keeps_the_live_guest() {
    const PAUSE: &str = "node1 none gnt-cluster watcher pause 4h";
    const CLEANUP: &str = "node1 none gnt-instance migrate --force --cleanup web1";
    const RISKY_CLEANUP: &str = "node1 data gnt-instance migrate --force --cleanup web1";
    const CONTINUE: &str = "node1 none gnt-cluster watcher continue";
    type Break = fn(&Pair);
    let cases: [(Break, &[&str]); _] = [
        (|pair| pair.0[1].crash("web1"), &[CLEANUP]),
        (|pair| pair.0[1].stop_process("web1"), &[PAUSE, CLEANUP, CONTINUE]),
        (|pair| pair.0[0].stop_process("web1"), &[PAUSE, "node1 data kill -9 1024", RISKY_CLEANUP, CONTINUE]),
        (|pair| pair.0[0].crash("web1"), &[PAUSE, CLEANUP, CONTINUE]),
        (
            |pair| {
                pair.0[0].stop_process("web1");
                pair.0[1].crash("web1");
            },
            &[CLEANUP, "node1 downtime gnt-instance reboot --shutdown-timeout=0 web1"],
        ),
        (
            |pair| pair.0.iter().for_each(|node| node.crash("web1")),
            &["node1 none gnt-instance deactivate-disks --force web1", "node1 none gnt-instance start web1"],
        ),
    ];
    for (change, expected) in cases {
        let pair = Pair::new();
        change(pair.receive_web1());
        assert_eq!(pair.serve().steps("web1"), expected);
    }
}

#[test]
fn a_migration_excuses_two_guests_only_while_the_master_has_its_job() {
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let pair = Pair::new();
    pair.receive_web1().0.iter().for_each(|node| Job::running("INSTANCE_MIGRATE", "web1", now).save(node));
    pair.0[0].write(LIVELOCK, "");
    let lock = std::fs::File::options().write(true).open(pair.0[0].path(LIVELOCK)).unwrap();
    rustix::fs::fcntl_lock(&lock, rustix::fs::FlockOperation::LockExclusive).unwrap();
    assert_says(&mut pair.serve().command("advise web1"), 0, "No steps: what is listed is excused");
    drop(lock);
    Job::running("INSTANCE_MIGRATE", "web1", now).in_status("error", Some(now)).save(&pair.0[0]);
    let cluster = pair.serve();
    assert_eq!(cluster.faults("status web1"), ["instance_runs_twice critical"]);
    assert_says(&mut cluster.command("status web1 --all"), 2, "during job 900 (migrate); but that job is dead");
    assert!(
        cluster
            .steps("web1")
            .iter()
            .all(|step| step.contains(" data ") == (step.contains("kill") || step.contains("cleanup")))
    );
}

#[test]
fn a_guest_that_has_arrived_without_its_runtime_file_needs_a_restart() {
    let pair = Pair::new();
    let node = &pair.0[0];
    node.replace(
        &format!("{}/cmdline", node.guest_process("web1")),
        "\0-S\0",
        "\0-S\0-incoming\0tcp:127.0.2.11:8102\0",
    );
    assert_eq!(pair.serve().steps("web1"), [""; 0]);
    node.remove("/run/ganeti/kvm-hypervisor/conf/web1.lab.example.runtime");
    assert_eq!(pair.serve().steps("web1"), ["node1 downtime gnt-instance reboot web1"]);
}

#[test]
fn the_demo_is_a_whole_cluster() {
    let text = assert_says(exporter().args(["--demo", "advise", "db1"]), 2, "replace-disks --auto db1.lab.example");
    assert!(
        text.contains("node2.lab.example  disk/0 is drbd2: Connected Primary/Secondary UpToDate/Diskless"),
        "{text}"
    );
    assert_says(exporter().args(["--demo", "status", "--cluster"]), 2, "silent_nodes=0;;;0;2");
    let top = stdout(exporter().args(["--demo", "top", "--cluster"]));
    assert!(top.lines().any(|line| line.starts_with("db1") && line.contains("node2") && line.contains('%')), "{top}");
}
