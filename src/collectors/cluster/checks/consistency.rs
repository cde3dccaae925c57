//! Whether the configuration agrees with itself.

use std::{collections::BTreeMap, fmt::Display};

use crate::{
    collectors::prelude::*,
    ganeti::config::{Config, Disk, Instance, InstancePolicy, NicParams},
    words::some_of,
};

/// The owners of each resource that must be unique.
#[derive(Default)]
struct Claims(BTreeMap<String, Vec<String>>);

impl Claims {
    fn add(&mut self, thing: impl Display, owner: &str) {
        self.0.entry(thing.to_string()).or_default().push(owner.to_owned());
    }
}

pub fn check(config: &Config) -> Vec<Problem> {
    let (mut flaws, mut claims) = (Vec::new(), Claims::default());
    of_cluster(config, &mut flaws, &mut claims);
    of_nodes(config, &mut flaws, &mut claims);
    of_instances(config, &mut flaws, &mut claims);
    let twice = claims.0.iter().filter(|(_, owners)| owners.len() > 1);
    flaws.extend(twice.map(|(thing, owners)| format!("{thing} is given twice: to {}", some_of(owners))));
    let mut problems: Vec<Problem> =
        flaws.iter().map(|flaw| Problem::new(&kinds::CONFIG_INCONSISTENT, Subject::Cluster, flaw)).collect();
    let lost =
        config.nodes.iter().filter(|(_, node)| !node.group.as_ref().is_some_and(|uuid| config.nodegroups.has(uuid)));
    problems.extend(lost.map(|(_, node)| {
        Problem::new(&kinds::NODE_WITHOUT_GROUP, Subject::Peer(node.name.clone()), "its group does not exist")
    }));
    let lost = config.instances.iter().filter(|(_, instance)| !config.nodes.has(&instance.primary_node));
    problems.extend(lost.map(|(_, one)| {
        Problem::new(
            &kinds::INSTANCE_WITHOUT_NODE,
            Subject::Instance(one.name.clone()),
            "its primary node does not exist",
        )
    }));
    problems
}

fn of_cluster(config: &Config, flaws: &mut Vec<String>, claims: &mut Claims) {
    let cluster = &config.cluster;
    cluster.master_ip.iter().for_each(|ip| claims.add(format_args!("the address {ip}"), "the cluster"));
    for port in cluster.tcpudp_port_pool.get().into_iter().flatten() {
        claims.add(format_args!("port {port}"), "the pool of free ports");
    }
    flaws.extend(nic_flaw(&config.nic_params(&NicParams::default())).map(|flaw| format!("the default NIC {flaw}")));
    for (_, group) in config.nodegroups.iter() {
        claims.add(format_args!("the group name {}", group.name), &group.name);
        let InstancePolicy { minmax, .. } = config.instance_policy(group).unwrap_or_default();
        for bounds in minmax.iter().flatten() {
            let upside_down =
                bounds.min.iter().filter(|(key, least)| bounds.max.get(*key).is_some_and(|most| most < least));
            flaws.extend(
                upside_down.map(|(key, _)| {
                    format!("in the policy of group {}, the least {key} is above the most", group.name)
                }),
            );
        }
    }
}

