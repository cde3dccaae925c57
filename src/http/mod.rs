//! The HTTP front of the cache.

mod clients;
mod discovery;
mod filtering;
mod listen;
pub mod negotiate;
mod page;
mod query;
mod routes;
mod server;
mod web_config;

pub use listen::{Address, passed_sockets};
pub use routes::{App, metrics_path, router};
pub use server::{Audience, Server};
pub use web_config::WebConfig;
