//! `config.data` of Ganeti 2.16 to 3.1, in types that have only the needed fields.
//!
//! No type here has a field for a DRBD secret, an OS parameter or a key, so none is ever held, served or recorded. The
//! types serialise to Ganeti's own shape, which is how they are recorded.

mod fields;
mod hypervisor;
mod params;
mod resources;

use std::collections::{BTreeMap, BTreeSet};

use fields::or_default;
pub use fields::{
    EXCLUSION, InstanceTags, LogicalId, Mebibytes, Objects, PUBLIC_PREFIXES, Section, Tags, is_ours, public_prefixes,
};
pub use hypervisor::{DIRECTORY_PARAMS, HvParams, Setting};
use params::{Access, DiskParams};
pub use params::{Nic, NicParams, OPEN_VSWITCH, Switch};
pub use resources::{AllocatorParams, DiskState, Figures, HvState, InstancePolicy, Network, Policy};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::host::{Error, Host, Result};

pub const PATH: &str = "/var/lib/ganeti/config.data";
/// Each DRBD disk has a second volume of this size.
pub const DRBD_METADATA_MIB: u64 = 128;
/// A cluster of 10,000 instances has about 30 MiB.
const SIZE_LIMIT: u64 = 256 << 20;
/// 2.16 up to, but not including, 4.0.
const VERSIONS: std::ops::Range<u32> = 2_160_000..4_000_000;

/// Objects are keyed by UUID, and refer to each other by it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Config {
    pub version: u32,
    pub serial_no: u64,
    pub cluster: Cluster,
    pub nodes: Objects<Node>,
    #[serde(default, deserialize_with = "or_default")]
    pub nodegroups: Objects<Group>,
    pub instances: Objects<Instance>,
    #[serde(default, deserialize_with = "or_default")]
    pub disks: Objects<Disk>,
    #[serde(default)]
    pub networks: Section<Objects<Network>>,
    /// Not a key of Ganeti's: this node's instances for which confd gives only the name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub only_named: Vec<String>,
}

impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut config = Self::deserialize(deserializer)?;
        config.drop_foreign_tags();
        Ok(config)
    }
}

impl Serialize for Config {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl Config {
    pub fn read(host: &Host) -> Result<Self> {
        let config: Self = host.read_large_json(PATH, SIZE_LIMIT)?;
        config.check_version(PATH).map(|()| config)
    }

    pub fn check_version(&self, origin: &str) -> Result<()> {
        if VERSIONS.contains(&self.version) {
            Ok(())
        } else {
            Err(Error::new(format!("{origin} has version {}; only Ganeti 2.16 to 3.x is understood", self.version)))
        }
    }

    /// An instance's UUID and object.
    pub fn instance_named(&self, name: &str) -> Option<(&str, &Instance)> {
        self.instances.iter().find(|(_, instance)| instance.name == name)
    }

    pub fn group_of(&self, node: &Node) -> Option<&Group> {
        self.nodegroups.get(node.group.as_deref()?)
    }

    /// A node's effective parameters. For each key, the node overrides its group, and the group the cluster.
    pub fn node_params(&self, node: &Node) -> NodeParams {
        let group = self.group_of(node).map(|group| group.ndparams.clone()).unwrap_or_default();
        node.ndparams.clone().over(group).over(self.cluster.ndparams.clone())
    }

    /// Drops every instance tag that is no monitoring tag, no exclusion tag and has no [public prefix](PUBLIC_PREFIXES).
    pub fn drop_foreign_tags(&mut self) {
        let own = self.cluster.tags.get().into_iter().flat_map(|tags| &tags.0);
        let prefixes: Vec<&str> = own.filter_map(|tag| tag.strip_prefix(EXCLUSION)).collect();
        let is_exclusion = |tag: &String| prefixes.iter().any(|prefix| tag.starts_with(prefix));
        for InstanceTags { others, public, .. } in self.instances.all_mut().map(|instance| &mut instance.tags) {
            let all = BTreeSet::from_iter([others.to_vec(), public.to_vec()].concat());
            let is_public = |tag: &&String| public_prefixes().iter().any(|prefix| tag.starts_with(prefix));
            *public = all.iter().filter(is_public).cloned().collect();
            *others = all.into_iter().filter(is_exclusion).collect();
        }
    }

    /// The most seconds between two backups of the instance, by its own tags, its group's or the cluster's.
    pub fn backup_interval(&self, instance: &Instance) -> Option<u64> {
        let group = self.nodes.get(&instance.primary_node).and_then(|node| self.group_of(node));
        let above = group.map(|group| &group.tags).into_iter().chain([&self.cluster.tags]);
        super::tags::backup_interval(
            [&*instance.tags.ours].into_iter().chain(above.filter_map(|tags| Some(&*tags.get()?.0))),
        )
    }

