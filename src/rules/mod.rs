//! The alert rules and Alertmanager's configuration, made from the catalogue of problems.
//!
//! The PromQL that is written by hand is in the YAML files beside this one.

mod alert;
mod annotations;
mod prometheus;
mod reported;
mod settings;

use askama::Template;
use serde_json::{Value, json};
use settings::Owners;
pub use settings::Settings;

use crate::host::{Error, Result};

/// The receivers, as a comment only. Alertmanager would accept placeholder receivers, and every page would be lost.
const RECEIVERS: &str = include_str!("receivers.yml");
pub const TEMPLATE: &str = include_str!("ganeti.tmpl");

#[derive(Template)]
#[template(path = "routes.yml", config = "src/rules/askama.toml")]
struct Routes {
    owners: Owners,
    heartbeat_receiver: Option<Value>,
    /// The matchers of an alert that wakes the operators. No other may inhibit a page.
    pages: &'static str,
}

pub fn prometheus(settings: &Settings) -> Result<String> {
    settings.check()?;
    let shared = [
        ("of_a_guest", annotations::of_a_guest(settings)),
        ("page", annotations::reported(settings, true)),
        ("ticket", annotations::reported(settings, false)),
    ];
    let rules = render(&prometheus::Rules::new(settings))?;
    Ok(shared.iter().fold(rules, |rules, (name, annotations)| alert::with_anchor(&rules, name, annotations)))
}

/// The same as a resource of the Prometheus Operator.
pub fn operator(settings: &Settings) -> Result<String> {
    let head =
        "apiVersion: monitoring.coreos.com/v1\nkind: PrometheusRule\nmetadata:\n  name: ganeti-exporter\nspec:\n";
    let indent = |line: &str| if line.is_empty() { "\n".to_owned() } else { format!("  {line}\n") };
    Ok(head.to_owned() + &prometheus(settings)?.lines().map(indent).collect::<String>())
}

pub fn alertmanager(settings: &Settings) -> Result<String> {
    let others = "#   others             Alerts that are not ganeti-exporter's.\n";
    Ok([include_str!("alertmanager.yml"), &routes_only(settings)?, RECEIVERS, others].concat())
}

/// The part to paste into an existing Alertmanager configuration.
pub fn routes(settings: &Settings) -> Result<String> {
    Ok(["route:\n", &routes_only(settings)?, RECEIVERS].concat())
}

fn routes_only(settings: &Settings) -> Result<String> {
    render(&Routes {
        owners: settings.owners,
        heartbeat_receiver: settings.heartbeat_receiver.as_ref().map(|name| json!(name)),
        pages: match settings.owners {
            Owners::Only => r#"severity="critical", nopage!="true", ganeti_owner="""#,
            _ => r#"severity="critical", nopage!="true""#,
        },
    })
}

fn render(template: &impl Template) -> Result<String> {
    template.render().map_err(|error| Error::new(format!("cannot make the rules: {error}")))
}
