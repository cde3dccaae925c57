//! Counts and durations of finished jobs.

use std::{collections::BTreeMap, sync::Arc};

use serde::Serialize;

use crate::ganeti::queue::{Job, JobStatus};

/// Their counters exist from the start, because `increase()` misses the step that creates a series.
pub const USUAL_OPERATIONS: [&str; 7] = [
    "INSTANCE_CREATE",
    "INSTANCE_FAILOVER",
    "INSTANCE_MIGRATE",
    "INSTANCE_REBOOT",
    "INSTANCE_REMOVE",
    "INSTANCE_SHUTDOWN",
    "INSTANCE_STARTUP",
];

/// The jobs that have finished since the first run on this master. Earlier jobs are left out, or every restart and
/// failover would count them again.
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
    /// Creates the operation's counters if they are new, and returns its interned name.
    pub(super) fn open(&mut self, operation: &str) -> Arc<str> {
        if let Some((name, _)) = self.operations.get_key_value(operation) {
            return name.clone();
        }
        let name = Arc::<str>::from(operation);
        self.operations.insert(name.clone(), JobStatus::FINAL.map(|status| (status, Finished::default())).into());
        name
    }

    pub(super) fn count(&mut self, job: &Job) {
        let name = self.open(job.operation());
        let finished = self.operations.entry(name).or_default().entry(job.status()).or_default();
        finished.count += 1;
        finished.wait_seconds += job.wait_seconds().unwrap_or_default();
        finished.run_seconds += job.run_seconds().unwrap_or_default();
        self.instances_created += job.effects("OP_INSTANCE_CREATE");
        self.instances_removed += job.effects("OP_INSTANCE_REMOVE");
    }
}
