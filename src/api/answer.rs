//! What came of asking the nodes of a cluster. A recording of a cluster stores these types.

use serde::{Deserialize, Serialize};

use super::overview::{Overview, Peer};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Answers {
    pub cluster: Option<String>,
    /// One for each node, offline ones too.
    pub nodes: Vec<Answer>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub node: Peer,
    /// By the client's clock, in seconds since the epoch. `None` for a node's own recording.
    pub received_at: Option<f64>,
    pub result: Result<Overview, Failure>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    pub reason: Reason,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// Neither the exporter's port nor that of `noded` accepts a connection. The node may be dead.
    NoAnswer,
    /// The node accepts a connection, but its exporter is stopped, hangs, or is behind a firewall.
    NoExporter,
    /// The node lives, and TLS or the password is wrong.
    Refused,
    /// Something lives at its address, and its reply is too large, garbled, another node's or of another format.
    BadReply,
    /// Nothing is known of the node, for a reason of the client's own.
    NotAsked,
}
