//! Collects a plan's steps: fills and orders them, drops repeats, and sums up those that have the same node and reason.

use std::collections::{HashMap, HashSet};

use super::actions::{Action, Phase, SHOW_ALL};
use crate::{
    api::outline::MOST_SHOWN,
    problem::{Risk, Step, fill},
};

const INSTANCE: &str = "{instance}";

struct Entry<'a> {
    phase: Phase,
    on: &'a str,
    why: String,
    risk: Risk,
    /// What the commands have in common, if they differ only in their last word, an instance.
    start: String,
    ends: Vec<String>,
}

#[derive(Default)]
pub struct Steps<'a> {
    /// While this is set, each change has the risk `data`, and this is added to its reason.
    pub doubt: Option<String>,
    entries: Vec<Entry<'a>>,
    /// By node, command and reason.
    places: HashMap<(&'a str, String, String), usize>,
    seen: HashSet<(&'a str, String)>,
}

fn filled(words: &str, names: &[(&str, &str)]) -> Option<String> {
    fill(words, |wanted| names.iter().find(|(placeholder, _)| *placeholder == wanted).map(|(_, name)| (*name).into()))
}

fn reason(action: Action, names: &[(&str, &str)]) -> String {
    names
        .iter()
        .fold(action.why.to_owned(), |why, (placeholder, name)| why.replace(&format!("{{{placeholder}}}"), name))
}

impl<'a> Steps<'a> {
    pub fn add(&mut self, action: Action, on: &'a str, names: &[(&str, &str)]) {
        let start = action.words.strip_suffix(INSTANCE).filter(|start| start.starts_with("gnt-"));
        let parts = match start {
            Some(start) => filled(start, names).zip(filled(INSTANCE, names)),
            None => filled(action.words, names).map(|command| (String::new(), command)),
        };
        match parts {
            Some((start, end)) => self.push(action, on, start, end, reason(action, names)),
            None => self.add(SHOW_ALL, on, &[]),
        }
    }

    /// One step that runs each of `commands` if those before it have succeeded. It has the reason of `action`.
    pub fn add_chain(&mut self, action: Action, on: &'a str, names: &[(&str, &str)], commands: Vec<Option<String>>) {
        match commands.into_iter().collect::<Option<Vec<_>>>() {
            Some(commands) if commands.is_empty() => {}
            Some(commands) => self.push(action, on, String::new(), commands.join(" && "), reason(action, names)),
            None => self.add(SHOW_ALL, on, &[]),
        }
    }

    /// A step that a node has offered. It has no risk.
    pub fn add_own(&mut self, phase: Phase, on: &'a str, command: String, why: String) {
        self.push(Action { phase, risk: None, words: "", why: "" }, on, String::new(), command, why);
    }

    fn push(&mut self, action: Action, on: &'a str, start: String, end: String, why: String) {
        if !self.seen.insert((on, format!("{start}{end}"))) {
            return;
        }
        let (risk, why) = match (action.risk, &self.doubt) {
            (Some(_), Some(doubt)) => (Risk::Data, format!("{why} {doubt}")),
            (risk, _) => (risk.unwrap_or(Risk::None), why),
        };
        let (key, phase) = ((on, start.clone(), why.clone()), action.phase);
        let place = *self.places.entry(key).or_insert_with(|| {
            self.entries.push(Entry { phase, on, why, risk, start, ends: Vec::new() });
            self.entries.len() - 1
        });
        self.entries[place].ends.push(end);
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn finish(mut self) -> Vec<Step> {
        self.entries.sort_by_key(|entry| entry.phase);
        let steps = self.entries.into_iter().flat_map(|Entry { on, why, risk, start, ends, .. }| {
            let commands = match ends.len() {
                ..=MOST_SHOWN => ends.iter().map(|end| format!("{start}{end}")).collect(),
                _ if start.is_empty() => vec![ends.join("; ")],
                _ => {
                    vec![format!(r#"for name in {}; do {start}"$name" || echo "FAILED: $name"; done"#, ends.join(" "))]
                }
            };
            commands.into_iter().map(move |command| Step { command, on: on.to_owned(), why: why.clone(), risk })
        });
        steps.collect()
    }
}

/// One command of a chain.
pub fn command(action: Action, names: &[(&str, &str)]) -> Option<String> {
    filled(action.words, names)
}
