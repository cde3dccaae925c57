//! DRBD devices: what the kernel says of each minor, joined with what Ganeti expects of it.

mod metrics;
mod parse;
mod remedy;
mod report;
mod status;

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use self::{
    parse::ProcDrbd,
    report::{DeviceReport, Report},
};
use crate::api::drbd::{Connection, Role};
use crate::collectors::prelude::*;
use crate::ganeti::{
    Disk, Instance,
    config::AdminState,
    device_cache,
    reason::{SETTLING, Trail, is_settling},
};
use crate::problem::Operation;

const PATH: &str = "/proc/drbd";

pub const DRBD: &str = "drbd";

/// The time that a migration job is allowed to take.
const LONGEST_MIGRATION: Duration = Duration::from_hours(4);

pub struct Drbd;

#[derive(Default)]
pub struct Earlier {
    /// By minor, since when the device has been Primary on both nodes.
    shared_since: BTreeMap<u32, Duration>,
}

impl Earlier {
    fn note_migrations(&mut self, devices: &mut [Device], now: Duration) {
        let before = std::mem::take(&mut self.shared_since);
        for device in devices {
            for problem in device.status.problems.iter_mut().filter(|one| one.kind == &kinds::DRBD_TWO_PRIMARIES) {
                let since = before.get(&device.kernel.minor).copied().unwrap_or(now);
                self.shared_since.insert(device.kernel.minor, since);
                problem.likely_operation = (now - since < LONGEST_MIGRATION).then_some("while it may be migrating");
            }
        }
    }
}

impl Collector for Drbd {
    type Sample = Devices;
    type Earlier = Earlier;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: Some(Category::Storage),
            kind: ReportKind::Status,
            summary: "State, counters and resync progress of DRBD devices",
            tables: metrics::TABLES.to_vec(),
        };
        (about, Spec::live(DRBD).excusable())
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Devices> {
        let configured = cx.topology.minors();
        let mut expected: BTreeSet<u32> =
            configured.iter().filter(|(_, (instance, _))| instance.needs_disks()).map(|(&minor, _)| minor).collect();
        let mut read_errors = PartialErrors::default();
        if cx.topology.config.is_none() {
            expected.extend(read_errors.known(device_cache::assembled_minors(&cx.host)).into_iter().flatten());
        }
        let is_needed = !expected.is_empty() || cx.topology.has_template("drbd");
        let file = match cx.host.read(PATH) {
            // If Ganeti does not need DRBD here, the module may be absent, or be DRBD 9 for another user.
            Err(error) if error.is_missing() && !is_needed => ProcDrbd::default(),
            Ok(text) if text.starts_with("version: 9.") && !is_needed && cx.topology.is_complete() => {
                ProcDrbd::default()
            }
            text => parse::parse(&text?),
        };

        let is_complete = file.errors.is_empty();
        let listed: BTreeSet<u32> = file.devices.iter().map(|device| device.minor).collect();
        let mut join = |kernel: parse::Device| {
            let owner = configured.get(&kernel.minor).copied();
            let is_expected = expected.contains(&kernel.minor);
            let is_up = listed.contains(&kernel.minor) && kernel.connection_state != Some(Connection::Unconfigured);
            let (instance, disk) = match owner {
                Some((instance, disk)) => (Some(instance.name.clone()), Some(disk.name())),
                // A disk that is being created has a device before the configuration has the disk.
                None if is_up || is_expected => read_errors
                    .known(device_cache::owner_of_minor(&cx.host, kernel.minor))
                    .flatten()
                    .map_or((None, None), |(instance, disk)| (Some(instance), disk)),
                None => (None, None),
            };
            let peer_node = owner.and_then(|(_, disk)| disk.peer_node.clone());
            let mut device = Device { kernel, instance, disk, peer_node, status: Findings::default() };
            device.status = if is_expected && !is_up {
                judge_missing(cx, device.subject(), owner, is_complete, &mut read_errors).into()
            } else {
                status::judge(&device.kernel, || device.subject())
            };
            let should_run = owner.is_some_and(|(instance, _)| instance.admin_state == AdminState::Up);
            for problem in &mut device.status.problems {
                if should_run && problem.caused_by == Operation::ALL {
                    problem.caused_by = Operation::ALL_BUT_EXPORTS;
                }
                problem.remedy = owner.and_then(|(instance, _)| remedy::choose(problem.kind, &device.kernel, instance));
            }
            device
        };
        let unlisted = expected.difference(&listed).map(|&minor| parse::Device { minor, ..parse::Device::default() });
        let missing_devices = unlisted.map(&mut join).collect();
        let mut device_infos: Vec<Device> = file.devices.into_iter().map(join).collect();
        earlier.note_migrations(&mut device_infos, cx.host.elapsed());
        let errors = file.errors.iter().map(|error| format!("{PATH}: {error}"));
        let mut findings = Findings::unreadable(errors.chain(read_errors.iter().map(Error::to_string)));
        if let Some(version) = file.version.version.as_ref().filter(|it| it.starts_with("9.") && !configured.is_empty())
        {
            let cause = format_args!("the node runs DRBD {version}, and Ganeti needs DRBD 8");
            let disks = configured.values().map(|(instance, disk)| instance.subject_of(disk));
            findings.push(Problem::new(&kinds::DRBD_UNSUPPORTED, Subject::Node, cause).affecting(disks.collect()));
        }
        Ok(Devices { version_info: file.version, device_infos, missing_devices, is_complete, findings })
    }
}

