//! A cluster whose whole state a test chooses, and the answers that its nodes would give.

use serde_json::{Value, json};

use crate::{
    api::{Answer, Answers, Failure, Overview, Peer, Reason, Record, Subject, facts::GuestState},
    cluster::{Cluster, Scope, plan, problems},
    problem::{Kind, Step, kinds},
};

/// One end of a disk: its connection, role and disk, and whether it has changes. `None` has no device.
pub type End = Option<(&'static str, &'static str, &'static str, bool)>;

pub const WELL: [End; 2] =
    [Some(("Connected", "Primary", "UpToDate", false)), Some(("Connected", "Secondary", "UpToDate", false))];

#[derive(Clone, Debug)]
pub struct Instance {
    pub template: &'static str,
    /// The primary and, for DRBD, the secondary.
    pub nodes: [usize; 2],
    /// Each guest's node and state. One that is off the primary came by migration.
    pub guests: Vec<(usize, GuestState)>,
    pub disks: Vec<[End; 2]>,
    /// The state of a migration's job.
    pub job: Option<&'static str>,
}

#[derive(Clone, Debug, Default)]
pub struct World {
    /// For each node, why it gives no status. The first is the master.
    pub silent: Vec<Option<Reason>>,
    pub offline: Option<usize>,
    pub is_drained: bool,
    pub is_watcher_paused: bool,
    pub instances: Vec<Instance>,
}

fn name(node: usize) -> String {
    format!("n{node}")
}

fn is_linked(end: End) -> bool {
    end.is_some_and(|(connection, ..)| {
        connection.parse::<crate::api::drbd::Connection>().unwrap().is_linked() == Some(true)
    })
}

fn device(instance: &str, index: usize, [own, peer]: [End; 2]) -> Value {
    let mut device = json!({"minor": index, "instance": instance, "disk": format!("disk/{index}"),
        "connection": "Unconfigured", "flags": "r-----", "is_stalled": false});
    if let Some((connection, role, disk, has_changes)) = own {
        let (_, peers_role, peers_disk, _) =
            peer.filter(|_| is_linked(own)).unwrap_or(("", "Unknown", "DUnknown", false));
        (device["connection"], device["out_of_sync_kib"]) = (connection.into(), u64::from(has_changes).into());
        (device["roles"], device["disks"]) = (json!([role, peers_role]), json!([disk, peers_disk]));
    }
    device
}

impl World {
    pub fn of(nodes: usize, instances: Vec<Instance>) -> Self {
        Self { silent: vec![None; nodes], instances, ..Self::default() }
    }

    fn named(&self) -> impl Iterator<Item = (String, &Instance)> {
        self.instances.iter().enumerate().map(|(number, instance)| (format!("i{number}"), instance))
    }

    fn inventory(&self) -> Value {
        let node = |node: usize| {
            let offline = self.offline == Some(node);
            json!({"name": name(node), "secondary_ip": format!("192.0.2.{node}"), "offline": offline, "drained": false,
                "master_candidate": !offline, "vm_capable": true, "has_oob": false})
        };
        let instance = |(own, instance): (String, &Instance)| {
            let disk = json!({"template": instance.template, "size_mib": 1, "port": 11000});
            json!({"name": own, "uuid": own, "primary": name(instance.nodes[0]), "should_run": true,
                "secondary": (instance.template == "drbd").then(|| name(instance.nodes[1])),
                "disks": vec![disk; instance.disks.len()]})
        };
        json!({"nodes": Vec::from_iter((0..self.silent.len()).map(node)), "mutes": [],
            "instances": Vec::from_iter(self.named().map(instance))})
    }

    fn overview(&self, node: usize) -> Overview {
        let (mut guests, mut devices, mut jobs, mut found) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut report = |kind: &Kind, instance: Option<&str>, disk: Option<usize>| {
            let (instance, disk) = (instance.map(str::to_owned), disk.map(|index| format!("disk/{index}")));
            let name = instance.clone().unwrap_or("cluster".into());
            let subject = Subject { name, instance, disk, ..Subject::default() };
            let collector = Some("test".to_owned());
            found.push(Record {
                kind: kind.name.into(),
                code: kind.code,
                severity: kind.severity,
                collector,
                subject,
                ..Record::default()
            });
        };
        for (own, instance) in self.named() {
            let (state, is_primary) =
                (instance.guests.iter().find(|(at, _)| *at == node).map(|it| it.1), instance.nodes[0] == node);
            let started_at = if is_primary { 1 } else { 2 };
            guests.extend(state.map(|state| json!({"name": own, "state": state, "pid": 9, "started_at": started_at, "is_incoming": !is_primary})));
            match (is_primary, state) {
                (true, Some(GuestState::Running)) | (false, None) => {}
                (true, Some(GuestState::Paused)) => report(&kinds::INSTANCE_PAUSED, Some(&own), None),
                (true, _) => report(&kinds::INSTANCE_DOWN, Some(&own), None),
                (false, _) => report(&kinds::INSTANCE_MISPLACED, Some(&own), None),
            }
            let side = instance.nodes.iter().position(|at| *at == node).filter(|_| instance.template == "drbd");
            for (index, ends, side) in
                instance.disks.iter().enumerate().filter_map(|(index, ends)| Some((index, ends, side?)))
            {
                devices.push(device(&own, index, [ends[side], ends[1 - side]]));
                if *ends != WELL {
                    report(&kinds::DRBD_WAITING, Some(&own), Some(index));
                }
            }
            jobs.extend(
                instance.job.map(|state| json!({"id": 1, "operation": "migrate", "instances": [own], "state": state})),
            );
        }
        for (kind, _) in [(&kinds::QUEUE_DRAINED, self.is_drained), (&kinds::WATCHER_PAUSED, self.is_watcher_paused)]
            .iter()
            .filter(|it| it.1 && node == 0)
        {
            report(kind, None, None);
        }
        let (sample, is_online) =
            (|value: Value| json!({"age_seconds": 0, "value": value}), self.offline != Some(node));
        let facts = json!({"master": name(0), "serial_no": 1, "has_inventory": is_online, "daemons": {"luxid": node == 0},
            "guests": sample(guests.into()), "drbd": sample(devices.into()), "jobs": sample(jobs.into()),
            "volume_group": sample(json!({"name": "vg", "size_mib": 9000, "free_mib": 5000}))});
        let inventory = is_online.then(|| serde_json::from_value(self.inventory()).unwrap());
        Overview { problems: found, facts: serde_json::from_value(facts).unwrap(), inventory, ..Overview::default() }
    }

    pub fn answers(&self) -> Answers {
        let answer = |(node, silent): (usize, &Option<Reason>)| Answer {
            node: Peer { name: name(node), address: None, offline: self.offline == Some(node) },
            received_at: None,
            result: silent
                .map_or_else(|| Ok(self.overview(node)), |reason| Err(Failure { reason, message: String::new() })),
        };
        Answers { cluster: None, nodes: self.silent.iter().enumerate().map(answer).collect() }
    }
}

pub fn steps(answers: &Answers) -> Vec<Step> {
    let cluster = Cluster::new(answers);
    plan(&cluster, &problems(&cluster), Scope::Cluster)
}
