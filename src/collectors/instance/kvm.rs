//! KVM guests, from run files and `/proc` alone. QEMU's sockets serve one client at a time, so
//! holding one could break a migration.

use std::collections::BTreeMap;

use super::{
    disks,
    guest::{Guest, Links, Migration, Presence, State, Usage},
    history::History,
    survey::{Instances, Survey, about},
};
use crate::{
    collectors::prelude::*,
    ganeti::{
        Instance,
        kvm::{self, Arguments},
    },
    host::{Host, Optional, clean},
    sources::{
        boot::{BOOT, Boot},
        process::Process,
        procfs,
    },
};

/// Command lines by pid, each with the start of its process. Reading one waits for the process's
/// memory lock, which a guest on a dead disk may hold, so it is read once.
type CommandLines = BTreeMap<u32, (f64, Arguments)>;

#[derive(Default)]
pub struct Kvm {
    history: History,
    command_lines: CommandLines,
}

impl Collector for Kvm {
    type Sample = Instances;

    /// It also lists the instances of hypervisors that cannot be read, so that none is left out.
    fn describe(&self) -> (About, Spec) {
        let applies = |topology: &Topology| {
            topology.ssconf.lines("hypervisor_list").is_ok_and(|mut all| all.any(|name| !name.starts_with("xen")))
        };
        (
            about("State and resource use of KVM instances"),
            disks::using_stores(Spec::live("inst-status-kvm").when(applies).needing(BOOT)),
        )
    }

    fn collect(&mut self, cx: &Context) -> Result<Instances> {
        let host = &cx.host;
        let names = kvm::guest_names(host);
        let mut gaps = Gaps::default();
        let mut look = Look {
            host,
            boot: &Boot::of(cx, &mut gaps),
            links: gaps.known(Links::read(host)).unwrap_or_default(),
            gaps: &mut gaps,
            known: std::mem::take(&mut self.command_lines),
            seen: &mut self.command_lines,
        };
        let unreadable = |fault: Fault| Presence::Unreadable(fault.message);
        let mut presence = |name| look.at(name).unwrap_or_else(unreadable);
        let found = names.iter().flatten().map(|name| (clean::line(name).into_owned(), presence(name))).collect();
        let otherwise = |instance: &Instance| match &names {
            _ if instance.hypervisor != "kvm" => {
                Presence::Unreadable(format!("the hypervisor {} is not supported", excerpt(&instance.hypervisor)))
            }
            Err(fault) => Presence::Unreadable(fault.message.clone()),
            Ok(_) => ended(host, &instance.name, false).unwrap_or_else(unreadable),
        };
        gaps.known(names.as_ref().map_err(Fault::clone));
        let survey = Survey {
            hypervisor: "kvm",
            covers: |instance| !instance.is_xen(),
            found,
            otherwise: &otherwise,
            gaps,
            seen_at: None,
        };
        Ok(survey.report(cx, &mut self.history))
    }
}

struct Look<'a> {
    host: &'a Host,
    boot: &'a Boot,
    links: Links,
    gaps: &'a mut Gaps,
    known: CommandLines,
    seen: &'a mut CommandLines,
}

impl Look<'_> {
    fn at(&mut self, name: &str) -> Result<Presence> {
        let host = self.host;
        let pid = match kvm::read_pid(host, name).optional()? {
            Some(Some(pid)) => pid,
            Some(None) => return Ok(Presence::Changing(State::Shutdown)),
            None => return ended(host, name, false),
        };
        if let Some(process) = Process::read(host, pid)? {
            let qemu = match self.known.remove(&pid).filter(|(started, _)| *started == process.started) {
                Some((_, qemu)) => Some(qemu),
                None => Arguments::read(host, pid).optional()?,
            };
            if let Some(qemu) = qemu.filter(|qemu| qemu.name == name) {
                let guest = self.guest(pid, &process, &qemu);
                self.seen.insert(pid, (process.started, qemu));
                return Ok(Presence::Alive(Box::new(guest)));
            }
        }
        // QEMU removes its pid file when it exits cleanly, which it may have done since that was read.
        ended(host, name, kvm::read_pid(host, name).optional()? == Some(Some(pid)))
    }

    fn guest(&mut self, pid: u32, process: &Process, qemu: &Arguments) -> Guest {
        // The kernel counts what reaches a block device or a file system, and not what QEMU sends to Ceph itself.
        let path = format!("/proc/{pid}/io");
        let io = self.gaps.if_any(self.host.read(&path)).filter(|_| !qemu.has_userspace_disks);
        let mut bytes = |key| self.gaps.known(procfs::field(io.as_ref()?, &path, key));
        let mut usage = Usage {
            memory: qemu.memory.map(|memory| memory.0),
            memory_resident_bytes: Some(process.resident_bytes),
            vcpus: qemu.vcpus,
            cpu_seconds: Some(process.cpu_seconds),
            started_at: process.started_at(self.boot),
            uptime_seconds: process.age(self.boot).map(|age| age as u64),
            arrived_by_migration: Some(qemu.was_incoming),
            disk_read_bytes: bytes("read_bytes"),
            disk_written_bytes: bytes("write_bytes"),
            ..Usage::default()
        };
        let taps = self.gaps.if_any(kvm::taps(self.host, &qemu.name));
        self.links.count(taps.iter().flatten().map(String::as_str), &mut usage);
        Guest {
            state: if process.is_stopped { State::Paused } else { State::Running },
            uuid: qemu.uuid.clone(),
            migration: if qemu.was_incoming { Migration::BeganSo } else { Migration::None },
            usage,
        }
    }
}

/// The mark comes first, since QEMU before 3.1 leaves its pid file however it ends.
fn ended(host: &Host, name: &str, has_stale_pid: bool) -> Result<Presence> {
    Ok(if kvm::was_shut_down_by_user(host, name)? {
        Presence::ShutDownByUser
    } else if has_stale_pid {
        Presence::Crashed
    } else {
        Presence::Gone { is_tidy: !kvm::has_runtime_file(host, name)? }
    })
}
