//! The output of a Nagios or Icinga check: an exit code, and `TEXT | LABEL=VALUE[UNIT];...`.

use serde_json::json;

use super::{family, report::Report};
use crate::{collectors::prelude::*, host::clean};

pub fn parse(text: &str, name: &str, exit_code: i32) -> Result<Report> {
    let text = text.trim();
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    let [(words, figures), (_, more_figures)] = [first, rest].map(|part| part.split_once('|').unwrap_or((part, "")));
    let words = match words.trim() {
        "" => format!("it says nothing, and exits with {exit_code}").into(),
        words => clean::line(words),
    };
    let kind = match exit_code {
        0 => None,
        1 => Some(&kinds::PLUGIN_WARNING),
        2 => Some(&kinds::PLUGIN_FAILED),
        _ => Some(&kinds::PLUGIN_UNKNOWN),
    };
    let findings = kind.map(|kind| Problem::new(kind, Subject::Collector, &words)).into_iter().collect();
    let figures: Vec<_> = [figures, more_figures].into_iter().flat_map(|text| performance(text, name)).collect();
    family::check_count(figures.len())?;
    Ok(Report { data: json!({"output": words}), findings, figures, ..Report::of_kind(ReportKind::Status) })
}

/// Parses performance data. As in Nagios, an unreadable value is skipped.
fn performance(mut text: &str, name: &str) -> Vec<([String; 3], f64)> {
    let mut figures = Vec::new();
    while let Some((label, rest)) = text.split_once('=') {
        let (entry, rest) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
        let figure = entry.split(';').next().unwrap_or_default();
        let number = figure.trim_end_matches(|c: char| !c.is_ascii_digit());
        let labels = [name, label.trim().trim_matches('\''), &figure[number.len()..]].map(excerpt);
        figures.extend(number.parse().ok().map(|value| (labels, value)));
        text = rest;
    }
    figures
}
