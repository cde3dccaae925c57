//! The daemon as `ganeti-mond`: the flags, the pid file and the process that `daemon-util` expects.

use std::{
    ffi::OsString,
    fs::{self, File, OpenOptions},
    io::{Read, Write},
    net::{IpAddr, SocketAddr},
    os::unix::{fs::OpenOptionsExt, process::CommandExt},
    path::PathBuf,
    process::{ExitCode, Stdio},
};

use clap::{ArgMatches, Args, FromArgMatches, parser::ValueSource};
use rustix::fs::{FlockOperation, Mode};

use super::{completion_info, defaults};
use crate::{
    cli::{Failure, collector_flags, flags::Flags, one_line, print, run},
    host::{Fault, Host, Result},
    http::Address,
};

pub const NAME: &str = "ganeti-mond";
const PID_FILE: &str = "/run/ganeti/ganeti-mond.pid";
const LOG_FILE: &str = "/var/log/ganeti/monitoring-daemon.log";
const READY: &[u8] = b"ready";

#[derive(Args)]
#[command(next_help_heading = "As the stock daemon")]
struct Stock {
    /// Do not detach, and log to standard error too
    #[arg(long, short)]
    foreground: bool,
    /// Log everything
    #[arg(long, short)]
    debug: bool,
    /// Run although the user is not root
    #[arg(long)]
    no_user_checks: bool,
    /// Listen on this address only
    #[arg(long, short, value_name = "IP")]
    bind: Option<IpAddr>,
    /// Listen on this port [default: ganeti-mond's in /etc/services, else 1815]
    #[arg(long, short, value_name = "PORT")]
    port: Option<u16>,
    /// List the options for shell completion
    #[arg(long)]
    help_completion: bool,
    /// This is the copy that stays.
    #[arg(long, hide = true)]
    detached: bool,
}

fn parse(arguments: &[OsString]) -> Result<(Flags, Stock, ArgMatches), clap::Error> {
    let matches = command().try_get_matches_from(arguments)?;
    Ok((Flags::from_arg_matches(&matches)?, Stock::from_arg_matches(&matches)?, matches))
}

/// Its own flags and the stock daemon's, without the commands.
fn command() -> clap::Command {
    let own = Flags::command_with_collectors();
    let command = clap::Command::new(NAME).version(concat!("(ganeti-exporter) ", env!("CARGO_PKG_VERSION")));
    let command = Stock::augment_args(command.args(own.get_arguments().cloned()));
    command
        .about("ganeti-exporter in place of Ganeti's monitoring daemon")
        .after_help(collector_flags::HELP)
        .args_override_self(true)
}

pub fn main(mut arguments: Vec<OsString>) -> Result<ExitCode, Failure> {
    let (flags, stock, _) = parse(&arguments)?;
    if stock.help_completion {
        return Ok(print(completion_info(&command()).as_bytes()).map(|()| ExitCode::SUCCESS)?);
    }
    let given = arguments.split_off(1);
    let from_file = defaults::arguments(&Host::live(flags.node.roots()?))?;
    arguments.extend(from_file.into_iter().map(OsString::from).chain(given.iter().cloned()));
    // The given flags have passed alone, so the fault is the file's.
    let (mut flags, stock, matches) =
        parse(&arguments).map_err(|error| Fault::new(one_line(&error)).context(defaults::PATH))?;
    if !stock.no_user_checks && !rustix::process::geteuid().is_root() {
        return Err(Fault::new("it must run as root, unless --no-user-checks is given").into());
    }
    if !stock.foreground && !stock.detached {
        return Ok(detach(&given)?);
    }
    if stock.detached {
        rustix::process::setsid().map_err(|errno| Fault::io("cannot detach", &errno.into()))?;
        rustix::process::umask(Mode::from_raw_mode(0o077));
    }
    // `daemon-util` knows its daemons by this name.
    rustix::thread::set_name(c"ganeti-mond")
        .map_err(|errno| Fault::io("cannot set the process name", &errno.into()))?;

    let roots = flags.node.roots()?;
    let _pid_file = PidFile::take(roots.resolve(PID_FILE))?;
    flags.log_file.get_or_insert_with(|| roots.resolve(LOG_FILE));
    (flags.json_verbose, flags.log_is_echoed) = (true, !stock.detached);
    if stock.debug {
        "debug".clone_into(&mut flags.log_level);
    }
    if matches.value_source("listen") == Some(ValueSource::DefaultValue) {
        flags.listen.clear();
    }
    if flags.listen.is_empty() || stock.bind.is_some() || stock.port.is_some() {
        let port = stock.port.or_else(|| service_port(&Host::live(roots))).unwrap_or(1815);
        flags.listen.push(stock.bind.map_or(Address::Any(port), |ip| Address::One(SocketAddr::new(ip, port))));
    }
    flags.on_listening = stock.detached.then_some(release_the_starter);
    Ok(run(&flags, collector_flags::settings(&matches))?)
}

fn service_port(host: &Host) -> Option<u16> {
    host.read("/etc/services").ok()?.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|name| *name == NAME).and(words.next()?.strip_suffix("/tcp")?.parse().ok())
    })
}

/// Starts a copy that stays, and waits until it listens or has said on standard error why it cannot.
fn detach(arguments: &[OsString]) -> Result<ExitCode> {
    let start = || {
        let mut command = std::process::Command::new(std::env::current_exe()?);
        command.arg0(NAME).args(arguments).arg("--detached").stdin(Stdio::null()).stdout(Stdio::piped());
        let mut said = Vec::new();
        command.spawn()?.stdout.map(|mut output| output.read_to_end(&mut said)).transpose()?;
        Ok(if said.ends_with(READY) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    };
    start().map_err(|e| Fault::io("cannot detach", &e))
}

/// Whoever started the daemon may wait for its output to end, so that is let go of too.
fn release_the_starter() -> Result<()> {
    print(READY)?;
    let release = || {
        std::env::set_current_dir("/")?;
        let nowhere = OpenOptions::new().write(true).open("/dev/null")?;
        rustix::stdio::dup2_stderr(&nowhere)?;
        Ok(rustix::stdio::dup2_stdout(&nowhere)?)
    };
    release().map_err(|e| Fault::io("cannot detach", &e))
}

/// Locked for as long as the process lives, as Ganeti's own are.
struct PidFile {
    path: PathBuf,
    _lock: File,
}

impl PidFile {
    fn take(path: PathBuf) -> Result<Self> {
        let cannot = |error| Fault::io(format_args!("cannot write {}", path.display()), &error);
        fs::create_dir_all(path.parent().unwrap_or(&path)).map_err(cannot)?;
        let mut file =
            OpenOptions::new().write(true).create(true).truncate(false).mode(0o600).open(&path).map_err(cannot)?;
        rustix::fs::fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive)
            .map_err(|_| Fault::new(format!("it is already running: {} is locked", path.display())))?;
        file.set_len(0).and_then(|()| writeln!(file, "{}", std::process::id())).map_err(cannot)?;
        Ok(Self { path, _lock: file })
    }
}

impl Drop for PidFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
