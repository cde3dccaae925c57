//! The kernel's table of mounts.

use procfs_core::process::MountInfo;
use rustix::io::Errno;

use super::{Error, Host, Result};

pub const PATH: &str = "/proc/self/mountinfo";

/// Parses the table, and unescapes the mount points. Sources and options may hold passwords, so no error quotes a line.
pub fn parse(bytes: &[u8]) -> Result<Vec<MountInfo>> {
    let mount = |line| {
        let mount = MountInfo::from_line(line).ok()?;
        Some(MountInfo { mount_point: unescape(&mount.mount_point.to_string_lossy()).into(), ..mount })
    };
    let mounts = String::from_utf8_lossy(bytes).lines().map(mount).collect::<Option<Vec<_>>>();
    mounts.filter(|all| !all.is_empty()).ok_or_else(|| Error::new(format!("{PATH} is garbled")))
}

/// A file system's total bytes, and those available to users other than root. Use it inside [`Host::probe`]. `None` if
/// this process is not root and is denied access.
pub fn space(host: &Host, mount: &MountInfo) -> Result<Option<[u64; 2]>> {
    let (root, point) = (host.resolve("/").unwrap_or_default(), &mount.mount_point);
    match rustix::fs::statvfs(root.join(point.strip_prefix(&root).or(point.strip_prefix("/")).unwrap_or(&root))) {
        Ok(figures) => {
            Ok(Some([figures.f_blocks, figures.f_bavail].map(|blocks| blocks.saturating_mul(figures.f_frsize))))
        }
        Err(Errno::ACCESS) if !rustix::process::geteuid().is_root() => Ok(None),
        Err(errno) => Err(Error::io(format_args!("cannot read {}", host.on_node(point)), &errno.into())),
    }
}

pub fn escape(path: &str) -> String {
    path.replace('\\', r"\134").replace(' ', r"\040")
}

/// The kernel and `/etc/fstab` write these four characters in octal.
pub fn unescape(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", r"\")
}
