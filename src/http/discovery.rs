//! `/sd`: the cluster's nodes as targets for Prometheus's HTTP service discovery.

use std::net::SocketAddr;

use serde_json::{Value, json};

use crate::{
    ganeti::{Role, Topology},
    host::{Error, Result, excerpt},
};

/// Fails rather than leave a node out: Prometheus keeps its last list on an error, but would stop
/// watching, and alerting on, whatever a shorter list lacks.
pub fn targets(topology: &Topology, port: u16, metrics_path: &str, by_name: bool) -> Result<Value> {
    if topology.role() == Ok(Role::Offline) {
        return Err(Error::new("this node is marked offline, so Ganeti no longer updates its node list"));
    }
    let ssconf = &topology.ssconf;
    let cluster = ssconf.value("cluster_name")?;
    // The master is always online, so an empty list is a broken one.
    ssconf.value("online_nodes")?;
    let target = |node: &str| {
        let ip = ssconf
            .address_of(node)
            .ok_or_else(|| Error::new(format!("ssconf has no address for {}", excerpt(node))))?;
        let mut labels = json!({"cluster": cluster, "node": node, "__meta_ganeti_node_name": node, "__meta_ganeti_node_address": ip});
        // Set only for a non-default path: the label overrides a `metrics_path` that the site has set for a proxy.
        if metrics_path != "/metrics" {
            labels["__metrics_path__"] = metrics_path.into();
        }
        let address = if by_name { format!("{node}:{port}") } else { SocketAddr::new(ip, port).to_string() };
        Ok(json!({"targets": [address], "labels": labels}))
    };
    ssconf.lines("online_nodes")?.map(target).collect()
}
