//! What several collectors share, and is therefore read once.

pub mod boot;
pub mod confd;
pub mod daemon_answers;
pub mod files;
pub mod installation;
pub mod last_verify;
pub mod lvm;
pub mod master_ip;
pub mod oob_programs;
pub mod process;
pub mod queue;
pub mod topology;
pub mod xl;
