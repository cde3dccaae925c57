//! Ganeti's operations on an instance. Two are distinguished only if they can cause different problems.

/// A node's evacuation and a change of group are not here: they submit one of these for each instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// Also an import.
    Create,
    Start,
    Shutdown,
    Reboot,
    /// It may fall back on a failover within the same job.
    Migrate,
    Failover,
    Move,
    Reinstall,
    Rename,
    Remove,
    /// An export that stops the guest.
    Export,
    /// An export with `--noshutdown`.
    LiveExport,
    ActivateDisks,
    DeactivateDisks,
    ReplaceDisks,
    RecreateDisks,
    GrowDisk,
    /// A change of template, or a disk that is added or removed.
    ChangeDisks,
}

impl Operation {
    /// Each of them assembles the instance's disks or takes them down, at least if it is stopped.
    pub const ALL: &[Self] = &[
        Self::Create,
        Self::Start,
        Self::Shutdown,
        Self::Reboot,
        Self::Migrate,
        Self::Failover,
        Self::Move,
        Self::Reinstall,
        Self::Rename,
        Self::Remove,
        Self::ActivateDisks,
        Self::DeactivateDisks,
        Self::ReplaceDisks,
        Self::RecreateDisks,
        Self::GrowDisk,
        Self::ChangeDisks,
        Self::Export,
        Self::LiveExport,
    ];

    /// An export assembles and takes down only the disks of a stopped instance.
    pub const ALL_BUT_EXPORTS: &[Self] = Self::ALL.split_at(Self::ALL.len() - 2).0;

    /// These operations create a device before the configuration assigns it to an instance.
    pub const MAKE_DEVICES: &[Self] = &[Self::Create, Self::ReplaceDisks, Self::RecreateDisks, Self::ChangeDisks];

    pub fn name(self) -> &'static str {
        match self {
            Self::Create => "create",
            Self::Start => "start",
            Self::Shutdown => "shutdown",
            Self::Reboot => "reboot",
            Self::Migrate => "migrate",
            Self::Failover => "failover",
            Self::Move => "move",
            Self::Reinstall => "reinstall",
            Self::Rename => "rename",
            Self::Remove => "remove",
            Self::Export => "export",
            Self::LiveExport => "export --noshutdown",
            Self::ActivateDisks => "activate-disks",
            Self::DeactivateDisks => "deactivate-disks",
            Self::ReplaceDisks => "replace-disks",
            Self::RecreateDisks => "recreate-disks",
            Self::GrowDisk => "grow-disk",
            Self::ChangeDisks => "change of disks",
        }
    }
}
