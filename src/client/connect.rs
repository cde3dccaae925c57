//! Opening a connection, and what a failure says of the node.

use std::{io::ErrorKind, net::SocketAddr, pin::pin, time::Duration};

use tokio::{
    net::{TcpStream, lookup_host},
    time::timeout_at,
};

use super::{Deadline, Url, fail};
use crate::api::{Failure, Reason};

const NODED_PORT: u16 = 1811;
const NODED_TIMEOUT: Duration = Duration::from_millis(500);

/// A lookup that hangs keeps its thread, for which the process does not wait when it ends.
pub async fn resolve(url: &Url, deadline: Deadline) -> Result<Vec<SocketAddr>, Failure> {
    let found = deadline.wait(Reason::NotAsked, lookup_host((&*url.host, url.port))).await?;
    Ok(found.map_err(|error| fail(Reason::NotAsked, error.to_string()))?.collect())
}

/// Only an error that comes from the network is `NoAnswer`. Any other is this machine's own.
pub async fn open(addresses: &[SocketAddr], deadline: Deadline) -> Result<TcpStream, Failure> {
    deadline.wait(Reason::NoAnswer, TcpStream::connect(addresses)).await?.map_err(|error| match error.kind() {
        ErrorKind::ConnectionRefused => fail(Reason::NoAnswer, "connection refused"),
        ErrorKind::ConnectionReset
        | ErrorKind::HostUnreachable
        | ErrorKind::NetworkUnreachable
        | ErrorKind::TimedOut => fail(Reason::NoAnswer, error.kind().to_string()),
        _ => fail(Reason::NotAsked, format!("not asked, since this command cannot open a connection: {error}")),
    })
}

/// If the exporter's port fails, that of `noded` tells whether the node lives. The probe starts before the deadline,
/// so that a dead node takes no longer than the timeout.
pub async fn open_or_probe_noded(address: SocketAddr, deadline: Deadline) -> Result<TcpStream, Failure> {
    let (exporter, noded) = ([address], [SocketAddr::new(address.ip(), NODED_PORT)]);
    let mut opening = pin!(open(&exporter, deadline));
    let early = timeout_at(deadline.at - NODED_TIMEOUT.min(deadline.timeout / 2), &mut opening).await;
    let probe = async { open(&noded, Deadline::after(NODED_TIMEOUT)).await.map(drop) };
    let (opened, probed) = match early {
        Ok(Err(failure)) if failure.reason == Reason::NoAnswer => (Err(failure), probe.await),
        Ok(result) => return result,
        Err(_) => tokio::join!(opening, probe),
    };
    opened.map_err(|Failure { message, .. }| match probed {
        Ok(()) => fail(Reason::NoExporter, format!("{message}; noded's port {NODED_PORT} accepts a connection")),
        Err(other) => fail(other.reason, format!("{message}; noded's port {NODED_PORT}: {}", other.message)),
    })
}
