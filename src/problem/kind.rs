//! The static declaration of a kind of problem.

use std::{fmt, time::Duration};

use serde::{Deserialize, Serialize};

use super::{operation::Operation, remedies, step::Remedy, threshold::Threshold};
use crate::report::Code;

/// Declared with [`kinds!`]. Its texts are Markdown, with `code` and **bold** only.
pub struct Kind {
    /// Fixed once released.
    pub name: &'static str,
    pub about: Topic,
    /// [`Code::Ok`] makes it advice, which no status counts.
    pub code: Code,
    pub severity: Severity,
    pub wait: Wait,
    pub alert: &'static str,
    /// All kinds that share an alert have the same labels.
    pub labels: &'static [Label],
    pub routing: &'static [Routing],
    pub threshold: Option<Threshold>,
    /// What `gnt-cluster verify --error-codes` calls it. Several codes have spaces between them.
    pub verify_code: Option<&'static str>,
    pub caused_by: &'static [Operation],
    /// The kinds that it causes, on its own subject or on those that it affects.
    pub explains: &'static [&'static Kind],
    /// The kinds that another node reports of the same fault.
    pub peer_sees: &'static [&'static Kind],
    /// Its first sentence is the kind's summary in lists.
    pub meaning: &'static str,
    pub impact: &'static str,
    pub diagnosis: &'static str,
    pub fix: &'static str,
    /// A command that only reads, and so is right in any state.
    pub look: Remedy,
    /// The commands that a check may offer instead of `look`, depending on the state.
    pub remedies: &'static [&'static Remedy],
}

impl Kind {
    /// The command of its alert. A page is read later, so it leads to `advise`, which looks at the state then.
    pub fn alert_remedy(&self) -> &Remedy {
        match (self.severity, self.about) {
            (Severity::Info | Severity::Warning, _) => &self.look,
            (_, Topic::Disk | Topic::Instance) => &remedies::ADVISE_INSTANCE,
            (_, Topic::Cluster) => &remedies::ADVISE,
            _ => &remedies::ADVISE_NODE,
        }
    }
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl fmt::Debug for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// A label of an alert, by which sites route and silence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    Certificate,
    Collector,
    Daemon,
    Group,
    Hypervisor,
    /// A BMC's health item, such as a fan.
    Item,
    JobStatus,
    Location,
    Minor,
    /// The node that it is about, in place of the one that reports it.
    Node,
    Peer,
    Service,
    Template,
    Volume,
    VolumeGroup,
}

/// Properties that decide who is notified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routing {
    /// The guest's owner is told. Disks and networks are the operators' to fix.
    ToOwner,
    /// The guest loses a copy of its data, but keeps running. It pages as `copy_lost`.
    LostCopy,
    /// It is expected when the peer node is dead.
    OfDeadPeer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Disk,
    Instance,
    VolumeGroup,
    Storage,
    Daemon,
    Node,
    Cluster,
    Job,
    Plugin,
    Anything,
}

impl Topic {
    pub fn is_storage(self) -> bool {
        matches!(self, Self::Disk | Self::VolumeGroup | Self::Storage)
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Disk => "a disk of an instance",
            Self::Instance => "an instance",
            Self::VolumeGroup => "a volume group",
            Self::Storage => "a directory or pool for disks",
            Self::Daemon => "a daemon",
            Self::Node => "a node",
            Self::Cluster => "the cluster",
            Self::Job => "a job",
            Self::Plugin => "a plugin",
            Self::Anything => "anything that is read",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Info,
    #[default]
    Warning,
    Critical,
}

impl Severity {
    pub const ALL: [Self; 3] = [Self::Critical, Self::Warning, Self::Info];

    pub fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Critical => "critical",
        }
    }
}

/// How long a problem must last before its alert fires. The alert rules implement the wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// Until Ganeti's watcher has had time to fix it.
    AfterWatcherRun,
    Minutes(u32),
}

impl Wait {
    /// The default of `AfterWatcherRun`. Cron starts the watcher every 5 minutes, and it needs some more to work.
    pub const WATCHERS_TURN: Duration = Duration::from_secs(390);
}

/// Makes a static of each kind, and `KINDS`, which lists them for the catalogue.
macro_rules! kinds {
    ($($id:ident = $name:literal {
        about: $about:ident, code: $code:ident, severity: $severity:ident, wait: $wait:expr,
        alert: $alert:literal,
        $(labels: $labels:expr,)?
        $(routing: $routing:expr,)?
        $(threshold: $threshold:expr,)?
        $(verify_code: $verify_code:literal,)?
        $(caused_by: $caused_by:expr,)?
        $(explains: $explains:expr,)?
        $(peer_sees: $peer_sees:expr,)?
        meaning: $meaning:expr, impact: $impact:expr, diagnosis: $diagnosis:expr, fix: $fix:expr,
        look: $place:ident, $look:expr,
        why: $why:expr,
        $(remedies: $remedies:expr,)?
    })+) => {
        $(pub static $id: $crate::problem::Kind = $crate::problem::Kind {
            name: $name,
            about: $crate::problem::Topic::$about,
            code: $crate::report::Code::$code,
            severity: $crate::problem::Severity::$severity,
            wait: $wait,
            alert: $alert,
            labels: [$($labels as &[_],)? &[]][0],
            routing: [$($routing as &[_],)? &[]][0],
            threshold: [$(Some($threshold),)? None][0],
            verify_code: [$(Some($verify_code),)? None][0],
            caused_by: [$($caused_by as &[_],)? &[]][0],
            explains: [$($explains as &[_],)? &[]][0],
            peer_sees: [$($peer_sees as &[_],)? &[]][0],
            meaning: $meaning,
            impact: $impact,
            diagnosis: $diagnosis,
            fix: $fix,
            look: $crate::problem::Remedy::look($crate::problem::Place::$place, $look, $why),
            remedies: [$($remedies as &[_],)? &[]][0],
        };)+
        pub(super) static KINDS: &[&$crate::problem::Kind] = &[$(&$id),+];
    };
}
pub(super) use kinds;
