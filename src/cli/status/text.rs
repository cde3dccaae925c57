//! An outcome as text, in the format of monitoring plugins.

use super::{outcome::Outcome, plan};
use crate::{
    api::{
        Record, State, Tally,
        outline::{Branch, MOST_SHOWN, outline},
    },
    host::clean::printable,
    report::Code,
    words::some_of,
};

/// The longest cell, in characters. The server at a URL may send text of any length.
const CELL_LIMIT: usize = 1000;
/// The width of a row's first column, beneath which its details stand.
const INDENT: usize = "REPAIRING  ".len();

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// With performance data.
    Plugin,
    Plain,
    Colour,
}

/// Unless `is_whole`, long lists of effects and of similar problems are shortened to a count.
pub fn render(outcome: &Outcome, style: Style, is_whole: bool) -> String {
    let colour = match outcome.state {
        State::Ok => Code::Ok,
        State::Warning => Code::Repairing,
        State::Unknown => Code::Unknown,
        State::Critical => Code::Failed,
    };
    let state = paint(outcome.state.name(), colour, style);
    let mut text = format!("GANETI {state} - {}", cell(&outcome.summary));
    if style == Style::Plugin && !outcome.nodes.is_empty() && outcome.plan.is_none() {
        text += &performance_data(outcome);
    }
    text.push('\n');
    let mut page = Page { outcome, style, is_whole, text, widths: [0; 2] };
    let records =
        outcome.problems.iter().chain(&outcome.advice).map(|one| (one.node.as_deref(), one.collector.as_deref()));
    for (node, collector) in records.chain(outcome.well.iter().map(|well| (Some(&*well.node), Some(&*well.collector))))
    {
        for (width, name) in page.widths.iter_mut().zip([node, collector]) {
            *width = cell(name.unwrap_or("-")).chars().count().max(*width);
        }
    }
    for records in [&outcome.problems, &outcome.advice] {
        outline(records).iter().for_each(|branch| page.branch(branch, records));
    }
    for well in &outcome.well {
        page.row("OK", Code::Ok, [&well.node, &well.collector], &well.message);
    }
    for (version, nodes) in Some(outcome.versions()).filter(|all| all.len() > 1).unwrap_or_default() {
        let nodes = if is_whole { nodes.join(", ") } else { some_of(&nodes) };
        page.text += &format!("{:INDENT$}{}\n", "VERSION", cell(&format!("{version} on {nodes}")));
    }
    page.text
        + &outcome
            .plan
            .as_ref()
            .map(|plan| plan::render(plan, !outcome.problems.is_empty(), is_whole))
            .unwrap_or_default()
}

struct Page<'a> {
    outcome: &'a Outcome,
    style: Style,
    is_whole: bool,
    text: String,
    /// The widths of the node and collector columns.
    widths: [usize; 2],
}

impl Page<'_> {
    fn branch(&mut self, branch: &Branch, records: &[Record]) {
        self.problem(&records[branch.lead]);
        let explained = |&place: &usize| {
            let effect = &records[place];
            let node = effect.node.as_ref().filter(|_| effect.node != records[branch.lead].node);
            let on = node.map(|node| format!("on {node} "));
            let step = effect.to_do().filter(|_| self.is_whole && self.outcome.plan.is_none());
            let step = step.map(|(step, place)| format!("  on {place}: {}", step.command));
            [format!("explains {}{}", on.unwrap_or_default(), effect.message)].into_iter().chain(step)
        };
        self.some_details(branch.effects.iter().flat_map(explained).collect());
        if self.is_whole {
            branch.alike.iter().for_each(|&place| self.problem(&records[place]));
        } else if !branch.alike.is_empty() {
            self.detail(&format!("and {} more like it, which --all lists", branch.alike.len()));
        }
    }

    fn problem(&mut self, record: &Record) {
        let word = if record.code == Code::Ok { "ADVICE".to_owned() } else { record.code.name().to_uppercase() };
        let names = [&record.node, &record.collector].map(|name| name.as_deref().unwrap_or("-"));
        let mut lines = record.message.lines();
        self.row(&word, record.code, names, lines.next().unwrap_or_default());
        self.some_details(lines.map(str::to_owned).collect());
        let clock = self.outcome.nodes.iter().find(|node| Some(&node.name) == record.node.as_ref());
        let circumstances = record.circumstances(clock.and_then(|node| node.time).unwrap_or_default());
        self.detail(&[vec![record.kind.clone()], circumstances].concat().join("; "));
        if let Some((step, place)) = record.to_do().filter(|_| self.outcome.plan.is_none()) {
            self.detail(&format!("on {place}: {}", step.command));
            self.detail(&format!("# {}", step.why));
        }
    }

    fn row(&mut self, word: &str, code: Code, [node, collector]: [&str; 2], message: &str) {
        let mut row = paint(word, code, self.style) + &" ".repeat(INDENT - word.len());
        let columns = [node, collector].into_iter().zip(self.widths).skip(usize::from(!self.outcome.is_cluster));
        row.extend(columns.map(|(name, width)| format!("{:width$}  ", cell(name))));
        self.text.extend([(row + &cell(message)).trim_end(), "\n"]);
    }

    fn some_details(&mut self, lines: Vec<String>) {
        let shown = if self.is_whole { lines.len() } else { MOST_SHOWN };
        lines.iter().take(shown).for_each(|line| self.detail(line));
        if lines.len() > shown {
            self.detail(&format!("and {} more, which --all lists", lines.len() - shown));
        }
    }

    fn detail(&mut self, line: &str) {
        self.text.extend([&" ".repeat(INDENT), &cell(line), "\n"]);
    }
}

/// Each is `label=value;warning;critical;minimum;maximum`.
fn performance_data(outcome: &Outcome) -> String {
    let Tally { failed, unknown, repairing, code } = outcome.tally;
    let data = format!(" | failed={failed};;;0 unknown={unknown};;;0 repairing={repairing};;;0 code={code};;;0;7");
    match outcome.is_cluster {
        true => format!("{data} silent_nodes={};;;0;{}", outcome.silent().count(), outcome.nodes.len()),
        false => data,
    }
}

/// Makes `text` one line of bounded length, without control characters. A `|` would start performance data.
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
