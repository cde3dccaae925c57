//! What the configuration and the job queue say of other nodes.

use std::collections::{BTreeMap, HashSet};

use super::{Identity, flag};
use crate::{
    ganeti::{
        Role,
        config::{AdminState, Config},
        tags::Ownership,
    },
    metrics::{Series, Table, gauge, info, units::plain},
    problem::{Operation, Topic, kinds, kinds::CATALOGUE},
    triage::node_tags,
    views::sources::Sources,
};

pub fn fill(contacts: &BTreeMap<String, bool>, sources: &Sources, identity: &Identity<'_>, series: &mut Series) {
    sources
        .topology
        .known_config()
        .iter()
        .for_each(|config| fill_guests(config, contacts, identity, sources.now, series));
    // The rules take a node that the list lacks for removed, so the list is whole or absent.
    let config = sources.topology.whole_config().ok().filter(|config| config.nodes.unreadable().next().is_none());
    if let (Some(config), Some(Role::Master | Role::Candidate)) = (config, identity.role) {
        series.add(&SERIAL, [&identity.cluster_id], &config.serial_no);
        fill_marks(config, identity, sources.now, series);
    }
    if let (Some(queue), Some(Role::Master)) = (&sources.queue, identity.role) {
        for step in queue.work.steps.iter().filter(|step| step.is_under_way(sources.now)) {
            // The rules cannot tell a stopped instance, whose disks an export handles only for a moment.
            let is_export = matches!(step.operation, Some(Operation::Export | Operation::LiveExport));
            let kinds = CATALOGUE.iter().filter(|kind| !is_export || kind.about != Topic::Disk);
            let caused = kinds.filter(|kind| step.operation.is_some_and(|it| kind.caused_by.contains(&it)));
            for (kind, instance) in caused.flat_map(|kind| step.instances.iter().map(move |name| (kind, name))) {
                series.add(&EXCUSE, [&identity.cluster_id, instance, kind.name, "true"], &());
            }
        }
    }
}

fn fill_guests(
    config: &Config,
    contacts: &BTreeMap<String, bool>,
    identity: &Identity<'_>,
    now: f64,
    series: &mut Series,
) {
    for (uuid, node) in config.nodes.iter() {
        let is_missed = node.offline || contacts.get(&node.name) == Some(&false);
        if node.name != identity.node && !(is_missed && identity.role == Some(Role::Master)) {
            continue;
        }
        let is_tagged = node_tags(config, node, now).any(|tag| tag.kind.is_none());
        for (_, guest) in
            config.instances.iter().filter(|(_, it)| it.primary_node == uuid && it.admin_state == AdminState::Up)
        {
            let Ownership { owner, nopage, .. } = Ownership::of(&guest.tags.ours);
            let nopage = flag(is_tagged || nopage.is_some_and(|until| now < until.end()));
            let owner = owner.unwrap_or_default();
            series.add(&GUEST, [&identity.cluster_id, identity.cluster, &node.name, &guest.name, &owner, nopage], &());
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
            let labels = [&identity.cluster_id, identity.cluster, name, role.name(), mark, kind];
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

pub static SERIAL: Table<u64, 1> = Table {
    labels: ["ganeti_cluster_id"],
    metrics: &[gauge("ganeti_alert_config_serial", "Candidates: the configuration's serial number.", |serial| {
        plain(*serial)
    })],
};

pub static GUEST: Table<(), 6> = Table {
    labels: ["ganeti_cluster_id", "ganeti_cluster", "ganeti_node", "instance_name", "ganeti_owner", "nopage"],
    metrics: &[info(
        "ganeti_alert_guest_info",
        "A guest that should run on this node. The master adds those of nodes that are offline or out of contact.",
    )],
};

pub static MARK: Table<u64, 6> = Table {
    labels: ["ganeti_cluster_id", "ganeti_cluster", "ganeti_node", "ganeti_role", "ganeti_mark", "ganeti_kind"],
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
