//! What threatens a volume group, and the disks in it.

use super::volumes;
use crate::{
    collectors::prelude::*,
    ganeti::Volume,
    sources::lvm::{self, Group},
};

const DISKS_ON_IT: &[&str] = &["drbd_diskless", "drbd_missing", "instance_disk_missing", "instance_disk_failed"];

kinds! {
    VG_MISSING = "vg_missing" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        verify_code: "ENODELVM",
        explains: DISKS_ON_IT,
        meaning: "LVM does not list the cluster's volume group.",
        impact: "No disk on the node can be activated.",
        diagnosis: "`pvs` and `lsblk` show whether its disks are there, and `dmesg` what happened to them.",
        mending: "Bring the group's disks back, or run `gnt-node modify --vm-capable=no NODE` if the node is to hold \
            no instances.",
        look: Node, "pvs --all",
        why: "It shows which disks LVM sees.",
    }
    PV_MISSING = "pv_missing" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiPhysicalVolumeMissing",
        verify_code: "ENODELVM",
        explains: DISKS_ON_IT,
        meaning: "LVM cannot find a disk of the volume group.",
        impact: "Plain disks on it are lost, and DRBD disks on it have one copy. LVM refuses most changes to the group.",
        diagnosis: "`pvs` names it `[unknown]`. `lvs -o +devices VG` shows the volumes on it, and `dmesg` what happened.",
        mending: "If the disk can be brought back, do that. Otherwise run `gnt-node repair-storage NODE lvm-vg VG`, \
            which runs `vgreduce --removemissing VG` and **can lose data**, and rebuild each DRBD instance with \
            `gnt-instance replace-disks --auto INSTANCE`.",
        look: Node, "lvs -o +devices {subject}",
        why: "It shows which volumes lay on the missing disk.",
    }
    VG_UNUSABLE = "vg_unusable" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        verify_code: "ENODELVM",
        explains: DISKS_ON_IT,
        meaning: "Ganeti's volume group is exported or read-only.",
        impact: "No volume can be made in it. If it is exported, none can be activated either.",
        diagnosis: "In the attributes that `vgs` shows, `x` is exported and `r` read-only.",
        mending: "`vgimport VG` takes an exported group back, once no other machine uses its disks.",
        look: Node, "vgs {subject}",
        why: "Among its attributes, x is exported and r read-only.",
    }
    PV_DUPLICATE = "pv_duplicate" {
        about: VolumeGroup, code: Failed, severity: Warning, wait: Minutes(15),
        alert: "GanetiVolumeNeedsRepair",
        verify_code: "ENODELVM",
        meaning: "LVM finds one physical volume on two devices: a clone, or a second path to the same disk.",
        impact: "LVM refuses to change or activate the group, so disks can be neither made nor started there.",
        diagnosis: "`pvs -a -o +pv_duplicate,pv_uuid` lists the devices.",
        mending: "Hide a second path with `global_filter` in `lvm.conf`. Give a clone a name and an identity of its \
            own with `vgimportclone DEVICE`.",
        look: Node, "pvs -a -o +pv_duplicate,pv_uuid",
        why: "It shows which devices have the same identity.",
    }
    VG_LOW = "vg_low" {
        about: VolumeGroup, code: Ok, severity: Warning, wait: Minutes(60),
        alert: "GanetiVolumeGroupLow",
        meaning: "Ganeti's volume group has less than 10 % free. An export holds a snapshot there for a while.",
        impact: "Guests are not affected. Creating, growing, replacing or exporting disks on this node may fail.",
        diagnosis: "`gnt-node volumes NODE` shows what takes the space. `gnt-cluster verify` reports volumes that \
            belong to no instance.",
        mending: "Add a disk with `vgextend`, or move disks away: `gnt-instance replace-disks -n OTHER_NODE INSTANCE` \
            for a DRBD secondary, and `gnt-instance move -n OTHER_NODE INSTANCE` for a plain instance, which stops it \
            meanwhile.",
        look: Master, "gnt-node volumes {node}",
        why: "It shows what takes the space.",
    }
}

