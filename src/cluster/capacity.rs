//! How large a guest each node group can still take with N+1. It counts as Ganeti's allocator `hail` does.
//!
//! A guest takes two nodes, whatever its disks: one runs it, and one must be able to take it over.

use std::collections::HashMap;

use serde::Serialize;

use super::model::{Cluster, Node, Seen, current};
use crate::{
    api::inventory::{Group, Instance, Inventory},
    words::mebibytes,
};

/// DRBD's metadata, and LVM's rounding up to whole extents.
const DISK_OVERHEAD_MIB: u64 = 128 + 4;
/// How many pairs of nodes are named.
const MOST_PLACES: usize = 5;

/// Sizes are MiB.
#[derive(Default)]
struct Host<'a> {
    name: &'a str,
    is_drained: bool,
    /// The memory that neither the node nor its guests have or may take.
    unallocated: u64,
    /// Of its guests that should run.
    load: u64,
    /// By primary, the memory that it must keep for a failover.
    mirrors: HashMap<&'a str, u64>,
    /// `None` without a volume group.
    disk: Option<u64>,
}

#[derive(Debug, Serialize)]
pub struct Room<'a> {
    pub group: &'a str,
    pub largest_memory_mib: u64,
    /// `None` if its nodes have no volume group.
    pub largest_disk_mib: Option<u64>,
    /// For a size that was asked: the primary and the secondary, with the most room first.
    pub places: Vec<(&'a str, Option<&'a str>)>,
    pub lacks: Vec<String>,
    /// The online nodes that do not say what they have free. They count as full.
    pub unknown_nodes: Vec<&'a str>,
    pub notes: Vec<String>,
}

impl<'a> Host<'a> {
    fn of(node: &Node<'a>, instances: &[&'a Instance], node_memory: u64) -> Option<Self> {
        let facts = node.facts()?;
        let (mut host, mut free) = (Self { name: node.name, ..Self::default() }, *current(&facts.memory_free_mib)?);
        for instance in instances {
            let placement = instance.placement.as_ref()?;
            let memory = placement.memory_mib[1];
            if instance.primary != node.name {
                let sum = host.mirrors.entry(&instance.primary).or_default();
                *sum = sum.saturating_add(if placement.has_no_reserve { 0 } else { memory });
            } else if instance.should_run {
                let has = match node.guest(&instance.name) {
                    Seen::Known(guest) if guest.state.is_alive() => guest.memory_mib.unwrap_or(memory),
                    _ => 0,
                };
                (host.load, free) = (host.load.saturating_add(memory), free.saturating_sub(memory.saturating_sub(has)));
            }
        }
        host.unallocated = facts.memory_total_mib?.saturating_sub(node_memory).saturating_sub(host.load).min(free);
        host.is_drained = node.config.is_some_and(|config| config.drained);
        host.disk =
            facts.volume_group.as_ref().map(|group| group.value.free_mib.saturating_sub(DISK_OVERHEAD_MIB) / 4 * 4);
        Some(host)
    }

    fn beside(&self, primary: &str) -> u64 {
        self.unallocated.saturating_sub(self.mirrors.get(primary).copied().unwrap_or(0))
    }

    fn as_primary(&self) -> u64 {
        self.unallocated.saturating_sub(self.mirrors.values().copied().max().unwrap_or(0))
    }
}

/// `wanted` is the memory and the disk of a guest to find a place for.
pub fn rooms<'a>(cluster: &'a Cluster<'a>, inventory: &'a Inventory, wanted: [Option<u64>; 2]) -> Vec<Room<'a>> {
    let mut instances = HashMap::<&str, Vec<_>>::new();
    for instance in &inventory.instances {
        instance
            .secondary
            .iter()
            .chain([&instance.primary])
            .for_each(|node| instances.entry(node).or_default().push(instance));
    }
    let room = |group: &'a Group| {
        let is_member = |node: &&Node<'_>| {
            !node.is_offline && node.config.is_some_and(|it| it.vm_capable && it.group.as_ref() == Some(&group.name))
        };
        let (mut hosts, mut unknown) = (Vec::new(), Vec::new());
        for node in cluster.nodes.values().filter(is_member) {
            match Host::of(node, instances.get(node.name).map_or(&[], Vec::as_slice), inventory.node_memory_mib) {
                Some(host) => hosts.push(host),
                None => unknown.push(node.name),
            }
        }
        let mut room = room(group, &hosts, unknown, wanted);
        if room.largest_memory_mib == 0 && inventory.node_memory_mib > 0 {
            room.notes.push(format!("hail keeps {} for each node itself", mebibytes(inventory.node_memory_mib)));
        }
        room
    };
    let mut all = Vec::from_iter(inventory.groups.iter().map(room));
    all.sort_by_key(|room| room.group);
    all
}

