//! ICMP echo, without the `ping` program.

use std::{
    io::{self, Read},
    net::{IpAddr, SocketAddr},
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use socket2::{Domain, Protocol, Socket, Type};

use crate::host::connection::{name_timeout, time_left};

/// One lost packet is not an outage.
const TRIES: u32 = 3;
const HEADER: usize = 8;

pub struct Pinger {
    socket: Socket,
    target: IpAddr,
}

impl Pinger {
    /// Needs `net.ipv4.ping_group_range` or `CAP_NET_RAW`. A failure here says nothing about the target.
    pub fn new(target: IpAddr) -> io::Result<Self> {
        let (domain, protocol) =
            if target.is_ipv4() { (Domain::IPV4, Protocol::ICMPV4) } else { (Domain::IPV6, Protocol::ICMPV6) };
        let open = |kind| Socket::new(domain, kind, Some(protocol));
        Ok(Self { socket: open(Type::DGRAM).or_else(|_| open(Type::RAW))?, target })
    }

    pub fn ping(&self, limit: Duration) -> io::Result<()> {
        // Once connected, the socket gets only what the target sends.
        self.socket.connect(&SocketAddr::new(self.target, 0).into())?;
        let token = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos().to_be_bytes();
        (1..TRIES)
            .fold(self.echo(&token, limit / TRIES), |outcome, _| outcome.or_else(|_| self.echo(&token, limit / TRIES)))
    }

    fn echo(&self, token: &[u8], limit: Duration) -> io::Result<()> {
        let deadline = Instant::now() + limit;
        let (request_type, reply_type) = if self.target.is_ipv4() { (8, 0) } else { (128, 129) };
        self.socket.set_write_timeout(Some(time_left(deadline)?))?;
        self.socket.send(&request(request_type, token)).map_err(name_timeout)?;
        let mut packet = [0; 256];
        loop {
            self.socket.set_read_timeout(Some(time_left(deadline)?))?;
            let length = (&self.socket).read(&mut packet).map_err(name_timeout)?;
            if is_echo(&packet[..length], reply_type, token) {
                return Ok(());
            }
        }
    }
}

/// The kernel replaces the checksum, except on a raw IPv4 socket.
fn request(kind: u8, token: &[u8]) -> Vec<u8> {
    let mut packet = [&[kind, 0, 0, 0, 0, 0, 0, 1], token].concat();
    let sum: u32 = packet.chunks_exact(2).map(|word| u32::from(u16::from_be_bytes([word[0], word[1]]))).sum();
    let folded = (sum & 0xffff) + (sum >> 16);
    packet[2..4].copy_from_slice(&(!((folded + (folded >> 16)) as u16)).to_be_bytes());
    packet
}

/// Matches from the end, since a raw IPv4 socket puts the IP header first. Such a socket also gets its own request when
/// the target is this machine.
fn is_echo(packet: &[u8], kind: u8, token: &[u8]) -> bool {
    let header = packet.strip_suffix(token).and_then(<[u8]>::last_chunk::<HEADER>);
    header.is_some_and(|header| header[0] == kind)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_is_that_of_rfc_1071() {
        // The RFC's example bytes sum to ddf2, and the header adds 0801.
        let packet = request(8, &[0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7]);
        assert_eq!(packet[2..4], (!0xe5f3_u16).to_be_bytes());
    }

    #[test]
    fn neither_our_own_request_nor_anothers_reply_is_an_answer() {
        let behind_ip_header = |kind, token| [&[0x45; 20][..], &request(kind, token)].concat();
        assert!(is_echo(&behind_ip_header(0, b"ours"), 0, b"ours"));
        assert!(!is_echo(&behind_ip_header(8, b"ours"), 0, b"ours"));
        assert!(!is_echo(&behind_ip_header(0, b"else"), 0, b"ours"));
    }
}
