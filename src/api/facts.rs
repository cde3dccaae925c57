//! What a node knows of itself, besides its problems. A part that is `None` cannot be read, or is not collected.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::drbd::{Connection, DiskState, Role};
use crate::problem::Operation;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Facts {
    /// The master that its ssconf files name. This is its vote.
    pub master: Option<String>,
    /// Of the configuration by which it judges itself.
    pub serial_no: Option<u64>,
    /// It has a current `config.data`, and so can give the inventory.
    pub has_inventory: bool,
    /// In seconds since the epoch.
    pub booted_at: Option<f64>,
    /// Whether each of Ganeti's daemons runs, by its name without `ganeti-`.
    pub daemons: BTreeMap<String, bool>,
    /// Every guest on the node, and every instance whose primary it is.
    pub guests: Option<Sample<Vec<Guest>>>,
    /// Every DRBD device that is configured in the kernel, or that Ganeti expects.
    pub drbd: Option<Sample<Vec<Device>>>,
    /// As Ganeti counts it.
    pub memory_free_mib: Option<Sample<u64>>,
    #[serde(default)]
    pub memory_total_mib: Option<u64>,
    pub volume_group: Option<Sample<VolumeGroup>>,
    /// The bridges that the instances of its group need, and whether each works.
    pub links: Option<Sample<BTreeMap<String, bool>>>,
    /// Only on a master candidate.
    pub jobs: Option<Sample<Vec<Job>>>,
    #[serde(default)]
    pub platform: Option<Sample<Platform>>,
    /// What `gnt-backup export` has left on the node.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exports: Vec<Export>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Export {
    pub instance: String,
    /// When it was finished, in seconds since the epoch.
    pub time: f64,
}

/// What a guest that moves to the node finds there.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Platform {
    pub cpu: Option<Cpu>,
    /// The major and the minor version.
    pub qemu: Option<[u32; 2]>,
    pub xen: Option<[u32; 2]>,
    pub network_devices: Option<BTreeSet<String>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cpu {
    pub vendor: String,
    pub flags: BTreeSet<String>,
}

/// What a KVM guest needs of a node that it migrates to, by how it was started.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Needs {
    pub links: Vec<String>,
    pub files: Vec<String>,
    pub machine: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_host_cpu: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_host_device: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_own_address: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sample<T> {
    pub age_seconds: u32,
    pub value: T,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Guest {
    pub name: String,
    pub state: GuestState,
    /// Of its QEMU. A Xen guest has none.
    pub pid: Option<u32>,
    /// Of its Xen domain.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub domain_id: Option<u32>,
    /// In seconds since the epoch.
    pub started_at: Option<f64>,
    /// It was started here as the target of a migration.
    pub is_incoming: bool,
    /// The most that it may use.
    #[serde(default)]
    pub memory_mib: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs: Option<Needs>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum GuestState {
    Running,
    Paused,
    /// It has left its pid file or its domain behind, so this is where it ran last.
    Crashed,
    Stopped,
    /// It cannot be read, or the hypervisor is starting or removing it.
    Unknown,
}

impl GuestState {
    /// It holds memory and disks on the node.
    pub fn is_alive(self) -> bool {
        matches!(self, Self::Running | Self::Paused)
    }
}

/// One end of a DRBD disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Device {
    pub minor: u32,
    pub instance: Option<String>,
    /// Such as `disk/0`.
    pub disk: Option<String>,
    /// `Unconfigured` for a device that is missing, and `None` if it cannot be read.
    pub connection: Option<Connection>,
    /// This end's, and the peer's as this end sees it.
    pub roles: Option<[Role; 2]>,
    pub disks: Option<[DiskState; 2]>,
    /// While the two are apart, this is what has changed on this end.
    pub out_of_sync_kib: Option<u64>,
    /// Those after the protocol letter in `/proc/drbd`.
    pub flags: String,
    pub sync_percent: Option<f64>,
    pub is_stalled: bool,
}

impl Device {
    pub fn is_linked(&self) -> bool {
        self.connection.as_ref().and_then(Connection::is_linked) == Some(true)
    }
}

/// The cluster's volume group.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VolumeGroup {
    pub name: String,
    pub size_mib: u64,
    pub free_mib: u64,
}

/// An operation on instances that runs, has just succeeded, or has gone wrong and is not archived yet.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    pub id: u64,
    /// As in a problem's `excused_by`.
    pub operation: String,
    pub instances: Vec<String>,
    pub state: JobState,
    /// In seconds since the epoch.
    pub ended_at: Option<f64>,
}

impl Job {
    pub fn moves_guest(&self) -> bool {
        [Operation::Migrate, Operation::Failover, Operation::Move].map(Operation::name).contains(&&*self.operation)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
    Running,
    /// It still runs, long after it should have ended.
    Overrun,
    Succeeded,
    /// It has failed, or has lost its process.
    Failed,
}
