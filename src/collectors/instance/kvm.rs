//! KVM guests, from run files and `/proc` alone. QEMU's sockets serve one client at a time, so
//! holding one could break a migration.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use super::{
    disks::StoreInputs,
    guest::{Guest, Migration, Presence, State, Usage},
    history::History,
    nics::Links,
    pause::PauseDetector,
    survey::{Instances, Survey, about},
    wait::Wait,
};
use crate::{
    collectors::prelude::*,
    ganeti::{
        Instance,
        kvm::{self, Arguments},
    },
    host::{ErrorKind, Host, Optional, clean, procfs},
    sources::{boot::Boot, process::Process},
};

/// How often all processes are searched for a QEMU that has lost its pid file.
const SEARCH_INTERVAL: Duration = Duration::from_secs(60);

/// What is kept of a process between runs.
struct KnownProcess {
    started: f64,
    /// Cached, because reading a command line takes the process's memory lock, which a guest on a dead disk may hold.
    qemu: Arguments,
    pause_detector: PauseDetector,
    wait: Wait,
    /// A migration writes that file at its very end.
    awaits_runtime_file: bool,
}

pub struct Kvm {
    pub boot: Input<Boot>,
    pub stores: StoreInputs,
}

#[derive(Default)]
pub struct Earlier {
    history: History,
    processes: BTreeMap<u32, KnownProcess>,
    searched_at: Option<Duration>,
}

impl Collector for Kvm {
    type Sample = Instances;
    type Earlier = Earlier;

    /// It also lists the instances of hypervisors that cannot be read, so that none is left out.
    fn describe(&self) -> (About, Spec) {
        let applies = |topology: &Topology| {
            topology.ssconf.lines("hypervisor_list").is_ok_and(|mut all| all.any(|name| !name.starts_with("xen")))
        };
        (about("State and resource use of KVM instances"), Spec::live("inst-status-kvm").excusable().when(applies))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Instances> {
        let host = &cx.host;
        let names = kvm::guest_names(host);
        let mut read_errors = PartialErrors::default();
        let mut look = Scan {
            cx,
            boot: &Boot::of(cx, &self.boot, &mut read_errors),
            links: read_errors.known(Links::read(host)).unwrap_or_default(),
            read_errors: &mut read_errors,
            known: std::mem::take(&mut earlier.processes),
            seen: &mut earlier.processes,
        };
        let unreadable = |error: Error| Presence::Unreadable(error.message);
        let mut presence = |name| look.at(name).unwrap_or_else(unreadable);
        let mut found = names.iter().flatten().map(|name| (clean::line(name).into_owned(), presence(name))).collect();
        let is_due = earlier.searched_at.is_none_or(|last| host.elapsed() - last >= SEARCH_INTERVAL);
        earlier.searched_at = if is_due { Some(host.elapsed()) } else { earlier.searched_at };
        look.add_untracked(&mut found, is_due);
        let vmstat = read_errors.if_any(host.read("/proc/vmstat")).unwrap_or_default();
        let kills = vmstat.lines().find_map(|line| line.strip_prefix("oom_kill ")?.parse().ok());
        let otherwise = |instance: &Instance| match &names {
            _ if instance.hypervisor != "kvm" => {
                Presence::Unreadable(format!("the hypervisor {} is not supported", excerpt(&instance.hypervisor)))
            }
            Err(error) => Presence::Unreadable(error.message.clone()),
            Ok(_) => ended(host, &instance.name, false).unwrap_or_else(unreadable),
        };
        read_errors.known(names.as_ref().map_err(Error::clone));
        let survey = Survey {
            hypervisor: "kvm",
            covers: |instance| !instance.is_xen(),
            found,
            otherwise: &otherwise,
            is_complete: names.is_ok(),
            read_errors,
            seen_at: None,
            kills,
        };
        Ok(survey.report(cx, &self.stores, &mut earlier.history))
    }
}

struct Scan<'a> {
    cx: &'a Context,
    boot: &'a Boot,
    links: Links,
    read_errors: &'a mut PartialErrors,
    known: BTreeMap<u32, KnownProcess>,
    seen: &'a mut BTreeMap<u32, KnownProcess>,
}

