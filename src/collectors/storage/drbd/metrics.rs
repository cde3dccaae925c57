//! The metrics of DRBD devices.

use std::collections::BTreeMap;

use super::{
    Device, Devices,
    parse::{Counters, State, Sync, Unit},
};
use crate::api::drbd::{Connection, DiskState, Role};
use crate::{collectors::prelude::*, metrics::Declared};

pub static TABLES: &[&dyn Declared] = &[&VERSION, &PEER, &STATUS, &DEVICE, &DEVICE_INFO, &STATE, &COUNTERS, &SYNC];

const LABELS: [&str; 3] = ["minor", "instance_name", "disk"];

pub fn fill(sample: &Devices, excuses: &Excuses, series: &mut Series) {
    let version = &sample.version_info;
    if let (Some(version), Some(api), Some(proto)) = (&version.version, &version.api, &version.proto) {
        series.add(&VERSION, [version, api, proto], &());
    }
    let mut peers = BTreeMap::<&str, usize>::new();
    for device in sample.all() {
        let kernel = &device.kernel;
        if let Some(peer) = device.peer_node.as_deref() {
            *peers.entry(peer).or_default() += usize::from(device.is_linked());
        }
        let minor = kernel.minor.to_string();
        let labels =
            [&minor, device.instance.as_deref().unwrap_or_default(), device.disk.as_deref().unwrap_or_default()];
        series.add(&STATUS, labels, &excuses.code(&device.status.problems));
        series.add(&DEVICE, labels, device);
        if let Some(connection) = &kernel.connection_state {
            let of_state = |name: fn(&State) -> &str| kernel.state.as_ref().map_or("", name);
            let letter =
                |letter: Option<char>| letter.filter(char::is_ascii_alphabetic).map(String::from).unwrap_or_default();
            let info = [
                labels[0],
                labels[1],
                labels[2],
                device.peer_node.as_deref().unwrap_or_default(),
                connection.name(),
                of_state(|state| state.local_role.name()),
                of_state(|state| state.remote_role.name()),
                of_state(|state| state.local_state.name()),
                of_state(|state| state.remote_state.name()),
                &letter(kernel.state.as_ref().map(|state| state.replication_protocol)),
                &letter(kernel.counters.as_ref().and_then(|counters| counters.write_order)),
            ];
            series.add(&DEVICE_INFO, info, &());
        }
        kernel.state.iter().for_each(|state| series.add(&STATE, labels, state));
        kernel.counters.iter().for_each(|counters| series.add(&COUNTERS, labels, counters));
        kernel.sync.iter().for_each(|sync| series.add(&SYNC, labels, sync));
    }
    peers.iter().for_each(|(peer, count)| series.add(&PEER, [peer], count));
}

static PEER: Table<usize, 1> = Table {
    labels: ["peer_node_name"],
    metrics: &[gauge("ganeti_drbd_peer_connections", "Devices that are linked to this node, which so lives.", |&n| {
        plain(n)
    })],
};

static VERSION: Table<(), 3> = Table {
    labels: ["version", "api", "proto"],
    metrics: &[info("ganeti_drbd_version_info", "Version of the DRBD kernel module.")],
};

static STATUS: Table<Code, 3> = Table {
    labels: LABELS,
    metrics: &[gauge(
        "ganeti_drbd_status_code",
        "Status of the device. A missing device has only this series.",
        |code| plain(code.bit()),
    )],
};

static DEVICE: Table<Device, 3> = Table {
    labels: LABELS,
    metrics: &[
        gauge("ganeti_drbd_connected", "Whether the device is linked to its peer, resyncing or not.", |d| {
            plain(d.kernel.connection_state.as_ref()?.is_linked())
        }),
        gauge("ganeti_drbd_resyncing", "Whether the device is in any stage of a resync, paused or not.", |d| {
            plain(
                d.kernel
                    .connection_state
                    .as_ref()
                    .filter(|state| state.is_linked().is_some())
                    .map(Connection::is_resyncing),
            )
        }),
        gauge("ganeti_drbd_sync_stalled", "Whether a resync or verify has stopped making progress.", |d| {
            d.kernel.state.as_ref().filter(|_| d.kernel.flaw.is_none())?;
            plain(d.kernel.sync.as_ref().is_some_and(|sync| sync.stalled))
        }),
    ],
};

