//! The nodes' answers from recordings: those that `record --cluster` has stored, or one node's from each recording.

use serde::{Deserialize, Serialize};

use crate::{
    api::{Answer, Answers, Overview, load::Load},
    cli::node_flags::NodeFlags,
    client::{Nodes, Query},
    cluster,
    filter::Filter,
    host::{Error, Host, Recording, Result, excerpt},
    snapshot::Settings,
};

/// Its name among a recording's probes.
const PROBE: &str = "cluster-answers";

/// What `record --cluster` stores. Every later release must read it.
#[derive(Default, Serialize, Deserialize)]
pub struct Cluster {
    pub answers: Answers,
    /// Readings from before the answers, which give `top` its rates.
    pub earlier: Vec<Reading>,
}

#[derive(Serialize, Deserialize)]
pub struct Reading {
    pub node: String,
    pub load: Load,
}

impl Cluster {
    pub fn new(earlier: Answers, answers: Answers) -> Self {
        let reading = |answer: Answer| Some(Reading { load: answer.result.ok()?.load?, node: answer.node.name });
        Self { answers, earlier: earlier.nodes.into_iter().filter_map(reading).collect() }
    }

    pub fn store(&self, recording: &mut Recording) {
        recording.keep_answer(PROBE, &Ok(self));
    }

    fn stored(host: &Host, query: &Query) -> Result<Option<Self>> {
        let stored = host.replayed().and_then(|recording| recording.verbatim_answer::<Self>(PROBE));
        let Some(mut stored) = stored.transpose()? else { return Ok(None) };
        if query.filter.is_some() {
            return Err(Error::new("--filter needs the nodes' reports, and the recording has only one node's"));
        }
        for overview in overviews(&mut stored.answers.nodes) {
            if overview.format_version > Overview::FORMAT_VERSION {
                return Err(Error::new("the recorded answers have a newer format: upgrade ganeti-exporter"));
            }
            overview.is_recording = true;
            overview.well.retain(|_| query.verbose);
            overview.load.take_if(|_| !query.load);
        }
        Ok(Some(stored))
    }
}

fn overviews(answers: &mut [Answer]) -> impl Iterator<Item = &mut Overview> {
    answers.iter_mut().flat_map(|answer| &mut answer.result)
}

/// What a daemon on `host` would answer, with the inventory.
pub async fn overview(host: Host, node: &NodeFlags, settings: &Settings, query: &Query) -> Result<Overview> {
    let filter = query.filter.as_deref().map(Filter::parse).transpose().map_err(|e| Error::new(e.to_string()))?;
    let mut overview = node.overview(host, settings, filter.as_ref(), query.load).await?;
    overview.well.retain(|_| query.verbose);
    Ok(overview)
}

/// Only the recording's own node. Its stored answer, if it has one, since that has an earlier reading.
pub async fn of_node(node: &NodeFlags, settings: &Settings, query: &Query) -> Result<Cluster> {
    let host = node.host()?;
    let stored = Cluster::stored(&host, query)?;
    let own = overview(host, node, settings, query).await?;
    let mut stored = stored.unwrap_or_default();
    stored.answers.nodes.retain(|answer| answer.result.is_ok() && Some(&answer.node.name) == own.node.as_ref());
    if stored.answers.nodes.is_empty() {
        stored = Cluster::default();
        stored.answers.nodes.extend(Nodes::known_to(own, None).first);
    }
    Ok(stored)
}

pub async fn of_cluster(node: &NodeFlags, settings: &Settings, query: &Query) -> Result<Cluster> {
    let hosts = node.hosts()?;
    if let [host] = &hosts[..]
        && let Some(stored) = Cluster::stored(host, query)?
    {
        return Ok(stored);
    }
    let (mut all, mut recorded) = (Nodes::default(), Vec::<Answer>::new());
    for host in hosts {
        let Nodes { cluster, first, unasked, .. } = Nodes::known_to(overview(host, node, settings, query).await?, None);
        if let Some((one, other)) = all.cluster.as_ref().zip(cluster.as_ref()).filter(|(one, other)| one != other) {
            let (one, other) = (excerpt(one), excerpt(other));
            return Err(Error::new(format!("the recordings are of two clusters, {one} and {other}")));
        }
        if let Some(twice) = first.iter().find(|first| recorded.iter().any(|one| one.node.name == first.node.name)) {
            return Err(Error::new(format!("two recordings are of {}", excerpt(&twice.node.name))));
        }
        all.cluster = all.cluster.or(cluster);
        all.unasked.extend(unasked);
        recorded.extend(first);
    }
    let mut answers = all.into_answers(recorded);
    let source = cluster::inventory_sources(&answers.nodes).first().map(|&name| name.to_owned());
    overviews(&mut answers.nodes).filter(|one| one.node != source).for_each(|one| one.inventory = None);
    Ok(Cluster { answers, earlier: Vec::new() })
}
