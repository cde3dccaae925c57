//! One collector at one moment, with the excuses that its problems have.

use std::{borrow::Cow, sync::Arc, time::Duration};

use serde::Serialize;
use serde_json::value::RawValue;

use crate::{
    api::Fact,
    collectors::{node::checks::Checked, storage::layout::Differences},
    host::Result,
    problem::{Excuses, Problem},
    report::{Code, Envelope, Heading, ReportKind, Status, Statuses},
    sampling::{ItemStatus, Value},
};

pub struct Entry {
    pub name: Cow<'static, str>,
    pub heading: Heading,
    pub result: Result<Value>,
    /// The sample's problems, or `unreadable` if there is no sample.
    pub problems: Arc<[Problem]>,
    pub excuses: Excuses,
    pub verdict: Statuses,
    /// When it was read, in seconds since the epoch.
    pub time: f64,
    pub duration: Option<Duration>,
    pub last_success: Option<f64>,
    /// The cache's version of the data that this entry was built from.
    pub version: (u64, u64, bool),
}

/// The samples of one type, each with the time at which it was read.
pub fn samples<T: Send + Sync + 'static>(entries: &[Arc<Entry>]) -> impl Iterator<Item = (f64, Arc<T>)> {
    entries.iter().filter_map(|entry| Some((entry.time, entry.result.as_ref().ok()?.downcast()?)))
}

/// What must be the same on several nodes.
pub fn shared(entries: &[Arc<Entry>]) -> Vec<Fact> {
    let of_node = samples::<Checked>(entries).flat_map(|(_, sample)| sample.facts.clone());
    of_node.chain(samples::<Differences>(entries).flat_map(|(_, sample)| sample.facts.clone())).collect()
}

impl Entry {
    pub fn judged(&self) -> Vec<ItemStatus<'_>> {
        self.result.as_ref().map(|value| value.judged(&self.excuses)).unwrap_or_default()
    }

    pub fn report(&self, verbose: bool) -> Envelope<'_, impl Serialize> {
        #[derive(Serialize)]
        #[serde(untagged)]
        enum Data {
            Whole(Box<RawValue>),
            Brief { status: Status },
        }
        let status = self.verdict.status();
        let has_status = self.heading.kind == ReportKind::Status;
        let whole = match &self.result {
            Ok(Value::Sample(sample, _)) if verbose || !has_status => {
                Some(sample.json(&self.excuses, has_status.then_some(&status)))
            }
            _ => None,
        };
        let (data, beside) = match whole {
            Some(Ok(json)) => (Data::Whole(json), Some(status).filter(|status| !has_status && status.code != Code::Ok)),
            Some(Err(error)) => (
                Data::Brief { status: Status::new(Code::Unknown, format_args!("cannot write the report: {error}")) },
                None,
            ),
            None => (Data::Brief { status }, None),
        };
        Envelope {
            name: &self.name,
            version: &self.heading.version,
            format_version: self.heading.format_version,
            timestamp: ((self.time * 1e6).round() as u64).saturating_mul(1000),
            category: self.heading.category,
            kind: self.heading.kind as u8,
            data,
            status: beside,
        }
    }
}
