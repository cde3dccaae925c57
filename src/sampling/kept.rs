//! What the checks and the history share.

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

#[derive(Default)]
pub struct Kept {
    /// The highest counts since the node's boot. The history stores them, so they outlive the daemon.
    counts: Mutex<BTreeMap<String, usize>>,
    /// Why no history is being written.
    trouble: Mutex<Option<String>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Kept {
    /// Notes `count`, and gives the highest so far.
    pub fn highest(&self, name: &str, count: usize) -> usize {
        *locked(&self.counts).entry(name.to_owned()).and_modify(|most| *most = count.max(*most)).or_insert(count)
    }

    pub fn counts(&self) -> BTreeMap<String, usize> {
        locked(&self.counts).clone()
    }

    pub fn recall(&self, counts: &BTreeMap<String, usize>) {
        counts.iter().for_each(|(name, count)| _ = self.highest(name, *count));
    }

    pub fn trouble(&self) -> Option<String> {
        locked(&self.trouble).clone()
    }

    pub fn set_trouble(&self, trouble: Option<String>) {
        *locked(&self.trouble) = trouble;
    }
}
