//! The words of DRBD's state machine, as in the kernel's `drbd_strings.c`.

/// An enum of words, which keeps a word that it does not know instead of failing on it.
macro_rules! words {
    ($name:ident: $($word:ident),+) => {
        #[derive(Clone, Debug, PartialEq, Eq, schemars::JsonSchema)]
        #[schemars(with = "String")]
        #[allow(clippy::enum_variant_names, reason = "the words are DRBD's")]
        pub enum $name {
            $($word,)+
            Other(String),
        }

        impl $name {
            pub fn name(&self) -> &str {
                match self {
                    $(Self::$word => stringify!($word),)+
                    Self::Other(word) => word,
                }
            }
        }

        impl From<&str> for $name {
            fn from(word: &str) -> Self {
                match word {
                    $(stringify!($word) => Self::$word,)+
                    _ => Self::Other(crate::host::excerpt(word)),
                }
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }
    };
}

words!(Connection: Unconfigured, StandAlone, Disconnecting, Unconnected, Timeout, BrokenPipe, NetworkFailure,
    ProtocolError, TearDown, WFConnection, WFReportParams, Connected, StartingSyncS, StartingSyncT, WFBitMapS,
    WFBitMapT, WFSyncUUID, SyncSource, SyncTarget, PausedSyncS, PausedSyncT, VerifyS, VerifyT, Ahead, Behind);
words!(Role: Primary, Secondary, Unknown);
words!(DiskState: Diskless, Attaching, Failed, Negotiating, Inconsistent, Outdated, DUnknown, Consistent, UpToDate);

impl Connection {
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

    /// Whether the peers can talk, whatever they are doing. `None` for an unknown word.
    pub fn is_linked(&self) -> Option<bool> {
        use Connection::*;
        match self {
            Other(_) => None,
            state => Some(state.is_resyncing() || matches!(state, Connected | VerifyS | VerifyT | Ahead | Behind)),
        }
    }
}
