//! Finding the nodes, and asking them all at once.

use std::{pin::pin, sync::Arc, time::Duration};

use futures_util::future::join_all;
use tokio::time::timeout;

use super::{
    client::{Answer, Client, within},
    outcome::Outcome,
    url::Url,
};
use crate::{
    cli::node::Node,
    filter::Filter,
    ganeti::Ssconf,
    host::{Fault, Result},
    snapshot::{Overview, Peer, Selection, Settings},
};

/// For the first daemon to give the node list before this machine's files do, and then for those files.
const PATIENCE: Duration = Duration::from_secs(1);

/// The node list is the first daemon's. If that one is silent or slow, this machine's own will do.
pub async fn cluster(node: &Node, client: &Arc<Client>) -> Result<Outcome> {
    let mut asking = pin!(client.ask_first());
    let early = timeout(PATIENCE, &mut asking).await.ok().transpose()?;
    if !matches!(early, Some(Ok(_)))
        && let Some((cluster, peers)) = own_list(node, &client.url).await
    {
        return Ok(ask_all(client, cluster, peers, None).await);
    }
    let answer = match early {
        Some(answer) => answer,
        None => asking.await?,
    };
    let first = answer.map_err(|fault| fault.context(format_args!("no node list from {}", client.url)))?;
    if first.is_recording {
        return Ok(recorded_cluster(first));
    }
    Ok(match first.nodes.clone() {
        Some(peers) => ask_all(client, first.cluster.clone(), peers, Some(first)).await,
        None => Outcome::of_cluster(first.cluster.clone(), without_list(first), Vec::new()),
    })
}

/// `None` also if the URL may be of another cluster.
async fn own_list(node: &Node, url: &Url) -> Option<(Option<String>, Vec<Peer>)> {
    let host = node.host().ok()?;
    let ssconf = within(PATIENCE, move || Ssconf::read(&host)).await.ok()?;
    let peers = Peer::all(&ssconf).ok()?;
    let is_ours = match url.ip() {
        Some(ip) => ip.is_loopback() || peers.iter().any(|peer| peer.address == Some(ip)),
        None => url.host == "localhost" || ssconf.find_node(&url.host).is_ok(),
    };
    is_ours.then(|| (ssconf.value("cluster_name").ok().map(str::to_owned), peers))
}

async fn ask_all(client: &Arc<Client>, cluster: Option<String>, peers: Vec<Peer>, first: Option<Overview>) -> Outcome {
    let (online, offline) = others(peers, first.as_ref());
    let ask = async |peer: Peer| {
        let answer = match peer.address {
            Some(address) => client.ask_node(&peer.name, address).await,
            None => Err(Fault::new("the node list has no address for it")),
        };
        (peer.name, answer)
    };
    let answers = join_all(online.into_iter().map(ask)).await;
    Outcome::of_cluster(cluster, first.map(named).into_iter().chain(answers).collect(), offline)
}

/// Those to ask, and the names of those that are marked offline.
fn others(mut peers: Vec<Peer>, first: Option<&Overview>) -> (Vec<Peer>, Vec<String>) {
    peers.retain(|peer| first.and_then(|first| first.node.as_ref()) != Some(&peer.name));
    let offline = peers.extract_if(.., |peer| peer.offline).map(|peer| peer.name).collect();
    (peers, offline)
}

fn named(overview: Overview) -> (String, Answer) {
    (overview.title().to_owned(), Ok(overview))
}

/// What the one node says still counts.
fn without_list(first: Overview) -> Vec<(String, Answer)> {
    vec![named(first), ("other nodes".to_owned(), Err(Fault::new("the node list cannot be read")))]
}

/// A recording's addresses are someone else's, so nothing is sent to them.
pub fn recorded_cluster(first: Overview) -> Outcome {
    let cluster = first.cluster.clone();
    let Some(peers) = first.nodes.clone() else { return Outcome::of_cluster(cluster, without_list(first), Vec::new()) };
    let (online, offline) = others(peers, Some(&first));
    let unasked = |peer: Peer| (peer.name, Err(Fault::new("not asked, because the node list is a recording's")));
    Outcome::of_cluster(cluster, [named(first)].into_iter().chain(online.into_iter().map(unasked)).collect(), offline)
}

/// With `--replay` or `--demo` no daemon is needed.
pub async fn recorded(node: &Node, settings: &Settings, filter: Option<&Filter>) -> Result<Overview> {
    let cache = node.cache(settings)?;
    let view = cache.collect_once(&Selection::ALL).await;
    match filter {
        Some(filter) => Overview::filtered(&view, &cache.topology(), cache.host().now(), filter)
            .map_err(|e| Fault::new(e.to_string())),
        None => Ok(Overview::of(&view, &cache.topology(), cache.host().now())),
    }
}
