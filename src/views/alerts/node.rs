//! What the rules compare between nodes, or over time.

use std::collections::BTreeMap;

use super::{Identity, Seen, problems::owner};
use crate::{
    api::{Fact, shared::sizes},
    collectors::{
        instance::{Instances, Item},
        node::status,
        storage::drbd::Devices,
    },
    ganeti::Role,
    metrics::{Series, Table, gauge, units::plain},
    problem::{Severity, Subject, kinds},
    triage::ceiling,
    views::{
        entry::{samples, shared},
        sources::Sources,
    },
};

const HOUR: f64 = 3600.0;

pub struct Reading {
    boot_id: u32,
    /// `None` in a replay.
    time: Option<f64>,
}

pub fn fill(
    seen: &Seen<'_>,
    contacts: &BTreeMap<String, bool>,
    sources: &Sources,
    identity: &Identity<'_>,
    series: &mut Series,
) {
    let Identity { cluster_id, cluster, node, role } = identity;
    for (time, sample) in samples::<status::Node>(seen.entries) {
        let boot_id = checksum(sample.boot_id.as_deref().unwrap_or_default());
        let reading = Reading { boot_id, time: Some(time).filter(|_| !seen.is_replay) };
        series.add(&NODE, [cluster_id, cluster, node, role.map_or("", Role::name)], &reading);
    }
    contacts.iter().for_each(|(peer, is_linked)| series.add(&CONTACT, [cluster_id, peer], is_linked));
    let is_muted =
        |kind: &str, subject| ceiling(kind, &subject, &sources.topology, sources.now) == Some(Severity::Info);
    for (_, sample) in samples::<Instances>(seen.entries) {
        for (guest, uptime) in sample.instances.iter().filter_map(|guest| Some((guest, restart(guest, sources)?))) {
            if !is_muted(kinds::INSTANCE_RESTARTING.name, Subject::Instance(guest.name.clone())) {
                let owner = owner(&sources.topology, &guest.name).unwrap_or_default();
                series.add(&RESTART, [cluster_id, cluster, node, &guest.name, &owner], &uptime);
            }
        }
    }
    for Fact { kind, subject, among, value, .. } in
        shared(seen.entries).iter().filter(|it| !is_muted(&it.kind, Subject::Node))
    {
        let among = format!("{cluster_id} {kind} {subject} {among}");
        let figures = match kind == kinds::PV_SIZES_DIFFER.name {
            true => ["smallest", "largest"].into_iter().zip(sizes(value)).collect(),
            false => vec![("", checksum(value).into())],
        };
        for (part, figure) in figures {
            series.add(&SHARED, [cluster_id, cluster, kind, subject, &among, part], &figure);
        }
    }
}

fn checksum(text: &str) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(text.as_bytes());
    crc.sum()
}

/// True for each node that a DRBD device is linked to, and false for each other one that this node misses.
pub fn contacts(seen: &Seen<'_>) -> BTreeMap<String, bool> {
    let missing =
        seen.problems.iter().filter(|it| [&kinds::DRBD_WAITING, &kinds::PEER_UNREACHABLE].contains(&it.declared));
    let mut peers: BTreeMap<_, _> = missing.filter_map(|it| Some((it.peer()?.to_owned(), false))).collect();
    for (_, devices) in samples::<Devices>(seen.entries) {
        peers.extend(devices.all().filter(|it| it.is_linked()).filter_map(|it| Some((it.peer_node.clone()?, true))));
    }
    peers
}

/// The node's uptime at the guest's start, if that was within the hour and nobody has asked for it. Unlike a time of
/// day, it stays the same when the clock is set.
fn restart(guest: &Item, sources: &Sources) -> Option<f64> {
    let is_recent = |time: f64| sources.now - time < HOUR;
    let was_asked =
        guest.last_change.as_ref().is_some_and(|it| matches!(it.requested_by, "cli" | "rapi") && is_recent(it.time));
    let start = guest.usage.started_at.filter(|start| is_recent(*start))?;
    let booted = sources.boot.as_ref()?.time?;
    (!was_asked && guest.usage.arrived_by_migration != Some(true)).then(|| (start - booted).round())
}

pub static NODE: Table<Reading, 4> = Table {
    labels: ["ganeti_cluster_id", "ganeti_cluster", "ganeti_node", "ganeti_role"],
    metrics: &[
        gauge(
            "ganeti_alert_boot_id",
            "A checksum of the boot id. The labels tell the rules which node this is.",
            |it| plain(it.boot_id),
        ),
        gauge("ganeti_alert_last_success_timestamp_seconds", "When the node was read, by its own clock.", |it| it.time),
    ],
};

pub static CONTACT: Table<bool, 2> = Table {
    labels: ["ganeti_cluster_id", "ganeti_peer"],
    metrics: &[gauge(
        "ganeti_alert_contact",
        "1 for a node that DRBD is linked to. 0 for one that DRBD waits for, or that cannot be reached.",
        |is_linked| plain(*is_linked),
    )],
};

pub static RESTART: Table<f64, 5> = Table {
    labels: ["ganeti_cluster_id", "ganeti_cluster", "ganeti_node", "instance_name", "ganeti_owner"],
    metrics: &[gauge(
        "ganeti_alert_restart_uptime_seconds",
        "The node's uptime when the guest started. Only for a start within the last hour that nobody asked for.",
        |uptime| plain(*uptime),
    )],
};

pub static SHARED: Table<u64, 6> = Table {
    labels: ["ganeti_cluster_id", "ganeti_cluster", "ganeti_kind", "ganeti_subject", "ganeti_among", "ganeti_part"],
    metrics: &[gauge(
        "ganeti_alert_shared_value",
        "A checksum or a size that must be the same on all nodes with this ganeti_among.",
        |value| plain(*value),
    )],
};
