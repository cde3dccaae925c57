//! Checks what a plugin has written, so that nothing in it can spoil the rest of a reply.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value;

use crate::{
    collectors::prelude::*,
    host::clean,
    metrics::{Declaration, Descriptor, Type},
    report::{Heading, Status},
    sampling::TIME_TO_LIVE,
};

const SERIES_LIMIT: usize = 10_000;
const LABEL_LIMIT: usize = 32;
/// Of a metric or a label. It is repeated in every series.
const NAME_LIMIT: usize = 128;
/// A file may be written while the clock is being corrected.
const CLOCK_SLACK_SECONDS: f64 = 5.0;
/// Families that no collector declares: the cache's own, and those that Prometheus adds.
const RESERVED: [&str; 4] = ["ganeti_collector_", "ganeti_exporter_", "ganeti_node_status_code", "scrape_"];
const TARGET_LABELS: [&str; 4] = ["instance", "job", "cluster", "node"];
const SEE_ITS_MESSAGE: &str = "The message is the plugin's own. `ganeti-exporter collect PLUGIN --verbose` runs it, and \
    prints all that it says.";
const RUN_IT: &str = "ganeti-exporter collect {collector} --verbose";

kinds! {
    FAILED = "plugin_failed" {
        about: Plugin, code: Failed, severity: Critical, wait: Minutes(5),
        alert: "GanetiCollectorFailed",
        meaning: "A plugin says that a person is needed.",
        impact: "Its author has decided that this cannot wait.",
        diagnosis: SEE_ITS_MESSAGE,
        mending: "Follow the plugin's own instructions.",
        remedy: RUN_IT,
    }
    UNKNOWN = "plugin_unknown" {
        about: Plugin, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        meaning: "A plugin says that it cannot judge what it watches.",
        impact: "A fault there goes unseen.",
        diagnosis: SEE_ITS_MESSAGE,
        mending: "Give the plugin what it lacks, or remove it where it cannot work.",
        remedy: RUN_IT,
    }
    REPAIRING = "plugin_repairing" {
        about: Plugin, code: Repairing, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiCollectorRepairing",
        meaning: "A plugin says that something is being repaired.",
        impact: "Whatever is being rebuilt lacks its redundancy meanwhile.",
        diagnosis: "The message gives the item. See whether it makes progress, for example in `/proc/mdstat`.",
        mending: "Restart or speed up the repair. If the node is at risk meanwhile, `gnt-node migrate NODE`.",
        remedy: RUN_IT,
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    name: Option<String>,
    version: Option<String>,
    format_version: Option<u32>,
    /// A report is stamped when it is read.
    #[serde(default, rename = "timestamp")]
    _timestamp: serde::de::IgnoredAny,
    category: Option<Category>,
    kind: Option<u8>,
    #[serde(rename = "data")]
    _data: serde::de::IgnoredAny,
    max_age_seconds: Option<f64>,
    #[serde(default)]
    metrics: Vec<Metric>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Metric {
    name: String,
    #[serde(rename = "type")]
    kind: Option<String>,
    help: Option<String>,
    samples: Vec<Point>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Point {
    #[serde(default)]
    labels: BTreeMap<String, String>,
    value: f64,
}

#[derive(Clone)]
struct Family {
    declaration: Declaration,
    rows: BTreeMap<Vec<String>, f64>,
}

#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct Report {
    /// Without its status.
    data: Value,
    #[serde(skip)]
    heading: Heading,
    #[serde(skip)]
    findings: Findings,
    #[serde(skip)]
    families: Vec<Family>,
}

/// A metric's name without the suffix of its type. Two metrics cannot share it.
pub fn family(name: &str) -> &str {
    ["_total", "_info", "_created"].iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(name)
}

/// `age` is that of a file, in seconds.
pub fn parse(text: &str, name: &str, age: Option<f64>) -> Result<Report> {
    #[derive(Deserialize)]
    struct Whole {
        data: Value,
    }
    let unreadable = |error| Fault::json("the report", &error);
    let written: Written = clean::json(text.as_bytes()).map_err(unreadable)?;
    // What the plugin adds to its status is passed on, at any length.
    let mut data = passed_on(serde_json::from_str::<Whole>(text).map_err(unreadable)?.data);
    if let Some(other) = written.name.filter(|given| given != name) {
        return Err(Fault::new(format!(
            "the report's name must be {name}, as its file's is, and not {}",
            excerpt(&other)
        )));
    }
    let max_age = written.max_age_seconds.unwrap_or(TIME_TO_LIVE.as_secs_f64());
    if age.is_some_and(|age| age > max_age) {
        return Err(Fault::new(format!("the file is older than its max_age_seconds, {max_age}")));
    }
    if age.is_some_and(|age| age < -CLOCK_SLACK_SECONDS) {
        return Err(Fault::new("the file is dated in the future, so its age is unknown: check the clock"));
    }
    let (kind, status) = match written.kind {
        // Figures need no status, but one that is given counts.
        Some(0) => (ReportKind::Performance, status_in(&data).unwrap_or_default()),
        Some(1) | None => {
            let status = status_in(&data)?;
            data.as_object_mut().and_then(|data| data.shift_remove("status"));
            (ReportKind::Status, status)
        }
        Some(_) => return Err(Fault::new("kind must be 0 or 1")),
    };
    if written.metrics.iter().map(|metric| metric.samples.len()).sum::<usize>() > SERIES_LIMIT {
        return Err(Fault::new(format!("it has more than the limit of {SERIES_LIMIT} series")));
    }
    let mut seen = BTreeSet::new();
    let mut check = |metric: &Metric| match seen.insert(family(&metric.name).to_owned()) {
        true => check_metric(metric),
        false => Err("it is declared twice".to_owned()),
    };
    let families = written.metrics.iter().map(|metric| {
        check(metric).map_err(|cause| Fault::new(format!("the metric {}: {cause}", excerpt(&metric.name))))
    });
    let heading = Heading {
        version: written.version.map_or("1".into(), |version| excerpt(&version).into()),
        format_version: written.format_version.unwrap_or(1),
        category: written.category,
        kind,
    };
    let found = KINDS.iter().filter(|kind| kind.code == status.code);
    let findings = found.map(|kind| Problem::new(kind, Subject::Collector, &status.message)).collect();
    Ok(Report { families: families.collect::<Result<_>>()?, data, heading, findings })
}

/// JSON escapes only the first 32 of the characters that a terminal obeys. Lines and tabs are a plugin's to keep.
fn passed_on(data: Value) -> Value {
    let text = |text: String| {
        text.chars().map(|c| if matches!(c, '\n' | '\r' | '\t') { c } else { clean::printable(c) }).collect::<String>()
    };
    match data {
        Value::String(string) => text(string).into(),
        Value::Array(items) => items.into_iter().map(passed_on).collect(),
        Value::Object(members) => members.into_iter().map(|(key, value)| (text(key), passed_on(value))).collect(),
        figure => figure,
    }
}

fn status_in(data: &Value) -> Result<Status> {
    let status = &data["status"];
    let code =
        [Code::Ok, Code::Repairing, Code::Unknown, Code::Failed].into_iter().find(|code| status["code"] == code.bit());
    let code = code.ok_or_else(|| Fault::new("data.status.code must be 0, 1, 2 or 4"))?;
    match &status["message"] {
        Value::String(message) if !message.trim().is_empty() => Ok(Status::new(code, clean::paragraph(message))),
        Value::String(_) | Value::Null if code == Code::Ok => Ok(Status::default()),
        Value::String(_) | Value::Null => Ok(Status::new(code, "the plugin gives no cause")),
        _ => Err(Fault::new("data.status.message must be a string")),
    }
}

fn is_name(name: &str) -> bool {
    name.len() <= NAME_LIMIT
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_')
}

fn check_metric(metric: &Metric) -> Result<Family, String> {
    let name = &metric.name;
    let kind = match (metric.kind.as_deref(), name.ends_with("_total")) {
        _ if !is_name(name) => {
            return Err(format!("a name is a letter, then letters, digits and _, up to {NAME_LIMIT} in all"));
        }
        _ if name == "up"
            || ["ganeti_problem", "ganeti_problems", "ganeti_problem_detail"].contains(&family(name))
            || RESERVED.iter().any(|prefix| name.starts_with(prefix)) =>
        {
            return Err("the name is taken".to_owned());
        }
        (Some("counter") | None, true) => Type::Counter,
        (Some("gauge") | None, false) => Type::Gauge,
        (Some("gauge" | "counter"), _) => return Err("a counter's name ends in _total, and no other does".to_owned()),
        _ => return Err("its type must be gauge or counter".to_owned()),
    };
    let labels: BTreeSet<&String> = metric.samples.iter().flat_map(|point| point.labels.keys()).collect();
    if labels.len() > LABEL_LIMIT {
        return Err(format!("it has more than the limit of {LABEL_LIMIT} labels"));
    }
    if let Some(label) = labels.iter().find(|label| !is_name(label) || TARGET_LABELS.contains(&label.as_str())) {
        return Err(format!("\"{}\" is no label name, or is one of Prometheus's target labels", excerpt(label)));
    }
    let mut rows = BTreeMap::new();
    for point in &metric.samples {
        let values = labels.iter().map(|&label| point.labels.get(label).cloned().unwrap_or_default());
        if kind == Type::Counter && point.value < 0.0 {
            return Err("a counter cannot be negative".to_owned());
        }
        if rows.insert(values.collect(), point.value).is_some() {
            return Err("two samples have the same labels".to_owned());
        }
    }
    let help = Some(excerpt(metric.help.as_deref().unwrap_or_default())).filter(|help| !help.is_empty());
    let descriptor =
        Descriptor { name: name.clone().into(), kind, help: help.map_or("From a plugin.".into(), Into::into) };
    let labels = labels.into_iter().map(|label| label.clone().into()).collect();
    Ok(Family { declaration: Declaration { labels, metrics: vec![descriptor] }, rows })
}

impl Report {
    pub fn families(&self) -> Vec<&str> {
        self.families.iter().flat_map(|one| &one.declaration.metrics).map(|metric| family(&metric.name)).collect()
    }
}

impl Sample for Report {
    fn findings(&mut self) -> Vec<&mut Findings> {
        vec![&mut self.findings]
    }

    fn metrics(&self, series: &mut Series) {
        for Family { declaration, rows } in &self.families {
            rows.iter().for_each(|(labels, value)| series.add_declared(declaration, labels, *value));
        }
    }

    fn heading(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
