//! The node itself: its system, its daemons, and its place in the cluster.

pub mod cpu_load;
pub mod daemon;
pub mod hypervisor;
mod memory;
pub mod os;
pub mod status;
