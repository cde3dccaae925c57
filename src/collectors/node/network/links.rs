//! Network devices as `/sys/class/net` shows them. A missing file is never taken for a failure of the device.

use std::{collections::BTreeSet, net::IpAddr};

use crate::host::{Host, Optional, Result, sockets};

const DIR: &str = "/sys/class/net";
const IFF_UP: u32 = 1;

pub struct Links<'a>(pub &'a Host);

impl Links<'_> {
    fn file(&self, device: &str, name: &str) -> Result<Option<String>> {
        Ok(self.0.read(&format!("{DIR}/{device}/{name}")).optional()?.map(|text| text.trim().to_owned()))
    }

    fn entries(&self, path: &str) -> Result<Option<Vec<String>>> {
        self.0.list(&format!("{DIR}/{path}")).optional()
    }

    pub fn are_visible(&self) -> Result<bool> {
        self.0.exists(DIR)
    }

    pub fn is_no_bridge(&self, name: &str) -> Result<bool> {
        let has = |path: &str| self.0.exists(&format!("{DIR}/{name}{path}"));
        Ok(!has("/bridge")? && (!has("")? || has("/flags")?))
    }

    pub fn ports(&self, bridge: &str) -> Result<Option<Vec<String>>> {
        self.entries(&format!("{bridge}/brif"))
    }

    pub fn has_master(&self, device: &str) -> Result<bool> {
        Ok(self.entries(device)?.is_none_or(|names| names.iter().any(|name| name == "master")))
    }

    pub fn is_switched_off(&self, device: &str) -> Result<bool> {
        let flags = self.file(device, "flags")?.and_then(|text| u32::from_str_radix(text.strip_prefix("0x")?, 16).ok());
        Ok(flags.is_some_and(|flags| flags & IFF_UP == 0))
    }

    /// A driver that does not track the link gives `unknown`, which does not count as dead.
    pub fn is_dead(&self, device: &str) -> Result<bool> {
        let state = self.file(device, "operstate")?;
        Ok(matches!(state.as_deref(), Some("down" | "lowerlayerdown" | "notpresent")))
    }

    /// `None` if it is no bond.
    pub fn members(&self, device: &str) -> Result<Option<Vec<String>>> {
        Ok(self.file(device, "bonding/slaves")?.map(|names| names.split_whitespace().map(str::to_owned).collect()))
    }

    /// A bond with ARP monitoring can mark a member as down although it has a carrier.
    pub fn is_dead_member(&self, device: &str) -> Result<bool> {
        Ok(self.file(device, "bonding_slave/mii_status")?.is_some_and(|state| state == "down")
            || self.is_dead(device)?)
    }

    /// An LACP bond uses only the members of its active aggregator. Other modes, and older recordings, have neither file.
    pub fn is_outside_aggregate(&self, bond: &str, member: &str) -> bool {
        let number = |device, name| self.file(device, name).ok()??.parse::<u16>().ok();
        number(bond, "bonding/ad_aggregator")
            .is_some_and(|active| number(member, "bonding_slave/ad_aggregator_id").is_some_and(|own| own != active))
    }

    /// `devices`, and all their lower devices, recursively.
    pub fn with_lower(&self, devices: impl IntoIterator<Item = String>) -> Result<BTreeSet<String>> {
        let (mut all, mut next) = (BTreeSet::new(), Vec::from_iter(devices));
        while let Some(device) = next.pop() {
            if !all.contains(&device) {
                let names = self.entries(&device)?.unwrap_or_default();
                next.extend(names.iter().filter_map(|name| name.strip_prefix("lower_")).map(str::to_owned));
                all.insert(device);
            }
        }
        Ok(all)
    }

    /// The device of one of the node's own addresses.
    pub fn device_of(&self, address: IpAddr) -> Result<Option<String>> {
        let table = if address.is_ipv4() { "/proc/net/route" } else { "/proc/net/if_inet6" };
        let text = self.0.read(table).optional()?.unwrap_or_default();
        let fit = |line: &str| match (address, &line.split_whitespace().collect::<Vec<_>>()[..]) {
            (IpAddr::V4(own), [device, network, _, _, _, _, _, mask, ..]) => {
                let (IpAddr::V4(network), IpAddr::V4(mask)) = (sockets::address(network)?, sockets::address(mask)?)
                else {
                    return None;
                };
                (own & mask == network).then(|| (mask.to_bits(), (*device).to_owned()))
            }
            (IpAddr::V6(own), [digits, .., device]) => {
                (hex::encode(own.octets()) == *digits).then(|| (0, (*device).to_owned()))
            }
            _ => None,
        };
        Ok(text.lines().filter_map(fit).max().map(|(_, device)| device))
    }
}
