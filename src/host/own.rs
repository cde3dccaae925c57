//! The exporter's own process. It is no part of the node, so no other root and no recording applies.

use std::{
    cell::Cell,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use procfs_core::{FromRead, process::Status};
use rustix::time::{ClockId, clock_gettime};
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

thread_local! {
    static CHILDREN_CPU_TIME: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// The CPU time of the calling thread, and of its child processes that have exited.
pub fn thread_cpu_time() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default() + CHILDREN_CPU_TIME.get()
}

pub(super) fn add_child_cpu_time(time: Duration) {
    CHILDREN_CPU_TIME.set(CHILDREN_CPU_TIME.get() + time);
}

pub struct Usage {
    pub cpu_seconds: f64,
    pub resident_bytes: u64,
    pub virtual_bytes: u64,
    pub open_files: Option<usize>,
    pub most_files: Option<usize>,
}

pub struct Process {
    /// Reused, since a new `System` reads all of `/proc/cpuinfo`.
    system: Mutex<Option<System>>,
}

impl Default for Process {
    fn default() -> Self {
        Self { system: Mutex::new(System::new().ok()) }
    }
}

impl Process {
    /// Never blocks on a disk or another process. `None` without a `/proc`.
    pub fn usage(&self) -> Option<Usage> {
        let mut system = self.system.lock().unwrap_or_else(PoisonError::into_inner);
        let (system, pid) = (system.as_mut()?, sysinfo::get_current_pid().ok()?);
        let figures = ProcessRefreshKind::nothing().without_tasks().with_cpu().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), true, figures);
        let process = system.process(pid)?;
        Some(Usage {
            cpu_seconds: process.accumulated_cpu_time() as f64 / 1000.0,
            resident_bytes: process.memory(),
            virtual_bytes: process.virtual_memory(),
            open_files: process.open_files(),
            most_files: System::open_files_limit().ok(),
        })
    }
}

/// Whether this process ignores the signal, as it does SIGHUP under `nohup`.
pub fn ignores_signal(number: i32) -> bool {
    Status::from_file("/proc/self/status").is_ok_and(|status| status.sigign >> (number - 1) & 1 == 1)
}
