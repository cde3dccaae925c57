//! Turns what the node looks like from time to time into events. It does no I/O.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use crate::{
    api::{
        Record,
        history::{Event, Flapping, Sort, state},
    },
    host::clean,
    problem::kinds::UNREADABLE,
};

/// With no look for longer, the daemon counts as not having run.
const LONGEST_PAUSE: u64 = 180;
/// After a start, some problems take this long to be found again.
pub const REFIND_SECONDS: u64 = 60;
/// A stop of the daemon at most this long before a boot was part of the shutdown.
const LONGEST_REBOOT: u64 = 1800;
/// Past this many episodes of one problem in a day, further ones are summed up, until it has been quiet for an hour.
const EPISODES_A_DAY: u32 = 10;
const QUIET_SECONDS: u64 = 3600;

#[derive(Clone, Debug, Default)]
pub struct Look {
    pub now: u64,
    pub problems: Vec<Record>,
    /// The collectors without a sample. Their problems may still be there.
    pub unread: Vec<String>,
    pub guests: Vec<Guest>,
}

#[derive(Clone, Debug)]
pub struct Guest {
    pub name: String,
    pub uuid: Option<String>,
    pub state: &'static str,
    pub started_at: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Boot {
    pub id: String,
    pub time: u64,
}

/// What has begun and not ended. It is stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Open {
    pub boot: Boot,
    /// The last time at which the daemon is known to have run. 0 before its first run.
    pub alive_at: u64,
    pub is_stopped: bool,
    /// By identity.
    pub problems: BTreeMap<String, Episode>,
    /// By name.
    pub guests: BTreeMap<String, Event>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Episode {
    /// One that flaps has an end between its episodes.
    pub event: Event,
    /// The start of the latest episode.
    pub since: u64,
}

#[derive(Default)]
pub struct Recorder {
    pub open: Open,
    /// The events that have ended, and are not written yet.
    pub ended: Vec<Event>,
    /// Whether `open` has changed by more than the time.
    pub has_changed: bool,
    /// By identity, when its day began, and its episodes since.
    episodes: HashMap<String, (u64, u32)>,
    /// When this daemon took over, and when the last one was last seen.
    resumed: (u64, u64),
}

impl Episode {
    /// As it stands, for a reader.
    pub fn event(&self, now: u64) -> Event {
        let so_far = if self.event.end.is_none() { now.saturating_sub(self.since) } else { 0 };
        let flapping =
            self.event.flapping.filter(|it| it.episodes > 1).map(|it| Flapping { seconds: it.seconds + so_far, ..it });
        Event { flapping, ..self.event.clone() }
    }

    fn end(&mut self, at: u64) {
        if self.event.end.is_none() {
            self.event.flapping.iter_mut().for_each(|it| it.seconds += at.saturating_sub(self.since));
            self.event.end = Some(at.max(self.event.start));
        }
    }
}

impl Recorder {
    /// Goes on from what the last daemon has left open.
    pub fn resume(&mut self, boot: Boot, now: u64) {
        let (last, is_clean) = (self.open.alive_at, self.open.is_stopped);
        let has_rebooted = last > 0 && boot.id != self.open.boot.id;
        // After a stop long before the boot, nothing says when the node went down.
        let is_seen_down = has_rebooted && (!is_clean || boot.time.saturating_sub(last) <= LONGEST_REBOOT);
        for (_, guest) in std::mem::take(&mut self.open.guests) {
            let state = if guest.is(Sort::Guest, state::STOPPED) { state::STOPPED } else { state::NODE_DOWN };
            let meanwhile = is_seen_down
                .then(|| guest_event(guest.instance.clone().unwrap_or_default(), guest.uuid.clone(), state, last));
            self.ended.extend([guest.ended(last)].into_iter().chain(meanwhile.map(|event| event.ended(now))));
        }
        if has_rebooted {
            std::mem::take(&mut self.open.problems).into_values().for_each(|episode| self.close(episode, last));
            let how = if is_clean { "after a shutdown" } else { "after a crash or a power cut: it was not shut down" };
            let event = Event::new(
                Sort::Boot,
                if is_seen_down { last } else { boot.time },
                boot.time,
                format!("the node booted {how}"),
            );
            self.ended.push(Event { is_clean: Some(is_clean), ..event });
        }
        self.ended.extend((last > 0).then(|| Event::new(Sort::Gap, last.min(now), now, "the exporter did not run")));
        (self.open.boot, self.open.alive_at, self.open.is_stopped) = (boot, now, false);
        (self.resumed, self.has_changed) = ((now, last), true);
    }

    pub fn note(&mut self, look: &Look) {
        if look.now > self.open.alive_at + LONGEST_PAUSE {
            self.resume(self.open.boot.clone(), look.now);
        }
        self.note_problems(look);
        self.note_guests(look);
        self.open.alive_at = look.now;
    }

