//! Instances: what the hypervisor shows of each guest, joined with what Ganeti wants of it.

mod disks;
mod guest;
mod history;
mod judge;
mod kvm;
mod metrics;
mod xen;

use std::collections::BTreeMap;

pub use kvm::Kvm;
pub use xen::Xen;

use self::{
    disks::{DiskItem, Stores},
    guest::{Presence, State, Usage},
    history::History,
    judge::Case,
};
use super::prelude::*;
use crate::ganeti::{
    Instance,
    config::AdminState,
    reason::{Change, Trail},
};

fn about(summary: &'static str) -> About {
    About { category: Some(Category::Instance), kind: Kind::Status, summary, tables: metrics::TABLES.to_vec() }
}

/// What one hypervisor shows.
struct Survey<'a> {
    /// The name for guests that the configuration does not know.
    hypervisor: &'a str,
    /// Whether an instance is this collector's to report.
    covers: fn(&Instance) -> bool,
    /// The guests that run, or that have left a trace.
    found: BTreeMap<String, Presence>,
    /// What there is to say of an instance that is not among them.
    otherwise: &'a dyn Fn(&Instance) -> Presence,
    /// Trouble that is no single instance's.
    gaps: Gaps,
}

#[derive(Serialize)]
pub struct Instances {
    pub instances: Vec<Item>,
    #[serde(skip)]
    gaps: Gaps,
}

/// The first eight keys are the stock daemon's.
#[derive(Serialize, JsonSchema)]
pub struct Item {
    #[schemars(extend("format" = "hostname"))]
    pub name: String,
    uuid: Option<String>,
    #[serde(rename = "adminState")]
    pub admin_state: Option<AdminState>,
    #[serde(rename = "actualState")]
    #[schemars(with = "String")]
    pub actual_state: State,
    /// As Xen writes it.
    uptime: Option<String>,
    mtime: Option<f64>,
    state_reason: Trail,
    pub status: Status,
    pub hypervisor: String,
    #[schemars(extend("format" = "hostname"))]
    primary_node: Option<String>,
    /// Whether this node is its primary.
    is_primary: Option<bool>,
    pub running: Option<bool>,
    pub last_change: Option<Change>,
    #[serde(flatten)]
    pub usage: Usage,
    pub disk_status: Status,
    pub disks: Vec<DiskItem>,
}

impl Survey<'_> {
    fn report(mut self, cx: &Context, history: &mut History) -> Instances {
        let (topology, stores) = (&cx.topology, Stores::of(cx));
        let own = topology.instances.iter().filter(|instance| instance.is_primary && (self.covers)(instance));
        let mut all: BTreeMap<String, (Option<Instance>, Presence)> = BTreeMap::new();
        for instance in own {
            let presence = self.found.remove(&instance.name).unwrap_or_else(|| (self.otherwise)(instance));
            all.insert(instance.name.clone(), (Some(instance.clone()), presence));
        }
        for (name, presence) in self.found {
            // What a guest has left behind matters only on its primary, which may be this node if that is unknown.
            if !presence.is_over() || !topology.is_complete() && topology.instance_named(&name).is_none() {
                all.insert(name.clone(), (topology.instance_named(&name), presence));
            }
        }
        history.keep(|name| all.contains_key(name));
        let item = |(name, (instance, presence)): (String, (Option<Instance>, Presence))| {
            let instance = instance.as_ref();
            let trail = self.gaps.known(Trail::read(&cx.host, &name)).unwrap_or_default();
            let case = Case {
                instance,
                presence: &presence,
                trail: &trail,
                past: history.note(&name, &presence, cx.host.elapsed()),
                peer_is_primary: instance.is_some_and(|instance| stores.peer_is_primary(instance)),
                now: cx.host.now(),
            };
            let (status, actual_state) = (case.status(topology), case.state());
            let own = instance.filter(|instance| instance.is_primary);
            let disks = own.map(|instance| stores.disks(instance, &trail)).unwrap_or_default();
            let mut usage = presence.guest().map(|guest| guest.usage.clone()).unwrap_or_default();
            if let Some(instance) = instance {
                usage.memory = usage.memory.or(instance.params.maxmem.map(|memory| memory.0));
                usage.vcpus = usage.vcpus.or(instance.params.vcpus);
            }
            Item {
                uuid: instance.map(|instance| instance.uuid.clone()).or_else(|| presence.guest()?.uuid.clone()),
                admin_state: instance.map(|instance| instance.admin_state),
                actual_state,
                uptime: usage.uptime_seconds.map(uptime_text),
                mtime: instance.and_then(|instance| instance.mtime),
                status,
                hypervisor: instance.map_or(self.hypervisor, |instance| &instance.hypervisor).to_owned(),
                primary_node: instance.map(|instance| instance.primary_node.clone()),
                is_primary: instance.map(|instance| instance.is_primary),
                running: actual_state.is_running(),
                last_change: trail.change(),
                state_reason: trail,
                usage,
                disk_status: Status::worst(disks.iter().map(|disk| disk.status.clone().of(&disk.name))),
                disks,
                name,
            }
        };
        let instances: Vec<Item> = all.into_iter().map(item).collect();
        topology.gaps.iter().for_each(|cause| self.gaps.note(Fault::new(cause)));
        if let (Some(doubt), true) = (&topology.doubt, instances.is_empty()) {
            self.gaps.note(Fault::new(format!("no guest runs, and it is unknown whether any should: {doubt}")));
        }
        Instances { instances, gaps: self.gaps }
    }
}

fn uptime_text(seconds: u64) -> String {
    let clock = format!("{}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    match seconds / 86_400 {
        0 => clock,
        1 => format!("1 day, {clock}"),
        days => format!("{days} days, {clock}"),
    }
}

impl Sample for Instances {
    const LISTS: &[List] = &[List::of::<Item>("instances")];

    fn judged(&self) -> Vec<Judged<'_>> {
        self.instances.iter().map(|item| Judged::new(&item.name, item.status.code, item)).collect()
    }

    fn verdict(&self) -> Verdict {
        let instances = self.instances.iter().map(|item| item.status.clone().of(&item.name));
        self.gaps.iter().map(Status::unknown).chain(instances).collect()
    }

    fn metrics(&self, series: &mut Series) {
        self.instances.iter().for_each(|item| metrics::fill(item, series));
    }
}
