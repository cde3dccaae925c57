//! The alerts for the problems that a node reports: one rule for each name, severity and wait.

use std::collections::BTreeMap;

use super::{
    alert::{Alert, Timing, any_of},
    annotations,
    settings::Settings,
};
use crate::problem::{Kind, Label, Severity, kinds, kinds::CATALOGUE};

/// Mimir's default limit.
const RULES_IN_A_GROUP: usize = 20;
const SERIES: &str = "ganeti:problem:seconds";

/// The text of each group's rules.
pub fn groups(settings: &Settings) -> Vec<String> {
    let is_by_hand = |kind: &Kind| kind == &kinds::INSTANCE_DOWN || kinds::is_found_by_rules(kind);
    let mut alerts = BTreeMap::<_, Vec<&Kind>>::new();
    for kind in CATALOGUE.iter().filter(|kind| settings.has(kind) && !is_by_hand(kind)) {
        alerts.entry((kind.alert, settings.severity(kind))).or_default().push(kind);
    }
    let manner = |kind| (Timing::of_reported(kind, settings), settings.pages_as_copy_lost(kind));
    let rules = alerts.values().flat_map(|kinds| {
        // `promtool` takes two rules with the same name and labels for a mistake. A rule for one kind has its label.
        let are_alike = kinds.windows(2).all(|pair| manner(pair[0]) == manner(pair[1]));
        let is_short = any_of(kinds.iter().copied()).len() < 300;
        kinds.chunks(if are_alike && is_short { kinds.len() } else { 1 }).filter_map(|kinds| rule(kinds, settings))
    });
    rules.collect::<Vec<_>>().chunks(RULES_IN_A_GROUP).map(|rules| rules.join("\n\n")).collect()
}

fn rule(kinds: &[&Kind], settings: &Settings) -> Option<String> {
    let kind = *kinds.first()?;
    let (severity, timing) = (settings.severity(kind), Timing::of_reported(kind, settings));
    let mut alert =
        Alert::new(settings, severity, timing, annotations::reported(settings, severity == Severity::Critical))
            .with_default("cluster")
            .with_default("node");
    if kind.labels.contains(&Label::Node) {
        alert = alert.label("node", "{{ $labels.ganeti_subject }}");
    }
    if settings.pages_as_copy_lost(kind) {
        alert = alert.label("nopage", "true").label("ganeti_follows", "true");
    }
    let mut selector = format!("{SERIES}{{ganeti_kind=~\"{}\"}}", any_of(kinds.iter().copied()));
    if kinds.len() == 1 {
        (selector, alert) = (selector.replace("=~", "="), alert.label("ganeti_kind", kind.name));
    }
    if severity == Severity::Critical {
        // An instant query sees nothing if an overloaded Prometheus has not run the other group for 5 minutes.
        selector = format!("last_over_time({selector}[10m])");
    }
    let (comment, expr) = match timing.age {
        Some(age) => (
            format!("      # The first {age} s of the wait are the problem's age, as for instance_down.\n"),
            format!("|\n          {selector} > 0\n          and ({SERIES} > {age} or {SERIES} offset {age}s > 0)"),
        ),
        None if kind == &kinds::BACKUP_OVERDUE => (
            String::new(),
            format!("{selector} > 0 unless on (ganeti_cluster_id, instance_name) instance_name:ganeti_backed_up:info"),
        ),
        None if selector.len() > 100 => {
            ("      # One alert for several kinds.\n".to_owned(), format!("{selector} > 0"))
        }
        None => (String::new(), format!("{selector} > 0")),
    };
    Some(format!("{comment}      - alert: {}\n        expr: {expr}\n        {alert}", kind.alert))
}
