//! Prometheus's text format, as node_exporter's textfile collector takes it. No error quotes a line.

use std::collections::{BTreeMap, HashMap};

use serde_json::json;

use super::{
    family::{self, Family, Point},
    report::Report,
};
use crate::{collectors::prelude::*, host::clean, metrics::Type};

pub fn parse(text: &str) -> Result<Report> {
    if !text.ends_with('\n') && !text.trim().is_empty() {
        return Err(Error::new("its last line has no newline, so it may be cut short"));
    }
    let (mut notes, mut metrics, mut count) = (HashMap::new(), BTreeMap::<&str, Vec<Point>>::new(), 0);
    for (line, number) in text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty()) {
        if let Some(comment) = line.strip_prefix('#') {
            let (keyword, rest) = word(comment);
            let (name, note) = word(rest);
            notes.insert((keyword, name), note);
            continue;
        }
        count += 1;
        family::check_count(count)?;
        let (name, point) = sample(line).map_err(|cause| Error::new(format!("line {number}: {cause}")))?;
        metrics.entry(name).or_default().push(point);
    }
    let family = |(name, points): (&str, Vec<Point>)| {
        // The name must not change, and a counter's name must end in `_total`. Other counters become untyped.
        let kind = match notes.get(&("TYPE", name)) {
            Some(&"gauge") => Type::Gauge,
            Some(&"counter") if name.ends_with("_total") => Type::Counter,
            _ => Type::Untyped,
        };
        let help = notes.get(&("HELP", name)).map(|help| help.replace(r"\n", " ").replace(r"\\", r"\"));
        Family::new(name, kind, help.as_deref(), &points)
    };
    let families = metrics.into_iter().map(family).collect::<Result<_>>()?;
    Ok(Report { data: json!({"series": count}), families, ..Report::of_kind(ReportKind::Performance) })
}

/// Splits `text` into its first word and the rest.
fn word(text: &str) -> (&str, &str) {
    let (first, rest) = text.trim().split_once([' ', '\t']).unwrap_or((text.trim(), ""));
    (first, rest.trim_start())
}

fn sample(line: &str) -> Result<(&str, Point), &'static str> {
    let (name, rest) = line.split_at(line.find(['{', ' ', '\t']).ok_or("it has no value")?);
    if !family::is_name(name) {
        return Err("it starts with no metric's name");
    }
    let (labels, rest) = match rest.trim_start().strip_prefix('{') {
        Some(inner) => labels(inner).ok_or("its labels are not as in {a=\"b\",c=\"d\"}, each once")?,
        None => (BTreeMap::new(), rest),
    };
    let (value, more) = word(rest);
    let value = value.parse().map_err(|_| "its value is no number")?;
    more.is_empty()
        .then_some((name, Point { labels, value }))
        .ok_or("it has a timestamp, or something else after its value")
}

/// Parses the labels, and also returns the text after the closing brace.
fn labels(mut text: &str) -> Option<(BTreeMap<String, String>, &str)> {
    let mut labels = BTreeMap::new();
    loop {
        if let Some(rest) = text.trim_start().strip_prefix('}') {
            return Some((labels, rest));
        }
        let (name, rest) = text.split_once('=').filter(|(name, _)| family::is_name(name.trim()))?;
        let (mut characters, mut value) = (rest.trim_start().strip_prefix('"')?.chars(), String::new());
        loop {
            value.push(match characters.next()? {
                '"' => break,
                '\\' => characters
                    .next()
                    .and_then(|c| if c == 'n' { Some('\n') } else { r#""\"#.contains(c).then_some(c) })?,
                c => c,
            });
        }
        labels.insert(name.trim().to_owned(), clean::line(&value).into_owned()).is_none().then_some(())?;
        let rest = characters.as_str().trim_start();
        text = rest.strip_prefix(',').or(rest.starts_with('}').then_some(rest))?;
    }
}
