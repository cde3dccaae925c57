//! The words of a program that may hold credentials. They go only where nobody but the daemon's user reads them.

use std::{
    collections::BTreeMap,
    hash::{DefaultHasher, Hash, Hasher},
    sync::{Mutex, OnceLock, PoisonError},
};

use super::clean;

/// A traceback has its cause at the end, so that is the part that is kept.
const LINES_KEPT: usize = 20;

/// A private place.
pub trait PrivateLog: Send + Sync {
    /// Such as "in /var/log/x". `None` while others could read along.
    fn place(&self) -> Option<String>;

    fn write(&self, call: &str, line: &str);
}

static PRIVATE_LOG: OnceLock<Box<dyn PrivateLog>> = OnceLock::new();
/// By call, a hash of what it said last. A program that fails in the same way every minute is heard once.
static LAST_LOGGED: Mutex<BTreeMap<String, u64>> = Mutex::new(BTreeMap::new());

/// Until then, such words go nowhere.
pub fn install(log: impl PrivateLog + 'static) {
    PRIVATE_LOG.get_or_init(|| Box::new(log));
}

/// Takes what `call` has printed, and gives the clause that tells a person how to see it.
pub fn log_private(call: &str, words: &[u8]) -> String {
    let Some((log, place)) = PRIVATE_LOG.get().and_then(|log| Some((log, log.place()?))) else {
        return format!("to see its output, run as root: {call}");
    };
    let mut hasher = DefaultHasher::new();
    words.hash(&mut hasher);
    let last = LAST_LOGGED.lock().unwrap_or_else(PoisonError::into_inner).insert(call.to_owned(), hasher.finish());
    if last != Some(hasher.finish()) {
        let text = clean::lines(words);
        let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).collect();
        lines[lines.len().saturating_sub(LINES_KEPT)..].iter().for_each(|line| log.write(call, line));
    }
    format!("its output is {place}")
}
