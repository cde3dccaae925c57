//! The replacements of IP and MAC addresses.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use crate::host::sockets;

#[derive(Default)]
pub struct Addresses {
    /// By the first three bytes. The last byte stays, so that neighbours remain neighbours.
    v4: BTreeMap<u32, u32>,
    v6: BTreeMap<u128, u128>,
    macs: BTreeMap<u64, u64>,
    /// The nodes' addresses for DRBD.
    pub secondary: BTreeSet<Ipv4Addr>,
}

/// Gives each key the next of `free` that is no key itself.
fn number<T: Copy + Ord>(table: &mut BTreeMap<T, T>, free: impl Iterator<Item = T>) {
    *table = table.keys().copied().zip(free.filter(|new| !table.contains_key(new))).collect();
}

impl Addresses {
    /// From 10.0.0.0/8, 2001:db8::/32 and the locally administered MAC addresses.
    pub fn assign(&mut self) {
        number(&mut self.v4, 0x0a_00_01..);
        number(&mut self.v6, (0x2001_0db8 << 96) + 1..);
        number(&mut self.macs, (0x02 << 40) + 1..);
    }

    /// `None` if `text` is no address.
    pub fn replace(&mut self, text: &str) -> Option<String> {
        if let Ok(address) = text.parse() {
            return Some(self.ip(address).to_string());
        }
        let is_mac = text.len() == 17 && text.split(':').all(|part| part.len() == 2);
        let mac = is_mac.then(|| u64::from_str_radix(&text.replace(':', ""), 16).ok())??;
        let new = if mac == 0 { 0 } else { *self.macs.entry(mac).or_default() };
        Some(new.to_be_bytes()[2..].iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(":"))
    }

    fn ip(&mut self, address: IpAddr) -> IpAddr {
        match address {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED | Ipv4Addr::LOCALHOST) => address,
            IpAddr::V6(Ipv6Addr::UNSPECIFIED | Ipv6Addr::LOCALHOST) => address,
            IpAddr::V4(v4) => {
                let network = *self.v4.entry(v4.to_bits() >> 8).or_default();
                Ipv4Addr::from_bits(network << 8 | v4.to_bits() & 0xff).into()
            }
            IpAddr::V6(v6) => Ipv6Addr::from_bits(*self.v6.entry(v6.to_bits()).or_default()).into(),
        }
    }

    /// An address as `/proc/net/if_inet6` has it.
    pub fn hex_v6(&mut self, digits: &str) -> String {
        match self.ip(Ipv6Addr::from_bits(u128::from_str_radix(digits, 16).unwrap_or_default()).into()) {
            IpAddr::V6(new) => hex::encode(new.octets()),
            IpAddr::V4(_) => String::new(),
        }
    }

    /// The new addresses are not in the old networks. So `/proc/net/route` becomes one host route for each address
    /// that is looked up in it, through the device of the narrowest route that had it.
    pub fn host_routes(&mut self, table: &str) -> String {
        let v4 = |digits| if let Some(IpAddr::V4(address)) = sockets::address(digits) { Some(address) } else { None };
        let route = |line| match str::split_whitespace(line).collect::<Vec<_>>()[..] {
            [device, network, _, _, _, _, _, mask, ..] => Some((v4(mask)?, device, v4(network)?)),
            _ => None,
        };
        let routes: Vec<_> = table.lines().filter_map(route).collect();
        let mut new = "Iface Destination Gateway Flags RefCnt Use Metric Mask MTU Window IRTT\n".to_owned();
        for address in self.secondary.clone() {
            let best = routes.iter().filter(|(mask, _, network)| address & *mask == *network).max();
            if let (Some((_, device, _)), IpAddr::V4(address)) = (best, self.ip(address.into())) {
                let digits = u32::from_ne_bytes(address.octets());
                new += &format!("{device} {digits:08X} 00000000 0005 0 0 0 FFFFFFFF 0 0 0\n");
            }
        }
        new
    }
}
