//! A problem after triage, with what only the node's own views need of it.

use std::{borrow::Borrow, ops::Deref};

use super::names::Names;
use crate::{
    api::{self, Record},
    problem::{Excuses, Problem, Severity, Subject},
};

#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub record: Record,
    /// What its message begins with, and the rest of that.
    pub title: Option<String>,
    pub cause: String,
    /// Its kind's look, with where it runs. An alert is read long after it was made.
    pub alert_command: String,
    /// The most that tags allow, whatever severity the rules are told to give its kind.
    pub ceiling: Option<Severity>,
    /// The node that it is about, if that is another.
    pub other_node: Option<String>,
    pub part: Option<String>,
}

impl Verdict {
    /// Of a problem that no collector has found, and that stands alone.
    pub fn of(problem: &Problem, names: &Names<'_>) -> Self {
        Self::new(problem, &Excuses::default(), None, names)
    }

    pub(super) fn new(problem: &Problem, excuses: &Excuses, collector: Option<&str>, names: &Names<'_>) -> Self {
        let subject = &problem.subject;
        let (look, place) = names.step(&problem.kind.look, problem, collector);
        let alert_command = place.annotate(&look.command, "{node}");
        let mut affects: Vec<String> =
            problem.affects.iter().filter_map(Subject::instance).map(str::to_owned).collect();
        affects.sort_unstable();
        affects.dedup();
        let mut record = Record {
            kind: problem.kind.name.to_owned(),
            severity: problem.kind.severity,
            code: excuses.code([problem]),
            collector: collector.map(str::to_owned),
            subject: api::Subject {
                name: subject.label(collector.unwrap_or_default()),
                uuid: names.uuid_of(subject).map(str::to_owned),
                instance: subject.instance().map(str::to_owned),
                disk: subject.disk().map(str::to_owned),
                peer: subject.peer().map(str::to_owned),
            },
            message: excuses.titled(problem).message,
            affects,
            ..Record::default()
        };
        record.offer((look, place));
        Self {
            record,
            title: subject.title(),
            cause: excuses.status(problem).message,
            alert_command,
            ceiling: None,
            other_node: if let Subject::Peer(name) = subject { Some(name.clone()) } else { None },
            part: problem.part.clone(),
        }
    }

    /// The same kind on the same subject is one problem, as it is one series.
    pub(super) fn add_line(&mut self, problem: &Problem, excuses: &Excuses) {
        self.record.message.extend(["\n", &excuses.titled(problem).message]);
        self.cause.extend(["\n", &excuses.status(problem).message]);
    }
}

impl Deref for Verdict {
    type Target = Record;

    fn deref(&self) -> &Record {
        &self.record
    }
}

impl Borrow<Record> for Verdict {
    fn borrow(&self) -> &Record {
        &self.record
    }
}
