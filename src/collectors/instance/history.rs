//! State kept between runs: since when a guest is gone, and since when it has used no CPU time.

use std::{collections::BTreeMap, time::Duration};

use super::guest::{Migration, Presence, State};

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
        let first = || Record { phase, since: now, has_changed: false, cpu: None, kills, is_killed: false };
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
