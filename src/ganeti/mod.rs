//! Ganeti's own formats and protocols, which add up to one [`Topology`].

pub mod certificate;
pub mod config;
pub mod device_cache;
pub mod htools;
mod instance;
pub mod oob;
pub mod owner;
pub mod queue;
pub mod reason;
mod ssconf;
mod topology;
pub mod watcher;

pub use instance::{Backing, Disk, Instance};
pub use ssconf::Ssconf;
pub use topology::{Origin, Role, Topology};

pub const DATA_DIR: &str = "/var/lib/ganeti";
pub const RUN_DIR: &str = "/run/ganeti";
