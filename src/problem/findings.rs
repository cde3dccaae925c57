//! The problems of one item, and the status that they add up to.

use std::{borrow::Cow, fmt::Display};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use super::{excuses::Excuses, found::Problem};
use crate::report::{Code, Status};

/// The problems of one item, or of one part of a sample. Serialises as the item's `status`, without excuses.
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

    /// Keeps only the problems with the highest code. So advice is kept only if nothing else is wrong.
    pub fn most_severe(problems: impl IntoIterator<Item = Problem>) -> Self {
        let mut findings: Self = problems.into_iter().collect();
        let code = findings.code();
        findings.problems.retain(|problem| problem.kind.code == code);
        findings
    }

    pub fn push(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    pub fn code(&self) -> Code {
        self.problems.iter().map(|problem| problem.kind.code).max().unwrap_or_default()
    }

    /// For an item whose problems no job can excuse.
    pub fn status(&self) -> Status {
        self.status_with(&Excuses::default())
    }

    pub fn status_with(&self, excuses: &Excuses) -> Status {
        match self.code() {
            Code::Ok => Status::new(Code::Ok, self.note),
            _ => Status::worst(self.problems.iter().map(|problem| excuses.status(problem))),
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
