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
    let (mut notes, mut metrics, mut count) = (HashMap::new(), BTreeMap::<String, Vec<Point>>::new(), 0);
    for (line, number) in text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty()) {
        if let Some(comment) = line.strip_prefix('#') {
            let (keyword, rest) = word(comment);
            let plain = || (word(rest).0.to_owned(), word(rest).1);
            let (name, note) = quoted(rest).map_or_else(plain, |(name, note)| (escaped(&name), note.trim()));
            notes.insert((keyword, name), note);
            continue;
        }
        count += 1;
        family::check_count(count)?;
        let (name, point) = sample(line).map_err(|cause| Error::new(format!("line {number}: {cause}")))?;
        metrics.entry(name).or_default().push(point);
    }
    let family = |(name, points): (String, Vec<Point>)| {
        // The name must not change, and a counter's name must end in `_total`. Other counters become untyped.
        let kind = match notes.get(&("TYPE", name.clone())) {
            Some(&"gauge") => Type::Gauge,
            Some(&"counter") if name.ends_with("_total") => Type::Counter,
            _ => Type::Untyped,
        };
        let help = notes.get(&("HELP", name.clone())).map(|help| help.replace(r"\n", " ").replace(r"\\", r"\"));
        Family::new(&name, kind, help.as_deref(), &points)
    };
    let families = metrics.into_iter().map(family).collect::<Result<_>>()?;
    Ok(Report { data: json!({"series": count}), families, ..Report::of_kind(ReportKind::Performance) })
}

/// Splits `text` into its first word and the rest.
fn word(text: &str) -> (&str, &str) {
    let (first, rest) = text.trim().split_once([' ', '\t']).unwrap_or((text.trim(), ""));
    (first, rest.trim_start())
}

fn sample(line: &str) -> Result<(String, Point), &'static str> {
    const LABELS: &str = "its labels are not as in {a=\"b\",c=\"d\"}, each once";
    let (name, rest) = line.split_at(line.find(['{', ' ', '\t']).ok_or("it has no value")?);
    let (name, inner) = match (name, rest.trim_start().strip_prefix('{')) {
        ("", Some(inner)) => {
            let (name, rest) = quoted(inner).ok_or("it starts with no metric's name")?;
            (escaped(&name), Some(after_entry(rest).ok_or(LABELS)?))
        }
        (name, inner) => (name.to_owned(), inner),
    };
    if !family::is_name(&name) {
        return Err("it starts with no metric's name");
    }
    let (labels, rest) = inner.map_or(Some((BTreeMap::new(), rest)), labels).ok_or(LABELS)?;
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
        let (name, rest) = match quoted(text) {
            Some((name, rest)) => (escaped(&name).replace(':', "_"), rest.trim_start().strip_prefix('=')?),
            None => text.split_once('=').map(|(name, rest)| (name.trim().to_owned(), rest))?,
        };
        let (value, rest) = quoted(rest).filter(|_| family::is_label(&name))?;
        labels.insert(name, clean::line(&value).into_owned()).is_none().then_some(())?;
        text = after_entry(rest)?;
    }
}

fn after_entry(text: &str) -> Option<&str> {
    let text = text.trim_start();
    text.strip_prefix(',').or(text.starts_with('}').then_some(text))
}

/// The string in quotes at the start of `text`, and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let (mut characters, mut value) = (text.trim_start().strip_prefix('"')?.chars(), String::new());
    loop {
        value.push(match characters.next()? {
            '"' => return Some((value, characters.as_str())),
            '\\' => {
                characters.next().and_then(|c| if c == 'n' { Some('\n') } else { r#""\"#.contains(c).then_some(c) })?
            }
            c => c,
        });
    }
}

/// A name in quotes, which Prometheus 3 allows, as its own libraries give it to an older server.
fn escaped(name: &str) -> String {
    let is_plain = |at: usize, c: char| c.is_ascii_alphabetic() || c == ':' || at > 0 && c.is_ascii_digit();
    name.char_indices().map(|(at, c)| if is_plain(at, c) { c } else { '_' }).collect()
}
