//! What `top` reads: the guests' counters, with the devices beneath their disks.

use super::view::View;
use crate::{
    api::load::{Disk, Guest, Layer, Load},
    collectors::{
        instance::{Instances, Item},
        node::pressure::Waits,
        storage::{
            diskstats::{Devices, Index},
            lv::Volumes,
        },
    },
    ganeti::{Topology, Volume},
    sources::lvm,
};

pub fn load(view: &View, topology: &Topology) -> Load {
    let diskstats = view.samples::<Devices>().next().map(|(_, devices)| devices);
    let volumes = view.samples::<Volumes>().next().map(|(_, volumes)| volumes);
    let devices = diskstats.as_deref().map(Devices::index).unwrap_or_default();
    let layers = |volume: &Volume| volumes.as_ref().and_then(|all| layers(&all.report, volume, &devices));
    let mut load = Load::default();
    for (_, sample) in view.samples::<Instances>() {
        [load.time, load.cpu_time] = sample.read_at;
        load.guests.extend(sample.instances.iter().map(|item| guest(item, topology, &layers)));
    }
    for (_, sample) in view.samples::<Waits>() {
        load.pressure_seconds.extend(sample.waiting_seconds.iter().map(|(&name, &time)| (name.to_owned(), time)));
    }
    load
}

fn guest(item: &Item, topology: &Topology, layers: &dyn Fn(&Volume) -> Option<Vec<Layer>>) -> Guest {
    let (usage, instance) = (&item.usage, topology.local_instance(&item.name));
    let disks = item.disks.iter().zip(instance.iter().flat_map(|instance| &instance.disks));
    let disks = disks.map(|(own, disk)| Disk {
        name: own.name.clone(),
        template: own.template.clone(),
        peer: disk.peer_node.clone(),
        io: own.io.clone(),
        beneath: disk.volumes().iter().filter_map(layers).flatten().collect(),
    });
    let assigned = usage.memory.and_then(|mib| mib.checked_mul(1 << 20)).filter(|_| usage.cpu_seconds.is_some());
    Guest {
        name: item.name.clone(),
        state: item.actual_state.name().to_owned(),
        vcpus: usage.vcpus,
        cpu_seconds: usage.cpu_seconds,
        cpu_wait_seconds: usage.cpu_wait_seconds,
        memory_bytes: usage.memory_resident_bytes.or(assigned),
        memory_swapped_bytes: usage.memory_swapped_bytes,
        disks: disks.collect(),
        nics: usage.nics.clone(),
    }
}

fn layers(report: &lvm::Report, wanted: &Volume, devices: &Index) -> Option<Vec<Layer>> {
    let group = report.groups.iter().find(|group| group.vg_name == wanted.group)?;
    let volume = report.volume(&wanted.group, &wanted.name)?;
    let physical = group.disks_of(volume).into_iter().map(|name| {
        let disk = group.disks.iter().find(|disk| disk.pv_name == name);
        let by_number =
            disk.and_then(|disk| devices.numbered(disk.pv_major.parse().ok()?, disk.pv_minor.parse().ok()?));
        let io = by_number.or_else(|| devices.named(name.strip_prefix("/dev/")?));
        Layer { name: name.to_owned(), is_physical: true, io }
    });
    let io = devices.numbered(volume.lv_kernel_major, volume.lv_kernel_minor);
    let logical = Layer { name: format!("{}/{}", wanted.group, wanted.name), is_physical: false, io };
    Some([logical].into_iter().chain(physical).collect())
}
