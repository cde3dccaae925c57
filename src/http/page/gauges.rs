//! How full memory and storage are.

use super::Section;
use crate::{
    collectors::{
        node::{hypervisor::NodeInfo, os::System},
        storage::{plain::Groups, space::Space, store::Store},
    },
    metrics::units::{KIB, MIB},
    report::Code,
    views::View,
    words::size,
};

pub struct Gauge {
    pub name: String,
    pub code: Code,
    /// Per cent in use, and the same in words. `None` if it is not known.
    pub level: Option<(f64, String)>,
}

impl Gauge {
    /// `figures` is `(free, total)`, in units of `unit` bytes.
    fn new(name: impl Into<String>, code: Code, figures: Option<(u64, u64)>, unit: u64) -> Self {
        let level = figures.filter(|(_, total)| *total > 0).map(|(free, total)| {
            let (free, total) = (free.min(total) as f64 * unit as f64, total as f64 * unit as f64);
            ((100.0 * (total - free) / total).floor(), format!("{} free of {}", size(free), size(total)))
        });
        Self { name: name.into(), code, level }
    }

    fn of_space(name: impl Into<String>, code: Code, space: Option<Space>) -> Self {
        Self::new(name, code, space.map(|space| (space.free, space.total)), KIB)
    }
}

pub fn memory(view: &View) -> Option<Section<Gauge>> {
    let hypervisor = |collector, name: &str| {
        let gauge = |node: &NodeInfo| Gauge::new(name, Code::Ok, Some((node.memory_free, node.memory_total)), MIB);
        Section::of(view, &[collector], |node, _| vec![gauge(node)])
    };
    let system = Section::of(view, &["node-os"], |system: &System, _| {
        let memory = &system.os.memory;
        let both = [("System", memory.available, memory.total), ("Swap", memory.swap_free, memory.swap_total)];
        let present = both.into_iter().filter(|(.., total)| *total > 0);
        present.map(|(name, free, total)| Gauge::new(name, Code::Ok, Some((free, total)), 1)).collect()
    });
    let sections =
        [hypervisor("hypervisor-kvm", "For KVM guests"), hypervisor("hypervisor-xen", "For Xen guests"), system];
    sections.into_iter().flatten().reduce(Section::and)
}

pub fn storage(view: &View) -> Option<Section<Gauge>> {
    let groups = Section::of(view, &["plain"], |all: &Groups, _| {
        let mut gauges = Vec::new();
        for group in &all.volume_groups {
            gauges.push(Gauge::of_space(
                format!("VG {}", group.name),
                group.status.code(),
                group.size.as_ref().map(|size| size.space),
            ));
            for pool in &group.thin_pools {
                let free = pool.data_percent.map(|used| (pool.total as f64 * (1.0 - used / 100.0)) as u64);
                let name = format!("Thin pool {}/{}", group.name, pool.name);
                gauges.push(Gauge::new(name, Code::Ok, free.map(|free| (free, pool.total)), KIB));
            }
        }
        gauges
    });
    let stores = Section::of(view, &["file", "sharedfile", "gluster", "rbd"], |store: &Store, _| {
        store.locations.iter().map(|one| Gauge::of_space(&one.name, one.status.code(), one.space)).collect()
    });
    let file_systems = Section::of(view, &["node-os"], |system: &System, _| {
        let all = system.os.filesystem.iter();
        all.map(|fs| Gauge::new(format!("File system {}", fs.mount), Code::Ok, Some((fs.available, fs.total)), 1))
            .collect()
    });
    [groups, stores, file_systems].into_iter().flatten().reduce(Section::and)
}
