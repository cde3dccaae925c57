//! Finding the nodes of a cluster.

use std::{pin::pin, sync::Arc, time::Duration};

use tokio::time::timeout;

use super::{
    client::{Client, within},
    url::Url,
};
use crate::{
    api::{Overview, Peer},
    cli::node_flags::NodeFlags,
    ganeti::Ssconf,
    host::{Error, Result},
    views,
};

/// How long to wait for the first daemon's node list before trying the local ssconf files. Also the timeout for reading
/// those files.
const NODE_LIST_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Nodes {
    pub cluster: Option<String>,
    /// The reply of the daemon at the URL, if the node list came from it. That node is in none of the lists below.
    pub first: Option<Overview>,
    pub to_ask: Vec<Peer>,
    /// The nodes that will not be asked, each with the reason.
    pub unasked: Vec<(String, Error)>,
    pub offline: Vec<String>,
}

impl Nodes {
    /// Gets the node list from the daemon at the URL. If that fails or is slow, falls back to the local ssconf.
    pub async fn find(node: &NodeFlags, client: &Arc<Client>) -> Result<Self> {
        let mut asking = pin!(client.ask_first());
        let early = timeout(NODE_LIST_TIMEOUT, &mut asking).await.ok().transpose()?;
        if !matches!(early, Some(Ok(_)))
            && let Some(nodes) = Self::known_here(node, &client.url).await
        {
            return Ok(nodes);
        }
        let answer = match early {
            Some(answer) => answer,
            None => asking.await?,
        };
        answer.map(Self::known_to).map_err(|error| error.context(format_args!("no node list from {}", client.url)))
    }

    pub fn known_to(first: Overview) -> Self {
        let others = first.nodes.iter().flatten().filter(|peer| Some(&peer.name) != first.node.as_ref());
        let mut nodes = Self::of(first.cluster.clone(), others.cloned().collect());
        if first.nodes.is_none() {
            nodes.unasked.push(("other nodes".to_owned(), Error::new("the node list cannot be read")));
        }
        // The addresses in a recording may belong to another site, so nothing is sent to them.
        if first.is_recording {
            let unasked = |peer: Peer| (peer.name, Error::new("not asked, because the node list is a recording's"));
            nodes.unasked.extend(nodes.to_ask.drain(..).map(unasked));
        }
        Self { first: Some(first), ..nodes }
    }

    /// The node list from the local ssconf. `None` if it is unreadable, or if the URL may belong to another cluster.
    async fn known_here(node: &NodeFlags, url: &Url) -> Option<Self> {
        let host = node.host().ok()?;
        let ssconf = within(NODE_LIST_TIMEOUT, move || Ssconf::read(&host)).await.ok()?;
        let peers = views::peers(&ssconf).ok()?;
        let is_ours = match url.ip() {
            Some(ip) => ip.is_loopback() || peers.iter().any(|peer| peer.address == Some(ip)),
            None => url.host == "localhost" || ssconf.find_node(&url.host).is_ok(),
        };
        is_ours.then(|| Self::of(ssconf.value("cluster_name").ok().map(str::to_owned), peers))
    }

    fn of(cluster: Option<String>, mut peers: Vec<Peer>) -> Self {
        let offline = peers.extract_if(.., |peer| peer.offline).map(|peer| peer.name).collect();
        Self { cluster, to_ask: peers, offline, ..Self::default() }
    }
}
