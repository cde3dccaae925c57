//! What can be wrong with the queue.

use crate::{
    collectors::prelude::*,
    ganeti::queue::{JobStatus, Step},
    sources::queue::Queue,
};

const OTHERS_WAIT: &str = "Jobs that need the same locks wait too, and the watcher's may be among them.";

static UNDRAIN: Remedy = Remedy::change(
    Place::Master,
    "gnt-cluster queue undrain",
    "Once the work for which it was drained is over, this lets jobs in again.",
);

kinds! {
    OVERRUN = "job_overrun" {
        about: Job, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        meaning: "An operation runs far past what is reasonable, and has stopped excusing what it causes. A start, \
            shutdown, reboot or failover gets the guest's time to stop and half an hour, a rename or removal that and \
            an hour, a migration 4 hours, and anything else 12.",
        impact: OTHERS_WAIT,
        diagnosis: "`gnt-job info ID` shows its last message, and `gnt-debug locks` who waits for it.",
        mending: "Mend what it waits for. `gnt-job cancel --kill --yes-do-it ID` ends it, and **leaves its work half \
            done**: go on as for `job_died`.",
        look: Master, "gnt-job info {subject}",
        why: "Its log shows how far the job has come.",
    }
    DIED = "job_died" {
        about: Job, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        meaning: "A job is marked as running, and its process is gone. It excuses nothing.",
        impact: "Its work may be half done. While `luxid` runs, it soon marks the job as failed.",
        diagnosis: "See `/var/log/ganeti/jobs.log`, and `dmesg` for the out-of-memory killer.",
        mending: "After a migration or a failover the guest may be on the other node, or on both: follow \
            `instance_misplaced` before anything starts it. Start `luxid` if it is down, as for `daemon_down`, and run \
            `gnt-cluster verify` to see what else is left.",
        look: Master, "gnt-job info {subject}",
        why: "Its log shows how far the job has come.",
    }
    STUCK = "jobs_stuck" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(5),
        alert: "GanetiJobsStuck",
        meaning: "A job has not started or got its locks 2 hours after it was submitted. The alert also fires for \
            one that has run for 12, which is `job_overrun`.",
        impact: OTHERS_WAIT,
        diagnosis: "`gnt-job list --running`, and `gnt-debug locks` for who waits for whom. `gnt-filter list` shows \
            rules that hold jobs back.",
        mending: "Mend what holds it up. `gnt-job cancel ID` ends one that has not started.",
        look: Master, "gnt-job list --pending",
        why: "It lists the jobs that wait.",
    }
    DRAINED = "queue_drained" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(60),
        alert: "GanetiQueueDrained",
        meaning: "The job queue is drained.",
        impact: "New jobs are refused, the watcher's too.",
        diagnosis: "`gnt-cluster queue info`. Is an upgrade or other work still under way?",
        mending: "`gnt-cluster queue undrain`.",
        look: Master, "gnt-cluster queue info",
        why: "It shows whether the queue is still drained.",
        remedies: &[&UNDRAIN],
    }
}

pub fn check(queue: &Queue) -> impl Iterator<Item = Problem> {
    let of_step = |step: &Step| {
        let (kind, what) = match step {
            Step { has_died: true, .. } => (&DIED, "is marked as running, and its process is gone"),
            _ if step.has_overrun(queue.time) => (&OVERRUN, "runs far longer than it should"),
            _ => return None,
        };
        let problem = Problem::new(kind, Subject::Job(step.job), format_args!("{} {what}", step.opcode));
        Some(problem.affecting(step.instances.iter().cloned().map(Subject::Instance).collect()))
    };
    let mut unstarted =
        queue.held.iter().filter(|((_, status), _)| !status.is_final() && *status != JobStatus::Running);
    let hours = f64::from(threshold::JOBS_STUCK.get());
    let stuck = unstarted.find(|(_, held)| held.first_received.is_some_and(|at| queue.time - at > hours * 3600.0));
    let stuck = stuck.map(|((_, status), _)| {
        Problem::new(&STUCK, Subject::Cluster, format_args!("a job has been waiting for over {hours} hours"))
            .in_part(status.name())
    });
    let drained = (queue.is_drained == Ok(true)).then(|| {
        Problem::new(&DRAINED, Subject::Cluster, "the queue is drained, and refuses new jobs").with_remedy(&UNDRAIN)
    });
    queue.work.steps.iter().filter_map(of_step).chain(stuck).chain(drained)
}
