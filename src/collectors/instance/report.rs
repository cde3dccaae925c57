//! The JSON of the instances.

use super::{
    disks::DiskItem,
    guest::{State, Usage},
    item::Item,
};
use crate::{
    api::load::Io,
    collectors::prelude::*,
    ganeti::{
        config::AdminState,
        reason::{Change, Trail},
    },
    report::Status,
};

#[derive(Serialize)]
pub struct Report<'a> {
    pub instances: Vec<InstanceReport<'a>>,
}

/// The first eight keys are the stock daemon's.
#[derive(Serialize, JsonSchema)]
pub struct InstanceReport<'a> {
    #[schemars(extend("format" = "hostname"))]
    name: &'a str,
    uuid: Option<&'a str>,
    #[serde(rename = "adminState")]
    admin_state: Option<AdminState>,
    #[serde(rename = "actualState")]
    #[schemars(with = "String")]
    actual_state: State,
    /// As Xen writes it.
    uptime: Option<String>,
    mtime: Option<f64>,
    state_reason: &'a Trail,
    status: Status,
    hypervisor: &'a str,
    #[schemars(extend("format" = "hostname"))]
    primary_node: Option<&'a str>,
    is_primary: Option<bool>,
    running: Option<bool>,
    last_change: Option<&'a Change>,
    #[serde(flatten)]
    usage: &'a Usage,
    disk_status: Status,
    disks: Vec<DiskReport<'a>>,
}

#[derive(Serialize, JsonSchema)]
struct DiskReport<'a> {
    name: &'a str,
    template: &'a str,
    size: Option<u64>,
    status: Status,
    #[serde(flatten)]
    io: Option<&'a Io>,
    #[serde(skip_serializing_if = "Option::is_none")]
    local: Option<&'a Io>,
}

impl<'a> InstanceReport<'a> {
    pub fn new(item: &'a Item, excuses: &Excuses) -> Self {
        let disk = |DiskItem { name, template, size, status, io, local }: &'a DiskItem| DiskReport {
            name,
            template,
            size: *size,
            status: status.status_with(excuses),
            io: io.as_ref(),
            local: local.as_ref(),
        };
        Self {
            name: &item.name,
            uuid: item.uuid.as_deref(),
            admin_state: item.admin_state,
            actual_state: item.actual_state,
            uptime: item.usage.uptime_seconds.map(uptime_text),
            mtime: item.mtime,
            state_reason: &item.state_reason,
            status: item.status.status_with(excuses),
            hypervisor: &item.hypervisor,
            primary_node: item.primary_node.as_deref(),
            is_primary: item.is_primary,
            running: item.running,
            last_change: item.last_change.as_ref(),
            usage: &item.usage,
            disk_status: item.disk_status(excuses),
            disks: item.disks.iter().map(disk).collect(),
        }
    }
}

fn uptime_text(seconds: u64) -> String {
    let clock = format!("{}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    match seconds / 86_400 {
        0 => clock,
        1 => format!("1 day, {clock}"),
        days => format!("{days} days, {clock}"),
    }
}
