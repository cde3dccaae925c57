//! Listen addresses, and binding them.

use std::{
    fmt, io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs},
    str::FromStr,
};

use socket2::{Domain, Socket, Type};

use crate::host::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    /// `:PORT`: every address, IPv4 and IPv6.
    Any(u16),
    One(SocketAddr),
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let address = match text.strip_prefix(':') {
            Some(port) => port.parse().ok().map(Self::Any),
            None => text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next()).map(Self::One),
        };
        address.ok_or_else(|| "expected :PORT, HOST:PORT or [IPV6]:PORT".to_owned())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any(port) => write!(f, ":{port}"),
            Self::One(address) => address.fmt(f),
        }
    }
}

impl Address {
    /// Fails if the kernel would refuse one of these because of another.
    pub fn check_distinct(all: &[Self]) -> Result<()> {
        let mut pairs = all.iter().enumerate().flat_map(|(index, a)| all[..index].iter().map(move |b| (b, a)));
        match pairs.find(|(a, b)| a.overlaps(**b)) {
            Some((a, b)) => Err(Error::new(format!("cannot listen on both {a} and {b}: give one another port"))),
            None => Ok(()),
        }
    }

    fn overlaps(self, other: Self) -> bool {
        let shares_ip = match (self, other) {
            (Self::One(a), Self::One(b)) => {
                a == b || a.is_ipv4() == b.is_ipv4() && (a.ip().is_unspecified() || b.ip().is_unspecified())
            }
            _ => true,
        };
        shares_ip && self.port() == other.port() && self.port() != 0
    }

    fn port(self) -> u16 {
        match self {
            Self::Any(port) => port,
            Self::One(address) => address.port(),
        }
    }

    pub fn bind(self) -> Result<TcpListener> {
        let bound = match self {
            Self::One(address) => listen(address, false),
            Self::Any(port) => match listen((Ipv6Addr::UNSPECIFIED, port).into(), true) {
                // IPv6 may be switched off.
                Err(error) if error.kind() != io::ErrorKind::AddrInUse => {
                    listen((Ipv4Addr::UNSPECIFIED, port).into(), false)
                }
                bound => bound,
            },
        };
        bound.map_err(|error| {
            let cause = Error::io(format_args!("cannot listen on {self}"), &error);
            match error.kind() {
                io::ErrorKind::AddrInUse => {
                    Error::new(format!("{cause}; stop ganeti-mond or choose another --web.listen-address"))
                }
                _ => cause,
            }
        })
    }
}

/// The listeners that systemd passes with socket activation.
pub fn passed_sockets() -> Result<Vec<TcpListener>> {
    let mut passed = listenfd::ListenFd::from_env();
    let mut take = |index| {
        passed.take_tcp_listener(index)?.map(|socket| socket.set_nonblocking(true).map(|()| socket)).transpose()
    };
    let sockets = (0..).map_while(|index| take(index).transpose()).collect::<io::Result<Vec<_>>>();
    let sockets = sockets.map_err(|error| Error::io("cannot listen on systemd's socket", &error))?;
    Some(sockets)
        .filter(|all| !all.is_empty())
        .ok_or_else(|| Error::new("systemd has passed no socket: start the .socket unit"))
}

fn listen(address: SocketAddr, both_families: bool) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(!both_families)?;
    }
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(1024)?;
    Ok(socket.into())
}
