//! The model of a cluster: what all nodes say, joined by instance and disk. It does no I/O and reads no clock.

pub mod capacity;
mod evidence;
pub mod history;
pub mod maintenance;
mod mirror;
mod model;
mod plan;
mod problems;
mod scope;
#[cfg(test)]
mod tests;
pub mod usage;
mod vote;

pub use evidence::{Statement, statements};
pub use model::Cluster;
pub use plan::{offer_steps, plan};
pub use problems::problems;
pub use scope::Scope;
pub use vote::inventory_sources;
