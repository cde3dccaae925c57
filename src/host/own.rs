//! The exporter's own process. It is no part of the node, so no other root and no recording applies.

use procfs_core::{FromRead, process::Stat};
use rustix::process::{Resource, getrlimit};

pub struct Usage {
    pub cpu_seconds: f64,
    /// Of those that have ended.
    pub children_cpu_seconds: f64,
    pub resident_bytes: u64,
    pub virtual_bytes: u64,
    pub open_files: usize,
    pub most_files: Option<u64>,
}

impl Usage {
    /// It waits for no disk and no other process. `None` without a `/proc`.
    pub fn read() -> Option<Self> {
        let stat = Stat::from_file("/proc/self/stat").ok()?;
        let seconds = |ticks: f64| ticks / rustix::param::clock_ticks_per_second() as f64;
        Some(Self {
            cpu_seconds: seconds((stat.utime + stat.stime) as f64),
            children_cpu_seconds: seconds((stat.cutime + stat.cstime) as f64),
            resident_bytes: stat.rss * rustix::param::page_size() as u64,
            virtual_bytes: stat.vsize,
            open_files: std::fs::read_dir("/proc/self/fd").ok()?.count(),
            most_files: getrlimit(Resource::Nofile).current,
        })
    }
}
