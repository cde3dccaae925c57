//! The `monitoring:` tags, which say whom to page, what to mute and how often a backup is due.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use crate::host::excerpt;

const FORMS: &str = "write monitoring:nopage, monitoring:mute:KIND, either with :TIME after it, monitoring:owner:NAME or monitoring:backup:DURATION";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tag<'a> {
    Owner(&'a str),
    NoPage(Until),
    /// Mutes the kind of problem with this name.
    Mute(&'a str, Until),
    /// The most seconds between two backups. `None` if it needs none.
    Backup(Option<u64>),
}

impl<'a> Tag<'a> {
    /// `None` for another tool's tag. The error says what is valid.
    pub fn parse(tag: &'a str) -> Option<Result<Self, &'static str>> {
        let until = |time: Option<&str>| match time.map(parse_time) {
            Some(end) => end.map(Until::Until).ok_or("write the time like 2027-01-31 or 2027-01-31T18:00Z"),
            None => Ok(Until::ForGood),
        };
        let split = |text: &'a str| text.split_once(':').map_or((text, None), |(first, rest)| (first, Some(rest)));
        Some(match tag.strip_prefix("monitoring:").map(split) {
            Some(("owner", Some(name))) if !name.is_empty() => Ok(Self::Owner(name)),
            Some(("nopage", time)) => until(time).map(Self::NoPage),
            Some(("mute", Some(rest))) if !rest.is_empty() => {
                let (kind, time) = split(rest);
                until(time).map(|until| Self::Mute(kind, until))
            }
            Some(("backup", Some("never"))) => Ok(Self::Backup(None)),
            Some(("backup", Some(text))) => {
                // `1m` is a minute, and is meant as a month.
                let seconds = humantime::parse_duration(text).ok().map(|it| it.as_secs()).filter(|it| *it >= 3600);
                seconds
                    .map(|seconds| Self::Backup(Some(seconds)))
                    .ok_or("write a duration of 1h or more, like 12h, 1d or 30d, or never")
            }
            _ if is_near_miss(tag) => Err(FORMS),
            _ => return None,
        })
    }
}

/// The most seconds between two backups, by the first level that has such a tag. Of several there, the shortest counts.
pub fn backup_interval<'a>(levels: impl IntoIterator<Item = &'a [String]>) -> Option<u64> {
    let interval = |tag: &String| if let Tag::Backup(seconds) = Tag::parse(tag)?.ok()? { Some(seconds) } else { None };
    levels.into_iter().find_map(|tags| tags.iter().filter_map(interval).min_by_key(|it| it.unwrap_or(u64::MAX)))?
}

/// What follows `prefix` in the first of the sorted `tags` that has it.
pub fn value_of<'a>(tags: &'a [String], prefix: &str) -> Option<&'a str> {
    tags.iter().find_map(|tag| tag.strip_prefix(prefix))
}

pub fn ignored(tag: &str, reason: &str) -> String {
    format!("the tag {} is ignored: {reason}", excerpt(tag))
}

/// What an instance's tags say of all its problems.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct Ownership {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub owner: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nopage: Option<Until>,
    /// Each tag that has no effect, with the reason.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ignored_tags: Vec<String>,
}

/// Ordered by how long it lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[allow(clippy::enum_variant_names, reason = "the names are keys in reports")]
pub enum Until {
    /// Seconds since the epoch.
    Until(i64),
    ForGood,
}

impl Until {
    pub fn end(self) -> f64 {
        match self {
            Self::Until(time) => time as f64,
            Self::ForGood => f64::INFINITY,
        }
    }
}

