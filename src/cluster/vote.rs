//! Which node is the master, and whose configuration counts.

use std::{cmp::Reverse, collections::BTreeMap};

use crate::api::{Answer, facts::Facts};

fn answering(answers: &[Answer]) -> impl Iterator<Item = (&str, &Facts)> {
    answers.iter().filter_map(|answer| Some((&*answer.node.name, &answer.result.as_ref().ok()?.facts)))
}

/// Whether `wconfd` or `luxid` runs. Each holds a vote among the nodes when it starts.
pub fn runs_master_daemons(facts: &Facts) -> bool {
    ["wconfd", "luxid"].iter().any(|name| facts.daemons.get(*name) == Some(&true))
}

/// The node that most nodes name as the master, with the number of its votes. In a tie it is the one whose daemons
/// run, and then the one whose voters have the newer configuration.
pub fn master(answers: &[Answer]) -> Option<(&str, usize)> {
    let mut tally = BTreeMap::<&str, (usize, bool, Option<u64>)>::new();
    for (voter, facts) in answering(answers) {
        let Some(name) = facts.master.as_deref() else { continue };
        let (votes, runs, serial_no) = tally.entry(name).or_default();
        *votes += 1;
        *runs |= voter == name && runs_master_daemons(facts);
        *serial_no = facts.serial_no.max(*serial_no);
    }
    tally.into_iter().max_by_key(|(_, rank)| *rank).map(|(name, (votes, ..))| (name, votes))
}

/// The nodes whose inventory can be used, the best first: the master, and then its voters with the newest
/// configuration.
pub fn inventory_sources(answers: &[Answer]) -> Vec<&str> {
    let master = master(answers).map(|(name, _)| name);
    let mut sources: Vec<_> =
        answering(answers).filter(|(_, facts)| facts.has_inventory && facts.master.as_deref() == master).collect();
    sources.sort_by_key(|(name, facts)| (Some(*name) != master, Reverse(facts.serial_no)));
    sources.into_iter().map(|(name, _)| name).collect()
}
