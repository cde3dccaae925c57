//! The guests' counters at one moment, with the devices beneath their disks: what `top` reads twice to get rates.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Load {
    /// When the counters were read, in seconds since the epoch.
    pub time: f64,
    /// The same for the CPU times, which are older on Xen.
    pub cpu_time: f64,
    pub pressure_seconds: BTreeMap<String, f64>,
    pub guests: Vec<Guest>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Guest {
    pub name: String,
    pub state: String,
    pub vcpus: Option<u32>,
    pub cpu_seconds: Option<f64>,
    pub cpu_wait_seconds: Option<f64>,
    /// The guest's memory use on the node.
    pub memory_bytes: Option<u64>,
    pub memory_swapped_bytes: Option<u64>,
    pub disks: Vec<Disk>,
    pub nics: Vec<NicItem>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Disk {
    pub name: String,
    pub template: String,
    pub peer: Option<String>,
    pub io: Option<Io>,
    /// Each logical volume, followed by its physical ones.
    pub beneath: Vec<Layer>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layer {
    pub name: String,
    pub is_physical: bool,
    pub io: Option<Io>,
}

/// A device's counters, for those who use it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Io {
    pub device: String,
    pub reads: u64,
    pub writes: u64,
    pub read_bytes: u64,
    pub written_bytes: u64,
    pub read_seconds: f64,
    pub write_seconds: f64,
    pub in_flight: Option<u64>,
}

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
