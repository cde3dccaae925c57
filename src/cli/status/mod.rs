//! `status` and `advise`: what is wrong and what to do, for a person at a shell and for Icinga or Nagios.

mod outcome;
mod plan;
mod text;

use std::{
    ffi::OsString,
    io::{self, IsTerminal},
    process::ExitCode,
};

use clap::Args;
use outcome::{Outcome, Plan};
use text::Style;

use super::{
    Failure,
    ask::{self, Query},
    node_flags::NodeFlags,
    one_line, print,
};
use crate::{
    api::Answers,
    cluster::{self, Cluster, Scope},
    host::{Error, Result},
    problem::Severity,
    snapshot::Settings,
};

const EXIT_CODES: &str =
    "Exit, by the highest severity: 0 nothing or info, 1 warning, 2 critical, 3 unknown or unreachable.";

#[derive(Debug, Args)]
#[command(after_help = EXIT_CODES)]
pub struct Request {
    /// Judge only this instance or node, by what all nodes say; the start of its name, up to a dot, will do
    #[arg(value_name = "INSTANCE|NODE", conflicts_with = "filter")]
    name: Option<String>,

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

#[derive(Debug, Args)]
#[command(after_help = format!("It asks all nodes, and runs nothing.
{EXIT_CODES}"))]
pub struct Advise {
    /// Only what this instance or node needs; the start of its name, up to a dot, will do
    #[arg(value_name = "INSTANCE|NODE")]
    name: Option<String>,

    /// List every problem, and what the nodes say of every instance in trouble
    #[arg(long, short)]
    all: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    ask: ask::Options,
}

pub async fn run(node: &NodeFlags, request: &Request, settings: &Settings) -> Result<ExitCode> {
    let query = Query { verbose: request.all, filter: request.filter.clone(), load: false };
    let outcome = match request.cluster || request.name.is_some() {
        true => judge(&request.ask.of_cluster(node, settings, &query).await?, request.name.as_deref(), false)?,
        false => Outcome::of_node(&request.ask.of_node(node, settings, &query).await?),
    };
    show(&outcome, request.json, request.all)
}

pub async fn advise(node: &NodeFlags, request: &Advise, settings: &Settings) -> Result<ExitCode> {
    let answers = request.ask.of_cluster(node, settings, &Query::default()).await?;
    show(&judge(&answers, request.name.as_deref(), true)?, request.json, request.all)
}

fn judge(answers: &Answers, name: Option<&str>, with_plan: bool) -> Result<Outcome> {
    let cluster = Cluster::new(answers);
    let scope = name.map_or(Ok(Scope::Cluster), |name| Scope::named(&cluster, name)).map_err(Error::new)?;
    let all = cluster::problems(&cluster);
    let mut records = scope.select(&cluster, &all);
    cluster::offer_steps(&cluster, &all, &mut records);
    let plan = with_plan.then(|| Plan {
        statements: cluster::statements(&cluster, &records),
        steps: cluster::plan(&cluster, &all, scope),
        others: all.iter().filter(|it| it.severity == Severity::Critical && !scope.has(&cluster, it)).count(),
    });
    let mut outcome = Outcome::of_cluster(answers, &cluster, scope, records);
    outcome.plan = plan;
    Ok(outcome)
}

fn show(outcome: &Outcome, is_json: bool, is_whole: bool) -> Result<ExitCode> {
    print(if is_json { outcome.json() } else { text::render(outcome, style(), is_whole) }.as_bytes())?;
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
    let mut outcome = Outcome::of_error(cause);
    outcome.plan = (is_json && arguments.iter().any(|argument| argument == "advise")).then(Plan::default);
    show(&outcome, is_json, false).unwrap_or(outcome.state.exit_code().into())
}
