//! One list of a cluster's problems: those that the nodes report, and those that take several nodes to see.

mod causes;
mod differences;
mod excuses;
mod fold;
mod guests;
mod links;
mod nodes;

use super::model::{Cluster, Node};
use crate::{
    api::{
        Overview, Quiet, Record, Subject,
        inventory::{Instance, MuteTag},
        outline::ordered,
    },
    problem::{Kind, Severity, kinds},
};

/// Worst first, with advice last, and each cause followed by its effects. Each fault is one entry.
pub fn problems(cluster: &Cluster<'_>) -> Vec<Record> {
    let mut records = nodes::find(cluster);
    records.extend(guests::find(cluster));
    // An offline node's own problems do not count, since nobody expects it to work.
    for (name, overview) in cluster.nodes.values().filter(|node| !node.is_offline).map(|it| (it.name, it.overview())) {
        let own = overview.into_iter().flat_map(|overview| overview.problems.iter().chain(&overview.advice));
        let own = own.filter(|record| !is_backed_up(cluster, record));
        records.extend(own.map(|record| excuses::revise(cluster, record.clone().on(name))));
    }
    records.extend(differences::find(cluster));
    links::name_faults(cluster, &mut records);
    let mut records = fold::fold(records);
    causes::explain(cluster, &mut records);
    ordered(records)
}

/// The master misses a backup, and another node has one that is new enough.
fn is_backed_up(cluster: &Cluster<'_>, record: &Record) -> bool {
    let name = record.subject.instance.as_deref().filter(|_| record.kind == kinds::BACKUP_OVERDUE.name);
    let Some((name, most)) = name.and_then(|name| Some((name, cluster.instances.get(name)?.backup_seconds?))) else {
        return false;
    };
    let has_one = |it: &Overview| {
        it.facts
            .exports
            .iter()
            .any(|export| export.instance == name && it.time.is_some_and(|now| now - export.time <= most as f64))
    };
    cluster.nodes.values().filter_map(Node::overview).any(has_one)
}

/// A problem that the model has found on `node`. It is about `instance`, or else about that node.
pub(super) fn record(
    cluster: &Cluster<'_>,
    kind: &Kind,
    node: &str,
    instance: Option<&Instance>,
    message: String,
) -> Record {
    let subject = Subject {
        name: instance.map_or(node, |instance| &instance.name).to_owned(),
        uuid: instance.map(|instance| instance.uuid.clone()),
        instance: instance.map(|instance| instance.name.clone()),
        ..Subject::default()
    };
    let mut record = Record { kind: kind.name.into(), code: kind.code, subject, message, ..Record::default() }.on(node);
    set_severity(cluster, &mut record);
    record
}

/// Gives a problem that is neither excused nor explained the severity of its kind, as far as tags allow.
pub(super) fn set_severity(cluster: &Cluster<'_>, record: &mut Record) {
    let severity = match kinds::named(&record.kind) {
        // It has no page of its own because its node has one. Here it stands alone only if the node has none.
        Some(kind) if kind == &kinds::INSTANCE_LOST => Severity::Critical,
        kind => kind.map(|kind| kind.severity).unwrap_or_default(),
    };
    let instance = record.subject.instance.as_deref().and_then(|name| cluster.instances.get(name));
    let node = record.node.as_deref().and_then(|name| cluster.nodes.get(name)?.config);
    let tags = [instance.map(|it| &it.mutes), node.map(|it| &it.mutes), cluster.inventory.map(|it| &it.mutes)];
    let tag = MuteTag::strongest(tags.into_iter().flatten().flatten(), &record.kind);
    let tag = tag.filter(|tag| tag.severity < severity);
    record.severity = tag.map_or(severity, |tag| tag.severity);
    (record.quiet, record.muted_by) = tag.map(|tag| (Quiet::Muted, tag.mute.clone())).unzip();
}
