//! The job queue, as files. Nothing here takes the queue's lock or talks to a daemon.

mod follow;
mod job;
mod step;
pub mod verify;

pub use follow::Followed;
pub use job::{Done, Job, JobStatus};
pub use step::JobStep;

use super::RUN_DIR;
use crate::host::{Error, Host, Optional, Result, excerpt};

pub const DIR: &str = "/var/lib/ganeti/queue";
const JOBS_PER_ARCHIVE_DIR: u64 = 10_000;

pub fn live_path(id: u64) -> String {
    format!("{DIR}/job-{id}")
}

pub fn archive_path(id: u64) -> String {
    format!("{DIR}/archive/{}/job-{id}", id / JOBS_PER_ARCHIVE_DIR)
}

/// The jobs that are not archived, in ascending order.
pub fn live_ids(host: &Host) -> Result<Vec<u64>> {
    numbers_in(host, DIR, "job-")
}

/// The archive's numbered directories, in ascending order.
pub fn archive_dirs(host: &Host) -> Result<Vec<u64>> {
    Ok(numbers_in(host, &format!("{DIR}/archive"), "").optional()?.unwrap_or_default())
}

/// The jobs in one directory of the archive, in ascending order.
pub fn archived_ids(host: &Host, archive_dir: u64) -> Result<Vec<u64>> {
    Ok(numbers_in(host, &format!("{DIR}/archive/{archive_dir}"), "job-").optional()?.unwrap_or_default())
}

fn numbers_in(host: &Host, dir: &str, prefix: &str) -> Result<Vec<u64>> {
    let mut numbers: Vec<u64> =
        host.list(dir)?.iter().filter_map(|name| name.strip_prefix(prefix)?.parse().ok()).collect();
    numbers.sort_unstable();
    Ok(numbers)
}

/// The last id given out. Its job's file is written a moment later.
pub fn last_id(host: &Host) -> Result<u64> {
    let path = format!("{DIR}/serial");
    let text = host.read(&path)?;
    text.trim().parse().map_err(|_| Error::new(format!("{path} holds no job id: {}", excerpt(&text))))
}

/// Whether the queue refuses new jobs.
pub fn is_drained(host: &Host) -> Result<bool> {
    host.exists(&format!("{DIR}/drain"))
}

/// Whether the process of a job lives. As in Ganeti, that is whether anybody holds the lock on its livelock file.
pub fn is_alive(host: &Host, livelock: &str) -> Result<bool> {
    host.is_locked(&format!("{RUN_DIR}/livelocks/{livelock}"))
}
