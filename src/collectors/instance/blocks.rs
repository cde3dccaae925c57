//! Which of the node's block devices is an instance's disk.

use std::sync::Arc;

use crate::{
    api::load::Io,
    collectors::{prelude::*, storage::diskstats::Index},
    ganeti::{Backing, Disk, Instance, RUN_DIR, Volume, runtime::Runtime},
    host::{Host, Optional},
    sources::lvm,
};

pub struct Blocks<'a> {
    pub host: &'a Host,
    pub devices: Index<'a>,
    pub lvm: Option<Arc<lvm::Report>>,
}

impl Blocks<'_> {
    /// The disk's I/O counters. `None` for a file, and where QEMU bypasses the device that Ganeti maps.
    pub fn of_disk(&self, instance: &Instance, disk: &Disk) -> Result<Option<Io>> {
        let by_link = || Ok(linked_device(self.host, instance, disk)?.and_then(|name| self.devices.named(&name)));
        match &disk.backing {
            _ if disk.is_userspace || matches!(&*disk.template, "file" | "sharedfile" | "gluster") => Ok(None),
            Backing::Drbd { minor, .. } => Ok(minor.and_then(|minor| self.devices.named(&format!("drbd{minor}")))),
            // Fall back to Ganeti's symlink while LVM does not answer.
            Backing::Plain(volume) => self.of_volume(volume).map_or_else(by_link, |io| Ok(Some(io))),
            Backing::Named(_) | Backing::Unreadable => by_link(),
        }
    }

    /// The I/O counters of this node's data volume beneath a DRBD disk. The second volume holds only DRBD's metadata.
    pub fn beneath_drbd(&self, disk: &Disk) -> Option<Io> {
        let Backing::Drbd { volumes, .. } = &disk.backing else { return None };
        self.of_volume(volumes.first()?)
    }

    fn of_volume(&self, volume: &Volume) -> Option<Io> {
        let volume = self.lvm.as_ref()?.volume(&volume.group, &volume.name)?;
        self.devices.numbered(volume.lv_kernel_major, volume.lv_kernel_minor)
    }
}

/// What Ganeti's symlink to an active disk points to, whether or not that exists.
pub fn link_target(host: &Host, instance: &Instance, disk: &Disk) -> Result<Option<String>> {
    let name = match &disk.backing {
        Backing::Named(name) | Backing::Plain(Volume { name, .. }) if !instance.is_xen() => Some(name),
        _ => None,
    };
    let runtime = name.map(|_| Runtime::read(host, &instance.name).optional()).transpose()?.flatten();
    let index = runtime.zip(name).and_then(|(runtime, name)| runtime.link_of(name)).unwrap_or(Some(disk.index));
    index.map_or(Ok(None), |index| host.link_target(&format!("{RUN_DIR}/instance-disks/{}:{index}", instance.name)))
}

/// The kernel's name for the device that the disk's symlink points to.
pub fn linked_device(host: &Host, instance: &Instance, disk: &Disk) -> Result<Option<String>> {
    Ok(link_target(host, instance, disk)?.and_then(|path| path.strip_prefix("/dev/").map(str::to_owned)))
}

/// Why the device fails each request at once: it is an offline SCSI device, or a multipath map of nothing else.
pub fn failure(host: &Host, device: &str) -> Option<String> {
    let offline = |name: &str| {
        let state = host.read(&format!("/sys/block/{name}/device/state")).ok()?;
        ["offline", "transport-offline"].into_iter().find(|known| *known == state.trim())
    };
    if !device.starts_with("dm-") {
        return offline(device).map(|state| format!("its device {device} is {state}"));
    }
    let is_multipath = host.read(&format!("/sys/block/{device}/dm/uuid")).ok()?.starts_with("mpath-");
    let paths = host.list(&format!("/sys/block/{device}/slaves")).ok()?;
    (is_multipath && paths.iter().all(|path| offline(path).is_some()))
        .then(|| format!("its device {device} has no path left"))
}
