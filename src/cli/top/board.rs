//! The nodes' latest replies, as table rows.

use std::{cmp::Reverse, rc::Rc};

use super::{
    figures::percent,
    rates::{Pair, Span, Transfers, sum},
};
use crate::{
    api::{
        self, Overview, Record,
        load::{Guest, Load},
    },
    host::{Error, clean},
    report::Code,
    words::some_of,
};

/// An overview, or why there is none.
pub type Answer = Result<Overview, Error>;

pub struct Board {
    /// The cluster's name, with `--cluster`.
    pub cluster: Option<String>,
    pub nodes: Vec<Node>,
    pub offline: Vec<String>,
}

#[derive(Default)]
pub struct Node {
    pub name: String,
    /// The error that explains why the node has no rows.
    pub error: Option<Error>,
    is_recording: bool,
    load: Option<Rc<Load>>,
    problems: Vec<Record>,
    counters: Pair,
    cpu_times: Pair,
}

pub struct Row<'a> {
    pub node: &'a Node,
    pub guest: &'a Guest,
    pub span: Option<Span<'a, Guest>>,
    /// CPU use, where 1.0 is one CPU. `wait` has the same unit.
    pub cpu: Option<f64>,
    pub wait: Option<f64>,
    pub disk: Option<Transfers>,
    pub traffic: Option<f64>,
    pub drops: Option<f64>,
    /// The worst first.
    pub problems: Vec<&'a Record>,
}

impl Board {
    pub fn new(name: Option<String>, is_cluster: bool) -> Self {
        let cluster = is_cluster.then(|| name.unwrap_or_else(|| "the cluster".to_owned()));
        Self { cluster, nodes: Vec::new(), offline: Vec::new() }
    }

    /// Adds a node that will not be asked, with its only answer and a reading from before that.
    pub fn add_recorded(&mut self, answer: api::Answer, earlier: Option<Load>) {
        if answer.node.offline && answer.result.is_err() {
            return self.offline.push(answer.node.name);
        }
        let place = self.add(answer.node.name);
        if let Some(load) = earlier {
            self.nodes[place].push(Rc::new(load));
        }
        self.on_answer(place, answer.result.map_err(|failure| Error::new(failure.message)));
    }

    /// Adds a node and returns its index.
    pub fn add(&mut self, name: String) -> usize {
        self.nodes.push(Node { name, ..Node::default() });
        self.nodes.len() - 1
    }

    pub fn on_answer(&mut self, place: usize, answer: Answer) {
        let Some(node) = self.nodes.get_mut(place) else { return };
        if let Err(error) = answer.and_then(|overview| node.update(overview)) {
            // Drop the old figures, which would look current.
            *node = Node { name: std::mem::take(&mut node.name), error: Some(error), ..Node::default() };
        }
    }

    pub fn rows(&self) -> Vec<Row<'_>> {
        self.nodes
            .iter()
            .flat_map(|node| node.load.iter().flat_map(|load| &load.guests).map(|guest| node.row(guest)))
            .collect()
    }

    pub fn headline(&self, rows: &[Row]) -> String {
        let count = rows.iter().filter(|row| row.guest.cpu_seconds.is_some()).count();
        let guests = format!("{count} of {} guests up", rows.len());
        clean::line(&match (&self.cluster, self.nodes.first()) {
            (None, Some(node)) if node.load.is_none() => node.name.clone(),
            (None, Some(node)) => {
                [node.name.clone(), guests].into_iter().chain(node.pressure()).collect::<Vec<_>>().join("; ")
            }
            (name, _) => {
                let answering = self.nodes.iter().filter(|node| node.load.is_some()).count();
                format!(
                    "{}; {answering} of {} nodes answer; {guests}",
                    name.as_deref().unwrap_or_default(),
                    self.nodes.len()
                )
            }
        })
        .into_owned()
    }

    /// Why rows or figures are missing.
    pub fn notes(&self) -> Vec<String> {
        let names =
            |is: fn(&Node) -> bool| self.nodes.iter().filter(|node| is(node)).map(|node| node.name.clone()).collect();
        let lists: [(&str, Vec<String>); 4] = [
            ("Waiting for", names(|node| node.load.is_none() && node.error.is_none())),
            (
                "Some figures cannot be read, see `status`:",
                names(|node| node.problems.iter().any(|one| one.code == Code::Unknown)),
            ),
            ("A recording has no rates:", names(|node| node.is_recording && node.counters.span().is_none())),
            ("Marked offline:", self.offline.clone()),
        ];
        let silent = self.nodes.iter().filter_map(|node| Some(format!("{}: {}", node.name, node.error.as_ref()?)));
        let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
        let lists = lists.map(|(what, names)| format!("{what} {}", some_of(&names)));
        silent.chain(lists).map(|note| clean::line(&note).into_owned()).collect()
    }
}

impl Node {
    fn update(&mut self, overview: Overview) -> Result<(), Error> {
        overview.node.as_ref().inspect(|name| self.name.clone_from(name));
        if !overview.is_ganeti_node {
            return Err(Error::new("it is not a Ganeti node"));
        }
        self.push(Rc::new(overview.load.ok_or_else(|| Error::new("its answer has no figures of load"))?));
        (self.error, self.is_recording) = (None, overview.is_recording);
        self.problems = overview.problems.into_iter().chain(overview.advice).collect();
        Ok(())
    }

    fn push(&mut self, load: Rc<Load>) {
        self.counters.push(load.time, &load);
        self.cpu_times.push(load.cpu_time, &load);
        self.load = Some(load);
    }

    fn row<'a>(&'a self, guest: &'a Guest) -> Row<'a> {
        let [span, cpu_times] = [&self.counters, &self.cpu_times].map(|pair| pair.span()?.guest(&guest.name));
        let disks = guest.disks.iter().filter_map(|disk| disk.io.as_ref()).map(|io| span.as_ref()?.device(&io.device));
        let wires = || guest.nics.iter().map(|nic| span.as_ref()?.nic(&nic.devices));
        let concerns =
            |one: &&Record| one.subject.instance.as_ref() == Some(&guest.name) || one.affects.contains(&guest.name);
        let mut problems: Vec<&Record> = self.problems.iter().filter(concerns).collect();
        problems.sort_by_key(|problem| Reverse(rank(problem)));
        Row {
            node: self,
            guest,
            cpu: cpu_times.and_then(|span| span.rate(|guest| guest.cpu_seconds)),
            wait: span.as_ref().and_then(|span| span.rate(|guest| guest.cpu_wait_seconds)),
            disk: sum(disks.map(|block| Some(block?.read + block?.written))),
            traffic: sum(wires().map(|wire| Some(wire?.received.bytes + wire?.sent.bytes))),
            drops: sum(wires().map(|wire| Some(wire?.received.drops + wire?.sent.drops))),
            problems,
            span,
        }
    }

    pub fn has_rows(&self) -> bool {
        self.load.as_ref().is_some_and(|load| !load.guests.is_empty())
    }

    pub fn pressure(&self) -> Option<String> {
        let span = self.counters.span()?;
        let share = |name: &str| {
            Some(format!("{name} {}", percent(span.rate(|load| load.pressure_seconds.get(name).copied())?)))
        };
        let shares: Vec<String> = ["cpu", "io", "memory"].into_iter().filter_map(share).collect();
        (!shares.is_empty()).then(|| format!("pressure: {}", shares.join(", ")))
    }
}

/// A sort key that is higher for a worse problem.
pub fn rank(problem: &Record) -> u8 {
    problem.severity as u8 * 8 + problem.code.bit()
}
