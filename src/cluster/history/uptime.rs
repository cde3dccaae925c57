//! How each second of a period counts for an instance or a node.

use std::{collections::BTreeMap, ops::Range};

use serde::Serialize;

use crate::{
    api::history::{Event, Sort, state},
    problem::{Operation, Routing, kinds},
};

/// A node notices within this time that a guest has stopped or started.
const NOTICE_SECONDS: u64 = 60;
/// These stop a guest that should run, and start it again.
const PLANNED: [Operation; 7] = {
    use Operation::*;
    [Reboot, Shutdown, Migrate, Failover, Move, Export, Create]
};

/// Where several are said of one moment, the last counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Unknown,
    Down,
    Planned,
    Up,
}

type Span = (Range<u64>, State);

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Uptime {
    #[serde(rename = "type")]
    pub sort: &'static str,
    pub name: String,
    /// The time up, over the time up and down. `None` if there is neither.
    pub availability: Option<f64>,
    pub up_seconds: u64,
    pub down_seconds: u64,
    pub outages: usize,
    pub longest_seconds: u64,
    /// Of the time up. `None` for a node.
    pub one_copy_seconds: Option<u64>,
    pub planned_seconds: u64,
    pub unknown_seconds: u64,
}

/// Cuts `period` into spans, each with the highest state that a claim gives it.
fn spans(period: &Range<u64>, claims: impl IntoIterator<Item = Span>) -> Vec<Span> {
    let mut changes = BTreeMap::<u64, [i64; 4]>::from([(period.start, [1, 0, 0, 0]), (period.end, [0; 4])]);
    for (range, state) in claims {
        let (start, end) = (range.start.max(period.start), range.end.min(period.end));
        if start < end {
            changes.entry(start).or_default()[state as usize] += 1;
            changes.entry(end).or_default()[state as usize] -= 1;
        }
    }
    let (mut all, mut counts) = (Vec::<Span>::new(), [0; 4]);
    for ((&start, change), &end) in changes.iter().zip(changes.keys().skip(1)) {
        counts = std::array::from_fn(|at| counts[at] + change[at]);
        let state = [State::Up, State::Planned, State::Down]
            .into_iter()
            .find(|state| counts[*state as usize] > 0)
            .unwrap_or(State::Unknown);
        match all.last_mut().filter(|(_, last)| *last == state) {
            Some((range, _)) => range.end = end,
            None => all.push((start..end, state)),
        }
    }
    all
}

fn range(event: &Event, now: u64) -> Range<u64> {
    event.start..event.end.unwrap_or(now)
}

/// `events` are those of one instance, oldest first.
fn of_instance(events: &[&Event], period: &Range<u64>, now: u64) -> Vec<Span> {
    let has_done = |event: &&&Event, operation: Operation| {
        event.is(Sort::Job, operation.name()) && event.job.as_ref().is_some_and(|job| job.status == "success")
    };
    let guests = || events.iter().filter(|event| event.sort == Sort::Guest);
    // The time before it was made, and after it was removed, is not its own.
    let made = events
        .iter()
        .find(|event| has_done(event, Operation::Create))
        .filter(|job| guests().all(|it| it.start >= job.start));
    let removed = events
        .iter()
        .rfind(|event| has_done(event, Operation::Remove))
        .filter(|job| guests().all(|it| it.start <= range(job, now).end));
    let start = made.and_then(|job| job.end).map_or(period.start, |end| end.clamp(period.start, period.end));
    let period = start..removed.map_or(period.end, |job| job.start.clamp(start, period.end));
    let claim = |event: &&Event| match event.kind.as_deref()? {
        state::RUNNING => Some((range(event, now), State::Up)),
        state::STOPPED => Some((range(event, now), State::Planned)),
        state::DOWN => Some((range(event, now), State::Down)),
        // A dead node does not know when another has taken its guest over.
        state::NODE_DOWN => {
            let taken_over = guests().find(|other| other.start > event.start && other.nodes != event.nodes);
            Some((
                event.start..range(event, now).end.min(taken_over.map_or(u64::MAX, |other| other.start)),
                State::Down,
            ))
        }
        _ => None,
    };
    let all = spans(&period, guests().filter_map(claim));
    // The exporter's start or restart does not end an outage.
    let pauses = all.windows(3).filter_map(|three| match three {
        [(_, State::Down), (pause, State::Unknown), (_, State::Down)] if pause.end - pause.start <= NOTICE_SECONDS => {
            Some((pause.clone(), State::Down))
        }
        _ => None,
    });
    let all = spans(&period, Vec::from_iter(pauses).into_iter().chain(all));
    let jobs = events.iter().filter(|event| PLANNED.iter().any(|operation| event.is(Sort::Job, operation.name())));
    // An outage that a job begins is planned for as long as that job runs. One that a job ends was not.
    let planned = jobs.flat_map(|job| {
        let (during, has_failed) = (range(job, now), job.job.as_ref().is_some_and(|it| it.status == "error"));
        let noticed = during.end + if has_failed { 0 } else { NOTICE_SECONDS };
        let begun = all.iter().filter(|(span, state)| *state == State::Down && during.contains(&span.start));
        Vec::from_iter(begun.map(|(span, _)| (span.start..span.end.min(noticed), State::Planned)))
    });
    spans(&period, Vec::from_iter(planned).into_iter().chain(all))
}

