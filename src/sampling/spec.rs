//! When a collector or a source runs, and on what.

use std::{borrow::Cow, time::Duration};

use super::sample::Value;
use crate::ganeti::Topology;

/// The maximum age of a served sample. Twice the interval applies instead if that is longer.
pub const TIME_TO_LIVE: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Schedule {
    /// Read when a request finds it older than its interval.
    Live,
    /// Computed from its inputs whenever one changes.
    Derived,
    /// Read every interval, and when the node changes. No request waits for it.
    Background,
    /// A batch of expensive queries, each with its own timeout. Only the timer starts a run: changes on the node and
    /// `?refresh=1` do not.
    Survey,
}

impl Schedule {
    pub fn is_slow(self) -> bool {
        matches!(self, Self::Background | Self::Survey)
    }

    pub fn is_survey(self) -> bool {
        self == Self::Survey
    }
}

/// How a task depends on an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependency {
    /// The input is used if it is enabled anyway.
    Uses,
    /// The input runs whenever the task is enabled.
    Needs,
    /// Like `Needs`, and the input does the task's I/O. Its time and duration are reported as the task's, and the
    /// task's interval and timeout flags apply to it. If there are several, the first gives the time and the duration.
    Follows,
}

#[derive(Clone)]
pub struct Spec {
    pub name: Cow<'static, str>,
    pub schedule: Schedule,
    pub interval: Duration,
    /// A shorter interval, for as long as the last result calls for one.
    pub recheck_after: fn(&Value) -> Option<Duration>,
    /// The CPU time that a run may take per interval, where that is less than the usual 5 %. One that takes twice as
    /// much runs half as often.
    pub cpu_budget: Option<Duration>,
    pub timeout: Duration,
    /// Where this is false it does not run and is not listed.
    pub applies: fn(&Topology) -> bool,
    /// The registry fills this in.
    pub inputs: Vec<(Cow<'static, str>, Dependency)>,
    /// A change in one of these directories triggers a run. Even a live task then runs without a request.
    pub watches: Vec<String>,
    /// A job can excuse some of its problems, so the queue is read too.
    pub is_excusable: bool,
}

impl Spec {
    pub fn new(name: impl Into<Cow<'static, str>>, schedule: Schedule, interval: Duration, timeout: Duration) -> Self {
        Self {
            name: name.into(),
            schedule,
            interval,
            recheck_after: |_| None,
            cpu_budget: None,
            timeout,
            applies: |_| true,
            inputs: Vec::new(),
            watches: Vec::new(),
            is_excusable: false,
        }
    }

    /// For `/proc`, `/sys` and run files.
    pub fn live(name: impl Into<Cow<'static, str>>) -> Self {
        Self::new(name, Schedule::Live, Duration::from_secs(1), Duration::from_secs(5))
    }

    /// For commands, the network, `statvfs`, and whatever samples on a timer.
    pub fn slow(name: impl Into<Cow<'static, str>>, interval_seconds: u64) -> Self {
        let (interval, timeout) = (Duration::from_secs(interval_seconds), Duration::from_secs(30));
        Self::new(name, Schedule::Background, interval, timeout)
    }

    /// For what reads nothing itself, and follows an input.
    pub fn derived(name: &'static str) -> Self {
        Self { schedule: Schedule::Derived, interval: Duration::ZERO, ..Self::live(name) }
    }

    #[must_use]
    pub fn when(self, applies: fn(&Topology) -> bool) -> Self {
        Self { applies, ..self }
    }

    #[must_use]
    pub fn excusable(self) -> Self {
        Self { is_excusable: true, ..self }
    }

    #[must_use]
    pub fn watching(mut self, directories: &[&str]) -> Self {
        self.watches.extend(directories.iter().map(|&directory| directory.to_owned()));
        self
    }

    pub fn dependency_on(&self, name: &str) -> Option<Dependency> {
        self.inputs.iter().find(|(input, _)| *input == name).map(|(_, dependency)| *dependency)
    }

    pub fn followed(&self) -> Option<&str> {
        self.inputs.iter().find(|(_, dependency)| *dependency == Dependency::Follows).map(|(name, _)| &**name)
    }
}
