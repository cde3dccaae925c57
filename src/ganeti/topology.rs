//! What Ganeti's configuration says about this node.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    Backing, Disk, Instance, Ssconf,
    config::{self, Config},
};
use crate::host::{Error, ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Role {
    Master,
    Candidate,
    Regular,
    Drained,
    Offline,
}

impl Role {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn of(node: &config::Node, is_master: bool) -> Self {
        match node {
            _ if is_master => Self::Master,
            config::Node { offline: true, .. } => Self::Offline,
            config::Node { drained: true, .. } => Self::Drained,
            config::Node { master_candidate: true, .. } => Self::Candidate,
            _ => Self::Regular,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// This node's own `config.data`: the whole cluster.
    File,
    /// A master candidate's confd: what concerns this node. If partial, it lacks some of its instances.
    Confd { is_partial: bool },
}

#[derive(Clone, Debug)]
pub struct Topology {
    pub ssconf: Arc<Ssconf>,
    /// This node's name in the cluster.
    pub node_name: Result<String>,
    /// The last configuration known, and where it came from.
    pub config: Option<(Arc<Config>, Origin)>,
    /// Why there is no configuration, or why it may be stale. While this is set, the configuration is used for names,
    /// but not to find problems.
    pub stale_reason: Option<Error>,
    /// The instances whose primary or secondary is this node, by name.
    pub instances: Vec<Instance>,
    /// The errors of unreadable instances that may belong to this node.
    pub read_errors: Vec<String>,
}

impl Topology {
    pub fn new(
        ssconf: Arc<Ssconf>,
        node_name: Result<String>,
        config: Option<(Arc<Config>, Origin)>,
        stale_reason: Option<Error>,
    ) -> Self {
        let mut topology =
            Self { ssconf, node_name, config, stale_reason, instances: Vec::new(), read_errors: Vec::new() };
        match topology.locate() {
            Ok((config, uuid)) => (topology.instances, topology.read_errors) = local_instances(config, uuid),
            Err(error) => topology.stale_reason = topology.stale_reason.or(Some(error)),
        }
        topology
    }

    /// The placeholder until the first read has finished.
    pub fn unknown(cause: &Error) -> Self {
        let cause = Error::of_kind(ErrorKind::Failed, &cause.message);
        Self::new(Arc::new(Ssconf::unreadable(&cause)), Err(cause.clone()), None, Some(cause))
    }

    /// The configuration, and this node's UUID in it.
    pub fn locate(&self) -> Result<(&Config, &str)> {
        let name = self.node_name.as_ref().map_err(Error::clone)?;
        let config = self.known_config().ok_or_else(|| Error::new("the cluster's configuration is not known"))?;
        let (uuid, _) =
            config.node_named(name).ok_or_else(|| Error::new(format!("the configuration has no node {name}")))?;
        Ok((config, uuid))
    }

    /// Whether both topologies are equal for this node, whatever has changed elsewhere in the cluster.
    pub fn is_same_for_node(&self, other: &Self) -> bool {
        fn facts(topology: &Topology) -> impl PartialEq {
            let cluster = topology.known_config().map(|config| &config.cluster);
            (&topology.instances, cluster, topology.node(), topology.role().ok(), topology.stale_reason.is_some())
        }
        facts(self) == facts(other)
    }

    /// True unless the machine is known not to be in a cluster.
    pub fn is_ganeti_node(&self) -> bool {
        self.ssconf.exists()
    }

    /// The last configuration known, which may be old.
    pub fn known_config(&self) -> Option<&Config> {
        self.config.as_ref().map(|(config, _)| &**config)
    }

    /// Whether an instance that is not among `instances` is certain to belong elsewhere.
    pub fn is_complete(&self) -> bool {
        self.stale_reason.is_none() && self.read_errors.is_empty() && !self.is_partial()
    }

    /// Whether confd could not list this node's instances.
    pub fn is_partial(&self) -> bool {
        matches!(self.config, Some((_, Origin::Confd { is_partial: true })))
    }

    /// Looks `name` up in `instances`.
    pub fn local_instance(&self, name: &str) -> Option<&Instance> {
        self.instances.get(self.instances.binary_search_by(|instance| (*instance.name).cmp(name)).ok()?)
    }

    /// Any instance that the configuration has, wherever it belongs.
    pub fn instance_named(&self, name: &str) -> Option<Instance> {
        let (config, node) = self.locate().ok()?;
        config.instance_named(name).map(|(uuid, instance)| Instance::resolve(config, uuid, instance, node))
    }

    pub fn node(&self) -> Option<&config::Node> {
        let (config, uuid) = self.locate().ok()?;
        config.nodes.get(uuid)
    }

    pub fn role(&self) -> Result<Role> {
        let name = self.node_name.as_deref().map_err(Error::clone)?;
        let is_master = match (&self.config, self.locate()) {
            // A node whose config.data is old has old ssconf files too.
            (Some((_, Origin::Confd { .. })), Ok((config, uuid))) if self.stale_reason.is_none() => {
                config.cluster.master_node.as_deref() == Some(uuid)
            }
            _ => self.ssconf.value("master_node")? == name,
        };
        Ok(match self.node() {
            Some(node) => Role::of(node, is_master),
            None if is_master => Role::Master,
            None if self.ssconf.lines("master_candidates")?.any(|candidate| candidate == name) => Role::Candidate,
            None => Role::Regular,
        })
    }

    /// Cluster-wide series come from the master alone.
    pub fn is_master(&self) -> bool {
        self.role() == Ok(Role::Master)
    }

    /// Whether this node has a current configuration, and is not offline.
    pub fn can_be_verified(&self) -> bool {
        self.stale_reason.is_none() && self.role().is_ok_and(|role| role != Role::Offline)
    }

    /// The whole cluster's configuration, if this node has it and it is current.
    pub fn whole_config(&self) -> Result<&Arc<Config>> {
        match (&self.stale_reason, &self.config) {
            (None, Some((config, Origin::File))) => Ok(config),
            (Some(stale_reason), _) => Err(Error::new(&stale_reason.message)),
            (None, _) => Err(Error::new("this node has no current config.data")),
        }
    }

    /// The MiB that `hail` keeps for each node itself. On Xen, dom0's memory is not free to begin with.
    pub fn node_memory(&self, config: &Config) -> u64 {
        if self.ssconf.value("hypervisor_list") == Ok("kvm") { config.kvm_node_memory() } else { 0 }
    }

    /// Whether the cluster has enabled a hypervisor of this family, such as `xen` for `xen-pvm`.
    pub fn has_hypervisor(&self, family: &str) -> bool {
        self.ssconf.lines("hypervisor_list").is_ok_and(|mut enabled| enabled.any(|name| name.starts_with(family)))
    }

    /// Whether this node should be able to hold disks of this template. Its group's policy may exclude the template.
    pub fn has_template(&self, template: &str) -> bool {
        let Some(config) = self.known_config().filter(|_| self.is_vm_capable()) else { return false };
        let is_among = |templates: &Vec<String>| templates.iter().any(|name| name == template);
        let of_group = self.node().and_then(|node| config.group_of(node)?.ipolicy.get()?.disk_templates.as_ref());
        is_among(&config.cluster.enabled_disk_templates)
            && (of_group.is_none_or(is_among) || self.disks().any(|(_, disk)| disk.template == template))
    }

    pub fn needs_lvm(&self) -> bool {
        self.has_template("plain") || self.has_template("drbd")
    }

    pub fn is_vm_capable(&self) -> bool {
        self.node().and_then(|node| node.vm_capable) != Some(false)
    }

    /// Every disk of this node's instances.
    pub fn disks(&self) -> impl Iterator<Item = (&Instance, &Disk)> {
        self.instances.iter().flat_map(|instance| instance.disks.iter().map(move |disk| (instance, disk)))
    }

    /// The DRBD minors that the configuration gives this node.
    pub fn minors(&self) -> BTreeMap<u32, (&Instance, &Disk)> {
        let minor_of = |disk: &Disk| match disk.backing {
            Backing::Drbd { minor, .. } => minor,
            _ => None,
        };
        self.disks().filter_map(|(instance, disk)| Some((minor_of(disk)?, (instance, disk)))).collect()
    }
}

fn local_instances(config: &Config, node: &str) -> (Vec<Instance>, Vec<String>) {
    let is_local = |instance: &config::Instance| {
        let mut disks = instance.disks.iter().filter_map(|uuid| config.disks.get(uuid));
        instance.primary_node == node || disks.any(|disk| disk.drbd_nodes().any(|side| side == node))
    };
    let mut instances: Vec<Instance> = config
        .instances
        .iter()
        .filter(|(_, instance)| is_local(instance))
        .map(|(uuid, instance)| Instance::resolve(config, uuid, instance, node))
        .collect();
    instances.sort_by(|a, b| a.name.cmp(&b.name));
    let unreadable =
        config.instances.unreadable().filter(|bad| bad.primary_node.as_deref().is_none_or(|primary| primary == node));
    (instances, unreadable.map(|bad| bad.cause.clone()).collect())
}
