//! What can be wrong with the queue.

use crate::{
    collectors::prelude::*,
    ganeti::queue::{JobStatus, JobStep},
    sources::queue::Queue,
};

pub fn check(queue: &Queue, thresholds: &Thresholds) -> impl Iterator<Item = Problem> {
    let of_step = |step: &JobStep| {
        let (kind, what) = match step {
            JobStep { has_died: true, .. } => (&kinds::JOB_DIED, "is marked as running, and its process is gone"),
            _ if step.has_overrun(queue.time) => (&kinds::JOB_OVERRUN, "runs far longer than it should"),
            _ => return None,
        };
        let problem = Problem::new(kind, Subject::Job(step.job), format_args!("{} {what}", step.opcode));
        Some(problem.affecting(step.instances.iter().cloned().map(Subject::Instance).collect()))
    };
    let mut unstarted =
        queue.held.iter().filter(|((_, status), _)| !status.is_final() && *status != JobStatus::Running);
    let hours = f64::from(thresholds.of(&kinds::JOBS_STUCK));
    let stuck = unstarted.find(|(_, held)| held.first_received.is_some_and(|at| queue.time - at > hours * 3600.0));
    let stuck = stuck.map(|((_, status), _)| {
        Problem::new(
            &kinds::JOBS_STUCK,
            Subject::Cluster,
            format_args!("a job has been waiting for over {hours} hours"),
        )
        .in_part(status.name())
    });
    let drained = (queue.is_drained == Ok(true)).then(|| {
        Problem::new(&kinds::QUEUE_DRAINED, Subject::Cluster, "the queue is drained, and refuses new jobs")
            .with_remedy(&remedies::UNDRAIN)
    });
    queue.work.steps.iter().filter_map(of_step).chain(stuck).chain(drained)
}
