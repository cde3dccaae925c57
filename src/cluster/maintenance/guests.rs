//! What becomes of each guest when some nodes stop.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use super::{
    Obstacle, no,
    targets::{Leaving, takes_commands},
    unknown,
};
use crate::{
    api::{
        drbd::{Connection, DiskState},
        facts::GuestState,
        inventory::Instance,
    },
    cluster::{
        mirror::Mirror,
        model::{Cluster, Node, Seen},
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Fate {
    LosesCopy,
    Migrates,
    Shrinks,
    Restarts,
    Stops,
}

#[derive(Clone, Debug, Serialize)]
pub struct Outcome<'a> {
    pub name: &'a str,
    pub fate: Fate,
    pub why: String,
    /// False if it is given as `stops` since too little is known.
    pub is_certain: bool,
    /// The node that it moves to.
    pub to: Option<&'a str>,
    #[serde(skip)]
    pub(super) seconds: u64,
}

impl<'a> Outcome<'a> {
    pub(super) fn stops(name: &'a str, Obstacle { why, is_certain }: Obstacle) -> Self {
        Self { name, fate: Fate::Stops, why, is_certain, to: None, seconds: 0 }
    }
}

/// The moves so far, since each finds what the earlier ones have left.
pub(super) struct Moves<'p, 'a> {
    pub cluster: &'a Cluster<'a>,
    /// By primary and by secondary.
    pub instances: &'p HashMap<&'a str, Vec<&'a Instance>>,
    pub stopping: &'p [&'a str],
    /// By target, the instances that go there and the memory that each takes.
    pub arrivals: BTreeMap<&'a str, Vec<(&'a Instance, u64)>>,
    /// By node, its exclusion tags, each with an instance that has it.
    pub tags: HashMap<&'a str, HashMap<&'a str, &'a str>>,
    pub notes: Vec<String>,
}

