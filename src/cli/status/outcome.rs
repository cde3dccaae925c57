//! The verdict on one node, on a cluster or on a part of it, and its JSON.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::{
    api::{Answers, Overview, Record, State, Tally, outline::suppressed_summary},
    cluster::{Cluster, Scope, Statement},
    host::clean::is_unprintable,
    problem::{Severity, Step},
    report::Code,
    words::some_of,
};

#[derive(Default, Serialize)]
pub struct Outcome {
    pub state: State,
    pub summary: String,
    #[serde(flatten)]
    pub tally: Tally,
    is_recording: bool,
    /// Worst first, and each cause followed by its effects.
    pub problems: Vec<Record>,
    pub advice: Vec<Record>,
    pub well: Vec<Healthy>,
    /// Without those that are marked offline.
    pub nodes: Vec<Node>,
    offline: Vec<String>,
    /// Only for `advise`.
    #[serde(flatten)]
    pub plan: Option<Plan>,
    #[serde(skip)]
    pub is_cluster: bool,
}

#[derive(Default, Serialize)]
pub struct Plan {
    pub statements: Vec<Statement>,
    pub steps: Vec<Step>,
    /// How many critical problems the cluster has besides those that were asked about.
    #[serde(skip)]
    pub others: usize,
}

#[derive(Serialize)]
pub struct Healthy {
    code: Code,
    pub node: String,
    pub collector: String,
    pub message: String,
}

#[derive(Serialize)]
pub struct Node {
    pub name: String,
    code: u8,
    answered: bool,
    /// The exporter's.
    version: Option<String>,
    /// The time of the reply, by the node's clock.
    #[serde(skip)]
    pub time: Option<f64>,
}

impl Outcome {
    pub fn of_error(cause: String) -> Self {
        Self { state: State::Unknown, summary: cause, tally: Tally::of(Code::Unknown), ..Self::default() }
    }

    pub fn of_node(overview: &Overview) -> Self {
        let (mut outcome, name) = (Self::default(), overview.title());
        outcome.add_node(name, Some(overview));
        let records = overview.problems.iter().chain(&overview.advice).map(|record| record.clone().on(name));
        outcome.conclude(name, records.collect())
    }

    /// `records` are the problems within `scope`.
    pub fn of_cluster(answers: &Answers, cluster: &Cluster<'_>, scope: Scope<'_>, records: Vec<Record>) -> Self {
        let mut outcome = Self { is_cluster: true, ..Self::default() };
        for node in cluster.nodes.values() {
            match node.is_offline {
                true => outcome.offline.push(node.name.to_owned()),
                false => outcome.add_node(node.name, node.overview()),
            }
        }
        outcome.well.retain(|well| match scope {
            Scope::Cluster => true,
            Scope::Node(name) => well.node == name,
            Scope::Instance(name) => well.message == name,
        });
        let mut outcome =
            outcome.conclude(scope.name().or(answers.cluster.as_deref()).unwrap_or("the cluster"), records);
        let silent: Vec<String> = outcome.silent().map(|node| node.name.clone()).collect();
        match scope {
            Scope::Cluster => {
                let lists = [("no status from", &silent), ("marked offline:", &outcome.offline)];
                let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
                outcome.summary.extend(lists.map(|(what, names)| format!("; {what} {}", some_of(names))));
            }
            Scope::Node(name) if cluster.is_offline(name) && outcome.tally.total() == 0 => {
                outcome.summary = format!("{name}: marked offline, so its own problems do not count");
            }
            _ => {}
        }
        outcome
    }

    /// Counts only those of its problems that a filter hides.
    fn add_node(&mut self, name: &str, overview: Option<&Overview>) {
        self.nodes.push(Node {
            name: name.to_owned(),
            code: overview.map_or(Code::Unknown.bit(), |overview| overview.tally.code),
            answered: overview.is_some(),
            version: overview.map(|overview| overview.version.clone()),
            time: overview.and_then(|overview| overview.time),
        });
        let Some(overview) = overview else { return };
        self.is_recording |= overview.is_recording;
        self.state = self.state.max(overview.hidden_state.unwrap_or_default());
        self.tally = self.tally.plus(overview.problems.iter().fold(overview.tally, |rest, one| rest.without(one.code)));
        self.well.extend(overview.well.iter().map(|well| Healthy {
            code: Code::Ok,
            node: name.to_owned(),
            collector: well.collector.clone(),
            message: well.item.clone().unwrap_or_default(),
        }));
    }

    fn conclude(mut self, title: &str, records: Vec<Record>) -> Self {
        let hidden = self.tally.total();
        self.tally = records.iter().fold(self.tally, |tally, record| tally.plus(Tally::of(record.code)));
        self.state = self.state.max(State::of(&records));
        (self.advice, self.problems) = records.into_iter().partition(|record| record.code == Code::Ok);
        self.summary = format!("{title}{}: {}", if self.is_recording { " (a recording)" } else { "" }, self.counts());
        self.summary += &suppressed_summary(&self.problems);
        if hidden > 0 {
            self.summary += &format!("; the filter hides {hidden}");
        }
        self
    }

    pub fn silent(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(|node| !node.answered)
    }

    /// The nodes that run each version of the exporter.
    pub fn versions(&self) -> BTreeMap<&str, Vec<String>> {
        let mut versions = BTreeMap::<_, Vec<_>>::new();
        for (version, node) in self.nodes.iter().filter_map(|node| Some((node.version.as_deref()?, node))) {
            versions.entry(version).or_default().push(node.name.clone());
        }
        versions
    }

    fn counts(&self) -> String {
        let warnings = self.advice.iter().filter(|record| record.severity > Severity::Info).count();
        match warnings {
            _ if self.tally.total() > 0 || self.state == State::Ok => self.tally.to_string(),
            0 => "nothing is broken; the filter hides a warning".to_owned(),
            1 => "nothing is broken; 1 warning".to_owned(),
            _ => format!("nothing is broken; {warnings} warnings"),
        }
    }

    pub fn json(&self) -> String {
        let mut json = String::new();
        // JSON escapes only U+0000 to U+001F, but terminals interpret other control characters too.
        for c in serde_json::to_string(self).unwrap_or_default().chars() {
            if is_unprintable(c) { json += &format!("\\u{:04x}", u32::from(c)) } else { json.push(c) }
        }
        json + "\n"
    }
}
