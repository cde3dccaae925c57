//! Whether QEMU has paused its guest, as it does when a disk is full or fails.
//!
//! A paused guest's timers stop, so no thread of QEMU runs, and its vCPUs wait for a futex. An idle guest handles timer
//! ticks. Under KVM even a tickless guest can be told apart: its vCPUs wait in the kernel's `kvm_vcpu_block`.

use std::time::Duration;

use crate::host::{Host, Optional, Result};

const PAUSED_AFTER: Duration = Duration::from_secs(15);
/// One monitor query by Ganeti can show as thread activity of a paused guest in two samples.
const ACTIVE_SAMPLES_IF_RUNNING: u8 = 3;

/// Where those threads wait that Linux puts into QEMU's process: vhost's since 6.4, and KVM's own since 6.12. They are
/// no vCPUs, and may wake while the guest is paused.
const KERNEL_WORKERS: [&str; 2] = ["vhost_", "kvm_nx_huge_page_recovery"];

#[derive(Default)]
pub struct PauseDetector {
    cpu_seconds: Option<f64>,
    /// The threads' CPU times, and since when they are unchanged.
    last: Option<(Threads, Duration)>,
    is_paused: bool,
    /// The vCPUs were active in the previous sample.
    was_active: bool,
    /// The number of samples with activity. It is set to the threshold at once if the threads are not parked.
    active_samples: u8,
}

/// Nanoseconds on a CPU.
#[derive(Clone, Copy, PartialEq)]
struct Threads {
    all: u64,
    /// The sum over the threads that wait for a futex. `None` if any thread runs, may be inside KVM, or has no `wchan`.
    parked: Option<u64>,
}

impl PauseDetector {
    /// Whether the guest may be paused, but has not been sampled for long enough to tell.
    pub fn wants_rerun(&self) -> bool {
        !self.is_paused && self.active_samples < ACTIVE_SAMPLES_IF_RUNNING
    }

    /// `now` is from a monotonic clock.
    pub fn is_paused(&mut self, host: &Host, pid: u32, cpu_seconds: f64, now: Duration) -> Result<bool> {
        // Fast path: most guests have used CPU time since the previous sample, so their threads need not be read.
        if self.cpu_seconds.replace(cpu_seconds).is_some_and(|before| before != cpu_seconds) && !self.is_paused {
            (self.last, self.active_samples) = (None, self.active_samples.saturating_add(1));
            return Ok(false);
        }
        let active_samples = std::mem::replace(&mut self.active_samples, ACTIVE_SAMPLES_IF_RUNNING);
        let Some(threads) = Threads::read(host, pid).optional()? else { return Ok(self.is_paused) };
        if threads.parked.is_some() {
            self.active_samples =
                active_samples.saturating_add(self.last.is_some_and(|(before, _)| before != threads).into());
        }
        let before = self.last.map(|(before, _)| before.parked);
        let since = self.last.filter(|(before, _)| *before == threads).map_or(now, |(_, since)| since);
        // Ganeti's queries wake a paused guest's threads for a moment, so only two active samples in a row end a pause.
        let stirs =
            threads.parked.is_none() || before.is_some_and(|before| before.is_some() && before != threads.parked);
        self.is_paused = match self.is_paused {
            true => !(stirs && self.was_active),
            false => !stirs && now - since >= PAUSED_AFTER,
        };
        (self.last, self.was_active) = (Some((threads, since)), stirs);
        Ok(self.is_paused)
    }
}

impl Threads {
    fn read(host: &Host, pid: u32) -> Result<Self> {
        let (dir, mut threads) = (format!("/proc/{pid}/task"), Self { all: 0, parked: Some(0) });
        for id in host.list(&dir)? {
            let place = host.read(&format!("{dir}/{id}/wchan"))?;
            if KERNEL_WORKERS.iter().any(|start| place.starts_with(start)) {
                continue;
            }
            let times = host.read(&format!("{dir}/{id}/schedstat"))?;
            let time: u64 = times.split(' ').next().and_then(|time| time.parse().ok()).unwrap_or(0);
            threads.all = threads.all.saturating_add(time);
            threads.parked = match place.trim() {
                "" | "0" => None,
                place if place.contains("kvm") || place.contains("vcpu") => None,
                place if place.contains("futex") => threads.parked.map(|sum| sum.saturating_add(time)),
                _ => threads.parked,
            };
        }
        // A kernel without scheduler statistics gives zeros.
        Ok(Self { parked: threads.parked.filter(|&time| time > 0), ..threads })
    }
}
