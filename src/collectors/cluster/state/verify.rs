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

const GOES_UNSEEN: &str =
    "What only a verify finds goes unseen, such as files that differ between nodes and stray volumes.";
const RUN_IT_DAILY: &str = "Run `gnt-cluster verify --error-codes`, and have cron run it daily on the master.";

kinds! {
    ERRORS = "verify_errors" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(5),
        alert: "GanetiVerifyErrors",
        meaning: "The last `gnt-cluster verify` reported errors. They may have been mended since.",
        impact: "It depends on the errors. Those that are urgent are problems of their own.",
        diagnosis: "The message quotes the first of them, and `gnt-job info ID` has all.",
        mending: "Mend them, and run `gnt-cluster verify --error-codes`. Only a new verify ends this.",
        look: Master, "gnt-cluster verify --error-codes",
        why: "Only a new verify ends this.",
    }
    MISSING = "verify_missing" {
        about: Cluster, code: Unknown, severity: Warning, wait: Minutes(15),
        alert: "GanetiVerifyOverdue",
        meaning: "The job queue has no verify of the configuration, or none of a group.",
        impact: GOES_UNSEEN,
        diagnosis: "The message says which part is missing. Ganeti deletes archived jobs after 21 days.",
        mending: RUN_IT_DAILY,
        look: Master, "gnt-cluster verify --error-codes",
        why: "Only a new verify ends this.",
    }
    BROKEN = "verify_broken" {
        about: Cluster, code: Unknown, severity: Warning, wait: Minutes(30),
        alert: "GanetiCollectorUnknown",
        meaning: "A job of the last `gnt-cluster verify` broke off, so it says nothing of the cluster.",
        impact: GOES_UNSEEN,
        diagnosis: "`gnt-job info ID` has the error.",
        mending: "Mend that, and run `gnt-cluster verify --error-codes`.",
        look: Master, "gnt-cluster verify --error-codes",
        why: "Only a new verify ends this.",
    }
    OVERDUE = "verify_overdue" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(15),
        alert: "GanetiVerifyOverdue",
        meaning: "The last verify of the configuration or of a group is more than 8 days old.",
        impact: GOES_UNSEEN,
        diagnosis: "`ganeti-exporter collect cluster --verbose` gives its age and its jobs.",
        mending: RUN_IT_DAILY,
        look: Master, "gnt-cluster verify --error-codes",
        why: "Only a new verify ends this.",
    }
}

#[derive(Clone, Default, Serialize)]
pub struct Verify {
    /// Whether every part is on record.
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
    pub fn of(last: Result<Arc<LastVerify>>, config: &Config, now: f64) -> Self {
        let mut verify = Self::default();
        match last {
            Ok(last) => verify.gather(&last, config),
            Err(fault) => verify.note(&UNREADABLE, fault),
        }
        verify.age_seconds = verify.timestamp.map(|time| (now - time).max(0.0).round());
        let days = f64::from(threshold::VERIFY_OVERDUE.get());
        if verify.age_seconds.is_some_and(|age| age > days * 86_400.0) {
            verify.note(&OVERDUE, format_args!("the last one is more than {days} days old"));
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
                self.note(&BROKEN, format_args!("its check of {subject} did not finish: see gnt-job info {id}"));
            }
            match &latest.done {
                Some((id, part)) => self.add(*id, part),
                None => missing.push(subject),
            }
        }
        last.unreadable.iter().for_each(|(_, fault)| self.note(&UNREADABLE, fault));
        if last.is_searching {
            self.note(&UNREADABLE, "the job archive is still being searched");
            return;
        }
        self.complete = Some(missing.is_empty());
        if self.jobs.is_empty() {
            self.note(&MISSING, "none is on record");
        } else if !missing.is_empty() {
            self.note(&MISSING, format_args!("none is on record for {}", missing.join(", ")));
        } else {
            // A clean verify gives 0, which tells it from none.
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
                self.note(&ERRORS, format_args!("job {id}: {text}"));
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
