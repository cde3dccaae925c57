//! The rows of the page's tables, worst first.

use std::{cmp::Reverse, collections::HashMap};

use super::Section;
use crate::{
    collectors::{instance, storage::drbd},
    ganeti::{Topology, config::AdminState, reason::Change},
    metrics::units::{KIB, MIB},
    problem::{Excuses, Findings},
    report::{Code, Status, category_name},
    views::{Entry, View},
    words::{size, span},
};

#[derive(Default)]
pub struct InstanceRow {
    pub name: String,
    /// The worst of its own, its disks', and those of the problems that affect it.
    pub code: Code,
    own_code: Code,
    pub reason: String,
    pub state: String,
    /// The admin state.
    pub marked: Option<&'static str>,
    pub uptime: Option<String>,
    pub resources: String,
    pub last_change: Option<String>,
    /// The status of each disk that is not well, or else one for all. Empty if this node reports no disks for it.
    pub disks: Vec<Status>,
}

pub fn instances(view: &View, topology: &Topology, now: f64) -> Option<Section<InstanceRow>> {
    let row = |item: &instance::Item, excuses: &Excuses| InstanceRow {
        name: item.name.clone(),
        code: item.status.status_with(excuses).code.max(item.disk_status(excuses).code),
        own_code: item.status.status_with(excuses).code,
        reason: item.status.status_with(excuses).message.to_string(),
        state: item.actual_state.name().to_owned(),
        marked: item.admin_state.map(AdminState::name),
        uptime: item.usage.uptime_seconds.map(|seconds| span(seconds as f64)),
        resources: list([
            item.usage.memory.map(|memory| size(memory as f64 * MIB as f64)),
            item.usage.vcpus.map(|count| format!("{count} vCPU{}", if count == 1 { "" } else { "s" })),
        ]),
        last_change: item.last_change.as_ref().map(|change| describe(change, now)),
        disks: disks(item, excuses),
    };
    let rows =
        |all: &instance::Instances, excuses: &Excuses| all.instances.iter().map(|item| row(item, excuses)).collect();
    let mut section = Section::of(view, &["inst-status-kvm", "inst-status-xen"], rows)?;
    let mut places: HashMap<String, usize> =
        section.rows.iter().zip(0..).map(|(row, at)| (row.name.clone(), at)).collect();
    for problem in view.problems().filter(|problem| problem.code != Code::Ok) {
        for name in problem.subject.instance.iter().chain(&problem.affects) {
            let place = *places.entry(name.clone()).or_insert(section.rows.len());
            if place == section.rows.len() {
                let primary =
                    topology.instances.iter().find(|it| it.name == *name && !it.is_primary).map(|it| &it.primary_node);
                let state = primary.map_or("not listed here".to_owned(), |node| {
                    format!("its primary is {}", node.split('.').next().unwrap_or(node))
                });
                section.rows.push(InstanceRow { name: name.clone(), state, ..InstanceRow::default() });
            }
            let row = &mut section.rows[place];
            if problem.code > row.code {
                (row.code, row.reason) = (problem.code, problem.message.clone());
            }
        }
    }
    section.order(|row| (row.code, row.own_code));
    Some(section)
}

fn disks(item: &instance::Item, excuses: &Excuses) -> Vec<Status> {
    let each = item.disks.iter().map(|disk| Findings::from_iter(disk.named_problems()).status_with(excuses));
    let unwell = Vec::from_iter(each.filter(|status| status.code != Code::Ok));
    if unwell.is_empty() && !item.disks.is_empty() { vec![item.disk_status(excuses)] } else { unwell }
}

fn describe(change: &Change, now: f64) -> String {
    let action = match change.action {
        "start" => "Started",
        "shutdown" => "Shut down",
        "reboot" => "Rebooted",
        _ => "Changed",
    };
    let by = match change.requested_by {
        "cli" => " from the command line",
        "rapi" => " through RAPI",
        "watcher" => " by the watcher",
        _ => "",
    };
    let job = change.job.map(|job| format!(" (job {job})")).unwrap_or_default();
    let reason = change.reason.as_ref().map(|reason| format!(": “{reason}”")).unwrap_or_default();
    format!("{action} {} ago{by}{job}{reason}", span(now - change.time))
}

pub struct DeviceRow {
    pub minor: u32,
    pub status: Status,
    pub owner: String,
    pub connection: String,
    /// Role and disk state, of this node and of its peer.
    pub sides: Option<(String, String)>,
    /// Per cent done, and what remains.
    pub sync: Option<(f64, String)>,
}

pub fn devices(view: &View) -> Option<Section<DeviceRow>> {
    let row = |device: &drbd::Device, excuses: &Excuses| DeviceRow {
        minor: device.minor(),
        status: device.status.status_with(excuses),
        owner: list([device.instance.clone(), device.disk.clone()]),
        connection: device.kernel.connection_state.as_ref().map_or("not listed", |state| state.name()).to_owned(),
        sides: device.kernel.state.as_ref().map(|state| {
            let here = format!("{} · {}", state.local_role.name(), state.local_state.name());
            let peer = device.peer_node.as_deref().and_then(|name| name.split('.').next()).unwrap_or("peer");
            (here, format!("{peer}: {} · {}", state.remote_role.name(), state.remote_state.name()))
        }),
        sync: device.kernel.sync.as_ref().map(|sync| {
            let pace = match sync.seconds_left.zip(sync.speed).filter(|_| !sync.stalled) {
                Some((left, speed)) => format!("{} left at {}/s", span(left as f64), size(speed as f64 * KIB as f64)),
                None => "stalled".to_owned(),
            };
            (sync.percentage, pace)
        }),
    };
    let mut section = Section::of(view, &["drbd"], |all: &drbd::Devices, excuses| {
        all.all().map(|device| row(device, excuses)).collect()
    })?;
    section.order(|row| (row.status.code, Code::Ok));
    Some(section)
}

pub struct CollectorRow {
    pub name: String,
    pub code: Code,
    pub link: String,
    pub age: String,
}

pub fn collectors(view: &View, now: f64) -> Vec<CollectorRow> {
    let mut rows: Vec<_> = view.entries.iter().map(|entry| CollectorRow::new(entry, now)).collect();
    rows.sort_by_key(|row| Reverse(row.code));
    rows
}

impl CollectorRow {
    fn new(entry: &Entry, now: f64) -> Self {
        let name: String = form_urlencoded::byte_serialize(entry.name.as_bytes()).collect();
        let age = match (&entry.result, entry.last_success) {
            (Ok(_), _) => span(now - entry.time),
            (Err(_), Some(time)) => format!("last read {} ago", span(now - time)),
            (Err(_), None) => "never read".to_owned(),
        };
        let link = format!("1/report/{}/{name}?verbose=1", category_name(entry.heading.category));
        Self { name: entry.name.to_string(), code: entry.verdict.code(), link, age }
    }
}

fn list(parts: [Option<String>; 2]) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}
