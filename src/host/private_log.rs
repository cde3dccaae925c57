//! The log for program output that may hold credentials. Only the daemon's user can read it.

use std::{
    collections::BTreeMap,
    hash::{DefaultHasher, Hash, Hasher},
    sync::{Mutex, OnceLock, PoisonError},
};

use super::clean;

/// A traceback has its cause at the end, so that is the part that is kept.
const LINES_KEPT: usize = 20;

/// A log that only the daemon's user can read.
pub trait PrivateLog: Send + Sync {
    /// Where the log is, such as "in /var/log/x". `None` while other users could read it.
    fn place(&self) -> Option<String>;

    fn write(&self, call: &str, line: &str);
}

static PRIVATE_LOG: OnceLock<Box<dyn PrivateLog>> = OnceLock::new();
/// By command line, a hash of the last output, so that a repeated failure is logged only once.
static LAST_LOGGED: Mutex<BTreeMap<String, u64>> = Mutex::new(BTreeMap::new());

/// Sets the private log. Until then, private output is discarded.
pub fn install(log: impl PrivateLog + 'static) {
    PRIVATE_LOG.get_or_init(|| Box::new(log));
}

/// Logs the output of `call`, and returns a phrase that tells the user how to see it.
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
