//! Bounded reads of the live file system.

use std::{
    fs::{self, File},
    io::{self, Read, Take},
    os::unix::fs::{FileTypeExt, MetadataExt},
    path::{Path, PathBuf},
};

use rustix::{
    fs::{Mode, OFlags},
    process::{Flock, FlockType, fcntl_getlk},
};
use serde::{Deserialize, Serialize};

use super::{Error, ErrorKind, Optional, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FileKind {
    File,
    Directory,
    Socket,
    Other,
}

/// What `stat` says of a path, links followed. Two equal values mean an unchanged file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stat {
    pub kind: FileKind,
    /// Seconds since the epoch.
    pub mtime: f64,
    pub size: u64,
    pub mode: u32,
    pub uid: u32,
    #[serde(skip)]
    pub gid: u32,
    #[serde(skip)]
    pub inode: u64,
}

pub(super) fn stat(path: &Path) -> Result<Stat> {
    let meta = fs::metadata(path).map_err(|e| Error::io(format_args!("cannot find {}", path.display()), &e))?;
    let kind = match meta.file_type() {
        kind if kind.is_file() => FileKind::File,
        kind if kind.is_dir() => FileKind::Directory,
        kind if kind.is_socket() => FileKind::Socket,
        _ => FileKind::Other,
    };
    Ok(Stat {
        kind,
        mtime: meta.mtime() as f64 + meta.mtime_nsec() as f64 / 1e9,
        size: meta.size(),
        mode: meta.mode() & 0o7777,
        uid: meta.uid(),
        gid: meta.gid(),
        inode: meta.ino(),
    })
}

/// Why the file's owner cannot execute it. Use it inside [`super::Host::probe`], which keeps it out of replays.
pub fn why_not_executable(path: &Path) -> io::Result<Option<&'static str>> {
    use io::ErrorKind::{NotADirectory, NotFound};
    match fs::metadata(path) {
        Ok(file) if !file.is_file() => Ok(Some("is not a file")),
        Ok(file) => Ok((file.mode() & 0o100 == 0).then_some("is not executable")),
        Err(error) if matches!(error.kind(), NotFound | NotADirectory) => Ok(Some("does not exist")),
        Err(error) => Err(error),
    }
}

/// Whether another process holds a POSIX write lock on it. Asking takes no lock.
pub(super) fn is_locked(path: &Path) -> Result<bool> {
    let (file, _) = open(path, u64::MAX)?;
    let holder = fcntl_getlk(file.get_ref(), &Flock::from(FlockType::ReadLock));
    Ok(holder.map_err(|errno| cannot_read(path, &errno.into()))?.is_some())
}

/// Returns a reader that stops one byte past `limit`, and the file's size according to `stat`.
pub(super) fn open(path: &Path, limit: u64) -> Result<(Take<File>, u64)> {
    open_with(path, limit, OFlags::empty())
}

fn open_with(path: &Path, limit: u64, more: OFlags) -> Result<(Take<File>, u64)> {
    // Without O_NONBLOCK, opening a FIFO would wait for a writer.
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC | more;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty()).map_err(|e| cannot_read(path, &e.into()))?);
    match file.metadata().map_err(|e| cannot_read(path, &e))? {
        meta if !meta.is_file() => Err(cannot_read(path, &io::Error::other("it is not a regular file"))),
        meta if meta.len() > limit => Err(too_large(path, limit)),
        meta => Ok((file.take(limit.saturating_add(1)), meta.len())),
    }
}

pub(super) fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    read_all(path, limit, open(path, limit)?)
}

/// Refuses a symlink. In a directory that others can write to, one could point to a file that only root may read.
pub(super) fn read_unless_link(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let why = |error| if path.is_symlink() { cannot_read(path, &io::Error::other("it is a link")) } else { error };
    read_all(path, limit, open_with(path, limit, OFlags::NOFOLLOW).map_err(why)?)
}

fn read_all(path: &Path, limit: u64, (mut file, size): (Take<File>, u64)) -> Result<Vec<u8>> {
    // Files in /proc have a size of 0, and are cheapest to read a page or more at a time.
    let mut bytes = Vec::with_capacity((size as usize + 1).max(4096));
    file.read_to_end(&mut bytes).map_err(|e| match e.kind() {
        // A kernel that was booted without `psi=1` may have these files, and refuse to read them.
        io::ErrorKind::Unsupported if path.parent().is_some_and(|dir| dir.ends_with("pressure")) => {
            Error { kind: ErrorKind::Missing, ..cannot_read(path, &e) }
        }
        _ => cannot_read(path, &e),
    })?;
    if bytes.len() as u64 > limit { Err(too_large(path, limit)) } else { Ok(bytes) }
}

fn cannot_read(path: &Path, error: &io::Error) -> Error {
    Error::io(format_args!("cannot read {}", path.display()), error)
}

fn too_large(path: &Path, limit: u64) -> Error {
    cannot_read(path, &io::Error::other(format!("it is larger than the limit of {limit} bytes")))
}

/// `None` if it is no link, or is not there.
pub(super) fn link(path: &Path) -> Result<Option<PathBuf>> {
    match fs::read_link(path) {
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(None),
        target => target.map_err(|e| cannot_read(path, &e)).optional(),
    }
}

pub(super) fn list(path: &Path) -> Result<Vec<String>> {
    let mut names = fs::read_dir(path)
        .and_then(|entries| {
            entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect::<Result<Vec<_>, _>>()
        })
        .map_err(|e| Error::io(format_args!("cannot list {}", path.display()), &e))?;
    names.sort_unstable();
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fifo_is_refused_instead_of_waited_for() {
        let dir = tempfile::tempdir().unwrap();
        let fifo = dir.path().join("drbd");
        rustix::fs::mkfifoat(rustix::fs::CWD, &fifo, Mode::RWXU).unwrap();
        assert!(read(&fifo, 10).unwrap_err().message.ends_with("it is not a regular file"));
    }

    #[test]
    fn the_limit_holds_for_files_that_hide_their_size() {
        let error = read(Path::new("/proc/self/status"), 10).unwrap_err();
        assert!(error.message.ends_with("larger than the limit of 10 bytes"));
    }
}
