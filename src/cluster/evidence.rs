//! What each node says of the instances that are in trouble, and of the master.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::{
    model::{Cluster, Life, Node, Seen},
    plan::is_planned_by_instance,
};
use crate::{
    api::{
        Record,
        facts::{Device, Guest, GuestState, JobState},
        inventory::Instance,
    },
    problem::kinds,
    words::{size, some_of, span},
};

#[derive(Debug, Serialize)]
pub struct Statement {
    /// An instance's name, or `the master`.
    pub about: String,
    /// One node, or a few names and the number of the others.
    pub node: String,
    pub says: String,
}

pub fn statements(cluster: &Cluster<'_>, problems: &[Record]) -> Vec<Statement> {
    let is_of_master = |record: &Record| [kinds::NO_MASTER.name, kinds::TWO_MASTERS.name].contains(&&*record.kind);
    let mut all = if problems.iter().any(is_of_master) { votes(cluster) } else { Vec::new() };
    let mut seen = BTreeSet::new();
    let troubled = problems.iter().filter(|record| is_planned_by_instance(record));
    for name in troubled.filter_map(|record| record.subject.instance.as_deref()).filter(|name| seen.insert(*name)) {
        all.extend(cluster.instances.get(name).into_iter().flat_map(|instance| of_instance(cluster, instance)));
    }
    all
}

fn votes(cluster: &Cluster<'_>) -> Vec<Statement> {
    let mut voters = BTreeMap::<String, Vec<String>>::new();
    for node in cluster.nodes.values() {
        let says = node.facts().map_or(silence(node).to_owned(), |facts| {
            let serial = facts.serial_no.map(|serial| format!(", with configuration {serial}")).unwrap_or_default();
            format!("names {}{serial}", facts.master.as_deref().unwrap_or("no master"))
        });
        voters.entry(says).or_default().push(node.name.to_owned());
    }
    let statement = |(says, nodes): (_, Vec<_>)| Statement { about: "the master".into(), node: some_of(&nodes), says };
    voters.into_iter().map(statement).collect()
}

fn silence(node: &Node<'_>) -> &'static str {
    match node.life {
        Life::Dead => "no answer",
        Life::NotAsked => "not asked",
        Life::Lives | Life::Answers => "lives, but gives no status",
    }
}

fn of_instance<'a>(cluster: &Cluster<'a>, instance: &'a Instance) -> Vec<Statement> {
    let own = [(Some(&*instance.primary), "its primary"), (instance.secondary.as_deref(), "its secondary")];
    let strays = cluster.strays(instance).into_iter().filter(|(node, _)| instance.secondary.as_deref() != Some(node));
    let mut lines = Vec::new();
    for (name, role) in own.into_iter().chain(strays.map(|(node, _)| (Some(node), "none of its nodes"))) {
        let Some(node) = name.and_then(|name| cluster.nodes.get(name)) else { continue };
        let role = format!("{role}{}", if node.is_offline { ", marked offline" } else { "" });
        let Some(now) = node.overview().map(|overview| overview.time.unwrap_or_default()) else {
            lines.push((node.name, format!("{role}: {}", silence(node))));
            continue;
        };
        let booted = node.facts().and_then(|facts| facts.booted_at).filter(|booted| now - booted < 3600.0);
        let booted = booted.map(|booted| format!(", booted {} ago", span(now - booted))).unwrap_or_default();
        lines.push((node.name, format!("{role}{booted}: {}", guest(node.guest(&instance.name), now))));
        for (index, _) in cluster.ends(instance).filter(|_| own.iter().any(|(own, _)| *own == name)) {
            lines.push((node.name, format!("disk/{index} {}", device(node.device(&instance.name, index)))));
        }
    }
    let last_job = cluster.jobs(&instance.name).max_by_key(|(job, _)| job.id).zip(cluster.master);
    lines.extend(last_job.map(|((job, state), master)| {
        let state = match state {
            JobState::Running | JobState::Overrun => "runs",
            JobState::Succeeded => "succeeded",
            JobState::Failed => "failed",
        };
        let now = cluster.nodes.get(master).and_then(|node| node.overview()?.time);
        let when = now.zip(job.ended_at).map(|(now, ended)| format!(" {} ago", span(now - ended))).unwrap_or_default();
        (master, format!("job {} ({}) {state}{when}", job.id, job.operation))
    }));
    let statement = |(node, says): (&str, _)| Statement { about: instance.name.clone(), node: node.to_owned(), says };
    lines.into_iter().map(statement).collect()
}

fn guest(guest: Seen<&Guest>, now: f64) -> String {
    let Seen::Known(guest) = guest else {
        return if matches!(guest, Seen::Absent) { "no guest" } else { "it is unknown whether the guest runs" }.into();
    };
    let state = match guest.state {
        GuestState::Running => "runs",
        GuestState::Paused => "is paused",
        _ => "has crashed",
    };
    let how = if guest.is_incoming { "started for a migration" } else { "started" };
    let started = guest.started_at.map(|time| format!(", {how} {} ago", span(now - time)));
    let process = guest.pid.map(|pid| format!(", process {pid}"));
    format!("the guest {state}{}{}", started.unwrap_or_default(), process.unwrap_or_default())
}

fn device(device: Seen<&Device>) -> String {
    let Some((device, connection)) = device.known().and_then(|it| Some((it, it.connection.as_ref()?))) else {
        return if matches!(device, Seen::Absent) { "has no device" } else { "cannot be read" }.into();
    };
    let mut text = format!("is drbd{}: {}", device.minor, connection.name());
    text.extend(device.roles.iter().map(|[own, peer]| format!(" {}/{}", own.name(), peer.name())));
    text.extend(device.disks.iter().map(|[own, peer]| format!(" {}/{}", own.name(), peer.name())));
    text.extend(device.sync_percent.map(|percent| format!(", {percent} % done")));
    let changed = device.out_of_sync_kib.filter(|_| !device.is_linked());
    text.extend(changed.map(|kib| format!(", {} changed here", size(kib as f64 * 1024.0))));
    text
}
