//! `status`: what is wrong, for a person at a shell and for Icinga or Nagios.

mod outcome;
mod text;

use std::{
    ffi::OsString,
    io::{self, IsTerminal},
    process::ExitCode,
};

use clap::Args;
use outcome::Outcome;
use text::Style;

use super::{
    Failure,
    ask::{self, Query},
    node_flags::NodeFlags,
    one_line, print,
};
use crate::{host::Result, snapshot::Settings};

#[derive(Debug, Args)]
#[command(
    after_help = "Exit, by the highest severity: 0 nothing or info, 1 warning, 2 critical, 3 unknown or unreachable."
)]
pub struct Request {
    /// List every problem in full, and also what is well
    #[arg(long, short)]
    all: bool,

    /// List only the items that match; the verdict is still that of all
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    filter: Option<String>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Also ask every other node, on the same port
    #[arg(long)]
    cluster: bool,

    #[command(flatten)]
    ask: ask::Options,
}

pub async fn run(node: &NodeFlags, request: &Request, settings: &Settings) -> Result<ExitCode> {
    let query = Query { verbose: request.all, filter: request.filter.clone(), load: false };
    let mut outcome = match request.cluster {
        true => Outcome::of_cluster(request.ask.of_cluster(node, settings, &query).await?),
        false => Outcome::of_node(request.ask.of_node(node, settings, &query).await?),
    };
    if !request.all {
        outcome.drop_healthy();
    }
    let text = if request.json { outcome.json() } else { text::render(&outcome, style(), request.all) };
    print(text.as_bytes())?;
    Ok(outcome.state.exit_code().into())
}

fn style() -> Style {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    match io::stdout().is_terminal() {
        false => Style::Plugin,
        true if variable("NO_COLOR").is_empty() && variable("TERM") != "dumb" => Style::Colour,
        true => Style::Plain,
    }
}

/// Prints any error, even a bad flag, as UNKNOWN on standard output. A monitoring system reads only that, and takes
/// exit codes 1 and 2 for WARNING and CRITICAL.
pub(super) fn give_up(failure: Failure, arguments: &[OsString]) -> ExitCode {
    let cause = match failure {
        Failure::Usage(error) if error.use_stderr() => one_line(&error),
        Failure::Usage(help_or_version) => help_or_version.exit(),
        Failure::Other(other) => other.message,
    };
    let is_json = arguments.iter().any(|argument| argument == "--json");
    let outcome = Outcome::of_error(cause);
    let _ = print(if is_json { outcome.json() } else { text::render(&outcome, style(), false) }.as_bytes());
    outcome.state.exit_code().into()
}
