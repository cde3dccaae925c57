//! Collectors that come and go while the daemon runs: those that another collector's sample lists.

use std::{collections::BTreeMap, sync::Arc};

use super::{Cache, settings::Governance, slot::Slot};
use crate::{host::FaultKind, sampling::Role};

/// By key and name: the slot, and the version that it last ran for.
#[derive(Default)]
pub struct Members(BTreeMap<(String, String), (Arc<Slot>, String)>);

impl Cache {
    /// Makes the cache's slots match what `leader` lists now. Gives those that are new.
    pub(super) fn adopt(&self, leader: &Slot, members: &mut Members) -> Vec<Arc<Slot>> {
        let listed = match (leader.role, leader.result()) {
            (Role::Leads(members_of), Ok(sample)) => members_of(&sample),
            (_, Err(fault)) if fault.kind == FaultKind::Absent => Vec::new(),
            // They find out by themselves whether they can still be read.
            _ => return Vec::new(),
        };
        let (mut before, mut new) = (std::mem::take(&mut members.0), Vec::new());
        for member in listed {
            let key = (member.key, member.job.spec.name.to_string());
            let slot = match before.remove(&key) {
                Some((slot, version)) => {
                    if version != member.version {
                        slot.invalidate();
                    }
                    slot
                }
                None => {
                    new.push(Slot::new(member.job, Governance::default(), Vec::new(), self.surroundings.clone()));
                    new[new.len() - 1].clone()
                }
            };
            members.0.insert(key, (slot, member.version));
        }
        if !new.is_empty() || !before.is_empty() {
            before.values().for_each(|(slot, _)| slot.retire());
            let kept = self.slots().iter().filter(|slot| !slot.is_retired()).cloned().collect::<Vec<_>>();
            self.set_slots(kept.into_iter().chain(new.iter().cloned()).collect());
        }
        new
    }

    /// Starts the members that `leader` lists now, and a task that follows its list from then on.
    pub(super) fn lead(self: &Arc<Self>, leader: &Arc<Slot>) {
        let (cache, leader) = (self.clone(), leader.clone());
        let (mut members, mut changes) = (Members::default(), leader.state.subscribe());
        let mut follow =
            move || cache.adopt(&leader, &mut members).into_iter().for_each(|slot| drop(tokio::spawn(slot.work())));
        follow();
        tokio::spawn(async move {
            while changes.changed().await.is_ok() {
                follow();
            }
        });
    }
}
