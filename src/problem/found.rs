//! A problem as a check returns it, and the status that some of them add up to.

use std::{borrow::Cow, fmt::Display};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use super::{kind::Kind, kinds::UNREADABLE, operation::Operation, step::Remedy, subject::Subject};
use crate::report::{Code, Status};

#[derive(Clone, Debug)]
pub struct Problem {
    pub kind: &'static Kind,
    pub subject: Subject,
    /// It holds no moving figure, so that it changes, and is logged, only when the state does.
    pub cause: String,
    /// Which part of its subject it is in, such as a fan of a node.
    pub part: Option<String>,
    /// What else suffers from it.
    pub affects: Vec<Subject>,
    /// One of its kind's, if that fits the state better than the kind's look.
    pub remedy: Option<&'static Remedy>,
    /// For placeholders in its commands that its subject cannot fill.
    pub names: Vec<(&'static str, String)>,
    /// Its kind's, unless the check can rule some out.
    pub caused_by: &'static [Operation],
    /// What suggests an operation, for a node that cannot see the jobs. It reads like "while it settles".
    pub sign: Option<&'static str>,
    /// When its evidence was read, if that was before its own sample.
    pub seen_at: Option<f64>,
    /// It counts in an item's status, but it is listed elsewhere.
    pub is_echo: bool,
    /// Only triage sets this.
    pub excuse: Option<Excuse>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excuse {
    Job(u64, Operation),
    Sign(&'static str),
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
            sign: None,
            seen_at: None,
            is_echo: false,
            excuse: None,
        }
    }

    /// For what a collector cannot read, where no single item is to blame.
    pub fn unreadable(cause: impl Display) -> Self {
        Self::new(&UNREADABLE, Subject::Collector, cause)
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
    pub fn with_sign(self, sign: Option<&'static str>) -> Self {
        Self { sign, ..self }
    }

    #[must_use]
    pub fn echo(self) -> Self {
        Self { is_echo: true, ..self }
    }

    pub fn code(&self) -> Code {
        if self.excuse.is_some() { self.kind.code.min(Code::Repairing) } else { self.kind.code }
    }

    /// The cause with its excuse.
    pub fn words(&self) -> String {
        match self.excuse {
            Some(Excuse::Job(id, operation)) => format!("{}, during job {id} ({})", self.cause, operation.name()),
            Some(Excuse::Sign(sign)) => format!("{}, {sign}", self.cause),
            None => self.cause.clone(),
        }
    }

    /// As its item gives it.
    pub fn status(&self) -> Status {
        Status::new(self.code(), self.words())
    }

    /// As its collector gives it.
    pub fn titled(&self) -> Status {
        self.subject.title().into_iter().fold(self.status(), Status::of)
    }
}

/// The problems of one item, or of one part of a sample. In JSON it is the item's `status`.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub problems: Vec<Problem>,
    /// The message while all is well.
    note: &'static str,
}

impl Findings {
    pub fn well(note: &'static str) -> Self {
        Self { problems: Vec::new(), note }
    }

    pub fn unreadable(causes: impl IntoIterator<Item = impl Display>) -> Self {
        causes.into_iter().map(Problem::unreadable).collect()
    }

    /// Without those that a graver one makes moot. Advice stays only while nothing is wrong.
    pub fn gravest(problems: impl IntoIterator<Item = Problem>) -> Self {
        let mut findings: Self = problems.into_iter().collect();
        let code = findings.code();
        findings.problems.retain(|problem| problem.code() == code);
        findings
    }

    pub fn push(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    pub fn code(&self) -> Code {
        self.problems.iter().map(Problem::code).max().unwrap_or_default()
    }

    pub fn status(&self) -> Status {
        match self.code() {
            Code::Ok => Status::new(Code::Ok, self.note),
            _ => Status::worst(self.problems.iter().map(Problem::status)),
        }
    }
}

impl From<Problem> for Findings {
    fn from(problem: Problem) -> Self {
        Self::from_iter([problem])
    }
}

impl FromIterator<Problem> for Findings {
    fn from_iter<I: IntoIterator<Item = Problem>>(problems: I) -> Self {
        Self { problems: problems.into_iter().collect(), note: "" }
    }
}

impl Extend<Problem> for Findings {
    fn extend<I: IntoIterator<Item = Problem>>(&mut self, problems: I) {
        self.problems.extend(problems);
    }
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.status().serialize(serializer)
    }
}

impl JsonSchema for Findings {
    fn schema_name() -> Cow<'static, str> {
        Status::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Status::json_schema(generator)
    }
}
