//! The order in which people read the list: causes first, with what they explain beneath them.

use std::{borrow::Borrow, cmp::Reverse, collections::HashMap};

use super::record::{Quiet, Record};
use crate::report::Code;

/// If more problems than this share a kind or a cause, they are shortened to a count.
pub const MOST_SHOWN: usize = 3;

/// A problem and those that are listed under it, as indices into the list.
pub struct Branch {
    pub lead: usize,
    pub effects: Vec<usize>,
    /// Problems of the same kind on other subjects.
    pub alike: Vec<usize>,
}

/// Worst first, and each cause followed by its effects.
pub fn ordered<R: Borrow<Record>>(records: Vec<R>) -> Vec<R> {
    let mut branches = branches(&records);
    branches.sort_by_key(|Branch { lead, effects, .. }| {
        let lead = records[*lead].borrow();
        // On equal codes a silent node comes first: it may be the cause of the rest.
        (Reverse(lead.code), lead.collector.is_some(), Reverse(lead.severity), effects.is_empty())
    });
    let mut records: Vec<Option<R>> = records.into_iter().map(Some).collect();
    let places = branches.into_iter().flat_map(|branch| [branch.lead].into_iter().chain(branch.effects));
    places.filter_map(|place| records[place].take()).collect()
}

/// Groups an [`ordered`] list into branches, and collapses many similar problems into one branch.
pub fn outline(records: &[impl Borrow<Record>]) -> Vec<Branch> {
    let branches = branches(records);
    let likeness = |branch: &Branch| {
        let Record { node, kind, code, quiet, collector, .. } = records[branch.lead].borrow();
        branch.effects.is_empty().then_some((node, kind, code.bit(), quiet, collector))
    };
    let mut similar = HashMap::<_, Vec<usize>>::new();
    for branch in &branches {
        likeness(branch).into_iter().for_each(|key| similar.entry(key).or_default().push(branch.lead));
    }
    let summed_up = |branch: Branch| match likeness(&branch).and_then(|key| similar.get(&key)).map(Vec::as_slice) {
        Some([first, others @ ..]) if others.len() >= MOST_SHOWN => {
            (branch.lead == *first).then(|| Branch { alike: others.to_vec(), ..branch })
        }
        _ => Some(branch),
    };
    branches.into_iter().filter_map(summed_up).collect()
}

/// The counts of explained and muted problems, for the summary line, so that one cause is not read as many faults.
pub fn suppressed_summary(records: &[Record]) -> String {
    let count = |why| records.iter().filter(|record| record.quiet == Some(why) && record.code != Code::Ok).count();
    let parts = [(count(Quiet::Explained), "explained by another"), (count(Quiet::Muted), "muted")];
    let parts =
        Vec::from_iter(parts.iter().filter(|(count, _)| *count > 0).map(|(count, how)| format!("{count} {how}")));
    if parts.is_empty() { String::new() } else { format!("; of these, {}", parts.join(" and ")) }
}

/// Groups effects under their causes. An effect whose cause a filter has hidden gets its own branch.
fn branches(records: &[impl Borrow<Record>]) -> Vec<Branch> {
    let records: Vec<&Record> = records.iter().map(Borrow::borrow).collect();
    let roots = records.iter().enumerate().filter(|(_, record)| record.explained_by.is_none());
    let causes: HashMap<_, usize> = roots.map(|(place, record)| (record.as_cause(), place)).collect();
    let branch = |lead| Some(Branch { lead, effects: Vec::new(), alike: Vec::new() });
    let mut branches: Vec<Option<Branch>> = (0..records.len()).map(branch).collect();
    for (place, record) in records.iter().enumerate() {
        if let Some(&cause) = record.explained_by.as_ref().and_then(|cause| causes.get(cause)) {
            branches[cause].iter_mut().for_each(|branch| branch.effects.push(place));
            branches[place] = None;
        }
    }
    branches.into_iter().flatten().collect()
}
