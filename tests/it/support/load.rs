//! A guest that is at work.

use std::time::{Duration, UNIX_EPOCH};

use super::Node;

impl Node {
    /// `web1`'s first disk has done so many reads and writes of 4 KiB. One takes 5 ms on the node's own disk, and 30 ms
    /// through DRBD.
    pub fn set_writes(&self, count: u64) {
        let line = |old: &str| {
            let words: Vec<&str> = old.split_whitespace().collect();
            let millis = match words[2] {
                "drbd0" => 30,
                "dm-0" | "vdb" => 5,
                _ => return format!("{old}\n"),
            };
            let figures = format!("{count} 0 {} {}", count * 8, count * millis);
            format!("{} {figures} {figures} 0 0 0\n", words[..3].join(" "))
        };
        self.write("/proc/diskstats", self.read("/proc/diskstats").lines().map(line).collect::<String>());
    }

    pub fn while_web1_writes<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        std::thread::scope(|scope| {
            let result = scope.spawn(work);
            while !result.is_finished() {
                self.set_writes(UNIX_EPOCH.elapsed().unwrap().as_millis() as u64);
                std::thread::sleep(Duration::from_millis(50));
            }
            result.join().unwrap()
        })
    }
}