impl Scan<'_> {
    fn at(&mut self, name: &str) -> Result<Presence> {
        let host = &self.cx.host;
        let pid = match kvm::read_pid(host, name).optional()? {
            Some(Some(pid)) => pid,
            Some(None) => return Ok(Presence::Changing(State::Shutdown)),
            None => return ended(host, name, false),
        };
        if let Some((_, guest)) = self.guest_in(pid, |qemu| qemu.name == name)? {
            return Ok(Presence::Alive(Box::new(guest)));
        }
        // QEMU removes its pid file when it exits cleanly, which it may have done since that was read.
        ended(host, name, kvm::read_pid(host, name).optional()? == Some(Some(pid)))
    }

    /// Adds guests without a valid pid file. It checks the previous run's processes, and all others if `is_search`.
    fn add_untracked(&mut self, found: &mut BTreeMap<String, Presence>, is_search: bool) {
        let mut pids: BTreeSet<u32> = self.known.keys().copied().collect();
        pids.extend(
            is_search.then(|| self.read_errors.known(kvm::emulators(&self.cx.host))).flatten().unwrap_or_default(),
        );
        pids.retain(|pid| !self.seen.contains_key(pid));
        for pid in pids {
            let is_lost = |qemu: &Arguments| {
                let is_gone = |old: &Presence| old.is_over() && !matches!(old, Presence::Changing(_));
                qemu.is_ganetis && found.get(&qemu.name).is_none_or(is_gone)
            };
            let lost = self.guest_in(pid, is_lost);
            // The pid file may have been written since the directory was listed.
            if let Some((name, guest)) = self.read_errors.known(lost).flatten() {
                let is_untracked = kvm::read_pid(&self.cx.host, &name) != Ok(Some(pid));
                found.insert(
                    clean::line(&name).into_owned(),
                    Presence::Alive(Box::new(Guest { is_untracked, ..guest })),
                );
            }
        }
    }

    /// The guest that a process runs, with its name.
    fn guest_in(&mut self, pid: u32, is_wanted: impl Fn(&Arguments) -> bool) -> Result<Option<(String, Guest)>> {
        let Some(process) = Process::read(&self.cx.host, pid)? else { return Ok(None) };
        let new = |qemu: Arguments| KnownProcess {
            started: process.started,
            awaits_runtime_file: qemu.was_incoming,
            qemu,
            pause_detector: PauseDetector::default(),
            wait: Wait::default(),
        };
        let known = match self.known.remove(&pid).filter(|known| known.started == process.started) {
            None => Arguments::read(&self.cx.host, pid).optional()?.map(new),
            known => known,
        };
        let Some(mut known) = known.filter(|known| is_wanted(&known.qemu)) else { return Ok(None) };
        let found = (known.qemu.name.clone(), self.guest(pid, &process, &mut known));
        self.seen.insert(pid, known);
        Ok(Some(found))
    }

    fn guest(
        &mut self,
        pid: u32,
        process: &Process,
        KnownProcess { qemu, pause_detector, wait, awaits_runtime_file, .. }: &mut KnownProcess,
    ) -> Guest {
        let host = &self.cx.host;
        let mut figures = |file: &str, keys: [&str; 2]| {
            let path = format!("/proc/{pid}/{file}");
            let text = self.read_errors.if_any(host.read(&path));
            keys.map(|key| self.read_errors.known(procfs::field(text.as_ref()?, &path, key)))
        };
        // The kernel counts what reaches a block device or a file system, and not what QEMU sends to Ceph itself.
        let [disk_read_bytes, disk_written_bytes] =
            if qemu.has_userspace_disks { [None; 2] } else { figures("io", ["read_bytes", "write_bytes"]) };
        // An exiting process has neither `HugetlbPages` nor `VmSwap`.
        let status = self.read_errors.if_any(host.read(&format!("/proc/{pid}/status"))).unwrap_or_default();
        let [huge, swapped] =
            ["HugetlbPages", "VmSwap"].map(|key| procfs::field(&status, "", key).ok()?.checked_mul(KIB));
        let cards = self.cx.topology.local_instance(&qemu.name).and_then(|one| Some(one.nics.as_ref()?.len()));
        let taps = self.read_errors.if_any(kvm::taps(host, &qemu.name, pid, cards)).unwrap_or_default();
        let nics = taps.into_iter().enumerate().map(|(index, tap)| self.links.nic(index, vec![tap])).collect();
        let usage = Usage {
            memory: qemu.memory.map(|memory| memory.0),
            memory_resident_bytes: Some(process.resident_bytes.saturating_add(huge.unwrap_or(0))),
            memory_huge_bytes: huge,
            memory_swapped_bytes: swapped,
            vcpus: qemu.vcpus,
            cpu_seconds: Some(process.cpu_seconds),
            cpu_wait_seconds: self.read_errors.known(wait.seconds(host, pid, process, qemu.vcpus)).flatten(),
            started_at: process.started_at(self.boot),
            uptime_seconds: process.age(self.boot).map(|age| age as u64),
            arrived_by_migration: Some(qemu.was_incoming),
            disk_read_bytes,
            disk_written_bytes,
            ..Usage::default()
        };
        let is_paused = process.is_stopped || {
            let found = pause_detector.is_paused(host, pid, process.cpu_seconds, host.elapsed());
            self.cx.rerun_if(pause_detector.wants_rerun());
            self.read_errors.known(found.and_then(|found| host.found_over_time(&format!("paused-{pid}"), found)))
                == Some(true)
        };
        if *awaits_runtime_file {
            let is_there = host.probe(&format!("runtime-file-{pid}"), || kvm::has_runtime_file(host, &qemu.name));
            *awaits_runtime_file = match is_there {
                Err(error) if error.kind == ErrorKind::Absent => false,
                is_there => self.read_errors.known(is_there) == Some(false),
            };
        }
        Guest {
            state: if is_paused { State::Paused } else { State::Running },
            uuid: qemu.uuid.clone(),
            migration: if qemu.was_incoming { Migration::StartedAsTarget } else { Migration::None },
            usage: usage.with_nics(nics),
            cpu_step: 0.0,
            pid: Some(pid),
            domain_id: None,
            is_untracked: false,
            lacks_runtime_file: *awaits_runtime_file,
        }
    }
}

/// kvmd's shutdown file is checked first, since QEMU before 3.1 leaves its pid file even after a clean exit.
fn ended(host: &Host, name: &str, has_stale_pid: bool) -> Result<Presence> {
    Ok(if kvm::was_shut_down_by_user(host, name)? {
        Presence::ShutDownByUser
    } else if has_stale_pid {
        Presence::Crashed
    } else {
        Presence::Gone { is_cleaned_up: !kvm::has_runtime_file(host, name)? }
    })
}
