//! Whether a service answers. Callers wrap these in [`Host::probe`](super::Host::probe), so that a replay sends nothing.

mod ping;
mod tls;

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{IpAddr, SocketAddr, UdpSocket},
    path::Path,
    time::{Duration, Instant},
};

pub use ping::Pinger;
use socket2::{Domain, Socket, Type};

use super::Connection;

/// The most bytes read of a reply. No expected reply is longer.
const REPLY_LIMIT: u64 = 16 << 10;

/// Succeeds if the port accepts a connection, without its program learning of one: `noded` would log a traceback. The
/// kernel holds back the last packet of the handshake, and closing then resets it.
pub fn tcp_port(address: SocketAddr, limit: Duration) -> io::Result<()> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_tcp_quickack(false)?;
    socket.set_linger(Some(Duration::ZERO))?;
    socket.connect_timeout(&address.into(), limit)
}

/// Whether this machine has the address. It sends nothing. `ip_nonlocal_bind` lets any address be bound, but not used.
pub fn is_own(address: IpAddr) -> bool {
    UdpSocket::bind((address, 0)).and_then(|socket| socket.connect((address, 9))).is_ok()
}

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
    fn a_port_is_tried_without_a_connection_for_its_program() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        // A thread that is held up for 200 ms completes its handshake, so one of several is enough.
        let is_unseen =
            |_| tcp_port(listener.local_addr().unwrap(), Duration::from_secs(9)).is_ok() && listener.accept().is_err();
        assert!((0..5).any(is_unseen));
    }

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
