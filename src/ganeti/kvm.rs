//! What Ganeti's KVM support leaves in its run directory, and how it starts QEMU.

use std::collections::BTreeSet;

use super::{config::Mebibytes, runtime::Runtime};
use crate::host::{Error, Host, Optional, Result, clean};

const DIR: &str = "/run/ganeti/kvm-hypervisor";
pub const PID_DIR: &str = "/run/ganeti/kvm-hypervisor/pid";
/// With one of these in a disk's address, QEMU accesses the storage directly.
const USERSPACE_DISKS: [&str; 6] =
    ["file=rbd:", "file=gluster:", "file=iscsi:", "driver=rbd", "driver=gluster", "driver=iscsi"];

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
    let path = Runtime::path(name);
    let Some(runtime) = host.read_private(&path, 1 << 20).optional()? else { return Ok(None) };
    let parts: serde_json::Value = clean::json(&runtime).map_err(|e| Error::json(&path, &e))?;
    let mut arguments = parts[0].as_array().into_iter().flatten().skip_while(|argument| *argument != "-uuid");
    Ok(arguments.nth(1).and_then(|uuid| uuid.as_str()).map(str::to_owned))
}

/// What QEMU's command line says. None of it changes while the process lives.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arguments {
    pub name: String,
    pub uuid: Option<String>,
    pub memory: Option<Mebibytes>,
    pub vcpus: Option<u32>,
    /// It began as the target of a migration, which may have ended long ago.
    pub was_incoming: bool,
    pub has_userspace_disks: bool,
    /// Ganeti has started it, and not libvirt or a person.
    pub is_ganetis: bool,
}

impl Arguments {
    pub fn read(host: &Host, pid: u32) -> Result<Self> {
        let path = format!("/proc/{pid}/cmdline");
        let bytes = host.read_private(&path, 1 << 20)?;
        let qemu = Self::parse(&String::from_utf8_lossy(&bytes));
        host.record_as(&path, || qemu.command_line().into_bytes());
        Ok(qemu)
    }

    /// A command line with only the parsed options, for recordings. The real one may hold passwords.
    fn command_line(&self) -> String {
        let options = [
            ("-name", Some(self.name.clone())),
            ("-uuid", self.uuid.clone()),
            ("-m", self.memory.map(|memory| memory.0.to_string())),
            ("-smp", self.vcpus.map(|count| count.to_string())),
            ("-incoming", self.was_incoming.then(|| "defer".to_owned())),
            ("-pidfile", self.is_ganetis.then(|| format!("{PID_DIR}/"))),
            ("-drive", self.has_userspace_disks.then(|| USERSPACE_DISKS[0].to_owned())),
        ];
        let given = options.into_iter().filter_map(|(option, value)| Some(format!("{option}\0{}\0", value?)));
        given.fold("qemu\0".to_owned(), |line, option| line + &option)
    }

    pub fn parse(text: &str) -> Self {
        let first = |option, key| {
            let first = value(text, option)?.split(',').next()?;
            Some(first.strip_prefix(key).unwrap_or(first))
        };
        Self {
            name: first("-name", "guest=").unwrap_or_default().to_owned(),
            uuid: value(text, "-uuid").map(|uuid| clean::line(uuid).into_owned()),
            memory: first("-m", "size=").and_then(Mebibytes::parse),
            vcpus: first("-smp", "cpus=").and_then(|count| count.parse().ok()),
            was_incoming: value(text, "-incoming").is_some(),
            has_userspace_disks: USERSPACE_DISKS.iter().any(|mark| text.contains(mark)),
            is_ganetis: value(text, "-pidfile").is_some_and(|path| path.contains("/ganeti/kvm-hypervisor/pid/")),
        }
    }
}

fn value<'a>(command_line: &'a str, option: &str) -> Option<&'a str> {
    command_line.split('\0').skip_while(|word| *word != option).nth(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_read_up_to_their_first_comma() {
        let line = "kvm -name a.example,debug-threads=on -m 2048 -smp 4,cores=2 -incoming tcp:h:8102 -S ";
        let qemu = Arguments::parse(&line.replace(' ', "\0"));
        assert_eq!((&*qemu.name, qemu.memory, qemu.vcpus), ("a.example", Some(Mebibytes(2048)), Some(4)));
        assert!(qemu.was_incoming && !qemu.has_userspace_disks);
    }
}
