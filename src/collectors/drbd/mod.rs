//! DRBD devices: what the kernel says of each minor, joined with what Ganeti expects of it.

mod metrics;
mod parse;
mod states;
mod status;

use std::collections::BTreeSet;

use self::{parse::ProcDrbd, states::Connection};
use super::prelude::*;
use crate::ganeti::{
    Disk, Instance, device_cache,
    reason::{Trail, is_settling},
};

const PATH: &str = "/proc/drbd";

pub const DRBD: Input<Devices> = Input::named("drbd");

pub struct Drbd;

impl Collector for Drbd {
    type Sample = Devices;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: Some(Category::Storage),
            kind: Kind::Status,
            summary: "State, counters and resync progress of DRBD devices",
            tables: metrics::TABLES.to_vec(),
        };
        (about, Spec::live(DRBD.name))
    }

    fn collect(&mut self, cx: &Context) -> Result<Devices> {
        let configured = cx.topology.minors();
        let mut expected: BTreeSet<u32> =
            configured.iter().filter(|(_, (instance, _))| instance.disks_active).map(|(&minor, _)| minor).collect();
        let mut gaps = Gaps::default();
        if cx.topology.config.is_none() {
            expected.extend(gaps.known(device_cache::assembled_minors(&cx.host)).into_iter().flatten());
        }
        let file = match cx.host.read(PATH) {
            // The module is not loaded, which is no fault where nothing needs it.
            Err(fault) if fault.is_missing() && expected.is_empty() && !cx.topology.has_template("drbd") => {
                ProcDrbd::default()
            }
            text => parse::parse(&text?),
        };

        let is_complete = file.faults.is_empty();
        let listed: BTreeSet<u32> = file.devices.iter().map(|device| device.minor).collect();
        let mut join = |kernel: parse::Device| {
            let owner = configured.get(&kernel.minor).copied();
            let is_expected = expected.contains(&kernel.minor);
            let is_up = listed.contains(&kernel.minor) && kernel.connection_state != Some(Connection::Unconfigured);
            let status = if is_expected && !is_up {
                judge_missing(cx, owner, is_complete, &mut gaps)
            } else {
                status::judge(&kernel)
            };
            let (instance, disk) = match owner {
                Some((instance, disk)) => (Some(instance.name.clone()), Some(disk.name())),
                // A disk that is being created has a device before the configuration has the disk.
                None if is_up || is_expected => gaps
                    .known(device_cache::owner_of_minor(&cx.host, kernel.minor))
                    .flatten()
                    .map_or((None, None), |(instance, disk)| (Some(instance), disk)),
                None => (None, None),
            };
            Device { kernel, instance, disk, peer_node: owner.and_then(|(_, disk)| disk.peer_node.clone()), status }
        };
        let unlisted = expected.difference(&listed).map(|&minor| parse::Device { minor, ..parse::Device::default() });
        Ok(Devices {
            version_info: file.version,
            missing_devices: unlisted.map(&mut join).collect(),
            device_infos: file.devices.into_iter().map(join).collect(),
            faults: file.faults,
            gaps,
        })
    }
}

/// For a minor that should be there and is not. `is_complete` is whether the file was read whole.
fn judge_missing(cx: &Context, owner: Option<(&Instance, &Disk)>, is_complete: bool, gaps: &mut Gaps) -> Status {
    match owner {
        _ if !is_complete => Status::unknown(format_args!("not found in what can be read of {PATH}")),
        Some((instance, _)) if cx.topology.doubt.is_none() => {
            let trail = gaps.known(Trail::read(&cx.host, &instance.name)).unwrap_or_default();
            if is_settling(cx.host.now(), [instance.mtime, trail.time()]) {
                Status::repairing("missing while an operation on the instance settles")
            } else {
                Status::failed("missing although the instance's disks are active")
            }
        }
        _ => Status::unknown("missing, and no current configuration says whether it should be"),
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Devices {
    version_info: parse::Version,
    /// The minors that the kernel lists.
    device_infos: Vec<Device>,
    /// The minors that Ganeti expects and the kernel does not list.
    missing_devices: Vec<Device>,
    #[serde(skip)]
    faults: Vec<String>,
    #[serde(skip)]
    gaps: Gaps,
}

#[derive(Serialize, JsonSchema)]
pub struct Device {
    #[serde(flatten)]
    pub kernel: parse::Device,
    #[schemars(extend("format" = "hostname"))]
    pub instance: Option<String>,
    pub disk: Option<String>,
    #[serde(skip)]
    pub peer_node: Option<String>,
    pub status: Status,
}

impl Devices {
    pub fn all(&self) -> impl Iterator<Item = &Device> {
        self.device_infos.iter().chain(&self.missing_devices)
    }
}

impl Device {
    pub fn minor(&self) -> u32 {
        self.kernel.minor
    }

    pub fn peer_is_primary(&self) -> bool {
        self.kernel.state.as_ref().is_some_and(|state| state.remote_role == states::Role::Primary)
    }

    fn title(&self) -> String {
        let owner: Vec<&str> = self.instance.iter().chain(&self.disk).map(String::as_str).collect();
        match self.kernel.minor {
            minor if owner.is_empty() => format!("drbd{minor}"),
            minor => format!("drbd{minor} ({})", owner.join(" ")),
        }
    }
}

impl Sample for Devices {
    const LISTS: &[List] = &[List::of::<Device>("deviceInfos"), List::of::<Device>("missingDevices")];

    fn judged(&self) -> Vec<Judged<'_>> {
        self.all().map(|device| Judged::new(device.title(), device.status.code, device)).collect()
    }

    fn verdict(&self) -> Verdict {
        let devices = self.all().filter(|device| device.status.code != Code::Ok);
        let faults = self.faults.iter().map(|fault| Status::unknown(fault).of(PATH));
        let faults = faults.chain(self.gaps.iter().map(Status::unknown));
        faults.chain(devices.map(|device| device.status.clone().of(device.title()))).collect()
    }

    fn metrics(&self, series: &mut Series) {
        metrics::fill(self, series);
    }
}