impl<'a> Moves<'_, 'a> {
    /// `None` for an instance that does not run, and should not.
    pub fn outcome(&mut self, instance: &'a Instance) -> Option<Outcome<'a>> {
        let result = match self.cluster.guest(&instance.primary, &instance.name) {
            Seen::Absent if !instance.should_run => return None,
            Seen::Known(guest) if !instance.should_run && !guest.state.is_alive() => return None,
            _ if self.stopping.contains(&&*instance.primary) => self.leave(instance),
            _ => self.lose_copy(instance),
        };
        Some(result.unwrap_or_else(|obstacle| Outcome::stops(&instance.name, obstacle)))
    }

    fn lose_copy(&self, instance: &'a Instance) -> Result<Outcome<'a>, Obstacle> {
        let primary = &instance.primary;
        for (index, [own, _]) in self.cluster.ends(instance) {
            match own.known().and_then(|device| device.disks.as_ref()) {
                Some([DiskState::UpToDate, _]) => {}
                Some([state, _]) => {
                    return no(format!(
                        "its disk/{index} is {} on {primary}, so the only good copy is on its secondary",
                        state.name()
                    ));
                }
                None if matches!(own, Seen::Absent) => {
                    return no(format!("its disk/{index} is down on {primary}: see advise"));
                }
                None => return unknown(format!("{primary} does not say whether its own copy of disk/{index} is good")),
            }
        }
        let why = format!("it goes on running on {primary}, with one copy of its disks");
        Ok(Outcome { name: &instance.name, fate: Fate::LosesCopy, why, is_certain: true, to: None, seconds: 0 })
    }

    fn leave(&mut self, instance: &'a Instance) -> Result<Outcome<'a>, Obstacle> {
        let cluster = self.cluster;
        let has = |template: &str| instance.disks.iter().any(|disk| disk.template == template);
        if let Some(local) = ["plain", "file"].into_iter().find(|template| has(template)) {
            return no(format!("its {local} disk is only on {}", instance.primary));
        } else if has("drbd") && instance.disks.iter().any(|disk| disk.template != "drbd") {
            return no("Ganeti moves no instance that has both DRBD and other disks");
        } else if let Some(secondary) = instance.secondary.as_deref().filter(|name| self.stopping.contains(name)) {
            return no(format!("its secondary, {secondary}, stops too"));
        }
        let Some((source, placement)) =
            cluster.nodes.get(&*instance.primary).zip(instance.placement.as_ref()).filter(|_| !has("unknown"))
        else {
            return unknown("its configuration cannot be read");
        };
        takes_commands(source)?;
        let leaving = match source.guest(&instance.name) {
            Seen::Known(guest) if guest.state == GuestState::Running => Leaving { instance, placement, guest, source },
            Seen::Unknown => return unknown("its node does not say whether it runs"),
            _ => return no("it is paused or down, although it should run: see advise"),
        };
        let mut options: Vec<_> = match instance.secondary.as_deref() {
            Some(secondary) => {
                cluster.nodes.get(secondary).into_iter().map(|node| self.option(&leaving, node)).collect()
            }
            None => {
                let is_eligible = |node: &&Node<'_>| {
                    let is_open = |it: &crate::api::inventory::Node| it.vm_capable && !it.offline && !it.drained;
                    node.config.is_some_and(|it| is_open(it) && source.config.is_some_and(|own| own.group == it.group))
                        && !self.stopping.contains(&node.name)
                };
                cluster.nodes.values().filter(is_eligible).map(|node| self.option(&leaving, node)).collect()
            }
        };
        // The mildest fate, then no meeting of exclusion tags, then the most memory. What is unknown may yet do.
        options.sort_by_key(|option| match option {
            Ok(it) => (it.outcome.fate, it.meets.is_some(), u64::MAX - it.free),
            Err(obstacle) => (Fate::Stops, obstacle.is_certain, 0),
        });
        let Choice { mut outcome, taken, meets, target, .. } =
            options.into_iter().next().unwrap_or_else(|| no("no other node of its group takes guests"))?;
        if let Some(fault) = leaving.own_fault() {
            return no(format!("{}: see advise", fault.message));
        }
        if let Some((tag, other)) = meets {
            outcome.why += &format!(", where it meets {other}, which has the same exclusion tag {tag}");
            self.notes.push(format!(
                "{} and {other} share the exclusion tag {tag}, and would both run on {target}.",
                instance.name
            ));
        }
        self.arrivals.entry(target).or_default().push((instance, taken));
        self.tags_on(target).extend(placement.exclusion_tags.iter().map(|tag| (&**tag, &*instance.name)));
        Ok(outcome)
    }

    fn tags_on(&mut self, node: &'a str) -> &mut HashMap<&'a str, &'a str> {
        self.tags.entry(node).or_insert_with(|| {
            let primaries =
                self.instances.get(node).into_iter().flatten().copied().filter(|instance| instance.primary == node);
            let of = |it: &'a Instance| {
                it.placement.iter().flat_map(|own| &own.exclusion_tags).map(|tag| (&**tag, &*it.name))
            };
            primaries.flat_map(of).collect()
        })
    }

    fn option(&mut self, leaving: &Leaving<'a>, node: &Node<'a>) -> Result<Choice<'a>, Obstacle> {
        let (Leaving { instance, placement, .. }, target) = (leaving, node.name);
        let arrived: u64 = self.arrivals.get(target).into_iter().flatten().map(|(_, memory)| memory).sum();
        let free = leaving.fits(node)?.saturating_sub(arrived);
        self.check_mirrors(instance, target)?;
        let ([least, most], memory) = (placement.memory_mib, leaving.memory());
        let after = if arrived > 0 { " after the other moves" } else { "" };
        let (fate, taken, why) = match leaving.why_restart(node)? {
            _ if free < least => {
                return no(format!("{target} has {free} MiB free{after}, and its minmem is {least} MiB"));
            }
            Some(cause) => {
                (Fate::Restarts, most.min(free), format!("{cause}, so it is shut down and started on {target}"))
            }
            None if free < memory => (
                Fate::Shrinks,
                free,
                format!("{target} has {free} MiB free{after}, so Ganeti takes the rest of its {memory} MiB away"),
            ),
            None => (Fate::Migrates, memory, format!("it goes on running, on {target}")),
        };
        let seconds =
            placement.mib_per_second.filter(|_| fate != Fate::Restarts).and_then(|rate| taken.checked_div(rate));
        let outcome = Outcome {
            name: &instance.name,
            fate,
            why,
            is_certain: true,
            to: Some(target),
            seconds: seconds.unwrap_or(0),
        };
        let meets = placement.exclusion_tags.iter().find_map(|tag| Some((&**tag, *self.tags_on(target).get(&**tag)?)));
        Ok(Choice { outcome, target, free, taken, meets })
    }

    /// Ganeti wants each device Connected and UpToDate on the target. Its `--dry-run` does not look.
    fn check_mirrors(&self, instance: &'a Instance, target: &str) -> Result<(), Obstacle> {
        for (index, ends) in self.cluster.ends(instance) {
            let words =
                ends.map(|end| match end.known().and_then(|it| Some((it.connection.as_ref()?, it.disks.as_ref()?))) {
                    Some((connection, [disk, _])) => format!("{} and {}", connection.name(), disk.name()),
                    None => "down".to_owned(),
                });
            let is_idle =
                ends.iter().all(|end| end.known().is_some_and(|it| it.connection == Some(Connection::Connected)));
            match Mirror::of(ends) {
                Mirror::Well if is_idle => {}
                Mirror::Unknown => return unknown(format!("the state of its disk/{index} is not known on both nodes")),
                _ => {
                    return no(format!(
                        "its disk/{index} is {} on {}, and {} on {target}",
                        words[0], instance.primary, words[1]
                    ));
                }
            }
        }
        Ok(())
    }
}

struct Choice<'a> {
    outcome: Outcome<'a>,
    target: &'a str,
    free: u64,
    taken: u64,
    /// An exclusion tag, and the instance on the target that has it too.
    meets: Option<(&'a str, &'a str)>,
}
