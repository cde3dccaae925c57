//! The status of an instance's disks, from the collector that knows each kind of storage.

use std::{collections::HashMap, sync::Arc};

use super::{
    blocks::{self, Blocks},
    stalls::Stalls,
};
use crate::{
    api::load::Io,
    collectors::{
        prelude::*,
        storage::{
            diskstats,
            drbd::{self},
            plain::volumes,
            store::Store,
        },
    },
    ganeti::{
        Backing, Disk, Instance, Volume,
        reason::{SETTLING, Trail, is_settling},
    },
    host::ErrorKind,
    problem::Kind,
    sources::lvm::{self},
};

/// The collectors that know each kind of storage.
pub struct StoreInputs {
    pub drbd: Input<drbd::Devices>,
    pub lvm: Input<lvm::Report>,
    pub diskstats: Input<diskstats::Devices>,
    /// By disk template.
    pub stores: [(&'static str, Input<Store>); 4],
}

pub struct DiskItem {
    pub name: String,
    pub template: String,
    /// MiB.
    pub size: Option<u64>,
    pub status: Findings,
    pub io: Option<Io>,
    /// The I/O counters of this node's volume beneath DRBD.
    pub local: Option<Io>,
}

impl DiskItem {
    /// The disk's problems, each with the disk's name, for the combined status of the instance's disks.
    pub fn named_problems(&self) -> impl Iterator<Item = Problem> {
        let named = |problem: &Problem| match problem.subject {
            Subject::Disk { .. } => problem.clone(),
            _ => Problem { cause: format!("{}: {}", self.name, problem.cause), ..problem.clone() },
        };
        self.status.problems.iter().map(named)
    }
}

/// Whether another node uses an instance's disks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum UseElsewhere {
    None,
    /// Shared storage: any node can run the instance, and the storage does not show which one does.
    Possible,
    /// DRBD does not show the peer's role, or the disk cannot be read.
    Unknown,
    /// The peer's DRBD device is Primary.
    Open,
}

/// A disk's condition, according to its storage's collector.
enum DiskCondition {
    Healthy,
    /// Holds the time of the sample that lacks the disk. `None` if it was checked in this run.
    Missing(Option<f64>),
    Failed(String),
    /// The disk has the findings of its DRBD device or its volume.
    Inherited(Findings),
    /// The storage's collector reports the cause, or the condition cannot be determined.
    Unknown(String),
}

pub struct Stores<'a> {
    cx: &'a Context,
    inputs: &'a StoreInputs,
    drbd: Result<Arc<drbd::Devices>>,
    /// By minor, the device's index in the DRBD sample.
    minors: HashMap<u32, usize>,
    lvm: Result<Arc<lvm::Report>>,
    diskstats: Option<&'a diskstats::Devices>,
    blocks: Blocks<'a>,
}

impl<'a> Stores<'a> {
    pub fn of(cx: &'a Context, inputs: &'a StoreInputs, diskstats: Option<&'a diskstats::Devices>) -> Self {
        let drbd = cx.get(&inputs.drbd);
        let devices = drbd.iter().flat_map(|devices| devices.all()).enumerate();
        let minors = devices.map(|(index, device)| (device.minor(), index)).collect();
        let (lvm, devices) = (cx.get(&inputs.lvm), diskstats.map(diskstats::Devices::index).unwrap_or_default());
        Self {
            cx,
            inputs,
            drbd,
            minors,
            blocks: Blocks { host: &cx.host, devices, lvm: lvm.clone().ok() },
            lvm,
            diskstats,
        }
    }

    fn device(&self, disk: &Disk) -> Option<&drbd::Device> {
        let Backing::Drbd { minor: Some(minor), .. } = &disk.backing else { return None };
        self.drbd.as_ref().ok()?.all().nth(*self.minors.get(minor)?)
    }

