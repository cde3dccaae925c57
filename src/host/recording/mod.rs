//! All that was read from a node, kept for replay. `docs/recordings.md` has the format.

mod destination;
pub mod public;
mod rewrite;
mod store;
mod whole;

use std::collections::{BTreeMap, BTreeSet};

pub use destination::Destination;
pub use rewrite::Rewrite;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Command, Error, ErrorKind, FileKind, Output, Result, Secrecy, Stat, clean};

/// The commands whose output a bare capture has wherever the node has the program.
const IN_EVERY_CAPTURE: [&str; 2] = ["lvm-", "xl-"];

/// The probes that the first release did not make.
const LATER_PROBES: [&str; 4] = ["installation", "daemon-", "link/", "runtime-file-"];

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
    made_by: Option<String>,
    node_name: Option<String>,
    /// By kind of problem.
    thresholds: BTreeMap<String, u32>,
    collectors: Option<BTreeSet<String>>,
    stats: BTreeMap<String, Stat>,
    listings: BTreeMap<String, BTreeSet<String>>,
    exit_codes: BTreeMap<String, i32>,
    faults: BTreeMap<String, Error>,
    /// The SHA-256 of each file. The first release wrote none.
    #[serde(skip_serializing_if = "Option::is_none")]
    digests: Option<BTreeMap<String, String>>,
}

impl Recording {
    pub(super) fn starting_at(captured_at: f64) -> Self {
        let manifest = Manifest { format_version: store::FORMAT_VERSION, captured_at, ..Manifest::default() };
        Self { manifest, contents: BTreeMap::new() }
    }

    /// Notes this program's version, the name that the node was given, the collectors whose inputs were read, and the
    /// thresholds that they applied.
    pub fn describe(
        &mut self,
        version: &str,
        node_name: Option<String>,
        collectors: BTreeSet<String>,
        thresholds: BTreeMap<String, u32>,
    ) {
        self.manifest.made_by = Some(version.to_owned());
        self.manifest.thresholds = thresholds;
        self.manifest.node_name = node_name;
        self.manifest.collectors = Some(collectors);
    }

    pub fn captured_at(&self) -> f64 {
        self.manifest.captured_at
    }

    /// The version of the program that made it, if it says.
    pub fn made_by(&self) -> Option<String> {
        self.manifest.made_by.as_deref().map(clean::excerpt)
    }

    pub fn thresholds(&self) -> &BTreeMap<String, u32> {
        &self.manifest.thresholds
    }

    pub fn node_name(&self) -> Option<&str> {
        self.manifest.node_name.as_deref()
    }

    /// Whether `collector` ran when the recording was made. If not, it would report its missing files as a problem.
    pub fn covers(&self, collector: &str) -> bool {
        self.manifest.collectors.as_ref().is_none_or(|names| names.contains(collector))
    }

    fn keep(&mut self, key: String, content: Result<Vec<u8>>) {
        match content {
            Ok(bytes) => {
                self.manifest.faults.remove(&key);
                self.contents.insert(key, bytes);
            }
            Err(error) => {
                self.contents.remove(&key);
                self.manifest.faults.insert(key, error);
            }
        }
    }

    fn error(&self, key: &str) -> Option<Error> {
        self.manifest.faults.get(key).map(|error| Error::of_kind(error.kind, &error.message))
    }

    fn content(&self, key: &str) -> Option<Result<&[u8]>> {
        self.contents.get(key).map(|bytes| Ok(&bytes[..])).or_else(|| self.error(key).map(Err))
    }

    /// Records a timeout in advance, which stays if the read hangs and `end_read` is never called.
    pub(super) fn begin_read(&mut self, path: &str) {
        self.manifest.faults.entry(file_key(path)).or_insert_with(|| hung(path));
    }

    pub(super) fn end_read(&mut self, path: &str, error: Option<&Error>) {
        let key = file_key(path);
        if error.is_some_and(Error::is_missing) {
            // An earlier read may have found the file.
            self.contents.remove(&key);
            self.manifest.stats.remove(&key);
            self.manifest.listings.remove(&key);
        }
        match error.filter(|error| !error.is_missing()) {
            Some(error) => self.keep(key, Err(error.clone())),
            None if self.manifest.faults.get(&key) == Some(&hung(path)) => drop(self.manifest.faults.remove(&key)),
            None => {}
        }
    }

    pub(super) fn keep_file(&mut self, path: &str, content: Result<Vec<u8>>) {
        self.keep(file_key(path), content);
    }

    pub(super) fn keep_if_public(&mut self, path: &str, text: &str) {
        let left_out = || Error::new(format!("recordings do not keep {path}"));
        self.keep_file(path, public::has(path).then(|| text.into()).ok_or_else(left_out));
    }

    pub(super) fn file(&self, path: &str) -> Result<Vec<u8>> {
        let key = file_key(path);
        match self.content(&key) {
            Some(content) => content.map(<[u8]>::to_vec),
            None if self.manifest.stats.contains_key(&key) => Err(lacking(path)),
            None => Err(missing(path)),
        }
    }

