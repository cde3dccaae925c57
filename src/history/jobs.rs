//! Ganeti's jobs as events, from a master candidate's copy of the queue and its archive.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::{
    api::history::{self, Event, Sort},
    ganeti::{
        config::Config,
        queue::{self, Done, Job},
    },
    host::{Host, Optional, Result},
};

/// The most jobs that one call reads, so that a large archive does not hold up the rest.
const BATCH: usize = 500;

/// Which jobs have been written. It is stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Followed {
    /// Every job up to this one has been read.
    last: u64,
    /// Those of them that had not ended, or had no file yet.
    unfinished: BTreeSet<u64>,
}

#[derive(Default)]
pub struct Batch {
    pub ended: Vec<Event>,
    pub running: Vec<Event>,
    pub has_more: bool,
}

impl Followed {
    pub fn read(&mut self, host: &Host, config: Option<&Config>) -> Result<Batch> {
        let issued = queue::last_id(host)?;
        if issued < self.last {
            // The node is in a new cluster.
            *self = Self::default();
        }
        let mut new: Vec<u64> = match issued - self.last {
            count if count <= BATCH as u64 => (self.last + 1..=issued).collect(),
            _ => {
                let dirs = queue::archive_dirs(host)?
                    .into_iter()
                    .filter(|dir| *dir >= self.last / queue::JOBS_PER_ARCHIVE_DIR);
                let archived = dirs.map(|dir| queue::archived_ids(host, dir)).collect::<Result<Vec<_>>>()?;
                let all = archived.into_iter().flatten().chain(queue::live_ids(host)?).chain([issued]);
                Vec::from_iter(all.filter(|id| (self.last + 1..=issued).contains(id)).collect::<BTreeSet<_>>())
            }
        };
        let mut batch = Batch { has_more: new.len() > BATCH, ..Batch::default() };
        new.truncate(BATCH);
        self.last = new.last().copied().unwrap_or(self.last);
        for id in std::mem::take(&mut self.unfinished).into_iter().chain(new) {
            let read = |path: String| Job::read(host, &path).optional();
            // The `jobs` collector reports a file that cannot be read.
            let job = read(queue::live_path(id))
                .transpose()
                .or_else(|| read(queue::archive_path(id)).transpose())
                .and_then(Result::ok);
            let events = job.iter().flat_map(|job| job.done(id, config)).filter_map(|done| event(id, done, config));
            let is_over = job.as_ref().map_or(id + 10 < issued, |job| job.status().is_final());
            if is_over { &mut batch.ended } else { &mut batch.running }.extend(events);
            self.unfinished.extend((!is_over).then_some(id));
        }
        Ok(batch)
    }
}

/// `None` for what only reads, and for the watcher's routine checks.
fn event(id: u64, done: Done, config: Option<&Config>) -> Option<Event> {
    let Done { index, step, status, node, origin, reason } = done;
    let only_reads = ["QUERY", "TAGS_GET", "TAGS_SEARCH", "OS_DIAGNOSE", "VERIFY_DISKS", "CONSOLE"]
        .iter()
        .any(|word| step.opcode.contains(word));
    if only_reads || origin == "watcher" && step.instances.is_empty() {
        return None;
    }
    let instance = step.instances.last().cloned();
    let what =
        step.operation.map_or(step.opcode.to_lowercase().replace('_', " "), |operation| operation.name().to_owned());
    let of = instance.as_ref().or(node.as_ref()).map(|name| format!(" {name}")).unwrap_or_default();
    let by = match origin {
        "cli" => ", from the command line",
        "rapi" => ", through RAPI",
        "watcher" => ", by the watcher",
        _ => "",
    };
    let why = reason.as_ref().map(|reason| format!(" (\"{reason}\")")).unwrap_or_default();
    let message = format!("job {id}: {what}{of}{by}{why}: {}", status.name());
    Some(Event {
        uuid: config.zip(instance.as_ref()).and_then(|(config, name)| Some(config.instance_named(name)?.0.to_owned())),
        instance,
        kind: Some(what),
        subject: node,
        job: Some(history::Job { id, index, status: status.name().to_owned(), origin: origin.to_owned(), reason }),
        ..Event::new(Sort::Job, step.began as u64, step.ended.map(|time| time as u64), message)
    })
}
