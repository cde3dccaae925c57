//! The daemon's log. A thread of its own writes it, so a full or hung disk stalls no request.

use std::{
    fs::{File, OpenOptions},
    io::{self, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
    sync::mpsc::{Receiver, SyncSender, sync_channel},
    time::Duration,
};

use tracing_subscriber::filter::LevelFilter;

use crate::host::{Fault, Result};

/// Lines that may wait to be written. Further ones are dropped.
const BACKLOG: usize = 1024;
const FLUSH_WAIT: Duration = Duration::from_millis(500);

enum Order {
    Write(Vec<u8>),
    Reopen,
    Confirm(SyncSender<()>),
}

#[derive(Clone)]
pub struct Log(SyncSender<Order>);

impl Log {
    /// Writes to `path` if there is one, and to standard error if `is_echoed` or there is none.
    pub fn start(level: LevelFilter, path: Option<PathBuf>, is_echoed: bool) -> Result<Self> {
        let file = path.map(|path| Ok::<_, Fault>((open(&path)?, path))).transpose()?;
        let (sender, orders) = sync_channel(BACKLOG);
        let is_echoed = is_echoed || file.is_none();
        std::thread::Builder::new()
            .name("log".to_owned())
            .spawn(move || obey(&orders, file, is_echoed))
            .map_err(|e| Fault::io("cannot start the log", &e))?;
        let (log, writer) = (Self(sender.clone()), move || Self(sender.clone()));
        tracing_subscriber::fmt().with_writer(writer).with_max_level(level).with_target(false).init();
        std::panic::set_hook(Box::new(|panic| tracing::error!(panic = ?panic.to_string())));
        Ok(log)
    }

    /// For log rotation.
    pub fn reopen(&self) {
        let _ = self.0.try_send(Order::Reopen);
    }

    /// Gives what has been logged a moment to be written.
    pub fn drain(&self) {
        let (confirm, confirmed) = sync_channel(1);
        if self.0.try_send(Order::Confirm(confirm)).is_ok() {
            let _ = confirmed.recv_timeout(FLUSH_WAIT);
        }
    }
}

impl Write for Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let _ = self.0.try_send(Order::Write(line.to_vec()));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn open(path: &Path) -> Result<File> {
    let opened = std::fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| OpenOptions::new().append(true).create(true).mode(0o600).open(path));
    opened.map_err(|e| Fault::io(format_args!("cannot open the log {}", path.display()), &e))
}

/// A line that cannot be written is lost: there is nowhere else to say so.
fn obey(orders: &Receiver<Order>, mut file: Option<(File, PathBuf)>, is_echoed: bool) {
    for order in orders {
        match (order, &mut file) {
            (Order::Write(line), file) => {
                let _ = file.as_mut().map(|(file, _)| file.write_all(&line));
                let _ = is_echoed.then(|| io::stderr().write_all(&line));
            }
            (Order::Reopen, Some((file, path))) => match open(path) {
                Ok(new) => *file = new,
                Err(fault) => tracing::warn!(%fault, "keeping the old log"),
            },
            (Order::Reopen, None) => {}
            (Order::Confirm(confirm), _) => drop(confirm.send(())),
        }
    }
}
