//! What a hypervisor shows of one guest, in terms that hold for all of them.

use schemars::JsonSchema;
use serde::Serialize;

use crate::api::load::{NicItem, Traffic};

/// The stock daemon's `actualState`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum State {
    Running,
    /// Xen: idle, or waiting for I/O.
    Blocked,
    Paused,
    Hung,
    Shutdown,
    Crashed,
    Dying,
    Unknown,
}

impl State {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn is_running(self) -> Option<bool> {
        (self != Self::Unknown).then_some(matches!(self, Self::Running | Self::Blocked | Self::Hung))
    }
}

impl Serialize for State {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

#[derive(Clone, Debug)]
pub enum Presence {
    /// The guest holds memory on this node: it is running, blocked or paused.
    Alive(Box<Guest>),
    /// The hypervisor is starting, rebooting or removing it.
    Changing(State),
    Crashed,
    ShutDownByUser,
    /// `is_cleaned_up` says that Ganeti has removed its files, as it does after a stop or a migration.
    Gone {
        is_cleaned_up: bool,
    },
    Unreadable(String),
}

impl Presence {
    pub fn guest(&self) -> Option<&Guest> {
        if let Self::Alive(guest) = self { Some(guest) } else { None }
    }

    pub fn is_over(&self) -> bool {
        !matches!(self, Self::Alive(_) | Self::Unreadable(_))
    }
}

#[derive(Clone, Debug)]
pub struct Guest {
    pub state: State,
    pub uuid: Option<String>,
    pub migration: Migration,
    pub usage: Usage,
    /// The resolution of its CPU time, in seconds.
    pub cpu_step: f64,
    /// Of its QEMU.
    pub pid: Option<u32>,
    /// Of its Xen domain.
    pub domain_id: Option<u32>,
    /// That QEMU is not in Ganeti's pid file.
    pub is_untracked: bool,
    /// It came by a migration that never wrote Ganeti's runtime file.
    pub lacks_runtime_file: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Migration {
    None,
    /// The guest started as the target of a migration, which may or may not have ended.
    StartedAsTarget,
    UnderWay,
    /// Xen has suspended the guest for the last step of a migration.
    Suspended,
}

/// Traffic is counted from the guest's side, since its start on this node.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct Usage {
    /// MiB, as configured.
    pub memory: Option<u64>,
    /// With its huge pages.
    pub memory_resident_bytes: Option<u64>,
    pub memory_huge_bytes: Option<u64>,
    pub memory_swapped_bytes: Option<u64>,
    pub vcpus: Option<u32>,
    pub cpu_seconds: Option<f64>,
    /// Ready to run, and not running.
    pub cpu_wait_seconds: Option<f64>,
    pub started_at: Option<f64>,
    pub uptime_seconds: Option<u64>,
    /// Xen does not remember.
    pub arrived_by_migration: Option<bool>,
    pub disk_read_bytes: Option<u64>,
    pub disk_written_bytes: Option<u64>,
    pub network_received_bytes: Option<u64>,
    pub network_sent_bytes: Option<u64>,
    pub nics: Vec<NicItem>,
    /// Xen: the bytes that each disk's backend has read and written.
    #[serde(skip)]
    pub backends: Vec<(String, [u64; 2])>,
}

impl Usage {
    #[must_use]
    pub fn with_nics(self, nics: Vec<NicItem>) -> Self {
        let total = Traffic::sum(nics.iter().map(|nic| nic.traffic));
        let (network_received_bytes, network_sent_bytes) =
            total.map(|all| (all.received_bytes, all.sent_bytes)).unzip();
        Self { network_received_bytes, network_sent_bytes, nics, ..self }
    }
}
