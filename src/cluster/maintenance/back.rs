//! Whether a node is back after work on it.

use serde::Serialize;

use super::targets::{is, problems};
use crate::{
    api::{
        Record,
        drbd::{Connection, DiskState},
        facts::Device,
    },
    cluster::{
        Scope,
        model::{Cluster, Node, Seen, current},
    },
    problem::{Severity, Step, Topic, kinds},
    report::Code,
    words::span,
};

/// Besides the daemons', these must have been read.
const NEEDED: [&str; 9] =
    ["drbd", "plain", "file", "sharedfile", "gluster", "rbd", "network", "inst-status-kvm", "inst-status-xen"];

#[derive(Debug, Serialize)]
pub struct Return<'a> {
    pub node: &'a str,
    pub is_back: bool,
    /// False if the node, or the cluster's inventory, gives no answer.
    pub is_known: bool,
    pub uptime_seconds: Option<u64>,
    pub lacks: Vec<String>,
    pub steps: Vec<Step>,
}

/// With `longest_uptime`, a node that has been up for longer has not rebooted yet.
pub fn is_back<'a>(cluster: &Cluster<'a>, node: &Node<'a>, longest_uptime: Option<f64>) -> Return<'a> {
    let booted_at = node.facts().and_then(|facts| facts.booted_at);
    let uptime = node.overview().and_then(|overview| Some(overview.time? - booted_at?));
    let drained_at = node.config.filter(|config| config.drained).and_then(|config| config.changed_at);
    let not_rebooted = match (longest_uptime, uptime) {
        (Some(longest), Some(uptime)) => {
            (uptime > longest).then(|| format!("it has not rebooted yet: it has been up for {}", span(uptime)))
        }
        (Some(_), None) => Some("it does not say when it booted".to_owned()),
        (None, _) => drained_at
            .zip(booted_at)
            .filter(|(drained, booted)| booted < drained)
            .map(|_| "it has not rebooted since it was drained".to_owned()),
    };
    let (lacks, is_known) = match &node.answer.result {
        Err(failure) => (vec![format!("it gives no status: {}", failure.message)], false),
        _ if cluster.inventory.is_none() => {
            (vec!["no master candidate has said which disks it should have".to_owned()], false)
        }
        _ => (own_lacks(node).chain(mirror_lacks(cluster, node)).collect::<Vec<_>>(), true),
    };
    // The plan for a node that does not answer would take it for dead.
    let steps = match is_known && !lacks.is_empty() {
        true => crate::cluster::plan(cluster, &crate::cluster::problems(cluster), Scope::Node(node.name)),
        false => Vec::new(),
    };
    let lacks: Vec<String> = not_rebooted.filter(|_| is_known).into_iter().chain(lacks).collect();
    Return {
        node: node.name,
        is_back: lacks.is_empty(),
        is_known,
        uptime_seconds: uptime.map(|it| it as u64),
        lacks,
        steps,
    }
}

/// Tags and jobs do not matter here: a muted fault is still one.
fn own_lacks<'a>(node: &Node<'a>) -> impl Iterator<Item = String> + use<'a> {
    let is_lack = |it: &&Record| {
        let Some((kind, collector)) = kinds::named(&it.kind).zip(it.collector.as_deref()) else { return false };
        let is_fault = kind.severity == Severity::Critical
            && matches!(kind.about, Topic::Daemon | Topic::Storage | Topic::VolumeGroup);
        let is_unread = it.code == Code::Unknown
            && is(it, &kinds::UNREADABLE)
            && (NEEDED.contains(&collector) || collector.starts_with("ganeti-"));
        let others =
            [&kinds::BOND_DOWN, &kinds::DRBD_UNSUPPORTED, &kinds::FILE_SYSTEM_FULL, &kinds::FILE_SYSTEM_READ_ONLY];
        is_fault || is_unread || others.contains(&kind)
    };
    let links = node.facts().and_then(|facts| current(&facts.links));
    let dead = links
        .into_iter()
        .flatten()
        .filter(|(_, works)| !**works)
        .map(|(name, _)| format!("its bridge {name} is missing or cut off"));
    let holds_guests = node.config.is_some_and(|config| config.vm_capable);
    let unseen = match node.is_offline {
        true => Some("it is marked offline"),
        false => (links.is_none() && holds_guests).then_some("it does not say whether its bridges are there"),
    };
    unseen.map(str::to_owned).into_iter().chain(problems(node).filter(is_lack).map(|it| it.message.clone())).chain(dead)
}

/// The node's own devices show both disks, so its peers need not answer.
fn mirror_lacks(cluster: &Cluster<'_>, node: &Node<'_>) -> Vec<String> {
    let mut lacks = Vec::new();
    let own =
        cluster.instances.values().filter(|it| it.primary == node.name || it.secondary.as_deref() == Some(node.name));
    for instance in own {
        for (index, ends) in cluster.ends(instance) {
            let is_active = instance.should_run || ends.iter().any(|end| end.known().is_some());
            let lack = match node.device(&instance.name, index) {
                Seen::Known(device) => state_of(device),
                Seen::Absent => is_active.then(|| "is not up yet".to_owned()),
                Seen::Unknown => Some("is in an unknown state".to_owned()),
            };
            lacks.extend(lack.map(|lack| format!("disk/{index} of {} {lack}", instance.name)));
        }
    }
    lacks
}

fn state_of(device: &Device) -> Option<String> {
    let Some((connection, [own, peer])) = device.connection.as_ref().zip(device.disks.as_ref()) else {
        return Some("is in an unknown state".to_owned());
    };
    let is_whole = [own, peer] == [&DiskState::UpToDate; 2]
        && matches!(connection, Connection::Connected | Connection::VerifyS | Connection::VerifyT);
    match device.sync_percent.filter(|_| connection.is_resyncing()) {
        _ if is_whole => None,
        Some(percent) => Some(format!("is resyncing: {percent} % done")),
        None => Some(format!("is {}, {}/{}", connection.name(), own.name(), peer.name())),
    }
}
