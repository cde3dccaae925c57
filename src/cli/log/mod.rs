//! The daemon's log. A thread of its own writes it, so a full or hung disk stalls no request.

mod format;

use std::{
    fs::{File, OpenOptions},
    io::{self, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{Receiver, SyncSender, sync_channel},
    },
    time::Duration,
};

pub use format::Format;
use rustix::fs::Access;
use tracing_subscriber::filter::LevelFilter;

use crate::host::{
    Error, Result,
    private_log::{self, PrivateLog},
};

/// Lines that may wait to be written. Further ones are dropped.
const BACKLOG: usize = 1024;
const FLUSH_WAIT: Duration = Duration::from_millis(500);

enum Message {
    Write(Vec<u8>),
    /// Written only to the log file, and only if no other user can read that.
    WritePrivate(String),
    Reopen,
    Confirm(SyncSender<()>),
}

#[derive(Clone)]
pub struct Log(SyncSender<Message>);

impl Log {
    /// Writes to `path` if there is one, and to standard error if `is_echoed` or there is none.
    pub fn start(level: LevelFilter, format: Format, path: Option<PathBuf>, is_echoed: bool) -> Result<Self> {
        let file = path.map(|path| Ok::<_, Error>((open(&path)?, path))).transpose()?;
        let (sender, messages) = sync_channel(BACKLOG);
        let is_echoed = is_echoed || file.is_none();
        let is_private = Arc::new(AtomicBool::new(file.as_ref().is_some_and(|(file, _)| is_private(file))));
        if let Some((_, path)) = &file {
            private_log::install(LogFile {
                messages: sender.clone(),
                path: path.clone(),
                is_private: is_private.clone(),
                format,
            });
        }
        std::thread::Builder::new()
            .name("log".to_owned())
            .spawn(move || write_loop(&messages, file, is_echoed, &is_private))
            .map_err(|e| Error::io("cannot start the log", &e))?;
        let (log, writer) = (Self(sender.clone()), move || Self(sender.clone()));
        let subscriber = tracing_subscriber::fmt().with_writer(writer).with_max_level(level).with_target(false);
        if format == Format::Text {
            subscriber.init()
        } else {
            subscriber.event_format(format).init()
        }
        std::panic::set_hook(Box::new(|panic| tracing::error!(panic = ?panic.to_string())));
        Ok(log)
    }

    /// Whether `start` could open the file, without creating it.
    pub fn check(path: &Path) -> Result<()> {
        let check = || {
            if path.try_exists()? && path.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            let existing = path.ancestors().find(|part| part.exists()).unwrap_or(path);
            Ok(rustix::fs::access(existing, Access::WRITE_OK)?)
        };
        check().map_err(|e| Error::io(format_args!("cannot open the log {}", path.display()), &e))
    }

    /// For log rotation.
    pub fn reopen(&self) {
        let _ = self.0.try_send(Message::Reopen);
    }

    /// Waits briefly for the queued lines to be written.
    pub fn drain(&self) {
        let (confirm, confirmed) = sync_channel(1);
        if self.0.try_send(Message::Confirm(confirm)).is_ok() {
            let _ = confirmed.recv_timeout(FLUSH_WAIT);
        }
    }
}

impl Write for Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let _ = self.0.try_send(Message::Write(line.to_vec()));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The log file as the private log. Standard error is not used: users other than root can read the journal.
struct LogFile {
    messages: SyncSender<Message>,
    path: PathBuf,
    is_private: Arc<AtomicBool>,
    format: Format,
}

impl PrivateLog for LogFile {
    fn place(&self) -> Option<String> {
        self.is_private.load(Ordering::Relaxed).then(|| format!("in {}", self.path.display()))
    }

    fn write(&self, call: &str, line: &str) {
        let _ = self.messages.try_send(Message::WritePrivate(self.format.warning(&format!("{call} printed: {line}"))));
    }
}

fn is_private(file: &File) -> bool {
    let user = rustix::process::geteuid().as_raw();
    file.metadata().is_ok_and(|file| file.is_file() && file.uid() == user && file.mode() & 0o044 == 0)
}

fn open(path: &Path) -> Result<File> {
    let opened = std::fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| OpenOptions::new().append(true).create(true).mode(0o600).open(path));
    opened.map_err(|e| Error::io(format_args!("cannot open the log {}", path.display()), &e))
}

/// Ignores write errors, since there is nowhere to report them.
fn write_loop(
    messages: &Receiver<Message>,
    mut file: Option<(File, PathBuf)>,
    is_echoed: bool,
    was_private: &AtomicBool,
) {
    for message in messages {
        was_private.store(file.as_ref().is_some_and(|(file, _)| is_private(file)), Ordering::Relaxed);
        match (message, &mut file) {
            (Message::WritePrivate(line), Some((file, _))) if is_private(file) => drop(file.write_all(line.as_bytes())),
            (Message::Write(line), file) => {
                let _ = file.as_mut().map(|(file, _)| file.write_all(&line));
                let _ = is_echoed.then(|| io::stderr().write_all(&line));
            }
            (Message::Reopen, Some((file, path))) => match open(path) {
                Ok(new) => *file = new,
                Err(error) => tracing::warn!(%error, "keeping the old log"),
            },
            (Message::Reopen, None) | (Message::WritePrivate(_), _) => {}
            (Message::Confirm(confirm), _) => drop(confirm.send(())),
        }
    }
}
