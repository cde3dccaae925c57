//! What is wrong on the node, finding by finding: for `/1/status`, the `status` command and the status page.

use std::{cmp::Reverse, collections::BTreeSet, fmt, net::IpAddr};

use serde::{Deserialize, Serialize};

use super::{filtered::fields_of, view::View};
use crate::{
    collectors::{LISTS, Value},
    filter::{Budget, Error, Filter},
    ganeti::{Ssconf, Topology},
    host::Result,
    report::Code,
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
    /// Worst first.
    pub problems: Vec<Problem>,
    pub well: Vec<Well>,
    /// `None` if the node list cannot be read.
    pub nodes: Option<Vec<Peer>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Problem {
    pub code: Code,
    /// `None` if it is no collector's.
    pub collector: Option<String>,
    pub message: String,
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
    pub fn of(view: &View, topology: &Topology) -> Self {
        let (mut problems, mut well) = (Vec::new(), Vec::new());
        for entry in &view.entries {
            let (verdict, items) = (entry.verdict(), entry.result.as_ref().map(Value::judged).unwrap_or_default());
            problems.extend(verdict.findings().iter().map(|finding| Problem {
                code: finding.code,
                collector: Some(entry.name.to_string()),
                message: finding.message.clone(),
            }));
            let itself = (items.is_empty() && verdict.code() == Code::Ok).then_some(None);
            let titles = items.into_iter().filter(|item| item.code == Code::Ok).map(|item| Some(item.title));
            well.extend(titles.chain(itself).map(|item| Well { collector: entry.name.to_string(), item }));
        }
        if view.entries.is_empty() {
            problems.push(Problem { code: Code::Unknown, collector: None, message: "no collector runs".to_owned() });
        }
        problems.sort_by_key(|problem| Reverse(problem.code));
        Self {
            node: topology.node_name.clone().ok(),
            cluster: topology.ssconf.value("cluster_name").ok().map(str::to_owned),
            role: topology.role().ok().map(|role| role.name().to_owned()),
            is_ganeti_node: topology.is_ganeti_node(),
            is_recording: view.is_replay,
            tally: problems.iter().map(|problem| Tally::of(problem.code)).fold(Tally::default(), Tally::plus),
            problems,
            well,
            nodes: Peer::all(&topology.ssconf).ok(),
        }
    }

    /// Without the items that do not match. A problem that is no item's stays: it may be why an item is missing.
    pub fn filtered(view: &View, topology: &Topology, filter: &Filter) -> Result<Self, Error> {
        let has_status = |list: &&_| fields_of([*list]).has("status.code");
        filter.check(&fields_of(LISTS.values().copied().flatten().filter(has_status)))?;
        let (mut dropped, mut budget) = (BTreeSet::new(), Budget::default());
        for entry in &view.entries {
            let fields = fields_of(LISTS.get(&entry.name).copied().unwrap_or_default());
            for item in entry.result.as_ref().map(Value::judged).unwrap_or_default() {
                if !filter.matches(&(item.json)(), &fields, &mut budget)? {
                    dropped.insert((entry.name.to_string(), item.title));
                }
            }
        }
        let is_dropped = |collector: &str, title: &str| dropped.contains(&(collector.to_owned(), title.to_owned()));
        let mut overview = Self::of(view, topology);
        overview.problems.retain(|Problem { collector, message, .. }| {
            let mut titles = message.match_indices(": ").map(|(end, _)| &message[..end]);
            let collector = collector.as_deref().filter(|name| LISTS.contains_key(*name));
            !collector.is_some_and(|collector| titles.any(|title| is_dropped(collector, title)))
        });
        overview.well.retain(|well| well.item.as_ref().is_some_and(|title| !is_dropped(&well.collector, title)));
        Ok(overview)
    }

    /// What to call the node.
    pub fn title(&self) -> &str {
        let unnamed = if self.is_ganeti_node { "a node of unknown name" } else { "not a Ganeti node" };
        self.node.as_deref().unwrap_or(unnamed)
    }
}
