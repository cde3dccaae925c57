//! What has happened on the node, kept in the state directory: the only place, besides its log, where the daemon writes.

mod jobs;
mod keeper;
mod recorder;
mod store;
#[cfg(test)]
mod tests;

use std::{
    path::PathBuf,
    sync::{Arc, mpsc},
    time::Duration,
};

use bytes::Bytes;
pub use keeper::Query;
use keeper::{Condition, Keeper, Message};
use recorder::{Guest, Look};
pub use store::Limits;
use tokio::{
    sync::{oneshot, watch},
    time::timeout,
};

use crate::{
    api::history::Event,
    collectors::instance::Instances,
    host::{Error, Result},
    snapshot::{Cache, Freshness, Selection},
    views::View,
};

/// Without requests, the node is read this often.
const LOOK_EVERY: Duration = Duration::from_secs(25);
/// How long the daemon's start and stop wait for the store.
const PATIENCE: Duration = Duration::from_secs(1);
const QUERY_TIMEOUT: Duration = Duration::from_secs(10);
const HUNG_AFTER: Duration = Duration::from_secs(45);
/// The looks that wait for a slow disk. Later ones are dropped, which the history shows as a gap.
const MOST_WAITING: usize = 16;

#[derive(Clone)]
pub struct History {
    cache: Arc<Cache>,
    messages: mpsc::SyncSender<Message>,
    condition: watch::Receiver<Condition>,
}

/// Records the daemon's stop when it is dropped.
pub struct Running(pub History);

impl History {
    /// Reads what the last daemon has left. Call it before the cache starts, so that the first answers have it.
    pub async fn open(cache: Arc<Cache>, dir: PathBuf, limits: Limits) -> Result<Running> {
        let ((messages, inbox), (sender, mut condition)) =
            (mpsc::sync_channel(MOST_WAITING), watch::channel(Condition::default()));
        let own = cache.clone();
        let thread = std::thread::Builder::new()
            .name("history".to_owned())
            .spawn(move || Keeper::run(own, (dir, limits), sender, &inbox));
        thread.map_err(|error| Error::io("cannot start a thread", &error))?;
        drop(timeout(PATIENCE, condition.wait_for(|condition| condition.has_loaded)).await);
        Ok(Running(Self { cache, messages, condition }))
    }

    /// Looks at the node after each change, and reads it whenever nobody else has for a while.
    pub async fn keep(self) {
        loop {
            let condition = self.condition.borrow().clone();
            let is_hung = condition.busy_since.is_some_and(|since| since.elapsed() > HUNG_AFTER);
            self.cache.kept().set_trouble(
                is_hung.then(|| "its directory does not answer".to_owned()).or(condition.error.map(|it| it.message)),
            );
            self.look(&*self.cache.view_no_older_than(LOOK_EVERY).await);
            drop(timeout(self.cache.until_older_than(LOOK_EVERY), self.cache.triaged()).await);
        }
    }

    fn look(&self, view: &View) {
        let guest = |item: &crate::collectors::instance::Item| {
            let started_at = item.usage.started_at.map(|time| time as u64);
            Some(Guest { name: item.name.clone(), uuid: item.uuid.clone(), state: item.availability()?, started_at })
        };
        let look = Look {
            now: self.cache.host().now() as u64,
            problems: view.problems().map(|verdict| verdict.record.clone()).collect(),
            unread: view
                .entries
                .iter()
                .filter(|entry| entry.result.is_err())
                .map(|entry| entry.name.to_string())
                .collect(),
            guests: view
                .samples::<Instances>()
                .flat_map(|(_, all)| Vec::from_iter(all.instances.iter().filter_map(guest)))
                .collect(),
        };
        drop(self.messages.try_send(Message::Look(look, self.cache.topology())));
    }

    /// The body of `/1/history`.
    pub async fn query(&self, query: Query) -> Result<Bytes> {
        self.look(&*self.cache.view(&Selection::ALL, Freshness::Cached).await);
        let (reply, answer) = oneshot::channel();
        let is_sent = self.messages.try_send(Message::Query(query, reply)).is_ok();
        let answer = if is_sent { timeout(QUERY_TIMEOUT, answer).await.ok().and_then(Result::ok) } else { None };
        answer.unwrap_or_else(|| Err(Error::new("the history is busy, or its disk hangs")))
    }

    /// The events that have ended in the last day, without waiting for the disk.
    pub fn recent(&self) -> Arc<Vec<Event>> {
        self.condition.borrow().recent.clone()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let (done, wait) = mpsc::channel();
        if self.0.messages.try_send(Message::Stop(done)).is_ok() {
            let _ = wait.recv_timeout(PATIENCE);
        }
    }
}
