//! Tests of the program as its users run it.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod alerts;
mod bad_input;
mod capacity;
mod cli;
mod clients;
mod cluster;
mod confd;
mod daemons;
mod dashboards;
mod drbd;
mod ecosystem;
mod faults;
mod filter;
mod harm;
mod http;
mod invalidation;
mod jobs;
mod kvm;
mod layout;
mod maintenance;
mod node_status;
mod oob;
mod oob_command;
mod operations;
mod outside_text;
mod page;
mod paging;
mod plugins;
mod problems;
mod public_samples;
mod queries;
mod recording;
mod reports;
mod secrets;
mod status;
mod stock;
mod storage;
mod support;
mod unreadable;
mod web_config;
mod xen;
