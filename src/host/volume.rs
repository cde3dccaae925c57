//! The file system that a directory is on. On a network file system these calls block while the server hangs.

use std::path::Path;

use serde::{Deserialize, Serialize};

use rustix::io::Errno;

use super::{Error, ErrorKind, Host, Result, clean};

/// What a mount gives at once whose server, FUSE program or device has gone.
const BROKEN_MOUNT: [Errno; 6] =
    [Errno::STALE, Errno::NOTCONN, Errno::CONNABORTED, Errno::HOSTDOWN, Errno::TIMEDOUT, Errno::IO];

/// Sizes are bytes.
#[derive(Debug, Serialize, Deserialize)]
pub struct Usage {
    /// The directory with its links resolved.
    pub real_path: String,
    pub total: u64,
    pub used: u64,
    /// What users other than root may still take.
    pub available: u64,
    #[serde(default)]
    pub lacks_inodes: bool,
}

impl Usage {
    /// What has run out. XFS refuses writes while it still shows some blocks, which it keeps for its own trees.
    pub fn shortage(&self) -> Option<&'static str> {
        match self {
            Self { total: 1.., .. } if self.available <= (self.total / 1000).min(1 << 20) => Some("is full"),
            Self { lacks_inodes: true, .. } => Some("is full: it has no inode left"),
            _ => None,
        }
    }
}

impl Host {
    pub fn usage(&self, directory: &str) -> Result<Usage> {
        self.probe(&format!("statvfs{directory}"), || {
            let cannot = |error: std::io::Error| {
                let cause = Error::io(format_args!("cannot read {directory}"), &error);
                let is_broken = Errno::from_io_error(&error).is_some_and(|errno| BROKEN_MOUNT.contains(&errno));
                if is_broken { Error { kind: ErrorKind::Broken, ..cause } } else { cause }
            };
            let real = self.resolve(directory).unwrap_or_default().canonicalize().map_err(cannot)?;
            let figures = rustix::fs::statvfs(&real).map_err(|errno| cannot(errno.into()))?;
            let bytes = |blocks: u64| blocks.saturating_mul(figures.f_frsize);
            Ok(Usage {
                real_path: self.on_node(&real),
                total: bytes(figures.f_blocks),
                used: bytes(figures.f_blocks.saturating_sub(figures.f_bfree)),
                available: bytes(figures.f_bavail),
                // A file system that allocates inodes on demand reports a total of 0.
                lacks_inodes: figures.f_files > 0 && figures.f_favail == 0,
            })
        })
    }

    /// A path of this process as the node would name it, which differs under `--path.rootfs`.
    pub fn on_node(&self, path: &Path) -> String {
        let inside = self.resolve("/").and_then(|root| Some(Path::new("/").join(path.strip_prefix(root).ok()?)));
        clean::line(&inside.as_deref().unwrap_or(path).to_string_lossy()).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A full XFS of 16 GiB shows 20 KiB as free.
    #[test]
    fn a_file_system_is_full_before_its_last_block() {
        let usage = |available, lacks_inodes| Usage {
            real_path: String::new(),
            total: 16 << 30,
            used: 0,
            available,
            lacks_inodes,
        };
        let is_short = |available, lacks_inodes| usage(available, lacks_inodes).shortage().is_some();
        assert_eq!([is_short(20 << 10, false), is_short(8 << 20, false), is_short(8 << 30, true)], [true, false, true]);
    }
}
