//! What the cache knows of one source: its last result, and the runs that were asked for.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use tokio::time::Instant;

use super::pace::Pace;
use crate::{
    host::Result,
    report::Heading,
    sampling::{TIME_TO_LIVE, Value},
};

#[derive(Clone)]
pub struct Reading {
    pub result: Result<Value>,
    pub started: Instant,
    pub duration: Duration,
    /// When it ended, in seconds since the epoch.
    pub time: f64,
}

pub struct State {
    pub applies: bool,
    pub interval: Duration,
    pub reading: Option<Reading>,
    pub last_success: Option<f64>,
    /// The last sample's own heading. It is kept after a failure, so that the report keeps its URL.
    pub heading: Option<Heading>,
    /// Whether this is a member that its parent no longer lists.
    pub is_retired: bool,
    /// Changes with each reading, and is unique across all slots.
    pub stamp: u64,
    /// An input or the node has changed since the last run began.
    pub is_outdated: bool,
    /// A run has passed its time limit and not returned.
    pub is_stuck: bool,
    pub pace: Pace,
    /// Runs are numbered: the last one asked for, the last one begun, the last one ended.
    pub asked: u64,
    pub begun: u64,
    pub ended: u64,
    pub asked_at: Instant,
    pub forced_at: Option<Instant>,
}

/// A handle for waiting on a requested run.
#[derive(Clone, Copy)]
pub struct RunRequest {
    pub run: u64,
    pub asked_at: Instant,
}

impl State {
    pub fn new(applies: bool, interval: Duration) -> Self {
        Self {
            applies,
            interval,
            reading: None,
            last_success: None,
            heading: None,
            is_retired: false,
            stamp: next_stamp(),
            is_outdated: false,
            is_stuck: false,
            pace: Pace::new(),
            asked: 0,
            begun: 0,
            ended: 0,
            asked_at: Instant::now(),
            forced_at: None,
        }
    }

    /// Asks for a run that begins after now. All who ask before it begins share it.
    pub fn ask(&mut self) {
        if self.asked == self.begun {
            self.asked += 1;
            self.asked_at = Instant::now();
        }
    }

    /// The pending or current run. `None` if the task is stuck or does not apply.
    pub fn run_request(&self) -> Option<RunRequest> {
        (self.applies && !self.is_stuck && self.asked > self.ended)
            .then_some(RunRequest { run: self.asked, asked_at: self.asked_at })
    }

    pub fn set_reading(&mut self, reading: Option<Reading>) {
        if let Some(Reading { result: Ok(_), time, .. }) = reading {
            self.last_success = Some(time);
        }
        if let Some(Reading { result: Ok(Value::Sample(sample, _)), .. }) = &reading {
            self.heading = sample.own_heading().cloned();
        }
        self.reading = reading;
        self.stamp = next_stamp();
    }

    pub fn age(&self) -> Option<Duration> {
        self.reading.as_ref().map(|reading| reading.started.elapsed())
    }

    pub fn is_expired(&self) -> bool {
        self.age().is_some_and(|age| age > TIME_TO_LIVE.max(2 * self.pace.paced(self.interval)))
    }
}

fn next_stamp() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
