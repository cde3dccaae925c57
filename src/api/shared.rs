//! Values that must be the same on several nodes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::problem::{Kind, kinds};

/// Ganeti's `NODE_MAX_CLOCK_SKEW`.
pub const LARGEST_SKEW_SECONDS: f64 = 150.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Fact {
    /// Of the problem that a difference is.
    pub kind: String,
    pub subject: String,
    /// It is compared among the nodes that give the same.
    pub among: String,
    pub value: String,
    /// For what follows the configuration: its serial number when this was read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial_no: Option<u64>,
}

impl Fact {
    pub fn new(kind: &Kind, subject: &str, among: &str, value: &str) -> Self {
        Self {
            kind: kind.name.into(),
            subject: subject.into(),
            among: among.into(),
            value: value.into(),
            serial_no: None,
        }
    }
}

/// Whether these values of one subject are too far apart.
pub fn differ(kind: &str, values: &[&str]) -> bool {
    if kind != kinds::PV_SIZES_DIFFER.name {
        return values.len() > 1;
    }
    let all = || values.iter().flat_map(|range| sizes(range));
    all().min().zip(all().max()).is_some_and(|(smallest, largest)| differ_in_size([smallest, largest]))
}

/// The smallest and the largest size in a value of `pv_sizes_differ`.
pub fn sizes(range: &str) -> impl Iterator<Item = u64> {
    range.split(' ').filter_map(|size| size.parse().ok())
}

/// By Ganeti's rule: no size is within 1 % of both.
pub fn differ_in_size([smallest, largest]: [u64; 2]) -> bool {
    u128::from(smallest) * 101 < u128::from(largest) * 99
}
