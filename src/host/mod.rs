//! The only code that reads the machine, live or from a recording.
//!
//! Callers name paths as they are on a plain node (`/proc/drbd`). Every call may block, so it belongs in a source's
//! run, which has its own thread and a timeout.

pub mod clean;
mod command;
mod connection;
mod error;
mod files;
pub mod mounts;
pub mod own;
pub mod plugin;
pub mod private_log;
pub mod procfs;
pub mod reach;
mod recording;
mod roots;
pub mod sockets;
pub mod text;
pub mod tls;
pub mod udp;
mod volume;
mod watch;
pub mod yaml;

use std::{
    collections::BTreeMap,
    io::{BufReader, Cursor, Read},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

pub use clean::excerpt;
pub use command::{Command, Output, Secrecy, kill_children};
pub use connection::Connection;
pub use error::{Error, ErrorKind, Optional, PartialErrors, Result};
pub use files::{FileKind, Stat, why_not_executable};
pub use recording::{Destination, Recording, Rewrite};
pub use roots::Roots;
use serde::{Serialize, de::DeserializeOwned};

/// The largest file read, unless the caller sets another limit.
const FILE_LIMIT: u64 = 16 << 20;
const MOST_LINKS: usize = 16;
/// The timeout of a command that is run outside any source.
const DEFAULT_LIMIT: Duration = Duration::from_secs(30);

/// A cheap handle on the machine.
#[derive(Clone)]
pub struct Host {
    backend: Arc<Backend>,
    deadline: Option<Instant>,
    /// Contents that stand in for files by path, and for outputs by their name in a recording.
    given: Arc<BTreeMap<String, Vec<u8>>>,
}

enum Backend {
    Live { roots: Arc<Roots>, started: Instant, journal: Option<Mutex<Recording>> },
    Replay(Recording),
}

impl Host {
    pub fn live(roots: Roots) -> Self {
        Self::on(Backend::Live { roots: roots.into(), started: Instant::now(), journal: None })
    }

    /// A live host that keeps all that is read through it, for [`Host::recorded`].
    pub fn recording(roots: Roots) -> Self {
        let journal = Some(Mutex::new(Recording::starting_at(wall_clock())));
        Self::on(Backend::Live { roots: roots.into(), started: Instant::now(), journal })
    }

    pub fn replay(recording: Recording) -> Self {
        Self::on(Backend::Replay(recording))
    }

    fn on(backend: Backend) -> Self {
        Self { backend: Arc::new(backend), deadline: None, given: Arc::default() }
    }

    /// The same host without recording. For the reads inside a probe, whose result is recorded instead.
    #[must_use]
    pub fn unrecorded(&self) -> Self {
        match &*self.backend {
            Backend::Live { roots, started, journal: Some(_) } => Self {
                backend: Arc::new(Backend::Live { roots: roots.clone(), started: *started, journal: None }),
                ..self.clone()
            },
            _ => self.clone(),
        }
    }

    /// The same host, whose commands and network calls end when `limit` has passed from now.
    #[must_use]
    pub fn within(&self, limit: Duration) -> Self {
        Self { deadline: Instant::now().checked_add(limit), ..self.clone() }
    }

    /// The same host, on which these paths have these contents.
    #[must_use]
    pub fn with_files(self, files: BTreeMap<String, Vec<u8>>) -> Self {
        Self { given: Arc::new(files), ..self }
    }

    /// The machine as a child process sees it: without root paths, and not recorded. `None` in a replay.
    pub fn as_programs_see_it(&self) -> Option<Self> {
        let bare = || Self { deadline: self.deadline, ..Self::live(Roots::new("/".as_ref(), None, None, None)) };
        self.replayed().is_none().then(bare)
    }

    /// `path` with all symlinks resolved. A replay has no symlinks.
    pub fn real_path(&self, path: &str) -> Result<String> {
        let real = self.resolve(path).unwrap_or_default().canonicalize();
        Ok(self.on_node(&real.map_err(|e| Error::io(format_args!("cannot read {path}"), &e))?))
    }

    /// The end of a chain of symlinks, within the root, whether or not it exists. `None` if `path` is no symlink.
    pub fn link_target(&self, path: &str) -> Result<Option<String>> {
        let follow = || {
            let mut end: Option<String> = None;
            for _ in 0..MOST_LINKS {
                let link = end.as_deref().unwrap_or(path);
                let Some(target) = files::link(&self.resolve(link).unwrap_or_default())? else { return Ok(end) };
                let mut next = PathBuf::from(link);
                next.pop();
                target.iter().for_each(|part| if part == ".." { _ = next.pop() } else { next.push(part) });
                end = Some(self.on_node(&next));
            }
            Err(Error::new(format!("cannot read {path}: its links go in a circle")))
        };
        match self.probe(&format!("link{path}"), follow) {
            Err(error) if error.kind == ErrorKind::Absent => Ok(None),
            target => target,
        }
    }

    pub fn deadline(&self) -> Instant {
        self.deadline.unwrap_or_else(|| Instant::now() + DEFAULT_LIMIT)
    }

    /// The recording being replayed, if any.
    pub fn replayed(&self) -> Option<&Recording> {
        match &*self.backend {
            Backend::Replay(recording) => Some(recording),
            Backend::Live { .. } => None,
        }
    }

    /// What has been read so far, if this host is recording.
    pub fn recorded(&self) -> Option<Recording> {
        let mut copy = None;
        self.note(|journal| copy = Some(journal.clone()));
        copy
    }

    fn note(&self, write: impl FnOnce(&mut Recording)) {
        if let Backend::Live { journal: Some(journal), .. } = &*self.backend {
            write(&mut journal.lock().unwrap_or_else(PoisonError::into_inner));
        }
    }

    /// Seconds since the epoch. In a replay it is fixed at the time of capture.
    pub fn now(&self) -> f64 {
        self.replayed().map_or_else(wall_clock, Recording::captured_at)
    }

    /// A monotonic clock, for measuring intervals.
    pub fn elapsed(&self) -> Duration {
        match &*self.backend {
            Backend::Live { started, .. } => started.elapsed(),
            Backend::Replay(_) => Duration::ZERO,
        }
    }

    /// `path` with the root paths applied. `None` in a replay.
    pub fn resolve(&self, path: &str) -> Option<PathBuf> {
        match &*self.backend {
            Backend::Live { roots, .. } => Some(roots.resolve(path)),
            Backend::Replay(_) => None,
        }
    }

    /// Reads a text file that holds no secret. A recording has it if it is one of [`recording::public`].
    pub fn read(&self, path: &str) -> Result<String> {
        let text = clean::lines(&self.read_private(path, FILE_LIMIT)?);
        self.note(|journal| journal.keep_if_public(path, &text));
        Ok(text)
    }

    /// Reads a file that may hold secrets. A recording gets none of it, only what the caller
    /// passes to [`Host::record_as`]. The caller also has to [`clean`] what it takes from it.
    pub fn read_private(&self, path: &str, limit: u64) -> Result<Vec<u8>> {
        if let Some(bytes) = self.given.get(path) {
            return Ok(bytes.clone());
        }
        match &*self.backend {
            Backend::Live { roots, .. } => self.attempt(path, || files::read(&roots.resolve(path), limit)),
            Backend::Replay(recording) => recording.file(path),
        }
    }

    fn open(&self, path: &str, limit: u64) -> Result<BufReader<Box<dyn Read>>> {
        Ok(BufReader::new(match &*self.backend {
            Backend::Live { roots, .. } if !self.given.contains_key(path) => {
                Box::new(self.attempt(path, || files::open(&roots.resolve(path), limit))?.0)
            }
            _ => Box::new(Cursor::new(self.read_private(path, limit)?)),
        }))
    }

    /// Runs a read of `path`, and records whether it failed or never returned.
    fn attempt<T>(&self, path: &str, look: impl FnOnce() -> Result<T>) -> Result<T> {
        self.note(|journal| journal.begin_read(path));
        let found = look();
        self.note(|journal| journal.end_read(path, found.as_ref().err()));
        found
    }

    /// Gives a recording the content to keep for `path`. Does nothing unless recording.
    pub fn record_as(&self, path: &str, content: impl FnOnce() -> Vec<u8>) {
        self.note(|journal| journal.keep_file(path, Ok(content())));
    }

    /// Reads a JSON file that may hold secrets into a type that has no field for them. A recording keeps only the
    /// parsed value, or the error.
    pub fn read_json<T: Serialize + DeserializeOwned>(&self, path: &str, limit: u64) -> Result<T> {
        self.keep_json(path, clean::json(&self.read_private(path, limit)?))
    }

    /// Like [`Host::read_json`], but streams the file, which is slower and takes less memory.
    pub fn read_large_json<T: Serialize + DeserializeOwned>(&self, path: &str, limit: u64) -> Result<T> {
        self.keep_json(path, clean::json_from(self.open(path, limit)?))
    }

    fn keep_json<T: Serialize>(&self, path: &str, parsed: serde_json::Result<T>) -> Result<T> {
        let value = parsed.map_err(|e| Error::json(path, &e));
        self.note(|journal| journal.keep_file(path, value.as_ref().map_err(Error::clone).and_then(recording::to_json)));
        value
    }

    /// The names in a directory, sorted. They are as the file system has them: [`clean`] one before it is shown.
    pub fn list(&self, path: &str) -> Result<Vec<String>> {
        match &*self.backend {
            Backend::Live { roots, .. } => {
                let names = self.attempt(path, || files::list(&roots.resolve(path)))?;
                self.note(|journal| journal.keep_listing(path, &names));
                Ok(names)
            }
            Backend::Replay(recording) => recording.listing(path),
        }
    }

    pub fn stat(&self, path: &str) -> Result<Stat> {
        match &*self.backend {
            Backend::Live { roots, .. } => {
                let stat = self.attempt(path, || files::stat(&roots.resolve(path)))?;
                self.note(|journal| journal.keep_stat(path, stat));
                Ok(stat)
            }
            Backend::Replay(recording) => recording.stat(path),
        }
    }

    pub fn exists(&self, path: &str) -> Result<bool> {
        Ok(self.stat(path).optional()?.is_some())
    }

    /// A file that does not exist is not locked.
    pub fn is_locked(&self, path: &str) -> Result<bool> {
        let ask = || Ok(files::is_locked(&self.resolve(path).unwrap_or_default()).optional()? == Some(true));
        self.probe(&format!("lock{path}"), ask)
    }

    /// Runs a program in the C locale. At the deadline its whole process group is ended.
    pub fn run(&self, command: &Command) -> Result<Output> {
        if let Some(bytes) = self.given.get(&command.recorded_as) {
            return Ok(Output { exit_code: 0, stdout: bytes.clone(), stderr: String::new() });
        }
        if let Some(recording) = self.replayed() {
            return recording.output(&command.recorded_as);
        }
        let output = command::run(command, self.deadline());
        self.note(|journal| journal.keep_output(command, &output));
        output
    }

    /// Gives a recording the reason why the command of this name was not run.
    pub fn record_failure(&self, recorded_as: &str, error: &Error) {
        self.note(|journal| journal.keep_output(&Command::new(recorded_as, "", &[]), &Err(error.clone())));
    }

    /// Wraps a read that is neither a file nor a command: a system call, a library, the network. A recording keeps the
    /// result under `name`, and a replay returns it without calling `ask`.
    pub fn probe<T: Serialize + DeserializeOwned>(&self, name: &str, ask: impl FnOnce() -> Result<T>) -> Result<T> {
        if let Some(recording) = self.replayed() {
            return recording.answer(name);
        }
        self.note(|journal| journal.begin_answer(name));
        let answer = ask();
        self.note(|journal| journal.keep_answer(name, &answer));
        answer
    }

    /// Records `found`, a result that depends on earlier runs. A recording has only the last run's inputs, so a replay
    /// returns the recorded result in place of `found`.
    pub fn found_over_time<T: Serialize + DeserializeOwned>(&self, name: &str, found: T) -> Result<T> {
        match self.replayed() {
            Some(recording) if !recording.has_answer(name) => Ok(found),
            _ => self.probe(name, || Ok(found)),
        }
    }
}

fn wall_clock() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |since| since.as_secs_f64())
}
