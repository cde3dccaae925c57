//! Reads each job of the queue and its archive, oldest first, until it has ended.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{JOBS_PER_ARCHIVE_DIR, Job, archive_dirs, archive_path, archived_ids, last_id, live_ids, live_path};
use crate::host::{Host, Optional, Result};

/// The most new jobs that one call reads, so that a large archive does not hold up the rest.
const BATCH: usize = 500;

/// The history stores this.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Followed {
    /// Every job up to this one has been read.
    last: u64,
    /// Those of them that had not ended, or had no file yet.
    unfinished: BTreeSet<u64>,
}

impl Followed {
    /// Gives `note` the unfinished jobs again, and then new ones, if their file has `text`. True if there are more.
    pub fn read(&mut self, host: &Host, text: &str, mut note: impl FnMut(u64, Job)) -> Result<bool> {
        let issued = last_id(host)?;
        if issued < self.last {
            // The node is in a new cluster.
            *self = Self::default();
        }
        let mut new: Vec<u64> = match issued - self.last {
            0..=20 => (self.last + 1..=issued).collect(),
            _ => {
                let dirs = archive_dirs(host)?.into_iter().filter(|dir| *dir >= self.last / JOBS_PER_ARCHIVE_DIR);
                let archived = dirs.map(|dir| archived_ids(host, dir)).collect::<Result<Vec<_>>>()?;
                let all = archived.into_iter().flatten().chain(live_ids(host)?).chain([issued]);
                Vec::from_iter(all.filter(|id| (self.last + 1..=issued).contains(id)).collect::<BTreeSet<_>>())
            }
        };
        let has_more = new.len() > BATCH;
        new.truncate(BATCH);
        self.last = new.last().copied().unwrap_or(self.last);
        for id in std::mem::take(&mut self.unfinished).into_iter().chain(new) {
            let read = |path: String| Job::read_if_it_has(host, &path, text).optional().transpose();
            // The `jobs` collector reports a file that cannot be read.
            let is_over = match read(live_path(id)).or_else(|| read(archive_path(id))).and_then(Result::ok) {
                None => id + 10 < issued,
                Some(None) => true,
                Some(Some(job)) => {
                    let is_over = job.status().is_final();
                    note(id, job);
                    is_over
                }
            };
            self.unfinished.extend((!is_over).then_some(id));
        }
        Ok(has_more)
    }
}
