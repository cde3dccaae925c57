//! What is wrong on the node, problem by problem: for `/1/status`, the `status` command and the status page.

use std::{collections::BTreeSet, fmt, net::IpAddr};

use serde::{Deserialize, Serialize};

use super::{filtered::fields_of, load::Load, view::View};
use crate::{
    collectors::{LISTS, node::checks::Checked, shared::Fact, storage::layout::Differences},
    filter::{Budget, Error, Filter},
    ganeti::{Ssconf, Topology},
    host::Result,
    problem::{Problem, Subject, kinds::NO_COLLECTOR},
    report::Code,
    triage::{Names, Record, State, alone},
};

#[derive(Debug, Serialize, Deserialize)]
pub struct Overview {
    pub node: Option<String>,
    pub cluster: Option<String>,
    pub role: Option<String>,
    pub is_ganeti_node: bool,
    pub is_recording: bool,
    /// Of all problems, whatever a filter has kept.
    #[serde(flatten)]
    pub tally: Tally,
    /// By the node's clock, in seconds since the epoch.
    pub time: Option<f64>,
    /// Worst first, and each cause followed by its effects.
    pub problems: Vec<Record>,
    /// The problems with code 0.
    pub advice: Vec<Record>,
    /// Only with a filter: the state of what it has left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hidden_state: Option<State>,
    pub well: Vec<Well>,
    /// `None` if the node list cannot be read.
    pub nodes: Option<Vec<Peer>>,
    /// What other nodes must have the same of.
    pub shared: Vec<Fact>,
    /// Only when asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load: Option<Load>,
    /// When an asker got it, by its own clock.
    #[serde(skip)]
    pub received_at: Option<f64>,
}

/// An item, or a collector that has none.
#[derive(Debug, Serialize, Deserialize)]
pub struct Well {
    pub collector: String,
    pub item: Option<String>,
}

/// A node of the cluster, which may be this one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Peer {
    pub name: String,
    pub address: Option<IpAddr>,
    pub offline: bool,
}

impl Peer {
    pub fn all(ssconf: &Ssconf) -> Result<Vec<Self>> {
        ssconf.value("node_list")?;
        // The master is always online, so an empty list is a broken one, and excuses no node.
        let online: BTreeSet<&str> = ssconf.lines("online_nodes").into_iter().flatten().collect();
        let peer = |name: &str| Self {
            name: name.to_owned(),
            address: ssconf.address_of(name),
            offline: !online.is_empty() && !online.contains(name),
        };
        Ok(ssconf.lines("node_list")?.map(peer).collect())
    }
}

/// How many problems have each code.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    /// The bitwise OR of their codes.
    pub code: u8,
    pub failed: u32,
    pub unknown: u32,
    pub repairing: u32,
}

impl Tally {
    pub fn of(code: Code) -> Self {
        let count = |counted| u32::from(code == counted);
        Self {
            code: code.bit(),
            failed: count(Code::Failed),
            unknown: count(Code::Unknown),
            repairing: count(Code::Repairing),
        }
    }

    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        Self {
            code: self.code | other.code,
            failed: self.failed.saturating_add(other.failed),
            unknown: self.unknown.saturating_add(other.unknown),
            repairing: self.repairing.saturating_add(other.repairing),
        }
    }

    /// Its code stays, since the problem that is left out repeats one that is counted.
    #[must_use]
    pub fn without(self, code: Code) -> Self {
        let one = Self::of(code);
        Self {
            failed: self.failed.saturating_sub(one.failed),
            unknown: self.unknown.saturating_sub(one.unknown),
            repairing: self.repairing.saturating_sub(one.repairing),
            ..self
        }
    }

    pub fn worst(self) -> Code {
        match self.code {
            0 => Code::Ok,
            1 => Code::Repairing,
            2 | 3 => Code::Unknown,
            _ => Code::Failed,
        }
    }

    pub fn total(self) -> u64 {
        [self.failed, self.unknown, self.repairing].map(u64::from).iter().sum()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let need = if self.failed == 1 { "needs a person" } else { "need a person" };
        let counts = [(self.failed, need), (self.unknown, "unknown"), (self.repairing, "being repaired")];
        let parts: Vec<String> =
            counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect();
        f.write_str(&if parts.is_empty() { "all is well".to_owned() } else { parts.join(", ") })
    }
}

impl Overview {
    /// The whole list of a view of all collectors.
    pub fn problems(view: &View, topology: &Topology, now: f64) -> Vec<Record> {
        let nothing = || Record {
            since: Some(now as u64),
            ..alone(&Problem::new(&NO_COLLECTOR, Subject::Node, "no collector runs"), None, &Names::of(topology))
        };
        view.problems().cloned().chain(view.entries.is_empty().then(nothing)).collect()
    }

    pub fn of(view: &View, topology: &Topology, now: f64) -> Self {
        let (advice, problems): (Vec<_>, Vec<_>) =
            Self::problems(view, topology, now).into_iter().partition(|record| record.code == Code::Ok);
        let (mut well, mut shared) = (Vec::new(), Vec::new());
        for entry in &view.entries {
            if let Ok(value) = &entry.result {
                shared.extend(value.downcast::<Checked>().iter().flat_map(|sample| sample.facts.clone()));
                shared.extend(value.downcast::<Differences>().iter().flat_map(|sample| sample.facts.clone()));
            }
            let items = entry.judged();
            let itself = (items.is_empty() && entry.verdict.code() == Code::Ok).then_some(None);
            let titles = items.into_iter().filter(|item| item.code == Code::Ok).map(|item| Some(item.title));
            well.extend(titles.chain(itself).map(|item| Well { collector: entry.name.to_string(), item }));
        }
        Self {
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
            nodes: Peer::all(&topology.ssconf).ok(),
            shared,
            load: None,
            received_at: None,
        }
    }

    /// Without the items that do not match. A problem that is no item's stays: it may be why an item is missing.
    pub fn filtered(view: &View, topology: &Topology, now: f64, filter: &Filter) -> Result<Self, Error> {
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
        let mut overview = Self::of(view, topology, now);
        let is_kept = |record: &Record| {
            let item = record.collector.as_deref().zip(record.parts.0.as_deref());
            !item.is_some_and(|(collector, title)| is_dropped(collector, title))
        };
        let all = overview.problems.iter().chain(&overview.advice);
        overview.hidden_state = Some(State::of(all.filter(|record| !is_kept(record))));
        overview.problems.retain(is_kept);
        overview.advice.retain(is_kept);
        overview.well.retain(|well| well.item.as_ref().is_some_and(|title| !is_dropped(&well.collector, title)));
        Ok(overview)
    }

    /// What to call the node.
    pub fn title(&self) -> &str {
        let unnamed = if self.is_ganeti_node { "a node of unknown name" } else { "not a Ganeti node" };
        self.node.as_deref().unwrap_or(unnamed)
    }
}
