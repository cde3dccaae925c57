//! `rules`: what Prometheus and Alertmanager need.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;

use super::print;
use crate::{
    host::{Fault, Result, text},
    rules::{self, Settings},
};

#[derive(Debug, Args)]
pub struct Request {
    /// What to print
    #[arg(value_enum, default_value_t)]
    what: What,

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

    /// How long a kind must last before anybody is told; may be given several times
    #[arg(long, value_name = "KIND=DURATION", value_parser = pair)]
    wait: Vec<(String, String)>,

    /// critical, warning or info; may be given several times
    #[arg(long, value_name = "KIND=SEVERITY", value_parser = pair)]
    severity: Vec<(String, String)>,

    /// Kinds that raise no alert
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    leave_out: Vec<String>,

    /// End Alertmanager's configuration before its receivers, so that yours can follow
    #[arg(long)]
    no_receivers: bool,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum What {
    /// The rules, for Prometheus and vmalert
    #[default]
    Prometheus,
    /// The rules as a PrometheusRule, for the Prometheus Operator
    Operator,
    /// A whole configuration of Alertmanager
    Alertmanager,
    /// What to paste into an existing configuration of Alertmanager
    Routes,
    /// Alertmanager's template for notifications
    Template,
}

pub fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(kind, value)| (kind.to_owned(), value.to_owned()))
        .ok_or("expected a kind, = and a value")
}

pub fn run(request: &Request, thresholds: &[(String, String)]) -> Result<()> {
    let mut settings = match &request.settings {
        Some(path) => {
            Settings::parse(&text::read(path)?).map_err(|fault| Fault::new(format!("{}: {fault}", path.display())))?
        }
        None => Settings::default(),
    };
    for (key, value) in
        [("job", &request.job), ("runbook_url", &request.runbook_url), ("grafana_url", &request.grafana_url)]
    {
        value.iter().try_for_each(|value| settings.set(key, &json!(value)))?;
    }
    for (key, pairs) in [("waits", &*request.wait), ("severities", &request.severity), ("thresholds", thresholds)] {
        settings.set(key, &pairs.iter().cloned().collect())?;
    }
    settings.set("leave_out", &json!(request.leave_out))?;
    let text = match request.what {
        What::Prometheus => rules::prometheus(&settings)?,
        What::Operator => rules::operator(&settings)?,
        What::Alertmanager => rules::alertmanager(),
        What::Routes => rules::routes(),
        What::Template => rules::TEMPLATE.to_owned(),
    };
    let end = text.find("\nreceivers:").filter(|_| request.no_receivers).unwrap_or(text.len());
    print(&text.as_bytes()[..end])
}
