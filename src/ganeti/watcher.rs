//! The files of Ganeti's watcher. They are read without its lock, since a run that cannot get the lock gives up.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{DATA_DIR, config::Config};
use crate::host::{Error, Host, Optional, Result, excerpt};

/// The watcher restarts an instance this many times. The next run increments the count once more, and gives up.
pub const MAX_RESTARTS: u32 = 5;

/// The end of the last pause, in seconds since the epoch. The file outlives the pause.
pub fn pause_end(host: &Host) -> Result<Option<i64>> {
    let path = format!("{DATA_DIR}/watcher.pause");
    let parse =
        |text: String| text.trim().parse().map_err(|_| Error::new(format!("{path} holds no time: {}", excerpt(&text))));
    host.read(&path).optional()?.map(parse).transpose()
}

/// The state file of the watcher's last successful run for a node group.
pub struct Run {
    /// Seconds since the epoch.
    pub time: f64,
    /// The restart count by instance name. The watcher removes an instance that it sees running again.
    pub restarts: BTreeMap<String, u32>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct State {
    instance: BTreeMap<String, Attempts>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Attempts {
    restart_count: u32,
}

pub fn last_run(host: &Host, config: &Config, group_uuid: &str) -> Result<Option<Run>> {
    let path = format!("{DATA_DIR}/watcher.{group_uuid}.data");
    let Some(stat) = host.stat(&path).optional()? else { return Ok(None) };
    if stat.size == 0 {
        // The first run creates the file empty, and writes its nodes' boot ids only if it finishes.
        let mut members = config.nodes.iter().filter(|(_, node)| node.group.as_deref() == Some(group_uuid));
        let has_boot_ids = members.any(|(_, node)| !node.offline && node.vm_capable != Some(false));
        return Ok((!has_boot_ids).then(|| Run { time: stat.mtime, restarts: BTreeMap::new() }));
    }
    let state: State = host.read_json(&path, 16 << 20)?;
    let restarts = state.instance.into_iter().map(|(name, attempts)| (name, attempts.restart_count));
    Ok(Some(Run { time: stat.mtime, restarts: restarts.filter(|&(_, count)| count > 0).collect() }))
}
