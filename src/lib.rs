//! Prometheus exporter and monitoring daemon for Ganeti nodes.
//!
//! Data flows one way, and no module imports one to its right:
//! `host → ganeti → sampling → sources → collectors → triage → views → snapshot → history → http, cli`, and
//! `api → cluster → client → cli` beside it. `report`, `metrics`,
//! `problem`, `api` and `words` are the vocabulary, `filter` is a language over the reports' items, and `rules`
//! makes the alerts from the collectors' catalogue.
//! The product's interfaces are its flags, routes and metrics, not this library.

mod api;
mod cli;
mod client;
mod cluster;
mod collectors;
mod filter;
#[cfg(any(test, feature = "fuzz"))]
#[doc(hidden)]
pub mod fuzz;
mod ganeti;
mod history;
mod host;
mod http;
mod metrics;
mod problem;
mod report;
mod rules;
mod sampling;
mod snapshot;
mod sources;
mod triage;
mod views;
mod words;

pub use cli::main;

/// Property tests give the same cases on every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1815), failure_persistence: None, ..Config::default() }
}
