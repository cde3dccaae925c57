//! The kernel's routes: to routed guests, and from the node's own addresses.

use std::{
    collections::BTreeSet,
    net::{IpAddr, Ipv4Addr},
};

use once_cell::unsync::OnceCell;

use crate::{
    ganeti::config::Nic,
    host::{Host, Optional, Result, sockets},
};

/// Each table is read when it is first needed. One that the kernel does not show is `None`.
pub struct Routes {
    host: Host,
    main: OnceCell<Option<Vec<Route>>>,
    /// The IPv4 addresses with a route of their own in any table. The kernel does not show their devices there.
    in_any_table: OnceCell<Option<BTreeSet<Ipv4Addr>>>,
    v6: OnceCell<Option<String>>,
}

struct Route {
    device: String,
    network: Ipv4Addr,
    mask: Ipv4Addr,
}

impl Routes {
    pub fn new(host: &Host) -> Self {
        Self { host: host.clone(), main: OnceCell::new(), in_any_table: OnceCell::new(), v6: OnceCell::new() }
    }

    fn read(&self, path: &str) -> Result<Option<String>> {
        self.host.read(path).optional()
    }

    /// The device of one of the node's own addresses.
    pub fn device_of(&self, address: IpAddr) -> Result<Option<String>> {
        Ok(match address {
            IpAddr::V4(own) => self.to(own)?.flatten().map(str::to_owned),
            IpAddr::V6(own) => {
                let (text, digits) = (self.read("/proc/net/if_inet6")?.unwrap_or_default(), hex::encode(own.octets()));
                text.lines().find(|line| line.starts_with(&digits)).and_then(last_word).map(str::to_owned)
            }
        })
    }

    /// The device by which the main table reaches `address`, if it does.
    fn to(&self, address: Ipv4Addr) -> Result<Option<Option<&str>>> {
        let route = |line: &str| {
            let [device, network, _, _, _, _, _, mask, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else {
                return None;
            };
            let (IpAddr::V4(network), IpAddr::V4(mask)) = (sockets::address(network)?, sockets::address(mask)?) else {
                return None;
            };
            Some(Route { device: device.to_owned(), network, mask })
        };
        let parse = |text: String| text.lines().filter_map(route).collect();
        let all = self.main.get_or_try_init(|| self.read("/proc/net/route").map(|text| text.map(parse)))?;
        let fits = |route: &&Route| address & route.mask == route.network;
        Ok(all.as_ref().map(|all| all.iter().filter(fits).max_by_key(|route| route.mask).map(|route| &*route.device)))
    }

    fn is_in_any_table(&self, address: Ipv4Addr) -> Result<Option<bool>> {
        let parse = |text: String| {
            let leaves = text.split("|-- ").filter(|leaf| leaf.contains("/32 link UNICAST"));
            leaves.filter_map(|leaf| leaf.lines().next()?.parse().ok()).collect()
        };
        let all = self.in_any_table.get_or_try_init(|| self.read("/proc/net/fib_trie").map(|text| text.map(parse)))?;
        Ok(all.as_ref().map(|all| all.contains(&address)))
    }

    /// What a routed card lacks, of the route to one of the guest's `taps` and forwarding there. Sites replace Ganeti's
    /// script, and these two are all that each must set up.
    pub fn fault(&self, nic: &Nic, taps: &[&String]) -> Result<Option<String>> {
        let Some(address) = nic.ip.as_deref().and_then(|ip| ip.parse().ok()) else { return Ok(None) };
        let own = |device: &str| taps.iter().copied().find(|tap| *tap == device);
        let has_table = nic.nicparams.link.as_deref().is_some_and(|table| !["", "main"].contains(&table));
        let (is_routed, tap, family) = match address {
            IpAddr::V4(address) => match self.to(address)?.map(|device| own(device?)) {
                Some(Some(tap)) => (Some(true), Some(tap), "ipv4"),
                _ if has_table => {
                    (self.is_in_any_table(address)?, taps.first().copied().filter(|_| taps.len() == 1), "ipv4")
                }
                found => (found.map(|_| false), None, "ipv4"),
            },
            IpAddr::V6(address) => {
                let (text, digits) =
                    (self.v6.get_or_try_init(|| self.read("/proc/net/ipv6_route"))?, hex::encode(address.octets()));
                // A site may route a whole /64 to the guest.
                let is_its = |line: &&str| line.get(..16).is_some_and(|network| digits.starts_with(network));
                let tap = text.as_ref().map(|text| text.lines().filter(is_its).find_map(|line| own(last_word(line)?)));
                (tap.map(|tap| tap.is_some()), tap.flatten(), "ipv6")
            }
        };
        Ok(match tap {
            _ if is_routed == Some(false) => Some("has no route".to_owned()),
            Some(tap) => {
                // IPv6 forwards by one setting for all devices.
                let device = if family == "ipv4" { tap } else { "all" };
                let setting = self.read(&format!("/proc/sys/net/{family}/conf/{device}/forwarding"))?;
                setting.filter(|text| text.trim() == "0").map(|_| format!("has forwarding off on {tap}"))
            }
            None => None,
        })
    }
}

fn last_word(line: &str) -> Option<&str> {
    line.split_whitespace().last()
}
