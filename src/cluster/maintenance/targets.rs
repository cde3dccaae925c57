//! Whether one guest can move to one node, by the checks that Ganeti makes and by those that it leaves out.

use super::{Obstacle, no, unknown};
use crate::{
    api::{
        Record,
        facts::{Guest, Platform},
        inventory::{Instance, Placement},
    },
    cluster::model::{Node, current},
    problem::{Kind, Severity, kinds},
    report::Code,
    words::some_of,
};

/// A guest that is to leave its node.
pub struct Leaving<'a> {
    pub instance: &'a Instance,
    pub placement: &'a Placement,
    pub guest: &'a Guest,
    pub source: &'a Node<'a>,
}

pub fn problems<'a>(node: &Node<'a>) -> impl Iterator<Item = &'a Record> + use<'a> {
    node.overview().into_iter().flat_map(|overview| overview.problems.iter().chain(&overview.advice))
}

pub fn is(record: &Record, kind: &Kind) -> bool {
    record.kind == kind.name
}

/// A cached sample is dropped after 10 minutes, which is soon enough for hardware and programs.
fn platform<'a>(node: &Node<'a>) -> Option<&'a Platform> {
    Some(&node.facts()?.platform.as_ref()?.value)
}

/// Whether Ganeti can command the node.
pub fn takes_commands(node: &Node<'_>) -> Result<(), Obstacle> {
    let is_noded =
        |it: &Record| it.subject.name == "noded" && (is(it, &kinds::DAEMON_DOWN) || is(it, &kinds::DAEMON_HUNG));
    match node.name {
        name if node.is_offline => no(format!("{name} is marked offline")),
        name if node.overview().is_none() => unknown(format!("{name} gives no status")),
        name if problems(node).any(is_noded) => no(format!("noded does not work on {name}")),
        _ => Ok(()),
    }
}

impl Leaving<'_> {
    pub fn memory(&self) -> u64 {
        self.guest.memory_mib.unwrap_or(self.placement.memory_mib[1])
    }

    /// What the guest needs of `target`, however it gets there. Gives the memory that is free there.
    pub fn fits(&self, target: &Node<'_>) -> Result<u64, Obstacle> {
        let name = target.name;
        takes_commands(target)?;
        if target.config.is_some_and(|config| config.drained) {
            return no(format!("{name} is drained"));
        }
        let (facts, needs) = (target.facts(), self.guest.needs.as_ref());
        // Ganeti checks the configured cards, and connects those that the guest runs with.
        for link in self.placement.links.iter().chain(needs.into_iter().flat_map(|needs| &needs.links)) {
            let is_there = || Some(platform(target)?.network_devices.as_ref()?.contains(link));
            match facts.and_then(|facts| current(&facts.links)?.get(link).copied()).or_else(is_there) {
                Some(true) => {}
                Some(false) => return no(format!("its bridge {link} is missing or cut off on {name}")),
                None => return unknown(format!("{name} does not say whether it has the bridge {link}")),
            }
        }
        for problem in problems(target) {
            let is_of_storage = self
                .instance
                .disks
                .iter()
                .any(|disk| disk.template != "drbd" && problem.collector.as_ref() == Some(&disk.template));
            let is_of_file = is(problem, &kinds::HYPERVISOR_FILE_MISSING)
                && needs.is_some_and(|it| it.files.contains(&problem.subject.name));
            let is_of_node =
                [&kinds::FILE_SYSTEM_FULL, &kinds::FILE_SYSTEM_READ_ONLY].iter().any(|kind| is(problem, kind));
            if is_of_storage && problem.code == Code::Unknown {
                return unknown(format!("on {name}, {}", problem.message));
            } else if is_of_storage && problem.code == Code::Failed || is_of_file || is_of_node {
                return no(format!("on {name}, {}", problem.message));
            }
        }
        facts
            .and_then(|facts| current(&facts.memory_free_mib))
            .map_or_else(|| unknown(format!("{name} does not say how much memory is free")), |free| Ok(*free))
    }

    /// Why it must be shut down and started on `target`, since a live migration would fail or crash it.
    pub fn why_restart(&self, target: &Node<'_>) -> Result<Option<String>, Obstacle> {
        let name = target.name;
        let is_own = |it: &&Record| it.subject.instance.as_ref() == Some(&self.instance.name);
        if self.placement.always_failover {
            return Ok(Some("it has always_failover".to_owned()));
        } else if problems(self.source).filter(is_own).any(|it| is(it, &kinds::INSTANCE_RUNTIME_MISSING)) {
            return Ok(Some("it has no runtime file".to_owned()));
        }
        let Some((from, to)) = platform(self.source).zip(platform(target)) else {
            return unknown(format!("the hypervisors of {} and {name} cannot be compared", self.source.name));
        };
        if self.placement.is_xen {
            let Some(([major, minor], [new_major, new_minor])) = from.xen.zip(to.xen) else {
                return unknown(format!("the versions of Xen on {} and {name} cannot be compared", self.source.name));
            };
            let is_safe = major == new_major && [Some(0), Some(1)].contains(&new_minor.checked_sub(minor));
            return Ok((!is_safe).then(|| format!("Xen {major}.{minor} cannot migrate to {new_major}.{new_minor}")));
        }
        let Some(needs) = &self.guest.needs else { return unknown("its node has not said yet how it was started") };
        if needs.has_host_device {
            return no("it uses a device of its node");
        } else if needs.has_own_address {
            return Ok(Some("its console is bound to an address of its node".to_owned()));
        }
        if needs.has_host_cpu {
            let Some((old, new)) = from.cpu.as_ref().zip(to.cpu.as_ref()) else {
                return unknown(format!("it has cpu_type=host, and the CPU of {name} cannot be compared"));
            };
            let lacking = Vec::from_iter(old.flags.difference(&new.flags).cloned());
            if old.vendor != new.vendor || !lacking.is_empty() {
                let how = if old.vendor == new.vendor {
                    format!("lacks {}", some_of(&lacking))
                } else {
                    "is of another vendor".to_owned()
                };
                return Ok(Some(format!("it has cpu_type=host, and the CPU of {name} {how}")));
            }
        }
        let machine = needs.machine.as_deref().unwrap_or("pc");
        Ok(to.qemu.and_then(|new @ [major, minor]| match version_of(machine) {
            // Without a version, the name stands for another machine in each QEMU.
            None => from
                .qemu
                .filter(|old| *old != new)
                .map(|_| format!("its machine type {machine} is another in QEMU {major}.{minor} on {name}")),
            Some(own) => {
                (own > new).then(|| format!("QEMU {major}.{minor} on {name} is older than its machine type {machine}"))
            }
        }))
    }

    /// A fault of the guest or its disks that no move ends, and that a migration may hang on.
    pub fn own_fault(&self) -> Option<&Record> {
        problems(self.source).find(|it| {
            it.subject.instance.as_ref() == Some(&self.instance.name)
                && kinds::named(&it.kind)
                    .is_some_and(|kind| kind.severity == Severity::Critical && kind != &kinds::INSTANCE_UNPLUGGED)
        })
    }
}

/// In a name such as `pc-q35-7.2` or `pc-i440fx-rhel7.6.0`. A vendor's numbers are not QEMU's, and count as oldest.
fn version_of(machine: &str) -> Option<[u32; 2]> {
    let end = machine.rsplit_once('-')?.1;
    let numbers = end.split_once('.').and_then(|(major, minor)| Some([major.parse().ok()?, minor.parse().ok()?]));
    numbers.or((end.contains(|c: char| c.is_ascii_digit()) && end != "q35").then_some([0, 0]))
}