    pub fn use_elsewhere(&self, instance: &Instance) -> UseElsewhere {
        let of_disk = |disk: &Disk| match (&*disk.template, self.device(disk)) {
            ("drbd", Some(device)) if device.peer_is_primary() => UseElsewhere::Open,
            ("drbd", Some(device)) if device.peer_is_secondary() => UseElsewhere::None,
            ("drbd" | "unknown", _) => UseElsewhere::Unknown,
            ("plain" | "file", _) => UseElsewhere::None,
            _ => UseElsewhere::Possible,
        };
        instance.disks.iter().map(of_disk).max().unwrap_or(UseElsewhere::Possible)
    }

    pub fn disks(&self, instance: &Instance, trail: &Trail, has_guest: bool) -> Vec<DiskItem> {
        let item = |disk: &Disk| {
            let looks = [self.look(instance, disk, has_guest)].into_iter().chain(self.beneath_drbd(disk).map(Ok));
            let mut status: Findings =
                looks.flat_map(|look| self.problems(instance, disk, trail.time(), look)).collect();
            status.extend(has_guest.then(|| self.blockage(instance, disk)).flatten());
            let io = self.blocks.of_disk(instance, disk).unwrap_or_else(|error| {
                status.push(problem_of(&UNREADABLE, instance, disk, &error.message));
                None
            });
            let local = io.as_ref().and_then(|_| self.blocks.beneath_drbd(disk));
            DiskItem { name: disk.name(), template: disk.template.clone(), size: disk.size_mib, status, io, local }
        };
        instance.disks.iter().map(item).collect()
    }

    /// The problems of a secondary's disks that DRBD does not show: bad volumes beneath it, and stuck I/O.
    pub fn of_secondary(&self, instance: &Instance) -> Vec<Problem> {
        let of_disk = |disk| {
            let looks = self.beneath_drbd(disk).flat_map(move |look| self.problems(instance, disk, None, Ok(look)));
            looks.filter(|problem| !problem.reported_elsewhere).chain(self.blockage(instance, disk))
        };
        instance.disks.iter().filter(|disk| disk.peer_node.is_some()).flat_map(of_disk).collect()
    }

    fn problems(
        &self,
        instance: &Instance,
        disk: &Disk,
        acted_at: Option<f64>,
        look: Result<DiskCondition>,
    ) -> Vec<Problem> {
        let problem = |kind, cause: &str| problem_of(kind, instance, disk, cause);
        vec![match look {
            Ok(DiskCondition::Healthy) => return Vec::new(),
            Ok(DiskCondition::Inherited(other)) => {
                return other.problems.into_iter().map(Problem::report_elsewhere).collect();
            }
            Ok(DiskCondition::Missing(_)) if self.cx.topology.stale_reason.is_some() => {
                problem(&UNREADABLE, "missing, by an old configuration").report_elsewhere()
            }
            Ok(DiskCondition::Missing(seen_at)) => {
                let is_settling = is_settling(self.cx.host.now(), [instance.mtime, acted_at]);
                let what = if disk.peer_node.is_some() { "a logical volume is missing" } else { "missing" };
                Problem { seen_at, ..problem(&kinds::INSTANCE_DISK_MISSING, what) }
                    .with_likely_operation(is_settling.then_some(SETTLING))
            }
            Ok(DiskCondition::Failed(cause)) => problem(&kinds::INSTANCE_DISK_FAILED, &cause),
            Ok(DiskCondition::Unknown(cause)) => problem(&UNREADABLE, &cause).report_elsewhere(),
            Err(error) => problem(&UNREADABLE, &error.message),
        }]
    }

    /// The first bad volume beneath a DRBD disk. The DRBD device already reports a lost physical volume, and `plain`
    /// reports an LVM that cannot be read.
    fn beneath_drbd(&self, disk: &Disk) -> impl Iterator<Item = DiskCondition> + use<> {
        let volumes = if let Backing::Drbd { minor: Some(_), volumes } = &disk.backing { &volumes[..] } else { &[] };
        let mut looks = volumes.iter().filter_map(|volume| self.look_at_volume(volume).ok());
        looks.find(|look| matches!(look, DiskCondition::Missing(_) | DiskCondition::Inherited(_))).into_iter()
    }

