//! The cache: when to run what, and which samples are current.

mod board;
mod entry;
mod keeping;
mod members;
mod once;
mod pace;
mod runner;
mod settings;
mod slot;
mod state;

use std::{
    borrow::Cow,
    collections::{BTreeSet, VecDeque},
    sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock},
    time::Duration,
};

use board::Board;
pub use settings::{Choice, Settings};
use slot::{Shared, Slot};
use state::RunRequest;
use tokio::{
    sync::{Notify, watch},
    time::{Instant, timeout, timeout_at},
};

use crate::{
    ganeti::Topology,
    host::{Error, Host},
    sampling::{Dependency, Schedule, Scheduling, Task},
    sources::{boot::BOOT, queue::QUEUE, topology::TOPOLOGY},
    views::{Common, Entry, Process, Sources, View},
};

/// How long a request waits for live sources before it takes their previous samples.
const REQUEST_WAIT: Duration = Duration::from_millis(500);
/// How long a request with `?refresh=1` waits in all.
const FORCED_WAIT: Duration = Duration::from_secs(10);
/// How long the first requests are held back for the first samples.
const START_WAIT: Duration = Duration::from_secs(3);
/// How long the log waits after a new result, to batch changes. A request logs them sooner.
const LOG_DELAY: Duration = Duration::from_secs(1);
/// How many different selections keep their encoded bodies.
const KEPT_VIEWS: usize = 16;

/// The collectors that a request covers.
#[derive(Clone, Debug)]
pub enum Selection {
    Only(Vec<String>),
    AllBut(Vec<String>),
}

impl Selection {
    pub const ALL: Self = Self::AllBut(Vec::new());

    fn has(&self, slot: &Slot) -> bool {
        slot.about.is_some() && self.names(&slot.spec.name)
    }

    fn names(&self, collector: &str) -> bool {
        let among = |names: &[String]| names.iter().any(|name| name == collector);
        match self {
            Self::Only(names) => among(names),
            Self::AllBut(names) => !among(names),
        }
    }
}

/// How fresh a request needs the samples of slow sources to be.
#[derive(Clone, Copy, Debug)]
pub enum Freshness {
    /// Their last samples will do.
    Cached,
    /// If any is not current, all are read again.
    Together,
    /// All are read again.
    Forced,
}

pub struct Cache {
    /// In dependency order: each slot comes after its inputs.
    slots: RwLock<Arc<[Arc<Slot>]>>,
    shared: Arc<Shared>,
    /// Slots up to this depth are the topology and its inputs.
    topology_depth: u32,
    common: Arc<Common>,
    board: Mutex<Board>,
    views: Mutex<VecDeque<Arc<View>>>,
    /// Notified after the list of problems has been brought up to date with a change.
    triaged: Notify,
}

impl Cache {
    /// Takes from `table` the enabled collectors and what they need. Nothing runs yet.
    pub fn new(host: Host, table: Vec<Task>, settings: &Settings) -> Self {
        let is_enabled = |task: &Task| {
            let name = &task.spec.name;
            task.about.is_some()
                && settings.is_enabled(name)
                && host.replayed().is_none_or(|recording| recording.covers(name))
        };
        let mut needed = BTreeSet::from([Cow::from(TOPOLOGY)]);
        let mut tasks: Vec<Task> = Vec::new();
        for mut task in table.into_iter().rev() {
            if !is_enabled(&task) {
                task.about = None;
            }
            if task.about.is_some() || needed.contains(&*task.spec.name) {
                let is_needed = |(name, dependency): &&(Cow<'_, str>, Dependency)| {
                    *dependency != Dependency::Uses
                        || settings.runs_used && settings.choice(name).enabled != Some(false)
                };
                needed.extend(task.spec.inputs.iter().filter(is_needed).map(|(name, _)| name.clone()));
                needed.extend((task.about.is_some() && task.spec.is_excusable).then_some(QUEUE.into()));
                tasks.push(task);
            }
        }

        let unread = Topology::unknown(&Error::new("Ganeti's files have not answered yet"));
        let thresholds = match host.replayed() {
            Some(recording) => settings.thresholds.over(recording.thresholds()),
            None => settings.thresholds.clone(),
        };
        let shared = Arc::new(Shared {
            thresholds: Arc::new(thresholds),
            kept: Arc::default(),
            host,
            topology: RwLock::new(Arc::new(unread)),
            is_ready: watch::Sender::new(false),
            changed: Notify::new(),
        });
        let mut slots: Vec<Arc<Slot>> = Vec::new();
        while let Some(task) = tasks.pop() {
            let spec = &task.spec;
            let followers = tasks.iter().filter(|later| {
                later.about.is_some() && later.spec.dependency_on(&spec.name) == Some(Dependency::Follows)
            });
            let own = spec.followed().is_none().then(|| spec.name.to_string());
            let configured_by: Vec<String> =
                followers.map(|follower| follower.spec.name.to_string()).chain(own).collect();
            let is_input =
                |slot: &&Arc<Slot>| slot.spec.name == TOPOLOGY || spec.dependency_on(&slot.spec.name).is_some();
            let inputs = slots.iter().filter(is_input).cloned().collect();
            let overrides = settings.overrides(&spec.name, configured_by);
            slots.push(Slot::new(task, overrides, inputs, shared.clone()));
        }
        let topology_depth = slots.iter().find(|slot| slot.spec.name == TOPOLOGY).map_or(0, |slot| slot.depth);
        Self {
            slots: RwLock::new(slots.into()),
            topology_depth,
            common: Arc::new(Common::new(
                shared.host.replayed().is_some(),
                settings.shows_process.then(Process::starting_now),
            )),
            shared,
            board: Mutex::default(),
            views: Mutex::default(),
            triaged: Notify::new(),
        }
    }

