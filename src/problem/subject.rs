//! What a problem is about.

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Subject {
    /// The collector that has found it, which may be a plugin.
    Collector,
    /// This node.
    Node,
    /// This node's N+1 memory reserve, for failovers from another node.
    Reserve,
    Cluster,
    /// Any node, as the master sees it.
    Peer(String),
    Group(String),
    Daemon(&'static str),
    /// A service on the master IP.
    Service(&'static str),
    Certificate(&'static str),
    Job(u64),
    VolumeGroup(String),
    Volume {
        group: String,
        name: String,
    },
    /// A directory or a pool.
    Storage(String),
    /// Something else of the node that has a stable name: a bridge, a file, an OS definition.
    Part(String),
    Instance(String),
    Disk {
        instance: String,
        disk: String,
    },
    /// A DRBD device. It has no instance while it is being created.
    Device {
        minor: u32,
        instance: Option<String>,
        disk: Option<String>,
        peer: Option<String>,
    },
}

impl Subject {
    /// A stable name, which is never free text.
    pub fn label(&self, collector: &str) -> String {
        match self {
            Self::Collector => collector.to_owned(),
            Self::Node | Self::Reserve => "node".to_owned(),
            Self::Cluster => "cluster".to_owned(),
            Self::Daemon(name) | Self::Service(name) | Self::Certificate(name) => (*name).to_owned(),
            Self::Job(id) => id.to_string(),
            Self::Volume { group, name } => format!("{group}/{name}"),
            Self::Device { minor, .. } => format!("drbd{minor}"),
            Self::Peer(name)
            | Self::Group(name)
            | Self::VolumeGroup(name)
            | Self::Storage(name)
            | Self::Part(name)
            | Self::Instance(name)
            | Self::Disk { instance: name, .. } => name.clone(),
        }
    }

    /// What a message puts before the cause. It also names the item of a report that has the problem.
    pub fn title(&self) -> Option<String> {
        Some(match self {
            Self::Collector
            | Self::Node
            | Self::Cluster
            | Self::Group(_)
            | Self::Part(_)
            | Self::Daemon(_)
            | Self::Service(_) => {
                return None;
            }
            Self::Reserve => "N+1".to_owned(),
            Self::Certificate(name) => format!("{name}.pem"),
            Self::Job(id) => format!("job {id}"),
            Self::VolumeGroup(group) | Self::Volume { group, .. } => format!("VG {group}"),
            Self::Peer(name) | Self::Storage(name) | Self::Instance(name) | Self::Disk { instance: name, .. } => {
                name.clone()
            }
            Self::Device { minor, instance: None, .. } => format!("drbd{minor}"),
            Self::Device { minor, instance: Some(instance), disk: None, .. } => format!("drbd{minor} ({instance})"),
            Self::Device { minor, instance: Some(instance), disk: Some(disk), .. } => {
                format!("drbd{minor} ({instance} {disk})")
            }
        })
    }

    pub fn instance(&self) -> Option<&str> {
        match self {
            Self::Instance(instance) | Self::Disk { instance, .. } => Some(instance),
            Self::Device { instance, .. } => instance.as_deref(),
            _ => None,
        }
    }

    pub fn disk(&self) -> Option<&str> {
        match self {
            Self::Disk { disk, .. } => Some(disk),
            Self::Device { disk, .. } => disk.as_deref(),
            _ => None,
        }
    }

    /// The other node of a DRBD device.
    pub fn peer(&self) -> Option<&str> {
        if let Self::Device { peer, .. } = self { peer.as_deref() } else { None }
    }

    /// With the UUID in place of the name of its instance, node or group, so that it stays the same after a rename.
    #[must_use]
    pub fn by_uuid(&self, uuid: &str) -> Self {
        let mut subject = self.clone();
        if let Self::Peer(name)
        | Self::Group(name)
        | Self::Instance(name)
        | Self::Disk { instance: name, .. }
        | Self::Device { instance: Some(name), .. } = &mut subject
        {
            uuid.clone_into(name);
        }
        subject
    }

    /// The form in which different checks' subjects are compared: a DRBD device becomes its instance's disk.
    pub fn common(&self) -> Self {
        match self.instance().zip(self.disk()) {
            Some((instance, disk)) => Self::Disk { instance: instance.to_owned(), disk: disk.to_owned() },
            None => self.clone(),
        }
    }
}
