//! The cluster as this machine's ssconf files have it.

use std::time::Duration;

use tokio::{task::spawn_blocking, time::timeout};

use crate::{
    cli::node_flags::NodeFlags,
    client::{Nodes, Url},
    ganeti::Ssconf,
    views,
};

const READ_TIMEOUT: Duration = Duration::from_secs(1);

/// `None` if the node list is unreadable, or if `url` may belong to another cluster.
pub async fn nodes(node: &NodeFlags, url: &Url) -> Option<Nodes> {
    let host = node.host().ok()?;
    let ssconf = timeout(READ_TIMEOUT, spawn_blocking(move || Ssconf::read(&host))).await.ok()?.ok()?;
    let to_ask = views::peers(&ssconf).ok()?;
    let is_ours = match url.ip() {
        Some(ip) => ip.is_loopback() || to_ask.iter().any(|peer| peer.address == Some(ip)),
        None => url.host == "localhost" || ssconf.find_node(&url.host).is_ok(),
    };
    is_ours.then(|| Nodes { cluster: ssconf.value("cluster_name").ok().map(str::to_owned), to_ask, ..Nodes::default() })
}
