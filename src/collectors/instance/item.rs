//! An instance in a sample.

use super::{
    disks::DiskItem,
    guest::{State, Usage},
};
use crate::{
    api::history::state,
    collectors::prelude::*,
    ganeti::{
        config::AdminState,
        reason::{Change, Trail},
    },
    report::Status,
};

pub struct Item {
    pub name: String,
    pub uuid: Option<String>,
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
    /// Its state in the history. `None` if that is not known, or is not this node's to say.
    pub fn availability(&self) -> Option<&'static str> {
        let is_wanted = self.admin_state == Some(AdminState::Up) && !self.status.problems.is_empty();
        match self.running? {
            true => Some(state::RUNNING),
            _ if self.is_primary != Some(true) || self.status.code() == Code::Unknown => None,
            _ => Some(if is_wanted { state::DOWN } else { state::STOPPED }),
        }
    }

    /// The combined status of the instance's disks.
    pub fn disk_status(&self, excuses: &Excuses) -> Status {
        self.disks.iter().flat_map(DiskItem::named_problems).collect::<Findings>().status_with(excuses)
    }
}
