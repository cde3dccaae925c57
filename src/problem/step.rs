//! What to run for a problem: a [`Remedy`] as it is declared, and the [`Step`] that it gives for one case.

use serde::{Deserialize, Serialize};

/// A longer name may have been truncated when it was read, or would be on output.
const LONGEST_WORD: usize = 255;

/// A command with placeholders.
#[derive(Debug)]
pub struct Remedy {
    pub place: Place,
    /// Separated by spaces. A word with a placeholder such as `{instance}` is filled and quoted. The others are
    /// written as a shell takes them.
    pub words: &'static str,
    pub why: &'static str,
    pub effect: Effect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Place {
    Master,
    Node,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Reads,
    /// Changes something. Holds the preconditions that triage must confirm, because the check cannot.
    Changes(&'static [Condition]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Ganeti can reach both nodes of the DRBD disk.
    BothNodesAnswer,
    /// No job in the queue may have left a guest running where Ganeti does not expect it.
    NoBrokenMigration,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    /// Quoted for a shell.
    pub command: String,
    /// The name of the node to run it on.
    pub on: String,
    pub why: String,
    pub risk: Risk,
}

/// The worst outcome of running a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Risk {
    None,
    Downtime,
    Data,
}

impl Risk {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

impl Remedy {
    pub const fn look(place: Place, words: &'static str, why: &'static str) -> Self {
        Self { place, words, why, effect: Effect::Reads }
    }

    /// It must destroy no data and stop no guest in any state in which a check chooses it.
    pub const fn change(place: Place, words: &'static str, why: &'static str) -> Self {
        Self { place, words, why, effect: Effect::Changes(&[]) }
    }

    pub const fn only_if(self, conditions: &'static [Condition]) -> Self {
        Self { effect: Effect::Changes(conditions), ..self }
    }

    pub fn fill(&self, name_for: impl Fn(&str) -> Option<String>) -> Option<String> {
        fill(self.words, name_for)
    }

    /// For people to fill in, as the runbooks write it: `{instance}` is `INSTANCE`.
    pub fn pattern(&self) -> String {
        self.fill(|placeholder| Some(placeholder.to_uppercase())).unwrap_or_default()
    }
}

/// The command for a remedy's `words`. `None` if a name is not known, or cannot stand in a command.
pub fn fill(words: &str, name_for: impl Fn(&str) -> Option<String>) -> Option<String> {
    let word = |word: &str| {
        let Some((before, (placeholder, after))) =
            word.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
        else {
            return Some(word.to_owned());
        };
        let name = name_for(placeholder).filter(|name| is_usable(name))?;
        Some(quote(&format!("{before}{name}{after}")))
    };
    Some(words.split(' ').map(word).collect::<Option<Vec<_>>>()?.join(" "))
}

impl Place {
    /// Appends a shell comment that says where to run the command. The result can still be pasted.
    pub fn annotate(self, command: &str, node: &str) -> String {
        let place = match self {
            Self::Master => "the master",
            Self::Node if command.starts_with("ganeti-exporter advise") => "any node",
            Self::Node => node,
        };
        format!("{command} # on {place}")
    }
}

/// Whether a name is safe in a command: it must not look like an option, and must be shown unaltered. A replacement
/// character or `…` means that sanitising changed it, and `|` would start a monitoring plugin's performance data.
fn is_usable(name: &str) -> bool {
    let is_lost = |c: char| c.is_control() || ['|', char::REPLACEMENT_CHARACTER, '…'].contains(&c);
    (1..=LONGEST_WORD).contains(&name.len()) && !name.starts_with('-') && !name.contains(is_lost)
}

/// One word, for a POSIX shell.
pub fn quote(word: &str) -> String {
    // shlex would also quote `=`, which makes options such as `--offline=yes` hard to read.
    match word.split_once('=') {
        Some((option, value)) if option.starts_with("--") && !value.is_empty() => quote(option) + "=" + &quote(value),
        _ => shlex::Quoter::new().allow_nul(true).quote(word).unwrap_or_default().into_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(name: &str) -> Option<String> {
        Remedy::look(Place::Node, "printf %s /dev/{subject}", "").fill(|_| Some(name.to_owned()))
    }

    #[test]
    fn a_shell_takes_any_name_as_one_word() {
        for name in ["a.example", "a; reboot $(id)", "it's `x` \"y\" \\ * ~ # {z} é!"] {
            let output = std::process::Command::new("sh").args(["-c", &filled(name).unwrap()]).output().unwrap();
            assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("/dev/{name}"));
        }
    }

    #[test]
    fn a_name_that_could_not_be_pasted_gives_no_command() {
        for name in ["", "--force", "a|b", "a\tb", "a\u{fffd}b", "cut…", &"x".repeat(256)] {
            assert_eq!(filled(name), None, "{name}");
        }
    }
}
