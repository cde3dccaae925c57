//! The files of the state directory, whose format `docs/history.md` describes.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, FileExt, OpenOptionsExt},
    path::{Path, PathBuf},
    time::Duration,
};

use serde::{Serialize, de::DeserializeOwned};

use crate::{
    api::history::Event,
    host::{Error, Optional, Result},
};

const VERSION: u32 = 1;
const EVENTS: &str = "events-";
/// A file of events is begun anew after this time, so that old ones can be dropped whole.
const FILE_SECONDS: u64 = 7 * 86_400;
const LARGEST_FILE: u64 = 2 << 20;
/// A reply takes no further file once it is this large.
const REPLY_BYTES: usize = 2 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub bytes: u64,
    pub age: Duration,
}

pub struct Store {
    dir: PathBuf,
    limits: Limits,
    /// When each file of events was begun, which is also its name, and its size. The oldest is first.
    files: Vec<(u64, u64)>,
    _lock: File,
}

/// Each event's start and its JSON.
#[derive(Default)]
pub struct Found {
    pub events: Vec<(u64, Vec<u8>)>,
    /// The name of the oldest file that was read, if older ones may have more.
    pub cut_at: Option<u64>,
}

/// The CRC-32 tells a whole line from one that a crash has torn.
fn line(value: &impl Serialize) -> Vec<u8> {
    let json = serde_json::to_vec(value).unwrap_or_default();
    [format!("{:08x} ", checksum(&json)).as_bytes(), &json, b"\n"].concat()
}

fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

/// The JSON of each whole line.
fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|&byte| byte == b'\n').filter_map(|line| {
        let (sum, json) = line.split_at_checked(9)?;
        (u32::from_str_radix(str::from_utf8(sum).ok()?.trim_end(), 16) == Ok(checksum(json))).then_some(json)
    })
}

/// An event's start and end, without parsing the rest.
fn times(json: &[u8]) -> Option<[u64; 2]> {
    let mut numbers = json.split(|byte| !byte.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let mut next = || str::from_utf8(numbers.next()?).ok()?.parse().ok();
    Some([next()?, next()?])
}

fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::io(path.display(), &error)
}

fn writing() -> OpenOptions {
    let mut options = OpenOptions::new();
    options
        .read(true)
        .write(true)
        .create(true)
        .mode(0o600)
        .custom_flags(rustix::fs::OFlags::NOFOLLOW.bits().cast_signed());
    options
}

impl Store {
    /// `None` while another daemon has the directory.
    pub fn open(dir: &Path, limits: Limits) -> Result<Option<Self>> {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(dir).map_err(failed(dir))?;
        let lock = File::open(dir).map_err(failed(dir))?;
        match lock.try_lock() {
            Err(fs::TryLockError::WouldBlock) => return Ok(None),
            locked => locked.map_err(|error| failed(dir)(error.into()))?,
        }
        let mut store = Self { dir: dir.to_owned(), limits, files: Vec::new(), _lock: lock };
        let version = store
            .read("version")?
            .map(|text| String::from_utf8_lossy(&text).lines().next().and_then(|it| it.trim().parse::<u32>().ok()));
        match version {
            None => store.replace("version", format!("{VERSION}\n").as_bytes())?,
            Some(Some(VERSION)) => {}
            Some(other) => {
                let what = other.map_or("no version".to_owned(), |number| {
                    format!("the format {number} of a newer ganeti-exporter")
                });
                return Err(Error::new(format!(
                    "{}/version has {what}, so the files are left alone: upgrade, or move them away",
                    dir.display()
                )));
            }
        }
        for entry in fs::read_dir(dir).map_err(failed(dir))? {
            let entry = entry.map_err(failed(dir))?;
            let begun = entry.file_name().to_str().and_then(|name| name.strip_prefix(EVENTS)?.parse().ok());
            store.files.extend(begun.zip(entry.metadata().ok().map(|meta| meta.len())));
        }
        store.files.sort_unstable();
        Ok(Some(store))
    }

    fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let path = self.dir.join(name);
        fs::read(&path).map_err(failed(&path)).optional()
    }

    /// A crash leaves the old content or the new.
    fn replace(&self, name: &str, content: &[u8]) -> Result<()> {
        let (new, path) = (self.dir.join("new"), self.dir.join(name));
        let write = || {
            let mut file = writing().truncate(true).open(&new)?;
            file.write_all(content).and_then(|()| file.sync_data()).and_then(|()| fs::rename(&new, &path))
        };
        write().map_err(failed(&path))
    }

    /// Gives the file's new size.
    fn append(&self, name: &str, lines: &[u8]) -> Result<u64> {
        let path = self.dir.join(name);
        let write = || {
            let mut file = writing().append(true).open(&path)?;
            let mut last = [b'\n'];
            file.metadata()?.len().checked_sub(1).map(|at| file.read_exact_at(&mut last, at)).transpose()?;
            // A torn line must not take the next one with it.
            file.write_all(&[if last == [b'\n'] { &b""[..] } else { b"\n" }, lines].concat())?;
            file.sync_data().and_then(|()| Ok(file.metadata()?.len()))
        };
        write().map_err(failed(&path))
    }

    /// The first line of a file, and the last of the numbers after it.
    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Result<Option<(T, Option<u64>)>> {
        let bytes = self.read(name)?.unwrap_or_default();
        let mut lines = lines(&bytes);
        let first = lines.next().and_then(|json| serde_json::from_slice(json).ok());
        Ok(first.map(|first| (first, lines.filter_map(|json| serde_json::from_slice(json).ok()).last())))
    }

    pub fn save(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.replace(name, &line(value))
    }

    pub fn add_number(&self, name: &str, number: u64) -> Result<u64> {
        self.append(name, &line(&number))
    }

    pub fn add(&mut self, events: &[Event], now: u64) -> Result<()> {
        let has_room =
            |&(begun, size): &(u64, u64)| size < LARGEST_FILE.min(self.limits.bytes / 16) && now < begun + FILE_SECONDS;
        let last = self.files.last().copied();
        // Names rise although the clock may have been set back.
        let name = last.map_or(now, |last| if has_room(&last) { last.0 } else { now.max(last.0 + 1) });
        let size = self.append(&format!("{EVENTS}{name}"), &events.iter().flat_map(line).collect::<Vec<_>>())?;
        self.files.pop_if(|(last, _)| *last == name);
        self.files.push((name, size));
        Ok(())
    }

    /// Where the next event will be written.
    pub fn position(&self) -> (u64, u64) {
        self.files.last().copied().unwrap_or_default()
    }

    pub fn oldest(&self) -> Option<u64> {
        self.files.first().map(|(begun, _)| *begun)
    }

    /// The events that were written after `position`, within the last two files.
    pub fn after(&self, position: (u64, u64)) -> Result<Vec<Event>> {
        let mut events = Vec::new();
        for (name, _) in self.files[self.files.len().saturating_sub(2)..].iter().filter(|file| **file > position) {
            let bytes = self.read(&format!("{EVENTS}{name}"))?.unwrap_or_default();
            let rest = bytes.get(if *name == position.0 { position.1 as usize } else { 0 }..).unwrap_or_default();
            events.extend(lines(rest).filter_map(|json| serde_json::from_slice(json).ok()));
        }
        Ok(events)
    }

    /// Drops the oldest files while the store is too large, and one if all its events are older than the limit at `now`.
    /// Gives the time from which on nothing is missing, if it has dropped any.
    pub fn trim(&mut self, mut now: Option<u64>) -> Result<Option<u64>> {
        let mut whole_from = None;
        // An eighth is left for the file that grows, and for what is open.
        while let [(name, _), (next, _), ..] = self.files[..]
            && (self.files.iter().map(|(_, size)| size).sum::<u64>() > self.limits.bytes / 8 * 7
                || now.take().is_some_and(|now| next.saturating_add(self.limits.age.as_secs()) < now))
        {
            let path = self.dir.join(format!("{EVENTS}{name}"));
            fs::remove_file(&path).map_err(failed(&path)).optional()?;
            self.files.remove(0);
            whole_from = Some(next);
        }
        Ok(whole_from)
    }

    /// The newest events that ended at or after `since`, from the files that were begun before `before`.
    pub fn find(&self, since: u64, before: u64) -> Result<Found> {
        let (mut found, mut size) = (Found::default(), 0);
        let mut files = self.files.iter().rev().map(|(name, _)| *name).filter(|name| *name < before).peekable();
        while let Some(name) = files.next() {
            let bytes = self.read(&format!("{EVENTS}{name}"))?.unwrap_or_default();
            for (json, [start, _]) in
                lines(&bytes).filter_map(|json| Some((json, times(json).filter(|[_, end]| *end >= since)?)))
            {
                size += json.len();
                found.events.push((start, json.to_vec()));
            }
            // An event is written once it has ended, so older files have none that ended after this one was begun.
            if name < since || size >= REPLY_BYTES {
                found.cut_at = files.peek().filter(|_| name >= since).map(|_| name);
                break;
            }
        }
        Ok(found)
    }
}