fn by_instance(events: &[Event]) -> BTreeMap<&str, Vec<&Event>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    events
        .iter()
        .filter_map(|event| Some((event.instance.as_deref()?, event)))
        .for_each(|(name, event)| all.entry(name).or_default().push(event));
    all
}

/// Each time that an instance ran on no node although it should, with what its node has said of that.
pub fn outages(events: &[Event], now: u64) -> Vec<Event> {
    let mut all = Vec::new();
    for (name, own) in by_instance(events) {
        for (span, _) in of_instance(&own, &(0..now), now).into_iter().filter(|(_, state)| *state == State::Down) {
            let witness = own
                .iter()
                .rfind(|it| it.sort == Sort::Guest && it.start <= span.start && range(it, now).end > span.start);
            let how =
                if witness.is_some_and(|it| it.is(Sort::Guest, state::NODE_DOWN)) { ", with its node" } else { "" };
            let event = Event::new(
                Sort::Outage,
                span.start,
                (span.end < now).then_some(span.end),
                format!("{name} is down{how}: it runs on no node"),
            );
            let nodes = witness.map(|it| it.nodes.clone()).unwrap_or_default();
            all.push(Event {
                instance: Some(name.to_owned()),
                uuid: witness.and_then(|it| it.uuid.clone()),
                nodes,
                ..event
            });
        }
    }
    all
}

/// `nodes` says of each node whether its history is among `events`. `instances` are listed even if no event names them.
pub fn uptimes<'a>(
    events: &'a [Event],
    nodes: &BTreeMap<&str, bool>,
    instances: impl Iterator<Item = &'a str>,
    period: &Range<u64>,
    now: u64,
) -> Vec<Uptime> {
    let mut own = by_instance(events);
    own.retain(|_, events| {
        events
            .iter()
            .any(|event| event.sort == Sort::Guest && range(event, now).end > period.start && event.start < period.end)
    });
    instances.for_each(|name| _ = own.entry(name).or_default());
    let instance = |(name, events): (&str, Vec<&Event>)| {
        let spans = of_instance(&events, period, now);
        Uptime { one_copy_seconds: Some(one_copy(&events, &spans, now)), ..sum("instance", name, &spans) }
    };
    let node = |(name, is_known): (&&str, &bool)| {
        let own = || events.iter().filter(|event| event.nodes.iter().any(|node| node == name));
        let gaps =
            spans(period, own().filter(|event| event.sort == Sort::Gap).map(|gap| (range(gap, now), State::Down)));
        let watched = gaps
            .into_iter()
            .filter(|(_, state)| *is_known && *state == State::Unknown)
            .map(|(span, _)| (span, State::Up));
        let boots = own().filter(|event| event.sort == Sort::Boot);
        let boots = boots
            .map(|boot| (range(boot, now), if boot.is_clean == Some(true) { State::Planned } else { State::Down }));
        sum("node", name, &spans(period, watched.chain(boots)))
    };
    own.into_iter().map(instance).chain(nodes.iter().map(node)).collect()
}

fn one_copy(events: &[&Event], spans_of_instance: &[Span], now: u64) -> u64 {
    let costs_a_copy = |event: &&&Event| {
        let others = [
            &kinds::DRBD_WAITING,
            &kinds::DRBD_MISSING,
            &kinds::DRBD_RESYNCING,
            &kinds::DRBD_RESYNC_PAUSED,
            &kinds::DRBD_RESYNC_STALLED,
            &kinds::DRBD_COPY_OLD,
        ];
        let kind = event.kind.as_deref().and_then(kinds::named).filter(|_| event.sort == Sort::Problem);
        kind.is_some_and(|kind| kind.routing.contains(&Routing::LostCopy) || others.contains(&kind))
    };
    // Episodes that are summed up count with their time, and not with that between them.
    let claim = |event: &&Event| {
        (event.flapping.map_or(range(event, now), |it| event.start..event.start + it.seconds), State::Down)
    };
    let up = spans_of_instance.iter().filter(|(_, state)| *state == State::Up);
    up.map(|(span, _)| sum("", "", &spans(span, events.iter().filter(costs_a_copy).map(claim))).down_seconds).sum()
}

fn sum(sort: &'static str, name: &str, spans: &[Span]) -> Uptime {
    let lengths =
        |wanted| spans.iter().filter(move |(_, state)| *state == wanted).map(|(span, _)| span.end - span.start);
    let [up, down, planned, unknown] =
        [State::Up, State::Down, State::Planned, State::Unknown].map(|state| lengths(state).sum::<u64>());
    Uptime {
        sort,
        name: name.to_owned(),
        availability: (up + down > 0).then(|| up as f64 / (up + down) as f64),
        up_seconds: up,
        down_seconds: down,
        outages: lengths(State::Down).count(),
        longest_seconds: lengths(State::Down).max().unwrap_or(0),
        one_copy_seconds: None,
        planned_seconds: planned,
        unknown_seconds: unknown,
    }
}
