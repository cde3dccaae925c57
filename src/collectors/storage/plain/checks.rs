//! What threatens a volume group, and the disks in it.

use crate::{
    collectors::prelude::*,
    ganeti::Volume,
    sources::lvm::{self, Group},
};

const LOW_PERCENT: u64 = 10;
const POOL_PERCENT: f64 = 85.0;
const DISKS_ON_IT: &[&str] = &["drbd_diskless", "drbd_missing", "instance_disk_missing", "instance_disk_failed"];
const SHOW_POOL: &str = "lvs -o lv_name,lv_attr,lv_size,data_percent,metadata_percent {subject}";
const WHICH_PART: &str = "`lvs -o lv_name,lv_attr,data_percent,metadata_percent VG` shows which part it is.";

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
        remedy: "pvs --all",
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
            which runs `vgreduce --removemissing` and **can lose data**, and rebuild each DRBD instance with \
            `gnt-instance replace-disks --auto INSTANCE`.",
        remedy: "lvs -o +devices {subject}",
    }
    POOL_BLOCKED = "thin_pool_blocked" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        meaning: "A thin pool is full, failed or read-only.",
        impact: "Writes to its volumes hang or fail.",
        diagnosis: WHICH_PART,
        mending: "Extend it as for `thin_pool_nearly_full`. One that has failed needs `lvconvert --repair VG/POOL`.",
        remedy: SHOW_POOL,
    }
    SNAPSHOT_INVALID = "snapshot_invalid" {
        about: VolumeGroup, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiVolumeGroupFailed",
        meaning: "A snapshot has overflowed.",
        impact: "It spoils the backup that reads it. Its origin is sound.",
        diagnosis: "`lvs -o +origin VG` shows whose it is.",
        mending: "`lvremove` it, and repeat the backup.",
        remedy: "lvs -o +origin {subject}",
    }
    POOL_NEARLY_FULL = "thin_pool_nearly_full" {
        about: VolumeGroup, code: Ok, severity: Warning, wait: Minutes(5),
        alert: "GanetiThinPoolNearlyFull",
        meaning: "The data or the metadata of a thin pool is over 85 % full.",
        impact: "When either is full, writes to its volumes hang or fail.",
        diagnosis: WHICH_PART,
        mending: "`lvextend -L +SIZE VG/POOL` for data, and `lvextend --poolmetadatasize +SIZE VG/POOL` for metadata.",
        remedy: SHOW_POOL,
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
        remedy: "gnt-node volumes {node}",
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
    for volume in &group.volumes {
        let name = &volume.lv_name;
        let is_nearly_full =
            || [volume.data_percent, volume.metadata_percent].iter().flatten().any(|&used| used > POOL_PERCENT);
        let (kind, cause) = match volume.pool_trouble() {
            Some(trouble) => (&POOL_BLOCKED, format!("thin pool {name} {trouble}")),
            None if volume.is_invalid_snapshot() => (&SNAPSHOT_INVALID, format!("snapshot {name} is invalid")),
            None if volume.is_thin_pool() && is_nearly_full() => {
                (&POOL_NEARLY_FULL, format!("thin pool {name} is over {POOL_PERCENT} % full"))
            }
            None => continue,
        };
        findings.push(Problem::new(kind, Subject::Volume { group: group.vg_name.clone(), name: name.clone() }, cause));
    }
    if is_cluster_group && is_below(group.vg_free, group.vg_size, LOW_PERCENT) {
        findings.push(Problem::new(&VG_LOW, whole(), format_args!("less than {LOW_PERCENT} % is free")));
    }
    findings
}
