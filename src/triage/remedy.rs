//! A kind's command, filled in for one problem.

use super::record::Place;
use crate::problem::{Problem, Subject};

/// Where a name is not known, or cannot stand in a command, the remedy is to read the runbook.
pub fn remedy(problem: &Problem, collector: &str, own_node: Option<&str>) -> (String, Place) {
    let subject = &problem.subject;
    let value = |name: &str| match (name, subject) {
        ("instance", _) => subject.instance().map(str::to_owned),
        ("node", Subject::Peer(name)) => Some(name.clone()),
        ("node", _) => own_node.map(str::to_owned),
        ("subject", _) => Some(subject.label(collector)),
        ("minor", Subject::Device { minor, .. }) => Some(minor.to_string()),
        ("collector", _) => Some(collector.to_owned()),
        _ => None,
    };
    let word = |word: &str| match word.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    {
        Some((before, (name, after))) => {
            let value = value(name).filter(|value| !value.starts_with('-'))?;
            shlex::try_quote(&format!("{before}{value}{after}")).ok().map(String::from)
        }
        None => Some(word.to_owned()),
    };
    let words: Option<Vec<String>> = problem.kind.remedy.split(' ').map(word).collect();
    let command =
        words.map_or_else(|| format!("ganeti-exporter explain {}", problem.kind.name), |words| words.join(" "));
    let place = if is_masters(&command) { Place::Master } else { Place::Node };
    (command, place)
}

fn is_masters(command: &str) -> bool {
    ["gnt-", "hbal ", "hspace ", "ganeti-watcher "].iter().any(|start| command.starts_with(start))
}

/// With where it runs, as a comment that can be pasted with it.
pub fn command_on(command: &str, node: &str) -> String {
    format!("{command} # on {}", if is_masters(command) { "the master" } else { node })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::common::NODE_SILENT;

    #[test]
    fn a_name_is_one_word_to_the_shell_and_never_an_option() {
        let on = |node: &str| remedy(&Problem::new(&NODE_SILENT, Subject::Peer(node.into()), ""), "", None).0;
        assert_eq!(on("a.example"), "gnt-node list a.example");
        assert_eq!(on("a; reboot $(id)"), "gnt-node list 'a; reboot $(id)'");
        assert_eq!(on("--force"), "ganeti-exporter explain node_silent");
    }
}
