//! Saves a recording: complete and readable only by its owner, or not at all.

use std::{
    fs,
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

use super::{
    Recording,
    store::{FOLDERS, MANIFEST},
    whole,
};
use crate::host::{Error, Result, files};

/// The directory for a recording. If it is dropped before the recording is saved, it removes what it has created.
pub struct Destination {
    dir: PathBuf,
    /// The directory and those above it that did not exist, outermost first.
    new_dirs: Vec<PathBuf>,
    /// What it has put into the directory.
    entries: Vec<PathBuf>,
}

impl Destination {
    /// Fails unless `dir` is new or empty, so that two recordings never mix. An existing directory keeps its mode,
    /// since others may use it. A recording describes the cluster, so only the owner can read what is created.
    pub fn prepare(dir: &Path) -> Result<Self> {
        let cannot = |error| Error::io(format_args!("cannot create {}", dir.display()), &error);
        let refusal = |why| Err(Error::new(format!("{} {why}: record into a new directory", dir.display())));
        let mut this = Self { dir: dir.to_owned(), new_dirs: Vec::new(), entries: Vec::new() };
        let absolute = std::path::absolute(dir).map_err(cannot)?;
        for path in absolute.ancestors().collect::<Vec<_>>().into_iter().rev().filter(|path| !path.exists()) {
            private().create(path).map_err(cannot)?;
            this.new_dirs.push(path.to_owned());
        }
        let meta = fs::metadata(dir).map_err(cannot)?;
        if !files::list(dir)?.is_empty() {
            return refusal("is not empty");
        } else if meta.uid() != rustix::process::geteuid().as_raw() {
            return refusal("is another user's");
        }
        for folder in FOLDERS.map(|folder| dir.join(folder)) {
            private().create(&folder).map_err(cannot)?;
            this.entries.push(folder);
        }
        Ok(this)
    }

    /// The manifest is written last, so a recording that SIGKILL or a crash interrupts has none.
    pub fn save(mut self, mut recording: Recording) -> Result<()> {
        let cannot = |path: &Path, error| Error::io(format_args!("cannot write {}", path.display()), &error);
        recording.manifest.digests = Some(whole::digests(&recording));
        let manifest = serde_json::to_vec_pretty(&recording.manifest).map_err(|e| Error::json(MANIFEST, &e))?;
        for (key, bytes) in &recording.contents {
            let path = self.dir.join(key);
            let folder = private().recursive(true).create(path.parent().unwrap_or(&self.dir));
            folder.and_then(|()| create_file(&path)?.write_all(bytes)).map_err(|e| cannot(&path, e))?;
        }
        let path = self.dir.join(MANIFEST);
        let mut file = create_file(&path).map_err(|e| cannot(&path, e))?;
        self.entries.push(path.clone());
        file.write_all(&manifest).map_err(|e| cannot(&path, e))?;
        self.entries.clear();
        self.new_dirs.clear();
        Ok(())
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        self.entries.iter().for_each(|path| drop(fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))));
        self.new_dirs.iter().rev().for_each(|dir| drop(fs::remove_dir(dir)));
    }
}

fn private() -> fs::DirBuilder {
    let mut builder = fs::DirBuilder::new();
    builder.mode(0o700);
    builder
}

fn create_file(path: &Path) -> io::Result<fs::File> {
    fs::File::options().write(true).create_new(true).mode(0o600).open(path)
}
