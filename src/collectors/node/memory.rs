//! Whether the kernel is short of memory. That is not what Ganeti calls free.

use crate::collectors::prelude::*;

const ZFS_CACHE: &str = "/proc/spl/kstat/zfs/arcstats";

/// `available` and `total` are in units of `unit` bytes.
pub fn check(cx: &Context, available: u64, total: u64, unit: u64) -> Option<Problem> {
    let percent = cx.thresholds.of(&kinds::MEMORY_LOW);
    let is_low = |available| is_below(available, total, percent);
    let cause = format_args!("less than {percent} % of the memory is available");
    (is_low(available) && is_low(available.saturating_add(held_by_zfs(cx).unwrap_or(0) / unit)))
        .then(|| Problem::new(&kinds::MEMORY_LOW, Subject::Node, cause))
}

/// The bytes that ZFS's cache gives back on demand. `MemAvailable` leaves them out.
fn held_by_zfs(cx: &Context) -> Option<u64> {
    let text = cx.host.read(ZFS_CACHE).ok()?;
    let figure = |name: &str| {
        let row = text.lines().find(|line| line.split_whitespace().next() == Some(name))?;
        row.split_whitespace().last()?.parse::<u64>().ok()
    };
    figure("size")?.checked_sub(figure("c_min")?)
}
