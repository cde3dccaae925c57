//! Follows the job queue, which the master copies to each candidate. A finished job never changes, so it is read once.

mod totals;

use std::{collections::BTreeMap, sync::Arc};

pub use totals::{Finished, Totals};

use self::totals::USUAL_OPERATIONS;
use super::boot::Boot;
use crate::{
    ganeti::{
        Role, Topology,
        queue::{self, Job, JobStatus, JobStep, verify},
    },
    host::{Error, ErrorKind, Host, Optional, Result, Stat},
    problem::Operation,
    sampling::{Context, Input, Source, Spec, TIME_TO_LIVE},
};

pub const QUEUE: &str = "job-queue";

/// The most jobs that one run looks for in the archive, in case the queue's serial number jumps.
const FOLLOW_LIMIT: u64 = 10_000;

pub struct Queue {
    /// When it was read, in seconds since the epoch.
    pub time: f64,
    pub is_drained: Result<bool>,
    /// The jobs that are not archived, by operation and status.
    pub held: BTreeMap<(Arc<str>, JobStatus), Held>,
    pub totals: Totals,
    pub verifies: verify::Record,
    pub work: Work,
    /// The operations that have failed, among the jobs that are not archived.
    pub failed: Vec<JobStep>,
    pub errors: Vec<Error>,
    is_masters: bool,
}

/// The operations that are running, or were when the oldest sample that is still served was read.
pub struct Work {
    /// By ascending job id.
    pub steps: Vec<JobStep>,
    /// Whether every job could be read, and names its instance.
    pub is_complete: bool,
}

impl Queue {
    /// The queue, only if this node read it as the master. For cluster-wide collectors and sources.
    pub fn on_master(cx: &Context, input: &Input<Self>) -> Result<Arc<Self>> {
        Some(cx.get(input)?).filter(|queue| queue.is_masters).ok_or_else(not_read)
    }

    /// Whether a migration or a failover runs, or has failed.
    pub fn has_unfinished_migration(&self) -> bool {
        let mut unfinished = self.work.steps.iter().filter(|step| step.ended.is_none()).chain(&self.failed);
        unfinished.any(|step| matches!(step.operation, Some(Operation::Migrate | Operation::Failover)))
    }
}

/// Users see this error only between a failover to this node and the next run.
fn not_read() -> Error {
    Error::of_kind(ErrorKind::Absent, "the job queue has not been read yet")
}

#[derive(Clone, Copy, Default)]
pub struct Held {
    pub count: u64,
    pub first_received: Option<f64>,
    pub longest_wait_seconds: Option<f64>,
    pub longest_run_seconds: Option<f64>,
}

/// What is kept of a job that is not archived.
struct Entry {
    id: u64,
    operation: Arc<str>,
    status: JobStatus,
    failed: Option<Box<JobStep>>,
    received: Option<f64>,
    wait_seconds: Option<f64>,
    run_seconds: Option<f64>,
    /// The file's `stat` just before it was read. Kept only while the job may still change.
    stat: Option<Box<Stat>>,
}

pub struct Reader {
    pub boot: Input<Boot>,
}

#[derive(Default)]
pub struct Earlier {
    is_master: bool,
    /// By ascending id.
    entries: Vec<Entry>,
    /// The highest id looked for. `None` before the first run.
    followed_to: Option<u64>,
    /// Ids that were given out and had no file yet.
    awaited: Vec<u64>,
    totals: Totals,
    verifies: verify::Record,
    steps: BTreeMap<u64, Vec<JobStep>>,
}

impl Source for Reader {
    type Value = Queue;
    type Earlier = Earlier;

    /// It runs on every node, since it must notice when its node's role changes.
    fn spec(&self) -> Spec {
        Spec::slow(QUEUE, 10).when(Topology::is_ganeti_node).watching(&[queue::DIR])
    }

    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<Queue>> {
        let is_master = cx.topology.is_master();
        if !is_master && cx.topology.role() != Ok(Role::Candidate) {
            *earlier = Earlier::default();
            return Err(not_read());
        }
        if is_master != earlier.is_master {
            *earlier = Earlier { is_master, ..Earlier::default() };
        }
        let last_id = queue::last_id(&cx.host);
        let live = queue::live_ids(&cx.host)?;
        let issued = last_id.as_ref().ok().copied().or(earlier.followed_to);
        let last = live.last().copied().max(issued).unwrap_or_default();
        // A new candidate gets the `serial` file only with the next job.
        let mut errors = Vec::from_iter(last_id.err().filter(|error| is_master || !error.is_missing()));
        earlier.follow_archived(cx, &live, last, &mut errors);
        earlier.update(cx, &live, &mut errors);
        earlier.followed_to = Some(last);
        for operation in USUAL_OPERATIONS {
            earlier.totals.open(operation);
        }
        Ok(Arc::new(Queue {
            work: earlier.work(&cx.host, cx.get(&self.boot).ok().and_then(|boot| boot.time), &mut errors),
            failed: earlier.entries.iter().filter_map(|entry| entry.failed.as_deref().cloned()).collect(),
            is_masters: is_master,
            time: cx.host.now(),
            is_drained: queue::is_drained(&cx.host),
            held: earlier.held(),
            totals: earlier.totals.clone(),
            verifies: earlier.verifies.clone(),
            errors,
        }))
    }
}

