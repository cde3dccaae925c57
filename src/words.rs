//! Formats figures and lists for people.

use std::time::{Duration, UNIX_EPOCH};

pub const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " (commit ", env!("GANETI_EXPORTER_COMMIT"), ")");
const MOST_NAMED: usize = 3;

/// The first few, and how many follow.
pub fn some_of(names: &[String]) -> String {
    match names.split_at_checked(MOST_NAMED) {
        Some((named, others @ [_, ..])) => format!("{} and {} more", named.join(", "), others.len()),
        _ => names.join(", "),
    }
}

pub fn size(bytes: f64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"].into_iter().zip(0..6);
    let mut scaled = units.map(|(unit, power)| (bytes / 1024_f64.powi(power), unit));
    let (figure, unit) = scaled.rfind(|(figure, _)| *figure >= 1.0).unwrap_or((bytes, "B"));
    format!("{} {unit}", if figure < 100.0 { (figure * 10.0).round() / 10.0 } else { figure.round() })
}

/// As Ganeti takes a size, rounded down, so that it may be pasted into a command.
pub fn mebibytes(size: u64) -> String {
    match size {
        ..10_240 => format!("{size}M"),
        _ => format!("{}G", size / 1024),
    }
}

/// A duration, in the largest unit that gives at least 2.
pub fn span(seconds: f64) -> String {
    let units = [(86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    let (length, unit) = units.into_iter().find(|(length, _)| seconds >= 2.0 * length).unwrap_or((1.0, "s"));
    format!("{} {unit}", (seconds / length) as u64)
}

/// `time` is in seconds since the epoch.
pub fn moment(time: f64) -> String {
    let time = humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(u64::from(time as u32)));
    time.to_string().replace('T', " ").replace('Z', " UTC")
}

/// Those of `all` that are most like `name`, the closest first. A domain that `name` lacks is not compared.
pub fn nearest(all: &[&str], name: &str, count: usize) -> String {
    let labels = name.split('.').count();
    let likeness = |one: &str| {
        let start = Vec::from_iter(one.split('.').take(labels)).join(".");
        strsim::sorensen_dice(&start, name) + strsim::normalized_damerau_levenshtein(&start, name) / 2.0
    };
    let mut names: Vec<_> = all.iter().map(|&one| (likeness(one), one)).collect();
    names.sort_by(|a, b| b.0.total_cmp(&a.0));
    names.iter().take(count).map(|(_, name)| *name).collect::<Vec<_>>().join(", ")
}

/// Wraps text, but never inside backticks, so that a command can be copied.
pub fn wrap(text: &str, width: usize, indent: &str) -> String {
    let mut is_code = false;
    let words = text.split(|c| {
        is_code ^= c == '`';
        c == ' ' && !is_code
    });
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut().filter(|line| line.len() + word.len() < width) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short() {
        assert_eq!([0.0, 1023.0, 1536.0, 134_217_728.0].map(size), ["0 B", "1023 B", "1.5 KiB", "128 MiB"]);
        assert_eq!([-3.0, 119.9, 120.0, 7200.0, 1e6].map(span), ["0 s", "119 s", "2 min", "2 h", "11 days"]);
        assert_eq!(moment(1e9), "2001-09-09 01:46:40 UTC");
    }
}
