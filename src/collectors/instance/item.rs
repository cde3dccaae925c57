//! An instance as the report has it.

use super::{
    disks::DiskItem,
    guest::{State, Usage},
};
use crate::{
    collectors::prelude::*,
    ganeti::{
        config::AdminState,
        reason::{Change, Trail},
    },
};

/// The first eight keys are the stock daemon's.
#[derive(Clone, Serialize, JsonSchema)]
pub struct Item {
    #[schemars(extend("format" = "hostname"))]
    pub name: String,
    pub(super) uuid: Option<String>,
    #[serde(rename = "adminState")]
    pub admin_state: Option<AdminState>,
    #[serde(rename = "actualState")]
    #[schemars(with = "String")]
    pub actual_state: State,
    /// As Xen writes it.
    pub(super) uptime: Option<String>,
    pub(super) mtime: Option<f64>,
    pub(super) state_reason: Trail,
    pub status: Findings,
    pub hypervisor: String,
    #[schemars(extend("format" = "hostname"))]
    pub(super) primary_node: Option<String>,
    /// Whether this node is its primary.
    pub(super) is_primary: Option<bool>,
    pub running: Option<bool>,
    pub last_change: Option<Change>,
    #[serde(flatten)]
    pub usage: Usage,
    /// Echoes those of its disks.
    pub disk_status: Findings,
    pub disks: Vec<DiskItem>,
}
