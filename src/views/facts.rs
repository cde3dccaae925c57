//! A node's facts for `/1/status`, from the samples of its collectors.

use super::{sources::Sources, view::View};
use crate::{
    api::{
        drbd::Connection,
        facts::{Device, Facts, Guest, GuestState, Job, JobState, Platform, Sample, VolumeGroup},
    },
    collectors::{
        cluster::backups,
        instance::{Instances, Item, State},
        node::{daemon, hypervisor::NodeInfo, network::Wiring},
        pending::Waiting,
        storage::{drbd, plain::Groups},
    },
    ganeti::queue::JobStep,
    problem::kinds::DRBD_MISSING,
    sources::queue::Queue,
};

/// For so long after its end a job accounts for what the nodes report, since they are not read at the same moment.
const RECENT_SECONDS: f64 = 30.0;

impl Sources {
    fn sample<T>(&self, time: f64, value: T) -> Sample<T> {
        Sample { age_seconds: (self.now - time) as u32, value }
    }

    /// A part of the first sample of type `S`.
    fn part<S: Send + Sync + 'static, T>(&self, view: &View, part: impl Fn(&S) -> Option<T>) -> Option<Sample<T>> {
        let (time, sample) = view.samples::<S>().next()?;
        Some(self.sample(time, part(&sample)?))
    }
}

pub fn facts(view: &View, sources: &Sources) -> Facts {
    let topology = &sources.topology;
    let daemons = view.samples::<daemon::State>().map(|(_, daemon)| (daemon.name.to_owned(), daemon.running));
    let queue = sources.queue.as_ref().filter(|queue| queue.errors.is_empty());
    Facts {
        master: topology.ssconf.value("master_node").ok().map(str::to_owned),
        serial_no: topology.known_config().map(|config| config.serial_no),
        has_inventory: topology.whole_config().is_ok(),
        booted_at: sources.boot.as_ref().and_then(|boot| boot.time),
        daemons: daemons.collect(),
        guests: guests(view, sources),
        drbd: sources.part(view, |all: &drbd::Devices| all.is_complete.then(|| all.all().filter_map(device).collect())),
        memory_free_mib: sources.part(view, |node: &NodeInfo| Some(node.memory_free)),
        memory_total_mib: view.samples::<NodeInfo>().next().map(|(_, node)| node.memory_total),
        platform: sources.part(view, |waiting: &Waiting| {
            let xen = view.samples::<NodeInfo>().find_map(|(_, node)| node.xen_version);
            Some(Platform { xen, ..waiting.platform.clone() })
        }),
        exports: view.samples::<backups::State>().flat_map(|(_, state)| state.exports.clone()).collect(),
        volume_group: sources.part(view, volume_group),
        links: sources.part(view, |wiring: &Wiring| Some(wiring.bridges.clone())),
        jobs: queue.map(|queue| sources.sample(queue.time, jobs(queue, sources.now))),
    }
}

/// `None` unless each enabled hypervisor has listed all its guests, since a guest that is not listed counts as absent.
fn guests(view: &View, sources: &Sources) -> Option<Sample<Vec<Guest>>> {
    let enabled = sources.topology.ssconf.lines("hypervisor_list").ok()?;
    let families: std::collections::BTreeSet<bool> = enabled.map(|name| name.starts_with("xen")).collect();
    let samples: Vec<_> = view.samples::<Instances>().filter(|(_, sample)| sample.is_complete).collect();
    let oldest = samples.iter().map(|(_, sample)| sample.read_at[1]).reduce(f64::min)?;
    let waiting = view.samples::<Waiting>().next().map(|(_, sample)| sample);
    let all = samples.iter().flat_map(|(_, sample)| &sample.instances).map(|item| guest(item, waiting.as_deref()));
    (samples.len() == families.len()).then(|| sources.sample(oldest, all.collect()))
}

fn guest(item: &Item, waiting: Option<&Waiting>) -> Guest {
    Guest {
        name: item.name.clone(),
        state: match item.actual_state {
            State::Running | State::Blocked | State::Hung => GuestState::Running,
            State::Paused => GuestState::Paused,
            State::Crashed => GuestState::Crashed,
            State::Shutdown if !item.is_changing => GuestState::Stopped,
            State::Shutdown | State::Dying | State::Unknown => GuestState::Unknown,
        },
        pid: item.pid,
        domain_id: item.domain_id,
        started_at: item.usage.started_at.map(f64::floor),
        is_incoming: item.usage.arrived_by_migration == Some(true),
        memory_mib: item.usage.memory,
        needs: waiting.and_then(|waiting| waiting.needs.get(&item.name)).cloned(),
    }
}

fn device(device: &drbd::Device) -> Option<Device> {
    let (kernel, state) = (&device.kernel, device.kernel.state.as_ref());
    let is_missing = device.status.problems.iter().any(|problem| problem.kind == &DRBD_MISSING);
    let is_unused = kernel.connection_state == Some(Connection::Unconfigured) && !is_missing;
    (!is_unused).then(|| Device {
        minor: kernel.minor,
        instance: device.instance.clone(),
        disk: device.disk.clone(),
        connection: kernel.connection_state.clone().or(is_missing.then_some(Connection::Unconfigured)),
        roles: state.map(|state| [state.local_role.clone(), state.remote_role.clone()]),
        disks: state.map(|state| [state.local_state.clone(), state.remote_state.clone()]),
        out_of_sync_kib: kernel.counters.as_ref().and_then(|counters| counters.out_of_sync),
        flags: state.map(|state| state.io_flags.clone()).unwrap_or_default(),
        sync_percent: kernel.sync.as_ref().map(|sync| sync.percentage),
        is_stalled: kernel.sync.as_ref().is_some_and(|sync| sync.stalled),
    })
}

fn volume_group(groups: &Groups) -> Option<VolumeGroup> {
    let group = groups.volume_groups.iter().find(|group| group.is_cluster_group)?;
    let size = group.size.as_ref()?;
    Some(VolumeGroup { name: group.name.clone(), size_mib: size.vg_size, free_mib: size.vg_free })
}

fn jobs(queue: &Queue, now: f64) -> Vec<Job> {
    let job = |step: &JobStep, state| {
        Some(Job {
            id: step.job,
            operation: step.operation?.name().to_owned(),
            instances: step.instances.clone(),
            state,
            ended_at: step.ended,
        })
    };
    let state = |step: &JobStep| match step {
        JobStep { has_died: true, .. } => JobState::Failed,
        JobStep { ended: Some(_), .. } => JobState::Succeeded,
        _ if step.has_overrun(now) => JobState::Overrun,
        _ => JobState::Running,
    };
    let failed = queue.failed.iter().filter_map(|step| job(step, JobState::Failed));
    let recent = queue.work.steps.iter().filter(|step| step.ended.is_none_or(|ended| now - ended < RECENT_SECONDS));
    failed.chain(recent.filter_map(|step| job(step, state(step)))).collect()
}