    /// Why I/O on a disk that is in use does not complete.
    fn blockage(&self, instance: &Instance, disk: &Disk) -> Option<Problem> {
        let found = self.blockage_by(instance, disk, self.diskstats.map(|devices| &devices.stalled[..]));
        let suspects = self.diskstats.map(|devices| &devices.maybe_stalled[..]).filter(|list| !list.is_empty());
        self.cx.rerun_if(found.is_none() && suspects.is_some() && self.blockage_by(instance, disk, suspects).is_some());
        found
    }

    fn blockage_by(&self, instance: &Instance, disk: &Disk, stalled: Option<&[(String, String)]>) -> Option<Problem> {
        let problem = |kind, cause: &str| problem_of(kind, instance, disk, cause);
        let store = self.store(&disk.template);
        if let Some(Err(Error { kind: ErrorKind::TimedOut, .. })) = store {
            return Some(problem(
                &kinds::INSTANCE_STORAGE_HUNG,
                &format!("its {} storage does not answer", disk.template),
            ));
        }
        let stalls = Stalls { host: &self.cx.host, stalled: stalled? };
        let top = match (&disk.backing, store) {
            (Backing::Named(_), None) => self.stuck_linked_device(instance, disk, &stalls),
            _ if stalls.stalled.is_empty() => return None,
            (Backing::Named(_), Some(_)) if disk.template == "rbd" => self.stuck_linked_device(instance, disk, &stalls),
            (Backing::Named(name), Some(store)) => {
                let store = store.ok()?;
                Ok(stalls.numbered(&store.location_of(name).ok()??.mount.as_ref()?.device).map(str::to_owned))
            }
            (Backing::Plain(volume), _) => {
                let volume = self.lvm.as_ref().ok()?.volume(&volume.group, &volume.name)?;
                Ok(stalls
                    .numbered(&format!("{}:{}", volume.lv_kernel_major, volume.lv_kernel_minor))
                    .map(str::to_owned))
            }
            (Backing::Drbd { volumes, .. }, _) => {
                let name = format!("drbd{}", self.device(disk).filter(|device| device.has_requests())?.minor());
                // On a Secondary the requests come from the peer, and only the volumes beneath count them.
                let volumes =
                    volumes.iter().filter_map(|volume| self.lvm.as_ref().ok()?.volume(&volume.group, &volume.name));
                let mut beneath =
                    volumes.filter_map(|lv| stalls.numbered(&format!("{}:{}", lv.lv_kernel_major, lv.lv_kernel_minor)));
                Ok(beneath.next().map(str::to_owned).or(Some(name).filter(|name| stalls.has(name))))
            }
            (Backing::Unreadable, _) => return None,
        };
        Some(match top.transpose()?.and_then(|top| stalls.cause(&top)) {
            Ok(cause) => problem(&kinds::INSTANCE_IO_STUCK, &cause),
            Err(error) => problem(&UNREADABLE, &error.message),
        })
    }

    /// The device behind the disk's symlink, if it is stalled or suspended.
    fn stuck_linked_device(&self, instance: &Instance, disk: &Disk, stalls: &Stalls) -> Result<Option<String>> {
        let Some(device) = blocks::linked_device(&self.cx.host, instance, disk)? else { return Ok(None) };
        Ok((stalls.has(&device) || stalls.is_suspended(&device)?).then_some(device))
    }

