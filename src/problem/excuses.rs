//! Which problems a Ganeti operation excuses. Samples are immutable, so views look the excuses up here.

use std::collections::BTreeMap;

use super::{found::Problem, operation::Operation, subject::Subject};
use crate::report::{Code, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excuse {
    Job(u64, Operation),
    /// Evidence of an operation, on a node that cannot read the job queue.
    LikelyOperation(&'static str),
}

/// By subject, and then by the name of the kind.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Excuses(BTreeMap<Subject, BTreeMap<&'static str, Excuse>>);

impl Excuses {
    pub fn find(problems: &[Problem], excuse: impl Fn(&Problem) -> Option<Excuse>) -> Self {
        let mut all = Self::default();
        for (problem, excuse) in problems.iter().filter_map(|problem| Some((problem, excuse(problem)?))) {
            all.0.entry(problem.subject.clone()).or_default().insert(problem.kind.name, excuse);
        }
        all
    }

    pub fn of(&self, problem: &Problem) -> Option<Excuse> {
        self.0.get(&problem.subject)?.get(problem.kind.name).copied()
    }

    /// The highest code among `problems`. An excused problem counts at most as `Repairing`.
    pub fn code<'a>(&self, problems: impl IntoIterator<Item = &'a Problem>) -> Code {
        let code = |problem: &Problem| match self.of(problem) {
            Some(_) => problem.kind.code.min(Code::Repairing),
            None => problem.kind.code,
        };
        problems.into_iter().map(code).max().unwrap_or_default()
    }

    /// The problem's status within its item: the cause, followed by any excuse.
    pub fn status(&self, problem: &Problem) -> Status {
        let cause = &problem.cause;
        let message = match self.of(problem) {
            Some(Excuse::Job(id, operation)) => format!("{cause}, during job {id} ({})", operation.name()),
            Some(Excuse::LikelyOperation(likely_operation)) => format!("{cause}, {likely_operation}"),
            None => cause.clone(),
        };
        Status { code: self.code([problem]), message }
    }

    /// The problem's status within its collector: the same, prefixed with the subject's title.
    pub fn titled(&self, problem: &Problem) -> Status {
        problem.subject.title().into_iter().fold(self.status(problem), Status::of)
    }
}
