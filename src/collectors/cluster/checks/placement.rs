//! Whether each instance suits its nodes, and its group's policy.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    collectors::prelude::*,
    ganeti::config::{AdminState, Config, Disk, Instance, InstancePolicy, Node},
    problem::Kind,
    words::some_of,
};

pub fn check(config: &Config) -> Vec<Problem> {
    let policies: BTreeMap<&str, InstancePolicy> =
        config.nodegroups.iter().filter_map(|(uuid, group)| Some((uuid, config.instance_policy(group)?))).collect();
    let (mut problems, mut tagged) = (Vec::new(), BTreeMap::<_, Vec<String>>::new());
    for (_, instance) in config.instances.iter() {
        let disks: Option<Vec<&Disk>> = instance.disks.iter().map(|uuid| config.disks.get(uuid)).collect();
        let Some((primary, disks)) = config.nodes.get(&instance.primary_node).zip(disks) else { continue };
        let policy = primary.group.as_deref().and_then(|uuid| policies.get(uuid));
        let subjects = || {
            (0..disks.len())
                .map(|index| Subject::Disk { instance: instance.name.clone(), disk: format!("disk/{index}") })
        };
        for (kind, cause) in flaws(config, instance, primary, &disks, policy) {
            let affects = subjects().filter(|_| !kind.explains.is_empty()).collect();
            let problem = Problem::new(kind, Subject::Instance(instance.name.clone()), cause).affecting(affects);
            problems.push(
                problem.with_remedy((kind == &kinds::INSTANCE_WITHOUT_SPINDLES).then_some(&remedies::COUNT_SPINDLES)),
            );
        }
        for tag in &instance.tags.others {
            tagged.entry((&primary.name, tag)).or_default().push(instance.name.clone());
        }
    }
    for ((node, tag), names) in tagged.into_iter().filter(|(_, names)| names.len() > 1) {
        let cause = format_args!("{} share the exclusion tag {tag}", some_of(&names));
        let problem = Problem::new(
            &kinds::EXCLUSION_TAG_SHARED,
            Subject::Part(format!("{node}/{tag}")),
            format_args!("{node}: {cause}"),
        );
        let group = config.node_named(node).and_then(|(_, node)| config.group_of(node));
        let problem = problem.naming("group", group.map_or("", |group| &group.name));
        problems.push(problem.affecting(names.iter().cloned().map(Subject::Instance).collect()));
    }
    problems
}

fn flaws(
    config: &Config,
    instance: &Instance,
    primary: &Node,
    disks: &[&Disk],
    policy: Option<&InstancePolicy>,
) -> Vec<(&'static Kind, String)> {
    let sides: BTreeSet<&str> =
        disks.iter().flat_map(|disk| disk.drbd_nodes()).filter(|&side| side != instance.primary_node).collect();
    let secondaries: Vec<&Node> = sides.iter().filter_map(|uuid| config.nodes.get(uuid)).collect();
    let nodes = || secondaries.iter().copied().chain([primary]);
    let mut found = Vec::new();
    if primary.offline && instance.admin_state == AdminState::Up {
        found.push((
            &kinds::INSTANCE_ON_BAD_NODE,
            format!("it should run, and its primary {} is offline", primary.name),
        ));
    }
    let offline = secondaries.iter().filter(|node| node.offline);
    found.extend(offline.map(|node| (&kinds::INSTANCE_ON_BAD_NODE, format!("its secondary {} is offline", node.name))));
    let incapable = nodes().filter(|node| node.vm_capable == Some(false));
    found.extend(
        incapable.map(|node| (&kinds::INSTANCE_ON_BAD_NODE, format!("its node {} is not vm_capable", node.name))),
    );
    if sides.len() > 1 {
        found.push((&kinds::INSTANCE_WITH_TWO_SECONDARIES, "it has more than one secondary node".to_owned()));
    }
    if secondaries.iter().any(|node| node.group != primary.group) {
        found.push((
            &kinds::INSTANCE_SPLIT_BETWEEN_GROUPS,
            "its primary and its secondary are in different groups".to_owned(),
        ));
    }
    let is_exclusive = nodes().any(|node| config.node_params(node).exclusive_storage == Some(true));
    let spindles = disks.iter().map(|disk| disk.spindles.map(u64::from)).sum::<Option<u64>>();
    if is_exclusive && let Some(disk) = disks.iter().find(|disk| disk.dev_type != "plain") {
        found.push((
            &kinds::INSTANCE_UNSUITED_TO_NODE,
            format!("a {} disk does not suit exclusive storage", disk.dev_type),
        ));
    }
    if is_exclusive && spindles.is_none() {
        found.push((
            &kinds::INSTANCE_WITHOUT_SPINDLES,
            "a disk has no number of spindles, although storage is exclusive".to_owned(),
        ));
    }
    let params = config.cluster.backend_params(instance);
    let figures = [
        ("memory-size", params.maxmem.map(|memory| memory.0)),
        ("cpu-count", params.vcpus.map(u64::from)),
        ("nic-count", instance.nics.get().map(|nics| nics.len() as u64)),
        ("spindle-use", if is_exclusive { spindles } else { params.spindle_use.map(u64::from) }),
        ("disk-count", Some(disks.len() as u64).filter(|&count| count > 0)),
    ];
    let figures = figures.into_iter().filter_map(|(key, figure)| Some((key, figure?)));
    let figures: Vec<_> = figures.chain(disks.iter().map(|disk| ("disk-size", disk.size.0))).collect();
    let breaches = policy.map(|policy| breaches(policy, disks, &figures)).unwrap_or_default();
    found
        .extend((!breaches.is_empty()).then(|| {
            (&kinds::INSTANCE_OUTSIDE_POLICY, format!("outside its group's policy: {}", breaches.join(", ")))
        }));
    found
}

/// The instance's violations of the policy. Of several ranges, the one with the fewest violations counts.
fn breaches(policy: &InstancePolicy, disks: &[&Disk], figures: &[(&str, u64)]) -> Vec<String> {
    let used: BTreeSet<&str> =
        disks.iter().map(|disk| &*disk.dev_type).chain(disks.is_empty().then_some("diskless")).collect();
    let is_refused =
        |template: &&str| policy.disk_templates.as_ref().is_some_and(|all| all.iter().all(|one| one != template));
    let templates =
        used.into_iter().filter(is_refused).map(|template| format!("the template {template} is not allowed"));
    let ranges = policy.minmax.iter().flatten().map(|bounds| {
        let breach = |&(key, figure): &(&str, u64)| {
            let [least, most] = [&bounds.min, &bounds.max].map(|specs| specs.get(key).copied().unwrap_or(figure));
            (!(least..=most).contains(&figure)).then(|| format!("{key} {figure} is not within {least} to {most}"))
        };
        figures.iter().filter_map(breach).collect::<Vec<_>>()
    });
    templates.chain(ranges.min_by_key(Vec::len).unwrap_or_default()).collect()
}
