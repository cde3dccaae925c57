//! The status of an instance's disks, from the collector that knows each kind of storage.

use std::{collections::HashMap, sync::Arc};

use crate::{
    collectors::{
        drbd::{self, DRBD},
        prelude::*,
        sources::lvm::{self, LVM},
        storage::{self, Store},
    },
    ganeti::{
        Backing, Disk, Instance, RUN_DIR, Volume,
        reason::{Trail, is_settling},
    },
};

pub fn using_stores(spec: Spec) -> Spec {
    storage::TEMPLATES.into_iter().fold(spec.using(DRBD).using(LVM), |spec, name| spec.using(storage::input(name)))
}

#[derive(Serialize, JsonSchema)]
pub struct DiskItem {
    pub name: String,
    pub template: String,
    /// MiB.
    pub size: Option<u64>,
    pub status: Status,
}

pub struct Stores<'a> {
    cx: &'a Context,
    drbd: Result<Arc<drbd::Devices>>,
    /// Where each minor is among DRBD's devices.
    minors: HashMap<u32, usize>,
    lvm: Result<Arc<lvm::Report>>,
}

impl<'a> Stores<'a> {
    pub fn of(cx: &'a Context) -> Self {
        let drbd = cx.get(DRBD);
        let devices = drbd.iter().flat_map(|devices| devices.all()).enumerate();
        let minors = devices.map(|(index, device)| (device.minor(), index)).collect();
        Self { cx, drbd, minors, lvm: cx.get(LVM) }
    }

    fn device(&self, disk: &Disk) -> Option<&drbd::Device> {
        let Backing::Drbd { minor: Some(minor), .. } = &disk.backing else { return None };
        self.drbd.as_ref().ok()?.all().nth(*self.minors.get(minor)?)
    }

    pub fn peer_is_primary(&self, instance: &Instance) -> bool {
        instance.disks.iter().filter_map(|disk| self.device(disk)).any(drbd::Device::peer_is_primary)
    }

    pub fn disks(&self, instance: &Instance, trail: &Trail) -> Vec<DiskItem> {
        let item = |disk: &Disk| {
            let status = match self.check(instance, disk) {
                Ok(Some(status)) => status,
                Ok(None) if self.cx.topology.doubt.is_some() => Status::unknown("missing, by an old configuration"),
                Ok(None) if is_settling(self.cx.host.now(), [instance.mtime, trail.time()]) => {
                    Status::repairing("missing while an operation on the instance settles")
                }
                Ok(None) => Status::failed("missing"),
                Err(fault) => Status::unknown(fault),
            };
            DiskItem { name: disk.name(), template: disk.template.clone(), size: disk.size_mib, status }
        };
        instance.disks.iter().map(item).collect()
    }

    /// `None` if the disk is missing.
    fn check(&self, instance: &Instance, disk: &Disk) -> Result<Option<Status>> {
        match (&disk.backing, &*disk.template) {
            (Backing::Unreadable, _) => Err(Fault::new("its configuration cannot be read")),
            (Backing::Drbd { .. }, _) => {
                self.drbd.as_ref().map_err(Fault::clone)?;
                let unlisted = || (!instance.disks_active).then(Status::ok);
                Ok(self.device(disk).map(|device| device.status.clone()).or_else(unlisted))
            }
            (Backing::Plain(volume), _) => self.check_volume(volume),
            (Backing::Named(path), "blockdev") => self.check_path(path),
            (Backing::Named(name), template) => match storage::TEMPLATES.into_iter().find(|known| *known == template) {
                Some(template) => self.cx.get::<Store>(storage::input(template))?.status_of(name),
                None if !instance.disks_active => Ok(Some(Status::ok())),
                // Of external storage only the device can be seen, and only if it has one on this node.
                None => match self.check_path(&format!("{RUN_DIR}/instance-disks/{}:{}", instance.name, disk.index))? {
                    None => Err(Fault::new("it has no device on this node, so its state is unknown")),
                    found => Ok(found),
                },
            },
        }
    }

    fn check_path(&self, path: &str) -> Result<Option<Status>> {
        Ok(self.cx.host.exists(path)?.then(Status::ok))
    }

    fn check_volume(&self, wanted: &Volume) -> Result<Option<Status>> {
        let report = self.lvm.as_ref().map_err(Fault::clone)?;
        match (report.volume(&wanted.group, &wanted.name), report.faults.first()) {
            (Some(volume), _) if volume.misses_a_pv() => {
                Ok(Some(Status::failed("one of its physical volumes is missing")))
            }
            (Some(_), _) => Ok(Some(Status::ok())),
            (None, Some(fault)) => Err(Fault::new(fault)),
            (None, None) => Ok(None),
        }
    }
}
