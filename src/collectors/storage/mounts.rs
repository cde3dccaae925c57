//! What is mounted, and what should be.

use std::path::Path;

use procfs_core::process::MountInfo;
use schemars::JsonSchema;
use serde::Serialize;

use crate::host::{
    Host, Optional, PartialErrors, Result, clean,
    mounts::{self, PATH as MOUNTINFO, escape, unescape},
};

const FSTAB: &str = "/etc/fstab";

#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Mount {
    pub point: String,
    #[serde(rename = "type")]
    pub kind: String,
    /// By its superblock. A sandbox makes our own mounts read-only, which says nothing of Ganeti's.
    pub read_only: bool,
    /// `MAJOR:MINOR`.
    #[serde(skip)]
    pub device: String,
}

impl Mount {
    /// As in `mountinfo`.
    fn line(&self) -> String {
        let access = if self.read_only { "ro" } else { "rw" };
        format!("0 0 {} / {} rw - {} none {access}\n", self.device, escape(&self.point), self.kind)
    }
}

pub struct Mounts {
    mounted: Vec<Mount>,
    /// The mount points that `/etc/fstab` mounts at boot.
    wanted: Vec<String>,
}

impl Mounts {
    /// Reads the current mounts, and not `/etc/fstab`. Sources and options may hold passwords, so
    /// they are not recorded.
    pub fn current(host: &Host) -> Result<Self> {
        let mount = |info: MountInfo| {
            // Since Linux 6.15, ext4 shows `emergency_ro` after an error.
            let read_only = ["ro", "emergency_ro"].iter().any(|&option| info.super_options.contains_key(option));
            let [kind, device] = [&info.fs_type, &info.majmin].map(|text| clean::line(text).into_owned());
            Mount { point: host.on_node(&info.mount_point), kind, read_only, device }
        };
        let table = mounts::parse(&host.read_private(MOUNTINFO, 16 << 20)?);
        let mounted: Result<Vec<Mount>> = table.map(|table| table.into_iter().map(mount).collect());
        host.record_as(MOUNTINFO, || mounted.iter().flatten().flat_map(|mount| mount.line().into_bytes()).collect());
        Ok(Self { mounted: mounted?, wanted: Vec::new() })
    }

    pub fn read(host: &Host, read_errors: &mut PartialErrors) -> Result<Self> {
        let current = Self::current(host)?;
        let fstab = read_errors.known(host.read_private(FSTAB, 1 << 20).optional()).map(Option::unwrap_or_default);
        let text = String::from_utf8_lossy(fstab.as_deref().unwrap_or_default());
        let points = || text.lines().filter_map(boot_mount_point);
        if fstab.is_some() {
            host.record_as(FSTAB, || points().flat_map(|point| format!("- {point}\n").into_bytes()).collect());
        }
        Ok(Self { wanted: points().map(|point| clean::line(&unescape(point)).into_owned()).collect(), ..current })
    }

    /// The mount that holds `path`. Of several mounts on one point, the last hides the others.
    pub fn holding(&self, path: &str) -> Option<&Mount> {
        self.mounted
            .iter()
            .filter(|mount| Path::new(path).starts_with(&mount.point))
            .max_by_key(|mount| mount.point.len())
    }

    /// The points strictly below `directory` on which something is mounted, or should be.
    pub fn below<'a>(&'a self, directory: &str) -> impl Iterator<Item = &'a str> {
        let all = self.mounted.iter().map(|mount| &mount.point).chain(&self.wanted).map(String::as_str);
        all.filter(move |point| Path::new(point).parent().is_some_and(|parent| parent.starts_with(directory)))
    }

    /// A mount point above `path` that is in `/etc/fstab` and is not mounted.
    pub fn missing_above(&self, path: &str) -> Option<&str> {
        let mounted = Path::new(&self.holding(path)?.point);
        let mut above = self.wanted.iter().filter(|point| Path::new(path).starts_with(point));
        above.find(|point| !mounted.starts_with(point)).map(String::as_str)
    }
}

fn boot_mount_point(line: &str) -> Option<&str> {
    let mut fields = line.split_whitespace();
    let point = fields.next().filter(|device| !device.starts_with('#')).and(fields.next())?;
    let is_manual = fields.nth(1).is_some_and(|options| options.split(',').any(|option| option == "noauto"));
    (point.starts_with('/') && !is_manual).then_some(point)
}
