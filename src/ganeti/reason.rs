//! The reason trail that a node keeps of the last start, stop or reboot of each instance.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::RUN_DIR;
use crate::host::{Host, Optional, Result};

/// Start, stop and failover change Ganeti's record and the guest at different moments. For this many seconds after
/// either change, a node that cannot see the jobs assumes that a mismatch is an operation in progress.
pub const SETTLING_SECONDS: f64 = 180.0;
/// The text that a message gets during that time.
pub const SETTLING: &str = "while an operation on the instance settles";

/// Source, reason, and nanoseconds since the epoch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Entry(pub String, pub String, pub u64);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Trail(pub Vec<Entry>);

impl Trail {
    /// Empty if there is none.
    pub fn read(host: &Host, instance: &str) -> Result<Self> {
        Ok(host.read_json(&format!("{RUN_DIR}/instance-reason/{instance}"), 1 << 20).optional()?.unwrap_or_default())
    }

    /// When the node acted, in seconds since the epoch.
    pub fn time(&self) -> Option<f64> {
        self.0.last().map(|Entry(_, _, nanoseconds)| *nanoseconds as f64 / 1e9)
    }

    pub fn is_shutdown(&self) -> bool {
        self.change().is_some_and(|change| change.action == "shutdown")
    }

    /// The first entry whose source starts with `prefix`: the rest of the source's name, and the reason.
    fn entry(&self, prefix: &str) -> Option<(&str, &str)> {
        self.0.iter().find_map(|Entry(source, reason, _)| Some((source.strip_prefix(prefix)?, &**reason)))
    }

    pub fn change(&self) -> Option<Change> {
        let done = self.entry("gnt:daemon:noded:").map(|(action, _)| action);
        let askers = [("gnt:watcher", "watcher"), ("gnt:library:rlib2", "rapi"), ("gnt:client:", "cli")];
        let opcode = self.entry("gnt:opcode:");
        let said = self.entry("gnt:user").or(self.entry("gnt:watcher"));
        Some(Change {
            time: self.time()?,
            action: ["start", "shutdown", "reboot"].into_iter().find(|action| done == Some(action)).unwrap_or("other"),
            requested_by: askers
                .iter()
                .find(|(source, _)| self.entry(source).is_some())
                .map_or("other", |(_, who)| who),
            reason: said.map(|(_, reason)| reason.to_owned()).filter(|reason| !reason.is_empty()),
            operation: opcode.map(|(name, _)| name.to_owned()),
            job: opcode
                .and_then(|(_, place)| place.split(';').find_map(|part| part.strip_prefix("job="))?.parse().ok()),
        })
    }
}

/// What a trail comes to.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Change {
    pub time: f64,
    pub action: &'static str,
    pub requested_by: &'static str,
    /// The text of `--reason`, or the watcher's.
    pub reason: Option<String>,
    pub operation: Option<String>,
    pub job: Option<u64>,
}

/// Whether any of `changes` is recent. The master's clock may run ahead of this node's, but a time far in the future
/// must not excuse a problem until then.
pub fn is_settling(now: f64, changes: impl IntoIterator<Item = Option<f64>>) -> bool {
    changes.into_iter().flatten().any(|changed| (now - changed).abs() < SETTLING_SECONDS)
}
