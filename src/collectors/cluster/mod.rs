//! What only the master reports.

pub mod backups;
pub mod capacity;
pub mod checks;
pub mod jobs;
pub mod oob;
pub mod state;
