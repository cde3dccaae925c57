//! The metrics of an instance, on the node where it runs or should.

use super::{guest::State, item::Item};
use crate::{
    api::load::{Io, Traffic},
    collectors::prelude::*,
    ganeti::config::AdminState,
    metrics::Declared,
};

pub static TABLES: &[&dyn Declared] = &[&INFO, &INSTANCE, &STATUS, &CHANGE, &DISK, &BLOCK, &LOCAL, &NIC_INFO, &NIC];

pub fn fill(item: &Item, excuses: &Excuses, series: &mut Series) {
    let name = &*item.name;
    let (uuid, primary) = (item.uuid.as_deref().unwrap_or_default(), item.primary_node.as_deref().unwrap_or_default());
    let admin_state = item.admin_state.map_or("", AdminState::name);
    series.add(&INFO, [name, uuid, &item.hypervisor, admin_state, item.actual_state.name(), primary], &());
    series.add(&INSTANCE, [name], item);
    let code = |findings: &Findings| excuses.code(&findings.problems).bit();
    let of_disks = item.disks.iter().fold(0, |bits, disk| bits | code(&disk.status));
    series.add(
        &STATUS,
        [name],
        &(code(&item.status), item.is_primary.and_then(|is_primary| is_primary.then_some(of_disks))),
    );
    if let Some(change) = &item.last_change {
        series.add(&CHANGE, [name, change.action, change.requested_by], &change.time);
    }
    for disk in &item.disks {
        series.add(&DISK, [name, &disk.name, &disk.template], &(code(&disk.status), disk.size));
        disk.io.iter().for_each(|io| series.add(&BLOCK, [name, &disk.name], io));
        disk.local.iter().for_each(|io| series.add(&LOCAL, [name, &disk.name], io));
    }
    for nic in &item.usage.nics {
        let (index, device) = (nic.index.to_string(), nic.devices.first().map_or("", String::as_str));
        let [mac, mode, link] = [&nic.mac, &nic.mode, &nic.link].map(|text| text.as_deref().unwrap_or_default());
        series.add(&NIC_INFO, [name, &index, device, mac, mode, link], &());
        nic.traffic.iter().for_each(|traffic| series.add(&NIC, [name, &index], traffic));
    }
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
        counter(
            "ganeti_instance_cpu_wait_seconds_total",
            "KVM: time that its vCPUs were ready to run and did not, added up.",
            |item| item.usage.cpu_wait_seconds,
        ),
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

static STATUS: Table<(u8, Option<u8>), 1> = Table {
    labels: ["instance_name"],
    metrics: &[
        gauge("ganeti_instance_status_code", "Whether it runs as it should. Its disks do not count.", |&(own, _)| {
            plain(own)
        }),
        gauge("ganeti_instance_disks_status_code", "Bitwise OR of the status codes of its disks.", |&(_, disks)| {
            plain(disks)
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

static DISK: Table<(u8, Option<u64>), 3> = Table {
    labels: ["instance_name", "disk", "template"],
    metrics: &[
        gauge("ganeti_instance_disk_status_code", "Status of the disk on the instance's primary.", |&(code, _)| {
            plain(code)
        }),
        gauge("ganeti_instance_disk_size_bytes", "Size of the disk, as configured.", |&(_, size)| from_mib(size)),
    ],
};

static BLOCK: Table<Io, 2> = Table {
    labels: ["instance_name", "disk"],
    metrics: &[
        counter("ganeti_instance_block_reads_total", "Reads from a disk that is a block device.", |io| plain(io.reads)),
        counter("ganeti_instance_block_writes_total", "Writes to it.", |io| plain(io.writes)),
        counter("ganeti_instance_block_read_bytes_total", "Bytes read.", |io| plain(io.read_bytes)),
        counter("ganeti_instance_block_written_bytes_total", "Bytes written.", |io| plain(io.written_bytes)),
        counter("ganeti_instance_block_read_seconds_total", "Time that all reads took.", |io| plain(io.read_seconds)),
        counter(
            "ganeti_instance_block_write_seconds_total",
            "Time that all writes took, with the wait for DRBD's peer.",
            |io| plain(io.write_seconds),
        ),
        gauge("ganeti_instance_block_in_flight", "Requests that have not completed.", |io| plain(io.in_flight)),
    ],
};

static LOCAL: Table<Io, 2> = Table {
    labels: ["instance_name", "disk"],
    metrics: &[
        counter(
            "ganeti_instance_block_local_writes_total",
            "DRBD: writes to this node's volume beneath the disk.",
            |io| plain(io.writes),
        ),
        counter("ganeti_instance_block_local_write_seconds_total", "Time that those took.", |io| {
            plain(io.write_seconds)
        }),
    ],
};

static NIC_INFO: Table<(), 6> = Table {
    labels: ["instance_name", "nic", "device", "mac", "mode", "link"],
    metrics: &[info(
        "ganeti_instance_nic_info",
        "A running guest's network card: the node's end of it, and how it is configured.",
    )],
};

static NIC: Table<Traffic, 2> = Table {
    labels: ["instance_name", "nic"],
    metrics: &[
        counter("ganeti_instance_nic_received_bytes_total", "Bytes that the guest received.", |nic| {
            plain(nic.received_bytes)
        }),
        counter("ganeti_instance_nic_received_packets_total", "Packets that it received.", |nic| {
            plain(nic.received_packets)
        }),
        counter(
            "ganeti_instance_nic_received_drops_total",
            "Packets for it that the node dropped, mostly because it took them too slowly.",
            |nic| plain(nic.received_drops),
        ),
        counter("ganeti_instance_nic_sent_bytes_total", "Bytes that it sent.", |nic| plain(nic.sent_bytes)),
        counter("ganeti_instance_nic_sent_packets_total", "Packets that it sent.", |nic| plain(nic.sent_packets)),
        counter("ganeti_instance_nic_sent_drops_total", "Packets from it that the node dropped.", |nic| {
            plain(nic.sent_drops)
        }),
    ],
};
