//! The entries of all collectors at one moment, and the triaged problems. A view is a subset of the entries.

use std::sync::Arc;

use super::{entry::entry_of, slot::Slot};
use crate::{
    collectors::{node::checks::PEER_CHECKS, storage::drbd::DRBD},
    ganeti::Topology,
    host::Host,
    sampling::Value,
    sources::queue::{QUEUE, Queue},
    triage::{Evidence, Found, Log, Triage, Verdict},
    views::Entry,
};

#[derive(Default)]
pub struct Board {
    /// Each entry, and `problems`, keeps its `Arc` while its content is unchanged.
    pub entries: Vec<Arc<Entry>>,
    pub problems: Arc<Vec<Verdict>>,
    pub triage: Triage,
    /// The topology and the second of the last triage. The time matters because tags and excuses expire.
    seen: Option<(Arc<Topology>, u64)>,
    log: Log,
}

impl Board {
    pub fn update(&mut self, slots: &[Arc<Slot>], host: &Host, topology: Arc<Topology>) {
        let now = host.now();
        let queue = slots.iter().find(|slot| slot.spec.name == QUEUE);
        let queue: Option<Arc<Queue>> = queue.and_then(|slot| slot.result().ok()?.downcast());
        let listed: Vec<&Arc<Slot>> = slots.iter().filter(|slot| slot.is_listed()).collect();
        let entry = |slot: &&Arc<Slot>| {
            let previous = self.entries.iter().find(|entry| entry.name == slot.spec.name);
            entry_of(slot, previous, queue.as_ref().map(|queue| &queue.work), now)
        };
        let entries: Vec<Arc<Entry>> = listed.iter().filter_map(entry).collect();
        let is_same = entries.iter().map(Arc::as_ptr).eq(self.entries.iter().map(Arc::as_ptr));
        if is_same
            && self.seen.as_ref().is_some_and(|(old, second)| Arc::ptr_eq(old, &topology) && *second == now as u64)
        {
            return;
        }
        let found: Vec<Found<'_>> = (entries.iter().zip(&listed))
            .map(|(entry, slot)| Found {
                collector: &entry.name,
                problems: if slot.is_idle() { &[] } else { &entry.problems },
                excuses: &entry.excuses,
                time: entry.time,
                has_sample: entry.result.is_ok(),
            })
            .collect();
        let sample = |name: &str| entries.iter().find(|entry| entry.name == name)?.result.as_ref().ok();
        let drbd = sample(DRBD).and_then(Value::downcast);
        let evidence = Evidence {
            topology: &topology,
            queue: queue.as_deref(),
            drbd: drbd.as_deref(),
            has_asked_peers: sample(PEER_CHECKS).is_some(),
        };
        let problems = self.triage.list(&found, &evidence, now);
        if problems != *self.problems {
            self.problems = Arc::new(problems);
        }
        (self.entries, self.seen) = (entries, Some((topology, now as u64)));
    }

    pub fn log_changes(&mut self, slots: &[Arc<Slot>]) {
        let is_idle = |name: &str| slots.iter().any(|slot| slot.spec.name == name && slot.is_idle());
        self.log.note(&self.problems, is_idle);
    }
}
