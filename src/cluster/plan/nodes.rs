//! The steps for a node: one that is silent, dead or back, its replication link, and its volume group.

use std::cmp::Reverse;

use super::{Planner, actions::*};
use crate::{
    api::{Reason, facts::VolumeGroup, inventory::Instance},
    cluster::{
        mirror::Mirror,
        model::{Life, Node},
    },
    problem::kinds,
};

/// The size of a DRBD disk's volume for metadata.
const METADATA_MIB: u64 = 128;

pub(super) fn space_for(sizes_mib: impl Iterator<Item = u64>) -> u64 {
    sizes_mib.fold(0, |sum, size| sum.saturating_add(size).saturating_add(METADATA_MIB))
}

fn space_of(instance: &Instance) -> u64 {
    space_for(instance.disks.iter().map(|disk| disk.size_mib))
}

/// The free space below which `vg_low` is raised by default.
fn reserve(group: &VolumeGroup) -> u64 {
    group.size_mib / 100 * u64::from(kinds::VG_LOW.threshold.map_or(0, |threshold| threshold.default))
}

impl<'a> Planner<'a> {
    /// The steps for a node that gives no status.
    pub(super) fn node(&mut self, name: &str) {
        let Some(node) = self.cluster.nodes.get(name).filter(|node| self.planned_nodes.insert(node.name)) else {
            return;
        };
        match (node.life, node.answer.result.as_ref().map_err(|failure| failure.reason)) {
            (Life::Answers, _) => {}
            (Life::Dead, _) if self.has_problem(name, &kinds::DRAINED_NODE_AWAY) => self.make_sure_it_is_off(node),
            (Life::Dead, _) if !node.is_offline => {
                self.make_sure_it_is_off(node);
                self.master();
                let doubt = self.may_be_outvoted().then(|| MAY_BE_OUTVOTED.to_owned());
                let other = std::mem::replace(&mut self.steps.doubt, doubt);
                self.on_master(MARK_OFFLINE, &[("node", name)]);
                self.steps.doubt = other;
            }
            (Life::Dead, _) => {}
            (_, Err(Reason::NoExporter | Reason::NoAnswer)) => self.steps.add(START_EXPORTER, node.name, &[]),
            _ => self.steps.add(ASK_LOCALLY, node.name, &[]),
        }
    }

    pub(super) fn make_sure_it_is_off(&mut self, node: &Node<'_>) {
        // Only a master candidate can ask a BMC.
        let is_candidate = |other: &&Node<'a>| other.facts().is_some_and(|facts| facts.has_inventory);
        match self.cluster.nodes.values().find(is_candidate).filter(|_| node.config.is_some_and(|it| it.has_oob)) {
            Some(candidate) => self.steps.add(ASK_BMC, candidate.name, &[("node", node.name)]),
            None => {
                let address = node.answer.node.address.map_or(node.name.to_owned(), |address| address.to_string());
                self.on_any(PING_DEAD, &[("node", node.name), ("address", &address)]);
            }
        }
    }

    pub(super) fn start_noded(&mut self, node: &Node<'a>) {
        if node.lacks_daemon("noded") {
            self.steps.add(START_NODED, node.name, &[("daemon", "noded")]);
        }
    }

    /// Adds what Ganeti needs to command the node. False if the node gives no status.
    pub(super) fn make_usable(&mut self, name: &str) -> bool {
        self.node(name);
        let Some(node) = self.cluster.nodes.get(name).filter(|node| node.life == Life::Answers) else { return false };
        self.start_noded(node);
        if node.is_offline {
            self.on_master(READD, &[("node", name)]);
        }
        true
    }

    pub(super) fn drbd_address(&self, node: &str) -> Option<&'a str> {
        self.cluster.nodes.get(node)?.config?.secondary_ip.as_deref()
    }

    pub(super) fn link(&mut self, node: &'a str, peer: &str) {
        self.steps.add(PING_PEER, node, &[("address", self.drbd_address(peer).unwrap_or(peer))]);
    }

    pub(super) fn volume_group(&self, node: &str) -> Option<&'a VolumeGroup> {
        Some(&self.cluster.nodes.get(node)?.facts()?.volume_group.as_ref()?.value)
    }

    /// Whether a third node of its group could hold a copy of its disks. `hail` chooses among them.
    pub(super) fn has_spare_node(&self, instance: &Instance) -> bool {
        let group = self.cluster.nodes.get(&*instance.primary).and_then(|node| node.config).map(|it| &it.group);
        self.cluster.nodes.values().any(|node| {
            node.config.is_some_and(|it| Some(&it.group) == group && it.vm_capable && !it.offline && !it.drained)
                && node.name != instance.primary
                && Some(node.name) != instance.secondary.as_deref()
                && self
                    .volume_group(node.name)
                    .is_some_and(|it| it.free_mib.saturating_sub(reserve(it)) >= space_of(instance))
        })
    }

    pub(super) fn show_volumes(&mut self, node: &str) {
        let group = self.volume_group(node).map_or("VG", |group| &group.name);
        self.on_master(SHOW_VOLUMES, &[("node", node), ("group", group)]);
    }

    /// Moves second copies off a node, the largest first, until its volume group has its reserve again.
    pub(super) fn make_room(&mut self, node: &'a str) {
        self.show_volumes(node);
        let is_known = self.cluster.nodes.values().all(|node| node.is_offline || node.life == Life::Answers);
        let Some(group) = self.volume_group(node).filter(|_| is_known) else { return };
        let all = self.cluster.instances.values().copied();
        let mut copies: Vec<&Instance> = all.filter(|instance| instance.secondary.as_deref() == Some(node)).collect();
        copies.sort_by_key(|instance| Reverse(space_of(instance)));
        let mut free = group.free_mib;
        for instance in copies {
            let is_well = self.cluster.ends(instance).all(|(_, ends)| Mirror::of(ends) == Mirror::Well);
            if is_well && !self.by_instance.contains_key(&*instance.name) && self.has_spare_node(instance) {
                self.for_instance(MOVE_SECONDARY, instance, &[("node", node)]);
                free = free.saturating_add(space_of(instance));
                if free >= reserve(group) {
                    break;
                }
            }
        }
    }
}
