//! The JSON of the devices. Its first keys are the stock daemon's.

use super::{Device, Devices, parse};
use crate::{collectors::prelude::*, report::Status};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report<'a> {
    version_info: &'a parse::Version,
    device_infos: Vec<DeviceReport<'a>>,
    missing_devices: Vec<DeviceReport<'a>>,
}

#[derive(Serialize, JsonSchema)]
pub struct DeviceReport<'a> {
    #[serde(flatten)]
    kernel: &'a parse::Device,
    #[schemars(extend("format" = "hostname"))]
    instance: Option<&'a str>,
    disk: Option<&'a str>,
    status: Status,
}

impl<'a> Report<'a> {
    pub fn new(sample: &'a Devices, excuses: &Excuses) -> Self {
        let each = |devices: &'a [Device]| devices.iter().map(|device| DeviceReport::new(device, excuses)).collect();
        Self {
            version_info: &sample.version_info,
            device_infos: each(&sample.device_infos),
            missing_devices: each(&sample.missing_devices),
        }
    }
}

impl<'a> DeviceReport<'a> {
    pub fn new(Device { kernel, instance, disk, status, .. }: &'a Device, excuses: &Excuses) -> Self {
        Self { kernel, instance: instance.as_deref(), disk: disk.as_deref(), status: status.status_with(excuses) }
    }
}
