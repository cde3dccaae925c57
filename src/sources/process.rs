//! A process as `/proc` shows it. Nothing here sends it a signal or opens what it listens on.

use procfs_core::{FromRead, process::Stat};

use super::boot::Boot;
use crate::host::{Error, Host, Optional, Result};

#[derive(Clone, Debug)]
pub struct Process {
    pub pid: u32,
    /// The first 15 bytes of its name.
    pub name: String,
    /// Stopped by a signal or a debugger.
    pub is_stopped: bool,
    pub cpu_seconds: f64,
    /// Some of its CPU time was spent running a KVM guest.
    pub has_run_a_guest: bool,
    pub resident_bytes: u64,
    /// Seconds from boot to its start. With the pid it tells a process from a later one.
    pub started: f64,
}

impl Process {
    /// `None` if it has exited, even if nobody has reaped it.
    pub fn read(host: &Host, pid: u32) -> Result<Option<Self>> {
        Self::read_at(host, &format!("/proc/{pid}"))
    }

    /// Like [`Self::read`], for a directory in `/proc`, which may be a thread's.
    pub fn read_at(host: &Host, dir: &str) -> Result<Option<Self>> {
        let path = format!("{dir}/stat");
        let Some(text) = host.read(&path).optional()? else { return Ok(None) };
        Self::parse(&text).ok_or_else(|| Error::new(format!("{path} is garbled or cut short")))
    }

    pub fn parse(text: &str) -> Option<Option<Self>> {
        // procfs-core slices at the parentheses without checking, and would panic on a garbled line.
        let (pid, rest) = text.trim().split_once(" (")?;
        let pid = pid.parse().ok()?;
        rest.rsplit_once(')').filter(|(_, fields)| fields.starts_with(' '))?;
        let stat = Stat::from_read(text.as_bytes()).ok()?;
        let seconds = |ticks: u64| ticks as f64 / rustix::param::clock_ticks_per_second() as f64;
        Some((!matches!(stat.state, 'Z' | 'X' | 'x')).then(|| Self {
            pid,
            is_stopped: matches!(stat.state, 'T' | 't'),
            cpu_seconds: seconds(stat.utime.saturating_add(stat.stime)),
            has_run_a_guest: stat.guest_time.is_some_and(|ticks| ticks > 0),
            resident_bytes: stat.rss.saturating_mul(rustix::param::page_size() as u64),
            started: seconds(stat.starttime),
            name: stat.comm,
        }))
    }

    /// Seconds since its start.
    pub fn age(&self, boot: &Boot) -> Option<f64> {
        Some((boot.uptime? - self.started).max(0.0))
    }

    /// Seconds since the epoch.
    pub fn started_at(&self, boot: &Boot) -> Option<f64> {
        Some(boot.time? + self.started)
    }
}
