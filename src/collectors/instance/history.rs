//! State kept between runs: since when a guest is gone, since when it has used no CPU time, and its counters.

use std::{collections::BTreeMap, time::Duration};

use super::{
    counters::{self, Counters},
    disks::DiskItem,
    guest::{Guest, Migration, Presence, State, Usage},
};

#[derive(Default)]
pub struct History(BTreeMap<String, Record>);

struct Record {
    phase: Phase,
    since: Duration,
    /// False until the phase has changed since the first run.
    has_changed: bool,
    cpu: Option<(f64, Duration)>,
    /// The kernel's count of OOM kills at the previous run.
    kills: Option<u64>,
    is_killed: bool,
    devices: Devices,
}

/// The counters of one process or domain.
#[derive(Default)]
struct Devices {
    of: (Option<u32>, Option<u32>),
    nics: Counters,
    disks: Counters,
    backends: Counters,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Here,
    Migrating,
    Suspended,
    Between,
    Away,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Past {
    /// The time since the guest appeared, disappeared, or began or ended a migration, or else since the first run.
    pub unchanged: Duration,
    pub has_changed: bool,
    /// For how long the guest has used no CPU time.
    pub idle: Duration,
    /// The guest disappeared in the same interval as an OOM kill.
    pub is_killed: bool,
}

impl Past {
    pub fn changed_within(&self, limit: Duration) -> bool {
        self.has_changed && self.unchanged < limit
    }
}

impl History {
    pub fn keep(&mut self, is_listed: impl Fn(&str) -> bool) {
        self.0.retain(|name, _| is_listed(name));
    }

    /// Adds to the guest's counters what its unplugged cards and disks had counted. Counters of which a part is
    /// unknown are left alone.
    pub fn continue_counters(&mut self, name: &str, guest: &Guest, usage: &mut Usage, disks: &mut [DiskItem]) {
        let Some(Record { devices, .. }) = self.0.get_mut(name) else { return };
        if devices.of != (guest.pid, guest.domain_id) {
            *devices = Devices { of: (guest.pid, guest.domain_id), ..Devices::default() };
        }
        if usage.network_sent_bytes.is_some() {
            let all = usage
                .nics
                .iter()
                .filter_map(|nic| Some((nic.index, &**nic.devices.first()?, counters::of_traffic(&nic.traffic?))));
            devices.nics.update(all);
            usage.nics.iter_mut().for_each(|nic| nic.traffic = Some(counters::traffic(devices.nics.at(nic.index))));
            [usage.network_received_bytes, usage.network_sent_bytes, ..] = devices.nics.sum().map(|it| Some(it as u64));
        }
        if !usage.backends.is_empty() {
            let all = usage.backends.iter().enumerate();
            devices.backends.update(all.map(|(index, (name, [read, written]))| {
                (index, &**name, [*read as f64, *written as f64, 0.0, 0.0, 0.0, 0.0])
            }));
            [usage.disk_read_bytes, usage.disk_written_bytes, ..] = devices.backends.sum().map(|it| Some(it as u64));
        }
        if disks.iter().all(|disk| disk.io.is_some()) {
            let mut all: Vec<_> = disks.iter_mut().filter_map(|disk| disk.io.as_mut()).collect();
            devices.disks.update(all.iter().enumerate().map(|(index, io)| (index, &*io.device, counters::of_io(io))));
            all.iter_mut().enumerate().for_each(|(index, io)| counters::set_io(io, devices.disks.at(index)));
        }
    }

    /// `now` is from a monotonic clock.
    pub fn note(&mut self, name: &str, presence: &Presence, kills: Option<u64>, now: Duration) -> Past {
        let phase = match presence {
            Presence::Unreadable(_) => return Past::default(),
            Presence::Alive(guest) if guest.migration == Migration::UnderWay => Phase::Migrating,
            Presence::Alive(guest) if guest.migration == Migration::Suspended => Phase::Suspended,
            Presence::Alive(_) => Phase::Here,
            Presence::Changing(_) => Phase::Between,
            Presence::Crashed | Presence::ShutDownByUser | Presence::Gone { .. } => Phase::Away,
        };
        let first = || Record {
            phase,
            since: now,
            has_changed: false,
            cpu: None,
            kills,
            is_killed: false,
            devices: Devices::default(),
        };
        let record = self.0.entry(name.to_owned()).or_insert_with(first);
        if record.phase != phase {
            (record.phase, record.since, record.has_changed) = (phase, now, true);
            record.is_killed = phase == Phase::Away && kills > record.kills && record.kills.is_some();
        }
        record.kills = kills;
        let used =
            presence.guest().filter(|guest| guest.state != State::Paused).and_then(|guest| guest.usage.cpu_seconds);
        if used != record.cpu.map(|(seconds, _)| seconds) {
            record.cpu = used.map(|seconds| (seconds, now));
        }
        Past {
            unchanged: now.saturating_sub(record.since),
            has_changed: record.has_changed,
            is_killed: record.is_killed,
            idle: record.cpu.map_or(Duration::ZERO, |(_, since)| now.saturating_sub(since)),
        }
    }
}
