//! The reason trail that a node keeps of the last start, stop or reboot of each instance.

use serde::{Deserialize, Serialize};

use super::RUN_DIR;
use crate::host::Host;

/// Start, stop and failover change Ganeti's record and the guest at different moments. For this
/// many seconds after either, a mismatch between them is an operation under way.
pub const SETTLING_SECONDS: f64 = 180.0;

/// Source, reason, and nanoseconds since the epoch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry(pub String, pub String, pub u64);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trail(pub Vec<Entry>);

impl Trail {
    /// Empty if there is none or it cannot be read, as in the stock daemon.
    pub fn read(host: &Host, instance: &str) -> Self {
        host.read_json(&format!("{RUN_DIR}/instance-reason/{instance}"), 1 << 20).unwrap_or_default()
    }

    /// When the node acted, in seconds since the epoch.
    pub fn time(&self) -> Option<f64> {
        self.0.last().map(|Entry(_, _, nanoseconds)| *nanoseconds as f64 / 1e9)
    }
}

/// Whether any of `changes` is recent. The master's clock may run ahead of this node's, but a
/// time far in the future must not excuse a fault until then.
pub fn is_settling(now: f64, changes: impl IntoIterator<Item = Option<f64>>) -> bool {
    changes.into_iter().flatten().any(|changed| (now - changed).abs() < SETTLING_SECONDS)
}
