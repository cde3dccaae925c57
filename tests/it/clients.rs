//! Clients that misbehave, and the scraper that is served meanwhile.

use std::{
    io::{ErrorKind, Read, Write},
    net::TcpStream,
    time::Duration,
};

use crate::support::*;

fn daemon() -> Daemon {
    Daemon::start(replaying("kvm-healthy-master"), &[])
}

pub fn connect(daemon: &Daemon, sends: &str) -> TcpStream {
    let mut stream = TcpStream::connect(&daemon.address).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream.write_all(sends.as_bytes()).unwrap();
    stream
}

pub fn status_of_reply(stream: &mut TcpStream) -> String {
    let mut start = [0; 12];
    stream.read_exact(&mut start).unwrap();
    String::from_utf8_lossy(&start[9..]).into_owned()
}

/// Discards what has been received.
pub fn is_open(mut stream: &TcpStream) -> bool {
    stream.set_nonblocking(true).unwrap();
    stream.read_to_end(&mut Vec::new()).is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
}

#[test]
fn a_crowd_cannot_lock_a_scraper_out() {
    for sends in ["", "GET /metrics HTTP/1.1\r\nHo", "GET /-/healthy HTTP/1.1\r\n\r\n"] {
        let daemon = daemon();
        let crowd: Vec<TcpStream> = (0..280).map(|_| connect(&daemon, sends)).collect();
        assert_eq!(daemon.text("/metrics").0, 200);
        assert!(crowd.iter().filter(|stream| is_open(stream)).count() < 256, "{sends:?}");
        assert_eq!(daemon.process.times_logged("too many connections"), 1);
    }
}

#[test]
fn a_client_that_does_not_read_holds_up_nobody() {
    let daemon = daemon();
    // Far more replies than the kernel's buffers take.
    let mut deaf = connect(&daemon, &"GET /metrics HTTP/1.1\r\n\r\n".repeat(1000));
    assert_eq!(status_of_reply(&mut deaf), "200");
    (0..10).for_each(|_| assert_eq!(daemon.text("/metrics").0, 200));
}

#[test]
fn each_pipelined_request_gets_the_whole_reply() {
    let daemon = daemon();
    for path in ["/1/report/all?verbose=1", "/problems", "/1"] {
        let replies = daemon.pipelined(path);
        assert_eq!(replies.len(), 200);
        assert!(replies.iter().all(|reply| *reply == replies[0]), "{path}");
        assert_eq!(daemon.text(path).1, replies[0]);
    }
}

#[test]
fn a_client_that_closes_its_sending_side_gets_its_reply() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &[]);
    let mut stream = connect(&daemon, "GET /1/report/all?refresh=1 HTTP/1.0\r\n\r\n");
    stream.shutdown(std::net::Shutdown::Write).unwrap();
    assert_eq!(status_of_reply(&mut stream), "200");
}

#[test]
fn huge_headers_are_refused() {
    let daemon = daemon();
    let status = |headers: String| status_of_reply(&mut connect(&daemon, &format!("GET /1 HTTP/1.1\r\n{headers}\r\n")));
    assert_eq!(status(format!("Cookie: {}\r\n", "x".repeat(31 << 10))), "200");
    assert_eq!(status(format!("Cookie: {}\r\n", "x".repeat(33 << 10))), "431");
    assert_eq!(status("A: b\r\n".repeat(100)), "200");
    assert_eq!(status("A: b\r\n".repeat(101)), "431");
}

#[test]
fn a_request_body_is_not_waited_for() {
    let daemon = daemon();
    let mut stream = connect(&daemon, "GET /1 HTTP/1.1\r\nContent-Length: 1000000000\r\n\r\n");
    assert_eq!(status_of_reply(&mut stream), "200");
    eventually("it is closed", || (!is_open(&stream)).then_some(()));
}
