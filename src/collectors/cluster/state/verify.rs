//! The last `gnt-cluster verify`: the newest check of the configuration, and of each group.

use std::{collections::BTreeMap, fmt::Display, sync::Arc};

use crate::{
    collectors::prelude::*,
    ganeti::{
        config::Config,
        queue::verify::{NO_CODE, Part, Severity},
    },
    metrics::Declared,
    problem::Kind,
    sources::last_verify::LastVerify,
};

#[derive(Clone, Default, Serialize)]
pub struct Verify {
    /// Whether the configuration and every group have a verify result.
    complete: Option<bool>,
    /// When the oldest part ended.
    timestamp: Option<f64>,
    age_seconds: Option<f64>,
    /// By severity, then by code.
    #[serde(rename = "findings")]
    counts: BTreeMap<&'static str, BTreeMap<String, u64>>,
    /// The text of the first findings, by severity.
    messages: BTreeMap<&'static str, Vec<String>>,
    jobs: Vec<u64>,
    #[serde(skip)]
    pub findings: Findings,
}

impl Verify {
    pub fn of(last: Result<Arc<LastVerify>>, config: &Config, thresholds: &Thresholds, now: f64) -> Self {
        let mut verify = Self::default();
        match last {
            Ok(last) => verify.gather(&last, config),
            Err(error) => verify.note(&UNREADABLE, error),
        }
        verify.age_seconds = verify.timestamp.map(|time| (now - time).max(0.0).round());
        let days = f64::from(thresholds.of(&kinds::VERIFY_OVERDUE));
        if verify.age_seconds.is_some_and(|age| age > days * 86_400.0) {
            verify.note(&kinds::VERIFY_OVERDUE, format_args!("the last one is more than {days} days old"));
        }
        verify
    }

    fn note(&mut self, kind: &'static Kind, cause: impl Display) {
        self.findings.push(Problem::new(kind, Subject::Cluster, format_args!("gnt-cluster verify: {cause}")));
    }

    fn gather(&mut self, last: &LastVerify, config: &Config) {
        let mut missing = Vec::new();
        for (group, latest) in last.record.parts(config) {
            let subject = group.map_or("the configuration".to_owned(), |name| format!("group {name}"));
            if let Some(id) = latest.broken_id() {
                self.note(
                    &kinds::VERIFY_BROKEN,
                    format_args!("its check of {subject} did not finish: see gnt-job info {id}"),
                );
            }
            match &latest.done {
                Some((id, part)) => self.add(*id, part),
                None => missing.push(subject),
            }
        }
        last.unreadable.iter().for_each(|(_, error)| self.note(&UNREADABLE, error));
        if last.is_searching {
            self.note(&UNREADABLE, "the job archive is still being searched");
            return;
        }
        self.complete = Some(missing.is_empty());
        if self.jobs.is_empty() {
            self.note(&kinds::VERIFY_MISSING, "none is on record");
        } else if !missing.is_empty() {
            self.note(&kinds::VERIFY_MISSING, format_args!("none is on record for {}", missing.join(", ")));
        } else {
            // A clean verify gives a count of 0, to distinguish it from no verify at all.
            for severity in [Severity::Error, Severity::Warning] {
                self.counts.entry(severity.name()).or_insert_with(|| [(NO_CODE.to_owned(), 0)].into());
            }
        }
    }

    fn add(&mut self, id: u64, part: &Part) {
        self.jobs.push(id);
        self.timestamp = Some(self.timestamp.map_or(part.ended, |time| time.min(part.ended)));
        for ((severity, code), count) in &part.counts {
            *self.counts.entry(severity.name()).or_default().entry(code.clone()).or_default() += count;
        }
        for (severity, text) in &part.quotes {
            self.messages.entry(severity.name()).or_default().push(text.clone());
            if *severity == Severity::Error {
                self.note(&kinds::VERIFY_ERRORS, format_args!("job {id}: {text}"));
            }
        }
    }

    pub fn metrics(&self, series: &mut Series) {
        series.add(&VERIFY, [], self);
        for (severity, codes) in &self.counts {
            codes.iter().for_each(|(code, count)| series.add(&FINDINGS, [severity, code], count));
        }
    }
}

pub static TABLES: &[&dyn Declared] = &[&VERIFY, &FINDINGS];

static VERIFY: Table<Verify, 0> = Table {
    labels: [],
    metrics: &[
        gauge(
            "ganeti_cluster_verify_complete",
            "Whether a verify of the configuration and of every group is on record.",
            |verify| plain(verify.complete),
        ),
        gauge("ganeti_cluster_verify_timestamp_seconds", "When the oldest part of the last verify ended.", |verify| {
            verify.timestamp
        }),
        gauge("ganeti_cluster_verify_age_seconds", "Time since then.", |verify| verify.age_seconds),
    ],
};

static FINDINGS: Table<u64, 2> = Table {
    labels: ["severity", "code"],
    metrics: &[gauge(
        "ganeti_cluster_verify_findings",
        "Errors and warnings of the last verify. The code is unknown unless it ran with --error-codes.",
        |&count| plain(count),
    )],
};
