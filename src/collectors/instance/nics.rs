//! A guest's network cards, counted at the node's end of each.

use std::collections::HashMap;

use procfs_core::{FromBufRead, net::InterfaceDeviceStatus};

use crate::{
    api::load::{NicItem, Traffic},
    collectors::prelude::*,
    ganeti::config::Nic,
    host::Host,
};

/// The node's network devices.
#[derive(Default)]
pub struct Links(HashMap<String, Traffic>);

impl Links {
    pub fn read(host: &Host) -> Result<Self> {
        let path = "/proc/net/dev";
        let all =
            InterfaceDeviceStatus::from_buf_read(host.read(path)?.as_bytes()).ok().filter(|all| !all.0.is_empty());
        let devices = all.ok_or_else(|| Error::new(format!("{path} is garbled or cut short")))?.0.into_iter();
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

/// Adds the configured MAC, mode and link to each NIC. If the counts differ, a change is waiting for the guest's next
/// start, and the NICs cannot be matched.
pub fn name(running: &mut [NicItem], configured: &[Nic]) {
    if running.len() == configured.len() {
        for (item, Nic { mac, nicparams, .. }) in running.iter_mut().zip(configured) {
            (item.mac, item.mode, item.link) = (mac.clone(), nicparams.mode.clone(), nicparams.link.clone());
        }
    }
}
