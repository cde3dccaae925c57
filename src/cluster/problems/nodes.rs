//! Nodes that give no status, and a master too many or too few.

use std::collections::HashMap;

use super::record;
use crate::{
    api::{Reason, Record},
    cluster::model::{Cluster, Life, Node},
    problem::kinds,
};

pub fn find(cluster: &Cluster<'_>) -> Vec<Record> {
    let mut guests = HashMap::<&str, Vec<String>>::new();
    for instance in cluster.instances.values().filter(|it| cluster.life(&it.primary) != Life::Answers) {
        // It is not known whether a guest is up that should be down, but nobody misses it.
        if instance.should_run || cluster.life(&instance.primary) != Life::Dead {
            guests.entry(&instance.primary).or_default().push(instance.name.clone());
        }
    }
    // An offline node that lives may still run a guest on the disks that it holds.
    let holds_disks = |node: &Node<'_>| {
        cluster.instances.values().any(|it| it.primary == node.name || it.secondary.as_deref() == Some(node.name))
    };
    let missed =
        cluster.nodes.values().filter(|node| !node.is_offline || node.life == Life::Lives && holds_disks(node));
    let silent = missed.filter_map(|node| silent(cluster, node, guests.remove(node.name).unwrap_or_default()));
    silent.chain(masters(cluster)).collect()
}

fn silent(cluster: &Cluster<'_>, node: &Node<'_>, guests: Vec<String>) -> Option<Record> {
    let failure = node.answer.result.as_ref().err()?;
    let is_master = cluster.master == Some(node.name);
    let is_empty = guests.is_empty() && !is_master && node.config.is_some();
    let (kind, what) = match (node.life, failure.reason) {
        (Life::Dead, _) if is_empty && node.config.is_some_and(|config| config.drained) => {
            (&kinds::DRAINED_NODE_AWAY, "drained, and away")
        }
        (Life::Dead, _) if is_master => (&kinds::NODE_SILENT, "the master seems dead"),
        (Life::Dead, _) => (&kinds::NODE_SILENT, "the node seems dead"),
        (_, Reason::NoAnswer) => (&kinds::EXPORTER_SILENT, "the node lives, as its DRBD links are up"),
        (_, Reason::NoExporter) => (&kinds::EXPORTER_SILENT, "the node lives, and its exporter does not answer"),
        _ => (&kinds::UNREADABLE, "no status"),
    };
    Some(Record { affects: guests, ..record(cluster, kind, node.name, None, format!("{what}: {}", failure.message)) })
}

fn masters(cluster: &Cluster<'_>) -> Vec<Record> {
    let Some(master) = cluster.master else { return Vec::new() };
    let voters = cluster.nodes.values().filter_map(Node::facts).filter(|facts| facts.master.is_some()).count();
    let rival = |node: &Node<'_>| {
        let message = format!("it calls itself the master, and {} of {voters} nodes name {master}", cluster.votes);
        Record { also_on: vec![master.to_owned()], ..record(cluster, &kinds::TWO_MASTERS, node.name, None, message) }
    };
    let cause = match cluster.nodes.get(master) {
        Some(node) if node.life == Life::Dead => Some("does not answer".to_owned()),
        Some(node) if !node.calls_itself_master() => {
            node.facts().and_then(|facts| facts.master.clone()).map(|other| format!("names {other}"))
        }
        _ => None,
    };
    let none = cause.map(|cause| {
        let message = format!("no node acts as the master, so no gnt- command works: {master} {cause}");
        let mut record = record(cluster, &kinds::NO_MASTER, master, None, message);
        "cluster".clone_into(&mut record.subject.name);
        record
    });
    cluster.false_masters().map(rival).chain(none).collect()
}
