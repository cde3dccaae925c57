//! Asks the daemons of one node or of all for `/1/status` and `/1/history`.

mod connect;
mod gather;
mod history;
mod nodes;
mod reply;
pub mod tls;
mod url;

use std::{
    net::SocketAddr,
    time::{Duration, UNIX_EPOCH},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use hyper::{Request, header};
pub use nodes::Nodes;
use reply::Reply;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tls::Tls;
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    time::{Instant, timeout_at},
};
pub use url::Url;

use crate::{
    api::{Answer, Failure, Overview, Peer, Reason},
    host::{Error, Result, clean, excerpt},
};

/// The longest wait for a node that is marked offline, which is most often switched off.
const OFFLINE_TIMEOUT: Duration = Duration::from_secs(1);

/// What each node is asked for.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// Also list what is well.
    pub verbose: bool,
    pub filter: Option<String>,
    /// Also give the guests' counters.
    pub load: bool,
}

pub struct Client {
    pub url: Url,
    /// Why the settings for TLS or the password are missing, for the message of a refusal.
    pub hint: Option<String>,
    /// Whether nodes are asked again and again, and only the last replies are kept. Then `noded` is not probed, since
    /// it would log each connection.
    pub is_polling: bool,
    query: Query,
    authorization: Option<String>,
    tls: Option<Tls>,
    timeout: Duration,
    /// The bytes that are left for large replies.
    memory: Semaphore,
}

impl Client {
    /// `login` is a user and a password.
    pub fn new(
        url: Url,
        login: Option<(String, String)>,
        tls: &tls::Options,
        timeout: Duration,
        query: &Query,
    ) -> Result<Self> {
        // Each node takes a descriptor. If the limit stays too low, each node that is left out says so.
        let maximum = getrlimit(Resource::Nofile).maximum;
        let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
        Ok(Self {
            hint: None,
            is_polling: false,
            query: query.clone(),
            authorization: login.map(|(user, secret)| format!("Basic {}", STANDARD.encode(format!("{user}:{secret}")))),
            tls: url.is_tls.then(|| Tls::new(tls)).transpose()?,
            timeout,
            memory: Semaphore::new(reply::TOTAL_LIMIT),
            url,
        })
    }

    /// Asks the daemon at the URL. The outer error means that it rejected the filter, as every other node would.
    pub async fn ask_first(&self) -> Result<Result<Overview, Failure>> {
        match self.get(&self.url, None, false).await {
            Err(failure) if failure.message.starts_with(reply::BAD_FILTER) => Err(Error::new(failure.message)),
            result => Ok(result),
        }
    }

    /// Asks a node at its address, with the URL's scheme and port.
    pub async fn ask_node(&self, node: &Peer, with_inventory: bool) -> Result<Overview, Failure> {
        let url = self.url_of(node)?;
        let result = self.get(&url, Some(node), with_inventory).await.and_then(|overview| match &overview.node {
            Some(other) if *other != node.name => {
                Err(fail(Reason::BadReply, format!("it answers as {}", excerpt(other))))
            }
            None if !overview.is_ganeti_node => Err(fail(Reason::BadReply, "what answers is not a Ganeti node")),
            _ => Ok(overview),
        });
        result.map_err(|failure| fail(failure.reason, format!("{url}: {}", failure.message)))
    }

    fn url_of(&self, node: &Peer) -> Result<Url, Failure> {
        let address = node.address.ok_or_else(|| fail(Reason::NotAsked, "the node list has no address for it"))?;
        Ok(Url { host: address.to_string(), prefix: String::new(), ..self.url.clone() })
    }

    async fn get(&self, url: &Url, node: Option<&Peer>, with_inventory: bool) -> Result<Overview, Failure> {
        let switches = [("verbose", self.query.verbose), ("load", self.query.load), ("inventory", with_inventory)];
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(switches.map(|(key, is_on)| (key, if is_on { "1" } else { "0" })))
            .extend_pairs(self.query.filter.iter().map(|filter| ("filter", filter)))
            .finish();
        let Reply { status, body, memory } = self.fetch(url, node, &format!("/1/status?{query}")).await?;
        let overview = match status {
            404 => Err(fail(Reason::BadReply, "it has no /1/status (404): is it the stock ganeti-mond?")),
            _ => reply::overview(self.success(status, &body)?),
        }?;
        // The overview stays in memory, so it keeps its share.
        memory.filter(|_| !self.is_polling).into_iter().for_each(SemaphorePermit::forget);
        Ok(overview)
    }

    async fn fetch(&self, url: &Url, node: Option<&Peer>, path: &str) -> Result<Reply<'_>, Failure> {
        let is_offline = node.is_some_and(|node| node.offline);
        let deadline = Deadline::after(if is_offline { self.timeout.min(OFFLINE_TIMEOUT) } else { self.timeout });
        let addresses = connect::resolve(url, deadline).await?;
        let is_loopback = |address: &SocketAddr| address.ip().to_canonical().is_loopback();
        if self.authorization.is_some() && !url.has_scheme && !addresses.iter().all(is_loopback) {
            return Err(fail(
                Reason::NotAsked,
                "not asked, since the password would travel unencrypted: write the URL as https://HOST:PORT, \
                 or as http://HOST:PORT to allow that",
            ));
        }
        let request = self.request(url, path)?;
        let stream = match node.and_then(|node| node.address).filter(|_| !self.is_polling) {
            Some(address) => connect::open_or_probe_noded(SocketAddr::new(address, url.port), deadline).await?,
            None => connect::open(&addresses, deadline).await?,
        };
        let Some(tls) = &self.tls else { return self.exchange(stream, request, deadline).await };
        let names: Vec<&str> = node.map(|node| &*node.name).into_iter().chain([&*url.host]).collect();
        let stream = deadline.wait(Reason::NoExporter, tls.connect(stream, &names)).await?;
        self.exchange(stream.map_err(|e| fail(Reason::Refused, format!("TLS fails: {e}")))?, request, deadline).await
    }

    fn request(&self, url: &Url, path: &str) -> Result<Request<String>, Failure> {
        let mut request = Request::get(format!("{}{path}", url.prefix))
            .header(header::HOST, url.authority())
            .header(header::USER_AGENT, "ganeti-exporter")
            .header(header::CONNECTION, "close");
        if let Some(authorization) = &self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        request.body(String::new()).map_err(|e| fail(Reason::NotAsked, format!("cannot make the request: {e}")))
    }
}

/// The end of the time that one node has for all of a request.
#[derive(Clone, Copy)]
struct Deadline {
    at: Instant,
    timeout: Duration,
}

impl Deadline {
    fn after(timeout: Duration) -> Self {
        Self { at: Instant::now() + timeout, timeout }
    }

    async fn wait<T>(self, reason: Reason, work: impl Future<Output = T>) -> Result<T, Failure> {
        let late = |_| fail(reason, format!("no answer within {}", humantime::format_duration(self.timeout)));
        timeout_at(self.at, work).await.map_err(late)
    }
}

fn fail(reason: Reason, message: impl AsRef<str>) -> Failure {
    Failure { reason, message: clean::line(message.as_ref()).into_owned() }
}

pub fn not_asked(node: Peer, why: &str) -> Answer {
    Answer { node, received_at: None, result: Err(fail(Reason::NotAsked, why)) }
}

fn now() -> Option<f64> {
    UNIX_EPOCH.elapsed().ok().map(|since| since.as_secs_f64())
}
