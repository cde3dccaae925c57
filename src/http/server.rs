//! From a socket to the routes. `axum::serve` is not used, because it sets no limits.

use std::{convert::Infallible, io, pin::pin, sync::Arc, time::Duration};

use axum::{
    Router,
    http::{Request, StatusCode},
    response::{IntoResponse, Response},
};
use hyper::{
    body::Incoming,
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpStream},
    sync::watch,
};

use super::{
    clients::{Clients, ConnectionSlot},
    routes::LocalPort,
    web_config::Policy,
};

/// The most that a request's line and headers may take, in bytes.
const HEADER_LIMIT: usize = 32 << 10;
const HTOOLS_PATHS: [&str; 2] = ["/1/report/default/cpu-avg-load", "/1/report/default/xen-cpu-avg-load"];

/// Whom a listener is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// Whoever the web configuration lets in.
    General,
    /// htools supports neither TLS nor passwords, so this listener has neither and serves only `HTOOLS_PATHS`.
    Htools,
}

/// What all listeners share.
#[derive(Clone)]
pub struct Server {
    routes: TowerToHyperService<Router>,
    policy: watch::Receiver<Arc<Policy>>,
    clients: Arc<Clients>,
}

impl Server {
    pub fn new(router: Router, policy: watch::Receiver<Arc<Policy>>) -> Self {
        Self { routes: TowerToHyperService::new(router), policy, clients: Arc::default() }
    }

    /// Accepts connections forever.
    pub async fn serve(self, listener: TcpListener, audience: Audience) {
        let port = LocalPort(listener.local_addr().map_or(0, |address| address.port()));
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    // Ignore a failure, which only delays replies slightly.
                    let _ = stream.set_nodelay(true);
                    let connection = self.connection(self.clients.admit(peer.ip().to_canonical()), audience, port);
                    tokio::spawn(async move { connection.within_limits(connection.open(stream)).await });
                    // Yield, so that in a flood a new connection is served before later ones evict it.
                    tokio::task::yield_now().await;
                }
                // Out of descriptors, most likely: give other connections time to close.
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            }
        }
    }

    fn connection(&self, slot: ConnectionSlot, audience: Audience, port: LocalPort) -> Connection {
        let mut changes = self.policy.clone();
        let current = changes.borrow_and_update().clone();
        let policy = if audience == Audience::General { current } else { Arc::default() };
        Connection { routes: self.routes.clone(), slot, audience, port, policy, changes }
    }
}

struct Connection {
    routes: TowerToHyperService<Router>,
    slot: ConnectionSlot,
    audience: Audience,
    port: LocalPort,
    /// As it was when the client connected. A change ends the connection.
    policy: Arc<Policy>,
    changes: watch::Receiver<Arc<Policy>>,
}

impl Connection {
    async fn within_limits(&self, work: impl Future<Output = io::Result<()>>) {
        tokio::select! {
            biased;
            () = self.slot.lost() => {}
            result = work => {
                if let Err(error) = result {
                    tracing::debug!(from = %self.slot.peer(), cause = ?error.to_string(), "a connection failed");
                }
            }
        }
    }

    async fn open(&self, stream: TcpStream) -> io::Result<()> {
        match &self.policy.tls {
            None => self.serve_http(stream).await,
            // Boxed, so that the large TLS future does not enlarge that of a plain connection.
            Some(tls) => Box::pin(async { self.serve_http(tls.accept(stream).await?).await }).await,
        }
    }

    async fn serve_http(&self, stream: impl AsyncRead + AsyncWrite + Unpin) -> io::Result<()> {
        let mut http = http1::Builder::new();
        // A client such as `nc -N` closes its sending side, and still wants the reply.
        http.half_close(true).header_read_timeout(None).max_header_size(HEADER_LIMIT).max_buf_size(HEADER_LIMIT);
        let service = service_fn(|request| self.answer(request));
        let mut exchange = pin!(http.serve_connection(TokioIo::new(stream), service));
        let mut changes = self.changes.clone();
        tokio::select! {
            biased;
            Ok(()) = changes.changed() => exchange.as_mut().graceful_shutdown(),
            result = exchange.as_mut() => return result.map_err(io::Error::other),
        }
        exchange.await.map_err(io::Error::other)
    }

    async fn answer(&self, mut request: Request<Incoming>) -> Result<Response, Infallible> {
        request.extensions_mut().insert(self.port);
        self.slot.note_request();
        let is_for_htools = || request.uri().query().is_none() && HTOOLS_PATHS.contains(&request.uri().path());
        let refusal = match &self.policy.users {
            Some(users) => users.refusal(request.headers(), self.slot.peer()).await,
            None if self.audience == Audience::Htools && !is_for_htools() => Some(
                (StatusCode::FORBIDDEN, "This address serves only the reports that htools reads.\n").into_response(),
            ),
            None => None,
        };
        let mut response = match refusal {
            Some(refusal) => refusal,
            None => self.routes.call(request).await?,
        };
        for (name, value) in &self.policy.headers {
            response.headers_mut().insert(name, value.clone());
        }
        Ok(response)
    }
}

#[cfg(test)]
mod tests {
    use tokio::{
        io::{AsyncWriteExt, duplex},
        time::{Instant, sleep},
    };

    use super::*;

    /// How many seconds a client stays connected that never reads, and sends `start` and then
    /// `trickle` every second.
    async fn stay(start: &str, trickle: &str) -> u64 {
        let router = Router::new().fallback(async || vec![0_u8; 1 << 20]);
        let server = Server::new(router, watch::channel(Arc::default()).1);
        let connection =
            server.connection(server.clients.admit([127, 0, 0, 1].into()), Audience::General, LocalPort(1815));
        let ((mut client, stream), began) = (duplex(4096), Instant::now());
        let talk = async {
            client.write_all(start.as_bytes()).await.unwrap();
            for _ in 0..1000 {
                sleep(Duration::from_secs(1)).await;
                client.write_all(trickle.as_bytes()).await.unwrap();
            }
        };
        tokio::select! {
            biased;
            () = connection.within_limits(connection.serve_http(stream)) => {}
            () = talk => {}
        }
        began.elapsed().as_secs()
    }

    #[tokio::test(start_paused = true)]
    async fn silence_and_endless_headers_are_cut_off_after_10_seconds() {
        assert_eq!(stay("", "").await, 10);
        assert_eq!(stay("GET / HTTP/1.1\r\nX: ", "x").await, 10);
    }

    #[tokio::test(start_paused = true)]
    async fn a_client_that_does_not_read_its_reply_is_cut_off_after_90_seconds() {
        assert_eq!(stay("GET / HTTP/1.1\r\n\r\n", "").await, 90);
    }
}
