//! The TCP ports that are listened on, as the kernel lists them. Use it inside [`Host::probe`].

use std::{
    collections::BTreeSet,
    net::{IpAddr, SocketAddr},
};

use super::{Host, Optional, Result};

#[derive(Debug, PartialEq)]
pub struct Listener {
    pub address: SocketAddr,
    /// The connections that its program has not accepted yet.
    pub waiting: u32,
    inode: u64,
}

impl Host {
    /// `None` if the tables are not there.
    pub fn listeners(&self) -> Result<Option<Vec<Listener>>> {
        let mut found: Option<Vec<Listener>> = None;
        for table in ["/proc/net/tcp", "/proc/net/tcp6"] {
            // Listeners come first, and a busy node has many connections after them.
            let Some(lines) = self.open(table, u64::MAX).optional()?.map(std::io::BufRead::lines) else { continue };
            found.get_or_insert_default().extend(lines.skip(1).map_while(|line| parse(&line.ok()?)));
        }
        Ok(found)
    }

    pub fn listeners_of(&self, pid: u32) -> Result<Vec<Listener>> {
        let dir = format!("/proc/{pid}/fd");
        let inode = |name: &String| {
            let target = self.resolve(&format!("{dir}/{name}"))?.read_link().ok()?;
            target.to_str()?.strip_prefix("socket:[")?.strip_suffix(']')?.parse().ok()
        };
        let own: BTreeSet<u64> = self.list(&dir).optional()?.iter().flatten().filter_map(inode).collect();
        let all = if own.is_empty() { None } else { self.listeners()? };
        Ok(all.into_iter().flatten().filter(|listener| own.contains(&listener.inode)).collect())
    }
}

fn parse(line: &str) -> Option<Listener> {
    let [_, local, _, "0A", queues, _, _, _, _, inode, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let (ip, port) = local.split_once(':')?;
    Some(Listener {
        address: SocketAddr::new(address(ip)?, u16::from_str_radix(port, 16).ok()?),
        waiting: u32::from_str_radix(queues.split_once(':')?.1, 16).ok()?,
        inode: inode.parse().ok()?,
    })
}

/// The kernel prints each 32-bit word of an address as a number in host byte order.
pub fn address(digits: &str) -> Option<IpAddr> {
    let words = hex::decode(digits).ok()?;
    let bytes: Vec<u8> = words.as_chunks().0.iter().flat_map(|word| u32::from_be_bytes(*word).to_ne_bytes()).collect();
    <[u8; 4]>::try_from(&*bytes).map(IpAddr::from).or_else(|_| <[u8; 16]>::try_from(&*bytes).map(IpAddr::from)).ok()
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use super::{super::Roots, *};

    #[test]
    fn the_kernel_tells_what_waits_for_a_listener() {
        let (host, socket) =
            (Host::live(Roots::new("/".as_ref(), None, None, None)), TcpListener::bind("127.0.0.3:0").unwrap());
        let address = socket.local_addr().unwrap();
        let waiting = || {
            let own = host.listeners_of(std::process::id()).unwrap();
            own.iter().find(|listener| listener.address == address).unwrap().waiting
        };
        let _client = TcpStream::connect(address).unwrap();
        assert_eq!(waiting(), 1);
        socket.accept().unwrap();
        assert_eq!(waiting(), 0);
    }
}
