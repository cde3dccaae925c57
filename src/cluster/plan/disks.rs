//! The steps that give an instance two good copies of its DRBD disks. One step serves all its disks.

use std::collections::BTreeMap;

use super::{Planner, actions::*, nodes::space_for, steps::command};
use crate::{
    api::{
        drbd::{Connection, DiskState, Role},
        facts::Device,
        inventory::Instance,
    },
    cluster::{
        mirror::{Mirror, Side},
        model::{Life, Seen},
    },
    problem::kinds,
};

/// A disk's index, and its ends on the primary and the secondary.
type Disk<'a> = (usize, [Seen<&'a Device>; 2]);

impl<'a> Planner<'a> {
    /// `has_guest` is whether the guest is on the primary. It is on no other node that shares the disks.
    pub(super) fn disks(&mut self, instance: &'a Instance, has_guest: bool) {
        let Some(secondary) = instance.secondary.as_deref() else { return };
        let nodes = [&*instance.primary, secondary];
        if self.cluster.life(secondary) == Life::Dead {
            return self.without_secondary(instance, secondary);
        }
        let mut by_state = BTreeMap::<Mirror, Vec<Disk<'a>>>::new();
        self.cluster.ends(instance).for_each(|disk| by_state.entry(Mirror::of(disk.1)).or_default().push(disk));
        by_state.remove(&Mirror::Well);
        if by_state.is_empty() && !self.cluster.is_offline(secondary) || !self.make_usable(secondary) {
            return;
        }
        let has = |state| by_state.contains_key(&state);
        if has(Mirror::NoGoodCopy) || has(Mirror::SecondaryNewer) {
            nodes.into_iter().for_each(|node| self.steps.add(READ_KERNEL_LOG, node, &[]));
            let kind = if has(Mirror::NoGoodCopy) { &kinds::DRBD_NO_GOOD_COPY } else { &kinds::DRBD_STANDALONE };
            return self.runbook(kind.name);
        }
        let is_guest_unknown = matches!(self.cluster.guest(secondary, &instance.name), Seen::Unknown);
        if has(Mirror::Unknown) || has(Mirror::Changing) || is_guest_unknown {
            return nodes.into_iter().for_each(|node| self.steps.add(SHOW_DRBD, node, &[]));
        }
        let mut needs_activation = false;
        for (state, disks) in &by_state {
            let on = |side: Side, action| each(disks, side, |_, end| vec![with_minor(action, end)]);
            match *state {
                Mirror::SplitBrain => self.discard_secondary(instance, secondary, disks),
                Mirror::WrongRoles => {
                    self.steps.add_chain(CLOSE_SECONDARY, secondary, &[], on(Side::Secondary, DEMOTE))
                }
                Mirror::Stuck => {
                    let commands = each(disks, Side::Secondary, |index, _| vec![self.disconnect(instance, index)]);
                    self.steps.add_chain(DISCONNECT, secondary, &[], commands);
                }
                Mirror::Paused(side) => {
                    self.steps.add_chain(RESUME_SYNC, nodes[side as usize], &[], on(side, RESUME_SYNC))
                }
                Mirror::Frozen(side) => self.steps.add_chain(RESUME_IO, nodes[side as usize], &[], on(side, RESUME_IO)),
                Mirror::Resyncing => self.steps.add(AWAIT_RESYNC, nodes[0], &[]),
                Mirror::LinkCut => self.cut_link(instance, disks),
                _ => {}
            }
            let is_in_use = || {
                instance.should_run
                    || has_guest
                    || self
                        .by_instance
                        .get(&*instance.name)
                        .is_some_and(|all| all.iter().any(|record| record.kind.starts_with("drbd_")))
            };
            needs_activation |= matches!(state, Mirror::SplitBrain | Mirror::WrongRoles | Mirror::Stuck)
                || *state == Mirror::Down && is_in_use();
        }
        // An activation that fails marks the disks as inactive, under a running guest too.
        match nodes.map(|node| needs_activation && self.has_broken_storage(instance, node)) {
            [false, true] if self.has_spare_node(instance) && self.has_good_primary(instance) => {
                self.for_instance(REPLACE_SECONDARY, instance, &[("node", secondary)]);
            }
            [true, _] | [_, true] => self.runbook(kinds::DRBD_MISSING.name),
            _ => {
                if needs_activation {
                    self.for_instance(ACTIVATE, instance, &[]);
                }
                let lost = [Side::Primary, Side::Secondary].map(|side| by_state.remove(&Mirror::LostDisk(side)));
                self.replace_disks(instance, nodes, lost, has_guest);
            }
        }
    }

    fn has_good_primary(&self, instance: &'a Instance) -> bool {
        let is_good = |end: &Device| matches!(end.disks, Some([DiskState::UpToDate, _]));
        self.cluster.ends(instance).all(|(_, [end, _])| end.known().is_some_and(is_good))
    }

