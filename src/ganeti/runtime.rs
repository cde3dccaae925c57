//! A KVM guest's runtime file: what it was started with. A change in the configuration waits for its next start.

use serde::{Deserialize, Serialize, de::IgnoredAny};

use super::config::{LogicalId, Nic};
use crate::host::{Error, Host, Result, clean};

pub struct Runtime {
    pub nics: Vec<Nic>,
    /// Each with the path of its link.
    disks: Vec<(Disk, Option<String>, Unread)>,
}

#[derive(Serialize, Deserialize)]
struct Disk {
    logical_id: LogicalId,
}

/// A disk's URI, which may hold a password.
#[derive(Serialize, Deserialize)]
#[serde(from = "IgnoredAny")]
struct Unread;

impl From<IgnoredAny> for Unread {
    fn from(_: IgnoredAny) -> Self {
        Self
    }
}

impl Runtime {
    pub fn path(instance: &str) -> String {
        format!("/run/ganeti/kvm-hypervisor/conf/{instance}.runtime")
    }

    pub fn read(host: &Host, instance: &str) -> Result<Self> {
        let path = Self::path(instance);
        let (_, nics, _, disks): (IgnoredAny, Vec<Nic>, IgnoredAny, Vec<_>) =
            clean::json(&host.read_private(&path, 1 << 20)?).map_err(|e| Error::json(&path, &e))?;
        host.record_as(&path, || serde_json::json!([[], nics, {}, disks]).to_string().into_bytes());
        Ok(Self { nics, disks })
    }

    /// The index in the name of the link that the disk of this name was opened by. Ganeti does not renumber the links
    /// when a disk is unplugged, and a disk that is plugged in later may take one over, which gives `Some(None)`.
    pub fn link_of(&self, name: &str) -> Option<Option<usize>> {
        let mut rest = self.disks.iter().skip_while(|(disk, ..)| disk.logical_id.text(1) != Some(name));
        let link = rest.next()?.1.as_ref()?;
        let index = link.rsplit_once(':')?.1.parse().ok()?;
        Some(rest.all(|(_, later, _)| later.as_ref() != Some(link)).then_some(index))
    }
}
