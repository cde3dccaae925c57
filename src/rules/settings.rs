//! What a site may change of the rules, from a file and from flags.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
    time::Duration,
};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    host::{Error, Result, clean, excerpt, yaml},
    problem::{JudgedBy, Kind, Routing, Severity, Thresholds, Wait, kinds, kinds::CATALOGUE},
    words::nearest,
};

const KEYS: [&str; 13] = [
    "labels",
    "owners",
    "heartbeat_receiver",
    "job",
    "runbook_url",
    "grafana_url",
    "interval",
    "watchers_turn",
    "hold",
    "waits",
    "severities",
    "thresholds",
    "leave_out",
];
const WEEK: u64 = 7 * 86_400;
/// The labels that route an alert or tell two apart, besides those that begin with `ganeti_`. If a rule gave two
/// alerts the same labels, it would fail and raise neither.
const OUR_LABELS: &str = "alertname severity nopage job instance cluster node owner instance_name node_name disk minor vg \
    lv collector certificate daemon group hypervisor item location peer_node_name resource role service status template";

/// Whether a guest's owner gets its alerts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Owners {
    /// Beside the operators.
    Also,
    Only,
    Never,
}

pub struct Settings {
    pub job: String,
    pub runbook_url: Option<String>,
    pub grafana_url: Option<String>,
    pub labels: BTreeMap<String, String>,
    pub owners: Owners,
    pub heartbeat_receiver: Option<String>,
    pub interval: Duration,
    /// The wait for the watcher: it runs every 5 minutes, and gets some more for its work.
    pub watchers_turn: Duration,
    /// How long an alert keeps firing after its problem ends. A problem that returns by then does not page again.
    pub hold: Duration,
    pub waits: BTreeMap<&'static str, Duration>,
    severities: BTreeMap<&'static str, Severity>,
    pub thresholds: Thresholds,
    left_out: BTreeSet<&'static str>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            job: "ganeti".to_owned(),
            runbook_url: None,
            grafana_url: None,
            labels: BTreeMap::new(),
            owners: Owners::Also,
            heartbeat_receiver: None,
            interval: Duration::from_secs(30),
            watchers_turn: Wait::WATCHERS_TURN,
            hold: Duration::from_mins(5),
            waits: BTreeMap::new(),
            severities: BTreeMap::new(),
            thresholds: Thresholds::default(),
            left_out: BTreeSet::new(),
        }
    }
}

impl Settings {
    pub fn parse(text: &str) -> Result<Self> {
        /// As a `Value`, the name `1.10` would be the number 1.1.
        #[derive(Deserialize, Serialize)]
        struct AsWritten {
            job: Option<String>,
            heartbeat_receiver: Option<String>,
            labels: Option<BTreeMap<String, String>>,
        }
        let mut file = yaml::parse::<Option<Value>>(text)?.unwrap_or_default();
        // What is no text at all is refused below, with its key.
        let names = serde_saphyr::from_str::<AsWritten>(text).map(|names| json!(names)).unwrap_or_default();
        for (key, name) in entries("the file", &names)?.filter(|(_, name)| !name.is_null()) {
            file.get_mut(key).into_iter().for_each(|value| value.clone_from(name));
        }
        let mut settings = Self::default();
        for (key, value) in entries("the file", &file)? {
            settings.set(key, value).map_err(|error| yaml::at_key(text, key, error))?;
        }
        Ok(settings)
    }

    /// Sets one key. A table or list is merged into the existing one.
    pub fn set(&mut self, key: &str, value: &Value) -> Result<()> {
        self.apply(key, value).map_err(|error| Error::new(format!("{}: {error}", excerpt(key))))
    }

    fn apply(&mut self, key: &str, value: &Value) -> Result<()> {
        match key {
            "job" => self.job = text(value)?,
            "runbook_url" => self.runbook_url = Some(url(value)?),
            "grafana_url" => self.grafana_url = Some(url(value)?),
            "labels" => {
                for (name, value) in entries("it", value)? {
                    self.labels.insert(label(name)?, text(value)?);
                }
            }
            "owners" => {
                let refusal = |_| Error::new(format!("{} is not also, only or never", shown(value)));
                self.owners = text(value)?.parse().map_err(refusal)?;
            }
            "heartbeat_receiver" => self.heartbeat_receiver = Some(text(value)?),
            // Prometheus forgets a series after 5 minutes.
            "interval" => self.interval = duration(value, 1..=120)?,
            "watchers_turn" => self.watchers_turn = duration(value, 2..=WEEK)?,
            // A longer one would take the next fault for the last.
            "hold" => self.hold = duration(value, 0..=1800)?,
            "waits" => {
                for (name, wait) in entries("it", value)? {
                    self.waits.insert(kind(name)?.name, duration(wait, 0..=WEEK)?);
                }
            }
            "severities" => {
                for (name, severity) in entries("it", value)? {
                    let known = Severity::ALL.into_iter().find(|known| severity == known.name());
                    let refusal = || Error::new(format!("{} is not critical, warning or info", shown(severity)));
                    self.severities.insert(kind(name)?.name, known.ok_or_else(refusal)?);
                }
            }
            "thresholds" => {
                for (name, number) in entries("it", value)? {
                    self.thresholds.set(name, &text(number)?, JudgedBy::Rules).map_err(Error::new)?;
                }
            }
            "leave_out" => {
                let names = value.as_array().map(Vec::as_slice).or(value.is_null().then_some(&[]));
                for name in names.ok_or_else(|| Error::new("it must be a list of kinds"))? {
                    self.left_out.insert(kind(&text(name)?)?.name);
                }
            }
            _ => {
                return Err(Error::new(format!(
                    "there is no such key; the nearest is {}",
                    nearest(&KEYS, &excerpt(key), 1)
                )));
            }
        }
        Ok(())
    }

