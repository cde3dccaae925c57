//! Joins the events that several nodes have of one thing, and sums up what flaps.

use std::collections::{BTreeSet, HashMap};

use crate::api::history::{Event, Flapping, Sort};

/// Two nodes notice one fault at most this far apart.
const SAME_FAULT_SECONDS: u64 = 60;
/// Episodes of one problem are summed up if there are this many, each within that time of the last.
const FLAPS: usize = 4;
const FLAP_SECONDS: u64 = 900;

/// `events` are oldest first, and so is the result.
pub fn timeline(events: Vec<Event>, now: u64) -> Vec<Event> {
    let mut all = sum_up(join(events), now);
    all.sort_by_key(|event| (event.start, event.sort));
    all
}

pub fn is_about(event: &Event, name: &str) -> bool {
    let is = |other: &Option<String>| other.as_deref() == Some(name);
    // Ganeti keeps a node's name in a job as it was typed.
    let is_named = event
        .subject
        .as_deref()
        .is_some_and(|short| name.strip_prefix(short).is_some_and(|rest| rest.is_empty() || rest.starts_with('.')));
    is(&event.instance) || is_named || event.sort != Sort::Job && event.nodes.iter().any(|node| node == name)
}

fn later(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    a.zip(b).map(|(a, b)| a.max(b))
}

/// Each candidate has each job, and both nodes of a DRBD disk have its fault.
fn join(events: Vec<Event>) -> Vec<Event> {
    let (mut all, mut jobs, mut disks) = (Vec::<Event>::new(), HashMap::new(), HashMap::<_, Vec<usize>>::new());
    for event in events {
        if let Some(job) = &event.job {
            let place = *jobs.entry((job.id, job.index, event.start)).or_insert(all.len());
            match all.get_mut(place) {
                None => all.push(event),
                // A candidate that was away has missed its end.
                Some(known) if known.end.is_none() => *known = event,
                Some(_) => {}
            }
        } else if let (Some(disk), Some(peer)) = (event.disk.clone(), &event.peer) {
            let others = disks.entry((event.instance.clone(), disk)).or_default();
            others.retain(|&place| {
                let other = &all[place];
                other.nodes.len() == 1
                    && event.start - other.start <= SAME_FAULT_SECONDS
                    && other.end.is_none_or(|end| end >= event.start)
            });
            let other_end = || others.iter().copied().filter(|&place| all[place].nodes.contains(peer));
            match other_end().find(|&place| all[place].kind == event.kind).or(other_end().next()) {
                Some(place) => {
                    let first = &mut all[place];
                    if first.kind != event.kind {
                        first.message += &format!("; on {}: {}", event.nodes.concat(), event.message);
                    }
                    (first.end, first.severity) = (later(first.end, event.end), first.severity.max(event.severity));
                    first.nodes.extend(event.nodes);
                }
                None => {
                    others.push(all.len());
                    all.push(event);
                }
            }
        } else {
            all.push(event);
        }
    }
    all
}

fn sum_up(events: Vec<Event>, now: u64) -> Vec<Event> {
    let (mut runs, mut latest) = (Vec::<Vec<Event>>::new(), HashMap::new());
    for event in events {
        // Either end of a disk may have noticed first.
        let place = if event.disk.is_some() { None } else { Some((event.nodes.clone(), event.subject.clone())) };
        let key = (event.sort == Sort::Problem)
            .then(|| (event.kind.clone(), event.instance.clone(), event.disk.clone(), place));
        let goes_on = |run: &usize| {
            runs[*run].last().and_then(|last| last.end).is_some_and(|end| event.start <= end + FLAP_SECONDS)
        };
        let run = key.as_ref().and_then(|key| latest.get(key).copied()).filter(goes_on).unwrap_or(runs.len());
        latest.extend(key.map(|key| (key, run)));
        runs.resize_with(runs.len().max(run + 1), Vec::new);
        runs[run].push(event);
    }
    let summed = |run: Vec<Event>| {
        let parts = || run.iter().map(|it| it.flapping.unwrap_or(Flapping { episodes: 1, seconds: it.seconds(now) }));
        let flapping =
            Flapping { episodes: parts().map(|it| it.episodes).sum(), seconds: parts().map(|it| it.seconds).sum() };
        match &run[..] {
            [first, .., last] if run.len() >= FLAPS => vec![Event {
                end: last.end,
                flapping: Some(flapping),
                severity: run.iter().filter_map(|event| event.severity).max(),
                nodes: Vec::from_iter(run.iter().flat_map(|event| event.nodes.clone()).collect::<BTreeSet<_>>()),
                ..first.clone()
            }],
            _ => run,
        }
    };
    runs.into_iter().flat_map(summed).collect()
}
