//! Naming devices without the configuration: Ganeti's `bdev-cache` and its LV tags.

use super::RUN_DIR;
use crate::host::{Host, Optional, Result};

/// The instance and the disk that a DRBD minor was assembled for. The file also holds a role,
/// which is not read because a live migration does not update it.
pub fn owner_of_minor(host: &Host, minor: u32) -> Result<Option<(String, Option<String>)>> {
    Ok(host.read(&format!("{RUN_DIR}/bdev-cache/bdev_drbd{minor}")).optional()?.as_deref().and_then(owner))
}

fn owner(line: &str) -> Option<(String, Option<String>)> {
    let mut words = line.split_whitespace();
    let instance = words.next()?.to_owned();
    words.next().filter(|role| matches!(*role, "primary" | "secondary"))?;
    Some((instance, words.next().filter(|disk| disk.starts_with("disk/")).map(str::to_owned)))
}

/// The DRBD minors that Ganeti has assembled and not shut down.
pub fn assembled_minors(host: &Host) -> Result<Vec<u32>> {
    let names = host.list(&format!("{RUN_DIR}/bdev-cache")).optional()?.unwrap_or_default();
    Ok(names.iter().filter_map(|name| name.strip_prefix("bdev_drbd")?.parse().ok()).collect())
}

/// The instance named in a logical volume's comma-separated tags.
pub fn owner_by_tags(tags: &str) -> Option<&str> {
    tags.split(',').find_map(|tag| tag.strip_prefix("originstname+"))
}
