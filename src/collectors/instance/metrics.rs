//! The metrics of an instance, on the node where it runs or should.

use super::{disks::DiskItem, guest::State, item::Item};
use crate::{collectors::prelude::*, ganeti::config::AdminState, metrics::Declared};

pub static TABLES: &[&dyn Declared] = &[&INFO, &INSTANCE, &CHANGE, &DISK];

pub fn fill(item: &Item, series: &mut Series) {
    let name = &*item.name;
    let (uuid, primary) = (item.uuid.as_deref().unwrap_or_default(), item.primary_node.as_deref().unwrap_or_default());
    let admin_state = item.admin_state.map_or("", AdminState::name);
    series.add(&INFO, [name, uuid, &item.hypervisor, admin_state, item.actual_state.name(), primary], &());
    series.add(&INSTANCE, [name], item);
    if let Some(change) = &item.last_change {
        series.add(&CHANGE, [name, change.action, change.requested_by], &change.time);
    }
    item.disks.iter().for_each(|disk| series.add(&DISK, [name, &disk.name, &disk.template], disk));
}

static INFO: Table<(), 6> = Table {
    labels: ["instance_name", "uuid", "hypervisor", "admin_state", "state", "primary_node"],
    metrics: &[info(
        "ganeti_instance_info",
        "An instance whose primary is this node, or a guest that runs here. Its state is running, blocked, paused, hung, shutdown, crashed, dying or unknown.",
    )],
};

static INSTANCE: Table<Item, 1> = Table {
    labels: ["instance_name"],
    metrics: &[
        gauge("ganeti_instance_up", "Whether the guest runs on this node. A paused one does not.", |item| {
            plain(item.running)
        }),
        gauge("ganeti_instance_paused", "Whether it is paused or suspended. Only for a guest that is there.", |item| {
            plain(item.usage.cpu_seconds.map(|_| item.actual_state == State::Paused))
        }),
        gauge("ganeti_instance_wanted", "Whether Ganeti wants it to run, and on this node.", |item| {
            plain(item.is_primary? && item.admin_state? == AdminState::Up)
        }),
        gauge("ganeti_instance_status_code", "Whether it runs as it should. Its disks do not count.", |item| {
            plain(item.status.code().bit())
        }),
        gauge("ganeti_instance_disks_status_code", "Bitwise OR of the status codes of its disks.", |item| {
            let bits = item.disks.iter().fold(0, |bits, disk| bits | disk.status.code().bit());
            plain(item.is_primary?.then_some(bits))
        }),
        gauge("ganeti_instance_memory_bytes", "Memory that it was started with, or would be.", |item| {
            from_mib(item.usage.memory)
        }),
        gauge("ganeti_instance_memory_resident_bytes", "KVM: memory that its process holds on the node.", |item| {
            plain(item.usage.memory_resident_bytes)
        }),
        gauge("ganeti_instance_memory_huge_bytes", "KVM: the part of that on huge pages.", |item| {
            plain(item.usage.memory_huge_bytes)
        }),
        gauge("ganeti_instance_memory_swapped_bytes", "KVM: memory of its process in the node's swap.", |item| {
            plain(item.usage.memory_swapped_bytes)
        }),
        gauge("ganeti_instance_vcpus", "Virtual CPUs.", |item| plain(item.usage.vcpus)),
        counter("ganeti_instance_cpu_seconds_total", "CPU time on this node.", |item| item.usage.cpu_seconds),
        gauge(
            "ganeti_instance_start_time_seconds",
            "When it started on this node, in seconds since the epoch.",
            |item| item.usage.started_at,
        ),
        gauge(
            "ganeti_instance_arrived_by_migration",
            "KVM: whether that start was only its arrival by migration.",
            |item| plain(item.usage.arrived_by_migration),
        ),
        counter("ganeti_instance_disk_read_bytes_total", "Bytes read from its disks.", |item| {
            plain(item.usage.disk_read_bytes)
        }),
        counter("ganeti_instance_disk_written_bytes_total", "Bytes written to its disks.", |item| {
            plain(item.usage.disk_written_bytes)
        }),
        counter("ganeti_instance_network_received_bytes_total", "Bytes that the guest received.", |item| {
            plain(item.usage.network_received_bytes)
        }),
        counter("ganeti_instance_network_sent_bytes_total", "Bytes that the guest sent.", |item| {
            plain(item.usage.network_sent_bytes)
        }),
    ],
};

static CHANGE: Table<f64, 3> = Table {
    labels: ["instance_name", "action", "requested_by"],
    metrics: &[gauge(
        "ganeti_instance_last_change_timestamp_seconds",
        "When this node last acted on it (start, shutdown, reboot), and who asked (cli, rapi, watcher, other).",
        |time| plain(*time),
    )],
};

static DISK: Table<DiskItem, 3> = Table {
    labels: ["instance_name", "disk", "template"],
    metrics: &[
        gauge("ganeti_instance_disk_status_code", "Status of the disk on the instance's primary.", |disk| {
            plain(disk.status.code().bit())
        }),
        gauge("ganeti_instance_disk_size_bytes", "Size of the disk, as configured.", |disk| from_mib(disk.size)),
    ],
};
