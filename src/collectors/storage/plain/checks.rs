//! The problems of a volume group, and the disks that they affect.

use super::volumes;
use crate::{
    collectors::prelude::*,
    ganeti::Volume,
    sources::lvm::{self, Group},
};

fn disks_with(topology: &Topology, is_hit: impl Fn(&Volume) -> bool) -> Vec<Subject> {
    let hit = topology.disks().filter(|(_, disk)| disk.volumes().iter().any(&is_hit));
    hit.map(|(instance, disk)| instance.subject_of(disk)).collect()
}

/// The problem to report if LVM does not list the cluster's volume group.
pub fn absence(name: &str, report: &lvm::Report, topology: &Topology) -> Problem {
    let kind =
        if topology.stale_reason.is_none() && report.errors.is_empty() { &kinds::VG_MISSING } else { &UNREADABLE };
    let cause = "Ganeti keeps its disks in this volume group, but LVM does not list it";
    Problem::new(kind, Subject::VolumeGroup(name.to_owned()), cause)
        .affecting(disks_with(topology, |volume| volume.group == name))
}

pub fn check(group: &Group, is_cluster_group: bool, report: &lvm::Report, cx: &Context) -> Findings {
    let topology = &cx.topology;
    let (mut findings, whole) = (Findings::default(), || Subject::VolumeGroup(group.vg_name.clone()));
    if group.vg_missing_pv_count > 0 {
        let is_partial = |wanted: &Volume| {
            wanted.group == group.vg_name
                && report.volume(&wanted.group, &wanted.name).is_some_and(lvm::Volume::misses_a_pv)
        };
        let cause = format_args!("missing {} of its {} physical volumes", group.vg_missing_pv_count, group.pv_count);
        findings.push(Problem::new(&kinds::PV_MISSING, whole(), cause).affecting(disks_with(topology, is_partial)));
    }
    let unusable = match group.vg_attr.as_bytes() {
        [_, _, b'x', ..] => Some("exported"),
        [b'r', ..] => Some("read-only"),
        _ => None,
    };
    if let Some(how) = unusable.filter(|_| is_cluster_group) {
        let affects = disks_with(topology, |volume| volume.group == group.vg_name);
        findings.push(Problem::new(&kinds::VG_UNUSABLE, whole(), format_args!("it is {how}")).affecting(affects));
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
        findings.extend(volumes::judge(&group.vg_name, volume, &cx.thresholds, usage));
    }
    let percent = cx.thresholds.of(&kinds::VG_LOW);
    if is_cluster_group && is_below(group.vg_free, group.vg_size, percent) {
        findings.push(Problem::new(&kinds::VG_LOW, whole(), format_args!("less than {percent} % is free")));
    }
    findings
}

/// LVM 2.02 writes the UUID without its dashes.
fn is_about(warning: &str, group: &Group) -> bool {
    let warning = warning.replace('-', "");
    group.disks.iter().any(|disk| !disk.pv_uuid.is_empty() && warning.contains(&disk.pv_uuid.replace('-', "")))
}

fn duplicate(subject: Subject, what: &str) -> Problem {
    Problem::new(&kinds::PV_DUPLICATE, subject, format_args!("a physical volume is found twice: {what}"))
}

/// The duplicate physical volumes that belong to no group in the report.
pub fn other_duplicates(report: &lvm::Report) -> impl Iterator<Item = Problem> {
    let others = report.duplicates.iter().filter(|warning| !report.groups.iter().any(|group| is_about(warning, group)));
    others.map(|warning| duplicate(Subject::Node, warning))
}
