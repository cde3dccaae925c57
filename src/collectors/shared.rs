//! What must be the same on several nodes. A node can only tell its own: the rules and `status --cluster` compare.

use serde::Deserialize;

use super::prelude::*;
use crate::problem::Kind;

/// Ganeti's `NODE_MAX_CLOCK_SKEW`.
pub const LARGEST_SKEW_SECONDS: f64 = 150.0;

kinds! {
    FILES = "file_differs" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodesDiffer",
        verify_code: "ECLUSTERFILECHECK",
        meaning: "A file that Ganeti copies to every node differs between them, or only some have it.",
        impact: "A node with another certificate or key is cut off. After a failover, the master has the other file.",
        diagnosis: "`ganeti-exporter status --cluster` says which nodes agree. Where `server.pem` differs, the other \
            files cannot be compared.",
        mending: "First decide which file is right. If it is not the master's, copy it to the master by hand from a \
            node that has the right one, with its owner and mode. `gnt-cluster redist-conf` then spreads the master's. \
            It leaves out `server.pem` and `file-storage-paths`: for those, run `gnt-cluster copyfile FILE`. After a \
            new `server.pem`, restart Ganeti on that node.",
        look: Master, "gnt-cluster verify --error-codes",
        why: "It shows which nodes agree. Decide which file is right before you copy one.",
    }
    SYSTEMS = "os_differs" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodesDiffer",
        verify_code: "ENODEOS",
        meaning: "The nodes of a group have different OS definitions, or one differs in its variants or parameters.",
        impact: "Ganeti offers only what every node has, for creating, reinstalling and renaming instances.",
        diagnosis: "`gnt-os diagnose` shows each node's.",
        mending: "Install the same packages and variants on all of them.",
        look: Master, "gnt-os diagnose",
        why: "It shows each node's OS definitions.",
    }
    DRBD_VERSIONS = "drbd_version_differs" {
        about: Cluster, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiNodesDiffer",
        verify_code: "ENODEDRBDVERSION",
        meaning: "The nodes of a group run different versions of DRBD, as they do during an upgrade.",
        impact: "Usually none. They speak the older protocol.",
        diagnosis: "The first line of `/proc/drbd` has the version.",
        mending: "Boot all of them with the same kernel.",
        look: Node, "head -n 1 /proc/drbd",
        why: "It shows this node's version.",
    }
    DISK_SIZES = "pv_sizes_differ" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodesDiffer",
        verify_code: "EGROUPDIFFERENTPVSIZE",
        meaning: "In a group with exclusive storage, physical volumes differ in size by more than 2 %.",
        impact: "Ganeti counts spindles as if they were all alike, and a disk may not fit where it is moved.",
        diagnosis: "`gnt-node list-storage -t lvm-pv` lists them.",
        mending: "Give them one size with `pvresize --setphysicalvolumesize SIZE DISK`, or move nodes to another \
            group.",
        look: Master, "gnt-node list-storage -t lvm-pv",
        why: "It lists the physical volumes with their sizes.",
    }
    CLOCKS = "clock_differs" {
        about: Cluster, code: Failed, severity: Warning, wait: Minutes(15),
        alert: "GanetiNodesDiffer",
        verify_code: "ENODETIME",
        meaning: "A node's clock is more than 150 s from the master's.",
        impact: "Past 300 s confd ignores that node. Certificates may seem invalid, and jobs excuse nothing.",
        diagnosis: "`timedatectl` on both shows whether they are synchronised.",
        mending: "Mend their time service.",
        look: Node, "timedatectl",
        why: "It shows whether the clock is synchronised.",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Fact {
    /// Of the problem that a difference is.
    pub kind: String,
    pub subject: String,
    /// It is compared among the nodes that give the same.
    pub among: String,
    pub value: String,
    /// For what follows the configuration: its serial number when this was read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial_no: Option<u64>,
}

impl Fact {
    pub fn new(kind: &Kind, subject: &str, among: &str, value: &str) -> Self {
        Self {
            kind: kind.name.into(),
            subject: subject.into(),
            among: among.into(),
            value: value.into(),
            serial_no: None,
        }
    }

    pub fn disk_sizes(group: &str, [smallest, largest]: [u64; 2]) -> Self {
        Self::new(&DISK_SIZES, "physical volumes", group, &format!("{} to {} MiB", smallest / MIB, largest / MIB))
    }

    /// Whether these values of one subject are too far apart.
    pub fn are_at_odds(kind: &str, values: &[&str]) -> bool {
        if kind != DISK_SIZES.name {
            return values.len() > 1;
        }
        let sizes = || values.iter().flat_map(|range| range.split(' ')).filter_map(|size| size.parse::<u64>().ok());
        sizes().min().zip(sizes().max()).is_some_and(|(smallest, largest)| differ_in_size([smallest, largest]))
    }

    /// Sizes are near or far, not equal or unequal, and have gauges of their own.
    pub fn metrics(&self, series: &mut Series) {
        if self.kind != DISK_SIZES.name {
            series.add(&FACT, [&self.kind, &self.subject, &self.among, &self.value], &());
        }
    }
}

/// By Ganeti's rule: no size is within 1 % of both.
pub fn differ_in_size([smallest, largest]: [u64; 2]) -> bool {
    u128::from(smallest) * 101 < u128::from(largest) * 99
}

/// Short enough for a label. Only for what is no secret.
pub fn digest(public: impl AsRef<[u8]>) -> String {
    hex::encode(&ring::digest::digest(&ring::digest::SHA256, public.as_ref()).as_ref()[..4])
}

pub fn group_name(topology: &Topology) -> String {
    let group = topology.known_config().zip(topology.node()).and_then(|(config, node)| config.group_of(node));
    group.map(|group| group.name.clone()).unwrap_or_default()
}

pub static FACT: Table<(), 4> = Table {
    labels: ["kind", "subject", "among", "value"],
    metrics: &[info(
        "ganeti_node_shared_info",
        "A value that must be the same on all nodes that give the other three labels. Otherwise it is a problem of that kind.",
    )],
};
