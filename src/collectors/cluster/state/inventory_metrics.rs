//! The series of the inventory.

use std::collections::BTreeMap;

use super::inventory::{Allocation, Instance, Inventory, Network, Node, UNKNOWN};
use crate::{
    collectors::{instance::owners::ON_MASTER, prelude::*},
    ganeti::{
        Role,
        config::{AdminState, Figures, public_prefixes},
        tags::{Tag, Until, value_of},
    },
    metrics::Declared,
};

pub fn fill(series: &mut Series, inventory: &Inventory, now: f64) {
    series.add(&CONFIG, [], inventory);
    fill_counts(series, inventory);
    for group in &inventory.groups {
        series.add(&GROUP_INFO, [&group.name, group.alloc_policy.as_deref().unwrap_or(UNKNOWN)], &());
    }
    inventory.nodes.iter().for_each(|node| fill_node(series, node));
    for instance in &inventory.instances {
        let Instance { name, primary_node, hypervisor, disk_template, .. } = instance;
        let (secondary, state) = (instance.secondary_node.as_deref().unwrap_or_default(), instance.admin_state.name());
        let (os, group) = (instance.os.as_deref().unwrap_or_default(), &instance.group);
        series.add(&INSTANCE_INFO, [name, primary_node, secondary, state, hypervisor, disk_template, os, group], &());
        for prefix in public_prefixes() {
            value_of(&instance.tags, prefix)
                .into_iter()
                .for_each(|value| series.add(&INSTANCE_TAG, [name, prefix, value], &()));
        }
        series.add(&INSTANCE, [name], instance);
        ON_MASTER.fill(series, name, &instance.ownership, now);
    }
    inventory.networks.iter().for_each(|network| series.add(&NETWORK, [&network.name], network));
}

fn fill_counts(series: &mut Series, inventory: &Inventory) {
    for role in [Role::Master, Role::Candidate, Role::Regular, Role::Drained, Role::Offline].map(Role::name) {
        let nodes = || inventory.nodes.iter().filter(|node| node.role == role);
        series.add(&NODES, [role], &nodes().count());
        for group in &inventory.groups {
            series.add(&GROUP_NODES, [&group.name, role], &nodes().filter(|node| node.group == group.name).count());
        }
    }
    for state in [AdminState::Up, AdminState::Down, AdminState::Offline] {
        let count = inventory.instances.iter().filter(|instance| instance.admin_state == state).count();
        series.add(&INSTANCES, [state.name()], &count);
    }
    for (table, count) in [(&NODES, inventory.unreadable_nodes), (&INSTANCES, inventory.unreadable_instances)] {
        if count > 0 {
            series.add(table, [UNKNOWN], &count);
        }
    }
    let mut types = BTreeMap::<[&str; 2], usize>::new();
    for instance in &inventory.instances {
        *types.entry([&instance.hypervisor, &instance.disk_template]).or_default() += 1;
    }
    types.iter().for_each(|(labels, count)| series.add(&TYPES, *labels, count));
}

fn fill_node(series: &mut Series, node: &Node) {
    series.add(&NODE_INFO, [&node.name, &node.group, node.role], &());
    series.add(&NODE, [&node.name], node);
    let mut ends = BTreeMap::new();
    for tag in node.tags.iter().filter_map(|tag| Tag::parse(tag)?.ok()) {
        let (mark, until) = match tag {
            Tag::NoPage(until) => (["nopage", ""], until),
            Tag::Mute(kind, until) if kinds::named(kind).is_some() => (["mute", kind], until),
            _ => continue,
        };
        ends.entry(mark).and_modify(|end| *end = until.max(*end)).or_insert(until);
    }
    ends.iter().for_each(|([mark, kind], until)| series.add(&TAG, [&node.name, &node.name, mark, kind], until));
    series.add(&ALLOCATION, [&node.name, "primary"], &node.primary);
    series.add(&ALLOCATION, [&node.name, "secondary"], &node.secondary);
    for (hypervisor, figures) in node.hv_state.iter().flatten() {
        series.add(&HV_STATE, [&node.name, hypervisor], figures);
    }
    for (storage_type, volumes) in node.disk_state.iter().flatten() {
        volumes.iter().for_each(|(name, figures)| series.add(&DISK_STATE, [&node.name, storage_type, name], figures));
    }
}

