//! The HTTP front of the cache.

mod listen;
mod negotiate;
mod query;
mod routes;

use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
pub use listen::Address;
pub use routes::{App, router};
use tokio::net::TcpListener;

/// How long a connection may go without a complete request. It is longer than the usual scrape
/// intervals, so that Prometheus keeps its connection.
const IDLE_LIMIT: Duration = Duration::from_secs(90);
/// The most that a request's line and headers may take, in bytes.
const HEADER_LIMIT: usize = 32 << 10;

/// Accepts connections for good. `axum::serve` is not used, because it sets no limits.
pub async fn serve(listener: TcpListener, router: Router) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(IDLE_LIMIT).max_buf_size(HEADER_LIMIT);
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                // Without it a reply is only a little later.
                let _ = stream.set_nodelay(true);
                tokio::spawn(http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router.clone())));
            }
            // Out of descriptors, most likely: give other connections time to close.
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
}
