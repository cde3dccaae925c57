//! The commands that empty a node, and those that undo that. `tests/lab/test_maintenance.py` runs them.

use super::guests::{Fate, Outcome};
use crate::{
    cluster::model::{Cluster, Node},
    problem::{Risk, Step, fill},
};

/// The steps before the nodes stop, and those once they are back. `master` is the one meanwhile, if there is any.
pub fn there_and_back(
    cluster: &Cluster<'_>,
    nodes: &[&Node<'_>],
    master: Option<&str>,
    guests: &[Outcome<'_>],
) -> (Vec<Step>, Vec<Step>) {
    let (mut there, mut back) = (Vec::new(), Vec::new());
    let Some(master) = master else { return (there, back) };
    let step = |words: &str, node: &str, instance: &str, risk, why: &str| {
        let name_for = |placeholder: &str| Some(if placeholder == "node" { node } else { instance }.to_owned());
        let (command, why) = match fill(words, name_for) {
            Some(command) => (command, why),
            None => ("false".to_owned(), "A name cannot be pasted into a command, so do this step by hand."),
        };
        Step { command, on: master.to_owned(), why: why.to_owned(), risk }
    };
    let is_master_moved = cluster.master != Some(master);
    if is_master_moved {
        there.push(step(
            "gnt-cluster master-failover",
            "",
            "",
            Risk::None,
            "It takes the master's role, which stays there afterwards.",
        ));
    }
    for node in nodes.iter().filter(|node| node.config.is_some_and(|config| !config.drained && !config.offline)) {
        let is_its = |guest: &Outcome<'_>| {
            cluster
                .instances
                .get(guest.name)
                .is_some_and(|it| it.primary == node.name || it.secondary.as_deref() == Some(node.name))
        };
        if guests.iter().any(is_its) {
            let why = "No new guest then goes there, and its absence pages nobody.";
            there.push(step("gnt-node modify --drained=yes --auto-promote {node}", node.name, "", Risk::None, why));
            back.push(step(
                "gnt-node modify --drained=no {node}",
                node.name,
                "",
                Risk::None,
                "It may take guests again.",
            ));
        }
    }
    for (guest, target) in guests.iter().filter_map(|guest| Some((guest, guest.to?))) {
        let Some(instance) = cluster.instances.get(guest.name) else { continue };
        let (verb, risk, why) = match guest.fate {
            Fate::Restarts => {
                ("failover --force", Risk::Downtime, "It shuts the guest down, and starts it on the other node.")
            }
            Fate::Shrinks => (
                "migrate --force",
                Risk::Downtime,
                "It takes memory from the running guest, whose programs may be killed for that.",
            ),
            _ => (
                "migrate --force --no-runtime-changes",
                Risk::None,
                "It moves the running guest, and refuses to take memory from it.",
            ),
        };
        let words = format!(
            "gnt-instance {verb}{} {{instance}}",
            if instance.secondary.is_none() { " --target-node={node}" } else { "" }
        );
        there.push(step(&words, target, guest.name, risk, why));
        let (risk, why) =
            if guest.fate == Fate::Restarts { (risk, why) } else { (Risk::None, "It brings the running guest back.") };
        back.push(step(&words, &instance.primary, guest.name, risk, why));
        if guest.fate == Fate::Shrinks {
            let memory = instance.placement.as_ref().map_or(0, |placement| placement.memory_mib[1]);
            let words = format!("gnt-instance modify --runtime-memory={memory} {{instance}}");
            back.push(step(&words, "", guest.name, Risk::None, "It gives the guest its memory back."));
        }
    }
    (there, back)
}
