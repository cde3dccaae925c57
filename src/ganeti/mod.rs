//! Ganeti's own formats and protocols, which add up to one [`Topology`].

pub mod certificate;
pub mod confd;
pub mod config;
pub mod device_cache;
pub mod htools;
mod instance;
pub mod kvm;
pub mod oob;
mod qemu;
pub mod queue;
pub mod reason;
pub mod remote;
pub mod runtime;
mod ssconf;
pub mod tags;
mod topology;
pub mod watcher;

pub use instance::{Backing, Disk, Instance, Volume};
pub use ssconf::Ssconf;
pub use topology::{Origin, Role, Topology};

use crate::host::{Error, Host, Result};

pub const DATA_DIR: &str = "/var/lib/ganeti";
pub const RUN_DIR: &str = "/run/ganeti";

/// `None` for an empty file, whose process has not written it yet.
pub fn read_pid(host: &Host, path: &str) -> Result<Option<u32>> {
    match host.read(path)?.trim() {
        "" => Ok(None),
        text => text.parse().map(Some).map_err(|_| Error::new(format!("{path} holds no process id"))),
    }
}
