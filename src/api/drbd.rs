//! DRBD's state names, as in the kernel's `drbd_strings.c`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use strum::{AsRefStr, EnumString};

/// A state name that this program does not know. It is kept, and does not fail the parse.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OtherWord(String);

impl From<&str> for OtherWord {
    fn from(word: &str) -> Self {
        Self(crate::host::excerpt(word))
    }
}

impl AsRef<str> for OtherWord {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, AsRefStr, EnumString)]
#[schemars(with = "String")]
#[allow(clippy::enum_variant_names, reason = "the words are DRBD's")]
pub enum Connection {
    Unconfigured,
    StandAlone,
    Disconnecting,
    Unconnected,
    Timeout,
    BrokenPipe,
    NetworkFailure,
    ProtocolError,
    TearDown,
    WFConnection,
    WFReportParams,
    Connected,
    StartingSyncS,
    StartingSyncT,
    WFBitMapS,
    WFBitMapT,
    WFSyncUUID,
    SyncSource,
    SyncTarget,
    PausedSyncS,
    PausedSyncT,
    VerifyS,
    VerifyT,
    Ahead,
    Behind,
    #[serde(untagged)]
    #[strum(default, transparent)]
    Other(OtherWord),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, AsRefStr, EnumString)]
#[schemars(with = "String")]
pub enum Role {
    Primary,
    Secondary,
    Unknown,
    #[serde(untagged)]
    #[strum(default, transparent)]
    Other(OtherWord),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, AsRefStr, EnumString)]
#[schemars(with = "String")]
pub enum DiskState {
    Diskless,
    Attaching,
    Failed,
    Negotiating,
    Inconsistent,
    Outdated,
    DUnknown,
    Consistent,
    UpToDate,
    #[serde(untagged)]
    #[strum(default, transparent)]
    Other(OtherWord),
}

impl Role {
    pub fn name(&self) -> &str {
        self.as_ref()
    }
}

impl DiskState {
    pub fn name(&self) -> &str {
        self.as_ref()
    }
}

impl Connection {
    pub fn name(&self) -> &str {
        self.as_ref()
    }

    pub fn shows_progress(&self) -> bool {
        matches!(self, Self::SyncSource | Self::SyncTarget | Self::VerifyS | Self::VerifyT)
    }

    pub fn is_resyncing(&self) -> bool {
        use Connection::*;
        matches!(
            self,
            StartingSyncS
                | StartingSyncT
                | WFBitMapS
                | WFBitMapT
                | WFSyncUUID
                | SyncSource
                | SyncTarget
                | PausedSyncS
                | PausedSyncT
        )
    }

    /// Whether the peers are connected, in any replication state. `None` for an unknown state.
    pub fn is_linked(&self) -> Option<bool> {
        use Connection::*;
        match self {
            Other(_) => None,
            state => Some(state.is_resyncing() || matches!(state, Connected | VerifyS | VerifyT | Ahead | Behind)),
        }
    }
}
