//! When a slow source may run next, so that it takes no more than its share of a core.

use std::time::Duration;

use tokio::time::Instant;

/// A run is paid for with 20 times its duration, which is 5 % of a core at most.
const PRICE: u32 = 20;
/// How far runs that a change on the node asks for may go into debt. An operation is a burst of
/// changes that should all show at once; a storm of them is slowed to the same 5 %.
const CREDIT: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    last_start: Option<Instant>,
    paid_until: Instant,
}

impl Pace {
    pub fn new() -> Self {
        Self { last_start: None, paid_until: Instant::now() }
    }

    pub fn charge(&mut self, start: Instant, cost: Duration) {
        self.last_start = Some(start);
        self.paid_until = self.paid_until.clamp(start, start + CREDIT) + cost * PRICE;
    }

    /// Counts the next interval from now, for a run that only waited until its time limit.
    pub fn rest(&mut self) {
        self.last_start = Some(Instant::now());
    }

    pub fn next_by_timer(&self, interval: Duration) -> Instant {
        self.last_start.map_or(self.paid_until, |start| self.paid_until.max(start + interval))
    }

    pub fn next_for_a_change(&self) -> Instant {
        self.paid_until.checked_sub(CREDIT).unwrap_or_else(Instant::now)
    }

    /// The interval as the cost of the last run has stretched it.
    pub fn stretched(&self, interval: Duration) -> Duration {
        self.last_start.map_or(interval, |start| self.next_by_timer(interval) - start)
    }
}
