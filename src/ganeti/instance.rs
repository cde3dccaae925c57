//! An instance as one node sees it: references resolved, parameters inherited.

use super::{
    config::{self, AdminState, BackendParams, Config, Nic},
    tags::Ownership,
};
use crate::problem::Subject;

#[derive(Clone, Debug, PartialEq)]
pub struct Instance {
    pub name: String,
    pub uuid: String,
    /// Whether this node is its primary.
    pub is_primary: bool,
    /// The primary's name, or its UUID if that is all that is known.
    pub primary_node: String,
    pub hypervisor: String,
    pub admin_state: AdminState,
    /// It is down because the watcher found that it had shut itself down.
    pub is_stopped_by_user: bool,
    pub disks_active: bool,
    pub mtime: Option<f64>,
    pub params: BackendParams,
    pub tags: Vec<String>,
    pub nics: Option<Vec<Nic>>,
    pub disks: Vec<Disk>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Disk {
    pub index: usize,
    /// Ganeti's name for the kind of storage.
    pub template: String,
    pub size_mib: Option<u64>,
    pub backing: Backing,
    /// QEMU accesses the storage directly, bypassing the node's kernel.
    pub is_userspace: bool,
    /// The name of the other node of a DRBD pair that this node is in.
    pub peer_node: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Backing {
    /// `minor` is this node's, if it is one of the pair.
    Drbd {
        minor: Option<u32>,
        volumes: Vec<Volume>,
    },
    Plain(Volume),
    /// A file's path, or a volume's name in external storage.
    Named(String),
    Unreadable,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Volume {
    pub group: String,
    pub name: String,
}

impl Instance {
    pub fn is_xen(&self) -> bool {
        self.hypervisor.starts_with("xen")
    }

    /// An activation that fails clears `disks_active`, although the instance is still meant to run.
    pub fn needs_disks(&self) -> bool {
        self.disks_active || self.admin_state == AdminState::Up
    }

    /// `node` is the UUID of the node from whose point of view the instance is resolved.
    pub fn resolve(config: &Config, uuid: &str, instance: &config::Instance, node: &str) -> Self {
        let primary = config.nodes.get(&instance.primary_node);
        let disks = instance.disks.iter().enumerate();
        Self {
            name: instance.name.clone(),
            uuid: uuid.to_owned(),
            is_primary: instance.primary_node == node,
            primary_node: primary.map_or(&instance.primary_node, |primary| &primary.name).clone(),
            hypervisor: instance.hypervisor.clone(),
            admin_state: instance.admin_state,
            is_stopped_by_user: instance.admin_state == AdminState::Down
                && instance.admin_state_source.as_deref() == Some("user"),
            disks_active: instance.disks_active,
            mtime: instance.mtime,
            params: config.cluster.backend_params(instance),
            tags: instance.tags.ours.to_vec(),
            nics: config.nics_of(instance),
            disks: disks.map(|(index, uuid)| Disk::resolve(config, index, uuid, node)).collect(),
        }
    }

    pub fn subject_of(&self, disk: &Disk) -> Subject {
        Subject::Disk { instance: self.name.clone(), disk: disk.name() }
    }

    pub fn ownership(&self) -> Ownership {
        Ownership::of(&self.tags)
    }
}

impl Disk {
    fn resolve(config: &Config, index: usize, uuid: &str, node: &str) -> Self {
        let disk = config.disks.get(uuid);
        Self {
            index,
            template: disk.map_or("unknown", |disk| &disk.dev_type).to_owned(),
            size_mib: disk.map(|disk| disk.size.0),
            backing: disk.and_then(|disk| disk.backing(node)).unwrap_or(Backing::Unreadable),
            is_userspace: disk.zip(config.nodes.get(node)).is_some_and(|(disk, node)| config.is_userspace(disk, node)),
            peer_node: disk.and_then(|disk| config.nodes.get(disk.drbd_peer(node)?)).map(|peer| peer.name.clone()),
        }
    }

    /// As Ganeti's own messages and files name it.
    pub fn name(&self) -> String {
        format!("disk/{}", self.index)
    }

    pub fn volumes(&self) -> &[Volume] {
        match &self.backing {
            Backing::Drbd { volumes, .. } => volumes,
            Backing::Plain(volume) => std::slice::from_ref(volume),
            Backing::Named(_) | Backing::Unreadable => &[],
        }
    }
}

impl config::Disk {
    /// The UUIDs of a DRBD disk's two nodes, in no particular order.
    pub fn drbd_nodes(&self) -> impl Iterator<Item = &str> {
        (0..2).filter(|_| self.dev_type == "drbd").filter_map(|side| self.logical_id.text(side))
    }

    fn drbd_peer(&self, node: &str) -> Option<&str> {
        let side = self.drbd_nodes().position(|side| side == node)?;
        self.drbd_nodes().nth(1 - side)
    }

    pub fn backing(&self, node: &str) -> Option<Backing> {
        Some(match self.dev_type.as_str() {
            "drbd" => Backing::Drbd {
                minor: match self.drbd_nodes().position(|side| side == node) {
                    Some(side) => Some(self.logical_id.number(3 + side)?.try_into().ok()?),
                    None => None,
                },
                volumes: self.children.iter().filter_map(Self::volume).collect(),
            },
            "plain" => Backing::Plain(self.volume()?),
            _ => Backing::Named(self.logical_id.text(1)?.to_owned()),
        })
    }

    pub fn volume(&self) -> Option<Volume> {
        Some(Volume { group: self.logical_id.text(0)?.to_owned(), name: self.logical_id.text(1)?.to_owned() })
    }
}
