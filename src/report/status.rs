//! Ganeti's status codes, and how those of many items combine.

use std::fmt::Display;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Code {
    #[default]
    Ok = 0,
    /// Ganeti is repairing it, or an operation is under way.
    Repairing = 1,
    Unknown = 2,
    /// It needs a person.
    Failed = 4,
}

impl Code {
    pub fn bit(self) -> u8 {
        self as u8
    }

    pub fn name(self) -> &'static str {
        self.into()
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u8(self.bit())
    }
}

impl<'de> Deserialize<'de> for Code {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bit = u8::deserialize(deserializer)?;
        let code = [Self::Ok, Self::Repairing, Self::Unknown, Self::Failed].into_iter().find(|code| code.bit() == bit);
        code.ok_or_else(|| Error::custom("a code must be 0, 1, 2 or 4"))
    }
}

/// The status of one item, as its problems give it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Status {
    #[schemars(with = "u8")]
    pub code: Code,
    pub message: String,
}

impl Status {
    pub fn new(code: Code, message: impl Display) -> Self {
        Self { code, message: message.to_string() }
    }

    /// Puts the item's name before the cause.
    #[must_use]
    pub fn of(self, item: impl Display) -> Self {
        if self.message.is_empty() { self } else { Self::new(self.code, format_args!("{item}: {}", self.message)) }
    }

    /// The highest code among `statuses`, with every cause that has that code.
    pub fn worst(statuses: impl IntoIterator<Item = Self>) -> Self {
        let verdict: Statuses = statuses.into_iter().collect();
        let code = verdict.code();
        let causes: Vec<&str> = verdict.0.iter().filter(|s| s.code == code).map(|s| s.message.as_str()).collect();
        Self::new(code, causes.join("; "))
    }
}

/// What is wrong among a collector's items, worst first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statuses(Vec<Status>);

impl Statuses {
    pub fn code(&self) -> Code {
        self.0.first().map_or(Code::Ok, |status| status.code)
    }

    /// The bitwise OR of the codes, so that a higher code does not hide a lower one.
    pub fn bits(&self) -> u8 {
        self.0.iter().fold(0, |bits, status| bits | status.code.bit())
    }

    /// As a report gives it: the highest code, and a line for each finding.
    pub fn status(&self) -> Status {
        let lines: Vec<&str> = self.0.iter().map(|status| status.message.as_str()).collect();
        Status::new(self.code(), lines.join("\n"))
    }
}

impl FromIterator<Status> for Statuses {
    fn from_iter<I: IntoIterator<Item = Status>>(statuses: I) -> Self {
        let mut findings: Vec<Status> = statuses.into_iter().filter(|status| status.code != Code::Ok).collect();
        findings.sort_by_key(|status| std::cmp::Reverse(status.code));
        Self(findings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_takes_the_highest_code_and_metrics_the_or() {
        let failed = |message| Status::new(Code::Failed, message);
        let items = [Status::new(Code::Repairing, "a"), Status::default(), failed("b"), failed("c")];
        let verdict: Statuses = items.clone().into_iter().collect();
        assert_eq!(verdict.status(), failed("b\nc\na"));
        assert_eq!(verdict.bits(), 5);
        assert_eq!(Status::worst(items), failed("b; c"));
    }
}
