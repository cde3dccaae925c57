//! The catalogue as text: for a terminal, a page and the repository.

use std::{collections::BTreeMap, fmt::Write};

use super::{
    kind::{Kind, Wait},
    operation::Operation,
    step::Effect,
};
use crate::words::wrap;

const TERMINAL_WIDTH: usize = 100;
const MARKDOWN_WIDTH: usize = 120;
const INTRODUCTION: &str = "\
# Runbooks

<!-- Written by scripts/generate -->

Each alert is followed by the kinds of problem that raise it. An alert's label `ganeti_kind` says which one it is, and
its annotation `command` has a first command, which only reads. `gnt-*` and `h*` commands run on the master, and others on the node.
";

impl Kind {
    pub fn summary(&self) -> &'static str {
        self.meaning.split_inclusive(". ").next().unwrap_or_default().trim_end()
    }

    /// What is declared of it, as pairs of a title and a value.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let wait = match self.wait {
            Wait::AfterWatcherRun => {
                format!("after {} minutes, in which the watcher may fix it", Wait::WATCHERS_TURN.as_secs_f64() / 60.0)
            }
            Wait::Minutes(0) => "at once".to_owned(),
            Wait::Minutes(minutes) if minutes >= 120 => format!("after {} hours", minutes / 60),
            Wait::Minutes(minutes) => format!("after {minutes} minutes"),
        };
        let caused_by = match self.caused_by {
            Operation::ALL => "any operation on the instance".to_owned(),
            some => some.iter().map(|operation| operation.name()).collect::<Vec<_>>().join(", "),
        };
        let changes = self.remedies.iter().filter(|remedy| remedy.effect != Effect::Reads);
        let mut offered: Vec<String> = changes.map(|remedy| format!("`{}`", remedy.pattern())).collect();
        offered.dedup();
        let facts = [
            ("About", self.about.words().to_owned()),
            ("Code", self.code.bit().to_string()),
            ("Severity", format!("{}, {wait}", self.severity.name())),
            (
                "Threshold",
                self.threshold
                    .map(|it| format!("{} {}, or {}", it.default, it.unit, it.flag(self.name)))
                    .unwrap_or_default(),
            ),
            ("Alert", self.alert.to_owned()),
            ("In gnt-cluster verify", self.verify_code.unwrap_or_default().replace(' ', ", ")),
            ("Excused during", caused_by),
            ("Explains", names(self.explains)),
            ("The other node reports", names(self.peer_sees)),
            ("Command of its alert", format!("`{}`", self.alert_remedy().pattern())),
            (
                "A first look",
                if self.look.words.contains(" advise") || self.severity != super::Severity::Critical {
                    String::new()
                } else {
                    format!("`{}`", self.look.pattern())
                },
            ),
            ("Offered by status where it is safe", offered.join(", ")),
        ];
        facts.into_iter().filter(|(_, value)| !value.is_empty()).collect()
    }

    pub fn parts(&self) -> [(&'static str, &'static str); 4] {
        [("Meaning", self.meaning), ("Impact", self.impact), ("Diagnosis", self.diagnosis), ("Mending", self.fix)]
    }

    pub fn text(&self) -> String {
        let mut text = format!("{}\n\n", self.name);
        for (title, value) in self.facts() {
            text += &wrap(&format!("{title}: {value}"), TERMINAL_WIDTH, "  ");
        }
        for (title, part) in self.parts() {
            let _ = write!(text, "\n{title}\n{}", wrap(&part.replace("**", ""), TERMINAL_WIDTH, "  "));
        }
        text
    }
}

fn names(kinds: &[&Kind]) -> String {
    kinds.iter().map(|kind| kind.name).collect::<Vec<_>>().join(", ")
}

/// A line for each kind.
pub fn index(kinds: &[&Kind]) -> String {
    let width = kinds.iter().map(|kind| kind.name.len()).max().unwrap_or_default();
    kinds.iter().fold(String::new(), |mut text, kind| {
        let _ =
            writeln!(text, "{:width$}  {}  {:8}  {}", kind.name, kind.code.bit(), kind.severity.name(), kind.summary());
        text
    })
}

/// The text of `alerts/runbooks/problems.md`.
pub fn markdown(kinds: &[&Kind]) -> String {
    let mut by_alert = BTreeMap::<_, Vec<_>>::new();
    kinds.iter().for_each(|kind| by_alert.entry(kind.alert).or_default().push(kind));
    let mut page = INTRODUCTION.to_owned();
    page += &verify_table(kinds);
    for (alert, kinds) in by_alert {
        let _ = write!(page, "\n## {alert}\n");
        for kind in kinds {
            let facts = kind.facts().into_iter().filter(|(title, _)| *title != "Alert");
            let facts: Vec<String> = facts.map(|(title, value)| format!("{title}: {value}.")).collect();
            let _ = write!(page, "\n### `{}`\n\n{}", kind.name, wrap(&facts.join(" "), MARKDOWN_WIDTH, ""));
            for (title, part) in kind.parts() {
                let _ = write!(page, "\n{}", wrap(&format!("**{title}.** {part}"), MARKDOWN_WIDTH, ""));
            }
        }
    }
    page
}

fn verify_table(kinds: &[&Kind]) -> String {
    let mut by_code = BTreeMap::<_, Vec<_>>::new();
    for kind in kinds {
        let codes = kind.verify_code.unwrap_or_default().split_whitespace();
        codes.for_each(|code| by_code.entry(code).or_default().push(format!("[`{0}`](#{0})", kind.name)));
    }
    let rows = by_code.iter().map(|(code, kinds)| format!("| {code} | {} |\n", kinds.join(", ")));
    format!("\n## By the code of gnt-cluster verify\n\n| Code | Kinds |\n|---|---|\n{}", rows.collect::<String>())
}
