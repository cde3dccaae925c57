//! The alert rules and Alertmanager's configuration, made from the catalogue of problems.
//!
//! The PromQL that is written by hand is in the YAML files beside this one.

mod alerts;
mod prometheus;
mod settings;

pub use settings::Settings;

use crate::host::Result;

const ROUTES: &str = include_str!("routes.yml");
/// The receivers, as a comment only. Alertmanager would accept placeholder receivers, and every page would be lost.
const RECEIVERS: &str = include_str!("receivers.yml");
pub const TEMPLATE: &str = include_str!("ganeti.tmpl");

pub fn prometheus(settings: &Settings) -> Result<String> {
    prometheus::render(settings)
}

/// The same as a resource of the Prometheus Operator.
pub fn operator(settings: &Settings) -> Result<String> {
    let head =
        "apiVersion: monitoring.coreos.com/v1\nkind: PrometheusRule\nmetadata:\n  name: ganeti-exporter\nspec:\n";
    let indent = |line: &str| if line.is_empty() { "\n".to_owned() } else { format!("  {line}\n") };
    Ok(head.to_owned() + &prometheus(settings)?.lines().map(indent).collect::<String>())
}

pub fn alertmanager() -> String {
    let others = "#   others             Alerts that are not ganeti-exporter's.\n";
    [include_str!("alertmanager.yml"), ROUTES, RECEIVERS, others].concat()
}

/// The part to paste into an existing Alertmanager configuration.
pub fn routes() -> String {
    ["route:\n", ROUTES, RECEIVERS].concat()
}