    /// Refuses what would lose pages.
    pub fn check(&self) -> Result<()> {
        let symptoms = CATALOGUE.iter().filter(|kind| kind.routing.contains(&Routing::LostCopy));
        let symptoms: Vec<&str> = symptoms.map(|kind| kind.name).collect();
        match self.lowers(&kinds::COPY_LOST) {
            true => Err(Error::new(format!(
                "copy_lost must page, or a lost disk would page nobody; leave out or lower its kinds instead: {}",
                symptoms.join(", ")
            ))),
            false => Ok(()),
        }
    }

    /// Whether the kind is left out, or is less severe than it was declared.
    pub fn lowers(&self, kind: &Kind) -> bool {
        !self.has(kind) || self.severity(kind) < kind.severity
    }

    /// A kind with a wait of its own pages by its own alert.
    pub fn pages_as_copy_lost(&self, kind: &Kind) -> bool {
        kind.routing.contains(&Routing::LostCopy) && !self.lowers(kind) && !self.waits.contains_key(kind.name)
    }

    pub fn has(&self, kind: &Kind) -> bool {
        !self.left_out.contains(kind.name)
    }

    pub fn severity(&self, kind: &Kind) -> Severity {
        self.severities.get(kind.name).copied().unwrap_or(kind.severity)
    }

    pub fn wait(&self, kind: &Kind) -> Duration {
        self.waits.get(kind.name).copied().unwrap_or(match kind.wait {
            Wait::AfterWatcherRun => self.watchers_turn,
            Wait::Minutes(minutes) => Duration::from_mins(minutes.into()),
        })
    }
}

fn shown(value: &Value) -> String {
    excerpt(&value.to_string())
}

fn entries<'a>(what: &str, value: &'a Value) -> Result<impl Iterator<Item = (&'a String, &'a Value)>> {
    if !value.is_object() && !value.is_null() {
        return Err(Error::new(format!("{what} must have lines like \"name: value\"")));
    }
    Ok(value.as_object().into_iter().flatten())
}

fn kind(name: &str) -> Result<&'static Kind> {
    kinds::named(name).ok_or_else(|| {
        let name = excerpt(name);
        let of_alert: Vec<&str> = CATALOGUE.iter().filter(|kind| kind.alert == name).map(|kind| kind.name).collect();
        Error::new(match &of_alert[..] {
            [] => format!("there is no kind \"{name}\"; the nearest are {}", kinds::nearest(&name)),
            kinds => format!("{name} is an alert; name its kinds: {}", kinds.join(", ")),
        })
    })
}

fn label(name: &str) -> Result<String> {
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match name {
        _ if !is_name => Err(Error::new(format!("\"{}\" is no name of a label, such as team", excerpt(name)))),
        _ if name.starts_with("ganeti_") || OUR_LABELS.split(' ').any(|ours| ours == name) => {
            Err(Error::new(format!("the alerts have a label {name} of their own, and pages would be lost without it")))
        }
        _ => Ok(name.to_owned()),
    }
}

fn text(value: &Value) -> Result<String> {
    match value {
        Value::String(text) if !text.is_empty() && clean::line(text) == *text => Ok(text.clone()),
        Value::Number(number) => Ok(number.to_string()),
        _ => Err(Error::new(format!("{} is not one line of text", shown(value)))),
    }
}

fn url(value: &Value) -> Result<String> {
    let is_url =
        |text: &String| ["http://", "https://"].iter().any(|start| text.starts_with(start)) && !text.contains(' ');
    Some(text(value)?).filter(is_url).ok_or_else(|| Error::new(format!("{} is no http or https URL", shown(value))))
}

fn duration(value: &Value, seconds: RangeInclusive<u64>) -> Result<Duration> {
    let parsed = humantime::parse_duration(&text(value)?).ok();
    parsed.filter(|time| time.subsec_nanos() == 0 && seconds.contains(&time.as_secs())).ok_or_else(|| {
        let [least, most] =
            [*seconds.start(), *seconds.end()].map(|end| humantime::format_duration(Duration::from_secs(end)));
        Error::new(format!("{} is no duration from {least} to {most}, such as 90s or 2m", shown(value)))
    })
}
