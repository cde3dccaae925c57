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

pub use listen::Address;
pub use routes::{App, router};
pub use server::{Audience, Server};
pub use web_config::WebConfig;
