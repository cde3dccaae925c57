//! The daemon.

use std::{
    net::SocketAddr,
    os::unix::net::UnixDatagram,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use tokio::{
    net::TcpListener,
    signal::unix::{Signal, SignalKind, signal},
};

use super::{flags::Flags, log::Log, print};
use crate::{
    collectors,
    history::{History, Limits},
    host::{Error, Result},
    http::{self, Address, Audience, Server, WebConfig},
    snapshot::{Cache, Settings},
};

const STATE_DIR: &str = "/var/lib/ganeti-exporter";

/// The part of startup that only reads, which `--check-config` shares.
async fn prepare(flags: &Flags, settings: Settings) -> Result<(Cache, WebConfig)> {
    let general = if flags.is_activated { &[] } else { &*flags.listen };
    Address::check_distinct(&[general, &flags.htools_listen].concat())?;
    let host = flags.node.host()?;
    let options = flags.node.options(&host);
    let cache =
        Cache::new(host, collectors::table(&options), &Settings { shows_process: !flags.hides_process, ..settings });
    Ok((cache, WebConfig::start(flags.web_config.as_deref(), options.own_certificate).await?))
}

/// `--check-config`. The ports are not tried, since the daemon that is to be replaced holds them.
pub async fn check(flags: &Flags, settings: Settings) -> Result<()> {
    flags.log_file.as_deref().map_or(Ok(()), Log::check)?;
    let (_, web_config) = prepare(flags, settings).await?;
    let addresses = match flags.is_activated {
        true => "systemd's sockets".to_owned(),
        false => flags.listen.iter().map(Address::to_string).collect::<Vec<_>>().join(", "),
    };
    let password = if web_config.policy().borrow().users.is_some() { "with" } else { "without" };
    print(
        format!("The configuration is valid: {} on {addresses}, {password} a password.\n", web_config.scheme())
            .as_bytes(),
    )
}

/// Returns only if it cannot start.
pub async fn serve(flags: &Flags, settings: Settings, log: Log) -> Result<()> {
    // Installed first, because SIGHUP kills a process that has no handler.
    let hangups = signal(SignalKind::hangup()).map_err(|e| Error::io("cannot handle signals", &e))?;
    let (cache, web_config) = prepare(flags, settings).await?;
    let cache = Arc::new(cache);
    let bound = |addresses: &[Address]| addresses.iter().map(|address| address.bind()).collect::<Result<Vec<_>>>();
    let general = if flags.is_activated { http::passed_sockets()? } else { bound(&flags.listen)? };
    let mut listeners: Vec<_> = general.into_iter().map(|listener| (listener, Audience::General)).collect();
    listeners.extend(bound(&flags.htools_listen)?.into_iter().map(|listener| (listener, Audience::Htools)));
    let state = flags.state.clone().or_else(|| flags.node.is_this_machine().then(|| STATE_DIR.into()));
    let limits = Limits { bytes: flags.history_mib << 20, age: flags.history_age };
    let running = match state {
        Some(dir) => Some(History::open(cache.clone(), dir, limits).await?),
        None => None,
    };
    let history = running.as_ref().map(|running| running.0.clone());
    let router = http::router(http::App {
        history: history.clone(),
        cache: cache.clone(),
        verbose: flags.json_verbose,
        metrics_path: flags.metrics_path.as_str().into(),
    });
    let server = Server::new(router, web_config.policy());

    let mut urls = Vec::new();
    for (listener, audience) in listeners {
        let cannot_listen = |error| Error::io("cannot listen", &error);
        let address = listener.local_addr().map_err(cannot_listen)?;
        tokio::spawn(server.clone().serve(TcpListener::from_std(listener).map_err(cannot_listen)?, audience));
        if audience == Audience::Htools {
            tracing::info!(%address, "listening for htools");
        } else {
            tracing::info!(%address, version = super::VERSION, "listening");
            urls.push(url(web_config.scheme(), address));
        }
    }
    tokio::spawn(handle_sighup(hangups, web_config, log));
    if let (Some(recording), Some(url)) = (cache.host().replayed(), urls.first()) {
        let since_epoch = Duration::from_secs(u64::from(recording.captured_at() as u32));
        let captured = humantime::format_rfc3339_seconds(UNIX_EPOCH + since_epoch);
        let made_by = recording.made_by().unwrap_or_else(|| "unknown".to_owned());
        tracing::warn!(%captured, made_by, "replaying a recording: nothing served is live");
        print(
            format!(
                "Open:\n  {url}/\n  {url}{}\n  {url}/1/report/all\n  {url}/1/report/storage/drbd?verbose=1\n",
                flags.metrics_path
            )
            .as_bytes(),
        )?;
    }

    flags.on_listening.map_or(Ok(()), |announce| announce())?;
    if let Some(socket) = std::env::var_os("NOTIFY_SOCKET") {
        // With `Type=notify`, `systemctl start` fails if the daemon does. If this message is lost, systemd reports it.
        let _ = UnixDatagram::unbound().and_then(|sender| sender.send_to(b"READY=1", socket));
    }
    cache.start().await;
    history.map(|history| tokio::spawn(history.keep()));
    if !cache.topology().is_ganeti_node() {
        tracing::warn!(
            "this machine is not a Ganeti node (it has no ssconf files): serving only what applies to any machine"
        );
    }
    std::future::pending().await
}

/// Everything that SIGHUP does.
async fn handle_sighup(mut hangups: Signal, web_config: WebConfig, log: Log) {
    while hangups.recv().await.is_some() {
        log.reopen();
        tracing::info!("SIGHUP: the log is reopened");
        web_config.reload();
    }
}

fn url(scheme: &str, address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        format!("{scheme}://localhost:{}", address.port())
    } else {
        format!("{scheme}://{address}")
    }
}
