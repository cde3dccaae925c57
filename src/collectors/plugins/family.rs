//! A plugin's metrics, validated so that they cannot make the rest of a reply invalid.

use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
};

use crate::{
    collectors::prelude::*,
    metrics::{Declaration, Descriptor, Type},
};

const SERIES_LIMIT: usize = 10_000;
const LABEL_LIMIT: usize = 32;
/// The longest name of a metric or a label. A name is repeated in every series.
const NAME_LIMIT: usize = 128;
/// Names that no collector declares: the cache's own, and those that Prometheus adds.
const RESERVED_STARTS: [&str; 6] =
    ["ganeti_alert_", "ganeti_collector_", "ganeti_exporter_", "ganeti_node_status_code", "scrape_", "ALERTS"];
const RESERVED: [&str; 11] = [
    "up",
    "ganeti_problem",
    "ganeti_problems",
    "ganeti_problem_detail",
    "ganeti_problem_start_timestamp_seconds",
    "process_cpu_seconds",
    "process_resident_memory_bytes",
    "process_virtual_memory_bytes",
    "process_open_fds",
    "process_max_fds",
    "process_start_time_seconds",
];

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Point {
    #[serde(default)]
    pub labels: BTreeMap<String, String>,
    pub value: f64,
}

#[derive(Clone)]
pub struct Family {
    declaration: Declaration,
    rows: BTreeMap<Vec<String>, f64>,
}

/// A metric's name without the suffix of its type. Two plugins' metrics cannot share it.
pub fn stem(name: &str) -> &str {
    ["_total", "_info", "_created"].iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(name)
}

pub fn check_count(series: usize) -> Result<()> {
    (series <= SERIES_LIMIT)
        .then_some(())
        .ok_or_else(|| Error::new(format!("it has more than the limit of {SERIES_LIMIT} series")))
}

/// Prometheus keeps the labels that start with `__` to itself.
pub fn is_label(name: &str) -> bool {
    is_name(name) && !name.contains(':') && !name.starts_with("__")
}

pub fn is_name(name: &str) -> bool {
    (1..=NAME_LIMIT).contains(&name.len())
        && !name.starts_with(|c: char| c.is_ascii_digit())
        && name.bytes().all(|c| c.is_ascii_alphanumeric() || b"_:".contains(&c))
}

impl Family {
    pub fn new(name: &str, kind: Type, help: Option<&str>, points: &[Point]) -> Result<Self> {
        Self::checked(name, kind, help, points)
            .map_err(|cause| Error::new(format!("the metric {}: {cause}", excerpt(name))))
    }

    fn checked(name: &str, kind: Type, help: Option<&str>, points: &[Point]) -> Result<Self, String> {
        if !is_name(name) {
            return Err(format!("a name is up to {NAME_LIMIT} letters, digits, _ and :, and starts with no digit"));
        }
        let is_of_our_rules = name.contains(':') && name.split(':').any(|part| part.starts_with("ganeti"));
        if is_of_our_rules
            || RESERVED.contains(&stem(name))
            || RESERVED_STARTS.iter().any(|start| name.starts_with(start))
        {
            return Err("the name is taken".to_owned());
        }
        let labels: BTreeSet<&String> = points.iter().flat_map(|point| point.labels.keys()).collect();
        if labels.len() > LABEL_LIMIT {
            return Err(format!("it has more than the limit of {LABEL_LIMIT} labels"));
        }
        if let Some(label) = labels.iter().find(|label| !is_label(label)) {
            return Err(format!("\"{}\" is no label name", excerpt(label)));
        }
        let mut rows = BTreeMap::new();
        for point in points {
            let values = labels.iter().map(|&label| point.labels.get(label).cloned().unwrap_or_default());
            if kind == Type::Counter && point.value < 0.0 {
                return Err("a counter cannot be negative".to_owned());
            }
            if rows.insert(values.collect(), point.value).is_some() {
                return Err("two samples have the same labels".to_owned());
            }
        }
        let help = Some(excerpt(help.unwrap_or_default())).filter(|help| !help.is_empty());
        let descriptor =
            Descriptor { name: name.to_owned().into(), kind, help: help.map_or("From a plugin.".into(), Into::into) };
        let labels = labels.into_iter().map(|label| label.clone().into()).collect();
        Ok(Self { declaration: Declaration { labels, metrics: vec![descriptor] }, rows })
    }

    pub fn name(&self) -> &str {
        self.declaration.metrics.first().map_or("", |metric| &metric.name)
    }

    pub fn stem(&self) -> &str {
        stem(self.name())
    }

    /// A hash of each series. To Prometheus an empty label is none.
    pub fn series(&self) -> impl Iterator<Item = u64> {
        self.rows.keys().map(|values| {
            let labels = self.declaration.labels.iter().zip(values).filter(|(_, value)| !value.is_empty());
            BuildHasherDefault::<DefaultHasher>::default().hash_one((self.name(), labels.collect::<Vec<_>>()))
        })
    }

    pub fn fill(&self, series: &mut Series) {
        self.rows.iter().for_each(|(labels, value)| series.add_declared(&self.declaration, labels, *value));
    }
}
