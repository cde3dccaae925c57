//! What must be the same on several nodes, and is not.

use std::collections::BTreeMap;

use super::record;
use crate::{
    api::{
        Fact, Record,
        shared::{LARGEST_SKEW_SECONDS, differ},
    },
    cluster::model::{Cluster, Node},
    problem::kinds,
    words::some_of,
};

pub fn find(cluster: &Cluster<'_>) -> Vec<Record> {
    let online = || cluster.nodes.values().filter(|node| !node.is_offline);
    let mut matters = BTreeMap::<_, BTreeMap<&str, Vec<String>>>::new();
    for node in online() {
        for Fact { kind, subject, among, value, serial_no } in node.overview().iter().flat_map(|it| &it.shared) {
            let sides = matters.entry((kind, subject, among, serial_no)).or_default();
            sides.entry(value).or_default().push(node.name.to_owned());
        }
    }
    let mut records = Vec::new();
    for ((name, subject, ..), sides) in matters {
        let Some(kind) = kinds::named(name).filter(|_| differ(name, &Vec::from_iter(sides.keys().copied()))) else {
            continue;
        };
        let each: Vec<String> = sides.iter().map(|(value, nodes)| format!("{value} on {}", some_of(nodes))).collect();
        let mut found = record(cluster, kind, "", None, format!("nodes differ in {subject}: {}", each.join("; ")));
        (found.subject.name, found.node) = (subject.clone(), None);
        records.push(found);
    }
    let masters = cluster.master.and_then(|master| clock(cluster.nodes.get(master)?));
    for node in online() {
        let skew = clock(node).zip(masters).map(|(own, masters)| own - masters);
        if let Some(skew) = skew.filter(|skew| skew.abs() > LARGEST_SKEW_SECONDS) {
            let way = if skew > 0.0 { "ahead of" } else { "behind" };
            let message = format!("{}: its clock is {:.0} s {way} the master's", node.name, skew.abs());
            records.push(record(cluster, &kinds::CLOCK_DIFFERS, node.name, None, message));
        }
    }
    records
}

/// How far the node's clock is ahead of the client's, in seconds.
fn clock(node: &Node<'_>) -> Option<f64> {
    Some(node.overview().filter(|overview| !overview.is_recording)?.time? - node.answer.received_at?)
}
