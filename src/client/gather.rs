//! Asking all nodes of a cluster.

use std::collections::BTreeSet;

use futures_util::future::join_all;

use super::{Client, Nodes, nodes::OF_A_RECORDING, not_asked, now};
use crate::{
    api::{Answer, Answers, Overview, Peer},
    cluster,
};

/// How many nodes are asked for the inventory, one after the other, before it is given up.
const INVENTORY_TRIES: usize = 2;

impl Client {
    /// Asks all nodes at once, then one of them for the inventory, and then any node that only the inventory has.
    pub async fn gather(&self, nodes: Nodes) -> Answers {
        let at_url = nodes.first.as_ref().map(|first| first.node.name.clone());
        let asked = join_all(nodes.to_ask.iter().map(|node| self.answer(node.clone()))).await;
        let mut answers = nodes.into_answers(asked);
        self.add_inventory(&mut answers.nodes, at_url.as_deref()).await;
        let source = answers.nodes.iter().flat_map(|answer| &answer.result).find(|one| one.inventory.is_some());
        if let Some(source) = source {
            let (unlisted, is_recording) = (unlisted(source, &answers.nodes), source.is_recording);
            let ask = async |node| if is_recording { not_asked(node, OF_A_RECORDING) } else { self.answer(node).await };
            answers.nodes.extend(join_all(unlisted.into_iter().map(ask)).await);
            answers.nodes.sort_by(|a, b| a.node.name.cmp(&b.node.name));
        }
        answers
    }

    async fn answer(&self, node: Peer) -> Answer {
        let result = self.ask_node(&node, false).await;
        Answer { node, received_at: now(), result }
    }

    /// Replaces one node's answer by one that has the inventory. `at_url` names the node that is asked at the URL.
    async fn add_inventory(&self, answers: &mut [Answer], at_url: Option<&str>) {
        let sources = cluster::inventory_sources(answers).into_iter().take(INVENTORY_TRIES);
        let places = sources.filter_map(|name| answers.iter().position(|answer| answer.node.name == name));
        for place in places.collect::<Vec<_>>() {
            let answer = &mut answers[place];
            let result = match at_url == Some(&answer.node.name) {
                true => self.get(&self.url, None, true).await,
                false => self.ask_node(&answer.node, true).await,
            };
            if result.as_ref().is_ok_and(|overview| overview.inventory.is_some()) {
                (answer.received_at, answer.result) = (now(), result);
                return;
            }
        }
    }
}

/// The nodes of the inventory in `source` that have no answer, since the first node's list was out of date.
fn unlisted(source: &Overview, answers: &[Answer]) -> Vec<Peer> {
    let mut known: BTreeSet<&str> = answers.iter().map(|answer| &*answer.node.name).collect();
    let nodes = source.inventory.iter().flat_map(|inventory| &inventory.nodes).filter(|node| known.insert(&node.name));
    let address = |name: &str| source.nodes.iter().flatten().find(|peer| peer.name == name)?.address;
    nodes.map(|node| Peer { name: node.name.clone(), address: address(&node.name), offline: node.offline }).collect()
}
