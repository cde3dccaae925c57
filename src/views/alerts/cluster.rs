//! What the configuration and the job queue say of other nodes.

use std::collections::HashSet;

use super::Identity;
use crate::{
    ganeti::{
        Role,
        config::{AdminState, Config},
    },
    metrics::{Series, Table, gauge, info, units::plain},
    problem::{kinds, kinds::CATALOGUE},
    triage::node_tags,
    views::Sources,
};

pub fn fill(sources: &Sources, identity: &Identity<'_>, series: &mut Series) {
    // The rules take a node that the list lacks for removed, so the list is whole or absent.
    let config = sources.topology.whole_config().ok().filter(|config| config.nodes.unreadable().next().is_none());
    if let (Some(config), Some(Role::Master | Role::Candidate)) = (config, identity.role) {
        fill_marks(config, identity, sources.now, series);
    }
    if let (Some(queue), Some(Role::Master)) = (&sources.queue, identity.role) {
        for step in queue.work.steps.iter().filter(|step| step.is_under_way(sources.now)) {
            let caused = CATALOGUE.iter().filter(|kind| step.operation.is_some_and(|it| kind.caused_by.contains(&it)));
            for (kind, instance) in caused.flat_map(|kind| step.instances.iter().map(move |name| (kind, name))) {
                series.add(&EXCUSE, [&identity.cluster_id, instance, kind.name, "true"], &());
            }
        }
    }
}

fn fill_marks(config: &Config, identity: &Identity<'_>, now: f64, series: &mut Series) {
    let running = config.instances.iter().filter(|(_, instance)| instance.admin_state == AdminState::Up);
    let unreadable = config.instances.unreadable().map(|bad| bad.primary_node.as_deref());
    let primaries: HashSet<Option<&str>> = running.map(|(_, it)| Some(&*it.primary_node)).chain(unreadable).collect();
    for (uuid, node) in config.nodes.iter() {
        let role = Role::of(node, config.cluster.master_node.as_deref() == Some(uuid));
        let mut add = |name: &str, mark: &str, kind: &str| {
            let labels = [&identity.cluster_id, identity.cluster, name, name, role.name(), mark, kind];
            series.add(&MARK, labels, &config.serial_no);
        };
        let is_empty = !primaries.contains(&Some(uuid)) && !primaries.contains(&None);
        add(&node.name, if is_empty { "empty" } else { "guests" }, "");
        if is_empty && role == Role::Drained {
            add(&node.name, "drained", kinds::NODE_SILENT.name);
        }
        for tag in node_tags(config, node, now) {
            add(
                &node.name,
                if tag.kind.is_some() { "mute" } else { "nopage" },
                tag.kind.as_deref().unwrap_or_default(),
            );
        }
        if let (Some(address), Role::Master | Role::Offline) = (&node.primary_ip, role) {
            add(address, "address", "");
        }
    }
}

pub static MARK: Table<u64, 7> = Table {
    labels: [
        "ganeti_cluster_id",
        "ganeti_cluster",
        "ganeti_node",
        "node_name",
        "ganeti_role",
        "ganeti_mark",
        "ganeti_kind",
    ],
    metrics: &[gauge(
        "ganeti_alert_node_mark",
        "Candidates: the configuration's serial number, for each node's marks. It has guests that should run or is \
         empty, and may be drained while empty, or tagged nopage or mute. The master and offline nodes are listed \
         by address too.",
        |serial| plain(*serial),
    )],
};

pub static EXCUSE: Table<(), 4> = Table {
    labels: ["ganeti_cluster_id", "instance_name", "ganeti_kind", "ganeti_no_queue"],
    metrics: &[info(
        "ganeti_alert_excuse_info",
        "Master: a job may cause this problem of the instance. It is for nodes that have no job queue.",
    )],
};
