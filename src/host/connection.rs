//! A stream with one deadline for everything, which a peer cannot extend by sending slowly.

use std::{
    io::{self, Read, Write},
    net::{SocketAddr, TcpStream},
    path::Path,
    time::{Duration, Instant},
};

use socket2::{Domain, SockAddr, Socket, Type};

pub struct Connection {
    socket: Socket,
    deadline: Instant,
}

impl Connection {
    pub fn open(address: SocketAddr, limit: Duration) -> io::Result<Self> {
        let deadline = Instant::now() + limit;
        Ok(Self { socket: TcpStream::connect_timeout(&address, limit)?.into(), deadline })
    }

    pub(super) fn open_unix(path: &Path, deadline: Instant) -> io::Result<Self> {
        let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
        // The write timeout also limits `connect` to a listener whose backlog is full.
        socket.set_write_timeout(Some(time_left(deadline)?))?;
        socket.connect(&SockAddr::unix(path)?).map_err(name_timeout)?;
        Ok(Self { socket, deadline })
    }

    pub(super) fn end_writing(&self) -> io::Result<()> {
        self.socket.shutdown(std::net::Shutdown::Write)
    }
}

impl Read for Connection {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.socket.set_read_timeout(Some(time_left(self.deadline)?))?;
        self.socket.read(buffer).map_err(name_timeout)
    }
}

impl Write for Connection {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.set_write_timeout(Some(time_left(self.deadline)?))?;
        self.socket.write(bytes).map_err(name_timeout)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.socket.flush()
    }
}

/// Never less than a microsecond: that would round to zero, which to a socket means no limit.
pub(super) fn time_left(deadline: Instant) -> io::Result<Duration> {
    deadline.checked_duration_since(Instant::now()).filter(|left| left.as_micros() > 0).ok_or_else(timed_out)
}

/// The kernel reports a socket's timeout as `EAGAIN`.
pub(super) fn name_timeout(error: io::Error) -> io::Error {
    if error.kind() == io::ErrorKind::WouldBlock { timed_out() } else { error }
}

fn timed_out() -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, "no answer in time")
}
