//! Asking the daemons of one node or of all, or reading their recordings.

use std::{path::PathBuf, time::Duration};

use clap::Args;
use tokio::{task::spawn_blocking, time::timeout};

use super::node_flags::NodeFlags;
pub use crate::client::Query;
use crate::{
    api::{Answers, Failure, Overview, Reason},
    client::{Client, Nodes, Url, tls},
    filter::Filter,
    ganeti::Ssconf,
    host::{Error, Result, text},
    snapshot::Settings,
    views,
};

const PASSWORD_VARIABLE: &str = "GANETI_EXPORTER_PASSWORD";
const SSCONF_TIMEOUT: Duration = Duration::from_secs(1);
const LONGEST: Duration = Duration::from_secs(600);

#[derive(Debug, Args)]
#[group(skip)]
pub struct Options {
    /// The daemon to ask: HOST, HOST:PORT or a URL [default: http://localhost:1815]
    #[arg(long)]
    url: Option<String>,

    /// How long each node may take
    #[arg(long, short, value_name = "DURATION", default_value = "3s", value_parser = duration)]
    timeout: Duration,

    /// For basic authentication. Beyond loopback, --url must start with https:// or http://
    #[arg(long, value_name = "NAME")]
    user: Option<String>,

    /// The user's password [default: $GANETI_EXPORTER_PASSWORD]
    #[arg(long, value_name = "FILE", requires = "user")]
    password_file: Option<PathBuf>,

    /// The authorities to trust, or the daemon's own certificate [default: the system's authorities]
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,

    /// A client certificate
    #[arg(long, value_name = "FILE", requires = "key_file")]
    cert_file: Option<PathBuf>,

    /// Its key
    #[arg(long, value_name = "FILE", requires = "cert_file")]
    key_file: Option<PathBuf>,

    /// Accept a certificate for this name too
    #[arg(long, value_name = "NAME")]
    server_name: Option<String>,
}

impl Options {
    /// One answer for each node, sorted by name. At most one has the inventory.
    pub async fn of_cluster(&self, node: &NodeFlags, settings: &Settings, query: &Query) -> Result<Answers> {
        match self.client(node, query)? {
            Some(client) => Ok(client.gather(nodes(node, &client).await?).await),
            None => Ok(Nodes::known_to(replay(node, settings, query).await?, None).into_answers(Vec::new())),
        }
    }

    /// The reply of the daemon at the URL, without the inventory.
    pub async fn of_node(&self, node: &NodeFlags, settings: &Settings, query: &Query) -> Result<Overview> {
        match self.client(node, query)? {
            Some(client) => client.ask_first().await?.map_err(|failure| error_of(failure).context(&client.url)),
            None => Ok(Overview { inventory: None, ..replay(node, settings, query).await? }),
        }
    }

    /// `None` with `--replay` or `--demo`, which need no daemon.
    pub fn client(&self, node: &NodeFlags, query: &Query) -> Result<Option<Client>> {
        filter(query)?;
        let url = match (node.is_replay(), self.url.as_deref()) {
            (true, Some(_)) => return Err(Error::new("--url cannot be combined with --replay or --demo")),
            (true, None) => return Ok(None),
            (false, url) => Url::parse(url.unwrap_or("localhost"))?,
        };
        let tls = tls::Options {
            ca_file: self.ca_file.clone(),
            cert_file: self.cert_file.clone(),
            key_file: self.key_file.clone(),
            server_name: self.server_name.clone(),
        };
        if !url.is_tls && tls != tls::Options::default() {
            return Err(Error::new("the flags for TLS need a --url that starts with https://"));
        }
        let password = self.password()?;
        Client::new(url, self.user.as_deref().zip(password.as_deref()), &tls, self.timeout, query).map(Some)
    }

    fn password(&self) -> Result<Option<String>> {
        let Some(user) = &self.user else { return Ok(None) };
        if user.contains(':') {
            return Err(Error::new("--user must not hold a password: use --password-file"));
        }
        Ok(Some(match &self.password_file {
            // Trimmed, as Prometheus does with the same file.
            Some(path) => text::read(path)?.trim().to_owned(),
            None => std::env::var(PASSWORD_VARIABLE)
                .map_err(|_| Error::new(format!("--user needs --password-file or {PASSWORD_VARIABLE}")))?,
        }))
    }
}

/// For a daemon that was asked without a probe of `noded`.
pub fn error_of(Failure { reason, message }: Failure) -> Error {
    let is_stopped = reason == Reason::NoAnswer && message.ends_with("refused");
    Error::new(message + if is_stopped { ": is ganeti-exporter running?" } else { "" })
}

fn filter(query: &Query) -> Result<Option<Filter>> {
    query.filter.as_deref().map(Filter::parse).transpose().map_err(|error| Error::new(error.to_string()))
}

async fn replay(node: &NodeFlags, settings: &Settings, query: &Query) -> Result<Overview> {
    let mut overview = node.overview(settings, filter(query)?.as_ref(), query.load).await?;
    overview.well.retain(|_| query.verbose);
    Ok(overview)
}

/// The node list of the daemon at the URL, or else that of the local ssconf.
pub async fn nodes(node: &NodeFlags, client: &Client) -> Result<Nodes> {
    Nodes::find(client, known_here(node, &client.url)).await
}

/// The node list from the local ssconf. `None` if it is unreadable, or if the URL may belong to another cluster.
async fn known_here(node: &NodeFlags, url: &Url) -> Option<Nodes> {
    let host = node.host().ok()?;
    let ssconf = timeout(SSCONF_TIMEOUT, spawn_blocking(move || Ssconf::read(&host))).await.ok()?.ok()?;
    let to_ask = views::peers(&ssconf).ok()?;
    let is_ours = match url.ip() {
        Some(ip) => ip.is_loopback() || to_ask.iter().any(|peer| peer.address == Some(ip)),
        None => url.host == "localhost" || ssconf.find_node(&url.host).is_ok(),
    };
    is_ours.then(|| Nodes { cluster: ssconf.value("cluster_name").ok().map(str::to_owned), to_ask, ..Nodes::default() })
}

/// Also accepts a bare number of seconds, which is what monitoring systems pass.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text)).ok();
    time.filter(|time| !time.is_zero() && *time <= LONGEST).ok_or("expected a time such as 3s, up to 10m")
}
