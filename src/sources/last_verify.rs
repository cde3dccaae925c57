//! The last `gnt-cluster verify`, which may have been archived before this node's queue was first read.

use std::sync::Arc;

use super::queue::Queue;
use crate::{
    ganeti::{
        Topology,
        config::Config,
        queue::{self, Job, verify::Record},
    },
    host::{Error, ErrorKind, Host, Optional, Result},
    sampling::{Context, Input, Source, Spec},
};

#[derive(Clone, Default)]
pub struct LastVerify {
    pub record: Record,
    /// The newest archived job that may be a verify and cannot be read.
    pub unreadable: Option<(u64, Error)>,
    /// Whether the archive may still hold a newer verify.
    pub is_searching: bool,
}

/// Searches the archive once, newest job first. The queue's reader sees every later verify.
pub struct Finder {
    pub queue: Input<Queue>,
}

#[derive(Default)]
pub struct Search {
    found: LastVerify,
    /// Every archived job from this id up has been checked.
    searched_from: Option<u64>,
}

impl Source for Finder {
    type Value = LastVerify;
    type Earlier = Search;

    fn spec(&self) -> Spec {
        Spec::slow("last-verify", 60).when(Topology::is_ganeti_node)
    }

    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<LastVerify>> {
        let queue = Queue::on_master(cx, &self.queue).inspect_err(|error| {
            if error.kind == ErrorKind::Absent {
                *earlier = Search::default();
            }
        })?;
        earlier.found.record.merge(&queue.verifies);
        // An archive too large for one run is searched in several.
        let pause_at = cx.host.elapsed() + cx.timeout / 2;
        let is_done = earlier.search(&cx.host, cx.topology.whole_config()?, || cx.host.elapsed() > pause_at)?;
        earlier.found.is_searching = !is_done;
        let needed_above = earlier.needed_above(cx.topology.whole_config()?);
        earlier.found.unreadable.take_if(|(id, _)| *id < needed_above);
        Ok(Arc::new(earlier.found.clone()))
    }
}

impl Search {
    fn search(&mut self, host: &Host, config: &Config, must_pause: impl Fn() -> bool) -> Result<bool> {
        if self.searched_from == Some(0) {
            return Ok(true);
        }
        let (mut needed_above, resume_below) = (self.needed_above(config), self.searched_from.unwrap_or(u64::MAX));
        'archive: for archive_dir in queue::archive_dirs(host)?.into_iter().rev() {
            for id in queue::archived_ids(host, archive_dir)?.into_iter().rev().filter(|&id| id < resume_below) {
                if id <= needed_above {
                    break 'archive;
                }
                if must_pause() {
                    return Ok(false);
                }
                match Job::read_if_it_has(host, &queue::archive_path(id), "\"OP_CLUSTER_VERIFY_")
                    .optional()
                    .map(Option::flatten)
                {
                    Ok(Some(job)) => {
                        self.found.record.note(id, job.verifies());
                        needed_above = self.needed_above(config);
                    }
                    Ok(None) => {}
                    Err(error) => drop(self.found.unreadable.get_or_insert((id, error))),
                }
                self.searched_from = Some(id);
            }
        }
        self.searched_from = Some(0);
        Ok(true)
    }

    /// No job up to the returned id can be the newest verify of its scope, so the search stops there.
    fn needed_above(&self, config: &Config) -> u64 {
        self.found.record.parts(config).iter().map(|(_, latest)| latest.done_id()).min().flatten().unwrap_or_default()
    }
}
