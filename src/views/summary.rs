//! The reply of `/1/snapshot`, in the shape of the node daemon's `node_info` and `all_instances_info` calls.

use serde_json::{Map, Value as Json, json};

use crate::{
    collectors::{
        instance::Instances,
        node::{hypervisor::NodeInfo, status},
        storage::plain::Groups,
    },
    ganeti::Topology,
    host::{Error, Result},
    sampling::Value,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
pub enum Part {
    #[strum(serialize = "hv")]
    Hypervisors,
    #[strum(serialize = "diskinfo")]
    Disks,
    #[strum(serialize = "bootid")]
    BootId,
}

/// The latest result of a collector, or `None` if it is not listed.
pub type Lookup<'a> = &'a dyn Fn(&str) -> Option<&'a Result<Value>>;

impl Part {
    pub const ALL: [Self; 3] = [Self::Hypervisors, Self::Disks, Self::BootId];

    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn collectors(self) -> &'static [&'static str] {
        match self {
            Self::Hypervisors => &["hypervisor-kvm", "hypervisor-xen", "inst-status-kvm", "inst-status-xen"],
            Self::Disks => &["plain"],
            Self::BootId => &["node-status"],
        }
    }

    fn build(self, topology: &Topology, lookup: Lookup<'_>) -> Result<Json> {
        match self {
            Self::Hypervisors => {
                let enabled = topology.ssconf.lines("hypervisor_list")?;
                enabled.map(|name| Ok((name, hypervisor(name, lookup)?))).collect()
            }
            Self::Disks => {
                let groups = sample::<Groups>(lookup, "plain")?;
                let sizes = groups.volume_groups.iter().filter_map(|group| Some((&group.name, group.size.as_ref()?)));
                Ok(sizes
                    .map(|(name, size)| (name, json!({"vg_size": size.vg_size, "vg_free": size.vg_free})))
                    .collect())
            }
            Self::BootId => {
                let id = sample::<status::Node>(lookup, "node-status")?.boot_id.clone();
                id.map(Json::from).ok_or_else(|| Error::new("the boot id cannot be read"))
            }
        }
    }
}

/// A part that fails is `null`, with its cause under `errors`.
pub fn summary(parts: &[Part], topology: &Topology, lookup: Lookup<'_>) -> Json {
    let (mut answer, mut errors) = (Map::new(), Map::new());
    for part in parts {
        let built =
            part.build(topology, lookup).map_err(|error| errors.insert(part.name().into(), error.message.into()));
        answer.insert(part.name().into(), built.unwrap_or_default());
    }
    if !errors.is_empty() {
        answer.insert("errors".into(), errors.into());
    }
    answer.into()
}

fn sample<T: Send + Sync + 'static>(lookup: Lookup<'_>, name: &str) -> Result<std::sync::Arc<T>> {
    let absent = || Error::new(format!("the collector {name} is switched off, or does not apply to this node"));
    lookup(name).ok_or_else(absent)?.as_ref().map_err(Error::clone)?.downcast().ok_or_else(absent)
}

fn hypervisor(name: &str, lookup: Lookup<'_>) -> Result<Json> {
    let family = name.split('-').next().unwrap_or(name);
    let node = sample::<NodeInfo>(lookup, &format!("hypervisor-{family}"))?;
    let all = sample::<Instances>(lookup, &format!("inst-status-{family}"))?;
    let mut guests = Map::new();
    for item in all.instances.iter().filter(|item| item.hypervisor == name) {
        if item.running.is_none() {
            return Err(Error::new(item.status.status().of(&item.name).message));
        }
        if let Some(time) = item.usage.cpu_seconds {
            let (memory, vcpus) = (item.usage.memory, item.usage.vcpus);
            guests.insert(
                item.name.clone(),
                json!({"memory": memory, "state": item.actual_state, "time": time, "vcpus": vcpus}),
            );
        }
    }
    Ok(json!({"node": &*node, "instances": guests}))
}
