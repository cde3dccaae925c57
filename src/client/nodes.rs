//! Finding the nodes of a cluster.

use std::{pin::pin, time::Duration};

use tokio::time::timeout;

use super::{Client, not_asked, now};
use crate::{
    api::{Answer, Answers, Overview, Peer},
    host::{Error, Result},
};

/// How long to wait for the first daemon's node list before trying another list.
const NODE_LIST_TIMEOUT: Duration = Duration::from_millis(500);
/// The addresses in a recording may belong to another site, so nothing is sent to them.
pub(super) const OF_A_RECORDING: &str = "not asked, because the node list is a recording's";

#[derive(Default)]
pub struct Nodes {
    pub cluster: Option<String>,
    /// The reply of the daemon at the URL, if the node list came from it. That node is in none of the lists below.
    pub first: Option<Answer>,
    pub to_ask: Vec<Peer>,
    pub unasked: Vec<Answer>,
}

impl Nodes {
    /// Gets the node list from the daemon at the URL. If that fails or is slow, takes `fallback`, if it gives a list.
    pub async fn find(client: &Client, fallback: impl Future<Output = Option<Self>>) -> Result<Self> {
        let mut asking = pin!(client.ask_first());
        let early = timeout(NODE_LIST_TIMEOUT, &mut asking).await.ok().transpose()?;
        if !matches!(early, Some(Ok(_)))
            && let Some(nodes) = fallback.await
        {
            return Ok(nodes);
        }
        let result = match early {
            Some(result) => result,
            None => asking.await?,
        };
        let first = result.map_err(|why| Error::new(format!("no node list from {}: {}", client.url, why.message)))?;
        Ok(Self::known_to(first, now()))
    }

    pub fn known_to(first: Overview, received_at: Option<f64>) -> Self {
        let named = |name: &str| Peer { name: name.to_owned(), address: None, offline: false };
        let mut to_ask = first.nodes.clone().unwrap_or_default();
        let listed = to_ask.extract_if(.., |peer| Some(&peer.name) == first.node.as_ref()).last();
        let node = listed.unwrap_or_else(|| named(first.title()));
        let unasked = match first.nodes {
            None => vec![not_asked(named("other nodes"), "the node list cannot be read")],
            Some(_) if first.is_recording => to_ask.drain(..).map(|peer| not_asked(peer, OF_A_RECORDING)).collect(),
            Some(_) => Vec::new(),
        };
        let cluster = first.cluster.clone();
        Self { cluster, first: Some(Answer { node, received_at, result: Ok(first) }), to_ask, unasked }
    }

    /// These nodes' answers and `more`, sorted by name. Of several for one node, the earliest in that order stays.
    pub fn into_answers(self, more: Vec<Answer>) -> Answers {
        let mut nodes: Vec<Answer> = self.first.into_iter().chain(more).chain(self.unasked).collect();
        nodes.sort_by(|a, b| a.node.name.cmp(&b.node.name));
        nodes.dedup_by(|a, b| a.node.name == b.node.name);
        Answers { cluster: self.cluster, nodes }
    }
}
