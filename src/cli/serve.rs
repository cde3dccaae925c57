//! The daemon.

use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use tokio::net::TcpListener;

use super::{flags::Flags, print};
use crate::{
    collectors,
    host::{Fault, Result},
    http,
    snapshot::{Cache, Settings},
};

/// Returns only if it cannot start.
pub async fn serve(flags: &Flags, settings: Settings) -> Result<()> {
    let host = flags.node.host()?;
    let listeners = flags.listen.iter().map(|address| address.bind()).collect::<Result<Vec<_>>>()?;
    let table = collectors::table(&flags.node.options(&host));
    let cache = Arc::new(Cache::new(host, table, &settings));
    let router = http::router(http::App { cache: cache.clone(), verbose: flags.json_verbose });

    let mut urls = Vec::new();
    for listener in listeners {
        let cannot_listen = |error| Fault::io("cannot listen", &error);
        let address = listener.local_addr().map_err(cannot_listen)?;
        tokio::spawn(http::serve(TcpListener::from_std(listener).map_err(cannot_listen)?, router.clone()));
        tracing::info!(%address, version = env!("CARGO_PKG_VERSION"), "listening");
        urls.push(url(address));
    }
    if let (Some(recording), Some(url)) = (cache.host().replayed(), urls.first()) {
        let since_epoch = Duration::from_secs(u64::from(recording.captured_at() as u32));
        let captured = humantime::format_rfc3339_seconds(UNIX_EPOCH + since_epoch);
        tracing::warn!(%captured, "replaying a recording: nothing served is live");
        print(
            format!("Open:\n  {url}/metrics\n  {url}/1/report/all\n  {url}/1/report/storage/drbd?verbose=1\n")
                .as_bytes(),
        )?;
    }

    cache.start().await;
    if !cache.topology().is_ganeti_node() {
        tracing::warn!(
            "this machine is not a Ganeti node (it has no ssconf files): serving only what applies to any machine"
        );
    }
    std::future::pending().await
}

fn url(address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        format!("http://localhost:{}", address.port())
    } else {
        format!("http://{address}")
    }
}
