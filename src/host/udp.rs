//! Datagrams to several peers at once, so that a dead one delays nothing.

use std::{
    io::ErrorKind,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    time::Instant,
};

use rustix::event::{PollFd, PollFlags, Timespec};

const LARGEST: usize = 65_535;

/// One request, sent to each peer. Use it inside [`super::Host::probe`], which keeps it out of replays.
pub struct Exchange {
    /// A connected socket receives only from its peer, and gets an error at once if the port is closed.
    waiting: Vec<(SocketAddr, UdpSocket)>,
}

impl Exchange {
    /// A peer that cannot be sent to is skipped, like one whose port is closed.
    pub fn send(request: &[u8], peers: &[SocketAddr]) -> Self {
        let ask = |peer: SocketAddr| {
            let any = if peer.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
            let socket = UdpSocket::bind(SocketAddr::new(any, 0))?;
            socket.set_nonblocking(true)?;
            socket.connect(peer)?;
            socket.send(request).map(|_| (peer, socket))
        };
        Self { waiting: peers.iter().filter_map(|&peer| ask(peer).ok()).collect() }
    }

    /// The next datagram, or `None` at the deadline or when no peer is left to wait for.
    pub fn receive(&mut self, deadline: Instant) -> Option<(SocketAddr, Vec<u8>)> {
        while !self.waiting.is_empty() {
            let left = Timespec::try_from(deadline.checked_duration_since(Instant::now())?).ok()?;
            let mut polled: Vec<_> =
                self.waiting.iter().map(|(_, socket)| PollFd::new(socket, PollFlags::IN)).collect();
            // If `poll` is interrupted, the loop retries.
            let _ = rustix::event::poll(&mut polled, Some(&left));
            let Some(index) = polled.iter().position(|socket| !socket.revents().is_empty()) else { continue };
            let (peer, socket) = &self.waiting[index];
            let mut datagram = vec![0; LARGEST];
            match socket.recv(&mut datagram) {
                Ok(length) => {
                    datagram.truncate(length);
                    return Some((*peer, datagram));
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(_) => drop(self.waiting.swap_remove(index)),
            }
        }
        None
    }

    /// Stops waiting for a peer that has answered.
    pub fn finish(&mut self, peer: SocketAddr) {
        self.waiting.retain(|(waiting, _)| *waiting != peer);
    }
}
