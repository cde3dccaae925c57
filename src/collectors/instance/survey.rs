//! Instances: what the hypervisor shows of each guest, joined with what Ganeti wants of it.

use std::collections::BTreeMap;

use super::{
    disks::{StoreInputs, Stores, UseElsewhere},
    guest::Presence,
    history::History,
    item::Item,
    judge::Case,
    metrics, nics,
    report::{InstanceReport, Report},
};
use crate::{
    collectors::prelude::*,
    ganeti::{Instance, reason::Trail},
};

pub(super) fn about(summary: &'static str) -> About {
    About { category: Some(Category::Instance), kind: ReportKind::Status, summary, tables: metrics::TABLES.to_vec() }
}

/// What one hypervisor shows.
pub(super) struct Survey<'a> {
    /// The hypervisor name to report for guests that are not in the configuration.
    pub hypervisor: &'a str,
    /// Whether this collector reports the instance.
    pub covers: fn(&Instance) -> bool,
    /// The guests that run, or that have left a pid file or a domain behind.
    pub found: BTreeMap<String, Presence>,
    /// Gives the presence of an instance that is not in `found`.
    pub otherwise: &'a dyn Fn(&Instance) -> Presence,
    /// No guest is missing from `found`.
    pub is_complete: bool,
    /// Errors that concern no single instance.
    pub read_errors: PartialErrors,
    /// When the hypervisor was asked, if that was not just now.
    pub seen_at: Option<f64>,
    /// The kernel's count of OOM kills. `None` where guests are not processes.
    pub kills: Option<u64>,
}

pub struct Instances {
    pub instances: Vec<Item>,
    /// When the I/O counters and the CPU times were read, in seconds since the epoch.
    pub read_at: [f64; 2],
    /// No guest is missing from `instances`.
    pub is_complete: bool,
    findings: Findings,
}

impl Survey<'_> {
    pub fn report(mut self, cx: &Context, inputs: &StoreInputs, history: &mut History) -> Instances {
        let (topology, now, diskstats) = (&cx.topology, cx.host.now(), cx.get(&inputs.diskstats).ok());
        let stores = Stores::of(cx, inputs, diskstats.as_deref());
        let own = topology.instances.iter().filter(|instance| instance.is_primary && (self.covers)(instance));
        let mut all: BTreeMap<String, (Option<Instance>, Presence)> = BTreeMap::new();
        for instance in own {
            let presence = self.found.remove(&instance.name).unwrap_or_else(|| (self.otherwise)(instance));
            all.insert(instance.name.clone(), (Some(instance.clone()), presence));
        }
        for (name, presence) in self.found {
            // An ended guest matters only on its primary. With an incomplete configuration, that may be this node.
            if !presence.is_over() || !topology.is_complete() && topology.instance_named(&name).is_none() {
                all.insert(name.clone(), (topology.instance_named(&name), presence));
            }
        }
        let is_default = topology.ssconf.value("hypervisor_list") == Ok(self.hypervisor);
        for name in topology.known_config().filter(|_| is_default).iter().flat_map(|config| &config.only_named) {
            all.entry(name.clone()).or_insert((None, Presence::Gone { is_cleaned_up: true }));
        }
        history.keep(|name| all.contains_key(name));
        let item = |(name, (instance, presence)): (String, (Option<Instance>, Presence))| {
            let instance = instance.as_ref();
            let trail = self.read_errors.known(Trail::read(&cx.host, &name)).unwrap_or_default();
            let case = Case {
                name: &name,
                instance,
                presence: &presence,
                trail: &trail,
                past: history.note(&name, &presence, self.kills, cx.host.elapsed()),
                elsewhere: instance.map_or(UseElsewhere::Unknown, |instance| stores.use_elsewhere(instance)),
                allows_user_shutdown: topology.ssconf.allows_user_shutdown() == Ok(true),
                now,
            };
            let (mut status, actual_state) = (case.findings(topology), case.state());
            status.problems.iter_mut().for_each(|problem| problem.seen_at = self.seen_at);
            let own = instance.filter(|instance| instance.is_primary);
            let mut disks =
                own.map(|instance| stores.disks(instance, &trail, presence.guest().is_some())).unwrap_or_default();
            let mut usage = presence.guest().map(|guest| guest.usage.clone()).unwrap_or_default();
            if let Some(guest) = presence.guest() {
                history.continue_counters(&name, guest, &mut usage, &mut disks);
            }
            if let Some(instance) = instance {
                usage.memory = usage.memory.or(instance.params.maxmem.map(|memory| memory.0));
                usage.vcpus = usage.vcpus.or(instance.params.vcpus);
                nics::name(&mut usage.nics, instance.nics.as_deref().unwrap_or_default());
            }
            Item {
                uuid: instance.map(|instance| instance.uuid.clone()).or_else(|| presence.guest()?.uuid.clone()),
                admin_state: instance.map(|instance| instance.admin_state),
                actual_state,
                is_changing: matches!(presence, Presence::Changing(_)),
                pid: presence.guest().and_then(|guest| guest.pid),
                domain_id: presence.guest().and_then(|guest| guest.domain_id),
                mtime: instance.and_then(|instance| instance.mtime),
                status,
                hypervisor: instance.map_or(self.hypervisor, |instance| &instance.hypervisor).to_owned(),
                primary_node: instance.map(|instance| instance.primary_node.clone()),
                is_primary: instance.map(|instance| instance.is_primary),
                running: actual_state.is_running(),
                last_change: trail.change(),
                state_reason: trail,
                usage,
                disks,
                name,
            }
        };
        let instances: Vec<Item> = all.into_iter().map(item).collect();
        topology.read_errors.iter().for_each(|cause| self.read_errors.note(Error::new(cause)));
        if let (Some(stale_reason), true) = (&topology.stale_reason, instances.is_empty()) {
            self.read_errors
                .note(Error::new(format!("no guest runs, and it is unknown whether any should: {stale_reason}")));
        }
        let mut findings = Findings::unreadable(self.read_errors.iter());
        let mirrored = topology.instances.iter().filter(|instance| !instance.is_primary && (self.covers)(instance));
        findings.extend(mirrored.flat_map(|instance| stores.of_secondary(instance)));
        Instances { instances, read_at: [now, self.seen_at.unwrap_or(now)], is_complete: self.is_complete, findings }
    }
}

impl Sample for Instances {
    const LISTS: &[List] = &[List::of::<InstanceReport>("instances")];

    fn judged<'a>(&'a self, excuses: &'a Excuses) -> Vec<ItemStatus<'a>> {
        let judged = |item: &'a Item| {
            let subject = Subject::Instance(item.name.clone());
            ItemStatus::new(&subject, excuses.code(&item.status.problems), InstanceReport::new(item, excuses))
        };
        self.instances.iter().map(judged).collect()
    }

    fn findings(&self) -> Vec<&Findings> {
        let mut all = vec![&self.findings];
        for Item { status, disks, .. } in &self.instances {
            all.extend([status].into_iter().chain(disks.iter().map(|disk| &disk.status)));
        }
        all
    }

    fn report(&self, excuses: &Excuses) -> impl Serialize {
        Report { instances: self.instances.iter().map(|item| InstanceReport::new(item, excuses)).collect() }
    }

    fn metrics(&self, excuses: &Excuses, series: &mut Series) {
        self.instances.iter().for_each(|item| metrics::fill(item, excuses, series));
    }
}
