//! Reading the node for a command, without the daemon's timers and tasks.

use std::{
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use futures_util::future::join_all;

use super::{Cache, Selection, deepest, members::Members, slot::Slot};
use crate::{
    sampling::{Schedule, Scheduling},
    views::View,
};

/// The delay before the first rerun, which then doubles. A healthy disk or guest makes progress within it.
const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const LONGEST_BACKOFF: Duration = Duration::from_secs(3);

impl Cache {
    /// Runs every task once, then reruns with backoff those that asked for it with `Context::rerun_if`.
    pub async fn collect_once(&self, selection: &Selection) -> Arc<View> {
        let slots = self.slots();
        run_in_order(&slots).await;
        for parent in slots.iter().filter(|slot| matches!(slot.scheduling, Scheduling::WithMembers(_))) {
            let members = self.sync_members(parent, &mut Members::default());
            join_all(members.iter().filter(|slot| selection.has(slot)).map(|slot| slot.run_once())).await;
        }
        let mut backoff = FIRST_BACKOFF;
        // In a replay no time passes.
        while self.host().replayed().is_none() && slots.iter().any(wants_rerun) {
            tokio::time::sleep(backoff).await;
            run_in_order(&self.slots_to_rerun(&slots)).await;
            backoff = LONGEST_BACKOFF.min(backoff * 2);
        }
        self.current(selection)
    }

    /// The slots to rerun: those that asked, their live inputs, and the live or derived slots that depend on these.
    fn slots_to_rerun(&self, slots: &[Arc<Slot>]) -> Vec<Arc<Slot>> {
        let reads = |reader: &Slot, input: &Arc<Slot>| reader.inputs.iter().any(|one| Arc::ptr_eq(one, input));
        let mut due: Vec<Arc<Slot>> = Vec::new();
        for slot in slots.iter().filter(|slot| slot.depth > self.topology_depth && !slot.state.borrow().is_stuck) {
            let schedule = slot.spec.schedule;
            let is_needed = schedule == Schedule::Live && slots.iter().any(|one| wants_rerun(one) && reads(one, slot));
            let follows = !schedule.is_slow() && due.iter().any(|input| reads(slot, input));
            if wants_rerun(slot) || is_needed || follows {
                due.push(slot.clone());
            }
        }
        due
    }
}

/// Whether the slot asked for a rerun. A stuck slot cannot run again, and is reported as unknown.
fn wants_rerun(slot: &Arc<Slot>) -> bool {
    slot.wants_rerun.load(Ordering::Relaxed) && !slot.state.borrow().is_stuck
}

async fn run_in_order(slots: &[Arc<Slot>]) {
    for depth in 0..=deepest(slots) {
        let due = slots.iter().filter(|slot| slot.depth == depth && slot.applies());
        join_all(due.map(|slot| slot.run_once())).await;
    }
}