    fn look(&self, instance: &Instance, disk: &Disk, has_guest: bool) -> Result<DiskCondition> {
        let or_unknown =
            |look: Result<DiskCondition>| look.unwrap_or_else(|error| DiskCondition::Unknown(error.message));
        Ok(match (&disk.backing, &*disk.template) {
            (Backing::Unreadable, _) => return Err(Error::new("its configuration cannot be read")),
            (Backing::Drbd { minor: None, .. }, _) if instance.needs_disks() => DiskCondition::Missing(None),
            (Backing::Drbd { .. }, _) => match (&self.drbd, self.device(disk)) {
                (Err(error), _) => DiskCondition::Unknown(error.message.clone()),
                (_, Some(device)) => DiskCondition::Inherited(device.status.clone()),
                // The DRBD sample may have been made with the previous configuration.
                (_, None) if instance.needs_disks() => {
                    DiskCondition::Unknown("its device has not been looked for yet".to_owned())
                }
                (_, None) => DiskCondition::Healthy,
            },
            (Backing::Plain(volume), _) => or_unknown(self.look_at_volume(volume)),
            (Backing::Named(path), "blockdev") if !self.cx.host.exists(path)? => DiskCondition::Missing(None),
            (Backing::Named(name), template) => {
                let is_mapped = instance.disks_active
                    && !disk.is_userspace
                    && !matches!(template, "file" | "sharedfile" | "gluster");
                let device = if is_mapped { self.look_at_device(instance, disk, has_guest)? } else { None };
                match (device, self.store(template)) {
                    (Some(failed @ DiskCondition::Failed(_)), _) => failed,
                    (_, Some(store)) => or_unknown(store.and_then(|store| Self::look_in_store(&store, name))),
                    // For external storage, the only evidence is the disk's device, if it has one on this node.
                    (None, None) if is_mapped && template != "blockdev" => {
                        DiskCondition::Unknown("it has no device on this node, so its state is unknown".to_owned())
                    }
                    _ => DiskCondition::Healthy,
                }
            }
        })
    }

    /// `None` if the disk has no device on this node, and no guest that is known to have had one.
    fn look_at_device(&self, instance: &Instance, disk: &Disk, has_guest: bool) -> Result<Option<DiskCondition>> {
        let Some(path) = blocks::link_target(&self.cx.host, instance, disk)? else { return Ok(None) };
        if !self.cx.host.exists(&path)? {
            return Ok(has_guest.then(|| DiskCondition::Failed(format!("its device {} has vanished", excerpt(&path)))));
        }
        let failure = path.strip_prefix("/dev/").and_then(|name| blocks::failure(&self.cx.host, name));
        Ok(Some(failure.map_or(DiskCondition::Healthy, DiskCondition::Failed)))
    }

    /// The sample of the template's collector. `None` for a template that has no [`Store`].
    fn store(&self, template: &str) -> Option<Result<Arc<Store>>> {
        self.inputs.stores.iter().find(|(own, _)| *own == template).map(|(_, input)| self.cx.get(input))
    }

    fn look_in_store(store: &Store, name: &str) -> Result<DiskCondition> {
        let Some(location) = store.location_of(name)? else { return Ok(DiskCondition::Missing(Some(store.time))) };
        let status = location.status.status().of(&location.name);
        Ok(match status.code {
            Code::Ok => DiskCondition::Healthy,
            Code::Failed => DiskCondition::Failed(status.message),
            Code::Repairing | Code::Unknown => DiskCondition::Unknown(status.message),
        })
    }

    fn look_at_volume(&self, wanted: &Volume) -> Result<DiskCondition> {
        let report = self.lvm.as_ref().map_err(Error::clone)?;
        Ok(match (report.volume(&wanted.group, &wanted.name), report.errors.first()) {
            (Some(volume), _) if volume.misses_a_pv() => {
                DiskCondition::Failed("one of its physical volumes is missing".to_owned())
            }
            (Some(volume), _) => {
                // A problem of a thin pool is also a problem of its volumes.
                let pool = Some(&volume.pool_lv).filter(|name| !name.is_empty());
                let both = [volume].into_iter().chain(pool.and_then(|name| report.volume(&wanted.group, name)));
                let found: Findings = both
                    .filter_map(|lv| volumes::judge(&wanted.group, lv, &self.cx.thresholds, || (true, Vec::new())))
                    .collect();
                if found.code() == Code::Ok { DiskCondition::Healthy } else { DiskCondition::Inherited(found) }
            }
            (None, Some(error)) => DiskCondition::Unknown(error.clone()),
            (None, None) => DiskCondition::Missing(Some(report.time)),
        })
    }
}

fn problem_of(kind: &'static Kind, instance: &Instance, disk: &Disk, cause: &str) -> Problem {
    Problem::new(kind, instance.subject_of(disk), format_args!("{}: {cause}", disk.name()))
}
