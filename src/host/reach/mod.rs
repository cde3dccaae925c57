//! Whether a service answers. Callers wrap these in [`Host::probe`](super::Host::probe), so that a replay sends nothing.

mod ping;
mod tls;

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::SocketAddr,
    path::Path,
    time::{Duration, Instant},
};

pub use ping::Pinger;

use super::Connection;

/// The most bytes read of a reply. No expected reply is longer.
const REPLY_LIMIT: u64 = 16 << 10;

/// Succeeds when an SSH server has sent its banner. No login is tried.
pub fn ssh(address: SocketAddr, limit: Duration) -> io::Result<()> {
    let mut stream = Connection::open(address, limit)?;
    stream.write_all(b"SSH-2.0-ganeti_exporter\r\n")?;
    // A server may send other lines first.
    for line in BufReader::new(stream.take(REPLY_LIMIT)).split(b'\n') {
        if line?.starts_with(b"SSH-") {
            return Ok(());
        }
    }
    Err(io::Error::other("it sent no SSH banner"))
}

/// Connects and sends nothing. Succeeds when the server has accepted the connection and closed it.
pub fn probe_socket(socket: &Path, limit: Duration) -> io::Result<()> {
    let mut stream = Connection::open_unix(socket, Instant::now() + limit)?;
    stream.end_writing()?;
    stream.read(&mut [0]).map(drop)
}

/// The status and the body of the reply to a `GET`.
pub fn http_get(address: SocketAddr, with_tls: bool, path: &str, limit: Duration) -> io::Result<(u16, Vec<u8>)> {
    let request = format!("GET {path} HTTP/1.0\r\nHost: {address}\r\nUser-Agent: ganeti-exporter\r\n\r\n");
    let stream = Connection::open(address, limit)?;
    match with_tls {
        true => exchange(tls::unverified(stream, address.ip())?, &request),
        false => exchange(stream, &request),
    }
}

/// Sends an HTTP/1.0 request. A reply is cut off at [`REPLY_LIMIT`].
fn exchange(mut stream: impl Read + Write, request: &str) -> io::Result<(u16, Vec<u8>)> {
    stream.write_all(request.as_bytes())?;
    let mut reply = Vec::new();
    // Servers often close a connection uncleanly, so a read error matters only if there is no reply.
    let ending = stream.take(REPLY_LIMIT).read_to_end(&mut reply);
    let mut headers = [httparse::EMPTY_HEADER; 64];
    let mut head = httparse::Response::new(&mut headers);
    match (head.parse(&reply), head.code) {
        (Ok(httparse::Status::Complete(length)), Some(status)) => Ok((status, reply[length..].to_vec())),
        _ => Err(ending.err().unwrap_or_else(|| io::Error::other("its reply is not HTTP"))),
    }
}

#[cfg(test)]
mod tests {
    use std::{net::TcpListener, thread};

    use super::*;

    #[test]
    fn a_peer_that_sends_slowly_for_ever_does_not_extend_the_limit() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            while stream.write_all(b".").is_ok() {
                thread::sleep(Duration::from_millis(20));
            }
        });
        assert_eq!(ssh(address, Duration::from_millis(200)).unwrap_err().kind(), io::ErrorKind::TimedOut);
    }
}
