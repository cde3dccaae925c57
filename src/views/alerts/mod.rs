//! The `ganeti_alert_*` metrics, which say what would be hard to work out in PromQL.
//!
//! Their labels begin with `ganeti_`, so that no label of a site's targets displaces them.

mod cluster;
mod node;
mod problems;

use std::sync::Arc;

use super::{
    entry::{Entry, samples},
    sources::Sources,
};
use crate::{
    collectors::node::status,
    ganeti::{Role, Topology},
    metrics::{Declared, Series},
    triage::Verdict,
};

pub static TABLES: &[&dyn Declared] = &[
    &problems::AGE,
    &problems::DETAIL,
    &problems::START,
    &node::NODE,
    &node::CONTACT,
    &node::RESTART,
    &node::SHARED,
    &cluster::SERIAL,
    &cluster::MARK,
    &cluster::GUEST,
    &cluster::EXCUSE,
];

/// What the collectors of one reply have seen.
pub struct Seen<'a> {
    pub entries: &'a [Arc<Entry>],
    pub problems: Vec<&'a Verdict>,
    pub is_replay: bool,
}

pub fn fill(seen: &Seen<'_>, sources: &Sources, series: &mut Series) {
    let (identity, contacts) = (Identity::of(&sources.topology), node::contacts(seen));
    problems::fill(&seen.problems, sources, &identity, series);
    node::fill(seen, &contacts, sources, &identity, series);
    if samples::<status::Node>(seen.entries).next().is_some() {
        cluster::fill(&contacts, sources, &identity, series);
    }
}

/// What is unknown is empty.
struct Identity<'a> {
    /// Two clusters may have one name, and only master candidates know a cluster's UUID.
    cluster_id: String,
    cluster: &'a str,
    node: &'a str,
    role: Option<Role>,
}

impl<'a> Identity<'a> {
    fn of(topology: &'a Topology) -> Self {
        let [cluster, ip] = ["cluster_name", "master_ip"].map(|key| topology.ssconf.value(key).ok());
        Self {
            cluster_id: cluster.zip(ip).map(|(cluster, ip)| format!("{cluster}/{ip}")).unwrap_or_default(),
            cluster: cluster.unwrap_or_default(),
            node: topology.node_name.as_deref().unwrap_or_default(),
            role: topology.role().ok(),
        }
    }
}

fn flag(is_set: bool) -> &'static str {
    if is_set { "true" } else { "" }
}
