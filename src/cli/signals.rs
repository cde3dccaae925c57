//! Running a command until it ends or a signal ends it.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures_util::future::select_all;
use tokio::signal::unix::{SignalKind, signal};

use crate::host::{self, Error, Result};

/// The signals that stop the daemon. SIGHUP is not among them, since it reloads.
pub const OF_THE_DAEMON: [SignalKind; 2] = [SignalKind::terminate(), SignalKind::interrupt()];

enum State {
    Running,
    Ended,
    /// Signals are only counted. Holds their number so far.
    Deferred(usize),
}

static STATE: Mutex<State> = Mutex::new(State::Running);

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The signals that stop a command. They include SIGHUP, unless it runs under `nohup`.
pub fn of_a_command() -> Vec<SignalKind> {
    let hangup = Some(SignalKind::hangup()).filter(|kind| !host::own::ignores_signal(kind.as_raw_value()));
    // With a handler for SIGXFSZ, a write past `ulimit -f` returns an error and does not kill the process.
    let file_too_large = SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw());
    OF_THE_DAEMON.into_iter().chain([SignalKind::quit(), file_too_large]).chain(hangup).collect()
}

pub fn interrupted() -> Error {
    Error::new("interrupted")
}

/// From here on SIGHUP is ignored and other signals are only counted, so the command must look at [`deferred`].
/// Fails if a signal has already ended it.
pub fn defer() -> Result<()> {
    let mut state = state();
    match *state {
        State::Ended => return Err(interrupted()),
        State::Running => *state = State::Deferred(0),
        State::Deferred(_) => {}
    }
    Ok(())
}

/// How often the command has been asked to stop since [`defer`].
pub fn deferred() -> usize {
    if let State::Deferred(count) = *state() { count } else { 0 }
}

/// Runs `work`. Returns `None` if one of `signals` arrives first. Either way, all child processes are killed.
pub fn block_on<T>(signals: &[SignalKind], work: impl Future<Output = Result<T>>) -> Result<Option<T>> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        // Otherwise each scrape would start its threads anew.
        .thread_keep_alive(Duration::from_secs(90))
        .build()
        .map_err(|e| Error::io("cannot start", &e))?;
    let result = runtime.block_on(async {
        // The handlers are in place before the work begins.
        tokio::select! {
            biased;
            ended = ending_signal(signals) => ended.map(|()| None),
            result = work => result.map(Some),
        }
    });
    // Threads that are blocked on a dead disk are abandoned: they hold nothing that needs saving.
    host::kill_children();
    runtime.shutdown_background();
    result
}

async fn ending_signal(kinds: &[SignalKind]) -> Result<()> {
    let streams: Result<Vec<_>, _> = kinds.iter().map(|&kind| signal(kind)).collect();
    let mut streams = streams.map_err(|e| Error::io("cannot handle signals", &e))?;
    loop {
        let (_, index, _) = select_all(streams.iter_mut().map(|stream| Box::pin(stream.recv()))).await;
        match &mut *state() {
            State::Deferred(count) => *count += usize::from(kinds[index] != SignalKind::hangup()),
            state => {
                *state = State::Ended;
                return Ok(());
            }
        }
    }
}
