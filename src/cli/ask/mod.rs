//! Asking the daemons of one node or of all, as `status` and `top` do.

mod client;
mod nodes;
mod tls;
mod url;

use std::{path::PathBuf, sync::Arc, time::Duration};

use clap::Args;
pub use client::{Answer, Client};
pub use nodes::Nodes;
use url::Url;

use super::node_flags::NodeFlags;
use crate::host::{Error, Result};

const LONGEST: Duration = Duration::from_secs(600);

#[derive(Debug, Args)]
#[group(skip)]
pub struct Options {
    /// The daemon to ask: HOST, HOST:PORT or a URL [default: http://localhost:1815]
    #[arg(long)]
    url: Option<String>,

    /// Also ask every other online node, on the same port
    #[arg(long)]
    pub cluster: bool,

    /// How long each node may take
    #[arg(long, short, value_name = "DURATION", default_value = "3s", value_parser = duration)]
    timeout: Duration,

    /// For basic authentication. Beyond loopback, --url must start with https:// or http://
    #[arg(long, value_name = "NAME")]
    user: Option<String>,

    /// The user's password [default: $GANETI_EXPORTER_PASSWORD]
    #[arg(long, value_name = "FILE", requires = "user")]
    password_file: Option<PathBuf>,

    #[command(flatten)]
    tls: tls::Options,
}

impl Options {
    /// `None` with `--replay` or `--demo`, which need no daemon. `query` is for `/1/status`.
    pub fn client(&self, node: &NodeFlags, query: &[(&str, &str)]) -> Result<Option<Arc<Client>>> {
        match (node.is_replay(), self.url.as_deref()) {
            (true, Some(_)) => Err(Error::new("--url cannot be combined with --replay or --demo")),
            (true, None) => Ok(None),
            (false, url) => Client::new(Url::parse(url.unwrap_or("localhost"))?, self, query).map(Some),
        }
    }
}

/// Also accepts a bare number of seconds, which is what monitoring systems pass.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text)).ok();
    time.filter(|time| !time.is_zero() && *time <= LONGEST).ok_or("expected a time such as 3s, up to 10m")
}