pub static TABLES: &[&dyn Declared] = &[
    &CONFIG,
    &NODES,
    &GROUP_NODES,
    &GROUP_INFO,
    &NODE_INFO,
    &NODE,
    &TAG,
    &ALLOCATION,
    &HV_STATE,
    &DISK_STATE,
    &INSTANCES,
    &TYPES,
    &INSTANCE_INFO,
    &INSTANCE_TAG,
    &INSTANCE,
    &ON_MASTER.owner,
    &ON_MASTER.paging,
    &NETWORK,
];

static CONFIG: Table<Inventory, 0> = Table {
    labels: [],
    metrics: &[gauge("ganeti_cluster_config_serial", "Serial number of the configuration.", |inventory| {
        plain(inventory.serial_no)
    })],
};

static NODES: Table<usize, 1> = Table {
    labels: ["role"],
    metrics: &[gauge("ganeti_cluster_nodes", "Nodes: master, candidate, regular, drained or offline.", |&n| plain(n))],
};

static GROUP_NODES: Table<usize, 2> = Table {
    labels: ["group", "role"],
    metrics: &[gauge("ganeti_cluster_group_nodes", "Nodes of the group.", |&n| plain(n))],
};

static GROUP_INFO: Table<(), 2> =
    Table { labels: ["group", "alloc_policy"], metrics: &[info("ganeti_cluster_group_info", "A node group.")] };

static NODE_INFO: Table<(), 3> = Table {
    labels: ["node_name", "group", "role"],
    metrics: &[info("ganeti_cluster_node_info", "A node of the cluster, dead or alive.")],
};

static TAG: Table<Until, 4> = Table {
    labels: ["node_name", "ganeti_node", "ganeti_mark", "ganeti_kind"],
    metrics: &[gauge(
        "ganeti_cluster_node_tag_end_timestamp_seconds",
        "When a nopage or mute tag over the node ends, its group's and the cluster's too. With no end, in the year 9999.",
        |until| Some(until.end().min(253_370_764_800.0)),
    )],
};

static NODE: Table<Node, 1> = Table {
    labels: ["node_name"],
    metrics: &[
        gauge("ganeti_cluster_node_offline", "Whether the node is marked offline.", |node| plain(node.offline)),
        gauge("ganeti_cluster_node_drained", "Whether the node is marked drained.", |node| plain(node.drained)),
        gauge("ganeti_cluster_node_vm_capable", "Whether the node may hold instances.", |node| plain(node.vm_capable)),
        gauge("ganeti_cluster_node_powered", "Ganeti's record of its power. Only with an OOB program.", |node| {
            plain(node.powered)
        }),
        gauge("ganeti_cluster_node_spindles", "Its effective spindle_count.", |node| {
            plain(node.ndparams.spindle_count)
        }),
        gauge("ganeti_cluster_node_cpu_speed_ratio", "Its effective cpu_speed.", |node| node.ndparams.cpu_speed),
        gauge("ganeti_cluster_node_exclusive_storage", "Its effective exclusive_storage.", |node| {
            plain(node.ndparams.exclusive_storage)
        }),
        gauge("ganeti_cluster_node_policy_vcpu_ratio", "vCPUs that its group's policy allows for each CPU.", |node| {
            node.ipolicy?.vcpu_ratio
        }),
        gauge("ganeti_cluster_node_policy_spindle_ratio", "Spindle use that it allows for each spindle.", |node| {
            node.ipolicy?.spindle_ratio
        }),
    ],
};

static ALLOCATION: Table<Allocation, 2> = Table {
    labels: ["node_name", "placement"],
    metrics: &[
        gauge("ganeti_cluster_node_instances", "Instances whose primary or secondary it is, running or not.", |sum| {
            plain(sum.instances)
        }),
        gauge("ganeti_cluster_node_allocated_memory_bytes", "Their maxmem.", |sum| from_mib(sum.memory)),
        gauge("ganeti_cluster_node_allocated_vcpus", "Their vCPUs.", |sum| plain(sum.vcpus)),
        gauge(
            "ganeti_cluster_node_allocated_disk_bytes",
            "Their plain, file and DRBD disks, with DRBD's metadata.",
            |sum| from_mib(sum.disk),
        ),
        gauge("ganeti_cluster_node_allocated_spindles", "Their spindle_use.", |sum| plain(sum.spindles)),
    ],
};

