//! Whether QEMU has paused its guest, as it does when a disk is full or fails.
//!
//! A paused guest's timers stand still, so no thread of QEMU runs, and its vCPUs wait for a futex. An idle guest takes
//! timer ticks. One that takes none still differs under KVM, where its vCPUs wait inside the kernel's `kvm_vcpu_block`.

use std::time::Duration;

use crate::host::{Host, Optional, Result};

const PAUSED_AFTER: Duration = Duration::from_secs(15);
/// One question of Ganeti's can move a paused guest's threads in two looks.
const MOVES_OF_A_RUNNING_GUEST: u8 = 3;

#[derive(Default)]
pub struct PauseDetector {
    cpu_seconds: Option<f64>,
    /// Its threads, and since when they have been so.
    last: Option<(Threads, Duration)>,
    is_paused: bool,
    /// Its vCPUs had run before the last look too.
    has_stirred: bool,
    /// In how many looks it had run. It counts in full if it was seen not to be parked.
    moves: u8,
}

/// Nanoseconds on a CPU.
#[derive(Clone, Copy, PartialEq)]
struct Threads {
    all: u64,
    /// Of those that wait for a futex. `None` if any thread is at work, may be inside KVM, or does not say.
    parked: Option<u64>,
}

impl PauseDetector {
    /// It looks as a paused guest would, and has not been watched for long enough.
    pub fn is_in_doubt(&self) -> bool {
        !self.is_paused && self.moves < MOVES_OF_A_RUNNING_GUEST
    }

    /// `now` is from a monotonic clock.
    pub fn is_paused(&mut self, host: &Host, pid: u32, cpu_seconds: f64, now: Duration) -> Result<bool> {
        // Most guests have used a tick since the last look, and cost no more than this.
        if self.cpu_seconds.replace(cpu_seconds).is_some_and(|before| before != cpu_seconds) && !self.is_paused {
            (self.last, self.moves) = (None, self.moves.saturating_add(1));
            return Ok(false);
        }
        let moves = std::mem::replace(&mut self.moves, MOVES_OF_A_RUNNING_GUEST);
        let Some(threads) = Threads::read(host, pid).optional()? else { return Ok(self.is_paused) };
        if threads.parked.is_some() {
            self.moves = moves.saturating_add(self.last.is_some_and(|(before, _)| before != threads).into());
        }
        let before = self.last.map(|(before, _)| before.parked);
        let since = self.last.filter(|(before, _)| *before == threads).map_or(now, |(_, since)| since);
        // Ganeti's questions wake a paused guest's threads for a moment, so it takes two looks to end a pause.
        let stirs =
            threads.parked.is_none() || before.is_some_and(|before| before.is_some() && before != threads.parked);
        self.is_paused = match self.is_paused {
            true => !(stirs && self.has_stirred),
            false => !stirs && now - since >= PAUSED_AFTER,
        };
        (self.last, self.has_stirred) = (Some((threads, since)), stirs);
        Ok(self.is_paused)
    }
}

impl Threads {
    fn read(host: &Host, pid: u32) -> Result<Self> {
        let (dir, mut threads) = (format!("/proc/{pid}/task"), Self { all: 0, parked: Some(0) });
        for id in host.list(&dir)? {
            let times = host.read(&format!("{dir}/{id}/schedstat"))?;
            let time: u64 = times.split(' ').next().and_then(|time| time.parse().ok()).unwrap_or(0);
            threads.all = threads.all.saturating_add(time);
            threads.parked = match host.read(&format!("{dir}/{id}/wchan"))?.trim() {
                "" | "0" => None,
                place if place.contains("kvm") || place.contains("vcpu") => None,
                place if place.contains("futex") => threads.parked.map(|sum| sum.saturating_add(time)),
                _ => threads.parked,
            };
        }
        // A kernel that keeps no such times gives zeros.
        Ok(Self { parked: threads.parked.filter(|&time| time > 0), ..threads })
    }
}
