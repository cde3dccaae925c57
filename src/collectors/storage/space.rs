//! The three figures that every storage report has.

use crate::collectors::prelude::*;

/// In KiB, as Ganeti's protocol specifies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Space {
    pub free: u64,
    pub used: u64,
    pub total: u64,
}

impl Space {
    pub fn from_bytes(free: u64, used: u64, total: u64) -> Self {
        Self { free: free / KIB, used: used / KIB, total: total / KIB }
    }

    /// `None` for no parts: that is an unknown figure, not an empty store.
    pub fn sum(parts: impl IntoIterator<Item = Self>) -> Option<Self> {
        parts.into_iter().reduce(|a, b| Self {
            free: a.free.saturating_add(b.free),
            used: a.used.saturating_add(b.used),
            total: a.total.saturating_add(b.total),
        })
    }
}
