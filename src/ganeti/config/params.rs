//! The parameters of cards and disks, as far as a check needs them.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Config, Disk, Instance, Node, fields::or_default};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Nic {
    pub mac: Option<String>,
    pub ip: Option<String>,
    pub network: Option<String>,
    #[serde(default, deserialize_with = "or_default")]
    pub nicparams: NicParams,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NicParams {
    pub mode: Option<String>,
    pub link: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vlan: Option<String>,
}

impl NicParams {
    /// `None` for a card that is routed, or on Open vSwitch.
    pub fn bridge(&self) -> Option<&str> {
        self.link.as_deref().filter(|link| !link.is_empty() && self.mode.as_deref() == Some("bridged"))
    }

    pub fn switch(&self) -> Option<Switch> {
        let is_open_vswitch = self.mode.as_deref() == Some("openvswitch");
        let name = self.bridge().or(self.link.as_deref().filter(|link| is_open_vswitch && !link.is_empty()))?;
        Some(Switch { name: name.to_owned(), is_open_vswitch })
    }

    pub fn is_routed(&self) -> bool {
        self.mode.as_deref() == Some("routed")
    }
}

/// The kernel's device that has the ports of all switches of Open vSwitch.
pub const OPEN_VSWITCH: &str = "ovs-system";

/// What a card is plugged into: a Linux bridge, or a switch of Open vSwitch.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Switch {
    pub name: String,
    pub is_open_vswitch: bool,
}

impl Switch {
    /// The device that the kernel shows as the master of its ports.
    pub fn device(&self) -> &str {
        if self.is_open_vswitch { OPEN_VSWITCH } else { &self.name }
    }
}

impl fmt::Display for Switch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", if self.is_open_vswitch { "switch" } else { "bridge" }, self.name)
    }
}

/// By template. Only these have parameters that matter here.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DiskParams {
    rbd: Option<StorageParams>,
    gluster: Option<StorageParams>,
    #[serde(skip_serializing_if = "Option::is_none")]
    drbd: Option<DrbdParams>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct DrbdParams {
    metavg: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StorageParams {
    pub pool: Option<String>,
    /// The name of a Ceph user, whose key is not in the configuration.
    #[serde(rename = "user-id")]
    pub user: Option<String>,
    access: Option<String>,
}

/// A disk's `access` parameter. Its other parameters are not read: an external provider's may be credentials.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Access {
    #[serde(skip_serializing_if = "Option::is_none")]
    access: Option<Box<str>>,
}

/// Effective parameters, inherited key by key.
impl Config {
    pub fn nic_params(&self, own: &NicParams) -> NicParams {
        let inherited = self.cluster.nicparams.get().and_then(|all| all.get("default")).cloned().unwrap_or_default();
        NicParams {
            mode: own.mode.clone().or(inherited.mode),
            link: own.link.clone().or(inherited.link),
            vlan: own.vlan.clone().or(inherited.vlan),
        }
    }

    pub fn nics_of(&self, instance: &Instance) -> Option<Vec<Nic>> {
        let whole = |nic: &Nic| Nic { nicparams: self.nic_params(&nic.nicparams), ..nic.clone() };
        Some(instance.nics.get()?.iter().map(whole).collect())
    }

    pub fn storage_params(&self, node: &Node, template: &str) -> StorageParams {
        let of = |params: &DiskParams| match template {
            "rbd" => params.rbd.clone(),
            "gluster" => params.gluster.clone(),
            _ => None,
        };
        let own = self.group_of(node).and_then(|group| of(&group.diskparams)).unwrap_or_default();
        let inherited = of(&self.cluster.diskparams).unwrap_or_default();
        StorageParams {
            pool: own.pool.or(inherited.pool),
            user: own.user.or(inherited.user).filter(|user| !user.is_empty()),
            access: own.access.or(inherited.access),
        }
    }

    /// The volume group in which a new DRBD disk gets its metadata.
    pub fn meta_group<'a>(&'a self, node: &Node) -> Option<&'a str> {
        let of = |params: &'a DiskParams| params.drbd.as_ref()?.metavg.as_deref();
        self.group_of(node).and_then(|group| of(&group.diskparams)).or(of(&self.cluster.diskparams))
    }

    /// Whether QEMU accesses the disk's storage directly, bypassing the node's kernel.
    pub fn is_userspace(&self, disk: &Disk, node: &Node) -> bool {
        let own = disk.params.access.as_deref().map(str::to_owned);
        own.or_else(|| self.storage_params(node, &disk.dev_type).access).is_some_and(|access| access == "userspace")
    }
}
