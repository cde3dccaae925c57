//! An instance in a sample.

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
    report::Status,
};

pub struct Item {
    pub name: String,
    pub(super) uuid: Option<String>,
    pub admin_state: Option<AdminState>,
    pub actual_state: State,
    /// The hypervisor is starting, rebooting or removing it.
    pub is_changing: bool,
    pub pid: Option<u32>,
    pub domain_id: Option<u32>,
    pub(super) mtime: Option<f64>,
    pub(super) state_reason: Trail,
    pub status: Findings,
    pub hypervisor: String,
    pub(super) primary_node: Option<String>,
    /// Whether this node is its primary.
    pub(super) is_primary: Option<bool>,
    pub running: Option<bool>,
    pub last_change: Option<Change>,
    pub usage: Usage,
    pub disks: Vec<DiskItem>,
}

impl Item {
    /// The combined status of the instance's disks.
    pub fn disk_status(&self, excuses: &Excuses) -> Status {
        self.disks.iter().flat_map(DiskItem::named_problems).collect::<Findings>().status_with(excuses)
    }
}
