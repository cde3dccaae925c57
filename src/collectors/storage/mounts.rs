//! What is mounted, and what should be.

use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;

use crate::host::{
    Fault, Host, Result,
    mounts::{PATH as MOUNTINFO, parse_line, unescape},
};

const FSTAB: &str = "/etc/fstab";

#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Mount {
    pub point: String,
    #[serde(rename = "type")]
    pub kind: String,
    /// By its superblock. A sandbox makes our own mounts read-only, which says nothing of Ganeti's.
    pub read_only: bool,
}

pub struct Mounts {
    mounted: Vec<Mount>,
    /// The mount points that `/etc/fstab` has mounted at boot.
    wanted: Vec<String>,
}

impl Mounts {
    pub fn read(host: &Host) -> Result<Self> {
        let mount = |line| {
            let info = parse_line(line)?;
            let point = host.on_node(&info.mount_point);
            // ext4 says the second after an error, since Linux 6.15.
            let read_only = ["ro", "emergency_ro"].iter().any(|&option| info.super_options.contains_key(option));
            Some(Mount { point, kind: info.fs_type, read_only })
        };
        let mounted = host.read(MOUNTINFO)?.lines().map(mount).collect::<Option<Vec<_>>>();
        let mounted =
            mounted.filter(|all| !all.is_empty()).ok_or_else(|| Fault::new(format!("{MOUNTINFO} is garbled")))?;
        // Its options may hold passwords.
        let fstab = String::from_utf8_lossy(&host.read_private(FSTAB, 1 << 20).unwrap_or_default()).into_owned();
        let points: Vec<&str> = fstab.lines().filter_map(boot_mount_point).collect();
        host.record_as(FSTAB, || points.iter().flat_map(|point| format!("- {point}\n").into_bytes()).collect());
        Ok(Self { mounted, wanted: points.into_iter().map(unescape).collect() })
    }

    /// Of several mounts on one point, the last hides the others.
    pub fn holding(&self, path: &str) -> Option<&Mount> {
        self.mounted
            .iter()
            .filter(|mount| Path::new(path).starts_with(&mount.point))
            .max_by_key(|mount| mount.point.len())
    }

    /// A mount point above `path` on which `/etc/fstab` wants something, and nothing is.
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
