//! What QEMU's command line says.

use std::net::IpAddr;

use super::config::Mebibytes;
use crate::host::{Host, Result, clean};

pub const PID_DIR: &str = "/run/ganeti/kvm-hypervisor/pid";
/// With one of these in a disk's address, QEMU accesses the storage directly.
const USERSPACE_DISKS: [&str; 6] =
    ["file=rbd:", "file=gluster:", "file=iscsi:", "driver=rbd", "driver=gluster", "driver=iscsi"];

/// How the arguments start that pass a PCI or USB device of the node through.
const HOST_DEVICES: [&str; 4] = ["vfio-pci", "pci-assign", "usb-host", "host:"];

/// None of it changes while the process lives.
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
    /// QEMU's machine type, such as `pc-i440fx-7.2`.
    pub machine: Option<String>,
    /// It uses a device of the node, and so cannot run on another.
    pub has_host_device: bool,
    /// Its VNC or SPICE server is bound to one address of the node, which another cannot bind.
    pub has_own_address: bool,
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
    pub(super) fn command_line(&self) -> String {
        let options = [
            ("-name", Some(self.name.clone())),
            ("-uuid", self.uuid.clone()),
            ("-m", self.memory.map(|memory| memory.0.to_string())),
            ("-smp", self.vcpus.map(|count| count.to_string())),
            ("-incoming", self.was_incoming.then(|| "defer".to_owned())),
            ("-pidfile", self.is_ganetis.then(|| format!("{PID_DIR}/"))),
            ("-machine", self.machine.clone()),
            ("-device", self.has_host_device.then(|| HOST_DEVICES[0].to_owned())),
            ("-vnc", self.has_own_address.then(|| "192.0.2.0:0".to_owned())),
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
        let vnc = first("-vnc", "").and_then(|place| Some(place.rsplit_once(':')?.0));
        let spice = value(text, "-spice").and_then(|all| all.split(',').find_map(|part| part.strip_prefix("addr=")));
        Self {
            name: first("-name", "guest=").unwrap_or_default().to_owned(),
            uuid: value(text, "-uuid").map(|uuid| clean::line(uuid).into_owned()),
            memory: first("-m", "size=").and_then(Mebibytes::parse),
            vcpus: first("-smp", "cpus=").and_then(|count| count.parse().ok()),
            machine: first("-machine", "type=").or(first("-M", "")).map(|name| clean::line(name).into_owned()),
            has_host_device: text.split('\0').any(|word| HOST_DEVICES.iter().any(|start| word.starts_with(start))),
            has_own_address: { [vnc, spice].into_iter().flatten() }.any(|address| {
                address
                    .trim_matches(['[', ']'])
                    .parse()
                    .is_ok_and(|ip: IpAddr| !ip.is_unspecified() && !ip.is_loopback())
            }),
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
