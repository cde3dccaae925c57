//! The cluster's inventory for `/1/status`, from a master candidate's configuration.

use crate::{
    api::inventory::{Disk, Group, Instance, Inventory, Node, Placement},
    collectors::node::network::switches,
    ganeti::{
        Topology,
        config::{self, AdminState, Config, Setting, public_prefixes},
        tags::Ownership,
    },
    triage::{listed_tags, mute_tags},
};

/// `None` without a current `config.data`. Tags are those in force at `now`.
pub fn inventory(topology: &Topology, now: f64) -> Option<Inventory> {
    let config = topology.whole_config().ok()?;
    Some(Inventory {
        nodes: config.nodes.iter().map(|(_, one)| node(config, one, now)).collect(),
        instances: config.instances.iter().map(|(uuid, one)| instance(config, uuid, one, now)).collect(),
        mutes: mute_tags("cluster", listed_tags(Some(&config.cluster.tags)), now).collect(),
        groups: config.nodegroups.iter().map(|(_, one)| group(config, one)).collect(),
        node_memory_mib: topology.node_memory(config),
        tag_prefixes: public_prefixes().to_vec(),
    })
}

fn group(config: &Config, group: &config::Group) -> Group {
    let ranges = config.instance_policy(group).and_then(|policy| policy.minmax).unwrap_or_default();
    let most = |key: &str| ranges.iter().filter_map(|bounds| bounds.max.get(key).copied()).max();
    Group {
        name: group.name.clone(),
        is_allocable: group.alloc_policy.as_deref() != Some("unallocable"),
        most_memory_mib: most("memory-size"),
        most_disk_mib: most("disk-size"),
    }
}

fn node(config: &Config, node: &config::Node, now: f64) -> Node {
    let group = config.group_of(node);
    let of_group = mute_tags("group", listed_tags(group.map(|group| &group.tags)), now);
    Node {
        name: node.name.clone(),
        group: group.map(|group| group.name.clone()),
        secondary_ip: node.secondary_ip.clone(),
        offline: node.offline,
        drained: node.drained,
        master_candidate: node.master_candidate,
        vm_capable: node.vm_capable != Some(false),
        has_oob: config.node_params(node).oob_program.is_some_and(|program| program.starts_with('/')),
        changed_at: node.mtime,
        mutes: mute_tags("node", listed_tags(Some(&node.tags)), now).chain(of_group).collect(),
    }
}

fn instance(config: &Config, uuid: &str, instance: &config::Instance, now: f64) -> Instance {
    let name_of = |node: &str| config.nodes.get(node).map_or(node, |node| &node.name).to_owned();
    let disks = || instance.disks.iter().map(|uuid| config.disks.get(uuid));
    let disk = |disk: Option<&config::Disk>| Disk {
        template: disk.map_or("unknown", |disk| &disk.dev_type).to_owned(),
        size_mib: disk.map_or(0, |disk| disk.size.0),
        port: disk.filter(|disk| disk.dev_type == "drbd").and_then(|disk| disk.logical_id.number(2)),
    };
    let mut sides = disks().flatten().flat_map(config::Disk::drbd_nodes);
    Instance {
        name: instance.name.clone(),
        uuid: uuid.to_owned(),
        primary: name_of(&instance.primary_node),
        secondary: sides.find(|side| *side != instance.primary_node).map(name_of),
        should_run: instance.admin_state == AdminState::Up,
        placement: placement(config, instance),
        os: instance.os.clone(),
        owner: Ownership::of(&instance.tags.ours).owner,
        tags: instance.tags.public.to_vec(),
        backup_seconds: config.backup_interval(instance),
        disks: disks().map(disk).collect(),
        mutes: mute_tags("instance", &instance.tags.ours, now).collect(),
    }
}

fn placement(config: &Config, instance: &config::Instance) -> Option<Placement> {
    let params = config.cluster.backend_params(instance);
    Some(Placement {
        memory_mib: [params.minmem?.0, params.maxmem?.0],
        vcpus: params.vcpus,
        has_no_reserve: params.auto_balance == Some(false),
        links: switches(&config.nics_of(instance)?).into_iter().map(|switch| switch.name).collect(),
        exclusion_tags: instance.tags.others.to_vec(),
        mib_per_second: match config.hv_param(instance, "migration_bandwidth") {
            Some(&Setting::Number(rate @ 1..)) => Some(rate.unsigned_abs()),
            _ => None,
        },
        always_failover: params.always_failover == Some(true),
        is_xen: instance.hypervisor.starts_with("xen"),
    })
}
