//! What differs between nodes, for `status --cluster`.

use std::collections::BTreeMap;

use super::{names::Names, verdict::Verdict};
use crate::{
    api::{Fact, Record},
    collectors::shared::{LARGEST_SKEW_SECONDS, differ},
    problem::{Problem, Subject, kinds},
    words::some_of,
};

/// What one node has reported.
pub struct NodeFacts {
    pub node: String,
    pub is_master: bool,
    pub facts: Vec<Fact>,
    /// How far the node's clock is ahead of the client's, in seconds.
    pub clock: Option<f64>,
}

pub fn differences(all: &[NodeFacts]) -> Vec<Record> {
    let mut matters = BTreeMap::<_, BTreeMap<&str, Vec<String>>>::new();
    for NodeFacts { node, facts, .. } in all {
        for Fact { kind, subject, among, value, serial_no } in facts {
            matters.entry((kind, subject, among, serial_no)).or_default().entry(value).or_default().push(node.clone());
        }
    }
    let (mut records, master) = (Vec::new(), all.iter().find(|one| one.is_master));
    let names = |node: &str| Names::of_node(node, master.map(|master| &*master.node));
    for ((name, subject, ..), sides) in matters {
        let Some(kind) = kinds::named(name).filter(|_| differ(name, &Vec::from_iter(sides.keys().copied()))) else {
            continue;
        };
        let each: Vec<String> = sides.iter().map(|(value, nodes)| format!("{value} on {}", some_of(nodes))).collect();
        let cause = format_args!("nodes differ in {subject}: {}", each.join("; "));
        let first = sides.values().flatten().next().map_or("", String::as_str);
        records.push(Verdict::of(&Problem::new(kind, Subject::Part(subject.clone()), cause), &names(first)).record);
    }
    let masters = master.and_then(|master| master.clock);
    for NodeFacts { node, clock, .. } in all {
        if let Some(skew) =
            clock.zip(masters).map(|(own, masters)| own - masters).filter(|skew| skew.abs() > LARGEST_SKEW_SECONDS)
        {
            let cause = format_args!(
                "its clock is {:.0} s {} the master's",
                skew.abs(),
                if skew > 0.0 { "ahead of" } else { "behind" }
            );
            records.push(
                Verdict::of(&Problem::new(&kinds::CLOCK_DIFFERS, Subject::Peer(node.clone()), cause), &names(node))
                    .record
                    .on(node),
            );
        }
    }
    records
}
