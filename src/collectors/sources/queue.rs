//! Follows the master's job queue. A finished job never changes, so it is read once.

use std::{collections::BTreeMap, sync::Arc};

use serde::Serialize;

use crate::{
    collectors::{Context, Input, Source, Spec},
    ganeti::{
        Topology,
        queue::{self, Job, JobStatus, verify},
    },
    host::{Fault, FaultKind, Host, Optional, Result, Stat},
};

pub const QUEUE: Input<Queue> = Input::named("job-queue");

/// The most jobs that one run follows into the archive, in case the queue's serial number leaps.
const FOLLOW_LIMIT: u64 = 10_000;
/// Their counters exist from the start, because `increase()` misses the step that creates a series.
const USUAL_OPERATIONS: [&str; 7] = [
    "INSTANCE_CREATE",
    "INSTANCE_FAILOVER",
    "INSTANCE_MIGRATE",
    "INSTANCE_REBOOT",
    "INSTANCE_REMOVE",
    "INSTANCE_SHUTDOWN",
    "INSTANCE_STARTUP",
];

pub struct Queue {
    /// When it was read, in seconds since the epoch.
    pub time: f64,
    pub is_drained: Result<bool>,
    /// The jobs that are not archived, by operation and status.
    pub held: BTreeMap<(Arc<str>, JobStatus), Held>,
    pub totals: Totals,
    pub verifies: verify::Record,
    pub faults: Vec<Fault>,
}

#[derive(Clone, Copy, Default)]
pub struct Held {
    pub count: u64,
    pub first_received: Option<f64>,
    pub longest_wait_seconds: Option<f64>,
    pub longest_run_seconds: Option<f64>,
}

/// What has finished since the first reading on this master. The jobs that had finished before
/// are left out, or every restart and failover would count them again.
#[derive(Clone, Default)]
pub struct Totals {
    pub operations: BTreeMap<Arc<str>, BTreeMap<JobStatus, Finished>>,
    pub instances_created: u64,
    pub instances_removed: u64,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Finished {
    pub count: u64,
    pub wait_seconds: f64,
    pub run_seconds: f64,
}

impl Totals {
    /// Starts the operation's counters, and gives the one copy of its name.
    fn open(&mut self, operation: &str) -> Arc<str> {
        if let Some((name, _)) = self.operations.get_key_value(operation) {
            return name.clone();
        }
        let name = Arc::<str>::from(operation);
        self.operations.insert(name.clone(), JobStatus::FINAL.map(|status| (status, Finished::default())).into());
        name
    }

    fn count(&mut self, job: &Job) {
        let name = self.open(job.operation());
        let finished = self.operations.entry(name).or_default().entry(job.status()).or_default();
        finished.count += 1;
        finished.wait_seconds += job.wait_seconds().unwrap_or_default();
        finished.run_seconds += job.run_seconds().unwrap_or_default();
        self.instances_created += job.effects("OP_INSTANCE_CREATE");
        self.instances_removed += job.effects("OP_INSTANCE_REMOVE");
    }
}

/// What is kept of a job that is not archived.
struct Entry {
    id: u64,
    operation: Arc<str>,
    status: JobStatus,
    received: Option<f64>,
    wait_seconds: Option<f64>,
    run_seconds: Option<f64>,
    /// The file just before it was read, while the job may still change.
    stat: Option<Box<Stat>>,
}

#[derive(Default)]
pub struct Reader {
    /// By ascending id.
    entries: Vec<Entry>,
    /// The highest id looked for. `None` before the first reading.
    followed_to: Option<u64>,
    /// Ids that were given out and had no file yet.
    awaited: Vec<u64>,
    totals: Totals,
    verifies: verify::Record,
}

impl Source for Reader {
    type Value = Queue;

    /// It runs on every node, since it must notice when its node is no longer the master.
    fn spec(&self) -> Spec {
        Spec::slow(QUEUE.name, 10).when(Topology::is_ganeti_node).watching(&[queue::DIR])
    }

