//! A problem after triage: its API record, and the fields that only the node's own views need.

use std::{borrow::Borrow, ops::Deref};

use super::names::Names;
use crate::{
    api::{self, Record},
    problem::{Excuses, Kind, Problem, Severity, Subject, kinds, remedies},
};

#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub record: Record,
    pub declared: &'static Kind,
    /// The two parts of its message: the subject's title, and the cause.
    pub title: Option<String>,
    pub cause: String,
    /// The kind's `alert_remedy`, with where to run it. A change could be unsafe by the time an alert is
    /// read.
    pub alert_command: String,
    /// The highest severity that tags allow. It also caps a severity that the site sets in the rules.
    pub ceiling: Option<Severity>,
    /// The node that it is about, if that is not this node.
    other_node: Option<String>,
    pub part: Option<String>,
    /// When it began or its excuse ended, and its message then. Each later message would be a new series.
    pub counts_since: u64,
    pub first_message: String,
    /// It is a lost physical volume, and all that it held are DRBD copies.
    pub costs_only_copies: bool,
}

impl Verdict {
    /// The verdict for a problem that comes from no collector, and so skips triage.
    pub fn of(problem: &Problem, names: &Names<'_>) -> Self {
        Self::new(problem, &Excuses::default(), None, names)
    }

    pub(super) fn new(problem: &Problem, excuses: &Excuses, collector: Option<&str>, names: &Names<'_>) -> Self {
        let subject = &problem.subject;
        let (look, place) = names.step(&problem.kind.look, problem, collector);
        let (alert, alert_place) = match names.step(problem.kind.alert_remedy(), problem, collector) {
            // A device may have no instance.
            (step, _) if step.command.contains(" explain ") && problem.kind.severity == Severity::Critical => {
                names.step(&remedies::ADVISE, problem, collector)
            }
            step => step,
        };
        let alert_command = alert_place.annotate(&alert.command, &alert.on);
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
            declared: problem.kind,
            title: subject.title(),
            cause: excuses.status(problem).message,
            alert_command,
            ceiling: None,
            other_node: if let Subject::Peer(name) = subject { Some(name.clone()) } else { None },
            part: problem.part.clone(),
            counts_since: 0,
            first_message: String::new(),
            costs_only_copies: problem.kind == &kinds::PV_MISSING
                && !problem.affects.is_empty()
                && problem.affects.iter().all(|disk| names.is_drbd(disk)),
        }
    }

    /// The other node of its DRBD device, or the node that it is about.
    pub fn peer(&self) -> Option<&str> {
        self.subject.peer.as_deref().or(self.other_node.as_deref())
    }

    /// Appends another problem's message. One kind on one subject is one series, and so one problem.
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
