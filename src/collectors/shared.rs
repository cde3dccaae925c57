//! Values that must be the same on several nodes. Each node exports its own, and the alert rules and
//! `status --cluster` compare them.

use super::prelude::*;
use crate::api::Fact;

/// Ganeti's `NODE_MAX_CLOCK_SKEW`.
pub const LARGEST_SKEW_SECONDS: f64 = 150.0;

pub fn disk_sizes(group: &str, [smallest, largest]: [u64; 2]) -> Fact {
    Fact::new(
        &kinds::PV_SIZES_DIFFER,
        "physical volumes",
        group,
        &format!("{} to {} MiB", smallest / MIB, largest / MIB),
    )
}

/// Whether these values of one subject are too far apart.
pub fn differ(kind: &str, values: &[&str]) -> bool {
    if kind != kinds::PV_SIZES_DIFFER.name {
        return values.len() > 1;
    }
    let sizes = || values.iter().flat_map(|range| range.split(' ')).filter_map(|size| size.parse::<u64>().ok());
    sizes().min().zip(sizes().max()).is_some_and(|(smallest, largest)| differ_in_size([smallest, largest]))
}

/// Sizes are compared with a tolerance, so they have gauges of their own and no info series.
pub fn metrics(fact: &Fact, series: &mut Series) {
    if fact.kind != kinds::PV_SIZES_DIFFER.name {
        series.add(&FACT, [&fact.kind, &fact.subject, &fact.among, &fact.value], &());
    }
}

/// By Ganeti's rule: no size is within 1 % of both.
pub fn differ_in_size([smallest, largest]: [u64; 2]) -> bool {
    u128::from(smallest) * 101 < u128::from(largest) * 99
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
