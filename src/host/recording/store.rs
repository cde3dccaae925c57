//! Opening a recording on disk, or the one built into the program.

use std::{collections::BTreeMap, fs, path::Path};

use include_dir::{Dir, DirEntry, include_dir};
use serde::Deserialize;

use super::{Manifest, Recording, whole};
use crate::host::{Error, Result, files, procfs};

pub const FORMAT_VERSION: u32 = 1;
pub const MANIFEST: &str = "recording.json";
pub const FOLDERS: [&str; 3] = ["root", "commands", "probes"];
/// A recording is held in memory, so a wrong directory must not be read to its end.
const SIZE_LIMIT: u64 = 512 << 20;

static DEMO: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/packaging/demo");

impl Recording {
    pub fn demo() -> Result<Self> {
        fn gather(dir: &Dir<'_>, contents: &mut BTreeMap<String, Vec<u8>>) {
            for entry in dir.entries() {
                match entry {
                    DirEntry::Dir(dir) => gather(dir, contents),
                    DirEntry::File(file) => {
                        contents.insert(file.path().to_string_lossy().into_owned(), file.contents().to_vec());
                    }
                }
            }
        }
        let mut contents = BTreeMap::new();
        gather(&DEMO, &mut contents);
        let empty = Self::from_manifest(&contents.remove(MANIFEST).unwrap_or_default())?;
        Ok(Self { contents, ..empty })
    }

    pub fn from_manifest(bytes: &[u8]) -> Result<Self> {
        Ok(Self { manifest: parse_manifest(bytes)?, contents: BTreeMap::new() })
    }

    /// Also opens a bare capture: the same folders without a manifest, copied from a node by other means. Its time of
    /// capture is calculated from its `/proc`.
    pub fn load(dir: &Path) -> Result<Self> {
        let torn = |error: Error| error.context(format_args!("the recording {} is not whole", dir.display()));
        let manifest = match files::read(&dir.join(MANIFEST), SIZE_LIMIT) {
            Ok(bytes) => Some(parse_manifest(&bytes).map_err(|error| error.context(dir.display()))?),
            // Only `record` writes probes.
            Err(error) if error.is_missing() && dir.join("probes").exists() => return Err(torn(error)),
            Err(error) if error.is_missing() && dir.join("root/proc/uptime").exists() => None,
            Err(error) => return Err(error.context(format_args!("{} is not a recording", dir.display()))),
        };
        let bare = manifest.is_none();
        let mut recording = Self { manifest: manifest.unwrap_or_default(), contents: BTreeMap::new() };
        let mut room = SIZE_LIMIT;
        for folder in FOLDERS.into_iter().filter(|folder| dir.join(folder).is_dir()) {
            recording.load_folder(dir, folder, bare, &mut room)?;
        }
        if bare {
            let unknown = || Error::new(format!("{}: root/proc does not tell the time of capture", dir.display()));
            recording.manifest.captured_at = recording.time_by_proc().ok_or_else(unknown)?;
        } else {
            whole::check(&recording).map_err(torn)?;
        }
        Ok(recording)
    }

    /// Links are listed and never followed.
    fn load_folder(&mut self, dir: &Path, key: &str, bare: bool, room: &mut u64) -> Result<()> {
        let names = files::list(&dir.join(key))?;
        for name in &names {
            let key = format!("{key}/{name}");
            match fs::symlink_metadata(dir.join(&key)) {
                Ok(meta) if meta.is_dir() => self.load_folder(dir, &key, bare, room)?,
                Ok(meta) if !meta.is_file() => {}
                _ => {
                    let bytes = files::read(&dir.join(&key), *room)?;
                    *room -= bytes.len() as u64;
                    self.contents.insert(key, bytes);
                }
            }
        }
        if bare {
            self.manifest.listings.insert(key.to_owned(), names.into_iter().collect());
        }
        Ok(())
    }

    fn time_by_proc(&self) -> Option<f64> {
        let text = |path: &str| String::from_utf8(self.file(path).ok()?).ok();
        let booted = procfs::boot_time(&text(procfs::STAT)?).ok()?;
        Some(booted as f64 + procfs::uptime(&text(procfs::UPTIME)?).ok()?)
    }
}

fn parse_manifest(bytes: &[u8]) -> Result<Manifest> {
    #[derive(Deserialize)]
    struct Version {
        format_version: u32,
    }
    let text = crate::host::text::decode(bytes).map_err(|cause| cause.context(MANIFEST))?;
    let parse_error = |error| Error::json(MANIFEST, &error);
    match serde_json::from_str::<Version>(&text).map_err(parse_error)?.format_version {
        FORMAT_VERSION => serde_json::from_str(&text).map_err(parse_error),
        other => Err(Error::new(format!(
            "the recording has format version {other}, and this release reads version {FORMAT_VERSION}: upgrade ganeti-exporter"
        ))),
    }
}
