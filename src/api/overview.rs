//! A node's problems and facts: the reply of `/1/status`.

use std::{fmt, net::IpAddr};

use serde::{Deserialize, Serialize};

use super::{facts::Facts, inventory::Inventory, load::Load, record::Record, shared::Fact, state::State};
use crate::report::Code;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Overview {
    /// [`Self::FORMAT_VERSION`].
    pub format_version: u32,
    /// The exporter's.
    pub version: String,
    pub node: Option<String>,
    pub cluster: Option<String>,
    pub role: Option<String>,
    pub is_ganeti_node: bool,
    pub is_recording: bool,
    /// Counts all problems, including those that a filter hides.
    #[serde(flatten)]
    pub tally: Tally,
    /// By the node's clock, in seconds since the epoch.
    pub time: Option<f64>,
    /// Worst first, and each cause followed by its effects.
    pub problems: Vec<Record>,
    /// The problems with code 0.
    pub advice: Vec<Record>,
    /// Only with a filter: the state of the problems that it hides.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hidden_state: Option<State>,
    pub well: Vec<Healthy>,
    /// `None` if the node list cannot be read.
    pub nodes: Option<Vec<Peer>>,
    /// Values that must match those of other nodes.
    pub shared: Vec<Fact>,
    pub facts: Facts,
    /// From a master candidate, unless the request has `?inventory=0`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inventory: Option<Inventory>,
    /// Only with `?load=1`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load: Option<Load>,
}

impl Overview {
    /// It rises only when a reader of the last version would misread the document. New fields do not count.
    pub const FORMAT_VERSION: u32 = 1;

    /// The node's name, or a description if the name is unknown.
    pub fn title(&self) -> &str {
        let unnamed = if self.is_ganeti_node { "a node of unknown name" } else { "not a Ganeti node" };
        self.node.as_deref().unwrap_or(unnamed)
    }
}

/// A healthy item, or a healthy collector that has no items.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Healthy {
    pub collector: String,
    pub item: Option<String>,
}

/// A node of the cluster, which may be this one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Peer {
    pub name: String,
    pub address: Option<IpAddr>,
    pub offline: bool,
}

/// How many problems have each code.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    /// The bitwise OR of their codes.
    pub code: u8,
    pub failed: u32,
    pub unknown: u32,
    pub repairing: u32,
}

impl Tally {
    pub fn of(code: Code) -> Self {
        let count = |counted| u32::from(code == counted);
        Self {
            code: code.bit(),
            failed: count(Code::Failed),
            unknown: count(Code::Unknown),
            repairing: count(Code::Repairing),
        }
    }

    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        Self {
            code: self.code | other.code,
            failed: self.failed.saturating_add(other.failed),
            unknown: self.unknown.saturating_add(other.unknown),
            repairing: self.repairing.saturating_add(other.repairing),
        }
    }

    /// With one problem less.
    #[must_use]
    pub fn without(self, code: Code) -> Self {
        let one = Self::of(code);
        let (failed, unknown) = (self.failed.saturating_sub(one.failed), self.unknown.saturating_sub(one.unknown));
        let repairing = self.repairing.saturating_sub(one.repairing);
        let bits = [(failed, Code::Failed), (unknown, Code::Unknown), (repairing, Code::Repairing)];
        Self {
            code: bits.iter().filter(|(count, _)| *count > 0).map(|(_, code)| code.bit()).sum(),
            failed,
            unknown,
            repairing,
        }
    }

    pub fn worst(self) -> Code {
        match self.code {
            0 => Code::Ok,
            1 => Code::Repairing,
            2 | 3 => Code::Unknown,
            _ => Code::Failed,
        }
    }

    pub fn total(self) -> u64 {
        [self.failed, self.unknown, self.repairing].map(u64::from).iter().sum()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let need = if self.failed == 1 { "needs a person" } else { "need a person" };
        let counts = [(self.failed, need), (self.unknown, "unknown"), (self.repairing, "being repaired")];
        let parts: Vec<String> =
            counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect();
        f.write_str(&if parts.is_empty() { "all is well".to_owned() } else { parts.join(", ") })
    }
}