    fn read(&mut self, cx: &Context) -> Result<Arc<Queue>> {
        if !cx.topology.is_master() {
            *self = Self::default();
            // This shows only between a failover to this node and the next run.
            return Err(Fault::of_kind(FaultKind::Absent, "the job queue has not been read yet"));
        }
        let last_id = queue::last_id(&cx.host);
        let live = queue::live_ids(&cx.host)?;
        let issued = last_id.as_ref().ok().copied().or(self.followed_to);
        let last = live.last().copied().max(issued).unwrap_or_default();
        let mut faults = Vec::from_iter(last_id.err());
        self.follow_archived(&cx.host, &live, last, &mut faults);
        self.update(&cx.host, &live, &mut faults);
        self.followed_to = Some(last);
        for operation in USUAL_OPERATIONS {
            self.totals.open(operation);
        }
        Ok(Arc::new(Queue {
            time: cx.host.now(),
            is_drained: queue::is_drained(&cx.host),
            held: self.held(),
            totals: self.totals.clone(),
            verifies: self.verifies.clone(),
            faults,
        }))
    }
}

impl Reader {
    /// Finds the jobs that finished and were archived between two readings, as the watcher's own are.
    fn follow_archived(&mut self, host: &Host, live: &[u64], last: u64, faults: &mut Vec<Fault>) {
        let Some(followed_to) = self.followed_to else { return };
        let unfinished = self.entries.iter().filter(|entry| !entry.status.is_final()).map(|entry| entry.id);
        let new = (followed_to.max(last.saturating_sub(FOLLOW_LIMIT))..last).map(|id| id + 1);
        let mut wanted: Vec<u64> = unfinished.chain(self.awaited.drain(..)).chain(new).collect();
        wanted.retain(|id| live.binary_search(id).is_err());
        for id in wanted {
            match Job::read(host, &queue::archive_path(id)).optional() {
                Ok(Some(job)) => self.note(id, &job),
                Ok(None) if id > followed_to => self.awaited.push(id),
                Ok(None) => {}
                Err(fault) => faults.push(fault),
            }
        }
    }

    fn update(&mut self, host: &Host, live: &[u64], faults: &mut Vec<Fault>) {
        let mut known = std::mem::replace(&mut self.entries, Vec::with_capacity(live.len())).into_iter().peekable();
        for &id in live {
            while known.next_if(|entry| entry.id < id).is_some() {}
            match self.refresh(host, id, known.next_if(|entry| entry.id == id)) {
                Ok(entry) => self.entries.push(entry),
                // It was archived after the listing.
                Err(fault) if fault.is_missing() => self.awaited.push(id),
                Err(fault) => faults.push(fault),
            }
        }
    }

    fn refresh(&mut self, host: &Host, id: u64, known: Option<Entry>) -> Result<Entry> {
        let known = match known {
            Some(entry) if entry.status.is_final() => return Ok(entry),
            other => other,
        };
        let path = queue::live_path(id);
        let stat = host.stat(&path)?;
        if let Some(entry) = known.filter(|entry| entry.stat.as_deref() == Some(&stat)) {
            return Ok(entry);
        }
        let job = Job::read(host, &path)?;
        self.note(id, &job);
        let status = job.status();
        Ok(Entry {
            id,
            operation: self.totals.open(job.operation()),
            status,
            received: job.received(),
            wait_seconds: job.wait_seconds(),
            run_seconds: job.run_seconds(),
            stat: (!status.is_final()).then(|| Box::new(stat)),
        })
    }

    fn note(&mut self, id: u64, job: &Job) {
        if job.status().is_final() {
            self.verifies.note(id, job);
            if self.followed_to.is_some() {
                self.totals.count(job);
            }
        }
    }

    fn held(&self) -> BTreeMap<(Arc<str>, JobStatus), Held> {
        let pick = |a: Option<f64>, b, choose: fn(f64, f64) -> f64| a.into_iter().chain(b).reduce(choose);
        let mut all = BTreeMap::<_, Held>::new();
        for entry in &self.entries {
            let held = all.entry((entry.operation.clone(), entry.status)).or_default();
            held.count += 1;
            held.first_received = pick(held.first_received, entry.received, f64::min);
            held.longest_wait_seconds = pick(held.longest_wait_seconds, entry.wait_seconds, f64::max);
            held.longest_run_seconds = pick(held.longest_run_seconds, entry.run_seconds, f64::max);
        }
        all
    }
}
