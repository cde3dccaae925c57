//! The status of an instance's disks, from the collector that knows each kind of storage.

use std::{collections::HashMap, sync::Arc};

use super::kinds::{DISK_FAILED, DISK_MISSING};
use crate::{
    collectors::{
        prelude::*,
        storage::{
            drbd::{self, DRBD},
            store,
        },
    },
    ganeti::{
        Backing, Disk, Instance, RUN_DIR, Volume,
        reason::{SETTLING, Trail, is_settling},
    },
    sources::lvm::{self, LVM},
};

pub fn using_stores(spec: Spec) -> Spec {
    store::TEMPLATES.into_iter().fold(spec.using(DRBD).using(LVM), |spec, name| spec.using(store::input(name)))
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct DiskItem {
    pub name: String,
    pub template: String,
    /// MiB.
    pub size: Option<u64>,
    pub status: Findings,
}

impl DiskItem {
    /// Its problems, for a status of all the instance's disks.
    pub fn echoes(&self) -> impl Iterator<Item = Problem> {
        let named = |problem: &Problem| match problem.subject {
            Subject::Disk { .. } => problem.clone().echo(),
            _ => Problem { cause: format!("{}: {}", self.name, problem.cause), ..problem.clone().echo() },
        };
        self.status.problems.iter().map(named)
    }
}

/// What a disk's storage says of it.
enum Look {
    Well,
    /// By a reading of this time, unless it is of just now.
    Missing(Option<f64>),
    Failed(String),
    /// What its DRBD device has.
    Like(Findings),
    /// Its storage's collector says why, or there is no way to know.
    Unknown(String),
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
            let problem = |kind, cause: &str| {
                Problem::new(kind, instance.subject_of(disk), format_args!("{}: {cause}", disk.name()))
            };
            let status = match self.look(instance, disk) {
                Ok(Look::Well) => Findings::default(),
                Ok(Look::Like(device)) => device.problems.into_iter().map(Problem::echo).collect(),
                Ok(Look::Missing(_)) if self.cx.topology.doubt.is_some() => {
                    problem(&UNREADABLE, "missing, by an old configuration").echo().into()
                }
                Ok(Look::Missing(seen_at)) => {
                    let is_settling = is_settling(self.cx.host.now(), [instance.mtime, trail.time()]);
                    Problem { seen_at, ..problem(&DISK_MISSING, "missing") }
                        .with_sign(is_settling.then_some(SETTLING))
                        .into()
                }
                Ok(Look::Failed(cause)) => problem(&DISK_FAILED, &cause).into(),
                Ok(Look::Unknown(cause)) => problem(&UNREADABLE, &cause).echo().into(),
                Err(fault) => problem(&UNREADABLE, &fault.message).into(),
            };
            DiskItem { name: disk.name(), template: disk.template.clone(), size: disk.size_mib, status }
        };
        instance.disks.iter().map(item).collect()
    }

    fn look(&self, instance: &Instance, disk: &Disk) -> Result<Look> {
        let or_unknown = |look: Result<Look>| look.unwrap_or_else(|fault| Look::Unknown(fault.message));
        Ok(match (&disk.backing, &*disk.template) {
            (Backing::Unreadable, _) => return Err(Fault::new("its configuration cannot be read")),
            (Backing::Drbd { minor: None, .. }, _) if instance.disks_active => Look::Missing(None),
            (Backing::Drbd { .. }, _) => match (&self.drbd, self.device(disk)) {
                (Err(fault), _) => Look::Unknown(fault.message.clone()),
                (_, Some(device)) => Look::Like(device.status.clone()),
                // DRBD's sample may have been made with the configuration before this one.
                (_, None) if instance.disks_active => {
                    Look::Unknown("its device has not been looked for yet".to_owned())
                }
                (_, None) => Look::Well,
            },
            (Backing::Plain(volume), _) => or_unknown(self.look_at_volume(volume)),
            (Backing::Named(path), "blockdev") if self.cx.host.exists(path)? => Look::Well,
            (Backing::Named(_), "blockdev") => Look::Missing(None),
            (Backing::Named(name), template) => match store::TEMPLATES.into_iter().find(|known| *known == template) {
                Some(template) => or_unknown(self.look_in_store(template, name)),
                None if !instance.disks_active => Look::Well,
                // Of external storage only the device can be seen, and only if it has one on this node.
                None if self
                    .cx
                    .host
                    .exists(&format!("{RUN_DIR}/instance-disks/{}:{}", instance.name, disk.index))? =>
                {
                    Look::Well
                }
                None => Look::Unknown("it has no device on this node, so its state is unknown".to_owned()),
            },
        })
    }

    fn look_in_store(&self, template: &'static str, name: &str) -> Result<Look> {
        let store = self.cx.get(store::input(template))?;
        let Some(location) = store.location_of(name)? else { return Ok(Look::Missing(Some(store.time))) };
        let status = location.status.status().of(&location.name);
        Ok(match status.code {
            Code::Ok => Look::Well,
            Code::Failed => Look::Failed(status.message),
            Code::Repairing | Code::Unknown => Look::Unknown(status.message),
        })
    }

    fn look_at_volume(&self, wanted: &Volume) -> Result<Look> {
        let report = self.lvm.as_ref().map_err(Fault::clone)?;
        Ok(match (report.volume(&wanted.group, &wanted.name), report.faults.first()) {
            (Some(volume), _) if volume.misses_a_pv() => {
                Look::Failed("one of its physical volumes is missing".to_owned())
            }
            (Some(_), _) => Look::Well,
            (None, Some(fault)) => Look::Unknown(fault.clone()),
            (None, None) => Look::Missing(Some(report.time)),
        })
    }
}
