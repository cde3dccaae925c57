//! The exporter's own process. It is no part of the node, so no other root and no recording applies.

use procfs_core::{FromRead, process::Stat};
use rustix::process::{Resource, getrlimit};

pub struct Usage {
    pub cpu_seconds: f64,
    pub resident_bytes: u64,
    pub virtual_bytes: u64,
    pub open_files: usize,
    pub most_files: Option<u64>,
}

impl Usage {
    /// It waits for no disk and no other process. `None` without a `/proc`.
    pub fn read() -> Option<Self> {
        let stat = Stat::from_file("/proc/self/stat").ok()?;
        Some(Self {
            cpu_seconds: (stat.utime + stat.stime) as f64 / rustix::param::clock_ticks_per_second() as f64,
            resident_bytes: stat.rss * rustix::param::page_size() as u64,
            virtual_bytes: stat.vsize,
            open_files: std::fs::read_dir("/proc/self/fd").ok()?.count(),
            most_files: getrlimit(Resource::Nofile).current,
        })
    }
}
