//! Network devices as `/sys/class/net` shows them. A missing file is never taken for a failure of the device.

use std::collections::BTreeSet;

use crate::{
    ganeti::config::{OPEN_VSWITCH, Switch},
    host::{Host, Optional, Result},
};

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

    pub fn is_missing(&self, switch: &Switch) -> Result<bool> {
        let has = |path: &str| self.0.exists(&format!("{DIR}/{}{path}", switch.name));
        Ok(if switch.is_open_vswitch { !has("")? } else { !has("/bridge")? && (!has("")? || has("/flags")?) })
    }

    /// Sorted. For Open vSwitch they are those of all its switches, and `None` where it bypasses the kernel.
    pub fn ports(&self, switch: &Switch) -> Result<Option<Vec<String>>> {
        let ports = match switch.is_open_vswitch {
            true => self.entries(OPEN_VSWITCH)?.map(|names| linked(&names, "lower_")),
            false => self.entries(&format!("{}/brif", switch.name))?,
        };
        Ok(if ports.is_none() && self.is_missing(switch)? { Some(Vec::new()) } else { ports })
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

    /// What lies between `start` and the wire.
    pub fn way_from(&self, start: &str) -> Result<Way> {
        let (mut way, mut next) = (Way::default(), vec![(start.to_owned(), true)]);
        let mut seen = BTreeSet::new();
        while let Some((device, is_reached)) = next.pop() {
            if !seen.insert((device.clone(), is_reached)) {
                continue;
            }
            // The kernel's device for all of Open vSwitch is always down.
            let is_dead = device != start && device != OPEN_VSWITCH && self.is_dead(&device)?;
            way.dead.extend((is_reached && is_dead).then(|| device.clone()));
            let works = is_reached && !is_dead;
            match self.beyond(&device)? {
                Some(devices) => next.extend(devices.into_iter().map(|device| (device, works))),
                None => {
                    way.works |= works;
                    way.ends.insert(device.clone());
                }
            }
            way.devices.insert(device);
        }
        Ok(way)
    }

    /// The devices to which `device` passes a guest's packets. `None` if it is an end, such as a card.
    fn beyond(&self, device: &str) -> Result<Option<Vec<String>>> {
        let names = self.entries(device)?.unwrap_or_default();
        let ports =
            if names.iter().any(|name| name == "bridge") { self.entries(&format!("{device}/brif"))? } else { None };
        let lower = linked(&names, "lower_");
        if ports.is_some() || !lower.is_empty() || device == OPEN_VSWITCH {
            return Ok(Some(ports.unwrap_or(lower).into_iter().filter(|name| !is_guests(name)).collect()));
        }
        let Some(peer) = self.peer_of(device)? else { return Ok(None) };
        let above = linked(&self.entries(&peer)?.unwrap_or_default(), "upper_");
        Ok(Some(above).filter(|above| !above.is_empty()))
    }

    /// The other end of a veth pair, if that is in this network namespace. Each names the other in `iflink`.
    fn peer_of(&self, device: &str) -> Result<Option<String>> {
        let (own, other) = (self.file(device, "ifindex")?, self.file(device, "iflink")?);
        if other.is_none() || own == other {
            return Ok(None);
        }
        for name in self.0.list(DIR)?.into_iter().filter(|name| !is_guests(name) && name != "bonding_masters") {
            if self.file(&name, "ifindex")? == other && self.file(&name, "iflink")? == own {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }
}

#[derive(Default)]
pub struct Way {
    pub devices: BTreeSet<String>,
    /// The cards, tunnels and the like, at which it leaves the node.
    pub ends: BTreeSet<String>,
    /// One of the ends is reached through devices that all have a link.
    pub works: bool,
    /// The first device without a link on each branch.
    pub dead: BTreeSet<String>,
}

fn linked(entries: &[String], prefix: &str) -> Vec<String> {
    entries.iter().filter_map(|name| name.strip_prefix(prefix)).map(str::to_owned).collect()
}

pub fn is_guests(device: &str) -> bool {
    ["tap", "vif", "gnt.com."].iter().any(|start| device.starts_with(start))
}
