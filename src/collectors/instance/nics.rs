//! A guest's network cards, counted at the node's end of each.

use std::collections::HashMap;

use procfs_core::{FromBufRead, net::InterfaceDeviceStatus};
use serde::Deserialize;

use crate::{collectors::prelude::*, ganeti::config::Nic, host::Host};

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct NicItem {
    pub index: usize,
    /// The node's end. A Xen guest with an emulated card has two.
    pub devices: Vec<String>,
    /// This and the next two are as configured.
    pub mac: Option<String>,
    pub mode: Option<String>,
    pub link: Option<String>,
    #[serde(flatten)]
    pub traffic: Option<Traffic>,
}

/// In the direction that the guest sees.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Traffic {
    pub received_bytes: u64,
    pub received_packets: u64,
    pub received_drops: u64,
    pub sent_bytes: u64,
    pub sent_packets: u64,
    pub sent_drops: u64,
}

impl Traffic {
    /// `None` if there is no part or one is unknown, since a smaller sum would look like a reset counter.
    pub fn sum(parts: impl Iterator<Item = Option<Self>>) -> Option<Self> {
        parts.reduce(|a, b| {
            let (a, b) = (a?, b?);
            Some(Self {
                received_bytes: a.received_bytes.checked_add(b.received_bytes)?,
                received_packets: a.received_packets.checked_add(b.received_packets)?,
                received_drops: a.received_drops.checked_add(b.received_drops)?,
                sent_bytes: a.sent_bytes.checked_add(b.sent_bytes)?,
                sent_packets: a.sent_packets.checked_add(b.sent_packets)?,
                sent_drops: a.sent_drops.checked_add(b.sent_drops)?,
            })
        })?
    }
}

/// The node's network devices.
#[derive(Default)]
pub struct Links(HashMap<String, Traffic>);

impl Links {
    pub fn read(host: &Host) -> Result<Self> {
        let path = "/proc/net/dev";
        let all =
            InterfaceDeviceStatus::from_buf_read(host.read(path)?.as_bytes()).ok().filter(|all| !all.0.is_empty());
        let devices = all.ok_or_else(|| Fault::new(format!("{path} is garbled or cut short")))?.0.into_iter();
        // What the node's end sends, the guest receives.
        let mirrored = devices.map(|(name, end)| {
            let traffic = Traffic {
                received_bytes: end.sent_bytes,
                received_packets: end.sent_packets,
                received_drops: end.sent_drop,
                sent_bytes: end.recv_bytes,
                sent_packets: end.recv_packets,
                sent_drops: end.recv_drop,
            };
            (name, traffic)
        });
        Ok(Self(mirrored.collect()))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn nic(&self, index: usize, devices: Vec<String>) -> NicItem {
        let traffic = Traffic::sum(devices.iter().map(|device| self.0.get(device).copied()));
        NicItem { index, devices, traffic, ..NicItem::default() }
    }
}

/// While a change waits for the guest's next start, there is no telling which card is which.
pub fn name(running: &mut [NicItem], configured: &[Nic]) {
    if running.len() == configured.len() {
        for (item, Nic { mac, nicparams, .. }) in running.iter_mut().zip(configured) {
            (item.mac, item.mode, item.link) = (mac.clone(), nicparams.mode.clone(), nicparams.link.clone());
        }
    }
}
