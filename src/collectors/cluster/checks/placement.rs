//! Whether each instance suits its nodes, and its group's policy.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    collectors::prelude::*,
    ganeti::config::{AdminState, Config, Disk, Instance, InstancePolicy, Node},
    problem::Kind,
    words::some_of,
};

static COUNT_SPINDLES: Remedy = Remedy::change(
    Place::Master,
    "gnt-cluster repair-disk-sizes {instance}",
    "It reads the number of spindles from the node, and records it.",
);

kinds! {
    BAD_NODE = "instance_on_bad_node" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(60),
        alert: "GanetiInstanceOnBadNode",
        verify_code: "EINSTANCEBADNODE",
        explains: &["drbd_waiting"],
        meaning: "An instance that should run has its primary offline, or it has an offline secondary, or a node that \
            may hold no instances.",
        impact: "It is down, or has one copy, until a person acts.",
        diagnosis: "`gnt-node list -o name,role,vm_capable`.",
        mending: "Bring the node back with `gnt-node add --readd NODE`. Otherwise `gnt-instance replace-disks -I hail \
            INSTANCE` replaces a secondary. For a primary that is surely off, `gnt-instance failover INSTANCE`. If the \
            secondary had lost its link before, it has old data, Ganeti does not check, and **the writes since then \
            are lost**.",
        look: Master, "gnt-instance list -o name,pnode,snodes {instance}",
        why: "It shows the instance's nodes.",
    }
    UNSUITABLE = "instance_unsuited_to_node" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiConfigInconsistent",
        verify_code: "EINSTANCEUNSUITABLENODE",
        meaning: "An instance has other disks than plain ones on a node with exclusive storage.",
        impact: "Ganeti refuses to change its disks, and counts its spindles wrongly.",
        diagnosis: "`gnt-group info` shows `exclusive_storage`.",
        mending: "`gnt-instance change-group INSTANCE` moves it to another group. Or stop it with `gnt-instance \
            shutdown INSTANCE`, and convert it with `gnt-instance modify -t plain INSTANCE`, which **drops its second \
            copy**.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the template of each disk.",
    }
    NO_SPINDLES = "instance_without_spindles" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiConfigInconsistent",
        verify_code: "EINSTANCEMISSINGCFGPARAMETER EINSTANCEPOLICY",
        meaning: "A disk on a node with exclusive storage has no number of spindles.",
        impact: "The allocator cannot place instances in that group.",
        diagnosis: "`gnt-instance list -o name,disk.spindles`.",
        mending: "`gnt-cluster repair-disk-sizes INSTANCE`.",
        look: Master, "gnt-instance list -o name,disk.spindles {instance}",
        why: "It shows which disk lacks the number.",
        remedies: &[&COUNT_SPINDLES],
    }
    LAYOUT = "instance_with_two_secondaries" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "EINSTANCELAYOUT",
        meaning: "An instance's disks are mirrored to different nodes. A replace-disks has broken off.",
        impact: "It can be neither migrated nor failed over.",
        diagnosis: "`gnt-instance info INSTANCE` shows each disk's nodes.",
        mending: "Add a disk in place of the stray one, or correct `config.data`.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the nodes of each disk.",
    }
    SPLIT = "instance_split_between_groups" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "EINSTANCESPLITGROUPS",
        meaning: "An instance's primary and secondary are in different groups.",
        impact: "A failover takes it to a group that may lack its network.",
        diagnosis: "`gnt-instance list -o name,pnode.group,snodes.group`.",
        mending: "`gnt-instance replace-disks -I hail INSTANCE`.",
        look: Master, "gnt-instance list -o name,pnode.group,snodes.group {instance}",
        why: "It shows both groups.",
    }
    POLICY = "instance_outside_policy" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "EINSTANCEPOLICY",
        meaning: "An instance's size or template is outside its group's policy.",
        impact: "Moving or changing it needs `--ignore-ipolicy`, and the allocator does not place it.",
        diagnosis: "`gnt-group show-ispecs-cmd --include-defaults GROUP` has the policy.",
        mending: "Change the instance, or the policy with the option `--ipolicy-bounds-specs` of `gnt-group`, in the \
            form that the command above prints.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the instance's size and template.",
    }
    TOGETHER = "exclusion_tag_shared" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "EEXTAGS",
        meaning: "Instances with the same exclusion tag have one primary node.",
        impact: "They fail together.",
        diagnosis: "The cluster's tags `htools:iextags:PREFIX` say which tags exclude.",
        mending: "`hbal -L -G GROUP -X` parts them, or `gnt-instance migrate INSTANCE`.",
        look: Master, "hbal -L -G {group}",
        why: "It proposes moves within the group, and makes none.",
    }
}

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
            problems.push(problem.with_remedy((kind == &NO_SPINDLES).then_some(&COUNT_SPINDLES)));
        }
        for tag in &instance.tags.others {
            tagged.entry((&primary.name, tag)).or_default().push(instance.name.clone());
        }
    }
    for ((node, tag), names) in tagged.into_iter().filter(|(_, names)| names.len() > 1) {
        let cause = format_args!("{} share the exclusion tag {tag}", some_of(&names));
        let problem = Problem::new(&TOGETHER, Subject::Part(format!("{node}/{tag}")), format_args!("{node}: {cause}"));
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
        found.push((&BAD_NODE, format!("it should run, and its primary {} is offline", primary.name)));
    }
    let offline = secondaries.iter().filter(|node| node.offline);
    found.extend(offline.map(|node| (&BAD_NODE, format!("its secondary {} is offline", node.name))));
    let incapable = nodes().filter(|node| node.vm_capable == Some(false));
    found.extend(incapable.map(|node| (&BAD_NODE, format!("its node {} is not vm_capable", node.name))));
    if sides.len() > 1 {
        found.push((&LAYOUT, "it has more than one secondary node".to_owned()));
    }
    if secondaries.iter().any(|node| node.group != primary.group) {
        found.push((&SPLIT, "its primary and its secondary are in different groups".to_owned()));
    }
    let is_exclusive = nodes().any(|node| config.node_params(node).exclusive_storage == Some(true));
    let spindles = disks.iter().map(|disk| disk.spindles.map(u64::from)).sum::<Option<u64>>();
    if is_exclusive && let Some(disk) = disks.iter().find(|disk| disk.dev_type != "plain") {
        found.push((&UNSUITABLE, format!("a {} disk does not suit exclusive storage", disk.dev_type)));
    }
    if is_exclusive && spindles.is_none() {
        found.push((&NO_SPINDLES, "a disk has no number of spindles, although storage is exclusive".to_owned()));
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
    found.extend(
        (!breaches.is_empty()).then(|| (&POLICY, format!("outside its group's policy: {}", breaches.join(", ")))),
    );
    found
}

/// Of several ranges, the one that fits best counts.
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
