//! What the two ends of a DRBD disk mean together.

use super::model::Seen;
use crate::api::{
    drbd::{Connection, DiskState, Role},
    facts::Device,
};

/// By Ganeti's configuration. It is also the index of an end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Primary,
    Secondary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mirror {
    Well,
    Unknown,
    /// The ends disagree, or one is between two states.
    Changing,
    Resyncing,
    /// That side has paused the resync.
    Paused(Side),
    /// The secondary's copy is old, and no resync makes progress.
    Stuck,
    /// That side holds back I/O, although both copies are good.
    Frozen(Side),
    /// The secondary has the disk open for writing.
    WrongRoles,
    /// An end is missing or StandAlone, and nothing speaks against connecting them.
    Down,
    /// Each end waits for the other.
    LinkCut,
    /// Connected, and the other side's copy is good.
    LostDisk(Side),
    SplitBrain,
    /// Apart, and only the secondary has good data with changes.
    SecondaryNewer,
    NoGoodCopy,
}

struct End<'a> {
    connection: &'a Connection,
    role: &'a Role,
    disk: &'a DiskState,
    device: &'a Device,
}

impl<'a> End<'a> {
    /// `None` if any of its state cannot be read, or is a word that this program does not know.
    fn of(device: &'a Device) -> Option<Self> {
        let (connection, [role, _], [disk, _]) =
            (device.connection.as_ref()?, device.roles.as_ref()?, device.disks.as_ref()?);
        let is_odd = matches!(connection, Connection::Other(_))
            || matches!(role, Role::Unknown | Role::Other(_))
            || matches!(disk, DiskState::DUnknown | DiskState::Other(_));
        (!is_odd).then_some(Self { connection, role, disk, device })
    }

    fn is_good(&self) -> bool {
        *self.disk == DiskState::UpToDate
    }

    fn is_primary(&self) -> bool {
        *self.role == Role::Primary
    }

    fn has_changes(&self) -> bool {
        self.is_good() && self.device.out_of_sync_kib > Some(0)
    }

    fn stands_alone(&self) -> bool {
        *self.connection == Connection::StandAlone
    }

    fn is_changing(&self) -> bool {
        matches!(self.connection, Connection::Disconnecting | Connection::TearDown)
            || matches!(self.disk, DiskState::Attaching | DiskState::Negotiating)
    }
}

impl Mirror {
    /// `ends` are the primary's and the secondary's.
    pub fn of(ends: [Seen<&Device>; 2]) -> Self {
        let read = |end| match end {
            Seen::Known(device) => End::of(device).map(Some),
            Seen::Absent => Some(None),
            Seen::Unknown => None,
        };
        let [Some(primary), Some(secondary)] = ends.map(read) else { return Self::Unknown };
        let present = || primary.iter().chain(&secondary);
        match (&primary, &secondary, present().filter(|end| end.device.is_linked()).count()) {
            _ if present().any(End::is_changing) => Self::Changing,
            (Some(primary), Some(secondary), 2) => Self::linked(primary, secondary),
            (.., 0) => Self::apart(primary.as_ref(), secondary.as_ref()),
            _ => Self::Changing,
        }
    }

    fn linked(primary: &End<'_>, secondary: &End<'_>) -> Self {
        let ends = [(Side::Primary, primary), (Side::Secondary, secondary)];
        let side = |test: fn(&End<'_>) -> bool| ends.iter().find(|(_, end)| test(end)).map(|(side, _)| *side);
        let is_syncing = side(|end| {
            end.connection.is_resyncing() || matches!(end.connection, Connection::Ahead | Connection::Behind)
        });
        let is_stalled = side(|end| end.device.is_stalled && end.connection.is_resyncing()).is_some();
        if !primary.is_good() && !secondary.is_good() {
            Self::NoGoodCopy
        } else if secondary.is_primary() {
            Self::WrongRoles
        } else if let Some(side) = side(|end| matches!(end.disk, DiskState::Diskless | DiskState::Failed)) {
            Self::LostDisk(side)
        } else if let Some(side) = side(|end| end.device.flags.contains('u')).filter(|_| is_syncing.is_some()) {
            Self::Paused(side)
        } else if is_syncing.is_some() && !is_stalled {
            Self::Resyncing
        } else if !primary.is_good() {
            // Restarting the link would take the guest's only good copy away.
            Self::Changing
        } else if !secondary.is_good() {
            Self::Stuck
        } else {
            side(|end| end.device.flags.starts_with('s')).map_or(Self::Well, Self::Frozen)
        }
    }

    fn apart(primary: Option<&End<'_>>, secondary: Option<&End<'_>>) -> Self {
        let [first, second] = [primary, secondary].map(|end| move |test: fn(&End<'_>) -> bool| end.is_some_and(test));
        // A missing end has a disk in an unknown state, and DRBD refuses to use it if that is bad.
        if first(|end| !end.is_good()) && second(|end| !end.is_good()) {
            Self::NoGoodCopy
        } else if first(|end| end.is_primary()) && second(|end| end.is_primary()) {
            if first(|end| end.is_good()) { Self::SplitBrain } else { Self::SecondaryNewer }
        } else if first(|end| !end.stands_alone()) && second(|end| !end.stands_alone()) {
            // A primary that has crashed marks blocks too, so only DRBD's refusal shows a split brain.
            Self::LinkCut
        } else if second(|end| end.has_changes()) {
            if first(|end| end.has_changes()) { Self::SplitBrain } else { Self::SecondaryNewer }
        } else if second(|end| end.is_primary()) {
            Self::WrongRoles
        } else {
            Self::Down
        }
    }
}
