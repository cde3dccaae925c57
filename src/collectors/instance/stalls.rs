//! I/O that does not complete, followed down to the lowest device on which it is stuck.

use crate::host::{Host, Optional, Result, clean};

/// The maximum depth of stacked block devices. It also stops a cycle in a damaged recording.
const DEEPEST: usize = 16;

pub struct Stalls<'a> {
    pub host: &'a Host,
    /// The name and the `MAJOR:MINOR` of each device that finishes none of its requests.
    pub stalled: &'a [(String, String)],
}

impl Stalls<'_> {
    pub fn numbered(&self, number: &str) -> Option<&str> {
        self.stalled.iter().find(|(_, own)| own == number).map(|(name, _)| &**name)
    }

    pub fn has(&self, device: &str) -> bool {
        self.stalled.iter().any(|(name, _)| name == device)
    }

    /// Requests to a suspended device-mapper device are not in the kernel's count of requests in flight.
    pub fn is_suspended(&self, device: &str) -> Result<bool> {
        let flag = || self.host.read(&format!("/sys/block/{device}/dm/suspended")).optional();
        Ok(device.starts_with("dm-") && flag()?.is_some_and(|flag| flag.trim() == "1"))
    }

    /// Describes the lowest stuck device beneath `top`, which is itself stuck.
    pub fn cause(&self, top: &str) -> Result<String> {
        let mut lowest = top.to_owned();
        for _ in 0..DEEPEST {
            let mut stuck = None;
            for slave in self.host.list(&format!("/sys/block/{lowest}/slaves")).optional()?.unwrap_or_default() {
                if stuck.is_none() && (self.has(&slave) || self.is_suspended(&slave)?) {
                    stuck = Some(slave);
                }
            }
            let Some(slave) = stuck else { break };
            lowest = slave;
        }
        let how = if self.is_suspended(&lowest)? { "is suspended" } else { "finishes none of its requests" };
        Ok(format!("I/O is stuck: {} {how}", clean::line(&lowest)))
    }
}
