//! When a slow source may run next: after its interval, later if it takes much CPU, and sooner if it has failed.

use std::time::Duration;

use tokio::time::Instant;

/// The next run starts no sooner than 20 times the CPU time of the last, which is 5 % of a core at most.
const PAUSE_PER_CPU_TIME: f64 = 20.0;
const LONGEST_PAUSE: Duration = Duration::from_hours(24);
/// How far runs that a change triggers may get ahead of that limit. An operation causes a burst of changes, which
/// should all show at once. Continuous changes are throttled to the same 5 %.
const BURST: Duration = Duration::from_secs(300);
/// The time from a failed run to the next. It doubles with each further failure, up to the interval.
const FIRST_RETRY: Duration = Duration::from_secs(60);

/// How a run went.
#[derive(Clone, Copy)]
pub struct Run {
    pub start: Instant,
    /// The CPU time of its thread and child processes. Waiting is not counted.
    pub cpu_time: Duration,
    pub has_failed: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    last_start: Option<Instant>,
    /// The end of the pause that its CPU time calls for.
    not_before: Instant,
    /// The number of consecutive failures.
    failures: u32,
}

impl Pace {
    pub fn new() -> Self {
        Self { last_start: None, not_before: Instant::now(), failures: 0 }
    }

    /// `cpu_budget` is [`crate::sampling::Spec::cpu_budget`].
    pub fn record(&mut self, run: Run, interval: Duration, cpu_budget: Option<Duration>) {
        self.last_start = Some(run.start);
        self.failures = if run.has_failed { self.failures.saturating_add(1) } else { 0 };
        let factor = cpu_budget.map_or(0.0, |budget| interval.div_duration_f64(budget)).max(PAUSE_PER_CPU_TIME);
        // A single failure may be transient, so pacing does not delay the first retry.
        let seconds = if self.failures == 1 { 0.0 } else { run.cpu_time.as_secs_f64() * factor };
        let pause = Duration::from_secs_f64(seconds.min(LONGEST_PAUSE.as_secs_f64()));
        self.not_before = self.not_before.clamp(run.start, run.start + BURST) + pause;
    }

    pub fn next_by_timer(&self, interval: Duration) -> Instant {
        let retry = self.failures.checked_sub(1).map(|more| FIRST_RETRY.saturating_mul(2_u32.saturating_pow(more)));
        let wait = retry.map_or(interval, |retry| retry.min(interval));
        self.last_start.map_or(self.not_before, |start| self.not_before.max(start + wait))
    }

    pub fn next_for_a_change(&self) -> Instant {
        self.not_before.checked_sub(BURST).unwrap_or_else(Instant::now)
    }

    /// The interval as the CPU time of the last run has stretched it.
    pub fn paced(&self, interval: Duration) -> Duration {
        self.last_start.map_or(interval, |start| interval.max(self.not_before - start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each run is its CPU seconds and whether it failed. Gives the seconds from each to the next.
    fn delays<const N: usize>(interval: u64, cpu_budget: Option<u64>, runs: [(u64, bool); N]) -> [u64; N] {
        let (mut pace, interval) = (Pace::new(), Duration::from_secs(interval));
        runs.map(|(cpu_seconds, has_failed)| {
            let start = pace.next_by_timer(interval);
            let run = Run { start, cpu_time: Duration::from_secs(cpu_seconds), has_failed };
            pace.record(run, interval, cpu_budget.map(Duration::from_secs));
            (pace.next_by_timer(interval) - start).as_secs()
        })
    }

    #[test]
    fn a_source_gets_a_twentieth_of_a_core() {
        assert_eq!(delays(60, None, [(0, false), (3, false), (10, false), (1, false)]), [60, 60, 200, 60]);
    }

    #[test]
    fn a_budget_lowers_that_share_and_never_raises_it_and_no_pause_is_over_a_day() {
        assert_eq!(delays(1800, Some(2), [(2, false), (24, false), (300, false)]), [1800, 12 * 1800, 86400]);
        assert_eq!(delays(10, Some(2), [(2, false)]), [40]);
    }

    #[test]
    fn a_failure_is_retried_after_a_minute_and_then_ever_later() {
        assert_eq!(delays(1800, None, [(0, true); 7]), [60, 120, 240, 480, 960, 1800, 1800]);
        assert_eq!(delays(1800, None, [(0, true), (0, true), (0, false), (0, true)]), [60, 120, 1800, 60]);
        assert_eq!(delays(15, None, [(0, true); 40]), [15; 40]);
    }

    #[test]
    fn a_costly_failure_is_retried_soon_only_once() {
        assert_eq!(delays(1800, Some(2), [(24, true), (24, true)]), [60, 12 * 1800]);
    }
}
