//! The model of a cluster: what all nodes say, joined by instance and disk. It does no I/O and reads no clock.

mod vote;

pub use vote::inventory_sources;