static DEVICE_INFO: Table<(), 11> = Table {
    labels: [
        LABELS[0],
        LABELS[1],
        LABELS[2],
        "peer_node_name",
        "connection_state",
        "local_role",
        "remote_role",
        "local_state",
        "remote_state",
        "protocol",
        "write_order",
    ],
    metrics: &[info("ganeti_drbd_device_info", "Its peer, and its state in the words of /proc/drbd.")],
};

static STATE: Table<State, 3> = Table {
    labels: LABELS,
    metrics: &[
        gauge("ganeti_drbd_primary", "Whether this side is Primary.", |s| plain(s.local_role == Role::Primary)),
        gauge("ganeti_drbd_up_to_date_copies", "Disks known to be UpToDate: 0, 1 or 2.", |s| {
            plain([&s.local_state, &s.remote_state].into_iter().filter(|disk| **disk == DiskState::UpToDate).count())
        }),
        gauge("ganeti_drbd_io_suspended", "Whether I/O is frozen.", |s| plain(s.is_suspended())),
    ],
};

static COUNTERS: Table<Counters, 3> = Table {
    labels: LABELS,
    metrics: &[
        counter("ganeti_drbd_network_sent_bytes_total", "Data sent to the peer (ns).", |c| from_kib(c.network_send)),
        counter("ganeti_drbd_network_received_bytes_total", "Data received from the peer (nr).", |c| {
            from_kib(c.network_receive)
        }),
        counter("ganeti_drbd_disk_written_bytes_total", "Data written to the local disk (dw).", |c| {
            from_kib(c.disk_write)
        }),
        counter("ganeti_drbd_disk_read_bytes_total", "Data read from the local disk (dr).", |c| from_kib(c.disk_read)),
        counter("ganeti_drbd_activity_log_writes_total", "Updates of the activity log (al).", |c| {
            plain(c.activity_log)
        }),
        counter("ganeti_drbd_bitmap_writes_total", "Updates of the bitmap (bm).", |c| plain(c.bit_map)),
        gauge("ganeti_drbd_local_pending_requests", "Requests open on the local disk (lo).", |c| plain(c.local_count)),
        gauge("ganeti_drbd_remote_pending_requests", "Requests that the peer has not answered (pe).", |c| {
            plain(c.pending)
        }),
        gauge("ganeti_drbd_unacknowledged_requests", "Requests of the peer not yet answered (ua).", |c| {
            plain(c.unacknowledged)
        }),
        gauge("ganeti_drbd_application_pending_requests", "Requests of the guest not yet completed (ap).", |c| {
            plain(c.application_pending)
        }),
        gauge("ganeti_drbd_epochs", "Write epochs in flight (ep).", |c| plain(c.epochs)),
        gauge("ganeti_drbd_out_of_sync_bytes", "Data known to differ between the two sides (oos).", |c| {
            from_kib(c.out_of_sync)
        }),
    ],
};

fn in_bytes(amount: u64, unit: Unit) -> Option<f64> {
    match unit {
        Unit::KiloByte => from_kib(amount),
        Unit::MegaByte => from_mib(amount),
    }
}

static SYNC: Table<Sync, 3> = Table {
    labels: LABELS,
    metrics: &[
        gauge(
            "ganeti_drbd_sync_progress_ratio",
            "Share done. The sync series exist only during a resync or verify.",
            |s| from_percent(s.percentage),
        ),
        gauge("ganeti_drbd_sync_remaining_bytes", "Data still to do.", |s| in_bytes(s.progress.0, s.progress_unit)),
        gauge("ganeti_drbd_sync_size_bytes", "Data to do in all.", |s| in_bytes(s.progress.1, s.progress_unit)),
        gauge("ganeti_drbd_sync_remaining_seconds", "DRBD's estimate of the time left.", |s| plain(s.seconds_left)),
        gauge("ganeti_drbd_sync_speed_bytes_per_second", "Recent speed.", |s| from_kib(s.speed)),
        gauge("ganeti_drbd_sync_average_speed_bytes_per_second", "Speed since the start.", |s| {
            from_kib(s.average_speed)
        }),
        gauge("ganeti_drbd_sync_wanted_speed_bytes_per_second", "Speed that DRBD's controller aims for.", |s| {
            from_kib(s.want)
        }),
    ],
};
