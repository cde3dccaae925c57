//! What the configuration claims of each node, as `hail` counts it. The rules take the room and the forecast from it.

use std::collections::{BTreeMap, HashMap};

use crate::{
    collectors::prelude::*,
    ganeti::config::{self, AdminState, Config, DRBD_METADATA_MIB},
};

/// Sizes are MiB.
#[derive(Default)]
pub struct Claims {
    labels: [String; 2],
    node: u64,
    running: u64,
    stopped: u64,
    reserve: u64,
    volumes: u64,
}

/// `None` if an instance cannot be read, since the sums would be too low.
pub fn claims(config: &Config, node_memory: u64) -> Option<Vec<Claims>> {
    let of_node = |node: &config::Node| {
        Some(Claims {
            labels: [node.name.clone(), config.group_of(node)?.name.clone()],
            node: node_memory,
            ..Claims::default()
        })
    };
    let hosts = config.nodes.iter().filter(|(_, node)| node.vm_capable != Some(false));
    let mut all: BTreeMap<&str, Claims> = hosts.filter_map(|(uuid, node)| Some((uuid, of_node(node)?))).collect();
    let (add, mut pairs) = (|sum: &mut u64, more: u64| *sum = sum.saturating_add(more), HashMap::new());
    for (_, instance) in config.instances.iter() {
        let (params, primary) = (config.cluster.backend_params(instance), &*instance.primary_node);
        let (memory, is_up, mut secondary) = (params.maxmem?.0, instance.admin_state == AdminState::Up, None);
        all.entry(primary).and_modify(|it| add(if is_up { &mut it.running } else { &mut it.stopped }, memory));
        for uuid in &instance.disks {
            let disk = config.disks.get(uuid)?;
            for side in disk.drbd_nodes() {
                all.entry(side).and_modify(|it| add(&mut it.volumes, disk.size.0.saturating_add(DRBD_METADATA_MIB)));
                secondary = secondary.or(Some(side).filter(|side| *side != primary));
            }
            all.entry(primary)
                .and_modify(|it| add(&mut it.volumes, if disk.dev_type == "plain" { disk.size.0 } else { 0 }));
        }
        if let Some(secondary) = secondary.filter(|_| params.auto_balance != Some(false)) {
            let sum = pairs.entry((primary, secondary)).or_default();
            add(sum, memory);
            all.entry(secondary).and_modify(|it| it.reserve = it.reserve.max(*sum));
        }
    }
    config.instances.unreadable().next().is_none().then(|| all.into_values().collect())
}

impl Claims {
    pub fn metrics(&self, series: &mut Series) {
        let [node, group] = &self.labels;
        for (claim, size) in [
            ("node", self.node),
            ("running", self.running),
            ("stopped", self.stopped),
            ("reserve", self.reserve),
            ("volumes", self.volumes),
        ] {
            series.add(&CLAIMED, [node, group, claim], &size);
        }
    }
}

pub static CLAIMED: Table<u64, 3> = Table {
    labels: ["ganeti_node", "ganeti_group", "ganeti_claim"],
    metrics: &[gauge(
        "ganeti_cluster_node_claimed_bytes",
        "Memory, as hail counts it: for the node itself, the maxmem of its running and stopped instances, and the reserve \
        for N+1. And its instances' volumes in the volume group.",
        |&size| from_mib(size),
    )],
};
