//! The command-line front: flags, commands, signals and exit codes.

mod collector_flags;
mod flags;
mod once;
mod oob;
mod serve;

use std::{
    io::{self, Write},
    process::ExitCode,
};

use clap::{CommandFactory, FromArgMatches};
use flags::{Command, Flags};
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::filter::LevelFilter;

use crate::{
    collectors,
    host::{self, Fault, Result},
    snapshot::{self, Settings},
};

const USAGE_ERROR: u8 = 2;

/// Runs the program with the arguments of this process.
pub fn main() -> ExitCode {
    let command = Flags::command().args(collector_flags::arguments()).after_help(collector_flags::HELP);
    let parsed = command
        .try_get_matches()
        .and_then(|matches| Ok((Flags::from_arg_matches(&matches)?, collector_flags::settings(&matches))));
    let (flags, settings) = match parsed {
        Ok(parsed) => parsed,
        Err(error) if error.use_stderr() => return fail(&one_line(&error), USAGE_ERROR),
        Err(help_or_version) => help_or_version.exit(),
    };
    match run(&flags, settings) {
        Ok(()) => ExitCode::SUCCESS,
        Err(fault) => fail(&fault.message, 1),
    }
}

fn run(flags: &Flags, settings: Settings) -> Result<()> {
    let is_daemon = flags.command.is_none();
    // The other commands print their findings themselves.
    let level = if is_daemon { flags.log_level.parse().unwrap_or(LevelFilter::INFO) } else { LevelFilter::OFF };
    tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_max_level(level)
        .with_target(false)
        .log_internal_errors(false)
        .init();

    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|e| Fault::io("cannot start", &e))?;
    let result = runtime.block_on(async {
        let listen_for = |kind| signal(kind).map_err(|e| Fault::io("cannot handle signals", &e));
        let (mut terminate, mut interrupt) =
            (listen_for(SignalKind::terminate())?, listen_for(SignalKind::interrupt())?);
        tokio::select! {
            result = dispatch(flags, settings) => return result,
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("stopping");
        if is_daemon { Ok(()) } else { Err(Fault::new("interrupted")) }
    });
    // Threads that wait for a dead disk are left behind: nothing that they hold needs saving.
    host::kill_children();
    runtime.shutdown_background();
    result
}

async fn dispatch(flags: &Flags, settings: Settings) -> Result<()> {
    match &flags.command {
        None => serve::serve(flags, settings).await,
        Some(Command::Collect(request)) => once::collect(flags, request, settings).await,
        Some(Command::Record { dir }) => once::record(flags, dir, settings).await,
        Some(Command::Oob(request)) => oob::run(flags, request.clone(), &settings).await,
        Some(Command::Reference) => {
            print(snapshot::reference(&collectors::table(&collectors::Options::default())).as_bytes())
        }
    }
}

/// Clap's message and its hint, without the usage text after them.
fn one_line(error: &clap::Error) -> String {
    let text = error.render().to_string();
    let parts = text.split("\n\n").take_while(|part| !part.starts_with("Usage:") && !part.starts_with("For more"));
    let line = parts.map(host::excerpt).collect::<Vec<_>>().join("; ");
    format!("{} (see --help)", line.trim_start_matches("error: "))
}

fn fail(message: &str, code: u8) -> ExitCode {
    let _ = writeln!(io::stderr(), "ganeti-exporter: {message}");
    ExitCode::from(code)
}

/// A reader that has seen enough, such as `head`, is no error.
fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Fault::io("cannot write the output", &error)),
        _ => Ok(()),
    }
}
