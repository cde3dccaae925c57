//! Tests of the program as its users run it.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod bad_input;
mod capacity;
mod cli;
mod clients;
mod cluster;
mod drbd;
mod ecosystem;
mod http;
mod jobs;
mod node_status;
mod oob;
mod oob_command;
mod public_samples;
mod recording;
mod reports;
mod support;
mod web_config;
