//! The last `gnt-cluster verify`, which may have been archived before this node's queue was first read.

use std::sync::Arc;

use super::queue::{QUEUE, Queue};
use crate::{
    ganeti::{
        Topology,
        config::Config,
        queue::{self, Job, verify::Record},
    },
    host::{Fault, FaultKind, Host, Optional, Result},
    sampling::{Context, Input, Source, Spec},
};

pub const LAST_VERIFY: Input<LastVerify> = Input::named("last-verify");

#[derive(Clone, Default)]
pub struct LastVerify {
    pub record: Record,
    /// The newest archived job that may be a verify and cannot be read.
    pub unreadable: Option<(u64, Fault)>,
    /// Whether the archive may still hold a newer verify.
    pub is_searching: bool,
}

/// Searches the archive once, newest job first. The queue's reader sees every later verify.
#[derive(Default)]
pub struct Finder {
    found: LastVerify,
    /// Every archived job from this id up has been looked at.
    searched_from: Option<u64>,
}

impl Source for Finder {
    type Value = LastVerify;

    fn spec(&self) -> Spec {
        Spec::slow(LAST_VERIFY.name, 60).when(Topology::is_ganeti_node).needing(QUEUE)
    }

    fn read(&mut self, cx: &Context) -> Result<Arc<LastVerify>> {
        let queue = Queue::on_master(cx).inspect_err(|fault| {
            if fault.kind == FaultKind::Absent {
                *self = Self::default();
            }
        })?;
        self.found.record.merge(&queue.verifies);
        // An archive too large for one run is searched in several.
        let pause_at = cx.host.elapsed() + cx.limit / 2;
        let is_done = self.search(&cx.host, cx.topology.whole_config()?, || cx.host.elapsed() > pause_at)?;
        self.found.is_searching = !is_done;
        let needed_above = self.needed_above(cx.topology.whole_config()?);
        self.found.unreadable.take_if(|(id, _)| *id < needed_above);
        Ok(Arc::new(self.found.clone()))
    }
}

impl Finder {
    fn search(&mut self, host: &Host, config: &Config, must_pause: impl Fn() -> bool) -> Result<bool> {
        if self.searched_from == Some(0) {
            return Ok(true);
        }
        let (mut needed_above, resume_below) = (self.needed_above(config), self.searched_from.unwrap_or(u64::MAX));
        'archive: for shelf in queue::shelves(host)?.into_iter().rev() {
            for id in queue::archived_ids(host, shelf)?.into_iter().rev().filter(|&id| id < resume_below) {
                if id <= needed_above {
                    break 'archive;
                }
                if must_pause() {
                    return Ok(false);
                }
                match Job::read_if_verify(host, &queue::archive_path(id)).optional().map(Option::flatten) {
                    Ok(Some(job)) => {
                        self.found.record.note(id, job.verifies());
                        needed_above = self.needed_above(config);
                    }
                    Ok(None) => {}
                    Err(fault) => drop(self.found.unreadable.get_or_insert((id, fault))),
                }
                self.searched_from = Some(id);
            }
        }
        self.searched_from = Some(0);
        Ok(true)
    }

    /// No job up to this id can be the newest of its part.
    fn needed_above(&self, config: &Config) -> u64 {
        self.found.record.parts(config).iter().map(|(_, latest)| latest.done_id()).min().flatten().unwrap_or_default()
    }
}
