//! Values that must be the same on several nodes. Each node exports its own, and the alert rules and
//! `status --cluster` compare them.

use super::prelude::*;
use crate::api::Fact;

pub fn disk_sizes(group: &str, [smallest, largest]: [u64; 2]) -> Fact {
    Fact::new(
        &kinds::PV_SIZES_DIFFER,
        "physical volumes",
        group,
        &format!("{} to {} MiB", smallest / MIB, largest / MIB),
    )
}

/// Sizes are compared with a tolerance, so they have gauges of their own and no info series.
pub fn metrics(fact: &Fact, series: &mut Series) {
    if fact.kind != kinds::PV_SIZES_DIFFER.name {
        series.add(&FACT, [&fact.kind, &fact.subject, &fact.among, &fact.value], &());
    }
}

/// A hash that is short enough for a label. Do not use it for secrets.
pub fn digest(public: impl AsRef<[u8]>) -> String {
    hex::encode(&ring::digest::digest(&ring::digest::SHA256, public.as_ref()).as_ref()[..4])
}

pub fn group_name(topology: &Topology) -> String {
    let group = topology.known_config().zip(topology.node()).and_then(|(config, node)| config.group_of(node));
    group.map(|group| group.name.clone()).unwrap_or_default()
}

pub static FACT: Table<(), 4> = Table {
    labels: ["kind", "subject", "among", "value"],
    metrics: &[info(
        "ganeti_node_shared_info",
        "A value that must be the same on all nodes that give the other three labels. Otherwise it is a problem of that kind.",
    )],
};