    fn note_problems(&mut self, Look { now, problems, unread, .. }: &Look) {
        let mut seen = BTreeSet::new();
        for record in problems {
            let (identity, since) = (record.identity(), record.since.unwrap_or(*now).min(*now));
            let before = self.open.problems.get(&identity).cloned();
            let mut episode = before.clone().unwrap_or_else(|| self.begin(&identity, record, since));
            let event = &mut episode.event;
            if event.end.take().is_some() {
                event.flapping.iter_mut().for_each(|it| it.episodes += 1);
                episode.since = since;
            }
            event.severity = event.severity.max(Some(record.severity));
            event.excused_by.take_if(|_| record.excused_by.is_none());
            event.cause = event.cause.take().or_else(|| Some(record.explained_by.as_ref()?.kind.clone()));
            self.has_changed |= before.as_ref() != Some(&episode);
            self.open.problems.insert(identity.clone(), episode);
            seen.insert(identity);
        }
        let (resumed_at, last_seen) = self.resumed;
        for identity in Vec::from_iter(self.open.problems.keys().filter(|key| !seen.contains(*key)).cloned()) {
            let Some(episode) = self.open.problems.get_mut(&identity) else { continue };
            // The last daemon has left it open, and this one has not seen it yet.
            let is_inherited = episode.event.end.is_none() && !self.episodes.contains_key(&identity);
            if unread.iter().any(|name| identity.split(' ').next() == Some(name))
                || is_inherited && now.abs_diff(resumed_at) < REFIND_SECONDS
            {
                continue;
            }
            self.has_changed |= episode.event.end.is_none();
            episode.end(if is_inherited { last_seen } else { *now });
            if episode.event.flapping.is_none()
                || episode.event.end.is_some_and(|end| now.abs_diff(end) > QUIET_SECONDS)
            {
                self.open.problems.remove(&identity).into_iter().for_each(|episode| self.close(episode, *now));
            }
        }
        self.episodes.retain(|identity, (day, _)| {
            now.abs_diff(*day) < 86_400 || !seen.contains(identity) && self.open.problems.contains_key(identity)
        });
        seen.into_iter().for_each(|identity| _ = self.episodes.entry(identity).or_insert((*now, 1)));
    }

    fn begin(&mut self, identity: &str, record: &Record, since: u64) -> Episode {
        let (_, count) = self.episodes.entry(identity.to_owned()).or_insert((since, 0));
        *count += 1;
        let event = Event {
            instance: record.subject.instance.clone(),
            kind: Some(record.kind.clone()),
            uuid: record.subject.instance.as_ref().and(record.subject.uuid.clone()),
            subject: Some(record.subject.name.clone()),
            disk: record.subject.disk.clone(),
            peer: record.subject.peer.clone(),
            excused_by: record.excused_by.clone(),
            flapping: (*count > EPISODES_A_DAY).then_some(Flapping { episodes: 1, seconds: 0 }),
            ..Event::new(Sort::Problem, since, None, clean::paragraph(&record.message))
        };
        Episode { event, since }
    }

    fn close(&mut self, mut episode: Episode, at: u64) {
        episode.end(at);
        let event = episode.event(at);
        // At each start, slow collectors have no sample for a while.
        let is_noise = event.is(Sort::Problem, UNREADABLE.name) && event.seconds(at) < REFIND_SECONDS;
        self.ended.extend(Some(event).filter(|_| !is_noise));
        self.has_changed = true;
    }

    fn note_guests(&mut self, look: &Look) {
        let mut before = std::mem::take(&mut self.open.guests);
        for Guest { name, uuid, state, started_at } in &look.guests {
            // A new guest's own start is more exact than this look. The last look may have found it still starting.
            let earliest = before.get(name).map_or(self.open.alive_at, |old| old.start);
            let started_at = started_at.filter(|at| *state == state::RUNNING && (earliest..look.now).contains(at));
            let at = started_at.map_or(look.now, |at| at.max(self.open.alive_at).min(look.now));
            let event = match before.remove(name) {
                Some(old) if old.is(Sort::Guest, state) && old.uuid == *uuid => old,
                old => {
                    self.ended.extend(old.map(|old| old.ended(at)));
                    self.has_changed = true;
                    guest_event(name.clone(), uuid.clone(), state, at)
                }
            };
            self.open.guests.insert(name.clone(), event);
        }
        self.has_changed |= !before.is_empty();
        self.ended.extend(before.into_values().map(|event| event.ended(look.now)));
    }

    /// What is open, or has ended and is not written yet.
    pub fn unwritten(&self, now: u64) -> impl Iterator<Item = Event> {
        let problems = self.open.problems.values().map(move |episode| episode.event(now));
        problems.chain(self.open.guests.values().chain(&self.ended).cloned())
    }
}

fn guest_event(name: String, uuid: Option<String>, state: &str, start: u64) -> Event {
    let how = match state {
        state::RUNNING => "runs",
        state::STOPPED => "is stopped, as it should be",
        state::DOWN => "does not run, and should",
        _ => "has gone down with its node",
    };
    let event = Event::new(Sort::Guest, start, None, format!("{name} {how}"));
    Event { instance: Some(name), uuid, kind: Some(state.to_owned()), ..event }
}