/// For a minor that should be there and is not. `is_complete` is whether the file was read whole.
fn judge_missing(
    cx: &Context,
    device: Subject,
    owner: Option<(&Instance, &Disk)>,
    is_complete: bool,
    read_errors: &mut PartialErrors,
) -> Problem {
    match owner {
        _ if !is_complete => Problem::new(&UNREADABLE, device, format_args!("not found in what can be read of {PATH}")),
        Some((instance, _)) if cx.topology.stale_reason.is_none() => {
            let trail = read_errors.known(Trail::read(&cx.host, &instance.name)).unwrap_or_default();
            let why = if instance.disks_active { "instance's disks are active" } else { "instance should run" };
            Problem::new(&kinds::DRBD_MISSING, device, format_args!("missing although the {why}"))
                .with_likely_operation(is_settling(cx.host.now(), [instance.mtime, trail.time()]).then_some(SETTLING))
        }
        _ => Problem::new(&UNREADABLE, device, "missing, and no current configuration says whether it should be"),
    }
}

pub struct Devices {
    version_info: parse::Version,
    /// The minors that the kernel lists.
    device_infos: Vec<Device>,
    /// The minors that Ganeti expects and the kernel does not list.
    missing_devices: Vec<Device>,
    /// A minor that is not listed does not exist.
    pub is_complete: bool,
    findings: Findings,
}

pub struct Device {
    pub kernel: parse::Device,
    pub instance: Option<String>,
    pub disk: Option<String>,
    pub peer_node: Option<String>,
    pub status: Findings,
}

impl Devices {
    pub fn version(&self) -> Option<&str> {
        self.version_info.version.as_deref()
    }

    pub fn all(&self) -> impl Iterator<Item = &Device> {
        self.device_infos.iter().chain(&self.missing_devices)
    }
}

impl Device {
    pub fn minor(&self) -> u32 {
        self.kernel.minor
    }

    pub fn peer_is_primary(&self) -> bool {
        self.kernel.state.as_ref().is_some_and(|state| state.remote_role == Role::Primary)
    }

    pub fn is_linked(&self) -> bool {
        self.kernel.connection_state.as_ref().and_then(Connection::is_linked) == Some(true)
    }

    /// A guest cannot be running on the other node.
    pub fn peer_is_secondary(&self) -> bool {
        self.kernel.state.as_ref().is_some_and(|state| state.remote_role == Role::Secondary)
    }

    pub fn is_configured(&self) -> bool {
        self.kernel.connection_state.as_ref().is_some_and(|state| *state != Connection::Unconfigured)
    }

    /// Uses DRBD's own counters, which do not drift as the kernel's in-flight count does.
    pub fn has_requests(&self) -> bool {
        self.kernel
            .counters
            .as_ref()
            .is_some_and(|counters| counters.local_count > 0 || counters.application_pending > 0)
    }

    pub fn subject(&self) -> Subject {
        let Self { instance, disk, peer_node, .. } = self;
        Subject::Device { minor: self.minor(), instance: instance.clone(), disk: disk.clone(), peer: peer_node.clone() }
    }
}

impl Sample for Devices {
    const LISTS: &[List] = &[List::of::<DeviceReport>("deviceInfos"), List::of::<DeviceReport>("missingDevices")];

    fn judged<'a>(&'a self, excuses: &'a Excuses) -> Vec<ItemStatus<'a>> {
        let judged = |device: &'a Device| {
            ItemStatus::new(
                &device.subject(),
                excuses.code(&device.status.problems),
                DeviceReport::new(device, excuses),
            )
        };
        self.all().map(judged).collect()
    }

    fn findings(&self) -> Vec<&Findings> {
        [&self.findings].into_iter().chain(self.all().map(|device| &device.status)).collect()
    }

    fn report(&self, excuses: &Excuses) -> impl Serialize {
        Report::new(self, excuses)
    }

    fn metrics(&self, excuses: &Excuses, series: &mut Series) {
        metrics::fill(self, excuses, series);
    }
}