    pub(super) fn keep_listing(&mut self, path: &str, names: &[String]) {
        self.manifest.listings.insert(file_key(path), names.iter().cloned().collect());
    }

    pub(super) fn listing(&self, path: &str) -> Result<Vec<String>> {
        let key = file_key(path);
        let names = self.manifest.listings.get(&key).map(|names| names.iter().cloned().collect());
        names.ok_or_else(|| self.error(&key).unwrap_or_else(|| missing(path)))
    }

    pub(super) fn keep_stat(&mut self, path: &str, stat: Stat) {
        self.manifest.stats.insert(file_key(path), stat);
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
        Ok(Stat { kind, mtime: self.captured_at(), size, mode: 0o700, uid: 0, gid: 0, inode: 0 })
    }

    pub(super) fn keep_output(&mut self, command: &Command, output: &Result<Output>) {
        let key = flat_key("commands", &command.recorded_as);
        if let Ok(output) = output {
            self.manifest.exit_codes.insert(key.clone(), output.exit_code);
            if command.secrecy == Secrecy::Public && !output.stderr.is_empty() {
                self.keep(format!("{key}.stderr"), Ok(output.stderr.clone().into_bytes()));
            }
        }
        self.keep(key, output.as_ref().map(|output| (command.narrow)(&output.stdout)).map_err(Error::clone));
    }

    pub(super) fn output(&self, name: &str) -> Result<Output> {
        let key = flat_key("commands", name);
        let stderr = self.contents.get(&format!("{key}.stderr"));
        Ok(Output {
            stdout: self.content(&key).ok_or_else(|| self.unrecorded(name))??.to_vec(),
            stderr: stderr.map(|bytes| String::from_utf8_lossy(bytes).into_owned()).unwrap_or_default(),
            exit_code: self.manifest.exit_codes.get(&key).copied().unwrap_or(0),
        })
    }

    /// Records a timeout in advance, which stays if the probe never returns.
    pub(super) fn begin_answer(&mut self, name: &str) {
        self.keep_answer::<()>(name, &Err(hung(name)));
    }

    pub fn keep_answer<T: Serialize>(&mut self, name: &str, answer: &Result<T>) {
        self.keep(flat_key("probes", name) + ".json", answer.as_ref().map_err(Error::clone).and_then(to_json));
    }

    pub(super) fn has_answer(&self, name: &str) -> bool {
        self.contents.contains_key(&(flat_key("probes", name) + ".json"))
    }

    pub(super) fn answer<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let key = flat_key("probes", name) + ".json";
        let bytes = self.content(&key).ok_or_else(|| self.unrecorded(name))??;
        clean::json(bytes).map_err(|e| Error::json(format_args!("the recording's {key}"), &e))
    }

    /// Like the answer of a probe, but with its strings as they are, line ends included. `None` if there is none.
    pub fn verbatim_answer<T: DeserializeOwned>(&self, name: &str) -> Option<Result<T>> {
        let key = flat_key("probes", name) + ".json";
        let parse =
            |bytes| serde_json::from_slice(bytes).map_err(|e| Error::json(format_args!("the recording's {key}"), &e));
        Some(self.content(&key)?.and_then(parse))
    }

    /// The error for a result that is not recorded. `record` keeps every result, so a missing one
    /// never arrived. A bare capture has only a few.
    fn unrecorded(&self, name: &str) -> Error {
        let kind = match self.manifest.collectors {
            _ if LATER_PROBES.iter().any(|start| name.starts_with(start)) => ErrorKind::Absent,
            Some(_) => ErrorKind::Failed,
            None if IN_EVERY_CAPTURE.iter().any(|start| name.starts_with(start)) => ErrorKind::Missing,
            None => ErrorKind::Absent,
        };
        Error { kind, ..lacking(name) }
    }
}

pub(super) fn to_json<T: Serialize>(value: &T) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|e| Error::new(format!("cannot record the value: {e}")))
}

/// Paths are built from names that the node supplies, so `..` must not lead out of the recording.
fn file_key(path: &str) -> String {
    let parts = path.split('/').filter(|part| !matches!(*part, "" | "."));
    parts.fold("root".to_owned(), |key, part| key + "/" + if part == ".." { "%2E%2E" } else { part })
}

fn flat_key(folder: &str, name: &str) -> String {
    format!("{folder}/{}", name.replace('/', "_"))
}

fn missing(path: &str) -> Error {
    Error::of_kind(ErrorKind::Missing, format!("cannot read {path}: the recorded node has no such file"))
}

fn lacking(name: &str) -> Error {
    Error::new(format!("the recording does not hold {name}"))
}

fn hung(path: &str) -> Error {
    Error::of_kind(ErrorKind::TimedOut, format!("{path} had not answered when the recording was made"))
}