    /// A node's UUID and object.
    pub fn node_named(&self, name: &str) -> Option<(&str, &Node)> {
        self.nodes.iter().find(|(_, node)| node.name == name)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Cluster {
    pub master_node: Option<String>,
    pub volume_group_name: Option<String>,
    #[serde(deserialize_with = "or_default")]
    pub enabled_disk_templates: Vec<String>,
    #[serde(deserialize_with = "or_default")]
    pub beparams: BTreeMap<String, BackendParams>,
    #[serde(deserialize_with = "or_default")]
    pub ndparams: NodeParams,
    #[serde(deserialize_with = "or_default")]
    pub diskparams: DiskParams,
    #[serde(deserialize_with = "or_default")]
    pub data_collectors: BTreeMap<String, CollectorSettings>,
    pub ipolicy: Section<InstancePolicy>,
    pub hv_state_static: Section<HvState>,
    pub disk_state_static: Section<DiskState>,
    pub tags: Section<Tags>,
    pub nicparams: Section<BTreeMap<String, NicParams>>,
    /// By hypervisor.
    pub hvparams: Section<BTreeMap<String, HvParams>>,
    /// By OS, then by hypervisor.
    pub os_hvp: Section<BTreeMap<String, BTreeMap<String, HvParams>>>,
    pub reserved_lvs: Section<Vec<String>>,
    pub tcpudp_port_pool: Section<Vec<u64>>,
    pub highest_used_port: Option<u64>,
    pub candidate_pool_size: Option<usize>,
    pub master_ip: Option<String>,
    pub drbd_usermode_helper: Option<String>,
    pub ssh_key_type: Option<String>,
    pub use_external_mip_script: Option<bool>,
    pub modify_etc_hosts: Option<bool>,
    pub modify_ssh_setup: Option<bool>,
    pub default_iallocator_params: Section<AllocatorParams>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CollectorSettings {
    pub active: Option<bool>,
    /// Microseconds.
    pub interval: Option<f64>,
}

impl CollectorSettings {
    /// The interval, if someone has set it. Every cluster stores Ganeti's default of 5 s, so that value is ignored.
    pub fn chosen_interval(self) -> Option<std::time::Duration> {
        let microseconds = self.interval.filter(|&interval| interval != 5e6 && interval > 0.0)?;
        Some(std::time::Duration::from_secs_f64((microseconds / 1e6).clamp(1.0, 86_400.0)))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct NodeParams {
    pub oob_program: Option<String>,
    pub spindle_count: Option<u32>,
    pub exclusive_storage: Option<bool>,
    pub ssh_port: Option<u16>,
    pub cpu_speed: Option<f64>,
    pub ovs: Option<bool>,
    pub ovs_name: Option<String>,
    pub ovs_link: Option<String>,
}

impl NodeParams {
    fn over(self, inherited: Self) -> Self {
        Self {
            oob_program: self.oob_program.or(inherited.oob_program),
            spindle_count: self.spindle_count.or(inherited.spindle_count),
            exclusive_storage: self.exclusive_storage.or(inherited.exclusive_storage),
            ssh_port: self.ssh_port.or(inherited.ssh_port),
            cpu_speed: self.cpu_speed.or(inherited.cpu_speed),
            ovs: self.ovs.or(inherited.ovs),
            ovs_name: self.ovs_name.or(inherited.ovs_name),
            ovs_link: self.ovs_link.or(inherited.ovs_link),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    pub group: Option<String>,
    #[serde(default, deserialize_with = "or_default")]
    pub offline: bool,
    #[serde(default, deserialize_with = "or_default")]
    pub drained: bool,
    #[serde(default, deserialize_with = "or_default")]
    pub master_candidate: bool,
    pub vm_capable: Option<bool>,
    pub master_capable: Option<bool>,
    pub primary_ip: Option<String>,
    pub secondary_ip: Option<String>,
    /// Ganeti's record of its last out-of-band power command.
    pub powered: Option<bool>,
    pub mtime: Option<f64>,
    #[serde(default, deserialize_with = "or_default")]
    pub ndparams: NodeParams,
    #[serde(default)]
    pub hv_state_static: Section<HvState>,
    #[serde(default)]
    pub disk_state_static: Section<DiskState>,
    #[serde(default)]
    pub tags: Section<Tags>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Group {
    pub name: String,
    #[serde(default)]
    pub tags: Section<Tags>,
    pub alloc_policy: Option<String>,
    #[serde(default)]
    pub ipolicy: Section<InstancePolicy>,
    #[serde(default)]
    pub hv_state_static: Section<HvState>,
    #[serde(default)]
    pub disk_state_static: Section<DiskState>,
    #[serde(default, deserialize_with = "or_default")]
    pub ndparams: NodeParams,
    #[serde(default, deserialize_with = "or_default")]
    pub diskparams: DiskParams,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema, strum::IntoStaticStr,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum AdminState {
    Up,
    Down,
    Offline,
}

impl AdminState {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Instance {
    pub name: String,
    pub primary_node: String,
    pub hypervisor: String,
    pub os: Option<String>,
    pub admin_state: AdminState,
    pub admin_state_source: Option<String>,
    pub ctime: Option<f64>,
    #[serde(default, deserialize_with = "or_default")]
    pub disks_active: bool,
    #[serde(default, deserialize_with = "or_default")]
    pub disks: Box<[String]>,
    #[serde(default, deserialize_with = "or_default")]
    pub beparams: BackendParams,
    pub mtime: Option<f64>,
    pub serial_no: Option<u64>,
    #[serde(default)]
    pub tags: InstanceTags,
    #[serde(default)]
    pub nics: Section<Box<[Nic]>>,
    #[serde(default)]
    pub hvparams: Section<HvParams>,
    pub network_port: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BackendParams {
    pub minmem: Option<Mebibytes>,
    pub maxmem: Option<Mebibytes>,
    pub vcpus: Option<u32>,
    pub auto_balance: Option<bool>,
    pub spindle_use: Option<u32>,
    pub always_failover: Option<bool>,
}

impl Cluster {
    /// An instance's effective backend parameters. For each key, the instance overrides the cluster.
    pub fn backend_params(&self, instance: &Instance) -> BackendParams {
        let (own, inherited) = (instance.beparams, self.beparams.get("default").copied().unwrap_or_default());
        BackendParams {
            minmem: own.minmem.or(inherited.minmem),
            maxmem: own.maxmem.or(inherited.maxmem),
            vcpus: own.vcpus.or(inherited.vcpus),
            auto_balance: own.auto_balance.or(inherited.auto_balance),
            always_failover: own.always_failover.or(inherited.always_failover),
            spindle_use: own.spindle_use.or(inherited.spindle_use),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Disk {
    pub dev_type: String,
    pub logical_id: LogicalId,
    pub size: Mebibytes,
    #[serde(default, deserialize_with = "or_default", skip_serializing_if = "<[_]>::is_empty")]
    pub children: Box<[Disk]>,
    pub iv_name: Option<Box<str>>,
    pub spindles: Option<u32>,
    #[serde(default, deserialize_with = "or_default")]
    params: Access,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(instances: &str, disks: &str) -> Config {
        let text = format!(
            r#"{{"version": 3010000, "serial_no": 7, "nodes": {{}}, "instances": {{{instances}}}, "disks": {{{disks}}},
                "cluster": {{"beparams": {{"default": {{"minmem": 128, "maxmem": 128, "vcpus": 1}}}}}}}}"#
        );
        serde_json::from_str(&text).unwrap()
    }

    const BASE: &str = r#""name": "a", "primary_node": "n", "hypervisor": "kvm", "admin_state": "up""#;

    #[test]
    fn parameters_are_inherited_key_by_key_and_may_have_units() {
        let config = parse(&format!(r#""1": {{{BASE}, "beparams": {{"maxmem": "1.5G"}}, "tags": null}}"#), "");
        let params = config.cluster.backend_params(config.instances.get("1").unwrap());
        assert_eq!(
            (params.minmem, params.maxmem, params.vcpus),
            (Some(Mebibytes(128)), Some(Mebibytes(1536)), Some(1))
        );
    }

    #[test]
    fn a_bad_instance_costs_only_itself_and_a_forthcoming_one_nothing() {
        let config = parse(
            &format!(r#""1": {{{BASE}}}, "2": {{"name": "b", "admin_state": 7}}, "3": {{"forthcoming": true}}"#),
            "",
        );
        assert_eq!(config.instances.iter().map(|(uuid, _)| uuid).collect::<Vec<_>>(), ["1"]);
        let unreadable: Vec<_> = config.instances.unreadable().map(|bad| bad.name.as_deref()).collect();
        assert_eq!(unreadable, [Some("b")]);
    }

    #[test]
    fn secrets_are_never_held() {
        let config = parse(
            &format!(r#""1": {{{BASE}, "osparams": {{"k": "hunter2"}}, "osparams_private": {{"k": "hunter2"}}}}"#),
            r#""d": {"dev_type": "drbd", "size": 1, "logical_id": ["n", "m", 11000, 0, 1, "hunter2"], "params": {"k": "hunter2"}},
               "e": {"dev_type": "drbd", "size": 1, "logical_id": "hunter2"}"#,
        );
        assert!(config.disks.get("d").is_some());
        assert!(!format!("{config:?}").contains("hunter2"));
    }
}
