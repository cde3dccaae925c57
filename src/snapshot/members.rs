//! Collectors that come and go while the daemon runs: those that another collector's sample lists.

use std::{collections::BTreeMap, sync::Arc};

use super::{Cache, settings::ScheduleOverrides, slot::Slot};
use crate::{host::ErrorKind, sampling::Scheduling};

/// By key and name: the slot, and the version that it last ran for.
#[derive(Default)]
pub struct Members(BTreeMap<(String, String), (Arc<Slot>, String)>);

impl Cache {
    /// Adds and removes slots to match the members that `parent` lists now. Returns the new slots.
    pub(super) fn sync_members(&self, parent: &Slot, members: &mut Members) -> Vec<Arc<Slot>> {
        let listed = match (parent.scheduling, parent.result()) {
            (Scheduling::WithMembers(members_of), Ok(sample)) => members_of(&sample),
            (_, Err(error)) if error.kind == ErrorKind::Absent => Vec::new(),
            // Keep the members if the parent fails: each reports its own read errors.
            _ => return Vec::new(),
        };
        let (mut before, mut new) = (std::mem::take(&mut members.0), Vec::new());
        for member in listed {
            let key = (member.key, member.task.spec.name.to_string());
            let slot = match before.remove(&key) {
                Some((slot, version)) => {
                    if version != member.version {
                        slot.invalidate();
                    }
                    slot
                }
                None => {
                    new.push(Slot::new(member.task, ScheduleOverrides::default(), Vec::new(), self.shared.clone()));
                    new[new.len() - 1].clone()
                }
            };
            members.0.insert(key, (slot, member.version));
        }
        if !new.is_empty() || !before.is_empty() {
            before.values().for_each(|(slot, _)| slot.stop());
            let kept = self.slots().iter().filter(|slot| !slot.is_retired()).cloned().collect::<Vec<_>>();
            self.set_slots(kept.into_iter().chain(new.iter().cloned()).collect());
        }
        new
    }

    /// Starts the members that `parent` lists now, and a task that follows its list from then on.
    pub(super) fn follow_members(self: &Arc<Self>, parent: &Arc<Slot>) {
        let (cache, parent) = (self.clone(), parent.clone());
        let (mut members, mut changes) = (Members::default(), parent.state.subscribe());
        let mut follow = move || {
            cache.sync_members(&parent, &mut members).into_iter().for_each(|slot| drop(tokio::spawn(slot.work())))
        };
        follow();
        tokio::spawn(async move {
            while changes.changed().await.is_ok() {
                follow();
            }
        });
    }
}
