//! The kernel's table of mounts.

use procfs_core::process::MountInfo;

pub const PATH: &str = "/proc/self/mountinfo";

/// One of its lines, with the mount point as it really is.
pub fn parse_line(line: &str) -> Option<MountInfo> {
    let mount = MountInfo::from_line(line).ok()?;
    Some(MountInfo { mount_point: unescape(&mount.mount_point.to_string_lossy()).into(), ..mount })
}

/// The kernel and `/etc/fstab` write these four characters in octal.
pub fn unescape(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", r"\")
}
