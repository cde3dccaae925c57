//! The kernel's table of mounts.

use procfs_core::process::MountInfo;

use super::{Fault, Result};

pub const PATH: &str = "/proc/self/mountinfo";

/// With each mount point as it really is. Sources and options may hold passwords, so no line is quoted.
pub fn parse(bytes: &[u8]) -> Result<Vec<MountInfo>> {
    let mount = |line| {
        let mount = MountInfo::from_line(line).ok()?;
        Some(MountInfo { mount_point: unescape(&mount.mount_point.to_string_lossy()).into(), ..mount })
    };
    let mounts = String::from_utf8_lossy(bytes).lines().map(mount).collect::<Option<Vec<_>>>();
    mounts.filter(|all| !all.is_empty()).ok_or_else(|| Fault::new(format!("{PATH} is garbled")))
}

pub fn escape(path: &str) -> String {
    path.replace('\\', r"\134").replace(' ', r"\040")
}

/// The kernel and `/etc/fstab` write these four characters in octal.
pub fn unescape(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", r"\")
}
