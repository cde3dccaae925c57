//! What `gnt-cluster verify` found. It runs as one job for the configuration and one for each node group.

use std::{collections::BTreeMap, sync::Arc};

use crate::{ganeti::config::Config, host::excerpt};

/// The code of a finding of a verify that ran without `--error-codes`.
pub const NO_CODE: &str = "unknown";
/// How many findings of each severity keep their text, for each part.
const QUOTED: usize = 20;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Config,
    /// By UUID, or by name if the verify was limited to that group.
    Group(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Debug, PartialEq)]
pub struct Finding<'a> {
    severity: Severity,
    code: &'a str,
    pub text: &'a str,
}

impl<'a> Finding<'a> {
    /// Reads `  - ERROR:CODE:TYPE:NAME:TEXT` or `  - ERROR: TYPE NAME: TEXT`. What a hook prints is indented further.
    pub fn parse(line: &'a str) -> Option<Self> {
        let (severity, rest) = match line.strip_prefix("  - ")?.split_once(':')? {
            ("ERROR", rest) => (Severity::Error, rest),
            ("WARNING", rest) => (Severity::Warning, rest),
            _ => return None,
        };
        let is_code = |code: &str| {
            code.starts_with('E') && code.len() <= 64 && code.bytes().all(|c| matches!(c, b'A'..=b'Z' | b'0'..=b'9'))
        };
        let (code, text) = rest.split_once(':').filter(|(code, _)| is_code(code)).unwrap_or((NO_CODE, rest));
        Some(Self { severity, code, text })
    }
}

/// The result of one scope's job.
#[derive(Debug)]
pub struct Part {
    /// Seconds since the epoch.
    pub ended: f64,
    pub counts: BTreeMap<(Severity, String), u64>,
    /// The text of the first findings.
    pub quotes: Vec<(Severity, String)>,
}

impl Part {
    pub fn new<'a>(ended: f64, passed: bool, findings: impl Iterator<Item = Finding<'a>>) -> Self {
        let mut part = Self { ended, counts: BTreeMap::new(), quotes: Vec::new() };
        findings.for_each(|finding| part.add(&finding));
        if !passed && part.counts.keys().all(|(severity, _)| *severity != Severity::Error) {
            part.add(&Finding { severity: Severity::Error, code: NO_CODE, text: "it failed and logged no error" });
        }
        part
    }

    fn add(&mut self, finding: &Finding) {
        *self.counts.entry((finding.severity, finding.code.to_owned())).or_default() += 1;
        if self.quotes.iter().filter(|(severity, _)| *severity == finding.severity).count() < QUOTED {
            self.quotes.push((finding.severity, excerpt(finding.text)));
        }
    }
}

pub enum Outcome {
    Done(Part),
    /// The job itself failed, so there is no result for the cluster.
    Broke,
}

/// The newest jobs of one scope, with their ids.
#[derive(Clone, Debug, Default)]
pub struct Latest {
    pub done: Option<(u64, Arc<Part>)>,
    broke: Option<u64>,
}

impl Latest {
    fn merge(&mut self, other: &Self) {
        if other.done_id() > self.done_id() {
            self.done.clone_from(&other.done);
        }
        self.broke = self.broke.max(other.broke);
    }

    pub fn done_id(&self) -> Option<u64> {
        self.done.as_ref().map(|(id, _)| *id)
    }

    /// The id of the failed job, if no later one has completed.
    pub fn broken_id(&self) -> Option<u64> {
        self.broke.filter(|&id| Some(id) > self.done_id())
    }
}

/// The newest verify of each scope among the jobs seen, in whatever order they were read.
#[derive(Clone, Debug, Default)]
pub struct Record(BTreeMap<Scope, Latest>);

impl Record {
    pub fn note(&mut self, id: u64, verifies: impl Iterator<Item = (Scope, Outcome)>) {
        for (scope, outcome) in verifies {
            self.0.entry(scope).or_default().merge(&match outcome {
                Outcome::Done(part) => Latest { done: Some((id, Arc::new(part))), broke: None },
                Outcome::Broke => Latest { done: None, broke: Some(id) },
            });
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (scope, latest) in &other.0 {
            self.0.entry(scope.clone()).or_default().merge(latest);
        }
    }

    /// What a verify of today's cluster consists of: the configuration (`None`), then each group by name.
    pub fn parts<'a>(&self, config: &'a Config) -> Vec<(Option<&'a str>, Latest)> {
        let newest = |scopes: &[Scope]| {
            let mut latest = Latest::default();
            scopes.iter().filter_map(|scope| self.0.get(scope)).for_each(|other| latest.merge(other));
            latest
        };
        let groups = config.nodegroups.iter().map(|(uuid, group)| {
            (Some(group.name.as_str()), newest(&[uuid, &group.name].map(|key| Scope::Group(key.to_owned()))))
        });
        std::iter::once((None, newest(&[Scope::Config]))).chain(groups).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn findings_are_read_with_and_without_codes() {
        let read = |line| Finding::parse(line).map(|finding| (finding.severity, finding.code));
        assert_eq!(read("  - ERROR:ENODEN1:node:a:not enough memory"), Some((Severity::Error, "ENODEN1")));
        assert_eq!(read("  - WARNING: instance a: disk/0 is degraded"), Some((Severity::Warning, "unknown")));
        assert_eq!(read("  - ERROR: cluster : EXPIRED: x"), Some((Severity::Error, "unknown")));
        assert_eq!(read("  - NOTICE: 2 non-redundant instance(s) found."), None);
        assert_eq!(read("        - ERROR: printed by a hook"), None);
    }

    #[test]
    fn a_verify_that_failed_without_saying_why_still_has_an_error() {
        let part = Part::new(0.0, false, Finding::parse("  - WARNING: node a: b").into_iter());
        assert_eq!(part.counts.get(&(Severity::Error, "unknown".to_owned())), Some(&1));
    }
}
