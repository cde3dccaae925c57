//! How urgent a list of problems is, in the terms of a monitoring plugin.

use serde::{Deserialize, Serialize};

use super::record::Record;
use crate::{problem::Severity, report::Code};

/// From least to most urgent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum State {
    #[default]
    Ok,
    Warning,
    Unknown,
    Critical,
}

impl State {
    pub fn of<'a>(records: impl IntoIterator<Item = &'a Record>) -> Self {
        let state = |record: &Record| match record.severity {
            Severity::Info => Self::Ok,
            Severity::Critical => Self::Critical,
            _ if record.code == Code::Unknown => Self::Unknown,
            _ => Self::Warning,
        };
        records.into_iter().map(state).max().unwrap_or_default()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "OK",
            Self::Warning => "WARNING",
            Self::Unknown => "UNKNOWN",
            Self::Critical => "CRITICAL",
        }
    }

    pub fn exit_code(self) -> u8 {
        match self {
            Self::Ok => 0,
            Self::Warning => 1,
            Self::Critical => 2,
            Self::Unknown => 3,
        }
    }
}