/// Ganeti fills in 0 for a size that nobody has declared.
fn declared(state: &Figures, key: &str) -> Option<i64> {
    state.get(key).copied().filter(|&size| size != 0)
}

static HV_STATE: Table<Figures, 2> = Table {
    labels: ["node_name", "hypervisor"],
    metrics: &[
        gauge("ganeti_cluster_node_hv_state_memory_total_bytes", "Declared in hv_state: mem_total.", |state| {
            from_mib(declared(state, "mem_total"))
        }),
        gauge("ganeti_cluster_node_hv_state_memory_node_bytes", "Declared in hv_state: mem_node.", |state| {
            from_mib(declared(state, "mem_node"))
        }),
        gauge("ganeti_cluster_node_hv_state_memory_hypervisor_bytes", "Declared in hv_state: mem_hv.", |state| {
            from_mib(declared(state, "mem_hv"))
        }),
        gauge("ganeti_cluster_node_hv_state_cpus", "Declared in hv_state: cpu_total.", |state| {
            plain(*state.get("cpu_total")?)
        }),
        gauge("ganeti_cluster_node_hv_state_node_cpus", "Declared in hv_state: cpu_node.", |state| {
            plain(*state.get("cpu_node")?)
        }),
    ],
};

static DISK_STATE: Table<Figures, 3> = Table {
    labels: ["node_name", "storage_type", "vg"],
    metrics: &[
        gauge("ganeti_cluster_node_disk_state_size_bytes", "Declared in disk_state: disk_total.", |state| {
            from_mib(declared(state, "disk_total"))
        }),
        gauge("ganeti_cluster_node_disk_state_reserved_bytes", "Declared in disk_state: disk_reserved.", |state| {
            from_mib(declared(state, "disk_reserved"))
        }),
        gauge("ganeti_cluster_node_disk_state_overhead_bytes", "Declared in disk_state: disk_overhead.", |state| {
            from_mib(declared(state, "disk_overhead"))
        }),
    ],
};

static INSTANCES: Table<usize, 1> = Table {
    labels: ["admin_state"],
    metrics: &[gauge("ganeti_cluster_instances", "Instances that are meant to be up, down or offline.", |&n| plain(n))],
};

static TYPES: Table<usize, 2> = Table {
    labels: ["hypervisor", "disk_template"],
    metrics: &[gauge("ganeti_cluster_instances_by_type", "Instances, running or not.", |&n| plain(n))],
};

static INSTANCE_TAG: Table<(), 3> = Table {
    labels: ["instance_name", "ganeti_prefix", "ganeti_value"],
    metrics: &[info(
        "ganeti_cluster_instance_tag_info",
        "Its first tag with each of --tag-prefixes, split after that.",
    )],
};

static INSTANCE_INFO: Table<(), 8> = Table {
    labels: [
        "instance_name",
        "node_name",
        "secondary_node_name",
        "admin_state",
        "hypervisor",
        "disk_template",
        "ganeti_os",
        "ganeti_group",
    ],
    metrics: &[info("ganeti_cluster_instance_info", "An instance. It should run on node_name if admin_state is up.")],
};

static INSTANCE: Table<Instance, 1> = Table {
    labels: ["instance_name"],
    metrics: &[
        gauge("ganeti_cluster_instance_memory_bytes", "Its effective maxmem.", |instance| from_mib(instance.maxmem)),
        gauge("ganeti_cluster_instance_vcpus", "Its configured vCPUs.", |instance| plain(instance.vcpus)),
        gauge("ganeti_cluster_instance_disk_bytes", "Size of its disks, as the guest sees them.", |instance| {
            from_mib(instance.disk_size)
        }),
    ],
};

static NETWORK: Table<Network, 1> = Table {
    labels: ["network"],
    metrics: &[
        gauge("ganeti_cluster_network_addresses", "IPv4 addresses in the network.", |network| plain(network.addresses)),
        gauge(
            "ganeti_cluster_network_reserved_addresses",
            "Those that an instance has or that are kept back.",
            |network| plain(network.reserved),
        ),
    ],
};
