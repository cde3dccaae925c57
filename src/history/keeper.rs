//! The thread that owns the store. It may block on a hung disk, and nothing else then waits for it.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Arc, mpsc},
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};
use tokio::sync::{oneshot, watch};

use super::{
    jobs,
    recorder::{Boot, Look, Open, REFIND_SECONDS, Recorder},
    store::{Limits, Store},
};
use crate::{
    api::history::{Event, Sort},
    ganeti::{Role, Topology, queue::Followed},
    host::{Error, Host, Result, procfs},
    snapshot::Cache,
    views::gzip,
    words::moment,
};

const OPEN: &str = "open";
const MEMORY: &str = "memory";
const HEARTBEAT_SECONDS: u64 = 60;
/// The file of what is open is written anew once its heartbeats have made it this much longer.
const HEARTBEAT_BYTES: u64 = 16 << 10;
/// How many events are held while they cannot be written, and how many the status page gets.
const MOST_HELD: usize = 10_000;
const MOST_RECENT: usize = 200;

pub enum Message {
    Look(Look, Arc<Topology>),
    Query(Query, oneshot::Sender<Result<bytes::Bytes>>),
    Stop(mpsc::Sender<()>),
}

pub struct Query {
    pub since: u64,
    pub before: Option<u64>,
    pub is_gzipped: bool,
}

