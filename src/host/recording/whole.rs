//! Checks a recording's integrity. A recording that has lost files would replay as a healthier node.

use std::collections::BTreeMap;

use ring::digest::{SHA256, digest};

use super::{Recording, file_key, public};
use crate::host::{Error, FileKind, Result, mounts};

pub fn digests(recording: &Recording) -> BTreeMap<String, String> {
    recording.contents.iter().map(|(key, bytes)| (key.clone(), hex::encode(digest(&SHA256, bytes)))).collect()
}

/// Files that the manifest does not name, such as a note, do no harm.
pub fn check(recording: &Recording) -> Result<()> {
    let damaged = match &recording.manifest.digests {
        Some(recorded) => {
            let actual = digests(recording);
            recorded.iter().find(|&(key, digest)| actual.get(key) != Some(digest)).map(|(key, _)| key.clone())
        }
        None => damaged_without_digests(recording),
    };
    damaged.map_or(Ok(()), |key| {
        let how = if recording.contents.contains_key(&key) { "is cut short or changed" } else { "is missing" };
        Err(Error::new(format!("{key} {how}")))
    })
}

/// Finds the damage that can be inferred from the manifest. Any other loss shows in the replay, as status 2.
fn damaged_without_digests(Recording { manifest, contents }: &Recording) -> Option<String> {
    let is_lost = |key: &String| !contents.contains_key(key) && !manifest.faults.contains_key(key);
    let is_public = |key: &String| key.strip_prefix("root").is_some_and(public::has);
    let commands = manifest.exit_codes.keys().filter(|key| is_lost(key)).cloned();
    let files = manifest.stats.iter().filter(|(key, stat)| stat.kind == FileKind::File && is_public(key));
    let resized = files.filter(|(key, stat)| contents.get(*key).is_some_and(|bytes| bytes.len() as u64 != stat.size));
    // `record` read each guest's pid file, and wrote `/etc/fstab` in complete lines whenever it wrote the mounts.
    let (guests, fstab) = (file_key("/run/ganeti/kvm-hypervisor/pid"), file_key("/etc/fstab"));
    let was_read = manifest.collectors.as_ref().is_some_and(|names| names.contains("inst-status-kvm"));
    let pids = manifest.listings.get(&guests).filter(|_| was_read).into_iter().flatten();
    let pids = pids.map(|name| format!("{guests}/{name}")).filter(is_lost);
    let is_fstab_torn = match contents.get(&fstab) {
        Some(lines) => lines.last().is_some_and(|&last| last != b'\n'),
        None => contents.contains_key(&file_key(mounts::PATH)) && is_lost(&fstab),
    };
    commands.chain(resized.map(|(key, _)| key.clone())).chain(pids).chain(is_fstab_torn.then_some(fstab)).next()
}
