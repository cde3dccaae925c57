//! Runs a slot's task: when it is due, on a thread of its own, within its time limit.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, PoisonError, atomic::Ordering},
    time::Duration,
};

use tokio::time::{Instant, timeout, timeout_at};

use super::{
    pace::Run,
    slot::Slot,
    state::{Reading, State},
};
use crate::{
    host::{Error, ErrorKind, Result, own::thread_cpu_time},
    sampling::{Context, Schedule, Value},
};

/// The interval of a live source that has watches. Background tasks depend on it, so it runs even without scrapes.
const IDLE_INTERVAL: Duration = Duration::from_secs(60);

impl Slot {
    /// The slot's scheduling loop. There is one per slot, so runs never overlap.
    pub async fn work(self: Arc<Self>) {
        while !self.is_retired() {
            match self.due() {
                Some(due) if due <= Instant::now() => {
                    if let Some(straggler) = self.run_once().await {
                        straggler.await;
                    }
                }
                Some(due) => drop(timeout_at(due, self.wake.notified()).await),
                None => self.wake.notified().await,
            }
        }
    }

    fn due(&self) -> Option<Instant> {
        let state = self.state.borrow();
        let recheck_after =
            state.reading.as_ref().and_then(|last| (self.spec.recheck_after)(last.result.as_ref().ok()?));
        match self.timer(recheck_after.map_or(state.interval, |recheck_after| recheck_after.min(state.interval))) {
            _ if !state.applies => None,
            _ if state.asked > state.begun => Some(Instant::now()),
            Some(_) if state.is_outdated => Some(state.pace.next_for_a_change()),
            timer => timer.map(|interval| state.pace.next_by_timer(interval)),
        }
    }

    /// The interval of runs without a request, if any. Such a slot also runs on changes, and is paced.
    fn timer(&self, interval: Duration) -> Option<Duration> {
        match self.spec.schedule {
            Schedule::Background | Schedule::Survey => Some(interval),
            Schedule::Live if !self.spec.watches.is_empty() => Some(IDLE_INTERVAL),
            Schedule::Live | Schedule::Derived => None,
        }
    }

    /// Runs the task once. A thread cannot be killed, so on timeout the run fails at once, and this returns a future
    /// that resolves when the thread ends.
    pub async fn run_once(self: &Arc<Self>) -> Option<impl Future<Output = ()>> {
        let started = Instant::now();
        self.state.send_modify(|state| {
            state.ask();
            (state.begun, state.is_outdated) = (state.asked, false);
        });
        let (name, limit) = (&self.spec.name, self.spec.timeout);
        let (run, cx) = (self.run.clone(), self.context(started));
        let mut thread = tokio::task::spawn_blocking(move || {
            let mut run = run.lock().unwrap_or_else(PoisonError::into_inner);
            let before = thread_cpu_time();
            (catch_unwind(AssertUnwindSafe(|| run(&cx))).ok(), thread_cpu_time() - before)
        });
        let outcome =
            if self.spec.schedule.is_survey() { Ok((&mut thread).await) } else { timeout(limit, &mut thread).await };
        let is_stuck = outcome.is_err();
        let cpu_time = if let Ok(Ok((_, cpu_time))) = outcome { cpu_time } else { Duration::ZERO };
        let result = match outcome {
            Ok(Ok((Some(result), _))) => result,
            Ok(_) => Err(Error::new(format!("{name} panicked, which is a bug in ganeti-exporter: see its log"))),
            Err(_) => Err(Error::of_kind(
                ErrorKind::TimedOut,
                format!("{name} timed out after {}", humantime::format_duration(limit)),
            )),
        };
        let kind = result.as_ref().err().map(|error| error.kind);
        if kind != Some(ErrorKind::Pending) {
            self.deliver(result, started);
        }
        // After a timeout the interval counts from now, so that a source that hangs does not run without a break.
        let start = if kind == Some(ErrorKind::TimedOut) { Instant::now() } else { started };
        let has_failed = kind.is_some_and(|kind| kind != ErrorKind::Absent && kind != ErrorKind::Pending);
        let record = move |state: &mut State, cpu_time| {
            if self.timer(state.interval).is_some() {
                state.pace.record(Run { start, cpu_time, has_failed }, state.interval, self.spec.cpu_budget);
            }
        };
        self.state.send_modify(|state| {
            (state.ended, state.is_stuck) = (state.begun, is_stuck);
            if !is_stuck {
                record(state, cpu_time);
            }
        });
        is_stuck.then_some(async move {
            let cpu_time = thread.await.map_or(Duration::ZERO, |(_, cpu_time)| cpu_time);
            self.state.send_modify(|state| {
                state.is_stuck = false;
                record(state, cpu_time);
            });
        })
    }

    fn deliver(&self, result: Result<Value>, started: Instant) {
        if self.applies() {
            self.publish(Reading { result, started, duration: started.elapsed(), time: self.shared.host.now() });
        }
    }

    fn context(self: &Arc<Self>, started: Instant) -> Context {
        let slot = self.clone();
        let result_of = |name: &str| match self.inputs.iter().find(|input| input.spec.name == name) {
            Some(input) => input.result(),
            None => Err(Error::of_kind(ErrorKind::Absent, format!("{name} is switched off"))),
        };
        self.wants_rerun.store(false, Ordering::Relaxed);
        Context {
            wants_rerun: self.wants_rerun.clone(),
            timeout: self.spec.timeout,
            interval: self.state.borrow().interval,
            progress: Box::new(move |value| slot.deliver(Ok(value), started)),
            host: self.shared.host.within(self.spec.timeout),
            topology: self.shared.topology(),
            kept: self.shared.kept.clone(),
            thresholds: self.shared.thresholds.clone(),
            inputs: self.spec.inputs.iter().map(|(name, _)| result_of(name)).collect(),
        }
    }
}
