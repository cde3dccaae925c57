//! The command-line front: flags, commands, signals and exit codes.

mod anonymize;
mod answer;
mod ask;
mod collector_flags;
mod config;
mod defaults;
mod explain;
mod flags;
mod history;
mod log;
mod maintenance;
mod manual;
mod node_flags;
mod once;
mod oob;
mod planning;
mod reference;
mod rules;
mod serve;
mod signals;
mod size;
mod status;
mod stock;
mod table;
mod top;

use std::{
    collections::BTreeSet,
    ffi::OsString,
    io::{self, IsTerminal, Write},
    path::Path,
    process::ExitCode,
};

use clap::{FromArgMatches, error::ErrorKind};
use config::Config;
#[cfg(any(test, feature = "fuzz"))]
pub use defaults::parse as parse_defaults;
use flags::{Command, Flags};
use log::Log;
use signals::{block_on, interrupted};
#[cfg(any(test, feature = "fuzz"))]
pub use stock::mon_collector::lv_row as parse_lvs_line;
use stock::{mon_collector, mond};
use tracing_subscriber::filter::LevelFilter;

use crate::{
    collectors,
    ganeti::config::PUBLIC_PREFIXES,
    host::{self, Error, Result},
    problem::JudgedBy,
    snapshot::Settings,
    words::VERSION,
};

const USAGE_ERROR: u8 = 2;

enum Failure {
    Usage(clap::Error),
    Other(Error),
}

