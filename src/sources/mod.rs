//! What several collectors share, and is therefore read once.

pub mod boot;
pub mod confd;
pub mod files;
pub mod last_verify;
pub mod lvm;
pub mod master_ip;
pub mod oob_programs;
pub mod process;
pub mod procfs;
pub mod queue;
pub mod topology;
pub mod xl;