    fn without_secondary(&mut self, instance: &'a Instance, secondary: &str) {
        self.node(secondary);
        let is_bad = |end: &Device| !matches!(end.disks, Some([DiskState::UpToDate, _]));
        if self.cluster.ends(instance).any(|(_, [end, _])| end.known().is_some_and(is_bad)) {
            self.runbook(kinds::DRBD_NO_GOOD_COPY.name);
        } else if self.has_spare_node(instance) && !self.has_problem(secondary, &kinds::DRAINED_NODE_AWAY) {
            self.for_instance(LEAVE_DEAD_NODE, instance, &[("node", secondary)]);
        } else if self.cluster.is_offline(secondary) {
            self.on_master(AWAIT_SECONDARY, &[("node", secondary)]);
        }
    }

    fn cut_link(&mut self, instance: &'a Instance, disks: &[Disk<'a>]) {
        let mut problems = self.by_instance.get(&*instance.name).into_iter().flatten();
        match problems.find(|record| record.kind == kinds::REPLICATION_DOWN.name) {
            Some(link) => self.problem(link),
            None => {
                let commands = each(disks, Side::Primary, |_, end| vec![with_minor(SHOW_LINK, end)]);
                self.steps.add_chain(SHOW_LINK, &instance.primary, &[], commands);
            }
        }
    }

    /// On the secondary.
    fn disconnect(&self, instance: &Instance, index: usize) -> Option<String> {
        let port = instance.disks.get(index)?.port?;
        let [local, remote] = [instance.secondary.as_deref()?, &instance.primary].map(|node| {
            let address = self.drbd_address(node)?;
            Some(if address.contains(':') {
                format!("ipv6:[{address}]:{port}")
            } else {
                format!("ipv4:{address}:{port}")
            })
        });
        command(DISCONNECT, &[("local", &local?), ("remote", &remote?)])
    }

    /// DRBD invalidates a disk that is apart only if it is Secondary and StandAlone.
    fn discard_secondary(&mut self, instance: &'a Instance, secondary: &'a str, disks: &[Disk<'a>]) {
        let looks = each(disks, Side::Secondary, |_, end| vec![with_minor(SHOW_VOLUME, end)]);
        self.steps.add_chain(SHOW_VOLUME, secondary, &[], looks);
        let commands = each(disks, Side::Secondary, |index, end| {
            let demote = matches!(end.roles, Some([Role::Primary, _])).then(|| with_minor(DEMOTE, end));
            let disconnect = (end.connection != Some(Connection::StandAlone)).then(|| self.disconnect(instance, index));
            demote.into_iter().chain(disconnect).chain([with_minor(INVALIDATE, end)]).collect()
        });
        self.steps.add_chain(INVALIDATE, secondary, &[("node", &instance.primary)], commands);
    }

    /// `lost` has the disks that each side has lost.
    fn replace_disks(
        &mut self,
        instance: &'a Instance,
        nodes: [&'a str; 2],
        lost: [Option<Vec<Disk<'a>>>; 2],
        has_guest: bool,
    ) {
        // Ganeti finds the faulty side by itself only if there is one.
        let actions =
            if lost.iter().all(Option::is_some) { [REPLACE_ON_PRIMARY, REPLACE_ON_SECONDARY] } else { [REPLACE; 2] };
        let is_primary_whole = lost[0].is_none();
        for ((disks, node), action) in lost.into_iter().zip(nodes).zip(actions) {
            let Some(disks) = disks else { continue };
            let needed = space_for(disks.iter().filter_map(|(index, _)| Some(instance.disks.get(*index)?.size_mib)));
            let group = self.volume_group(node).filter(|_| !self.has_problem(node, &kinds::VG_UNUSABLE));
            let lacks_room = group.map_or(self.has_broken_storage(instance, node), |group| group.free_mib < needed);
            // A start attaches the disks again, and fails if they are broken.
            let early = |action| if has_guest { action } else { Action { phase: Phase::Disks, ..action } };
            if lacks_room && is_primary_whole && self.has_spare_node(instance) {
                self.for_instance(early(REPLACE_SECONDARY), instance, &[("node", node)]);
            } else if lacks_room {
                self.show_volumes(node);
            } else {
                if let Some(group) = group.filter(|_| self.has_problem(node, &kinds::PV_MISSING)) {
                    let is_on_both = nodes.iter().all(|node| self.has_problem(node, &kinds::PV_MISSING));
                    self.on_master(
                        if is_on_both { REPAIR_VG_ANYWAY } else { REPAIR_VG },
                        &[("node", node), ("group", &group.name)],
                    );
                }
                let indices: Vec<String> = disks.iter().map(|(index, _)| index.to_string()).collect();
                self.for_instance(early(action), instance, &[("disks", &indices.join(","))]);
            }
        }
    }
}

fn with_minor(action: Action, end: &Device) -> Option<String> {
    command(action, &[("minor", &end.minor.to_string())])
}

/// The commands for one side's end of each disk.
fn each(
    disks: &[Disk<'_>],
    side: Side,
    commands: impl Fn(usize, &Device) -> Vec<Option<String>>,
) -> Vec<Option<String>> {
    let ends = disks.iter().filter_map(|(index, ends)| Some((*index, ends[side as usize].known()?)));
    ends.flat_map(|(index, end)| commands(index, end)).collect()
}