fn room<'a>(
    group: &'a Group,
    hosts: &[Host<'a>],
    unknown_nodes: Vec<&'a str>,
    [memory, disk]: [Option<u64>; 2],
) -> Room<'a> {
    let is_alone = hosts.len() == 1 && unknown_nodes.is_empty();
    let open = || hosts.iter().filter(|host| !host.is_drained);
    // Whichever node fails, the others must have the memory for all its guests, also for those without DRBD.
    let total = open().map(|host| host.unallocated).fold(0, u64::saturating_add);
    let lost =
        hosts.iter().map(|host| host.load.saturating_add(if host.is_drained { 0 } else { host.unallocated })).max();
    let spare = if is_alone { total } else { total.saturating_sub(lost.unwrap_or(0)) };
    // The most memory and disk for each pair. `hail` wants something to be left, and Ganeti rounds sizes up to 4 MiB.
    let mut pairs = Vec::new();
    for primary in open() {
        let most = primary.as_primary().min(spare);
        for secondary in open().filter(|other| is_alone || other.name != primary.name) {
            let names = (primary.name, Some(secondary.name).filter(|_| !is_alone));
            pairs.push((
                most.min(secondary.beside(primary.name)).saturating_sub(1) / 4 * 4,
                primary.disk.min(secondary.disk),
                names,
            ));
        }
    }
    let largest_memory_mib = pairs.iter().map(|pair| pair.0).max().unwrap_or(0);
    let largest_disk_mib = pairs.iter().filter_map(|pair| pair.1).max();
    let mut room = Room {
        group: &group.name,
        largest_memory_mib,
        largest_disk_mib,
        places: Vec::new(),
        lacks: Vec::new(),
        unknown_nodes,
        notes: Vec::new(),
    };
    room.notes.extend(is_alone.then(|| "it has one node, and so no N+1".to_owned()));
    room.notes.extend((!group.is_allocable).then(|| "it is unallocable, so hail does not choose it".to_owned()));
    room.notes.extend(
        disk.filter(|_| largest_disk_mib.is_none())
            .map(|_| "the disk is not checked, since it has no volume group".to_owned()),
    );
    for (what, wanted, largest, allowed) in [
        ("memory", memory, Some(largest_memory_mib), group.most_memory_mib),
        ("disk", disk, largest_disk_mib, group.most_disk_mib),
    ] {
        if let Some(allowed) = allowed.filter(|allowed| wanted.or(largest).is_some_and(|size| size > *allowed)) {
            room.notes.push(format!("its instance policy allows at most {} of {what}", mebibytes(allowed)));
        }
        let lack =
            wanted.zip(largest).and_then(|(wanted, largest)| wanted.checked_sub(largest)).filter(|lack| *lack > 0);
        room.lacks.extend(lack.map(|lack| format!("{} of {what}", mebibytes(lack))));
    }
    if memory.or(disk).is_some() {
        pairs.retain(|pair| pair.0 >= memory.unwrap_or(1) && (pair.1 >= disk || largest_disk_mib.is_none()));
        pairs.sort_by_key(|pair| std::cmp::Reverse((pair.0, pair.1)));
        for (.., names) in pairs {
            if room.places.len() < MOST_PLACES && room.places.iter().all(|(primary, _)| *primary != names.0) {
                room.places.push(names);
            }
        }
        let has_no_cause = room.places.is_empty() && room.lacks.is_empty();
        room.lacks.extend(has_no_cause.then(|| "two nodes that have both the memory and the disk".to_owned()));
    }
    room
}
