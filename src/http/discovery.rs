//! `/sd`: the cluster's nodes as targets for Prometheus's HTTP service discovery.

use std::net::SocketAddr;

use serde_json::{Value, json};

use crate::{
    ganeti::{Role, Topology},
    host::{Fault, Result, excerpt},
};

/// Fails rather than leave a node out: Prometheus keeps its last list on an error, but would stop
/// watching, and alerting on, whatever a shorter list lacks.
pub fn targets(topology: &Topology, port: u16) -> Result<Value> {
    if topology.role() == Ok(Role::Offline) {
        return Err(Fault::new("this node is marked offline, so Ganeti no longer updates its node list"));
    }
    let ssconf = &topology.ssconf;
    let cluster = ssconf.value("cluster_name")?;
    // The master is always online, so an empty list is a broken one.
    ssconf.value("online_nodes")?;
    let target = |node: &str| {
        let ip = ssconf
            .address_of(node)
            .ok_or_else(|| Fault::new(format!("ssconf has no address for {}", excerpt(node))))?;
        Ok(json!({"targets": [SocketAddr::new(ip, port).to_string()], "labels": {"cluster": cluster, "node": node}}))
    };
    ssconf.lines("online_nodes")?.map(target).collect()
}