fn of_nodes(config: &Config, flaws: &mut Vec<String>, claims: &mut Claims) {
    for (uuid, node) in config.nodes.iter() {
        let secondary = node.secondary_ip.iter().filter(|_| node.secondary_ip != node.primary_ip);
        node.primary_ip.iter().chain(secondary).for_each(|ip| claims.add(format_args!("the address {ip}"), &node.name));
        let roles = [node.master_candidate, node.drained, node.offline].into_iter().filter(|&has| has).count();
        let found = [
            (roles > 1, "is more than one of master candidate, drained and offline"),
            (
                config.cluster.master_node.as_deref() == Some(uuid) && !node.master_candidate,
                "is the master and no master candidate",
            ),
            (node.ndparams.exclusive_storage.is_some(), "has exclusive_storage of its own, which only a group may set"),
        ];
        flaws.extend(found.iter().filter(|(is_so, _)| *is_so).map(|(_, what)| format!("{} {what}", node.name)));
    }
    let nodes = || config.nodes.iter().map(|(_, node)| node);
    let able = nodes().filter(|node| !node.offline && !node.drained && node.master_capable == Some(true)).count();
    let (actual, wanted) = (
        nodes().filter(|node| node.master_candidate).count(),
        config.cluster.candidate_pool_size.unwrap_or(0).min(able),
    );
    flaws.extend((actual < wanted).then(|| format!("there are {actual} master candidates, and should be {wanted}")));
}

fn of_instances(config: &Config, flaws: &mut Vec<String>, claims: &mut Claims) {
    for (_, instance) in config.instances.iter() {
        let (name, mut ports) = (&instance.name, Vec::from_iter(instance.network_port));
        for nic in instance.nics.get().into_iter().flatten() {
            let params = config.nic_params(&nic.nicparams);
            flaws.extend(nic_flaw(&params).map(|flaw| format!("a NIC of {name} {flaw}")));
            nic.mac.iter().for_each(|mac| claims.add(format_args!("the MAC address {mac}"), name));
            let place =
                [&params.mode, &params.link, &nic.network].into_iter().flatten().cloned().collect::<Vec<_>>().join(" ");
            nic.ip.iter().for_each(|ip| claims.add(format_args!("the address {ip} ({place})"), name));
        }
        for (index, uuid) in instance.disks.iter().enumerate() {
            flaws.extend((!config.disks.has(uuid)).then(|| format!("disk/{index} of {name} does not exist")));
            let Some(disk) = config.disks.get(uuid) else { continue };
            let misnamed = disk.iv_name.as_deref().filter(|own| *own != format!("disk/{index}"));
            flaws.extend(misnamed.map(|own| format!("disk/{index} of {name} is named {own}")));
            for (side, node) in disk.drbd_nodes().enumerate() {
                match (config.nodes.get(node), disk.logical_id.number(3 + side)) {
                    (Some(node), Some(minor)) => claims.add(format_args!("DRBD minor {minor} of {}", node.name), name),
                    _ if config.nodes.has(node) || node == instance.primary_node => {}
                    _ => flaws.push(format!("the secondary node of {name} does not exist")),
                }
            }
            claim_storage(config, instance, disk, claims);
            ports.extend(disk.logical_id.number(2).filter(|_| disk.dev_type == "drbd"));
        }
        for port in ports {
            claims.add(format_args!("port {port}"), name);
            let is_beyond = config.cluster.highest_used_port.is_some_and(|highest| port > highest);
            flaws.extend(
                is_beyond.then(|| format!("port {port} of {name} is above highest_used_port, and will be given again")),
            );
        }
    }
}

/// Ganeti lets two instances adopt one device, and once both run they destroy its data. It names DRBD's volumes itself.
fn claim_storage(config: &Config, instance: &Instance, disk: &Disk, claims: &mut Claims) {
    let [Some(first), Some(name)] = [0, 1].map(|index| disk.logical_id.text(index)) else { return };
    let node = config.nodes.get(&instance.primary_node).map_or(&instance.primary_node, |node| &node.name);
    let thing = match &*disk.dev_type {
        "drbd" => return,
        "plain" => format!("the volume {first}/{name} on {node}"),
        "file" => format!("the file {name} on {node}"),
        "ext" => format!("the volume {name} of {first}"),
        template => format!("the {template} disk {name}"),
    };
    claims.add(thing, &instance.name);
}

fn nic_flaw(params: &NicParams) -> Option<&'static str> {
    (params.mode.as_deref() == Some("bridged") && params.bridge().is_none()).then_some("is bridged and has no link")
}
