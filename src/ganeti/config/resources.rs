//! What the configuration says about capacity: policy, declared resources and address pools.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Config, Group, Node,
    fields::{Mebibytes, Section},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub struct Policy {
    pub vcpu_ratio: Option<f64>,
    pub spindle_ratio: Option<f64>,
}

/// Figures by Ganeti's names, such as `memory-size`.
pub type Specs = BTreeMap<String, u64>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct InstancePolicy {
    vcpu_ratio: Option<f64>,
    spindle_ratio: Option<f64>,
    pub disk_templates: Option<Vec<String>>,
    /// An instance must fit one of these ranges.
    pub minmax: Option<Vec<Bounds>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Bounds {
    pub min: Specs,
    pub max: Specs,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct AllocatorParams {
    static_kvm_node_memory: Option<Mebibytes>,
}

/// Figures by Ganeti's names for them. Sizes are MiB.
pub type Figures = BTreeMap<String, i64>;
/// By hypervisor.
pub type HvState = BTreeMap<String, Figures>;
/// By storage type, then by the name of the volume group.
pub type DiskState = BTreeMap<String, BTreeMap<String, Figures>>;

/// Effective values, inherited key by key. Each is `None` if a level that it inherits from cannot be read.
impl Config {
    pub fn policy(&self, node: &Node) -> Option<Policy> {
        let InstancePolicy { vcpu_ratio, spindle_ratio, .. } = self.instance_policy(self.group_of(node)?)?;
        Some(Policy { vcpu_ratio, spindle_ratio })
    }

    /// The MiB that `hail` keeps for a KVM node itself.
    pub fn kvm_node_memory(&self) -> u64 {
        self.cluster.default_iallocator_params.get().and_then(|it| it.static_kvm_node_memory).map_or(4096, |it| it.0)
    }

    pub fn instance_policy(&self, group: &Group) -> Option<InstancePolicy> {
        let (own, inherited) = (group.ipolicy.get()?.clone(), self.cluster.ipolicy.get()?.clone());
        Some(InstancePolicy {
            disk_templates: own.disk_templates.or(inherited.disk_templates),
            minmax: own.minmax.or(inherited.minmax),
            vcpu_ratio: own.vcpu_ratio.or(inherited.vcpu_ratio),
            spindle_ratio: own.spindle_ratio.or(inherited.spindle_ratio),
        })
    }

    pub fn hv_state(&self, node: &Node) -> Option<HvState> {
        let levels = [&self.cluster.hv_state_static, &self.group_of(node)?.hv_state_static, &node.hv_state_static];
        inherit(levels, overlay)
    }

    pub fn disk_state(&self, node: &Node) -> Option<DiskState> {
        let group = self.group_of(node)?;
        let levels = [&self.cluster.disk_state_static, &group.disk_state_static, &node.disk_state_static];
        inherit(levels, |state, level| {
            level.iter().for_each(|(kind, volumes)| overlay(state.entry(kind.clone()).or_default(), volumes));
        })
    }
}

fn inherit<T: Default>(levels: [&Section<T>; 3], overlay: impl Fn(&mut T, &T)) -> Option<T> {
    let mut state = T::default();
    for level in levels {
        overlay(&mut state, level.get()?);
    }
    Some(state)
}

fn overlay(state: &mut BTreeMap<String, Figures>, level: &BTreeMap<String, Figures>) {
    for (name, figures) in level {
        state.entry(name.clone()).or_default().extend(figures.clone());
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub name: String,
    /// IPv4, in CIDR notation.
    pub network: Option<String>,
    /// A `0` or a `1` for each address: whether it is assigned to an instance.
    reservations: Option<String>,
    /// The same for externally reserved addresses, which instances do not get.
    ext_reservations: Option<String>,
}

impl Network {
    /// How many addresses the pool has, and how many of them are taken.
    pub fn addresses(&self) -> Option<(usize, usize)> {
        let prefix: u32 = self.network.as_ref()?.split_once('/')?.1.parse().ok()?;
        let size = 1_usize.checked_shl(32_u32.checked_sub(prefix)?)?;
        let maps: Vec<&[u8]> =
            [&self.reservations, &self.ext_reservations].into_iter().flatten().map(String::as_bytes).collect();
        let is_sound = |map: &&[u8]| map.len() == size && map.iter().all(|bit| matches!(bit, b'0' | b'1'));
        let mapped = maps.first().map_or(0, |map| map.len());
        let taken = || (0..mapped).filter(|&index| maps.iter().any(|map| map[index] == b'1')).count();
        maps.iter().all(is_sound).then(|| (size, taken()))
    }
}
