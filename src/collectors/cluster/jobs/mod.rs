//! The job queue: what it holds now, and what has gone through it.

mod checks;

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    collectors::prelude::*,
    ganeti::queue::JobStatus,
    sources::queue::{Finished, Queue},
};

/// How many unreadable jobs the status names.
const MAX_LISTED_ERRORS: usize = 10;

pub struct Jobs {
    pub queue: Input<Queue>,
}

impl Collector for Jobs {
    type Sample = Summary;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Master: the job queue, and counts and durations of finished jobs",
            tables: vec![&SUMMARY, &STATUS, &HELD, &FINISHED, &LONGEST, &AT_WORK],
        };
        (about, Spec::derived("jobs").when(Topology::is_master))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Summary> {
        Ok(Summary::of(&*Queue::on_master(cx, &self.queue)?, &cx.thresholds))
    }
}

#[derive(Clone, Serialize)]
pub struct Summary {
    drained: Option<bool>,
    statuses: BTreeMap<JobStatus, InStatus>,
    operations: BTreeMap<Arc<str>, Operation>,
    instances_created: u64,
    instances_removed: u64,
    #[serde(skip)]
    findings: Findings,
    /// Each instance that a job works on, with the operation.
    #[serde(skip)]
    at_work: Vec<[String; 2]>,
}

#[derive(Clone, Serialize)]
struct InStatus {
    count: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    oldest_age_seconds: Option<f64>,
}

#[derive(Clone, Default, Serialize)]
struct Operation {
    in_queue: BTreeMap<JobStatus, u64>,
    longest_wait_seconds: Option<f64>,
    longest_run_seconds: Option<f64>,
    finished: BTreeMap<JobStatus, Finished>,
}

impl Summary {
    fn of(queue: &Queue, thresholds: &Thresholds) -> Self {
        let mut operations = BTreeMap::<_, Operation>::new();
        for (name, finished) in &queue.totals.operations {
            operations.entry(name.clone()).or_default().finished.clone_from(finished);
        }
        for ((name, status), held) in &queue.held {
            let operation = operations.entry(name.clone()).or_default();
            let longer = |a: Option<f64>, b| a.into_iter().chain(b).reduce(f64::max);
            operation.in_queue.insert(*status, held.count);
            operation.longest_wait_seconds = longer(operation.longest_wait_seconds, held.longest_wait_seconds);
            operation.longest_run_seconds = longer(operation.longest_run_seconds, held.longest_run_seconds);
        }
        let in_status = |status: JobStatus| {
            let held = || queue.held.iter().filter(move |((_, other), _)| *other == status).map(|(_, held)| held);
            let first = held().filter_map(|held| held.first_received).reduce(f64::min).filter(|_| !status.is_final());
            let oldest_age_seconds = first.map(|received| (queue.time - received).max(0.0).round());
            (status, InStatus { count: held().map(|held| held.count).sum(), oldest_age_seconds })
        };
        let errors = queue.is_drained.as_ref().err().into_iter().chain(queue.errors.iter().take(MAX_LISTED_ERRORS));
        let more = (queue.errors.len() > MAX_LISTED_ERRORS).then(|| Problem::unreadable("more jobs cannot be read"));
        let under_way =
            queue.work.steps.iter().filter(|step| step.operation.is_some() && step.is_under_way(queue.time));
        Self {
            drained: queue.is_drained.as_ref().ok().copied(),
            statuses: JobStatus::UNFINISHED.into_iter().chain(JobStatus::FINAL).map(in_status).collect(),
            operations,
            instances_created: queue.totals.instances_created,
            instances_removed: queue.totals.instances_removed,
            findings: errors.map(Problem::unreadable).chain(more).chain(checks::check(queue, thresholds)).collect(),
            at_work: under_way
                .flat_map(|step| step.instances.iter().map(|name| [name.clone(), step.opcode.clone()]))
                .collect(),
        }
    }
}

impl Sample for Summary {
    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        series.add(&SUMMARY, [], self);
        self.at_work.iter().for_each(|[instance, operation]| series.add(&AT_WORK, [instance, operation], &()));
        for (status, jobs) in &self.statuses {
            series.add(&STATUS, [status.name()], jobs);
        }
        for (name, operation) in &self.operations {
            series.add(&LONGEST, [name], operation);
            operation.in_queue.iter().for_each(|(status, count)| series.add(&HELD, [name, status.name()], count));
            operation.finished.iter().for_each(|(status, jobs)| series.add(&FINISHED, [name, status.name()], jobs));
        }
    }
}

static SUMMARY: Table<Summary, 0> = Table {
    labels: [],
    metrics: &[
        gauge("ganeti_job_queue_drained", "Whether the queue refuses new jobs.", |queue| plain(queue.drained)),
        counter("ganeti_cluster_instance_creations_total", "Instances created or imported.", |queue| {
            plain(queue.instances_created)
        }),
        counter("ganeti_cluster_instance_removals_total", "Instances removed.", |queue| plain(queue.instances_removed)),
    ],
};

static STATUS: Table<InStatus, 1> = Table {
    labels: ["status"],
    metrics: &[
        gauge("ganeti_jobs", "Jobs that are not archived, as in gnt-job list.", |jobs| plain(jobs.count)),
        gauge(
            "ganeti_jobs_oldest_age_seconds",
            "Time since the oldest job in this status was submitted. Only for unfinished jobs, while there is one.",
            |jobs| jobs.oldest_age_seconds,
        ),
    ],
};

static HELD: Table<u64, 2> = Table {
    labels: ["operation", "status"],
    metrics: &[gauge("ganeti_jobs_by_operation", "Jobs that are not archived, by their first operation.", |&count| {
        plain(count)
    })],
};

static FINISHED: Table<Finished, 2> = Table {
    labels: ["operation", "status"],
    metrics: &[
        counter("ganeti_jobs_finished_total", "Jobs that finished while the exporter watched.", |jobs| {
            plain(jobs.count)
        }),
        counter("ganeti_jobs_wait_seconds_total", "Their time from submission to start.", |jobs| {
            plain(jobs.wait_seconds)
        }),
        counter("ganeti_jobs_run_seconds_total", "Their time from start to end, waiting for locks included.", |jobs| {
            plain(jobs.run_seconds)
        }),
    ],
};

static LONGEST: Table<Operation, 1> = Table {
    labels: ["operation"],
    metrics: &[
        gauge("ganeti_jobs_longest_wait_seconds", "Longest wait to start, among jobs that are not archived.", |jobs| {
            jobs.longest_wait_seconds
        }),
        gauge("ganeti_jobs_longest_run_seconds", "Longest run, among finished jobs that are not archived.", |jobs| {
            jobs.longest_run_seconds
        }),
    ],
};

static AT_WORK: Table<(), 2> = Table {
    labels: ["instance_name", "operation"],
    metrics: &[info(
        "ganeti_instance_job_info",
        "A job is changing the instance's state or disks, and has neither died nor overrun.",
    )],
};
