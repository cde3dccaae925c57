//! Parses a helper's output. Only a power state and the names and grades of items are kept, and no error quotes it.

use std::{cmp::Reverse, collections::BTreeMap};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::host::{Error, Result, excerpt, text};

/// Each item is a series, and a helper that prints its whole event log has thousands.
const ITEM_LIMIT: usize = 500;

/// From best to worst. What is known to be bad outranks what is not known.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema, strum::IntoStaticStr,
)]
#[serde(rename_all = "UPPERCASE")]
#[strum(serialize_all = "UPPERCASE")]
pub enum Grade {
    Ok,
    Unknown,
    Warning,
    Critical,
}

impl Grade {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Health {
    /// The names are sanitised for labels, logs and terminals.
    pub items: BTreeMap<String, Grade>,
    /// Why some items are left out.
    pub read_error: Option<String>,
}

pub fn power(output: &[u8]) -> Result<bool> {
    parse(output, r#"{"powered": true or false}"#, |reply| reply.get("powered")?.as_bool())
}

pub fn health(output: &[u8]) -> Result<Health> {
    let entries = parse(output, "a list of [item, status]", |reply| reply.as_array().cloned())?;
    let mut health = Health::default();
    for entry in entries {
        match <(String, Grade)>::deserialize(&entry).map(|(item, grade)| (excerpt(&item), grade)) {
            Ok((item, grade)) if !item.is_empty() => {
                let worst = health.items.entry(item).or_insert(grade);
                *worst = grade.max(*worst);
            }
            _ => {
                health.read_error =
                    Some("OOB program printed an entry that is not [item, OK|WARNING|CRITICAL|UNKNOWN]".into())
            }
        }
    }
    if health.items.len() > ITEM_LIMIT {
        let mut items: Vec<_> = health.items.into_iter().collect();
        items.sort_by_key(|&(_, grade)| Reverse(grade));
        health.items = items.into_iter().take(ITEM_LIMIT).collect();
        health.read_error = Some(format!("OOB program printed more than {ITEM_LIMIT} items: only the worst are kept"));
    }
    Ok(health)
}

/// Reduces `output` to the parsed values, for recordings.
pub fn narrow_power(output: &[u8]) -> Vec<u8> {
    narrowed(output, power(output).map(|powered| json!({"powered": powered})))
}

pub fn narrow_health(output: &[u8]) -> Vec<u8> {
    let entries = |health: Health| {
        health.items.iter().map(|item| json!(item)).chain(health.read_error.map(|_| Value::Null)).collect()
    };
    narrowed(output, health(output).map(entries))
}

fn narrowed(output: &[u8], reply: Result<Value>) -> Vec<u8> {
    if output.trim_ascii().is_empty() { Vec::new() } else { reply.unwrap_or_default().to_string().into_bytes() }
}

fn parse<T>(output: &[u8], expected: &str, read: impl FnOnce(Value) -> Option<T>) -> Result<T> {
    let text = text::decode(output).map_err(|_| Error::new("OOB program printed text that is not UTF-8"))?;
    serde_json::from_str(&text).ok().and_then(read).ok_or_else(|| {
        let printed = if text.trim().is_empty() { "nothing" } else { "something else" };
        Error::new(format!("OOB program should print {expected} as JSON, but printed {printed}"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_json_truth_is_a_power_state() {
        assert_eq!(power(b"\xef\xbb\xbf{\"powered\": false, \"bmc\": 1}\r\n"), Ok(false));
        for reply in ["", "on", "{}", "[true]", r#"{"powered": "false"}"#, r#"{"powered": null}"#] {
            assert!(power(reply.as_bytes()).is_err(), "{reply}");
        }
    }

    #[test]
    fn an_item_that_repeats_takes_its_worst_status() {
        let reply = br#"[["Fan", "OK"], ["Fan ", "CRITICAL"], ["Fan", "UNKNOWN"], ["PSU", "UNKNOWN"], ["PSU", "OK"]]"#;
        let expected = [("Fan".to_owned(), Grade::Critical), ("PSU".to_owned(), Grade::Unknown)];
        assert_eq!(health(reply).unwrap(), Health { items: expected.into(), read_error: None });
    }

    #[test]
    fn a_bad_entry_does_not_hide_a_critical_one() {
        let health = health(br#"[["Temp", "fine"], 7, ["", "OK"], ["PSU", "CRITICAL"]]"#).unwrap();
        assert_eq!(health.items, [("PSU".to_owned(), Grade::Critical)].into());
        assert!(health.read_error.unwrap().contains("an entry that is not"));
    }

    #[test]
    fn of_too_many_items_the_worst_are_kept() {
        let events: String = (0..2000).map(|number| format!(r#"["Event {number}", "OK"],"#)).collect();
        let health = health(format!(r#"[{events} ["Zone", "WARNING"]]"#).as_bytes()).unwrap();
        assert_eq!(
            (health.items.len(), health.items["Zone"], health.read_error.is_some()),
            (500, Grade::Warning, true)
        );
    }
}
