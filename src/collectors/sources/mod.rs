//! What several collectors share, and is therefore read once.

pub mod files;
pub mod lvm;
pub mod topology;
