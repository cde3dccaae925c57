//! One collector or source in the cache: how runs are requested, and how results reach its dependents.

use std::{
    sync::{Arc, Mutex, PoisonError, RwLock, Weak, atomic::AtomicBool},
    time::Duration,
};

use tokio::{
    sync::{Notify, watch},
    time::Instant,
};

use super::{
    settings::ScheduleOverrides,
    state::{Reading, RunRequest, State},
};
use crate::{
    ganeti::Topology,
    host::{Error, ErrorKind, Host, Result},
    problem::Thresholds,
    report::Code,
    sampling::{About, Kept, Run, Schedule, Scheduling, Spec, Task, Value},
    sources::topology::TOPOLOGY,
};

/// At most one forced run of a source in this time.
const FORCED_RUN_INTERVAL: Duration = Duration::from_secs(5);

/// What all slots share.
pub struct Shared {
    pub host: Host,
    pub thresholds: Arc<Thresholds>,
    pub kept: Arc<Kept>,
    pub topology: RwLock<Arc<Topology>>,
    pub is_ready: watch::Sender<bool>,
    /// Notified when any slot has a new result.
    pub changed: Notify,
}

impl Shared {
    pub fn topology(&self) -> Arc<Topology> {
        self.topology.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

pub struct Slot {
    pub spec: Spec,
    pub about: Option<About>,
    pub scheduling: Scheduling,
    pub inputs: Vec<Arc<Slot>>,
    /// One more than the deepest of its inputs.
    pub depth: u32,
    choice: ScheduleOverrides,
    pub(super) run: Arc<Mutex<Run>>,
    pub(super) state: watch::Sender<State>,
    pub(super) wake: Notify,
    /// Whether its last run asked for a rerun with `Context::rerun_if`.
    pub(super) wants_rerun: Arc<AtomicBool>,
    pub(super) shared: Arc<Shared>,
    dependents: Mutex<Vec<Weak<Slot>>>,
}

impl Slot {
    pub fn new(task: Task, choice: ScheduleOverrides, inputs: Vec<Arc<Slot>>, shared: Arc<Shared>) -> Arc<Self> {
        let Task { mut spec, about, run, scheduling, .. } = task;
        spec.interval = choice.interval.unwrap_or(spec.interval);
        spec.timeout = choice.timeout.unwrap_or(spec.timeout);
        let slot = Arc::new(Self {
            state: watch::Sender::new(State::new((spec.applies)(&shared.topology()), spec.interval)),
            depth: inputs.iter().map(|input| input.depth + 1).max().unwrap_or(0),
            run: Arc::new(Mutex::new(run)),
            wake: Notify::new(),
            wants_rerun: Arc::default(),
            dependents: Mutex::default(),
            choice,
            spec,
            about,
            scheduling,
            inputs,
            shared,
        });
        for input in &slot.inputs {
            let mut dependents = input.dependents.lock().unwrap_or_else(PoisonError::into_inner);
            dependents.retain(|dependent| dependent.strong_count() > 0);
            dependents.push(Arc::downgrade(&slot));
        }
        slot
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        self.state.send_modify(change);
        self.wake.notify_one();
    }

    pub fn applies(&self) -> bool {
        self.state.borrow().applies
    }

    pub fn stop(&self) {
        self.update(|state| (state.is_retired, state.applies) = (true, false));
    }

    pub fn is_retired(&self) -> bool {
        self.state.borrow().is_retired
    }

    /// False for a slow source whose last run failed, whose sample is invalidated, or that has a run pending.
    pub fn is_current(&self) -> bool {
        let state = self.state.borrow();
        let is_good = state.reading.as_ref().is_some_and(|reading| reading.result.is_ok());
        !self.spec.schedule.is_slow() || !state.applies || is_good && !state.is_outdated && state.asked == state.ended
    }

    /// Whether it belongs in a report of this node.
    pub fn is_listed(&self) -> bool {
        let state = self.state.borrow();
        let is_absent =
            matches!(&state.reading, Some(Reading { result: Err(error), .. }) if error.kind == ErrorKind::Absent);
        self.about.is_some() && state.applies && !is_absent
    }

    /// The input that this slot follows, or else the slot itself.
    pub fn origin(&self) -> &Slot {
        let followed = self.inputs.iter().find(|input| Some(&*input.spec.name) == self.spec.followed());
        followed.map(Arc::as_ref).filter(|input| input.applies()).unwrap_or(self)
    }

    /// A derived slot expires with its origin, however long ago it was computed.
    pub fn is_expired(&self) -> bool {
        self.origin().state.borrow().is_expired()
            || self.spec.schedule != Schedule::Derived && self.state.borrow().is_expired()
    }

    /// Whether its sample is too old only because nobody has asked for one.
    pub fn is_idle(&self) -> bool {
        let state = self.state.borrow();
        self.spec.schedule == Schedule::Live && state.asked == state.ended && state.is_expired()
    }

    /// The start time of the current sample, if it has a problem that a job could excuse.
    pub fn excusable_since(&self) -> Option<Instant> {
        let state = self.state.borrow();
        let reading = state.reading.as_ref()?;
        let mut problems = reading.result.as_ref().ok()?.problems().iter();
        problems
            .any(|problem| problem.kind.code > Code::Repairing && !problem.caused_by.is_empty())
            .then_some(reading.started)
    }

    /// Requests a run if the last reading succeeded and began before `moment`. Returns the run to wait for.
    pub fn catch_up_with(&self, moment: Instant) -> Option<RunRequest> {
        let is_behind =
            self.state.borrow().reading.as_ref().is_some_and(|last| last.result.is_ok() && last.started < moment);
        is_behind.then(|| self.update(State::ask))?;
        self.state.borrow().run_request()
    }

    /// The latest result that may still be used.
    pub fn result(&self) -> Result<Value> {
        let name = &self.spec.name;
        let is_expired = self.is_expired();
        let state = self.state.borrow();
        match &state.reading {
            _ if !state.applies => {
                Err(Error::of_kind(ErrorKind::Absent, format!("{name} does not apply to this node")))
            }
            None => Err(Error::of_kind(ErrorKind::Pending, format!("{name} has no sample yet"))),
            Some(Reading { result: Ok(_), .. }) if is_expired => {
                Err(Error::new(format!("the last sample of {name} is too old")))
            }
            Some(reading) => reading.result.clone(),
        }
    }

    /// For an ordinary request: reruns a live source if its sample is stale. Returns the run to wait for.
    pub fn refresh_if_old(&self) -> Option<RunRequest> {
        let is_wanted = |state: &State| {
            let is_old = state.asked == state.ended && state.age().is_none_or(|age| age >= state.interval);
            state.applies && (state.is_outdated || is_old)
        };
        match self.spec.schedule {
            Schedule::Background | Schedule::Survey => return None,
            Schedule::Live if is_wanted(&self.state.borrow()) => self.update(State::ask),
            Schedule::Live | Schedule::Derived => {}
        }
        self.state.borrow().run_request()
    }

    /// For `?refresh=1`: forces a run. Within `FORCED_RUN_INTERVAL` of the last forced run, it shares that run.
    pub fn force(&self) -> Option<RunRequest> {
        if self.spec.schedule == Schedule::Derived || self.spec.schedule.is_survey() {
            return self.refresh_if_old();
        }
        let may_force =
            |state: &State| state.applies && state.forced_at.is_none_or(|at| at.elapsed() >= FORCED_RUN_INTERVAL);
        if may_force(&self.state.borrow()) {
            self.update(|state| {
                state.forced_at = Some(Instant::now());
                state.ask();
            });
        }
        self.refresh_if_old().or_else(|| self.state.borrow().run_request())
    }

    pub async fn served(&self, run_request: RunRequest) {
        self.until(|state| state.ended >= run_request.run || !state.applies).await;
    }

    pub async fn sampled(&self) {
        self.until(|state| state.reading.is_some() || !state.applies).await;
    }

    async fn until(&self, condition: impl FnMut(&State) -> bool) {
        // The sender lives in `self`, so the channel cannot close.
        let _ = self.state.subscribe().wait_for(condition).await;
    }

    /// Marks the sample as outdated, because an input or the node has changed.
    pub fn invalidate(&self) {
        // Changes do not trigger a survey, unless it has no result yet because its first run came too early.
        if self.spec.schedule.is_survey() && self.state.borrow().reading.is_some() {
            return;
        }
        self.update(|state| {
            state.is_outdated = true;
            let awaits_its_input = self.spec.schedule == Schedule::Live && state.reading.is_none() && state.begun > 0;
            if self.spec.schedule == Schedule::Derived || awaits_its_input {
                state.ask();
            }
        });
    }

    /// Stores the result of a run, and invalidates the dependents if the result has changed.
    pub(super) fn publish(&self, reading: Reading) {
        let previous = self.state.borrow().reading.clone().map(|reading| reading.result);
        let has_changed = match (&previous, &reading.result) {
            (Some(Ok(Value::Shared(old))), Ok(Value::Shared(new))) => !Arc::ptr_eq(old, new),
            (Some(Err(old)), Err(new)) => old != new,
            _ => true,
        };
        let topology =
            reading.result.as_ref().ok().filter(|_| self.spec.name == TOPOLOGY).and_then(Value::downcast::<Topology>);
        self.state.send_modify(|state| state.set_reading(Some(reading)));
        if has_changed {
            self.shared.changed.notify_one();
        }
        let dependents = self.dependents.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let dependents = dependents.iter().filter_map(Weak::upgrade);
        if let Some(new) = topology {
            let old = std::mem::replace(
                &mut *self.shared.topology.write().unwrap_or_else(PoisonError::into_inner),
                new.clone(),
            );
            let has_moved = !new.is_same_for_node(&old);
            dependents.for_each(|dependent| dependent.on_topology(&new, has_moved));
        } else if has_changed {
            dependents.for_each(|dependent| dependent.invalidate());
        }
    }

    /// Applies a new topology. A busy cluster changes its configuration all the time, so a slow source is invalidated
    /// only if the change concerns this node (`has_moved`).
    fn on_topology(&self, topology: &Topology, has_moved: bool) {
        let configured = |name: &str| topology.known_config()?.cluster.data_collectors.get(name).copied();
        let is_active = self.choice.enabled.or_else(|| configured(&self.spec.name)?.active) != Some(false);
        let applies = is_active && (self.spec.applies)(topology);
        if self.spec.schedule.is_slow() && self.choice.interval.is_none() {
            let wished = self.choice.configured_by.iter().filter_map(|name| configured(name)?.chosen_interval()).min();
            let interval = wished.unwrap_or(self.spec.interval);
            if interval != self.state.borrow().interval {
                self.update(|state| state.interval = interval);
            }
        }
        if applies != self.applies() {
            self.update(|state| {
                state.applies = applies;
                state.set_reading(None);
                state.ask();
            });
        } else if has_moved || !self.spec.schedule.is_slow() {
            self.invalidate();
        }
    }
}
