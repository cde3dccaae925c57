//! Prometheus exporter and monitoring daemon for Ganeti nodes.
//!
//! Data flows one way, and no module imports one to its right:
//! `host → ganeti → collectors → snapshot → http, cli`. `report` and `metrics` are the vocabulary
//! of the two views, and `filter` is a language over their items.
//! The product's interfaces are its flags, routes and metrics, not this library.

mod cli;
mod collectors;
mod filter;
#[cfg(any(test, feature = "fuzz"))]
#[doc(hidden)]
pub mod fuzz;
mod ganeti;
mod host;
mod http;
mod metrics;
mod report;
mod snapshot;

pub use cli::main;

/// Property tests give the same cases on every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1815), failure_persistence: None, ..Config::default() }
}
