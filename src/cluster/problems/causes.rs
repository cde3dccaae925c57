//! Which problem follows from one on another node.

use std::collections::{HashMap, HashSet};

use crate::{
    api::{Cause, Quiet, Record},
    cluster::model::Cluster,
    problem::{Kind, Severity, Topic, kinds},
};

pub fn explain(cluster: &Cluster<'_>, records: &mut [Record]) {
    // Only these have a subject that means the same on every node.
    let is_shared = |record: &Record, kind: &Kind| record.collector.is_none() || kind.about == Topic::Instance;
    let mut suspects = HashMap::<String, Vec<(&Kind, Cause)>>::new();
    for record in records.iter().filter(|record| record.quiet != Some(Quiet::Excused)) {
        if let Some(kind) = kinds::named(&record.kind).filter(|kind| is_shared(record, kind)) {
            suspects.entry(record.subject.name.clone()).or_default().push((kind, record.as_cause()));
        }
    }
    let outvoted: HashSet<&str> = cluster.false_masters().map(|node| node.name).collect();
    for record in records.iter_mut().filter(|it| it.explained_by.is_none() && it.quiet != Some(Quiet::Excused)) {
        // A false master judges itself by the wrong configuration.
        let is_outvoted = record.collector.is_some() && record.node.as_deref().is_some_and(|it| outvoted.contains(it));
        let names = [&record.subject.peer, &record.subject.instance, &record.node].map(Option::as_ref);
        let mut near = names.into_iter().flatten().chain([&record.subject.name]).filter_map(|it| suspects.get(it));
        let explains = |(kind, cause): &&(&Kind, Cause)| match is_outvoted {
            true => *kind == &kinds::TWO_MASTERS && cause.node == record.node,
            false => kind.explains.iter().any(|effect| effect.name == record.kind),
        };
        if let Some((_, cause)) = near.find_map(|all| all.iter().find(explains)) {
            record.explained_by = Some(cause.clone());
            (record.severity, record.quiet) = (Severity::Info, Some(Quiet::Explained));
        }
    }
    lead_to_roots(records);
}

fn lead_to_roots(records: &mut [Record]) {
    let causes: HashMap<Cause, Cause> =
        records.iter().filter_map(|record| Some((record.as_cause(), record.explained_by.clone()?))).collect();
    for cause in records.iter_mut().filter_map(|record| record.explained_by.as_mut()) {
        // The limit is for a node that reports a circle of causes.
        if let Some(root) = std::iter::successors(causes.get(cause), |it| causes.get(*it)).take(8).last() {
            root.clone_into(cause);
        }
    }
}
