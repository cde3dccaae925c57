//! A problem as a check returns it.

use std::fmt::Display;

use super::{kind::Kind, kinds::UNREADABLE, operation::Operation, step::Remedy, subject::Subject};
use crate::report::Status;

#[derive(Clone, Debug)]
pub struct Problem {
    pub kind: &'static Kind,
    pub subject: Subject,
    /// It contains no changing figure, so that it changes, and is logged, only when the state does.
    pub cause: String,
    /// Which part of its subject it is in, such as a fan of a node.
    pub part: Option<String>,
    /// The other subjects that it affects.
    pub affects: Vec<Subject>,
    /// One of its kind's `remedies`, if that fits the state better than the kind's read-only `look` command.
    pub remedy: Option<&'static Remedy>,
    /// For placeholders in its commands that its subject cannot fill.
    pub names: Vec<(&'static str, String)>,
    /// The operations that can excuse it: its kind's, unless the check has ruled some out.
    pub caused_by: &'static [Operation],
    /// Evidence of an operation, for a node that cannot read the job queue. A phrase such as "while it settles".
    pub likely_operation: Option<&'static str>,
    /// When its evidence was read, if that was before its own sample.
    pub seen_at: Option<f64>,
    /// It counts in its item's status, but is left out of the problem list because it is reported elsewhere.
    pub reported_elsewhere: bool,
}

impl Problem {
    pub fn new(kind: &'static Kind, subject: Subject, cause: impl Display) -> Self {
        Self {
            kind,
            subject,
            cause: cause.to_string(),
            part: None,
            affects: Vec::new(),
            remedy: None,
            names: Vec::new(),
            caused_by: kind.caused_by,
            likely_operation: None,
            seen_at: None,
            reported_elsewhere: false,
        }
    }

    /// A read error of the collector that belongs to no single item.
    pub fn unreadable(cause: impl Display) -> Self {
        Self::new(&UNREADABLE, Subject::Collector, cause)
    }

    /// The problem's status, without any excuse.
    pub fn status(&self) -> Status {
        Status::new(self.kind.code, &self.cause)
    }

    #[must_use]
    pub fn affecting(self, affects: Vec<Subject>) -> Self {
        Self { affects, ..self }
    }

    #[must_use]
    pub fn with_remedy(self, remedy: impl Into<Option<&'static Remedy>>) -> Self {
        let remedy = remedy.into();
        debug_assert!(remedy.is_none_or(|chosen| self.kind.remedies.iter().any(|own| std::ptr::eq(*own, chosen))));
        Self { remedy, ..self }
    }

    #[must_use]
    pub fn naming(mut self, placeholder: &'static str, name: impl Display) -> Self {
        self.names.push((placeholder, name.to_string()));
        self
    }

    #[must_use]
    pub fn in_part(self, part: &str) -> Self {
        Self { part: Some(part.to_owned()), ..self }
    }

    #[must_use]
    pub fn only_by(self, caused_by: &'static [Operation]) -> Self {
        Self { caused_by, ..self }
    }

    #[must_use]
    pub fn with_likely_operation(self, likely_operation: Option<&'static str>) -> Self {
        Self { likely_operation, ..self }
    }

    #[must_use]
    pub fn report_elsewhere(self) -> Self {
        Self { reported_elsewhere: true, ..self }
    }
}
