//! The verdict on one node or on many, as text in the format of monitoring plugins, and as JSON.

use std::cmp::Reverse;

use serde::Serialize;

use super::client::Answer;
use crate::{
    cli::table::table,
    host::clean::{is_unprintable, printable},
    report::Code,
    snapshot::Tally,
};

/// In characters. Whatever answers at a URL can send a million.
const CELL_LIMIT: usize = 1000;
/// How many silent or offline nodes the verdict names.
const MOST_NAMED: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// With performance data.
    Plugin,
    Plain,
    Colour,
}

#[derive(Default, Serialize)]
pub struct Outcome {
    summary: String,
    #[serde(flatten)]
    tally: Tally,
    is_recording: bool,
    /// Worst first.
    problems: Vec<Line>,
    well: Vec<Line>,
    nodes: Vec<Node>,
    /// The nodes that were not asked.
    offline: Vec<String>,
    #[serde(skip)]
    is_cluster: bool,
}

#[derive(Serialize)]
struct Line {
    code: Code,
    node: String,
    collector: Option<String>,
    message: String,
}

#[derive(Serialize)]
struct Node {
    name: String,
    code: u8,
    answered: bool,
}

impl Outcome {
    pub fn of_error(cause: String) -> Self {
        Self { summary: cause, tally: Tally::of(Code::Unknown), ..Self::default() }
    }

    /// `url` names the node if it does not do so itself.
    pub fn of_node(url: &str, answer: Answer) -> Self {
        match answer {
            Err(fault) => Self::of_error(format!("{url}: {fault}")),
            Ok(overview) => {
                let title = overview.title().to_owned();
                Self::new(&title.clone(), vec![(title, Ok(overview))])
            }
        }
    }

    pub fn of_cluster(name: Option<String>, mut answers: Vec<(String, Answer)>, offline: Vec<String>) -> Self {
        answers.sort_by(|a, b| a.0.cmp(&b.0));
        let mut outcome = Self::new(name.as_deref().unwrap_or("the cluster"), answers);
        let silent: Vec<String> = outcome.silent().map(|node| node.name.clone()).collect();
        for (what, names) in [("no status from", &silent), ("marked offline:", &offline)] {
            let (named, others) = names.split_at(names.len().min(MOST_NAMED));
            if !named.is_empty() {
                outcome.summary += &format!("; {what} {}", named.join(", "));
            }
            if !others.is_empty() {
                outcome.summary += &format!(" and {} more", others.len());
            }
        }
        Self { offline, is_cluster: true, ..outcome }
    }

    fn new(title: &str, answers: Vec<(String, Answer)>) -> Self {
        let mut outcome = Self::default();
        for (name, answer) in answers {
            let tally = answer.as_ref().map_or(Tally::of(Code::Unknown), |overview| overview.tally);
            outcome.tally = outcome.tally.plus(tally);
            outcome.nodes.push(Node { name: name.clone(), code: tally.code, answered: answer.is_ok() });
            let line = |code, collector, message| Line { code, node: name.clone(), collector, message };
            match answer {
                Err(fault) => outcome.problems.push(line(Code::Unknown, None, fault.message)),
                Ok(overview) => {
                    outcome.is_recording |= overview.is_recording;
                    let problems = overview.problems.into_iter();
                    outcome.problems.extend(problems.map(|one| line(one.code, one.collector, one.message)));
                    let well = overview.well.into_iter();
                    outcome
                        .well
                        .extend(well.map(|one| line(Code::Ok, Some(one.collector), one.item.unwrap_or_default())));
                }
            }
        }
        // Among equals a silent node comes first: it may be the cause of the rest.
        outcome.problems.sort_by_key(|line| (Reverse(line.code), line.collector.is_some()));
        outcome.summary =
            format!("{title}{}: {}", if outcome.is_recording { " (a recording)" } else { "" }, outcome.tally);
        if let hidden @ 1.. = outcome.tally.total().saturating_sub(outcome.problems.len() as u64) {
            outcome.summary += &format!("; the filter hides {hidden}");
        }
        outcome
    }

    pub fn forget_what_is_well(&mut self) {
        self.well.clear();
    }

    fn silent(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(|node| !node.answered)
    }

    /// What monitoring plugins call the verdict, and their exit code for it.
    fn state(&self) -> (&'static str, u8) {
        match self.tally.worst() {
            Code::Ok => ("OK", 0),
            Code::Repairing => ("WARNING", 1),
            Code::Failed => ("CRITICAL", 2),
            Code::Unknown => ("UNKNOWN", 3),
        }
    }

    pub fn exit_code(&self) -> u8 {
        self.state().1
    }

    pub fn json(&self) -> String {
        #[derive(Serialize)]
        struct WithState<'a> {
            state: &'static str,
            #[serde(flatten)]
            rest: &'a Outcome,
        }
        let json = serde_json::to_string(&WithState { state: self.state().0, rest: self }).unwrap_or_default();
        // JSON itself escapes only the first 32 of the characters that a terminal obeys.
        let escape = |c: char| if is_unprintable(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() };
        json.chars().map(escape).collect::<String>() + "\n"
    }

    pub fn text(&self, style: Style) -> String {
        let state = paint(self.state().0, self.tally.worst(), style);
        let mut text = format!("GANETI {state} - {}", cell(&self.summary));
        if style == Style::Plugin && !self.nodes.is_empty() {
            text += &self.performance_data();
        }
        text.push('\n');
        let row = |line: &Line| {
            let node = self.is_cluster.then_some(line.node.as_str());
            let cells = node.into_iter().chain([line.collector.as_deref().unwrap_or("-"), &line.message]);
            [line.code.name().to_uppercase()].into_iter().chain(cells.map(cell)).collect()
        };
        let lines = || self.problems.iter().chain(&self.well);
        for (line, row) in lines().zip(table(&lines().map(row).collect::<Vec<_>>()).lines()) {
            let (word, rest) = row.split_at(line.code.name().len());
            text.extend([&paint(word, line.code, style), rest, "\n"]);
        }
        text
    }

    /// Each is `label=value;warning;critical;minimum;maximum`.
    fn performance_data(&self) -> String {
        let Tally { failed, unknown, repairing, code } = self.tally;
        let data =
            format!(" | failed={failed};;0;0 unknown={unknown};;;0 repairing={repairing};0;;0 code={code};;;0;7");
        match self.is_cluster {
            true => format!("{data} silent_nodes={};;;0;{}", self.silent().count(), self.nodes.len()),
            false => data,
        }
    }
}

/// One bounded line that a terminal only shows. A `|` would start performance data.
fn cell(text: &str) -> String {
    let line = text.lines().collect::<Vec<_>>().join("; ").replace('\t', " ").replace('|', "¦");
    let mut characters = line.chars().map(printable);
    let start: String = characters.by_ref().take(CELL_LIMIT).collect();
    if characters.next().is_some() { start + "…" } else { start }
}

fn paint(word: &str, code: Code, style: Style) -> String {
    let colour = match code {
        _ if style != Style::Colour => return word.to_owned(),
        Code::Ok => 32,
        Code::Repairing => 33,
        Code::Unknown => 35,
        Code::Failed => 31,
    };
    format!("\x1b[1;{colour}m{word}\x1b[0m")
}
