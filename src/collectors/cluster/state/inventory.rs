//! What the configuration holds, with references resolved and parameters inherited. Sizes are MiB.

use std::collections::BTreeMap;

use crate::{
    collectors::prelude::*,
    ganeti::{
        Role,
        config::{self, AdminState, Config, DRBD_METADATA_MIB, DiskState, HvState, NodeParams, Policy},
        oob,
        tags::Ownership,
    },
};

/// The placeholder for a name that is not in the configuration.
pub const UNKNOWN: &str = "unknown";

#[derive(Clone, Serialize)]
pub struct Inventory {
    pub serial_no: u64,
    pub groups: Vec<Group>,
    pub nodes: Vec<Node>,
    pub instances: Vec<Instance>,
    pub networks: Vec<Network>,
    pub unreadable_nodes: usize,
    pub unreadable_instances: usize,
    #[serde(skip)]
    pub read_errors: Vec<String>,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Group {
    pub name: String,
    pub alloc_policy: Option<String>,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Node {
    #[schemars(extend("format" = "hostname"))]
    pub name: String,
    pub group: String,
    pub role: &'static str,
    pub offline: bool,
    pub drained: bool,
    pub vm_capable: Option<bool>,
    /// Ganeti's record, which means nothing without an out-of-band program.
    pub powered: Option<bool>,
    pub ndparams: NodeParams,
    pub ipolicy: Option<Policy>,
    pub hv_state: Option<HvState>,
    pub disk_state: Option<DiskState>,
    pub primary: Allocation,
    pub secondary: Allocation,
    /// Its own `monitoring:` tags, its group's and the cluster's.
    #[serde(skip)]
    pub tags: Vec<String>,
}

/// What some instances are configured to take of a node, whether or not they run.
#[derive(Clone, Copy, Default, Serialize, JsonSchema)]
pub struct Allocation {
    pub instances: Option<u64>,
    pub memory: Option<u64>,
    pub vcpus: Option<u64>,
    /// Of the node's own storage.
    pub disk: Option<u64>,
    pub spindles: Option<u64>,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Instance {
    #[schemars(extend("format" = "hostname"))]
    pub name: String,
    #[schemars(extend("format" = "hostname"))]
    pub primary_node: String,
    #[schemars(extend("format" = "hostname"))]
    pub secondary_node: Option<String>,
    pub admin_state: AdminState,
    pub hypervisor: String,
    pub disk_template: String,
    pub os: Option<String>,
    pub group: String,
    /// Those with a prefix in `--tag-prefixes`.
    pub tags: Vec<String>,
    pub maxmem: Option<u64>,
    pub vcpus: Option<u32>,
    pub disk_size: Option<u64>,
    #[serde(flatten)]
    pub ownership: Ownership,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Network {
    pub name: String,
    pub addresses: Option<usize>,
    pub reserved: Option<usize>,
}

impl Inventory {
    pub fn of(config: &Config) -> Self {
        let mut nodes: BTreeMap<&str, Node> =
            config.nodes.iter().map(|(uuid, node)| (uuid, Node::of(config, uuid, node))).collect();
        let mut instances = Vec::with_capacity(config.instances.iter().count());
        for (_, instance) in config.instances.iter() {
            let disks = Disks::of(config, instance);
            let share = Allocation::of(config, instance, &disks);
            nodes.entry(&instance.primary_node).and_modify(|node| node.primary.add(share));
            if let Some(secondary) = disks.secondary {
                nodes.entry(secondary).and_modify(|node| node.secondary.add(share));
            }
            instances.push(Instance::of(config, instance, &disks));
        }
        // A sum without the unreadable instance would overstate the free capacity, so it becomes unknown.
        for bad in config.instances.unreadable() {
            let primary = bad.primary_node.as_deref();
            let disks = bad.disks.get().into_iter().flatten().filter_map(|uuid| config.disks.get(uuid));
            for side in disks.flat_map(config::Disk::drbd_nodes).filter(|&side| Some(side) != primary) {
                nodes.entry(side).and_modify(|node| node.secondary = Allocation::default());
            }
            if let Some(node) = primary.and_then(|uuid| nodes.get_mut(uuid)) {
                node.primary = Allocation::default();
            }
        }
        let group = |(_, group): (_, &config::Group)| Group {
            name: group.name.clone(),
            alloc_policy: group.alloc_policy.clone(),
        };
        let network = |(_, network): (_, &config::Network)| {
            let (addresses, reserved) = network.addresses().unzip();
            Network { name: network.name.clone(), addresses, reserved }
        };
        let mut inventory = Self {
            serial_no: config.serial_no,
            groups: config.nodegroups.iter().map(group).collect(),
            nodes: nodes.into_values().collect(),
            instances,
            networks: config.networks.get().into_iter().flat_map(|networks| networks.iter()).map(network).collect(),
            unreadable_nodes: config.nodes.unreadable().count(),
            unreadable_instances: config.instances.unreadable().count(),
            read_errors: Vec::new(),
        };
        inventory.nodes.sort_by(|a, b| a.name.cmp(&b.name));
        inventory.instances.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        inventory.read_errors = inventory.find_gaps(config);
        inventory
    }

    fn find_gaps(&self, config: &Config) -> Vec<String> {
        let networks = config.networks.get();
        let objects = (config.nodes.unreadable().chain(config.nodegroups.unreadable()))
            .chain(config.instances.unreadable().chain(config.disks.unreadable()))
            .chain(networks.into_iter().flat_map(|networks| networks.unreadable()));
        let mut read_errors: Vec<String> = objects.map(|bad| bad.cause.clone()).collect();
        let mut note = |is_gap: bool, what: &str, item: &str| {
            read_errors.extend(is_gap.then(|| format!("cannot read the {what} of {item}")));
        };
        note(networks.is_none(), "networks", "the cluster");
        for node in &self.nodes {
            note(node.ipolicy.is_none(), "ipolicy", &node.name);
            note(node.hv_state.is_none(), "hv_state", &node.name);
            note(node.disk_state.is_none(), "disk_state", &node.name);
        }
        for instance in &self.instances {
            note(instance.primary_node == UNKNOWN, "primary node", &instance.name);
            note(instance.disk_size.is_none(), "disks", &instance.name);
            note(instance.maxmem.is_none() || instance.vcpus.is_none(), "maxmem or vcpus", &instance.name);
        }
        self.networks.iter().for_each(|network| note(network.addresses.is_none(), "address pool", &network.name));
        read_errors
    }
}

impl Node {
    fn of(config: &Config, uuid: &str, node: &config::Node) -> Self {
        Self {
            name: node.name.clone(),
            group: config.group_of(node).map_or(UNKNOWN, |group| &group.name).to_owned(),
            role: Role::of(node, config.cluster.master_node.as_deref() == Some(uuid)).name(),
            offline: node.offline,
            drained: node.drained,
            vm_capable: node.vm_capable,
            powered: node.powered.filter(|_| oob::Helper::of(config, node).is_ok()),
            ndparams: config.node_params(node),
            ipolicy: config.policy(node),
            hv_state: config.hv_state(node),
            disk_state: config.disk_state(node),
            primary: Allocation::NOTHING,
            secondary: Allocation::NOTHING,
            tags: [Some(&node.tags), config.group_of(node).map(|group| &group.tags), Some(&config.cluster.tags)]
                .into_iter()
                .filter_map(|tags| tags?.get())
                .flat_map(|tags| tags.0.iter().cloned())
                .collect(),
        }
    }
}

impl Allocation {
    const NOTHING: Self =
        Self { instances: Some(0), memory: Some(0), vcpus: Some(0), disk: Some(0), spindles: Some(0) };

    fn of(config: &Config, instance: &config::Instance, disks: &Disks) -> Self {
        let params = config.cluster.backend_params(instance);
        Self {
            instances: Some(1),
            memory: params.maxmem.map(|memory| memory.0),
            vcpus: params.vcpus.map(u64::from),
            disk: disks.sum(|disk| match disk.dev_type.as_str() {
                "drbd" => disk.size.0.saturating_add(DRBD_METADATA_MIB),
                "plain" | "file" => disk.size.0,
                _ => 0,
            }),
            spindles: params.spindle_use.map(u64::from),
        }
    }

    fn add(&mut self, other: Self) {
        let sum = |a: Option<u64>, b: Option<u64>| a?.checked_add(b?);
        *self = Self {
            instances: sum(self.instances, other.instances),
            memory: sum(self.memory, other.memory),
            vcpus: sum(self.vcpus, other.vcpus),
            disk: sum(self.disk, other.disk),
            spindles: sum(self.spindles, other.spindles),
        };
    }
}

impl Instance {
    fn of(config: &Config, instance: &config::Instance, disks: &Disks) -> Self {
        let params = config.cluster.backend_params(instance);
        let node_name = |uuid: &str| config.nodes.get(uuid).map_or(UNKNOWN, |node| &node.name).to_owned();
        Self {
            name: instance.name.clone(),
            primary_node: node_name(&instance.primary_node),
            secondary_node: disks.secondary.map(node_name),
            admin_state: instance.admin_state,
            hypervisor: instance.hypervisor.clone(),
            disk_template: disks.template().to_owned(),
            os: instance.os.clone(),
            group: config
                .nodes
                .get(&instance.primary_node)
                .and_then(|node| config.group_of(node))
                .map_or(UNKNOWN, |group| &group.name)
                .to_owned(),
            tags: instance.tags.public.to_vec(),
            maxmem: params.maxmem.map(|memory| memory.0),
            vcpus: params.vcpus,
            disk_size: disks.sum(|disk| disk.size.0),
            ownership: Ownership::of(&instance.tags.ours),
        }
    }
}

/// An instance's disks, from which its template and its secondary follow.
struct Disks<'a> {
    /// `None` if any disk cannot be read.
    all: Option<Vec<&'a config::Disk>>,
    secondary: Option<&'a str>,
}

impl<'a> Disks<'a> {
    fn of(config: &'a Config, instance: &config::Instance) -> Self {
        let disks = || instance.disks.iter().map(|uuid| config.disks.get(uuid));
        let mut sides = disks().flatten().flat_map(config::Disk::drbd_nodes);
        Self { all: disks().collect(), secondary: sides.find(|&side| side != instance.primary_node) }
    }

    fn template(&self) -> &str {
        match self.all.as_deref() {
            None => UNKNOWN,
            Some([]) => "diskless",
            Some([first, rest @ ..]) if rest.iter().all(|disk| disk.dev_type == first.dev_type) => &first.dev_type,
            Some(_) => "mixed",
        }
    }

    fn sum(&self, size: impl Fn(&config::Disk) -> u64) -> Option<u64> {
        self.all.as_ref()?.iter().try_fold(0_u64, |sum, disk| sum.checked_add(size(disk)))
    }
}
