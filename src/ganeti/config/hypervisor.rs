//! A hypervisor's parameters. Those that may hold a secret can be compared, and not read.

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, RandomState},
    sync::LazyLock,
};

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::{Config, Instance, fields::or_default};

const FILE_PARAMS: [&str; 11] = [
    "bootloader_path",
    "cdrom2_image_path",
    "cdrom_image_path",
    "device_model",
    "floppy_image_path",
    "initrd_path",
    "kernel_path",
    "kvm_path",
    "spice_password_file",
    "vif_script",
    "vnc_password_file",
];
pub const DIRECTORY_PARAMS: [&str; 2] = ["mem_path", "vnc_x509_path"];
/// Their values are words from a fixed list.
const WORD_PARAMS: [&str; 10] = [
    "boot_order",
    "cpu_type",
    "disk_aio",
    "disk_cache",
    "disk_discard",
    "disk_type",
    "kvm_flag",
    "machine_version",
    "nic_type",
    "security_model",
];

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Setting {
    Number(i64),
    Flag(bool),
    Text(Box<str>),
    /// A hash whose key ends with this process. A recording has only `null`, which reads as `None`.
    Hidden(#[serde(serialize_with = "as_null")] Option<u64>),
}

fn as_null<S: serde::Serializer>(_: &Option<u64>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_none()
}

impl Setting {
    fn new(key: &str, value: Value) -> Self {
        static KEY: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        // Where a path is wanted, a URL may stand, with a password.
        let is_plain =
            |text: &str| text.is_empty() || WORD_PARAMS.contains(&key) || is_path_param(key) && text.starts_with('/');
        match value {
            Value::Null => Self::Hidden(None),
            Value::Bool(flag) => Self::Flag(flag),
            Value::String(text) if is_plain(&text) => Self::Text(text.into()),
            other => other.as_i64().map_or_else(|| Self::Hidden(Some(KEY.hash_one(other.to_string()))), Self::Number),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }
}

fn is_path_param(key: &str) -> bool {
    FILE_PARAMS.contains(&key) || DIRECTORY_PARAMS.contains(&key)
}

/// Sorted by key. It is no map, since most instances have few or none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HvParams(Box<[(Box<str>, Setting)]>);

impl<'de> Deserialize<'de> for HvParams {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let all: BTreeMap<Box<str>, Value> = or_default(deserializer)?;
        Ok(Self(all.into_iter().map(|(key, value)| (key.clone(), Setting::new(&key, value))).collect()))
    }
}

impl Serialize for HvParams {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl HvParams {
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Setting)> {
        self.0.iter().map(|(key, value)| (&**key, value))
    }

    pub fn get(&self, key: &str) -> Option<&Setting> {
        Some(&self.0[self.0.binary_search_by(|(own, _)| (**own).cmp(key)).ok()?].1)
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        if let Setting::Text(text) = self.get(key)? { Some(text) } else { None }
    }

    /// Those that name a path on the node.
    pub fn paths(&self) -> impl Iterator<Item = (&str, &str)> {
        let keys = self.iter().map(|(key, _)| key).filter(|key| is_path_param(key));
        keys.filter_map(|key| Some((key, self.text(key).filter(|path| !path.is_empty())?)))
    }
}

impl Config {
    /// An instance's effective parameter: its own, else that of its OS, else the cluster's. `None` also if a level
    /// cannot be read.
    pub fn hv_param<'a>(&'a self, instance: &'a Instance, key: &str) -> Option<&'a Setting> {
        let systems = self.cluster.os_hvp.get()?;
        let of_os = instance.os.as_ref().and_then(|os| systems.get(os)?.get(&instance.hypervisor));
        let levels = [Some(instance.hvparams.get()?), of_os, self.cluster.hvparams.get()?.get(&instance.hypervisor)];
        levels.into_iter().flatten().find_map(|level| level.get(key))
    }
}
