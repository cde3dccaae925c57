//! A KVM guest's runtime file: what it was started with. A change in the configuration waits for its next start.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, de::IgnoredAny};
use serde_json::{Value, json};

use super::{
    config::{HvParams, LogicalId, Mebibytes, Nic},
    qemu::Arguments,
};
use crate::host::{Error, Host, Result, clean};

pub struct Runtime {
    pub arguments: Arguments,
    pub nics: Vec<Nic>,
    pub params: HvParams,
    /// Each with the path of its link.
    disks: Vec<(Disk, Option<String>, Unread)>,
}

#[derive(Serialize, Deserialize)]
struct Disk {
    logical_id: LogicalId,
    uuid: Option<String>,
    size: Option<Mebibytes>,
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
        let (words, nics, params, disks): (Vec<Value>, Vec<Nic>, HvParams, Vec<_>) =
            clean::json(&host.read_private(&path, 1 << 20)?).map_err(|e| Error::json(&path, &e))?;
        let words: Vec<String> =
            words.iter().map(|word| word.as_str().map_or_else(|| word.to_string(), str::to_owned)).collect();
        let arguments = Arguments::parse(&words.join("\0"));
        host.record_as(&path, || {
            let line = arguments.command_line();
            json!([Vec::from_iter(line.split_terminator('\0')), nics, params, disks]).to_string().into_bytes()
        });
        Ok(Self { arguments, nics, params, disks })
    }

    /// Each disk's UUID and size.
    pub fn disks(&self) -> Option<BTreeMap<&str, Mebibytes>> {
        self.disks.iter().map(|(disk, ..)| disk.uuid.as_deref().zip(disk.size)).collect()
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
