//! Makes a slot's entry for the views.

use std::sync::Arc;

use super::slot::Slot;
use crate::{
    problem::{Excuses, Problem},
    report::Heading,
    sampling::{Schedule, Value},
    sources::queue::Work,
    triage::excuse,
    views::Entry,
};

/// Changes whenever the slot's entry would.
fn version(slot: &Slot) -> (u64, u64, bool) {
    let stamp = |slot: &Slot| slot.state.borrow().stamp;
    (stamp(slot), stamp(slot.origin()), slot.is_expired())
}

/// Gives `previous` again if nothing has changed.
pub fn entry_of(slot: &Slot, previous: Option<&Arc<Entry>>, work: Option<&Work>, now: f64) -> Option<Arc<Entry>> {
    let version = version(slot);
    let excuses_of = |problems: &[Problem], time| Excuses::find(problems, |it| excuse(it, work, time, now));
    let is_current = |old: &&Arc<Entry>| old.version == version && old.excuses == excuses_of(&old.problems, old.time);
    if let Some(old) = previous.filter(is_current) {
        return Some(old.clone());
    }
    let result = slot.result();
    let own_success = slot.state.borrow().last_success;
    let about = slot.about.as_ref()?;
    let heading = slot.state.borrow().heading.clone().unwrap_or_else(|| Heading::built_in(about.category, about.kind));
    // A live collector may have last run before its origin's latest sample, so report the earlier time.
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
    Some(Arc::new(Entry {
        name: slot.spec.name.clone(),
        heading,
        time,
        duration: origin.reading.as_ref().map(|reading| reading.duration),
        last_success: if result.is_ok() { origin.last_success.map(at_most).or(own_success) } else { own_success },
        verdict: problems.iter().filter(|problem| !problem.reported_elsewhere).map(|it| excuses.titled(it)).collect(),
        excuses,
        problems,
        result,
        version,
    }))
}
