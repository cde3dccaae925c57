//! A verdict for each state and health letter of a logical volume.

use crate::{collectors::prelude::*, problem::Kind, sources::lvm::Volume};

/// `usage` returns whether the volume is Ganeti's, and which disks are on it.
pub fn judge(
    group: &str,
    volume: &Volume,
    thresholds: &Thresholds,
    usage: impl FnOnce() -> (bool, Vec<Subject>),
) -> Option<Problem> {
    let (kind, what, is_for_disks_only) = verdict(volume, thresholds)?;
    let (name, (is_ganetis, disks)) = (volume.lv_name.trim_matches(['[', ']']), usage());
    let noun = match volume {
        _ if volume.is_thin_pool() => "thin pool",
        _ if volume.is_snapshot() => "snapshot",
        _ => "volume",
    };
    let owner = match &disks[..] {
        _ if is_for_disks_only && !is_ganetis => return None,
        [Subject::Disk { instance, disk }] if !volume.is_thin_pool() => format!(" ({instance} {disk})"),
        _ => String::new(),
    };
    let subject = Subject::Volume { group: group.to_owned(), name: name.to_owned() };
    Some(Problem::new(kind, subject, format_args!("{noun} {name}{owner} {what}")).affecting(disks))
}

/// The most severe condition decides. A missing physical volume is reported for its group. Active, inactive, historical
/// and write-mostly are healthy. The flag is true if the condition is a problem only in Ganeti's volumes.
fn verdict(volume: &Volume, thresholds: &Thresholds) -> Option<(&'static Kind, String, bool)> {
    let [kind, access, state, health] = [1, 2, 5, 9].map(|position| volume.attribute(position).unwrap_or('-'));
    let percent = f64::from(thresholds.of(&kinds::THIN_POOL_NEARLY_FULL));
    let is_nearly_full = [volume.data_percent, volume.metadata_percent].iter().flatten().any(|&used| used > percent);
    let is_syncing = volume.sync_percent.is_some_and(|done| done < 100.0) && matches!(kind, 'm' | 'r');
    let (kind, what) = match (state, health) {
        ('I' | 'S', _) if volume.is_invalid_snapshot() => (&kinds::SNAPSHOT_INVALID, "is invalid"),
        _ if let Some(trouble) = volume.pool_trouble() => (&kinds::THIN_POOL_BLOCKED, trouble),
        (_, 'F') => (&kinds::VOLUME_FAILED, "has failed"),
        (_, 'M') => (&kinds::VOLUME_FAILED, "has a cache with read-only metadata"),
        (_, 'E') => (&kinds::VOLUME_FAILED, "has an error in its write cache"),
        ('d' | 'i', _) if volume.is_stuck => (&kinds::VOLUME_SUSPENDED, "stays without a table"),
        _ if volume.is_stuck => (&kinds::VOLUME_SUSPENDED, "stays suspended"),
        (_, 'r') => (&kinds::VOLUME_DEGRADED, "has lost a leg, and needs a refresh"),
        ('c' | 'C', _) => (&kinds::VOLUME_NEEDS_REPAIR, "needs a check of its metadata"),
        ('m' | 'M', _) => (&kinds::VOLUME_NEEDS_REPAIR, "could not be merged"),
        (_, 'm') => (&kinds::VOLUME_NEEDS_REPAIR, "has legs that differ"),
        _ if matches!(access, 'r' | 'R') => return Some((&kinds::VOLUME_FAILED, "is read-only".to_owned(), true)),
        // Without device-mapper, LVM knows no volume's state.
        ('X', _) | (_, 'X') => {
            return Some((&UNREADABLE, "is in a state unknown to LVM".to_owned(), !volume.is_active()));
        }
        (_, 's') => (&kinds::VOLUME_REBUILDING, "is being reshaped"),
        (_, 'R') => (&kinds::VOLUME_REBUILDING, "has images that a reshape has freed"),
        _ if is_syncing => (&kinds::VOLUME_REBUILDING, "is being synchronised or checked"),
        _ if volume.is_thin_pool() && is_nearly_full => {
            return Some((&kinds::THIN_POOL_NEARLY_FULL, format!("is over {percent} % full"), false));
        }
        _ => return None,
    };
    Some((kind, what.to_owned(), false))
}
