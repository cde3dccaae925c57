//! Parsers of the files in `/proc` that several modules need.
//!
//! procfs-core's parsers of `stat` and `meminfo` are unsuitable: they drop a CPU's number, accept a truncated line, and
//! refuse the whole file for one bad line that is not needed.

use super::{Error, Result, excerpt};

pub const STAT: &str = "/proc/stat";
pub const UPTIME: &str = "/proc/uptime";
pub const MEMINFO: &str = "/proc/meminfo";

/// The time that one CPU has spent since boot, in clock ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CpuTicks {
    pub id: u32,
    pub total: u64,
    pub idle: u64,
    pub iowait: u64,
}

/// Each online CPU of [`STAT`].
pub fn cpu_ticks(stat: &str) -> Result<Vec<CpuTicks>> {
    let lines = stat.split_inclusive('\n').filter(|line| line.starts_with("cpu") && !line.starts_with("cpu "));
    let garbled = |line| Error::new(format!("{STAT}: a line is garbled or cut short: {}", excerpt(line)));
    let cpus = lines.map(|line| cpu_line(line).ok_or_else(|| garbled(line))).collect::<Result<Vec<_>>>()?;
    if cpus.is_empty() { Err(Error::new(format!("{STAT} lists no CPU"))) } else { Ok(cpus) }
}

/// The two guest columns after the first eight are left out, since the kernel counts them in user and nice as well.
fn cpu_line(line: &str) -> Option<CpuTicks> {
    let mut words = line.strip_prefix("cpu")?.strip_suffix('\n')?.split_ascii_whitespace();
    let id = words.next()?.parse().ok()?;
    let columns: Vec<u64> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
    let total = columns.get(..8)?.iter().try_fold(0_u64, |sum, &ticks| sum.checked_add(ticks))?;
    Some(CpuTicks { id, total, idle: columns[3], iowait: columns[4] })
}

/// Seconds since the epoch, from [`STAT`].
pub fn boot_time(stat: &str) -> Result<u64> {
    let figure = stat.split_inclusive('\n').find_map(|line| line.strip_prefix("btime ")?.strip_suffix('\n'));
    figure.and_then(|figure| figure.parse().ok()).ok_or_else(|| garbled(STAT))
}

/// Seconds since boot, from [`UPTIME`].
pub fn uptime(text: &str) -> Result<f64> {
    let seconds = text.split_once('\n').and_then(|(line, _)| line.split(' ').next()?.parse::<f64>().ok());
    seconds.filter(|seconds| seconds.is_finite()).ok_or_else(|| garbled(UPTIME))
}

pub fn garbled(path: &str) -> Error {
    Error::new(format!("{path} is garbled or cut short"))
}

/// The kernel ends every line with a newline. Without one, the last number may have lost digits, unless it is 0, since
/// no longer number starts with 0.
pub fn is_cut_short(text: &str) -> bool {
    !(text.ends_with('\n') || text.ends_with(" 0") || text.ends_with(":0"))
}

/// The figure after `key` in a file of `key: figure` lines, such as `meminfo` (in KiB).
pub fn field(text: &str, path: &str, key: &str) -> Result<u64> {
    let line = text.split_inclusive('\n').find_map(|line| line.strip_prefix(key)?.strip_prefix(':'));
    let figure = line
        .filter(|rest| rest.ends_with('\n') || rest.ends_with("kB"))
        .and_then(|rest| rest.split_whitespace().next());
    figure.and_then(|figure| figure.parse().ok()).ok_or_else(|| Error::new(format!("{path} has no readable {key}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The columns are those of proc_stat(5): user, nice, system, idle, iowait, irq, softirq, steal, guest, guest_nice.
    #[test]
    fn a_cpu_keeps_its_number_and_its_guest_time_counts_once() {
        let stat = "cpu  9 9 9 9 9 9 9 9 9 9\ncpu3 1 2 4 8 16 32 64 128 1 2\nbtime 1700000000\n";
        assert_eq!(cpu_ticks(stat).unwrap(), [CpuTicks { id: 3, total: 255, idle: 8, iowait: 16 }]);
        assert_eq!(boot_time(stat).unwrap(), 1_700_000_000);
    }

    #[test]
    fn a_file_that_is_garbled_or_cut_short_is_refused() {
        for text in ["", "cpu0 1 2 x 4 5 6 7 8\n", "cpu0 1 2 3 4 5 6 7 8", "btime 17", "12.5"] {
            assert!(cpu_ticks(text).is_err() && boot_time(text).is_err() && uptime(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_field_is_matched_whole_and_not_when_cut_short() {
        let text = "Active(anon): 1 kB\nActive:   2 kB\nCached: 34";
        assert_eq!(field(text, "meminfo", "Active").unwrap(), 2);
        assert_eq!(field(text, "meminfo", "Cached").unwrap_err().message, "meminfo has no readable Cached");
    }
}
