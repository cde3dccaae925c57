//! The audit log of power commands: a file among Ganeti's logs, and syslog.

use std::{
    fmt::Display,
    fs::{self, OpenOptions},
    io::{self, Write},
    os::unix::{fs::OpenOptionsExt, net::UnixDatagram},
    path::{Path, PathBuf},
    time::SystemTime,
};

use super::line::Line;
use crate::host::{Host, Result, excerpt};

const FILE: &str = "/var/log/ganeti/oob-power.log";
const SYSLOG: &str = "/dev/log";
/// Facility `daemon`, severity `notice`.
const PRIORITY: u8 = 3 * 8 + 5;

pub struct Journal {
    file: PathBuf,
    syslog: PathBuf,
    user: String,
}

impl Journal {
    pub fn open(host: &Host) -> Self {
        let name = ["SUDO_USER", "USER"].into_iter().find_map(|variable| std::env::var(variable).ok());
        let uid = rustix::process::getuid().as_raw();
        Self {
            file: host.resolve(FILE).unwrap_or_default(),
            syslog: host.resolve(SYSLOG).unwrap_or_default(),
            user: format!("user={} uid={uid}", excerpt(name.as_deref().unwrap_or("?"))),
        }
    }

    /// Runs `step`, and logs before and after it. The first entry matters if the step kills this process.
    pub fn around(&self, line: &Line, step: impl FnOnce() -> Result<()>) -> Result<()> {
        self.write(format_args!("running: {line}"));
        let result = step();
        match &result {
            Ok(()) => self.write(format_args!("done: {line}")),
            Err(error) => self.write(format_args!("failed: {line}: {error}")),
        }
        result
    }

    /// A write error is only a warning: a full disk must not block an emergency command.
    pub fn write(&self, event: impl Display) {
        let entry = format!("ganeti-exporter[{}]: {} {event}", std::process::id(), self.user);
        // Many machines have no syslog, and the file is the record that the manual promises.
        let _ = send(&self.syslog, &format!("<{PRIORITY}>{entry}"));
        let time = humantime::format_rfc3339_seconds(SystemTime::now());
        if let Err(error) = append(&self.file, &format!("{time} {entry}\n")) {
            let _ = writeln!(io::stderr(), "Warning: cannot write to {}: {error}: {event}", self.file.display());
        }
    }
}

fn send(socket: &Path, message: &str) -> io::Result<usize> {
    let sender = UnixDatagram::unbound()?;
    sender.set_nonblocking(true)?;
    sender.send_to(message.as_bytes(), socket)
}

/// Ganeti's unprivileged daemons can write to the directory, so a link in it is not followed.
fn append(path: &Path, entry: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let flags = rustix::fs::OFlags::NOFOLLOW | rustix::fs::OFlags::NONBLOCK;
    let mut file =
        OpenOptions::new().append(true).create(true).mode(0o640).custom_flags(flags.bits().cast_signed()).open(path)?;
    file.write_all(entry.as_bytes())?;
    file.sync_data()
}
