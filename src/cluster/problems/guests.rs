//! Guests that run twice, on an offline node, or not at all because their node is gone.

use super::record;
use crate::{
    api::{
        Record,
        facts::{Guest, GuestState, JobState},
        inventory::Instance,
    },
    cluster::model::{Cluster, Life, Seen},
    problem::kinds,
};

pub fn find(cluster: &Cluster<'_>) -> Vec<Record> {
    let copies = cluster.copies.iter().filter_map(|(name, copies)| too_many(cluster, name, copies));
    copies.chain(cluster.instances.values().filter_map(|instance| lost(cluster, instance))).collect()
}

fn too_many(cluster: &Cluster<'_>, name: &str, copies: &[(&str, &Guest)]) -> Option<Record> {
    let instance = cluster.instances.get(name).copied();
    let is_stray = |node: &str| instance.is_none_or(|instance| instance.primary != node);
    let (node, _) = copies.iter().find(|(node, _)| is_stray(node))?;
    let kind = match copies {
        // An online node reports that itself.
        [_] if !cluster.is_offline(node) => return None,
        [_] if instance.is_some() => &kinds::INSTANCE_MISPLACED,
        [_] => &kinds::INSTANCE_ORPHAN,
        _ => &kinds::INSTANCE_RUNS_TWICE,
    };
    let may_be_migrating = match cluster.knows_the_jobs() {
        true => cluster.has_migration(name, &[JobState::Running, JobState::Overrun, JobState::Succeeded]),
        false => copies.iter().any(|(node, guest)| is_stray(node) && guest.is_incoming),
    };
    if may_be_migrating && copies.len() == 2 && !copies.iter().any(|(node, _)| cluster.is_offline(node)) {
        return None;
    }
    let place = |(node, guest): &(&str, &Guest)| {
        let state = if guest.state == GuestState::Paused { "is paused" } else { "runs" };
        format!("{state} on {node}{}", if cluster.is_offline(node) { " (marked offline)" } else { "" })
    };
    let places: Vec<String> = copies.iter().map(place).collect();
    let mut record = record(cluster, kind, node, instance, format!("{name}: {}", places.join(" and ")));
    (record.subject.name, record.subject.instance) = (name.to_owned(), Some(name.to_owned()));
    record.also_on = copies.iter().map(|(other, _)| (*other).to_owned()).filter(|other| other != node).collect();
    Some(record)
}

fn lost(cluster: &Cluster<'_>, instance: &Instance) -> Option<Record> {
    let Instance { name, primary, .. } = instance;
    let how = match (cluster.life(primary), cluster.is_offline(primary)) {
        (Life::Dead, false) => "seems dead",
        (Life::Dead, true) => "is marked offline, and does not answer",
        (Life::Answers, true) if !matches!(cluster.guest(primary, name), Seen::Unknown) => "is marked offline",
        _ => return None,
    };
    (instance.should_run && !cluster.copies.contains_key(&**name)).then(|| {
        record(cluster, &kinds::INSTANCE_LOST, primary, Some(instance), format!("{name}: down, as {primary} {how}"))
    })
}