/// What the thread has last said of itself.
#[derive(Clone, Default)]
pub struct Condition {
    pub has_loaded: bool,
    pub error: Option<Error>,
    /// When it began the message that it is still at.
    pub busy_since: Option<Instant>,
    /// The last day's events, without the guests' states.
    pub recent: Arc<Vec<Event>>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Saved {
    #[serde(flatten)]
    open: Open,
    jobs: Followed,
    /// Nothing from before this time is kept, or not all of it.
    whole_from: u64,
    has_dropped: bool,
    /// Where the events ended when this was written.
    position: (u64, u64),
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Memory {
    boot_id: String,
    counts: BTreeMap<String, usize>,
}

pub struct Keeper {
    cache: Arc<Cache>,
    place: (PathBuf, Limits),
    condition: watch::Sender<Condition>,
    store: Option<Store>,
    recorder: Recorder,
    saved: Saved,
    memory: Memory,
    running_jobs: Vec<Event>,
    recent: Vec<Event>,
    /// The time and the size of the last write of what is open, and by how much heartbeats have added to that.
    written: (u64, Option<u64>),
    aged_at: Instant,
}

fn boot(host: &Host) -> Boot {
    let id = host.read("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().to_owned();
    Boot { id, time: host.read(procfs::STAT).and_then(|stat| procfs::boot_time(&stat)).unwrap_or(host.now() as u64) }
}

impl Keeper {
    pub fn run(
        cache: Arc<Cache>,
        place: (PathBuf, Limits),
        condition: watch::Sender<Condition>,
        messages: &mpsc::Receiver<Message>,
    ) {
        let (recorder, saved, memory, running_jobs, recent, written) = Default::default();
        let mut keeper = Self {
            cache,
            place,
            condition,
            store: None,
            recorder,
            saved,
            memory,
            running_jobs,
            recent,
            written,
            aged_at: Instant::now(),
        };
        keeper.work(|_| Ok(()));
        for message in messages {
            match message {
                Message::Look(look, topology) => keeper.work(|keeper| keeper.note(&look, &topology)),
                Message::Query(_, reply) if reply.is_closed() => {}
                Message::Query(query, reply) => drop(reply.send(keeper.answer(&query))),
                Message::Stop(done) => {
                    let open = &mut keeper.recorder.open;
                    (open.alive_at, open.is_stopped, keeper.recorder.has_changed) =
                        (keeper.cache.host().now() as u64, true, true);
                    drop((keeper.write(keeper.now()), done));
                    return;
                }
            }
        }
    }

    fn now(&self) -> u64 {
        self.cache.host().now() as u64
    }

    /// Opens the store if it is not open yet, does the work, and says how that went.
    fn work(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) {
        self.condition.send_modify(|condition| condition.busy_since = Some(Instant::now()));
        let error = self.load().and_then(|()| if self.store.is_some() { work(self) } else { Ok(()) }).err();
        let now = self.now();
        let is_recent = |event: &Event| event.sort != Sort::Guest && event.end.is_none_or(|end| end + 86_400 > now);
        self.recent.retain(is_recent);
        self.recent.drain(..self.recent.len().saturating_sub(MOST_RECENT));
        self.condition.send_modify(|condition| {
            if *condition.recent != self.recent {
                condition.recent = Arc::new(self.recent.clone());
            }
            (condition.has_loaded, condition.error, condition.busy_since) = (true, error, None);
        });
    }

    fn load(&mut self) -> Result<()> {
        let Some(store) = self.store.is_none().then(|| Store::open(&self.place.0, self.place.1)).transpose()?.flatten()
        else {
            return Ok(());
        };
        let (now, boot) = (self.now(), boot(self.cache.host()));
        let first = || (Saved { whole_from: store.oldest().unwrap_or(now), ..Saved::default() }, None);
        let (mut saved, heartbeat) = store.load(OPEN)?.unwrap_or_else(first);
        let mut open = std::mem::take(&mut saved.open);
        open.alive_at = heartbeat.unwrap_or(open.alive_at);
        // A crash may have come between writing an event and taking it out of what is open.
        for event in store.after(saved.position)? {
            let is_other =
                |old: &Event| (old.start, &old.kind, &old.message) != (event.start, &event.kind, &event.message);
            open.problems.retain(|_, episode| is_other(&episode.event));
            open.guests.retain(|_, old| is_other(old));
            open.alive_at = open.alive_at.max(event.end.unwrap_or_default());
        }
        let mut recent = store.find(now.saturating_sub(86_400), u64::MAX)?.events;
        recent.sort_unstable();
        self.recent = recent.iter().filter_map(|(_, json)| serde_json::from_slice(json).ok()).collect();
        self.memory =
            store.load::<Memory>(MEMORY)?.map(|(it, _)| it).filter(|it| it.boot_id == boot.id).unwrap_or_default();
        self.memory.boot_id.clone_from(&boot.id);
        self.cache.kept().recall(&self.memory.counts);
        self.recorder = Recorder::default();
        self.recorder.open = open;
        self.recorder.resume(boot, now);
        let lasting = self.recorder.open.problems.iter().filter(|(_, episode)| episode.event.end.is_none());
        self.cache.recall_beginnings(
            lasting.map(|(identity, episode)| (identity.clone(), episode.since)).collect(),
            now + REFIND_SECONDS,
        );
        (self.saved, self.store) = (saved, Some(store));
        Ok(())
    }

    fn note(&mut self, look: &Look, topology: &Topology) -> Result<()> {
        self.recorder.note(look);
        self.running_jobs.clear();
        let mut has_more = matches!(topology.role(), Ok(Role::Master | Role::Candidate));
        while has_more && self.recorder.ended.len() < MOST_HELD / 2 {
            self.running_jobs.clear();
            let read = self.saved.jobs.read(self.cache.host(), "", |id, job| {
                let list = if job.status().is_final() { &mut self.recorder.ended } else { &mut self.running_jobs };
                list.extend(jobs::events(id, &job, topology.known_config()));
            });
            // The `jobs` and `node-status` collectors report a queue that cannot be read.
            has_more = read.unwrap_or_default();
        }
        let written = self.write(look.now);
        let lost = self.recorder.ended.len().saturating_sub(MOST_HELD);
        if let Some(end) = self.recorder.ended.drain(..lost).filter_map(|event| event.end).max() {
            let start = self.written.0;
            self.recorder
                .ended
                .insert(0, Event::new(Sort::Gap, start, end, "events were lost, since they could not be written"));
        }
        written
    }

    fn write(&mut self, now: u64) -> Result<()> {
        let Some(store) = &mut self.store else { return Ok(()) };
        let Recorder { open, ended, has_changed, .. } = &mut self.recorder;
        while !ended.is_empty() {
            let count = ended.len().min(100);
            store.add(&ended[..count], now)?;
            self.recent.extend(ended.drain(..count));
            *has_changed = true;
        }
        // One file an hour at most goes for its age, so that a clock that is far ahead for a while cannot empty the store.
        let is_due = self.aged_at.elapsed() >= Duration::from_hours(1);
        self.aged_at = if is_due { Instant::now() } else { self.aged_at };
        if let Some(whole_from) = store.trim(is_due.then_some(now))? {
            tracing::info!(before = moment(whole_from as f64), "the oldest history is dropped");
            (self.saved.whole_from, self.saved.has_dropped, *has_changed) = (whole_from, true, true);
        }
        let (written_at, first_size) = &mut self.written;
        if !*has_changed && now.abs_diff(*written_at) >= HEARTBEAT_SECONDS {
            let size = store.add_number(OPEN, now)?;
            (*written_at, *has_changed) = (now, size > *first_size.get_or_insert(size) + HEARTBEAT_BYTES);
        }
        if *has_changed {
            (self.saved.open, self.saved.position) = (open.clone(), store.position());
            store.save(OPEN, &self.saved)?;
            (*has_changed, self.written, self.saved.open) = (false, (now, None), Open::default());
        }
        let counts = self.cache.kept().counts();
        if counts != self.memory.counts {
            let memory = Memory { boot_id: self.memory.boot_id.clone(), counts };
            store.save(MEMORY, &memory)?;
            self.memory = memory;
        }
        Ok(())
    }

    fn answer(&self, query: &Query) -> Result<bytes::Bytes> {
        let Some(store) = &self.store else {
            let shared =
                || Error::new(format!("another ganeti-exporter keeps the history in {}", self.place.0.display()));
            return Err(self.condition.borrow().error.clone().unwrap_or_else(shared));
        };
        let mut found = store.find(query.since, query.before.unwrap_or(u64::MAX))?;
        let why = if self.saved.has_dropped { "older history has been dropped" } else { "no history was kept yet" };
        let unkept = Event::new(Sort::Gap, 0, self.saved.whole_from, why);
        let others = self.recorder.unwritten(self.now()).chain(self.running_jobs.iter().cloned()).chain([unkept]);
        let others = others.filter(|event| query.before.is_none() && event.end.is_none_or(|end| end >= query.since));
        let more = found.cut_at.map(|name| Event::new(Sort::More, name, name, "there are older events"));
        found
            .events
            .extend(others.chain(more).map(|event| (event.start, serde_json::to_vec(&event).unwrap_or_default())));
        // A crash may have made a job be written twice.
        found.events.sort_unstable();
        found.events.dedup();
        let json =
            [&b"["[..], &Vec::from_iter(found.events.into_iter().map(|(_, json)| json)).join(&b','), b"]"].concat();
        Ok(if query.is_gzipped { gzip(&json) } else { json.into() })
    }
}
