//! Faults, jobs and tags to put on a node.

use std::process::Command;

use serde_json::{Value, json};

use super::{Node, metrics};

const PIDS: &str = "/run/ganeti/kvm-hypervisor/pid";
pub const LIVELOCK: &str = "/run/ganeti/livelocks/job_000900_1";

/// Job 900, in the shape of Ganeti's files.
pub struct Job(pub Value);

impl Job {
    /// `opcode` is without `OP_`.
    pub fn running(opcode: &str, instance: &str, began: f64) -> Self {
        let time = [began as u64, 0];
        let input = json!({"OP_ID": format!("OP_{opcode}"), "instance_name": format!("{instance}.lab.example")});
        let op = json!({"input": input, "status": "running", "start_timestamp": time, "exec_timestamp": time,
                        "end_timestamp": null, "result": null, "log": []});
        Self(json!({"id": 900, "ops": [op], "received_timestamp": time, "start_timestamp": time,
                    "end_timestamp": null, "livelock": format!("/var{LIVELOCK}")}))
    }

    pub fn with(mut self, parameter: &str, value: impl Into<Value>) -> Self {
        self.0["ops"][0]["input"][parameter] = value.into();
        self
    }

    pub fn in_status(mut self, status: &str, ended: Option<f64>) -> Self {
        let time = json!(ended.map(|time| [time as u64, 0]));
        (self.0["ops"][0]["status"], self.0["ops"][0]["end_timestamp"]) = (status.into(), time.clone());
        self.0["end_timestamp"] = time;
        self
    }

    pub fn save(&self, node: &Node) {
        node.write("/var/lib/ganeti/queue/job-900", self.0.to_string());
    }
}

impl Node {
    /// A recording an hour on, when nothing settles any more.
    pub fn settled(recording: &str) -> Self {
        Self::from(recording).later(3600.0)
    }

    /// Four minutes on, when nothing settles any more and the watcher's last run is still recent.
    pub fn settled_briefly(recording: &str) -> Self {
        Self::from(recording).later(240.0)
    }

    fn later(self, seconds: f64) -> Self {
        let uptime: f64 = self.read("/proc/uptime").split(' ').next().unwrap().parse().unwrap();
        self.write("/proc/uptime", format!("{} 0\n", uptime + seconds));
        self
    }

    pub fn guest_process(&self, name: &str) -> String {
        format!("/proc/{}", self.read(&format!("{PIDS}/{name}.lab.example")).trim())
    }

    pub fn crash(&self, name: &str) {
        self.remove(&self.guest_process(name));
    }

    /// With SIGSTOP.
    pub fn stop_process(&self, guest: &str) {
        self.replace(&format!("{}/stat", self.guest_process(guest)), ") S ", ") T ");
    }

    /// Gets a copy of the guest's QEMU on `source`, started as the target of a migration.
    pub fn receive(&self, guest: &str, source: &Self) {
        let (process, pid) =
            (source.guest_process(guest), format!("/run/ganeti/kvm-hypervisor/pid/{guest}.lab.example"));
        super::stdout(Command::new("cp").arg("-R").arg(source.path(&process)).arg(self.path(&process)));
        self.replace(&format!("{process}/cmdline"), "\0-S\0", "\0-S\0-incoming\0tcp:127.0.2.12:8102\0");
        self.write(&pid, source.read(&pid));
    }

    /// `state` is like `StandAlone Primary/Unknown UpToDate/DUnknown`, with the flags after it if they are not the usual.
    pub fn set_drbd(&self, minor: u32, state: &str) {
        let words: Vec<&str> = state.split(' ').chain(["r-----"]).collect();
        let text = self.read("/proc/drbd");
        let old = text.lines().find(|line| line.starts_with(&format!(" {minor}: "))).unwrap();
        let new = match words[..] {
            ["Unconfigured", _] => format!(" {minor}: cs:Unconfigured"),
            _ => format!(" {minor}: cs:{} ro:{} ds:{} C {}", words[0], words[1], words[2], words[3]),
        };
        let counters = text.lines().skip_while(|line| *line != old).nth(1).filter(|_| words.len() == 2);
        self.write("/proc/drbd", text.replace(&[old].into_iter().chain(counters).collect::<Vec<_>>().join("\n"), &new));
    }

