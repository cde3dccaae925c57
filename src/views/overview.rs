//! The reply of `/1/status`, and the list of problems that the status page shows too.

use std::collections::BTreeSet;

use super::{facts::facts, filtered::fields_of, sources::Sources, view::View};
use crate::{
    api::{Healthy, Overview, Peer, State, Tally},
    collectors::LISTS,
    filter::{Budget, Error, Filter},
    ganeti::{Ssconf, Topology},
    host::Result,
    problem::{Problem, Subject, kinds::NO_COLLECTOR},
    report::Code,
    triage::{Names, Verdict},
    words::VERSION,
};

pub fn peers(ssconf: &Ssconf) -> Result<Vec<Peer>> {
    ssconf.value("node_list")?;
    // The master is always online, so an empty list is broken, and marks no node as offline.
    let online: BTreeSet<&str> = ssconf.lines("online_nodes").into_iter().flatten().collect();
    let peer = |name: &str| Peer {
        name: name.to_owned(),
        address: ssconf.address_of(name),
        offline: !online.is_empty() && !online.contains(name),
    };
    Ok(ssconf.lines("node_list")?.map(peer).collect())
}

/// All problems of a view of all collectors, or `no_collector` if there is no collector.
pub fn verdicts(view: &View, topology: &Topology, now: f64) -> Vec<Verdict> {
    let nothing = || {
        let mut verdict =
            Verdict::of(&Problem::new(&NO_COLLECTOR, Subject::Node, "no collector runs"), &Names::of(topology));
        verdict.record.since = Some(now as u64);
        verdict
    };
    view.problems().cloned().chain(view.entries.is_empty().then(nothing)).collect()
}

pub fn overview(view: &View, sources: &Sources) -> Overview {
    let (topology, now) = (&*sources.topology, sources.now);
    let (advice, problems): (Vec<_>, Vec<_>) = verdicts(view, topology, now)
        .into_iter()
        .map(|verdict| verdict.record)
        .partition(|record| record.code == Code::Ok);
    let mut well = Vec::new();
    for entry in &view.entries {
        let items = entry.judged();
        let itself = (items.is_empty() && entry.verdict.code() == Code::Ok).then_some(None);
        let titles = items.into_iter().filter(|item| item.code == Code::Ok).map(|item| Some(item.title));
        well.extend(titles.chain(itself).map(|item| Healthy { collector: entry.name.to_string(), item }));
    }
    Overview {
        format_version: Overview::FORMAT_VERSION,
        version: VERSION.to_owned(),
        node: topology.node_name.clone().ok(),
        cluster: topology.ssconf.value("cluster_name").ok().map(str::to_owned),
        role: topology.role().ok().map(|role| role.name().to_owned()),
        is_ganeti_node: topology.is_ganeti_node(),
        is_recording: view.is_replay(),
        tally: problems.iter().map(|problem| Tally::of(problem.code)).fold(Tally::default(), Tally::plus),
        time: Some(now.floor()),
        problems,
        advice,
        hidden_state: None,
        well,
        nodes: peers(&topology.ssconf).ok(),
        shared: super::entry::shared(&view.entries),
        facts: facts(view, sources),
        inventory: None,
        load: None,
    }
}

/// The overview without the items that do not match. A problem that belongs to no item stays: it may be why an item is
/// missing.
pub fn filtered_overview(view: &View, sources: &Sources, filter: &Filter) -> Result<Overview, Error> {
    let has_status = |list: &&_| fields_of([*list]).has("status.code");
    filter.check(&fields_of(LISTS.values().copied().flatten().filter(has_status)))?;
    let (mut dropped, mut budget) = (BTreeSet::new(), Budget::default());
    for entry in &view.entries {
        let fields = fields_of(LISTS.get(&entry.name).copied().unwrap_or_default());
        for item in entry.judged() {
            if !filter.matches(&(item.json)(), &fields, &mut budget)? {
                dropped.insert((entry.name.to_string(), item.title));
            }
        }
    }
    let is_dropped = |collector: &str, title: &str| dropped.contains(&(collector.to_owned(), title.to_owned()));
    let (hidden, kept): (Vec<_>, Vec<_>) =
        verdicts(view, &sources.topology, sources.now).into_iter().partition(|verdict| {
            let item = verdict.collector.as_deref().zip(verdict.title.as_deref());
            item.is_some_and(|(collector, title)| is_dropped(collector, title))
        });
    let (advice, problems) = kept.into_iter().map(|verdict| verdict.record).partition(|record| record.code == Code::Ok);
    let hidden_state = Some(State::of(hidden.iter().map(|verdict| &verdict.record)));
    let mut overview = Overview { problems, advice, hidden_state, ..overview(view, sources) };
    overview.well.retain(|well| well.item.as_ref().is_some_and(|title| !is_dropped(&well.collector, title)));
    Ok(overview)
}
