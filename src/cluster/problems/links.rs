//! Faults between the ends of DRBD disks: a replication link that is down, and a split brain.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
};

use super::record;
use crate::{
    api::{Quiet, Record},
    cluster::{
        mirror::Mirror,
        model::{Cluster, disk_index},
    },
    problem::{Severity, kinds},
    words::some_of,
};

/// Two nodes, in the order of their names.
type Pair<'a> = [&'a str; 2];

fn pair<'a>(one: &'a str, other: &'a str) -> Pair<'a> {
    [one.min(other), one.max(other)]
}

/// Names each split brain, and replaces the waiting devices of a link that is down by one `replication_down`.
pub fn name_faults(cluster: &Cluster<'_>, records: &mut Vec<Record>) {
    let is_apart = |record: &Record| {
        [kinds::DRBD_WAITING.name, kinds::DRBD_STANDALONE.name].contains(&&*record.kind)
            && record.quiet != Some(Quiet::Excused)
    };
    let mut cut = BTreeMap::<Pair<'_>, Vec<usize>>::new();
    for (place, record) in records.iter_mut().enumerate().filter(|(_, record)| is_apart(record)) {
        let instance = record.subject.instance.as_deref().and_then(|name| cluster.instances.get(name));
        let Some((instance, secondary)) = instance.and_then(|it| Some((it, it.secondary.as_deref()?))) else {
            continue;
        };
        let index = record.subject.disk.as_deref().and_then(disk_index);
        match cluster.ends(instance).find(|(its, _)| Some(*its) == index).map(|(_, ends)| Mirror::of(ends)) {
            Some(Mirror::SplitBrain) => record.message += "; this is a split brain: both sides have been in use",
            Some(Mirror::LinkCut) => cut.entry(pair(&instance.primary, secondary)).or_default().push(place),
            _ => {}
        }
    }
    if cut.is_empty() {
        return;
    }
    let linked = linked_pairs(cluster);
    cut.retain(|pair, _| !linked.contains(pair));
    let replaced: HashSet<usize> = cut.values().flatten().copied().collect();
    let found: Vec<Record> =
        by_culprit(cut, &linked).into_iter().map(|(node, cut)| link_down(cluster, node, &cut, records)).collect();
    let kept = records.drain(..).enumerate().filter(|(place, _)| !replaced.contains(place));
    *records = kept.map(|(_, record)| record).chain(found).collect();
}

fn linked_pairs<'a>(cluster: &Cluster<'a>) -> HashSet<Pair<'a>> {
    let instances = cluster.instances.values().filter(|instance| {
        cluster.ends(instance).any(|(_, ends)| ends.iter().any(|end| end.known().is_some_and(|end| end.is_linked())))
    });
    instances.filter_map(|instance| Some(pair(&instance.primary, instance.secondary.as_deref()?))).collect()
}

/// Gives each broken link to the more likely of its two nodes: one without any link, and then the one with more broken
/// ones. The inner key is the other node.
fn by_culprit<'a>(
    cut: BTreeMap<Pair<'a>, Vec<usize>>,
    linked: &HashSet<Pair<'a>>,
) -> BTreeMap<&'a str, BTreeMap<&'a str, Vec<usize>>> {
    let has_link: HashSet<&str> = linked.iter().flatten().copied().collect();
    let mut broken = HashMap::<&str, usize>::new();
    cut.keys().flatten().for_each(|node| *broken.entry(node).or_default() += 1);
    let mut blamed = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (mut pair, places) in cut {
        pair.sort_by_key(|node| (has_link.contains(node), Reverse(broken.get(node).copied())));
        blamed.entry(pair[0]).or_default().insert(pair[1], places);
    }
    blamed
}

fn link_down(cluster: &Cluster<'_>, node: &str, cut: &BTreeMap<&str, Vec<usize>>, records: &[Record]) -> Record {
    let waiting = || cut.values().flatten().map(|place| &records[*place]);
    let peers: Vec<String> = cut.keys().map(|peer| (*peer).to_owned()).collect();
    let instances: BTreeSet<String> = waiting().filter_map(|record| record.subject.instance.clone()).collect();
    let message = format!("no DRBD device connects between {node} and {}, although they live", some_of(&peers));
    let mut found = record(cluster, &kinds::REPLICATION_DOWN, node, None, message);
    found.subject.peer = peers.first().cloned();
    (found.also_on, found.affects) = (peers, instances.into_iter().collect());
    found.since = waiting().filter(|record| record.node == found.node).filter_map(|record| record.since).min();
    // A node that knows the cause, such as a bond that is down, has reported it.
    if let Some(cause) = waiting().find_map(|record| record.explained_by.clone()) {
        (found.severity, found.quiet, found.explained_by) = (Severity::Info, Some(Quiet::Explained), Some(cause));
    }
    found
}
