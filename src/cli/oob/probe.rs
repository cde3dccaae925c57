//! Whether Ganeti and the nodes answer.

use std::{
    net::{IpAddr, SocketAddr},
    thread,
    time::Duration,
};

use super::Cluster;
use crate::{
    ganeti::{confd, config::Node},
    host::{Command, Connection, reach},
};

const NODED_PORT: u16 = 1811;
/// The timeout for a query to the master. It is long, so that a busy master is not taken for dead.
const MASTER_TIMEOUT: Duration = Duration::from_secs(60);
/// Long enough for one lost packet to be resent.
const PORT_TIMEOUT: Duration = Duration::from_secs(3);

/// This query stays within the master: it asks no node and submits no job.
pub fn ganeti_answers(cluster: &Cluster) -> bool {
    let query = Command::new("gnt-node-list.txt", "gnt-node", &["list", "--output=name"]);
    cluster.host.within(MASTER_TIMEOUT).run(&query).is_ok_and(|output| output.exit_code == 0)
}

/// For each node, the evidence that it may be alive. The nodes are probed in parallel.
pub fn signs_of_life(cluster: &Cluster, nodes: &[&Node]) -> Vec<Option<&'static str>> {
    thread::scope(|scope| {
        let threads: Vec<_> = nodes.iter().map(|node| scope.spawn(|| sign_of_life(cluster, node))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap_or(Some("it cannot be asked"))).collect()
    })
}

/// Probes the node directly, since Ganeti never contacts an offline node. Tries noded, SSH and confd, because guests
/// keep running when any one daemon is dead.
pub fn sign_of_life(cluster: &Cluster, node: &Node) -> Option<&'static str> {
    if cluster.host.replayed().is_some() {
        return None;
    }
    let Some(ip) = node.primary_ip.as_deref().and_then(|ip| ip.parse::<IpAddr>().ok()) else {
        return Some("it cannot be asked, as its address is unknown");
    };
    let at = |port| SocketAddr::new(ip, port);
    let ssh_port = cluster.config.node_params(node).ssh_port.unwrap_or(22);
    let ask_confd = || confd::Client::new(&cluster.host)?.survey(&[at(confd::PORT)], None, false);
    if Connection::open(at(NODED_PORT), PORT_TIMEOUT).is_ok() {
        Some("it answers on the port of its node daemon")
    } else if reach::ssh(at(ssh_port), PORT_TIMEOUT).is_ok() {
        Some("its SSH server answers")
    } else {
        ask_confd().ok().map(|_| "its confd answers")
    }
}
