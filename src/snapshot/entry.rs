//! One collector at one moment, with the excuses that its problems have.

use std::{borrow::Cow, sync::Arc, time::Duration};

use serde::Serialize;
use serde_json::value::RawValue;

use super::slot::Slot;
use crate::{
    host::Result,
    problem::{Excuses, Problem},
    report::{Code, Envelope, Heading, ReportKind, Status, Verdict},
    sampling::{Judged, Schedule, Value},
    sources::queue::Work,
    triage::excuse,
};

pub struct Entry {
    pub name: Cow<'static, str>,
    pub heading: Heading,
    pub result: Result<Value>,
    /// Its sample's, or the failure to get one.
    pub problems: Arc<[Problem]>,
    pub excuses: Excuses,
    pub verdict: Verdict,
    /// When it was read, in seconds since the epoch.
    pub time: f64,
    pub duration: Option<Duration>,
    pub last_success: Option<f64>,
    version: (u64, u64, bool),
}

/// Changes whenever the slot's entry would.
fn version(slot: &Slot) -> (u64, u64, bool) {
    let stamp = |slot: &Slot| slot.state.borrow().stamp;
    (stamp(slot), stamp(slot.origin()), slot.is_expired())
}

impl Entry {
    /// Gives `previous` again if nothing has changed.
    pub(super) fn of(slot: &Slot, previous: Option<&Arc<Self>>, work: Option<&Work>, now: f64) -> Option<Arc<Self>> {
        let version = version(slot);
        let excuses_of = |problems: &[Problem], time| Excuses::find(problems, |it| excuse(it, work, time, now));
        let is_current =
            |old: &&Arc<Self>| old.version == version && old.excuses == excuses_of(&old.problems, old.time);
        if let Some(old) = previous.filter(is_current) {
            return Some(old.clone());
        }
        let result = slot.result();
        let own_success = slot.state.borrow().last_success;
        let about = slot.about.as_ref()?;
        let heading =
            slot.state.borrow().heading.clone().unwrap_or_else(|| Heading::built_in(about.category, about.kind));
        // What a live collector made of its origin's last sample may be older than that sample.
        let is_live = slot.spec.schedule == Schedule::Live;
        let own_time = slot.state.borrow().reading.as_ref().map(|reading| reading.time).filter(|_| is_live);
        let at_most = |time: f64| own_time.map_or(time, |own| time.min(own));
        let origin = slot.origin().state.borrow();
        let time = origin.reading.as_ref().map_or(now, |reading| at_most(reading.time));
        let problems: Arc<[Problem]> = match &result {
            Ok(Value::Sample(_, problems)) => problems.clone(),
            failed => failed.as_ref().err().into_iter().map(Problem::unreadable).collect(),
        };
        let excuses = excuses_of(&problems, time);
        Some(Arc::new(Self {
            name: slot.spec.name.clone(),
            heading,
            time,
            duration: origin.reading.as_ref().map(|reading| reading.duration),
            last_success: if result.is_ok() { origin.last_success.map(at_most).or(own_success) } else { own_success },
            verdict: problems.iter().filter(|problem| !problem.is_echo).map(|it| excuses.titled(it)).collect(),
            excuses,
            problems,
            result,
            version,
        }))
    }

    pub fn judged(&self) -> Vec<Judged<'_>> {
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
