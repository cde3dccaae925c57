//! An event of `/1/history`. It is also what the store keeps, so a field is never renamed or given another meaning.

use serde::{Deserialize, Serialize};

use super::record::ExcusingJob;
use crate::problem::Severity;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Event {
    /// In seconds since the epoch. The store finds events by these two, which must come first.
    pub start: u64,
    /// `None` while it lasts.
    pub end: Option<u64>,
    #[serde(rename = "type")]
    pub sort: Sort,
    pub instance: Option<String>,
    pub message: String,
    /// A problem's kind, a job's operation, or a guest's [`state`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    /// Of the instance. It survives a rename.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uuid: Option<String>,
    /// What a problem is about, or the node that a job names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disk: Option<String>,
    /// The other node of a DRBD disk.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peer: Option<String>,
    /// The highest that a problem had.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub severity: Option<Severity>,
    /// The kind of the problem that it followed from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<String>,
    /// Only if a job excused it from start to end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excused_by: Option<ExcusingJob>,
    /// For episodes that are summed up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flapping: Option<Flapping>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub job: Option<Job>,
    /// Of a boot: whether the exporter was stopped before it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub is_clean: Option<bool>,
    /// Set only in a list that merges several nodes.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sort {
    /// The exporter did not run, or kept nothing.
    Gap,
    /// From when the node was last seen to when it booted.
    Boot,
    Job,
    Problem,
    /// A guest was in one state on the node.
    Guest,
    /// An instance ran on no node. It takes all nodes to tell.
    Outage,
    /// The reply is cut, and `before=START` gives the older events.
    More,
    /// One that a newer version has written.
    #[default]
    #[serde(other)]
    Other,
}

/// A guest's states.
pub mod state {
    pub const RUNNING: &str = "running";
    /// It is meant not to run.
    pub const STOPPED: &str = "stopped";
    pub const DOWN: &str = "down";
    /// Its node went down beneath it.
    pub const NODE_DOWN: &str = "node_down";
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Flapping {
    pub episodes: u64,
    /// The time in them, without that between.
    pub seconds: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Job {
    pub id: u64,
    /// Of the operation within the job.
    pub index: usize,
    pub status: String,
    /// `cli`, `rapi`, `watcher` or `other`.
    pub origin: String,
    pub reason: Option<String>,
}

impl Event {
    pub fn new(sort: Sort, start: u64, end: impl Into<Option<u64>>, message: impl Into<String>) -> Self {
        Self { sort, start, end: end.into().map(|end| end.max(start)), message: message.into(), ..Self::default() }
    }

    /// A clock that was set back gives no negative time.
    #[must_use]
    pub fn ended(self, end: u64) -> Self {
        Self { end: Some(end.max(self.start)), ..self }
    }

    pub fn is(&self, sort: Sort, kind: &str) -> bool {
        self.sort == sort && self.kind.as_deref() == Some(kind)
    }

    pub fn seconds(&self, now: u64) -> u64 {
        self.end.unwrap_or(now).saturating_sub(self.start)
    }

    /// The message, with what else there is to say.
    pub fn words(&self) -> String {
        let flapping = self
            .flapping
            .map(|it| format!(" ({} times, for {} in all)", it.episodes, crate::words::span(it.seconds as f64)));
        let cause = self.cause.as_ref().map(|cause| format!(" (from {cause})"));
        [Some(self.message.replace('\n', "; ")), cause, flapping].into_iter().flatten().collect()
    }
}
