//! What the hand-written rules take from the catalogue and the settings.

use askama::Template;
use serde_json::json;

use super::{
    alert::{Alert, Timing, any_of, span},
    annotations, reported,
    settings::{Owners, Settings},
};
use crate::{
    api::shared::LARGEST_SKEW_SECONDS,
    problem::{Kind, Routing, Severity, kinds, kinds::CATALOGUE},
};

const CLUSTER: &str = "cluster, ganeti_cluster, ganeti_cluster_id";
const LABELLED: &str = "* on (job, instance) group_left (cluster, node, ganeti_cluster, ganeti_cluster_id, ganeti_node) \
    instance:ganeti_labelled:info";

#[derive(Template)]
#[template(path = "prometheus.yml", config = "src/rules/askama.toml")]
pub struct Rules<'a> {
    settings: &'a Settings,
    reported: Vec<String>,
    skew: f64,
}

fn kind(name: &str) -> askama::Result<&'static Kind> {
    kinds::named(name).ok_or_else(|| askama::Error::custom(format!("there is no kind {name}")))
}

impl<'a> Rules<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self { settings, reported: reported::groups(settings), skew: LARGEST_SKEW_SECONDS }
    }

    fn group(&self, name: &str) -> String {
        format!("  - name: ganeti-{name}\n    interval: {}\n    rules:", span(self.settings.interval))
    }

    fn interval(&self) -> u64 {
        self.settings.interval.as_secs()
    }

    fn has(&self, name: &str) -> bool {
        kinds::named(name).is_none_or(|kind| self.settings.has(kind))
    }

    fn lowers(&self, name: &str) -> askama::Result<bool> {
        Ok(self.settings.lowers(kind(name)?))
    }

    fn job(&self) -> String {
        json!(self.settings.job).to_string()
    }

    fn threshold(&self, name: &str) -> askama::Result<u32> {
        Ok(self.settings.thresholds.of(kind(name)?))
    }

    /// The labels that an alert drops to be the same on every node. Two series must not differ only in a label that
    /// the settings overwrite.
    fn of_a_node(&self) -> String {
        self.settings.labels.keys().fold("instance, node".to_owned(), |list, name| list + ", " + name)
    }

    #[allow(clippy::unused_self, reason = "the template calls it")]
    fn unless_muted(&self, name: &str) -> String {
        format!("unless on (ganeti_cluster_id, ganeti_node) node:ganeti_mark:info{{ganeti_kind=\"{name}\"}}")
    }

    /// The causes that the settings have silenced, which so do not speak for their effects.
    fn silenced(&self) -> String {
        any_of(CATALOGUE.iter().copied().filter(|kind| !kind.explains.is_empty() && self.settings.lowers(kind)))
    }

    fn unexplained(&self) -> String {
        match self.silenced() {
            none if none.is_empty() => r#"{ganeti_cause=""}"#.to_owned(),
            some => format!(r#"{{ganeti_cause=~"|{some}"}}"#),
        }
    }

    fn explained(&self) -> String {
        match self.silenced() {
            none if none.is_empty() => r#"ganeti_cause!="""#.to_owned(),
            some => format!(r#"ganeti_cause!~"|{some}""#),
        }
    }

    /// A matcher against the kinds that the settings have taken out of `copy_lost`.
    fn symptoms(&self) -> String {
        let is_symptom = |kind: &&Kind| kind.routing.contains(&Routing::LostCopy);
        match any_of(CATALOGUE.iter().copied().filter(is_symptom).filter(|it| !self.settings.pages_as_copy_lost(it))) {
            none if none.is_empty() => none,
            some => format!(", ganeti_symptom!~\"{some}\""),
        }
    }

    fn age(&self, name: &str) -> askama::Result<Option<u64>> {
        Ok(Timing::of_reported(kind(name)?, self.settings).age)
    }

    /// For a reported problem whose alert has no node.
    fn of_a_guest(&self, name: &str) -> askama::Result<Alert> {
        let (kind, settings) = (kind(name)?, self.settings);
        let annotations = annotations::of_a_guest(settings);
        let alert = Alert::new(settings, settings.severity(kind), Timing::of_reported(kind, settings), annotations);
        Ok(alert.with_default("cluster").label("ganeti_kind", name))
    }

    /// For a problem that the rule itself finds.
    fn found(&self, name: &str, message: &str) -> askama::Result<Alert> {
        let kind = kind(name)?;
        let alert = self.alert(kind, self.settings.severity(kind), message);
        let of_cluster = |alert: Alert| alert.with_default("cluster");
        let of_node = |alert: Alert| of_cluster(alert).with_default("node");
        let subject = |alert: Alert, label: &str| alert.label("ganeti_subject", &format!("{{{{ $labels.{label} }}}}"));
        Ok(match name {
            "heartbeat" => alert.without_hold().label("ganeti_subject", "cluster"),
            "no_targets" => alert.label("ganeti_subject", "cluster"),
            "no_master" | "cluster_vanished" => of_cluster(alert).label("ganeti_subject", "cluster"),
            "two_masters" => of_node(alert).label("ganeti_subject", "cluster"),
            "file_differs" | "os_differs" | "drbd_version_differs" | "pv_sizes_differ" => of_cluster(alert),
            "group_filling_up" => subject(of_cluster(alert), "ganeti_group"),
            "replication_down" => of_node(alert).outlasting_effects(),
            "vg_filling_up" => subject(of_node(alert), "vg"),
            "storage_filling_up" => {
                of_node(alert).label("ganeti_subject", "{{ or $labels.exported_location $labels.location }}")
            }
            "node_silent" => subject(of_node(alert).outlasting_effects(), "ganeti_node")
                .label("role", "{{ or $labels.role $labels.ganeti_role `unknown` }}"),
            "instance_restarting" => subject(of_node(alert), "instance_name"),
            "instance_runs_twice" => subject(of_cluster(alert), "instance_name"),
            _ => subject(of_node(alert), "ganeti_node"),
        })
    }

    fn alert(&self, kind: &Kind, severity: Severity, message: &str) -> Alert {
        let is_held = [&kinds::TWO_MASTERS, &kinds::INSTANCE_RUNS_TWICE].contains(&kind);
        let timing = if is_held { Timing::held } else { Timing::plain }(self.settings.wait(kind));
        let annotations = annotations::found(self.settings, kind, message, self.settings.wait(kind));
        Alert::new(self.settings, severity, timing, annotations).label("ganeti_kind", kind.name)
    }

    /// The selector of each rule for `instance_lost`, and whether it is the one that pages owners.
    fn lost(&self) -> Vec<(&'static str, bool)> {
        let (kind, settings) = (&kinds::INSTANCE_LOST, self.settings);
        match settings.owners {
            _ if !settings.has(kind) => Vec::new(),
            Owners::Also | Owners::Only if settings.severity(kind) == Severity::Warning => {
                vec![(r#"{ganeti_owner=""}"#, false), (r#"{ganeti_owner!=""}"#, true)]
            }
            _ => vec![("", false)],
        }
    }

    #[allow(clippy::trivially_copy_pass_by_ref, reason = "the template passes a reference")]
    fn instance_lost(&self, is_for_owner: &bool) -> Alert {
        let kind = &kinds::INSTANCE_LOST;
        let severity = if *is_for_owner { Severity::Critical } else { self.settings.severity(kind) };
        let message = "it should run on {{ $labels.ganeti_node }}, which is dead or marked offline";
        let alert = self.alert(kind, severity, message).with_default("cluster").with_default("node");
        let alert = alert.label("ganeti_subject", "{{ $labels.instance_name }}");
        match is_for_owner {
            true => alert.label("owner", "{{ $labels.ganeti_owner }}").label("ganeti_pages", "owner"),
            false => alert,
        }
    }
}
