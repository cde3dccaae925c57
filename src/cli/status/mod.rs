//! `status`: what is wrong, for a person at a shell and for Icinga or Nagios.

mod client;
mod outcome;
mod survey;
mod text;
mod tls;
mod url;

use std::{
    ffi::OsString,
    io::{self, IsTerminal},
    path::PathBuf,
    process::ExitCode,
    time::Duration,
};

use clap::Args;
use client::Client;
use outcome::Outcome;
use text::Style;
use url::Url;

use super::{Failure, node::Node, one_line, print};
use crate::{
    filter::Filter,
    host::{Fault, Result},
    snapshot::Settings,
};

const LONGEST_TIMEOUT: Duration = Duration::from_secs(600);

#[derive(Debug, Args)]
#[command(after_help = "Exit: 0 all is well, 1 Ganeti is repairing, 2 a person is needed, 3 unknown or unreachable.")]
pub struct Request {
    /// The daemon to ask: HOST, HOST:PORT or a URL [default: http://localhost:1815]
    #[arg(long)]
    url: Option<String>,

    /// Also ask every other online node, on the same port
    #[arg(long)]
    cluster: bool,

    /// List every problem in full, and also what is well
    #[arg(long, short)]
    all: bool,

    /// List only the items that match; the verdict is still that of all
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    filter: Option<String>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// How long each node may take
    #[arg(long, short, value_name = "DURATION", default_value = "3s", value_parser = time_limit)]
    timeout: Duration,

    /// For basic authentication
    #[arg(long, value_name = "NAME")]
    user: Option<String>,

    /// The user's password [default: $GANETI_EXPORTER_PASSWORD]
    #[arg(long, value_name = "FILE", requires = "user")]
    password_file: Option<PathBuf>,

    #[command(flatten)]
    tls: tls::Options,
}

/// Monitoring systems give plain seconds.
fn time_limit(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text)).ok();
    limit.filter(|limit| !limit.is_zero() && *limit <= LONGEST_TIMEOUT).ok_or("expected a time such as 3s, up to 10m")
}

pub async fn run(node: &Node, request: &Request, settings: &Settings) -> Result<ExitCode> {
    let filter = request.filter.as_deref().map(Filter::parse).transpose().map_err(|e| Fault::new(e.to_string()))?;
    let mut outcome = if node.is_replay() {
        if request.url.is_some() {
            return Err(Fault::new("--url cannot be combined with --replay or --demo"));
        }
        let overview = survey::recorded(node, settings, filter.as_ref()).await?;
        if request.cluster { survey::recorded_cluster(overview) } else { Outcome::of_node("", Ok(overview)) }
    } else {
        let url = Url::parse(request.url.as_deref().unwrap_or("localhost"))?;
        let client = Client::new(url, request)?;
        match request.cluster {
            true => survey::cluster(node, &client).await?,
            false => Outcome::of_node(&client.url.to_string(), client.ask_first().await?),
        }
    };
    if !request.all {
        outcome.forget_what_is_well();
    }
    let text = if request.json { outcome.json() } else { text::render(&outcome, style(), request.all) };
    print(text.as_bytes())?;
    Ok(outcome.exit_code().into())
}

fn style() -> Style {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    match io::stdout().is_terminal() {
        false => Style::Plugin,
        true if variable("NO_COLOR").is_empty() && variable("TERM") != "dumb" => Style::Colour,
        true => Style::Plain,
    }
}

/// To a monitoring system exit codes 1 and 2 are verdicts, and only standard output is read. So
/// whatever goes wrong, a bad flag included, is printed there as "unknown".
pub(super) fn give_up(failure: Failure, arguments: &[OsString]) -> ExitCode {
    let cause = match failure {
        Failure::Usage(error) if error.use_stderr() => one_line(&error),
        Failure::Usage(help_or_version) => help_or_version.exit(),
        Failure::Other(fault) => fault.message,
    };
    let is_json = arguments.iter().any(|argument| argument == "--json");
    let outcome = Outcome::of_error(cause);
    let _ = print(if is_json { outcome.json() } else { text::render(&outcome, style(), false) }.as_bytes());
    outcome.exit_code().into()
}