impl From<clap::Error> for Failure {
    fn from(error: clap::Error) -> Self {
        Self::Usage(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

/// Runs the program with the arguments of this process. The name in `argv[0]` selects which program it acts as.
pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    let (result, prefix) = match arguments.first().and_then(|path| Path::new(path).file_name()?.to_str()) {
        Some(mond::NAME) => (mond::main(arguments), mond::NAME),
        Some(mon_collector::NAME) => (mon_collector::main(arguments), "Error"),
        Some(rules::NAME) => (rules::main(arguments), rules::NAME),
        _ if is_among(&arguments, &["ok-to-stop", "is-back", "history", "capacity", "usage"]) => {
            return exporter(arguments.clone()).unwrap_or_else(|failure| answer::give_up(failure, &arguments));
        }
        _ if is_among(&arguments, &["status", "advise"]) => {
            return exporter(arguments.clone()).unwrap_or_else(|failure| status::give_up(failure, &arguments));
        }
        _ => (exporter(arguments), "ganeti-exporter"),
    };
    match result {
        Ok(code) => code,
        Err(Failure::Usage(error)) if error.use_stderr() => fail(prefix, &one_line(&error), USAGE_ERROR),
        Err(Failure::Usage(help_or_version)) => help_or_version.exit(),
        Err(Failure::Other(cause)) => fail(prefix, &cause.message, 1),
    }
}

/// Whether the command line is of one of these commands, even if it is otherwise wrong.
fn is_among(arguments: &[OsString], names: &[&str]) -> bool {
    if !arguments.iter().any(|argument| names.iter().any(|name| argument == name)) {
        return false;
    }
    let command = Flags::command_with_collectors();
    let mut commands = arguments.iter().skip(1).filter_map(|argument| command.find_subcommand(argument));
    commands.next().is_some_and(|command| names.contains(&command.get_name()))
}

fn exporter(arguments: Vec<OsString>) -> Result<ExitCode, Failure> {
    let matches = Flags::command_with_collectors().try_get_matches_from(&arguments)?;
    let (mut flags, mut settings) = (Flags::from_arg_matches(&matches)?, collector_flags::settings(&matches));
    drop(matches);
    if flags.command.is_none() {
        let config = Config::of_exporter(arguments.get(1..).unwrap_or_default(), flags, settings)?;
        return Ok(run(&config.flags, config.settings)?);
    }
    if flags.checks_config {
        return Err(clap::Error::raw(
            ErrorKind::ArgumentConflict,
            "--check-config is for the daemon, and takes no command",
        )
        .into());
    }
    if matches!(flags.command, Some(Command::Collect(_) | Command::Record(_))) && !flags.node.is_replay() {
        // Only warn: these commands must work during an incident, even with a broken defaults file.
        if let Err(error) = config::inherit_from_daemon(&mut flags, &mut settings) {
            let _ = writeln!(io::stderr(), "Warning: the daemon's flags are left out: {error}");
        }
    }
    Ok(run(&flags, settings)?)
}

fn run(flags: &Flags, mut settings: Settings) -> Result<ExitCode> {
    for (kind, number) in flags.thresholds.pairs.iter().filter(|_| !matches!(flags.command, Some(Command::Rules(_)))) {
        settings.thresholds.set(kind, number, JudgedBy::Node).map_err(Error::new)?;
    }
    PUBLIC_PREFIXES.get_or_init(|| Vec::from_iter(BTreeSet::from_iter(flags.node.tag_prefixes.iter().cloned())));
    if flags.checks_config {
        return block_on(&signals::of_a_command(), serve::check(flags, settings))?
            .map(|()| ExitCode::SUCCESS)
            .ok_or_else(interrupted);
    }
    let Some(command) = &flags.command else {
        let level = flags.log_level.parse().unwrap_or(LevelFilter::INFO);
        let log = Log::start(level, flags.log_format, flags.log_file.clone(), flags.log_is_echoed)?;
        let result = block_on(&signals::OF_THE_DAEMON, serve::serve(flags, settings, log.clone()));
        match &result {
            Ok(_) => tracing::info!("stopping"),
            Err(cause) if flags.on_listening.is_some() => tracing::error!(%cause, "cannot start"),
            Err(_) => {}
        }
        log.drain();
        return result.map(|_| ExitCode::SUCCESS);
    };
    if io::stderr().is_terminal() && matches!(command, Command::Collect(_) | Command::Oob(_)) {
        host::private_log::install(Terminal);
    }
    block_on(&signals::of_a_command(), dispatch(flags, command, settings))?.ok_or_else(interrupted)
}

/// The user's terminal as the private log. The programs run as that user, so their output is no secret there.
struct Terminal;

impl host::private_log::PrivateLog for Terminal {
    fn place(&self) -> Option<String> {
        Some("shown above".to_owned())
    }

    fn write(&self, call: &str, line: &str) {
        let _ = writeln!(io::stderr(), "{call} printed: {line}");
    }
}

async fn dispatch(flags: &Flags, command: &Command, settings: Settings) -> Result<ExitCode> {
    match command {
        Command::Collect(request) => once::collect(&flags.node, request, flags.json_verbose, settings).await?,
        Command::Status(request) => return status::run(&flags.node, request, &settings).await,
        Command::Advise(request) => return status::advise(&flags.node, request, &settings).await,
        Command::OkToStop(request) => return maintenance::ok_to_stop(&flags.node, request, &settings).await,
        Command::IsBack(request) => return maintenance::is_back(&flags.node, request, &settings).await,
        Command::History(request) => return history::run(&flags.node, request).await,
        Command::Capacity(request) => return planning::capacity(&flags.node, request, &settings).await,
        Command::Usage(request) => return planning::usage(&flags.node, request, &settings).await,
        Command::Top(request) => top::run(&flags.node, request, &settings).await?,
        Command::Explain(request) => explain::run(request)?,
        Command::Rules(request) => rules::run(request, &flags.thresholds.pairs)?,
        Command::Record(request) => once::record(&flags.node, request, settings).await?,
        Command::Oob(request) => oob::run(&flags.node, request.clone(), &settings).await?,
        Command::Reference { flags: true } => print(manual::markdown().as_bytes())?,
        Command::Reference { flags: false } => {
            print(reference::reference(&collectors::table(&collectors::Options::default())).as_bytes())?
        }
        Command::Manual { dir } => manual::write(dir)?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Clap's message and its hint, without the usage text after them.
fn one_line(error: &clap::Error) -> String {
    let text = error.render().to_string();
    let parts = text.split("\n\n").take_while(|part| !part.starts_with("Usage:") && !part.starts_with("For more"));
    let line = parts.map(host::excerpt).collect::<Vec<_>>().join("; ");
    format!("{} (see --help)", line.trim_start_matches("error: "))
}

fn fail(prefix: &str, message: &str, code: u8) -> ExitCode {
    let _ = writeln!(io::stderr(), "{prefix}: {message}");
    ExitCode::from(code)
}

/// Writes to standard output. A closed pipe, as after `head`, is not an error.
fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::io("cannot write the output", &error)),
        _ => Ok(()),
    }
}
