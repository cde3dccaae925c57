//! The node itself: its system, its daemons, and its place in the cluster.

pub mod checks;
pub mod cpu_load;
pub mod daemon;
pub mod hypervisor;
mod memory;
pub mod network;
pub mod os;
pub mod pressure;
pub mod status;