fn disks_with(topology: &Topology, is_hit: impl Fn(&Volume) -> bool) -> Vec<Subject> {
    let hit = topology.disks().filter(|(_, disk)| disk.volumes().iter().any(&is_hit));
    hit.map(|(instance, disk)| instance.subject_of(disk)).collect()
}

/// For the cluster's volume group, if LVM does not list it.
pub fn absence(name: &str, report: &lvm::Report, topology: &Topology) -> Problem {
    let kind = if topology.doubt.is_none() && report.faults.is_empty() { &VG_MISSING } else { &UNREADABLE };
    let cause = "Ganeti keeps its disks in this volume group, but LVM does not list it";
    Problem::new(kind, Subject::VolumeGroup(name.to_owned()), cause)
        .affecting(disks_with(topology, |volume| volume.group == name))
}

pub fn check(group: &Group, is_cluster_group: bool, report: &lvm::Report, topology: &Topology) -> Findings {
    let (mut findings, whole) = (Findings::default(), || Subject::VolumeGroup(group.vg_name.clone()));
    if group.vg_missing_pv_count > 0 {
        let is_partial = |wanted: &Volume| {
            wanted.group == group.vg_name
                && report.volume(&wanted.group, &wanted.name).is_some_and(lvm::Volume::misses_a_pv)
        };
        let cause = format_args!("missing {} of its {} physical volumes", group.vg_missing_pv_count, group.pv_count);
        findings.push(Problem::new(&PV_MISSING, whole(), cause).affecting(disks_with(topology, is_partial)));
    }
    let unusable = match group.vg_attr.as_bytes() {
        [_, _, b'x', ..] => Some("exported"),
        [b'r', ..] => Some("read-only"),
        _ => None,
    };
    if let Some(how) = unusable.filter(|_| is_cluster_group) {
        let affects = disks_with(topology, |volume| volume.group == group.vg_name);
        findings.push(Problem::new(&VG_UNUSABLE, whole(), format_args!("it is {how}")).affecting(affects));
    }
    let marked = group.disks.iter().filter(|disk| disk.pv_attr.starts_with('d')).map(|disk| &disk.pv_name);
    let duplicates = report.duplicates.iter().filter(|warning| is_about(warning, group)).chain(marked);
    findings.extend(duplicates.map(|what| duplicate(whole(), what)));
    for volume in group.volumes.iter().chain(&group.inner_volumes) {
        let is_beneath = |wanted: &Volume| {
            let is_in_pool =
                || report.volume(&wanted.group, &wanted.name).is_some_and(|lv| lv.pool_lv == volume.lv_name);
            wanted.group == group.vg_name && (wanted.name == volume.lv_name || is_in_pool())
        };
        let usage = || {
            let disks = disks_with(topology, is_beneath);
            (!disks.is_empty(), disks)
        };
        findings.extend(volumes::judge(&group.vg_name, volume, usage));
    }
    let percent = threshold::VG_LOW.get();
    if is_cluster_group && is_below(group.vg_free, group.vg_size, percent) {
        findings.push(Problem::new(&VG_LOW, whole(), format_args!("less than {percent} % is free")));
    }
    findings
}

/// LVM 2.02 writes the UUID without its dashes.
fn is_about(warning: &str, group: &Group) -> bool {
    let warning = warning.replace('-', "");
    group.disks.iter().any(|disk| !disk.pv_uuid.is_empty() && warning.contains(&disk.pv_uuid.replace('-', "")))
}

fn duplicate(subject: Subject, what: &str) -> Problem {
    Problem::new(&PV_DUPLICATE, subject, format_args!("a physical volume is found twice: {what}"))
}

/// Those that no group in the report is known to have.
pub fn other_duplicates(report: &lvm::Report) -> impl Iterator<Item = Problem> {
    let others = report.duplicates.iter().filter(|warning| !report.groups.iter().any(|group| is_about(warning, group)));
    others.map(|warning| duplicate(Subject::Node, warning))
}
