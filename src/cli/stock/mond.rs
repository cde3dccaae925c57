//! The daemon as `ganeti-mond`: the flags, the pid file and the process that `daemon-util` expects.

use std::{
    ffi::OsString,
    fs::{self, File, OpenOptions},
    io::{Read, Write},
    os::unix::{fs::OpenOptionsExt, process::CommandExt},
    path::PathBuf,
    process::{ExitCode, Stdio},
};

use rustix::fs::{FlockOperation, Mode};

use super::completion_info;
use crate::{
    cli::{
        Failure, VERSION, collector_flags,
        config::{self, Config},
        print, run,
    },
    host::{Error, Host, Result},
};

pub const NAME: &str = "ganeti-mond";
const PID_FILE: &str = "/run/ganeti/ganeti-mond.pid";
const LOG_FILE: &str = "/var/log/ganeti/monitoring-daemon.log";
const READY: &[u8] = b"ready";

fn command() -> clap::Command {
    config::command()
        .version(format!("(ganeti-exporter) {VERSION}"))
        .about("ganeti-exporter in place of Ganeti's monitoring daemon")
        .after_help(collector_flags::HELP)
}

pub fn main(arguments: Vec<OsString>) -> Result<ExitCode, Failure> {
    let alone = Config::from_matches(&command().try_get_matches_from(&arguments)?)?;
    if alone.stock.help_completion {
        return Ok(print(completion_info(&command()).as_bytes()).map(|()| ExitCode::SUCCESS)?);
    }
    let given = &arguments[1..];
    let mut config = Config::with_defaults(given, &alone.flags)?;
    let roots = config.flags.node.roots()?;
    config.complete_addresses(service_port(&Host::live(config.flags.node.roots()?)));
    let Config { mut flags, stock, settings } = config;
    if !stock.no_user_checks && !rustix::process::geteuid().is_root() {
        return Err(Error::new("it must run as root, unless --no-user-checks is given").into());
    }
    flags.log_file.get_or_insert_with(|| roots.resolve(LOG_FILE));
    if flags.checks_config {
        return Ok(run(&flags, settings)?);
    }
    if !stock.foreground && !stock.detached {
        return Ok(detach(given)?);
    }
    if stock.detached {
        rustix::process::setsid().map_err(|errno| Error::io("cannot detach", &errno.into()))?;
        rustix::process::umask(Mode::from_raw_mode(0o077));
    }
    // `daemon-util` knows its daemons by this name.
    rustix::thread::set_name(c"ganeti-mond")
        .map_err(|errno| Error::io("cannot set the process name", &errno.into()))?;

    let _pid_file = PidFile::take(roots.resolve(PID_FILE))?;
    (flags.json_verbose, flags.log_is_echoed) = (true, !stock.detached);
    flags.on_listening = stock.detached.then_some(detach_output);
    Ok(run(&flags, settings)?)
}

fn service_port(host: &Host) -> Option<u16> {
    host.read("/etc/services").ok()?.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|name| *name == NAME).and(words.next()?.strip_suffix("/tcp")?.parse().ok())
    })
}

/// Starts a detached copy of the program. Waits until that listens, or has printed why it cannot.
fn detach(arguments: &[OsString]) -> Result<ExitCode> {
    let start = || {
        let mut command = std::process::Command::new(std::env::current_exe()?);
        command.arg0(NAME).args(arguments).arg("--detached").stdin(Stdio::null()).stdout(Stdio::piped());
        let mut said = Vec::new();
        command.spawn()?.stdout.map(|mut output| output.read_to_end(&mut said)).transpose()?;
        Ok(if said.ends_with(READY) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    };
    start().map_err(|e| Error::io("cannot detach", &e))
}

/// Reports readiness, then redirects output to `/dev/null`: the caller may wait for the pipes to close.
fn detach_output() -> Result<()> {
    print(READY)?;
    let release = || {
        std::env::set_current_dir("/")?;
        let nowhere = OpenOptions::new().write(true).open("/dev/null")?;
        rustix::stdio::dup2_stderr(&nowhere)?;
        Ok(rustix::stdio::dup2_stdout(&nowhere)?)
    };
    release().map_err(|e| Error::io("cannot detach", &e))
}

/// Locked for as long as the process lives, as Ganeti's own are.
struct PidFile {
    path: PathBuf,
    _lock: File,
}

impl PidFile {
    fn take(path: PathBuf) -> Result<Self> {
        let cannot = |error| Error::io(format_args!("cannot write {}", path.display()), &error);
        fs::create_dir_all(path.parent().unwrap_or(&path)).map_err(cannot)?;
        let mut file =
            OpenOptions::new().write(true).create(true).truncate(false).mode(0o600).open(&path).map_err(cannot)?;
        rustix::fs::fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive)
            .map_err(|_| Error::new(format!("it is already running: {} is locked", path.display())))?;
        file.set_len(0).and_then(|()| writeln!(file, "{}", std::process::id())).map_err(cannot)?;
        Ok(Self { path, _lock: file })
    }
}

impl Drop for PidFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