impl Ownership {
    pub fn of(tags: &[String]) -> Self {
        // Ganeti's tags are an unordered set. Sort them, so that every node picks the same owner.
        let mut sorted: Vec<&String> = tags.iter().collect();
        sorted.sort_unstable();
        let mut ownership = Self::default();
        for tag in sorted {
            match Tag::parse(tag) {
                Some(Ok(Tag::Owner(name))) if ownership.owner.is_none() => ownership.owner = Some(name.to_owned()),
                Some(Ok(Tag::Owner(_))) => ownership.ignored_tags.push(ignored(tag, "an instance has one owner")),
                Some(Ok(Tag::NoPage(until))) => ownership.nopage = ownership.nopage.max(Some(until)),
                Some(Err(reason)) => ownership.ignored_tags.push(ignored(tag, reason)),
                Some(Ok(Tag::Mute(..) | Tag::Backup(_))) | None => {}
            }
        }
        ownership
    }
}

/// Other tools may have `monitoring:` tags of their own, so only what looks like one of ours counts.
fn is_near_miss(tag: &str) -> bool {
    let lower = tag.to_ascii_lowercase();
    let rest = lower.trim_start_matches(char::is_alphabetic).trim_start_matches(|c: char| !c.is_alphabetic());
    let word = rest.split(':').next().unwrap_or_default().replace(['-', '_'], "");
    ["owner", "nopage", "mute", "backup"]
        .iter()
        .any(|ours| word.starts_with(ours) || strsim::damerau_levenshtein(&word, ours) <= 1)
}

/// A time of day without an offset is refused: a guess at its zone could silence a pager for hours too long.
pub fn parse_time(text: &str) -> Option<i64> {
    text.parse().or_else(|_| format!("{text}T00:00Z").parse()).ok().map(Timestamp::as_second)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(tags: &[&str]) -> Ownership {
        Ownership::of(&tags.iter().map(|&tag| tag.to_owned()).collect::<Vec<_>>())
    }

    #[test]
    fn times_are_written_with_the_characters_that_ganeti_allows_in_a_tag() {
        // The figures are those of `date +%s -d`.
        for (time, end) in [
            ("2027-01-31", 1_801_353_600),
            ("2027-01-31T18:00Z", 1_801_418_400),
            ("2027-01-31T19:00:00+01:00", 1_801_418_400),
        ] {
            assert_eq!(of(&[&format!("monitoring:nopage:{time}")]).nopage, Some(Until::Until(end)), "{time}");
        }
    }

    #[test]
    fn a_malformed_tag_silences_nothing_and_is_reported() {
        for tag in [
            "monitoring:nopage:",
            "monitoring:nopage:tomorrow",
            "monitoring:nopage:2027-02-30",
            "monitoring:nopage:2027-01-31T18:00",
            "monitoring:nopage:1801353600",
            "monitoring:nopages",
            "monitoring:no-page",
            "Monitoring:NoPage",
            "monitoring:owner",
            "monitoring:owner:",
            "monitoring:nopgae",
            "monitoring-nopage",
            "monitorng:nopage",
            "monitoring:mute",
            "monitoring:mute:",
            "monitoring:mutte:instance_down",
            "monitoring:mute:instance_down:soon",
            "monitoring:backup",
            "monitoring:backup:daily",
            "monitoring:backup:1m",
            "monitoring:bakcup:1d",
        ] {
            let ownership = of(&[tag]);
            assert_eq!((ownership.nopage, ownership.owner, ownership.ignored_tags.len()), (None, None, 1), "{tag}");
        }
        assert_eq!(
            of(&["team:data", "monitoring:icinga", "monitoring:mode:loud", "monitoring:page"]),
            Ownership::default()
        );
    }

    #[test]
    fn the_longest_silence_and_the_first_owner_by_name_win() {
        let ownership =
            of(&["monitoring:owner:web", "monitoring:nopage:2027-01-31", "monitoring:nopage", "monitoring:owner:db"]);
        assert_eq!((ownership.owner.as_deref(), ownership.nopage), (Some("db"), Some(Until::ForGood)));
        assert_eq!(ownership.ignored_tags, ["the tag monitoring:owner:web is ignored: an instance has one owner"]);
    }
}