    fn slots(&self) -> Arc<[Arc<Slot>]> {
        self.slots.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set_slots(&self, slots: Arc<[Arc<Slot>]>) {
        *self.slots.write().unwrap_or_else(PoisonError::into_inner) = slots;
    }

    pub fn host(&self) -> &Host {
        &self.shared.host
    }

    pub fn topology(&self) -> Arc<Topology> {
        self.shared.topology()
    }

    pub fn sources(&self) -> Sources {
        let slots = self.slots();
        let value = |name: &str| slots.iter().find(|slot| slot.spec.name == name)?.result().ok();
        Sources {
            topology: self.topology(),
            queue: value(QUEUE).and_then(|value| value.downcast()),
            boot: value(BOOT).and_then(|value| value.downcast()),
            now: self.host().now(),
        }
    }

    /// The names of the enabled collectors, whether or not they apply to this node.
    pub fn collectors(&self) -> Vec<String> {
        self.slots().iter().filter(|slot| slot.about.is_some()).map(|slot| slot.spec.name.to_string()).collect()
    }

    /// Starts the background work, and returns when the cache is ready.
    pub async fn start(self: &Arc<Self>) {
        let (slots, deadline) = (self.slots(), Instant::now() + START_WAIT);
        self.watch(&slots);
        // The topology decides what applies, so it gets a head start.
        let count = slots.iter().position(|slot| slot.spec.name == TOPOLOGY).map_or(0, |index| index + 1);
        let (first, rest) = slots.split_at(count);
        launch(first);
        drop(timeout(START_WAIT / 3, wait_for_samples(first)).await);
        launch(rest);
        for parent in slots.iter().filter(|slot| matches!(slot.scheduling, Scheduling::WithMembers(_))) {
            drop(timeout_at(deadline, parent.sampled()).await);
            self.follow_members(parent);
        }
        drop(timeout_at(deadline, wait_for_samples(&self.slots())).await);
        self.shared.is_ready.send_replace(true);
        tokio::spawn(self.clone().keep_log());
    }

    /// Logs changes to the problem list. Starts once the cache is ready: until then, most problems only say that an
    /// input has no sample yet.
    async fn keep_log(self: Arc<Self>) {
        loop {
            self.ask_about_jobs(Instant::now() + REQUEST_WAIT).await;
            drop(self.board());
            self.triaged.notify_one();
            self.shared.changed.notified().await;
            tokio::time::sleep(LOG_DELAY).await;
        }
    }

    /// Rereads the job queue if an excusable problem is newer than it. A job is queued before it acts, so only a queue
    /// that is read after the problem is sure to contain the job that caused it.
    async fn ask_about_jobs(&self, deadline: Instant) {
        let slots = self.slots();
        let queue = slots.iter().find(|slot| slot.spec.name == QUEUE);
        if let Some((queue, moment)) = queue.zip(slots.iter().filter_map(|slot| slot.excusable_since()).max())
            && let Some(run_request) = queue.catch_up_with(moment)
        {
            drop(timeout_at(deadline.min(run_request.asked_at + REQUEST_WAIT), queue.served(run_request)).await);
        }
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        let (slots, mut board) = (self.slots(), self.board.lock().unwrap_or_else(PoisonError::into_inner));
        board.update(&slots, self.host(), self.topology());
        if self.is_ready() {
            board.log_changes(&slots);
        }
        board
    }

    /// Without watches, changes still show at the next interval.
    fn watch(&self, slots: &[Arc<Slot>]) {
        let watchers: Vec<Arc<Slot>> = slots.iter().filter(|slot| !slot.spec.watches.is_empty()).cloned().collect();
        let directories = watchers.iter().flat_map(|slot| slot.spec.watches.clone()).collect();
        let changed = move |directories: &[&str]| {
            for slot in watchers.iter().filter(|slot| slot.spec.watches.iter().any(|dir| directories.contains(&&**dir)))
            {
                slot.invalidate();
            }
        };
        if let Err(error) = self.host().watch(directories, changed) {
            tracing::warn!(%error, "changes will show only at each collector's next interval");
        }
    }

    pub fn is_ready(&self) -> bool {
        *self.shared.is_ready.borrow()
    }

    /// Answers a request.
    pub async fn view(&self, selection: &Selection, freshness: Freshness) -> Arc<View> {
        if !self.is_ready() {
            drop(self.shared.is_ready.subscribe().wait_for(|&is_ready| is_ready).await);
        }
        let with_inputs = self.with_inputs(selection);
        let is_forced = match freshness {
            Freshness::Cached => false,
            Freshness::Together => {
                with_inputs.iter().any(|slot| slot.depth > self.topology_depth && !slot.is_current())
            }
            Freshness::Forced => true,
        };
        if is_forced {
            refresh(&with_inputs, FORCED_WAIT - REQUEST_WAIT, Slot::force).await;
        }
        let deadline = Instant::now() + REQUEST_WAIT;
        refresh(&with_inputs, REQUEST_WAIT, Slot::refresh_if_old).await;
        self.ask_about_jobs(deadline).await;
        self.current(selection)
    }

    /// The selected collectors and their transitive inputs, except slow inputs that are only `Dependency::Uses`.
    fn with_inputs(&self, selection: &Selection) -> Vec<Arc<Slot>> {
        let mut with_inputs: Vec<Arc<Slot>> = Vec::new();
        for slot in self.slots().iter().rev() {
            let is_input_of = |user: &Arc<Slot>| {
                user.spec
                    .dependency_on(&slot.spec.name)
                    .is_some_and(|dependency| dependency != Dependency::Uses || !slot.spec.schedule.is_slow())
            };
            if selection.has(slot) || slot.spec.name == TOPOLOGY || with_inputs.iter().any(is_input_of) {
                with_inputs.push(slot.clone());
            }
        }
        with_inputs
    }

    /// Returns the cached view, with its encoded bodies, for as long as its content is unchanged.
    fn current(&self, selection: &Selection) -> Arc<View> {
        let board = self.board();
        let entries: Vec<Arc<Entry>> =
            board.entries.iter().filter(|entry| selection.names(&entry.name)).cloned().collect();
        let mut views = self.views.lock().unwrap_or_else(PoisonError::into_inner);
        views.retain(|view| view.is_current(&board.entries, &board.problems));
        if let Some(view) = views.iter().find(|view| view.is_of(&entries)) {
            return view.clone();
        }
        views.truncate(KEPT_VIEWS - 1);
        let view = Arc::new(View::of(entries, board.problems.clone(), self.sources(), self.common.clone()));
        views.push_front(view.clone());
        view
    }
}

fn launch(slots: &[Arc<Slot>]) {
    for slot in slots {
        if slot.spec.schedule == Schedule::Live {
            slot.refresh_if_old();
        }
        tokio::spawn(slot.clone().work());
    }
}

/// Waits until each slot has a sample that is up to date with its inputs.
async fn wait_for_samples(slots: &[Arc<Slot>]) {
    for slot in slots {
        slot.sampled().await;
        if let Some(run_request) = slot.refresh_if_old() {
            slot.served(run_request).await;
        }
    }
}

fn deepest(slots: &[Arc<Slot>]) -> u32 {
    slots.iter().map(|slot| slot.depth).max().unwrap_or(0)
}

/// Refreshes the slots in order of depth. Each depth gets a share of `wait`, after which dependents run with a late
/// input's previous value. A run that an earlier request has already timed out on is not waited for again.
async fn refresh(slots: &[Arc<Slot>], wait: Duration, ask: fn(&Slot) -> Option<RunRequest>) {
    let (start, deepest) = (Instant::now(), deepest(slots));
    let mut run_requests = Vec::new();
    for depth in 0..=deepest {
        run_requests
            .extend(slots.iter().filter(|slot| slot.depth == depth).filter_map(|slot| Some((slot, ask(slot)?))));
        let deadline = start + wait * (depth + 1) / (deepest + 1);
        for (slot, run_request) in &run_requests {
            drop(timeout_at(deadline.min(run_request.asked_at + wait), slot.served(*run_request)).await);
        }
    }
}

#[cfg(test)]
mod tests;
