//! Asking one daemon for its overview.

use std::{
    io,
    net::ToSocketAddrs,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use tokio::{sync::oneshot, time::timeout};

use super::{
    Options,
    tls::{self, Tls},
    url::Url,
};
use crate::{
    api::{Overview, Peer},
    host::{Connection, Error, Result, excerpt, reach::exchange, text},
};

const PASSWORD_VARIABLE: &str = "GANETI_EXPORTER_PASSWORD";
const REPLY_LIMIT: u64 = 16 << 20;

/// An overview, or why there is none.
pub type Answer = Result<Overview>;

pub struct Client {
    pub url: Url,
    query: String,
    /// A whole header line, or nothing.
    authorization: String,
    tls: Option<Tls>,
    limit: Duration,
}

impl Client {
    pub fn new(url: Url, options: &Options, query: &[(&str, &str)]) -> Result<Arc<Self>> {
        if !url.is_tls && options.tls != tls::Options::default() {
            return Err(Error::new("the flags for TLS need a --url that starts with https://"));
        }
        Ok(Arc::new(Self {
            query: form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish(),
            authorization: authorization(options)?,
            tls: url.is_tls.then(|| Tls::new(&options.tls)).transpose()?,
            limit: options.timeout,
            url,
        }))
    }

    /// Asks the daemon at the URL. The outer error means that it rejected the filter, as every other node would.
    pub async fn ask_first(self: &Arc<Self>) -> Result<Answer> {
        match self.get(self.url.clone(), None).await {
            Ok((400, body)) if body.starts_with(b"filter:") => Err(Error::new(String::from_utf8_lossy(&body).trim())),
            reply => Ok(reply.and_then(interpret)),
        }
    }

    pub async fn ask_node(self: &Arc<Self>, Peer { name, address, .. }: &Peer) -> Answer {
        let address = address.ok_or_else(|| Error::new("the node list has no address for it"))?;
        let url = Url { host: address.to_string(), prefix: String::new(), ..self.url.clone() };
        let answer = self.get(url.clone(), Some(name.to_owned())).await.and_then(interpret);
        let checked = answer.and_then(|overview| match &overview.node {
            Some(other) if other != name => Err(Error::new(format!("it answers as {}", excerpt(other)))),
            None if !overview.is_ganeti_node => Err(Error::new("what answers is not a Ganeti node")),
            _ => Ok(overview),
        });
        checked.map_err(|error| error.context(url))
    }

    async fn get(self: &Arc<Self>, url: Url, node: Option<String>) -> Result<(u16, Vec<u8>)> {
        let client = self.clone();
        let reply = within(self.limit, move || client.get_blocking(&url, node.as_deref())).await?;
        reply.map_err(|error| match error.kind() {
            io::ErrorKind::TimedOut => silence(self.limit),
            io::ErrorKind::ConnectionRefused => Error::new("connection refused: is ganeti-exporter running?"),
            _ => Error::new(error.to_string()),
        })
    }

    fn get_blocking(&self, url: &Url, node: Option<&str>) -> io::Result<(u16, Vec<u8>)> {
        let request = format!(
            "GET {}/1/status?{} HTTP/1.0\r\nHost: {}\r\nUser-Agent: ganeti-exporter\r\n{}\r\n",
            url.prefix,
            self.query,
            url.authority(),
            self.authorization
        );
        let addresses: Vec<_> = (url.host.as_str(), url.port).to_socket_addrs()?.collect();
        let is_loopback = addresses.iter().all(|address| address.ip().to_canonical().is_loopback());
        if !self.authorization.is_empty() && !url.has_scheme && !is_loopback {
            return Err(io::Error::other(
                "not asked, since the password would travel unencrypted: write --url as https://HOST:PORT, \
                 or as http://HOST:PORT to allow that",
            ));
        }
        let mut stream = Err(io::Error::other("the name has no address"));
        for address in addresses {
            stream = stream.or_else(|_| Connection::open(address, self.limit));
        }
        let names: Vec<&str> = node.into_iter().chain([url.host.as_str()]).collect();
        match &self.tls {
            Some(tls) => exchange(tls.wrap(stream?, &names)?, &request, REPLY_LIMIT),
            None => exchange(stream?, &request, REPLY_LIMIT),
        }
    }
}

/// Runs `work` on its own thread, and abandons the thread on timeout: neither a name lookup nor a disk read can be
/// interrupted. A pool would make some nodes of a large cluster wait for others.
pub async fn within<T: Send + 'static>(limit: Duration, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let (sender, receiver) = oneshot::channel();
    std::thread::Builder::new().spawn(|| drop(sender.send(work()))).map_err(|e| Error::io("cannot ask", &e))?;
    timeout(limit, receiver).await.ok().and_then(Result::ok).ok_or_else(|| silence(limit))
}

fn silence(limit: Duration) -> Error {
    Error::new(format!("no answer within {}", humantime::format_duration(limit)))
}

fn interpret((status, body): (u16, Vec<u8>)) -> Answer {
    Err(Error::new(match status {
        200 if body.len() as u64 > REPLY_LIMIT - (64 << 10) => "its reply is past the limit of 16 MiB".to_owned(),
        200 => {
            let received_at = UNIX_EPOCH.elapsed().ok().map(|since| since.as_secs_f64());
            return Ok(Overview {
                received_at,
                ..serde_json::from_slice(&body).map_err(|e| Error::json("its reply", &e))?
            });
        }
        401 => "it needs a user and the right password (401): see --user".to_owned(),
        404 => "it has no /1/status (404): is it the stock ganeti-mond?".to_owned(),
        _ => format!("it answers {status}: {}", excerpt(&String::from_utf8_lossy(&body))),
    }))
}

fn authorization(options: &Options) -> Result<String> {
    let Some(user) = &options.user else { return Ok(String::new()) };
    if user.contains(':') {
        return Err(Error::new("--user must not hold a password: use --password-file"));
    }
    let password = match &options.password_file {
        // Trimmed, as Prometheus does with the same file.
        Some(path) => text::read(path)?.trim().to_owned(),
        None => std::env::var(PASSWORD_VARIABLE)
            .map_err(|_| Error::new(format!("--user needs --password-file or {PASSWORD_VARIABLE}")))?,
    };
    Ok(format!("Authorization: Basic {}\r\n", STANDARD.encode(format!("{user}:{password}"))))
}
