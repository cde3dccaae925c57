//! What Ganeti's KVM support leaves in its run directory.

use std::collections::BTreeSet;

pub use super::qemu::{Arguments, PID_DIR};
use super::runtime::Runtime;
use crate::host::{Host, Optional, Result, clean};

const DIR: &str = "/run/ganeti/kvm-hypervisor";

/// The guests that have a pid file, which may be stale.
pub fn guest_names(host: &Host) -> Result<Vec<String>> {
    Ok(host.list(PID_DIR).optional()?.unwrap_or_default())
}

/// `None` for an empty file: Ganeti creates it, and QEMU fills it.
pub fn read_pid(host: &Host, name: &str) -> Result<Option<u32>> {
    super::read_pid(host, &format!("{PID_DIR}/{name}"))
}

/// kvmd creates this file when a guest powers itself off.
pub fn was_shut_down_by_user(host: &Host, name: &str) -> Result<bool> {
    host.exists(&format!("{DIR}/ctrl/{name}.shutdown"))
}

/// Ganeti removes this file when it stops a guest or has migrated it away, and only then.
pub fn has_runtime_file(host: &Host, name: &str) -> Result<bool> {
    host.exists(&Runtime::path(name))
}

/// The taps of the guest's NICs, in order. Ganeti does not renumber its files when a NIC is unplugged, so unless there
/// is one file for each NIC, the taps are read from the process's file descriptors.
pub fn taps(host: &Host, name: &str, pid: u32, cards: Option<usize>) -> Result<Vec<String>> {
    let dir = format!("{DIR}/nic/{name}");
    let mut files = host.list(&dir)?;
    let mut taps = if cards.is_some_and(|cards| cards != files.len()) { held_taps(host, pid)? } else { Vec::new() };
    if taps.is_empty() {
        files.sort_by_key(|index| index.len());
        for index in files {
            let tap = host.read(&format!("{dir}/{index}"))?.trim().to_owned();
            taps.extend(Some(tap).filter(|tap| !taps.contains(tap)));
        }
    }
    Ok(taps)
}

/// The taps that the process has open, in order of creation.
fn held_taps(host: &Host, pid: u32) -> Result<Vec<String>> {
    let (dir, mut held) = (format!("/proc/{pid}/fdinfo"), BTreeSet::new());
    for descriptor in host.list(&dir).optional()?.unwrap_or_default() {
        let path = format!("{dir}/{descriptor}");
        let text = clean::lines(&host.read_private(&path, 1 << 20).optional()?.unwrap_or_default());
        let Some(line) = text.lines().find(|line| line.starts_with("iff:")) else { continue };
        host.record_as(&path, || line.into());
        if let Some(tap) = line.split_whitespace().nth(1) {
            let number = host.read(&format!("/sys/class/net/{tap}/ifindex")).optional()?;
            held.insert((number.and_then(|text| text.trim().parse::<u32>().ok()), tap.to_owned()));
        }
    }
    Ok(held.into_iter().map(|(_, tap)| tap).collect())
}

/// The processes that are named like a QEMU.
pub fn emulators(host: &Host) -> Result<Vec<u32>> {
    let mut pids = Vec::new();
    for pid in host.list("/proc").optional()?.iter().flatten().filter_map(|name| name.parse().ok()) {
        let path = format!("/proc/{pid}/comm");
        // Any process may end meanwhile.
        let name = host.read_private(&path, 256).optional()?.unwrap_or_default();
        if name.starts_with(b"qemu-") || name.starts_with(b"kvm") {
            host.record_as(&path, || b"qemu-system\n".to_vec());
            pids.push(pid);
        }
    }
    Ok(pids)
}

/// The UUID of a guest that runs, or that ran until it crashed.
pub fn uuid_of(host: &Host, name: &str) -> Result<Option<String>> {
    let pid = read_pid(host, name).optional()?.flatten();
    let qemu = pid.map(|pid| Arguments::read(host, pid).optional()).transpose()?.flatten();
    if let Some(uuid) = qemu.filter(|qemu| qemu.name == name).and_then(|qemu| qemu.uuid) {
        return Ok(Some(uuid));
    }
    Ok(Runtime::read(host, name).optional()?.and_then(|runtime| runtime.arguments.uuid))
}
