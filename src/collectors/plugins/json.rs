//! A plugin's JSON report.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::Value;

use super::{
    family::{self, Family, Point},
    report::Report,
};
use crate::{
    collectors::prelude::*,
    host::clean,
    metrics::Type,
    report::{Heading, Status},
    sampling::TIME_TO_LIVE,
};

/// A file may be written while the clock is being corrected.
const CLOCK_SLACK_SECONDS: f64 = 5.0;
const TARGET_LABELS: [&str; 4] = ["instance", "job", "cluster", "node"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    name: Option<String>,
    version: Option<String>,
    format_version: Option<u32>,
    /// Ignored: a report gets its timestamp when it is read.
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

/// `age` is that of a file, in seconds.
pub fn parse(text: &str, name: &str, age: Option<f64>) -> Result<Report> {
    #[derive(Deserialize)]
    struct Whole {
        data: Value,
    }
    if text.trim().is_empty() {
        return Err(Error::new(
            "it is empty, and a plugin gives a JSON report, metrics, or the line of a Nagios check",
        ));
    }
    let unreadable = |error| Error::json("the report", &error);
    let written: Written = clean::json(text.as_bytes()).map_err(unreadable)?;
    // What the plugin adds to its status is passed on, at any length.
    let mut data = sanitised(serde_json::from_str::<Whole>(text).map_err(unreadable)?.data);
    if let Some(other) = written.name.filter(|given| given != name) {
        return Err(Error::new(format!(
            "the report's name must be {name}, as its file's is, and not {}",
            excerpt(&other)
        )));
    }
    let max_age = written.max_age_seconds.unwrap_or(TIME_TO_LIVE.as_secs_f64());
    if age.is_some_and(|age| age > max_age) {
        return Err(Error::new(format!("the file is older than its max_age_seconds, {max_age}")));
    }
    if age.is_some_and(|age| age < -CLOCK_SLACK_SECONDS) {
        return Err(Error::new("the file is dated in the future, so its age is unknown: check the clock"));
    }
    let (kind, status) = match written.kind {
        // A performance report needs no status, but one that is given is used.
        Some(0) => (ReportKind::Performance, status_in(&data).unwrap_or_default()),
        Some(1) | None => {
            let status = status_in(&data)?;
            data.as_object_mut().and_then(|data| data.shift_remove("status"));
            (ReportKind::Status, status)
        }
        Some(_) => return Err(Error::new("kind must be 0 or 1")),
    };
    family::check_count(written.metrics.iter().map(|metric| metric.samples.len()).sum())?;
    let mut seen = BTreeSet::new();
    let families = written.metrics.iter().map(|metric| check_metric(metric, seen.insert(family::stem(&metric.name))));
    let heading = Heading {
        version: written.version.map_or("1".into(), |version| excerpt(&version).into()),
        format_version: written.format_version.unwrap_or(1),
        category: written.category,
        kind,
    };
    let found = [&kinds::PLUGIN_FAILED, &kinds::PLUGIN_UNKNOWN, &kinds::PLUGIN_REPAIRING]
        .into_iter()
        .filter(|kind| kind.code == status.code);
    let findings = found.map(|kind| Problem::new(kind, Subject::Collector, &status.message)).collect();
    Ok(Report { families: families.collect::<Result<_>>()?, data, heading, findings, ..Report::of_kind(kind) })
}

/// Replaces unprintable characters in all strings, except line ends and tabs. JSON itself escapes only the first 32.
fn sanitised(data: Value) -> Value {
    let text = |text: String| {
        text.chars().map(|c| if matches!(c, '\n' | '\r' | '\t') { c } else { clean::printable(c) }).collect::<String>()
    };
    match data {
        Value::String(string) => text(string).into(),
        Value::Array(items) => items.into_iter().map(sanitised).collect(),
        Value::Object(members) => members.into_iter().map(|(key, value)| (text(key), sanitised(value))).collect(),
        figure => figure,
    }
}

fn status_in(data: &Value) -> Result<Status> {
    let status = &data["status"];
    let code =
        [Code::Ok, Code::Repairing, Code::Unknown, Code::Failed].into_iter().find(|code| status["code"] == code.bit());
    let code = code.ok_or_else(|| Error::new("data.status.code must be 0, 1, 2 or 4"))?;
    match &status["message"] {
        Value::String(message) if !message.trim().is_empty() => Ok(Status::new(code, clean::paragraph(message))),
        Value::String(_) | Value::Null if code == Code::Ok => Ok(Status::default()),
        Value::String(_) | Value::Null => Ok(Status::new(code, "the plugin gives no cause")),
        _ => Err(Error::new("data.status.message must be a string")),
    }
}

fn check_metric(metric: &Metric, is_new: bool) -> Result<Family> {
    let Metric { name, kind, help, samples } = metric;
    let mut labels = samples.iter().flat_map(|point| point.labels.keys());
    let kind =
        match (kind.as_deref(), name.ends_with("_total"), labels.find(|label| TARGET_LABELS.contains(&label.as_str())))
        {
            _ if !is_new => Err("it is declared twice".to_owned()),
            (_, _, Some(label)) => Err(format!("\"{label}\" is one of Prometheus's target labels")),
            (Some("counter") | None, true, _) => Ok(Type::Counter),
            (Some("gauge") | None, false, _) => Ok(Type::Gauge),
            (Some("gauge" | "counter"), _, _) => Err("a counter's name ends in _total, and no other does".to_owned()),
            _ => Err("its type must be gauge or counter".to_owned()),
        };
    let kind = kind.map_err(|cause| Error::new(format!("the metric {}: {cause}", excerpt(name))))?;
    Family::new(name, kind, help.as_deref(), samples)
}