    /// Changes what LVM says of `xenvg`.
    pub fn edit_volume_group(&self, edit: impl FnOnce(&mut Value)) {
        self.edit_output("lvm-fullreport.json", |text| {
            let mut all: Value = serde_json::from_str(&text).unwrap();
            let mut groups = all["report"].as_array_mut().unwrap().iter_mut();
            edit(groups.find(|group| group["vg"][0]["vg_name"] == "xenvg").unwrap());
            all.to_string()
        });
    }

    /// `xenvg` loses a disk that holds these instances' volumes.
    pub fn lose_pv(&self, instances: &[&str]) {
        self.edit_volume_group(|group| {
            (group["vg"][0]["pv_count"], group["vg"][0]["vg_missing_pv_count"]) = ("2".into(), "1".into());
            for volume in group["lv"].as_array_mut().unwrap() {
                if instances.iter().any(|name| volume["lv_tags"].as_str().unwrap().contains(name)) {
                    volume["lv_attr"] = "-wi-a---p-".into();
                }
            }
        });
    }

    /// `on` is `cluster`, or the start of the name of an instance, a node or a group.
    pub fn tag(&self, on: &str, tags: &[&str]) {
        self.edit_config(|config| tag_in(config, on, tags));
    }
}

pub fn tag_in(config: &mut Value, on: &str, tags: &[&str]) {
    if on == "cluster" {
        config["cluster"]["tags"] = json!(tags);
    }
    for table in ["instances", "nodes", "nodegroups"] {
        let all = config[table].as_object_mut().unwrap().values_mut();
        all.filter(|one| one["name"].as_str().unwrap().starts_with(on)).for_each(|one| one["tags"] = json!(tags));
    }
}

/// The problems and the advice of a node, as a replay has them.
pub fn problems(node: &Node) -> Vec<Value> {
    problems_by(node.replayed())
}

pub fn problems_by(mut replay: Command) -> Vec<Value> {
    let output = replay.args(["status", "--json"]).output().unwrap();
    let outcome: Value = serde_json::from_slice(&output.stdout).unwrap();
    ["problems", "advice"].iter().flat_map(|key| outcome[key].as_array().unwrap().clone()).collect()
}

/// `KIND SUBJECT` of what one collector finds on the live node.
pub fn found_by(node: &Node, collector: &str) -> Vec<String> {
    let label = |series: &str, name: &str| {
        series.split(&format!("{name}=\"")).nth(1).unwrap().split('"').next().unwrap().to_owned()
    };
    let all =
        metrics(node.exporter(), collector).0.into_iter().filter(|(series, _)| series.starts_with("ganeti_problem{"));
    all.map(|(series, _)| format!("{} {}", label(&series, "kind"), label(&series, "subject"))).collect()
}

pub type Change = fn(&Node);

/// On a node of its own, each first change leaves the collector quiet, and the second gives just these problems.
#[track_caller]
pub fn assert_edges(fresh: fn() -> Node, collector: &str, cases: &[(&str, Change, Change)]) {
    for (expected, ordinary, fault) in cases {
        let node = fresh();
        ordinary(&node);
        assert_eq!(
            found_by(&node, collector),
            [""; 0],
            "short of {expected}: {}",
            super::report(node.exporter(), collector)
        );
        fault(&node);
        assert_eq!(found_by(&node, collector).join(", "), *expected);
    }
}

/// The object of this table of the configuration whose name starts with `name`.
pub fn named<'a>(config: &'a mut Value, table: &str, name: &str) -> &'a mut Value {
    let mut all = config[table].as_object_mut().unwrap().values_mut();
    all.find(|one| one["name"].as_str().unwrap().starts_with(name)).unwrap()
}

pub fn first_disk<'a>(config: &'a mut Value, instance: &str) -> &'a mut Value {
    let uuid = named(config, "instances", instance)["disks"][0].as_str().unwrap().to_owned();
    &mut config["disks"][uuid]
}

/// The one problem of this kind.
#[track_caller]
pub fn of_kind<'a>(problems: &'a [Value], kind: &str) -> &'a Value {
    match problems.iter().filter(|problem| problem["kind"] == kind).collect::<Vec<_>>()[..] {
        [only] => only,
        _ => panic!("not one {kind} among {:#?}", problems.iter().map(|one| &one["message"]).collect::<Vec<_>>()),
    }
}
