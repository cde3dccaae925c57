//! What the history needs of the cache.

use std::{
    collections::HashMap,
    sync::{Arc, PoisonError},
    time::Duration,
};

use super::{Cache, Freshness, Selection};
use crate::{
    sampling::{Kept, Schedule},
    views::View,
};

/// A live source that hangs stays old, and must not make the history spin.
const SHORTEST_WAIT: Duration = Duration::from_secs(5);

impl Cache {
    pub fn kept(&self) -> &Kept {
        &self.shared.kept
    }

    /// By identity, when the problems began that the last daemon has seen. One that is not found by `until` is over.
    pub fn recall_beginnings(&self, since: HashMap<String, u64>, until: u64) {
        self.board.lock().unwrap_or_else(PoisonError::into_inner).triage.recall(since, until);
    }

    pub async fn triaged(&self) {
        self.triaged.notified().await;
    }

    fn oldest_live_sample(&self) -> Duration {
        let slots = self.slots();
        let live = slots
            .iter()
            .filter(|slot| slot.spec.schedule == Schedule::Live && slot.is_listed() && !slot.state.borrow().is_stuck);
        live.filter_map(|slot| slot.state.borrow().age()).max().unwrap_or_default()
    }

    pub fn until_older_than(&self, age: Duration) -> Duration {
        age.saturating_sub(self.oldest_live_sample()).max(SHORTEST_WAIT)
    }

    /// Reads the live sources only if no request has done so within `age`.
    pub async fn view_no_older_than(&self, age: Duration) -> Arc<View> {
        match self.oldest_live_sample() < age {
            true => self.current(&Selection::ALL),
            false => self.view(&Selection::ALL, Freshness::Cached).await,
        }
    }
}
