//! Whether a Ganeti operation excuses a problem.

use crate::{
    ganeti::queue::JobStep,
    problem::{Excuse, Operation, Problem, Subject},
    sources::queue::Work,
};

/// How long a job step still excuses problems after it has succeeded. The configuration reaches the other candidates
/// later than the job's file does, and DRBD takes a moment to connect.
const GRACE_SECONDS: f64 = 15.0;

/// `work` is `None` on a node without the queue. `sampled_at` is when the problem's collector ran.
pub fn excuse(problem: &Problem, work: Option<&Work>, sampled_at: f64, now: f64) -> Option<Excuse> {
    if problem.caused_by.is_empty() {
        return None;
    }
    let seen_at = problem.seen_at.unwrap_or(sampled_at);
    let accounts_for_it = |step: &&JobStep| match step.ended {
        Some(ended) => seen_at < ended + GRACE_SECONDS && ended < now + GRACE_SECONDS,
        None => step.is_under_way(now),
    };
    let by_job = |step: &JobStep| {
        let operation = step.operation.filter(|operation| problem.caused_by.contains(operation))?;
        let is_its_own = match &problem.subject {
            Subject::Device { instance: None, .. } => Operation::MAKE_DEVICES.contains(&operation),
            subject => step.instances.iter().any(|name| subject.instance() == Some(name)),
        };
        let is_touched =
            step.disks.is_empty() || problem.subject.disk().is_none_or(|disk| step.disks.iter().any(|it| it == disk));
        (is_its_own && is_touched).then_some(Excuse::Job(step.job, operation))
    };
    let newest_first = work.into_iter().flat_map(|work| work.steps.iter().rev());
    let by_likely_operation =
        || problem.likely_operation.filter(|_| work.is_none_or(|work| !work.is_complete)).map(Excuse::LikelyOperation);
    newest_first.filter(accounts_for_it).find_map(by_job).or_else(by_likely_operation)
}
