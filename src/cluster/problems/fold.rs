//! Merges the problem lists of several nodes, so that each fault appears once.

use std::{cmp::Reverse, collections::HashMap};

use crate::{
    api::Record,
    problem::{Topic, kinds},
};

/// Each record must have its `node` set.
pub fn fold(records: Vec<Record>) -> Vec<Record> {
    let mut all: Vec<(usize, Record)> = records.into_iter().enumerate().collect();
    // If both nodes report one fault, keep the cause. On a tie, keep the higher code, then the higher severity.
    let peer_kinds = |record: &Record| kinds::named(&record.kind).map_or(&[][..], |kind| kind.peer_sees);
    all.sort_by_cached_key(|(_, record)| (peer_kinds(record).is_empty(), Reverse((record.code, record.severity))));
    let mut kept = Vec::<(usize, Record)>::new();
    let mut by_fault = HashMap::<_, Vec<usize>>::new();
    for (place, record) in all {
        let earlier = by_fault.entry(fault_key(&record)).or_default();
        let is_repeated_by = |&&index: &&usize| {
            let first = &kept[index].1;
            first.node != record.node
                && first.code >= record.code
                && (first.kind == record.kind || peer_kinds(first).iter().any(|kind| kind.name == record.kind))
        };
        match earlier.iter().find(is_repeated_by).copied() {
            Some(index) => {
                let also_on = &mut kept[index].1.also_on;
                also_on.extend(record.node.clone().filter(|node| !also_on.contains(node)));
            }
            None => {
                earlier.extend(fault_key(&record).map(|_| kept.len()));
                kept.push((place, record));
            }
        }
    }
    kept.sort_by_key(|(place, _)| *place);
    kept.into_iter().map(|(_, record)| record).collect()
}

/// Identifies a fault that several nodes can report: of a DRBD disk, of the cluster, or of shared storage.
fn fault_key(record: &Record) -> Option<(String, String)> {
    record.collector.as_ref()?;
    match (&record.subject.peer, &record.subject.instance, &record.subject.disk) {
        (Some(_), Some(instance), Some(disk)) => Some((instance.clone(), disk.clone())),
        _ => kinds::named(&record.kind)
            .filter(|kind| kind.about == Topic::Cluster || kind.about == Topic::Storage && is_shared(record))
            .map(|_| (record.subject.name.clone(), record.message.clone())),
    }
}

/// Whether to merge a storage problem across nodes. One that affects instances stays with its effects on its node.
fn is_shared(storage: &Record) -> bool {
    storage.collector.as_deref() != Some("file") && storage.affects.is_empty()
}
