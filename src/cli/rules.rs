//! `rules`: what Prometheus and Alertmanager need.

use std::{ffi::OsString, path::PathBuf, process::ExitCode};

use clap::{Args, Parser, ValueEnum};
use serde_json::json;

use super::{Failure, print};
use crate::{
    host::{Error, Result, text},
    rules::{self, Settings},
};

/// The program's name in the package for the monitoring server.
pub const NAME: &str = "ganeti-exporter-rules";

/// Print Prometheus's rules and Alertmanager's configuration for ganeti-exporter
#[derive(Parser)]
#[command(name = NAME, version = super::VERSION)]
struct Standalone {
    #[command(flatten)]
    request: Request,

    #[command(flatten)]
    thresholds: Thresholds,
}

#[derive(Debug, Args)]
pub struct Thresholds {
    /// Where a kind of problem begins, such as vg_low=20 on a node or vg_filling_up=7 in the rules; may be given several times
    #[arg(long = "threshold", value_name = "KIND=NUMBER", value_parser = pair, global = true)]
    pub pairs: Vec<(String, String)>,
}

pub(super) fn main(arguments: Vec<OsString>) -> Result<ExitCode, Failure> {
    let Standalone { request, thresholds } = Standalone::try_parse_from(arguments)?;
    run(&request, &thresholds.pairs)?;
    Ok(ExitCode::SUCCESS)
}

#[derive(Debug, Args)]
pub struct Request {
    /// What to print
    #[arg(value_enum, default_value_t)]
    what: Subcommands,

    /// A YAML file of settings; flags win over it
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,

    /// The scrape job, by which a target that has never answered is known [default: ganeti]
    #[arg(long, value_name = "NAME")]
    job: Option<String>,

    /// Where alerts/runbooks is published, or a URL with {kind} in it [default: a living node]
    #[arg(long, value_name = "URL")]
    runbook_url: Option<String>,

    /// Grafana's address, for a link to the right dashboard
    #[arg(long, value_name = "URL")]
    grafana_url: Option<String>,

    /// A label for every alert, such as team=virtualisation; may be given several times
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair)]
    label: Vec<(String, String)>,

    /// Whether a guest's owner gets its alerts: also, only or never [default: also]
    #[arg(long, value_name = "WHEN")]
    owners: Option<String>,

    /// The receiver of a dead man's switch, which gets GanetiHeartbeat each minute [default: notices, once a day]
    #[arg(long, value_name = "NAME")]
    heartbeat_receiver: Option<String>,

    /// How long a kind must last before anybody is told; may be given several times
    #[arg(long, value_name = "KIND=DURATION", value_parser = pair)]
    wait: Vec<(String, String)>,

    /// critical, warning or info; may be given several times
    #[arg(long, value_name = "KIND=SEVERITY", value_parser = pair)]
    severity: Vec<(String, String)>,

    /// Kinds that raise no alert
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    leave_out: Vec<String>,

    /// Accepted and without effect: no receivers are ever printed.
    #[arg(long, hide = true)]
    no_receivers: bool,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum Subcommands {
    /// The rules, for Prometheus and vmalert
    #[default]
    Prometheus,
    /// The rules as a PrometheusRule, for the Prometheus Operator
    Operator,
    /// A configuration of Alertmanager, to which you add the receivers
    Alertmanager,
    /// What to paste into an existing configuration of Alertmanager
    Routes,
    /// Alertmanager's template for notifications
    Template,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(kind, value)| (kind.to_owned(), value.to_owned()))
        .ok_or("expected a name, = and a value")
}

pub fn run(request: &Request, thresholds: &[(String, String)]) -> Result<()> {
    let mut settings = match &request.settings {
        Some(path) => {
            Settings::parse(&text::read(path)?).map_err(|error| Error::new(format!("{}: {error}", path.display())))?
        }
        None => Settings::default(),
    };
    for (key, value) in [
        ("job", &request.job),
        ("runbook_url", &request.runbook_url),
        ("grafana_url", &request.grafana_url),
        ("owners", &request.owners),
        ("heartbeat_receiver", &request.heartbeat_receiver),
    ] {
        value.iter().try_for_each(|value| settings.set(key, &json!(value)))?;
    }
    for (key, pairs) in [
        ("waits", &*request.wait),
        ("severities", &request.severity),
        ("thresholds", thresholds),
        ("labels", &request.label),
    ] {
        settings.set(key, &pairs.iter().cloned().collect())?;
    }
    settings.set("leave_out", &json!(request.leave_out))?;
    let text = match request.what {
        Subcommands::Alertmanager => rules::alertmanager(&settings)?,
        Subcommands::Routes => rules::routes(&settings)?,
        Subcommands::Prometheus => rules::prometheus(&settings)?,
        Subcommands::Operator => rules::operator(&settings)?,
        Subcommands::Template => rules::TEMPLATE.to_owned(),
    };
    print(text.as_bytes())
}
