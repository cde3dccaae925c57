//! The problems of a volume group, and the disks that they affect.

use std::collections::BTreeSet;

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

/// The cluster's group, the one for DRBD's metadata, and those that hold this node's disks.
pub fn needed_groups<'a>(topology: &'a Topology, cluster_group: Option<&'a str>) -> BTreeSet<&'a str> {
    let for_metadata = topology.known_config().zip(topology.node()).and_then(|(config, node)| config.meta_group(node));
    let own = topology.disks().filter(|(instance, disk)| instance.is_primary || disk.peer_node.is_some());
    let in_use = own.flat_map(|(_, disk)| disk.volumes()).map(|volume| &*volume.group);
    in_use.chain(cluster_group).chain(for_metadata.filter(|_| topology.has_template("drbd"))).collect()
}

/// The problem to report if LVM does not list a group that is needed.
pub fn absence(name: &str, is_cluster_group: bool, report: &lvm::Report, topology: &Topology) -> Problem {
    let disks = disks_with(topology, |volume| volume.group == name);
    let (kind, what) = match is_cluster_group || !disks.is_empty() {
        true => (&kinds::VG_MISSING, "Ganeti keeps its disks in this volume group"),
        false => (&kinds::VG_UNFIT, "DRBD's parameter metavg names this volume group"),
    };
    let kind = if topology.stale_reason.is_none() && report.errors.is_empty() { kind } else { &UNREADABLE };
    Problem::new(kind, Subject::VolumeGroup(name.to_owned()), format_args!("{what}, but LVM does not list it"))
        .affecting(disks)
}

pub fn check(group: &Group, is_cluster_group: bool, is_needed: bool, report: &lvm::Report, cx: &Context) -> Findings {
    let topology = &cx.topology;
    // LVM also finds the groups that guests have made on their zvols and SAN disks, of which it may see a part.
    let is_on_zvol =
        group.disks.iter().any(|disk| ["/dev/zd", "/dev/zvol/"].iter().any(|start| disk.pv_name.starts_with(start)));
    let is_open = group.volumes.iter().any(|volume| volume.attribute(6) == Some('o'));
    let is_active = group.volumes.iter().any(lvm::Volume::is_active);
    if !is_needed && !is_open && (is_on_zvol || !is_active) {
        return Findings::default();
    }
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
    if let Some(how) = unusable.filter(|_| is_needed) {
        let affects = disks_with(topology, |volume| volume.group == group.vg_name);
        findings.push(Problem::new(&kinds::VG_UNUSABLE, whole(), format_args!("it is {how}")).affecting(affects));
    }
    let marked = group.disks.iter().filter(|disk| disk.pv_attr.starts_with('d')).map(|disk| &disk.pv_name);
    let duplicates = report.duplicates.iter().filter(|warning| is_about(warning, group)).chain(marked);
    let duplicate =
        |what| Problem::new(&kinds::PV_DUPLICATE, whole(), format_args!("a physical volume is found twice: {what}"));
    findings.extend(duplicates.filter(|_| is_needed || is_open).map(duplicate));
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
