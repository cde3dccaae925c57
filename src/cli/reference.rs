//! The reference of collectors and metrics, written from their declarations.

use std::{collections::BTreeSet, fmt::Write};

use humantime::format_duration;

use crate::{
    metrics::Declared,
    report::category_name,
    sampling::{Spec, Task},
    views::{ALERT_TABLES, PROCESS, STATUS_TABLES},
};

const INTRODUCTION: &str = "\
# Metrics

<!-- Generated: cargo run -- reference > docs/metrics.md -->

Units are base units: bytes, seconds, ratios from 0 to 1. What cannot be read has no series, and a collector that does not
apply to a node has none at all. Every `status_code` uses [Ganeti's codes](status.md). `instance`, `job`, `cluster` and `node`
are left to Prometheus's target labels, so series say `instance_name`, `node_name` and `cluster_name`.

## Collectors

| Name | Category | Read | Time limit | Content |
|---|---|---|---|---|
";

/// The text of `docs/metrics.md`.
pub fn reference(table: &[Task]) -> String {
    let collectors = || table.iter().filter_map(|task| Some((&task.spec, task.about.as_ref()?)));
    let mut page = INTRODUCTION.to_owned();
    for (spec, about) in collectors() {
        let origin: &Spec =
            table.iter().map(|task| &task.spec).find(|input| Some(&*input.name) == spec.followed()).unwrap_or(spec);
        let read = match origin.schedule.is_slow() {
            true => format!("every {}", format_duration(origin.interval)),
            false => "on request".to_owned(),
        };
        let (category, timeout) = (category_name(about.category), format_duration(origin.timeout));
        let _ = writeln!(page, "| `{}` | {category} | {read} | {timeout} | {} |", spec.name, about.summary);
    }
    section(&mut page, "Every reply", STATUS_TABLES);
    section(&mut page, "For the alert rules", ALERT_TABLES);
    section(&mut page, "The daemon itself", &[&PROCESS]);
    let mut seen = BTreeSet::new();
    for (_, about) in collectors().filter(|(_, about)| !about.tables.is_empty()) {
        let twins = collectors().filter(|(_, other)| names(&other.tables) == names(&about.tables));
        let title = twins.map(|(spec, _)| format!("`{}`", spec.name)).collect::<Vec<_>>().join(", ");
        if seen.insert(title.clone()) {
            section(&mut page, &title, &about.tables);
        }
    }
    page
}

fn names(tables: &[&dyn Declared]) -> Vec<String> {
    tables.iter().flat_map(|table| table.declaration().metrics).map(|metric| metric.name.into_owned()).collect()
}

fn section(page: &mut String, title: &str, tables: &[&dyn Declared]) {
    let _ = write!(page, "\n## {title}\n\n| Metric | Type | Labels | Meaning |\n|---|---|---|---|\n");
    for table in tables.iter().map(|table| table.declaration()) {
        let labels = table.labels.iter().map(|label| format!("`{label}`")).collect::<Vec<_>>().join(", ");
        for metric in table.metrics {
            let _ = writeln!(page, "| `{}` | {} | {labels} | {} |", metric.name, metric.kind, metric.help);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::{collectors, metrics::Type};

    /// `prometheus-client` checks none of this.
    #[test]
    fn declarations_follow_the_naming_rules_and_no_family_is_declared_twice() {
        let table = collectors::table(&collectors::Options::default());
        let tables = table.iter().filter_map(|task| task.about.as_ref()).flat_map(|about| &about.tables);
        let mut families = BTreeMap::new();
        for table in tables.chain(STATUS_TABLES).chain(ALERT_TABLES) {
            let declaration = table.declaration();
            for label in &declaration.labels {
                assert!(!["instance", "job", "cluster", "node"].contains(&&**label), "{label}");
            }
            for metric in &declaration.metrics {
                let name = &*metric.name;
                assert!(
                    name.starts_with("ganeti_") && name.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'_')),
                    "{name}"
                );
                assert_eq!(name.ends_with("_total"), metric.kind == Type::Counter, "{name}");
                assert_eq!(name.ends_with("_info"), metric.kind == Type::Info, "{name}");
                let family = name.trim_end_matches("_total").trim_end_matches("_info").to_owned();
                let owner = (std::ptr::from_ref(*table).addr(), name.to_owned());
                assert_eq!(*families.entry(family).or_insert(owner.clone()), owner, "{name}");
            }
        }
    }
}