impl Earlier {
    /// Finds the jobs that finished and were archived between two runs, as the watcher's own are.
    fn follow_archived(&mut self, cx: &Context, live: &[u64], last: u64, errors: &mut Vec<Error>) {
        let Some(followed_to) = self.followed_to else { return };
        let unfinished = self.entries.iter().filter(|entry| !entry.status.is_final()).map(|entry| entry.id);
        let new = (followed_to.max(last.saturating_sub(FOLLOW_LIMIT))..last).map(|id| id + 1);
        let mut wanted: Vec<u64> = unfinished.chain(self.awaited.drain(..)).chain(new).collect();
        wanted.retain(|id| live.binary_search(id).is_err());
        for id in wanted {
            match Job::read(&cx.host, &queue::archive_path(id)).optional() {
                Ok(Some(job)) => self.note(cx, id, &job),
                Ok(None) if id > followed_to => self.awaited.push(id),
                Ok(None) => {}
                Err(error) => errors.push(error),
            }
        }
    }

    fn update(&mut self, cx: &Context, live: &[u64], errors: &mut Vec<Error>) {
        let mut known = std::mem::replace(&mut self.entries, Vec::with_capacity(live.len())).into_iter().peekable();
        for &id in live {
            while known.next_if(|entry| entry.id < id).is_some() {}
            match self.refresh(cx, id, known.next_if(|entry| entry.id == id)) {
                Ok(entry) => self.entries.push(entry),
                // It was archived after the listing.
                Err(error) if error.is_missing() => self.awaited.push(id),
                Err(error) => errors.push(error),
            }
        }
    }

    fn refresh(&mut self, cx: &Context, id: u64, known: Option<Entry>) -> Result<Entry> {
        let known = match known {
            Some(entry) if entry.status.is_final() => return Ok(entry),
            other => other,
        };
        let path = queue::live_path(id);
        let stat = cx.host.stat(&path)?;
        if let Some(entry) = known.filter(|entry| entry.stat.as_deref() == Some(&stat)) {
            return Ok(entry);
        }
        let job = Job::read(&cx.host, &path)?;
        self.note(cx, id, &job);
        let status = job.status();
        Ok(Entry {
            id,
            operation: self.totals.open(job.operation()),
            status,
            failed: job.failed_step(id, cx.topology.known_config()).map(Box::new),
            received: job.received(),
            wait_seconds: job.wait_seconds(),
            run_seconds: job.run_seconds(),
            stat: (!status.is_final()).then(|| Box::new(stat)),
        })
    }

    fn note(&mut self, cx: &Context, id: u64, job: &Job) {
        match job.steps(id, horizon(&cx.host), cx.topology.known_config()) {
            steps if steps.is_empty() => self.steps.remove(&id),
            steps => self.steps.insert(id, steps),
        };
        if self.is_master && job.status().is_final() {
            self.verifies.note(id, job.verifies());
            if self.followed_to.is_some() {
                self.totals.count(job);
            }
        }
    }

    fn work(&mut self, host: &Host, booted: Option<f64>, errors: &mut Vec<Error>) -> Work {
        let (entries, horizon) = (&self.entries, horizon(host));
        let file_of = |id: u64| entries[entries.binary_search_by_key(&id, |entry| entry.id).ok()?].stat.as_deref();
        self.steps.retain(|&id, steps| {
            steps.retain(|step| step.ended.map_or(file_of(id).is_some(), |ended| ended > horizon));
            !steps.is_empty()
        });
        let mut steps: Vec<JobStep> = self.steps.values().flatten().cloned().collect();
        // A candidate misses the end of a job while it is down, so its copy stays "running" for ever.
        let is_before_boot = |time: f64| booted.is_some_and(|booted| time < booted);
        steps.retain(|step| {
            self.is_master
                || !(is_before_boot(step.began) && file_of(step.job).is_some_and(|file| is_before_boot(file.mtime)))
        });
        let is_complete =
            errors.is_empty() && steps.iter().all(|step| step.operation.is_none() || !step.instances.is_empty());
        for step in steps.iter_mut().filter(|step| self.is_master && step.ended.is_none()) {
            match step.livelock.as_ref().map(|livelock| queue::is_alive(host, livelock)) {
                // A job that ended normally since it was read has rewritten its file, so an
                // unchanged file means it died.
                Some(Ok(false)) => {
                    step.has_died = host.stat(&queue::live_path(step.job)).ok().as_ref() == file_of(step.job)
                }
                Some(Err(error)) if error.kind != ErrorKind::Absent => errors.push(error),
                _ => {}
            }
        }
        Work { steps, is_complete }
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

fn horizon(host: &Host) -> f64 {
    host.now() - TIME_TO_LIVE.as_secs_f64()
}
