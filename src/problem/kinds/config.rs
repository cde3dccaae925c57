//! What the master finds in the configuration.

use super::*;

const BY_HAND: &str = "Stop Ganeti on the master, keep a copy of `config.data`, correct it, start Ganeti, and run \
    `gnt-cluster redist-conf`.";

kinds! {
    CONFIG_INCONSISTENT = "config_inconsistent" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiConfigInconsistent",
        verify_code: "ECLUSTERCFG",
        meaning: "The configuration contradicts itself: an address, port or minor is given twice, a reference leads \
            nowhere, or there are too few master candidates.",
        impact: "It depends on the message. Two instances with one port or minor cannot both run.",
        diagnosis: "`gnt-cluster verify --error-codes` says the same.",
        fix: "Most can be mended by a `modify` of the instance or the node. For the rest, stop Ganeti on the \
            master, keep a copy of `config.data`, and correct it.",
        look: Master, "gnt-cluster verify --error-codes",
        why: "It gives Ganeti's own words for it.",
    }
    NODE_WITHOUT_GROUP = "node_without_group" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiConfigInconsistent",
        verify_code: "ECLUSTERDANGLINGNODES",
        meaning: "A node is in a group that does not exist.",
        impact: "`gnt-cluster verify` and the watcher pass over it and its instances.",
        diagnosis: "`gnt-group list -o name,uuid` shows the groups.",
        fix: BY_HAND,
        look: Master, "gnt-group list -o name,uuid",
        why: "It lists the groups that exist.",
    }
    INSTANCE_WITHOUT_NODE = "instance_without_node" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiConfigInconsistent",
        verify_code: "ECLUSTERDANGLINGINST",
        meaning: "An instance's primary node does not exist.",
        impact: "No command works on it, and no node watches it.",
        diagnosis: "`gnt-node list -o name,uuid` shows the nodes.",
        fix: BY_HAND,
        look: Master, "gnt-node list -o name,uuid",
        why: "It lists the nodes that exist.",
    }
    INSTANCE_ON_BAD_NODE = "instance_on_bad_node" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(60),
        alert: "GanetiInstanceOnBadNode",
        verify_code: "EINSTANCEBADNODE",
        explains: &[&DRBD_WAITING],
        meaning: "An instance that should run has its primary offline, or it has an offline secondary, or a node that \
            may hold no instances.",
        impact: "It is down, or has one copy, until a person acts.",
        diagnosis: "`gnt-node list -o name,role,vm_capable`.",
        fix: "Bring the node back with `gnt-node add --readd NODE`. Otherwise `gnt-instance replace-disks -I hail \
            INSTANCE` replaces a secondary. For a primary that is surely off, `gnt-instance failover INSTANCE`. If the \
            secondary had lost its link before, it has old data, Ganeti does not check, and **the writes since then \
            are lost**.",
        look: Master, "gnt-instance list -o name,pnode,snodes {instance}",
        why: "It shows the instance's nodes.",
    }
    INSTANCE_UNSUITED_TO_NODE = "instance_unsuited_to_node" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiConfigInconsistent",
        verify_code: "EINSTANCEUNSUITABLENODE",
        meaning: "An instance has other disks than plain ones on a node with exclusive storage.",
        impact: "Ganeti refuses to change its disks, and counts its spindles wrongly.",
        diagnosis: "`gnt-group info` shows `exclusive_storage`.",
        fix: "`gnt-instance change-group INSTANCE` moves it to another group. Or stop it with `gnt-instance \
            shutdown INSTANCE`, and convert it with `gnt-instance modify -t plain INSTANCE`, which **drops its second \
            copy**.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the template of each disk.",
    }
    INSTANCE_WITHOUT_SPINDLES = "instance_without_spindles" {
        about: Instance, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiConfigInconsistent",
        verify_code: "EINSTANCEMISSINGCFGPARAMETER EINSTANCEPOLICY",
        meaning: "A disk on a node with exclusive storage has no number of spindles.",
        impact: "The allocator cannot place instances in that group.",
        diagnosis: "`gnt-instance list -o name,disk.spindles`.",
        fix: "`gnt-cluster repair-disk-sizes INSTANCE`.",
        look: Master, "gnt-instance list -o name,disk.spindles {instance}",
        why: "It shows which disk lacks the number.",
        remedies: &[&remedies::COUNT_SPINDLES],
    }
    INSTANCE_WITH_TWO_SECONDARIES = "instance_with_two_secondaries" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "EINSTANCELAYOUT",
        meaning: "An instance's disks are mirrored to different nodes. A replace-disks has broken off.",
        impact: "It can be neither migrated nor failed over.",
        diagnosis: "`gnt-instance info INSTANCE` shows each disk's nodes.",
        fix: "Add a disk in place of the stray one, or correct `config.data`.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the nodes of each disk.",
    }
    INSTANCE_SPLIT_BETWEEN_GROUPS = "instance_split_between_groups" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "EINSTANCESPLITGROUPS",
        meaning: "An instance's primary and secondary are in different groups.",
        impact: "A failover takes it to a group that may lack its network.",
        diagnosis: "`gnt-instance list -o name,pnode.group,snodes.group`.",
        fix: "`gnt-instance replace-disks -I hail INSTANCE`.",
        look: Master, "gnt-instance list -o name,pnode.group,snodes.group {instance}",
        why: "It shows both groups.",
    }
    INSTANCE_OUTSIDE_POLICY = "instance_outside_policy" {
        about: Instance, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "EINSTANCEPOLICY",
        meaning: "An instance's size or template is outside its group's policy.",
        impact: "Moving or changing it needs `--ignore-ipolicy`, and the allocator does not place it.",
        diagnosis: "`gnt-group show-ispecs-cmd --include-defaults GROUP` has the policy.",
        fix: "Change the instance, or the policy with the option `--ipolicy-bounds-specs` of `gnt-group`, in the \
            form that the command above prints.",
        look: Master, "gnt-instance info {instance}",
        why: "It shows the instance's size and template.",
    }
    EXCLUSION_TAG_SHARED = "exclusion_tag_shared" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "EEXTAGS",
        meaning: "Instances with the same exclusion tag have one primary node.",
        impact: "They fail together.",
        diagnosis: "The cluster's tags `htools:iextags:PREFIX` say which tags exclude.",
        fix: "`hbal -L -G GROUP -X` parts them, or `gnt-instance migrate INSTANCE`.",
        look: Master, "hbal -L -G {group}",
        why: "It proposes moves within the group, and makes none.",
    }
    CLUSTER_FULL = "cluster_full" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(2 * 60),
        alert: "GanetiClusterFull",
        meaning: "`hspace` finds no room for one more instance of the policy's standard size.",
        impact: "Creating an instance fails, or breaks N+1.",
        diagnosis: "The series `ganeti_capacity_limit_info` says what has run out, and `hspace -L` gives the detail.",
        fix: "`hbal -L -G GROUP -X` may make room by moving instances. Otherwise remove some, or run `gnt-node add \
            NODE`. If the standard size is not yours, change it with `gnt-cluster modify --ipolicy-std-specs \
            memory-size=MIB,disk-size=MIB`.",
        look: Master, "hspace -L",
        why: "It shows what has run out.",
    }
}
