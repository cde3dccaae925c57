//! `status`: what is wrong, for a person at a shell and for Icinga or Nagios.

mod outcome;
mod text;

use std::{
    ffi::OsString,
    io::{self, IsTerminal},
    process::ExitCode,
    sync::Arc,
};

use clap::Args;
use futures_util::future::join_all;
use outcome::Outcome;
use text::Style;

use super::{
    Failure,
    ask::{self, Client, Nodes},
    node_flags::NodeFlags,
    one_line, print,
};
use crate::{
    api::Peer,
    filter::Filter,
    host::{Error, Result},
    snapshot::Settings,
};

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

    #[command(flatten)]
    ask: ask::Options,
}

pub async fn run(node: &NodeFlags, request: &Request, settings: &Settings) -> Result<ExitCode> {
    let filter = request.filter.as_deref().map(Filter::parse).transpose().map_err(|e| Error::new(e.to_string()))?;
    let mut query = vec![("verbose", if request.all { "1" } else { "0" })];
    query.extend(request.filter.as_deref().map(|filter| ("filter", filter)));
    let mut outcome = match (request.ask.client(node, &query)?, request.ask.cluster) {
        (Some(client), true) => of_cluster(Nodes::find(node, &client).await?, Some(&client)).await,
        (Some(client), false) => Outcome::of_node(&client.url.to_string(), client.ask_first().await?),
        (None, true) => of_cluster(Nodes::known_to(node.overview(settings, filter.as_ref(), false).await?), None).await,
        (None, false) => Outcome::of_node("", Ok(node.overview(settings, filter.as_ref(), false).await?)),
    };
    if !request.all {
        outcome.drop_healthy();
    }
    let text = if request.json { outcome.json() } else { text::render(&outcome, style(), request.all) };
    print(text.as_bytes())?;
    Ok(outcome.state.exit_code().into())
}

/// Queries all nodes concurrently.
async fn of_cluster(nodes: Nodes, client: Option<&Arc<Client>>) -> Outcome {
    let mut answers = Vec::from_iter(nodes.first.map(|first| (first.title().to_owned(), Ok(first))));
    if let Some(client) = client {
        let ask = async |peer: Peer| (peer.name.clone(), client.ask_node(&peer).await);
        answers.extend(join_all(nodes.to_ask.into_iter().map(ask)).await);
    }
    answers.extend(nodes.unasked.into_iter().map(|(name, why)| (name, Err(why))));
    Outcome::of_cluster(nodes.cluster, answers, nodes.offline)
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
