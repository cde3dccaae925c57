//! The standard `process_*` metrics of the exporter itself.

use std::time::UNIX_EPOCH;

use crate::{
    host::own::{self, Usage},
    metrics::{Series, Table, counter, gauge, units::plain},
};

pub struct Process {
    own: own::Process,
    started: f64,
}

impl Process {
    pub fn starting_now() -> Self {
        Self { own: own::Process::default(), started: UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64()) }
    }

    pub fn fill(&self, series: &mut Series) {
        self.own.usage().into_iter().for_each(|usage| series.add(&PROCESS, [], &(usage, self.started)));
    }
}

pub static PROCESS: Table<(Usage, f64), 0> = Table {
    labels: [],
    metrics: &[
        counter("process_cpu_seconds_total", "The daemon's CPU time, without its children's.", |(own, _)| {
            plain(own.cpu_seconds)
        }),
        gauge("process_resident_memory_bytes", "Memory that it holds.", |(own, _)| plain(own.resident_bytes)),
        gauge("process_virtual_memory_bytes", "Its address space.", |(own, _)| plain(own.virtual_bytes)),
        gauge("process_open_fds", "Its open files and connections.", |(own, _)| plain(own.open_files)),
        gauge("process_max_fds", "How many it may have.", |(own, _)| plain(own.most_files)),
        gauge("process_start_time_seconds", "When it started, in seconds since the epoch.", |(_, time)| plain(*time)),
    ],
};
