//! A node's answers, kept so that they can be given again. `docs/recordings.md` has the format.

mod store;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Fault, FaultKind, FileKind, Output, Result, Stat};

#[derive(Clone, Debug, Default)]
pub struct Recording {
    manifest: Manifest,
    /// File contents, by their path inside the recording.
    contents: BTreeMap<String, Vec<u8>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Manifest {
    format_version: u32,
    captured_at: f64,
    node_name: Option<String>,
    collectors: Option<BTreeSet<String>>,
    stats: BTreeMap<String, Stat>,
    listings: BTreeMap<String, BTreeSet<String>>,
    exit_codes: BTreeMap<String, i32>,
    faults: BTreeMap<String, Fault>,
}

impl Recording {
    pub(super) fn starting_at(captured_at: f64) -> Self {
        let manifest = Manifest { format_version: store::FORMAT_VERSION, captured_at, ..Manifest::default() };
        Self { manifest, contents: BTreeMap::new() }
    }

    /// Notes the name that the node was given, and the collectors whose inputs were read.
    pub fn describe(&mut self, node_name: Option<String>, collectors: BTreeSet<String>) {
        self.manifest.node_name = node_name;
        self.manifest.collectors = Some(collectors);
    }

    pub fn captured_at(&self) -> f64 {
        self.manifest.captured_at
    }

    pub fn node_name(&self) -> Option<&str> {
        self.manifest.node_name.as_deref()
    }

    /// A collector that did not run when the recording was made would find its files missing,
    /// and take that for a fault of the node.
    pub fn covers(&self, collector: &str) -> bool {
        self.manifest.collectors.as_ref().is_none_or(|names| names.contains(collector))
    }

    fn keep(&mut self, key: String, content: Result<Vec<u8>>) {
        match content {
            Ok(bytes) => {
                self.manifest.faults.remove(&key);
                self.contents.insert(key, bytes);
            }
            Err(fault) => {
                self.contents.remove(&key);
                self.manifest.faults.insert(key, fault);
            }
        }
    }

    fn content(&self, key: &str) -> Option<Result<&[u8]>> {
        let fault = || self.manifest.faults.get(key).map(|fault| Err(fault.clone()));
        self.contents.get(key).map(|bytes| Ok(&bytes[..])).or_else(fault)
    }

    pub(super) fn keep_file(&mut self, path: &str, content: Result<Vec<u8>>) {
        if !content.as_ref().is_err_and(Fault::is_missing) {
            self.keep(file_key(path), content);
        }
    }

    pub(super) fn file(&self, path: &str) -> Result<Vec<u8>> {
        self.content(&file_key(path)).unwrap_or_else(|| Err(missing(path))).map(<[u8]>::to_vec)
    }

    pub(super) fn keep_listing(&mut self, path: &str, names: &Result<Vec<String>>) {
        match names {
            Ok(names) => drop(self.manifest.listings.insert(file_key(path), names.iter().cloned().collect())),
            Err(fault) => self.keep_file(path, Err(fault.clone())),
        }
    }

    pub(super) fn listing(&self, path: &str) -> Result<Vec<String>> {
        let key = file_key(path);
        match self.manifest.listings.get(&key) {
            Some(names) => Ok(names.iter().cloned().collect()),
            None => Err(self.manifest.faults.get(&key).cloned().unwrap_or_else(|| missing(path))),
        }
    }

    pub(super) fn keep_stat(&mut self, path: &str, stat: &Result<Stat>) {
        match stat {
            Ok(stat) => drop(self.manifest.stats.insert(file_key(path), *stat)),
            Err(fault) => self.keep_file(path, Err(fault.clone())),
        }
    }

    pub(super) fn stat(&self, path: &str) -> Result<Stat> {
        let key = file_key(path);
        if let Some(stat) = self.manifest.stats.get(&key) {
            return Ok(*stat);
        }
        let (kind, size) = match self.content(&key) {
            Some(content) => (FileKind::File, content?.len() as u64),
            None if self.manifest.listings.contains_key(&key) => (FileKind::Directory, 0),
            None => return Err(missing(path)),
        };
        Ok(Stat { kind, mtime: self.captured_at(), size, mode: 0o700, uid: 0, inode: 0 })
    }

    pub(super) fn keep_output(&mut self, name: &str, output: &Result<Output>) {
        let key = flat_key("commands", name);
        if let Ok(output) = output {
            self.manifest.exit_codes.insert(key.clone(), output.exit_code);
            if !output.stderr.is_empty() {
                self.keep(format!("{key}.stderr"), Ok(output.stderr.clone().into_bytes()));
            }
        }
        self.keep(key, output.clone().map(|output| output.stdout));
    }

    pub(super) fn output(&self, name: &str) -> Result<Output> {
        let key = flat_key("commands", name);
        let stderr = self.contents.get(&format!("{key}.stderr"));
        Ok(Output {
            stdout: self.content(&key).ok_or_else(|| unrecorded(name))??.to_vec(),
            stderr: stderr.map(|bytes| String::from_utf8_lossy(bytes).into_owned()).unwrap_or_default(),
            exit_code: self.manifest.exit_codes.get(&key).copied().unwrap_or(0),
        })
    }

    pub fn keep_answer<T: Serialize>(&mut self, name: &str, answer: &Result<T>) {
        self.keep(flat_key("probes", name) + ".json", answer.as_ref().map_err(Fault::clone).and_then(to_json));
    }

    pub(super) fn answer<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let key = flat_key("probes", name) + ".json";
        let bytes = self.content(&key).ok_or_else(|| unrecorded(name))??;
        serde_json::from_slice(bytes).map_err(|e| Fault::json(format_args!("the recording's {key}"), &e))
    }
}

pub(super) fn to_json<T: Serialize>(value: &T) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|e| Fault::new(format!("cannot record the value: {e}")))
}

/// Paths are built from names that the node supplies, so `..` must not lead out of the recording.
fn file_key(path: &str) -> String {
    let parts = path.split('/').filter(|part| !matches!(*part, "" | "."));
    parts.fold("root".to_owned(), |key, part| key + "/" + if part == ".." { "%2E%2E" } else { part })
}

fn flat_key(folder: &str, name: &str) -> String {
    format!("{folder}/{}", name.replace('/', "_"))
}

fn missing(path: &str) -> Fault {
    Fault::of_kind(FaultKind::Missing, format!("cannot read {path}: the recorded node has no such file"))
}

fn unrecorded(name: &str) -> Fault {
    Fault::of_kind(FaultKind::Absent, format!("the recording does not hold {name}"))
}
