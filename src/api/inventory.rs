//! The cluster as its configuration has it. Each master candidate has it, so it outlives the master.

use serde::{Deserialize, Serialize};

use super::record::Mute;
use crate::problem::Severity;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Inventory {
    pub nodes: Vec<Node>,
    pub instances: Vec<Instance>,
    /// The cluster's own.
    pub mutes: Vec<MuteTag>,
    /// Empty from a node whose exporter is older.
    #[serde(default)]
    pub groups: Vec<Group>,
    /// What `hail` keeps for each node itself, besides what Xen's dom0 has.
    #[serde(default)]
    pub node_memory_mib: u64,
    /// Instances have only the tags that begin with one of these.
    #[serde(default)]
    pub tag_prefixes: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Group {
    pub name: String,
    pub is_allocable: bool,
    /// The largest that its instance policy allows.
    pub most_memory_mib: Option<u64>,
    pub most_disk_mib: Option<u64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    pub group: Option<String>,
    /// The address that DRBD uses.
    pub secondary_ip: Option<String>,
    pub offline: bool,
    pub drained: bool,
    pub master_candidate: bool,
    pub vm_capable: bool,
    pub has_oob: bool,
    /// When its configuration last changed, in seconds since the epoch.
    #[serde(default)]
    pub changed_at: Option<f64>,
    /// Its own and its group's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mutes: Vec<MuteTag>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Instance {
    pub name: String,
    pub uuid: String,
    pub primary: String,
    /// The other node of its DRBD disks.
    pub secondary: Option<String>,
    pub should_run: bool,
    /// `None` from a node whose exporter is older.
    #[serde(default)]
    pub placement: Option<Placement>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub os: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<String>,
    /// Sorted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<String>,
    /// The most time between two backups.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backup_seconds: Option<u64>,
    /// In Ganeti's order, so that the first is `disk/0`.
    pub disks: Vec<Disk>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mutes: Vec<MuteTag>,
}

/// What decides where an instance can run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Placement {
    /// `minmem` and `maxmem`.
    pub memory_mib: [u64; 2],
    pub vcpus: Option<u32>,
    /// Its `auto_balance` is off, so N+1 keeps no memory for it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_no_reserve: bool,
    /// The bridges and switches of its cards.
    pub links: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub exclusion_tags: Vec<String>,
    /// KVM's `migration_bandwidth`.
    pub mib_per_second: Option<u64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub always_failover: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_xen: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Disk {
    pub template: String,
    pub size_mib: u64,
    /// DRBD's TCP port.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<u64>,
}

/// A `monitoring:nopage` or `monitoring:mute` tag that has not expired.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MuteTag {
    #[serde(flatten)]
    pub mute: Mute,
    /// `None` for all kinds.
    pub kind: Option<String>,
    /// The highest that it allows.
    pub severity: Severity,
}

impl MuteTag {
    /// The tag among `tags` that lowers a problem of this kind most.
    pub fn strongest<'a>(tags: impl IntoIterator<Item = &'a Self>, kind: &str) -> Option<&'a Self> {
        tags.into_iter().filter(|tag| tag.kind.as_ref().is_none_or(|its| its == kind)).min_by_key(|tag| tag.severity)
    }
}
