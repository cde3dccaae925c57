//! The instance tags that say whom to page, and whether.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use crate::host::excerpt;

const OWNER: &str = "monitoring:owner";
const NOPAGE: &str = "monitoring:nopage";

#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct Ownership {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub owner: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nopage: Option<NoPage>,
    /// Each tag that has no effect, with the reason.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ignored_tags: Vec<String>,
}

/// Ordered by how long it lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum NoPage {
    /// Seconds since the epoch.
    Until(i64),
    ForGood,
}

impl NoPage {
    pub fn end(self) -> f64 {
        match self {
            Self::Until(time) => time as f64,
            Self::ForGood => f64::INFINITY,
        }
    }
}

impl Ownership {
    pub fn of(tags: &[String]) -> Self {
        // Ganeti keeps tags as a set, and every node must come to the same owner.
        let mut ours: Vec<&str> = tags.iter().map(String::as_str).filter(|tag| is_meant_for_us(tag)).collect();
        ours.sort_unstable();
        let mut ownership = Self::default();
        for tag in ours {
            if let Err(reason) = ownership.apply(tag) {
                ownership.ignored_tags.push(format!("the tag {} is ignored: {reason}", excerpt(tag)));
            }
        }
        ownership
    }

    fn apply(&mut self, tag: &str) -> Result<(), &'static str> {
        let value_of = |key| tag.strip_prefix(key)?.strip_prefix(':');
        if tag == NOPAGE {
            self.nopage = Some(NoPage::ForGood);
        } else if let Some(time) = value_of(NOPAGE) {
            let end = parse_time(time).ok_or("write the time like 2027-01-31 or 2027-01-31T18:00Z")?;
            self.nopage = self.nopage.max(Some(NoPage::Until(end)));
        } else if let Some(name) = value_of(OWNER).filter(|name| !name.is_empty()) {
            if self.owner.is_some() {
                return Err("an instance has one owner");
            }
            self.owner = Some(name.to_owned());
        } else {
            return Err("write monitoring:owner:NAME, monitoring:nopage or monitoring:nopage:TIME");
        }
        Ok(())
    }
}

/// Near misses count, so that they are reported. Other tools may have `monitoring:` tags of their own.
fn is_meant_for_us(tag: &str) -> bool {
    let loose = tag.to_ascii_lowercase().replace(['-', '_'], "");
    loose.starts_with(OWNER) || loose.starts_with(NOPAGE)
}

/// A time of day without an offset is refused: a guess at its zone could silence a pager for hours too long.
fn parse_time(text: &str) -> Option<i64> {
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
            assert_eq!(of(&[&format!("monitoring:nopage:{time}")]).nopage, Some(NoPage::Until(end)), "{time}");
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
        ] {
            let ownership = of(&[tag]);
            assert_eq!((ownership.nopage, ownership.owner, ownership.ignored_tags.len()), (None, None, 1), "{tag}");
        }
        assert_eq!(of(&["team:data", "monitoring:icinga"]), Ownership::default());
    }

    #[test]
    fn the_longest_silence_and_the_first_owner_by_name_win() {
        let ownership =
            of(&["monitoring:owner:web", "monitoring:nopage:2027-01-31", "monitoring:nopage", "monitoring:owner:db"]);
        assert_eq!((ownership.owner.as_deref(), ownership.nopage), (Some("db"), Some(NoPage::ForGood)));
        assert_eq!(ownership.ignored_tags, ["the tag monitoring:owner:web is ignored: an instance has one owner"]);
    }
}
