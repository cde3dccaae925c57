//! Noticing changes in directories.

use std::{collections::BTreeSet, path::Path, time::Duration};

use inotify::{EventMask, Inotify, WatchDescriptor, WatchMask};
use rustix::event::{PollFd, PollFlags, Timespec};

use super::{Error, Host, Result};

/// One operation writes several files. Changes within this time after the first are reported together.
const DEBOUNCE: Duration = Duration::from_millis(200);
/// How often to retry a directory that has no watch. It may be mounted later, or be a dangling symlink.
const RETRY: Timespec = Timespec { tv_sec: 30, tv_nsec: 0 };

impl Host {
    /// Calls `changed`, on a thread of its own, with those of `directories` in which something
    /// has changed. A replay never changes.
    pub fn watch(&self, directories: BTreeSet<String>, changed: impl Fn(&[&str]) + Send + 'static) -> Result<()> {
        if self.replayed().is_some() {
            return Ok(());
        }
        let cannot = |error| Error::io("cannot watch for changes", &error);
        let watches = directories.into_iter().map(|directory| Watch { directory, id: None }).collect();
        let mut watcher = Inotifier { host: self.clone(), inotify: Inotify::init().map_err(cannot)?, watches };
        let work = move || {
            watcher.add_missing();
            loop {
                let indexes = watcher.wait();
                if !indexes.is_empty() {
                    changed(&indexes.iter().map(|&index| &*watcher.watches[index].directory).collect::<Vec<_>>());
                }
            }
        };
        std::thread::Builder::new().name("watch".to_owned()).spawn(work).map(drop).map_err(cannot)
    }
}

struct Watch {
    directory: String,
    id: Option<WatchDescriptor>,
}

struct Inotifier {
    host: Host,
    inotify: Inotify,
    watches: Vec<Watch>,
}

impl Inotifier {
    /// Gives the directories that have appeared.
    fn add_missing(&mut self) -> BTreeSet<usize> {
        let missing = self.watches.iter_mut().enumerate().filter(|(_, watch)| watch.id.is_none());
        let add = |(index, watch): (usize, &mut Watch)| {
            watch.id = Some(add_or_await(&self.inotify, &self.host.resolve(&watch.directory)?)?);
            Some(index)
        };
        missing.filter_map(add).collect()
    }

    fn wait(&mut self) -> BTreeSet<usize> {
        let timeout = self.watches.iter().any(|watch| watch.id.is_none()).then_some(&RETRY);
        if rustix::event::poll(&mut [PollFd::new(&self.inotify, PollFlags::IN)], timeout) != Ok(0) {
            std::thread::sleep(DEBOUNCE);
        }
        let mut changed = BTreeSet::new();
        let mut buffer = [0; 4096];
        while let Ok(events) = self.inotify.read_events(&mut buffer) {
            for event in events {
                let is_lost = event.mask.contains(EventMask::Q_OVERFLOW);
                for (index, watch) in self.watches.iter_mut().enumerate() {
                    if is_lost || watch.id.as_ref() == Some(&event.wd) {
                        changed.insert(index);
                        // A watch follows its directory when that is renamed, and another may take the path.
                        if let Some(id) =
                            watch.id.take_if(|_| event.mask.intersects(EventMask::IGNORED | EventMask::MOVE_SELF))
                        {
                            drop(self.inotify.watches().remove(id));
                        }
                    }
                }
            }
        }
        changed.extend(self.add_missing());
        changed
    }
}

/// Watches `path`. If it is missing, watches its nearest existing ancestor, so that `wait` returns
/// when anything is created there.
fn add_or_await(inotify: &Inotify, path: &Path) -> Option<WatchDescriptor> {
    let births = WatchMask::CREATE | WatchMask::MOVED_TO | WatchMask::ONLYDIR;
    let changes = births
        | WatchMask::DELETE
        | WatchMask::MOVED_FROM
        | WatchMask::CLOSE_WRITE
        | WatchMask::ATTRIB
        | WatchMask::MOVE_SELF;
    let (mut watches, mut nearest) = (inotify.watches(), None);
    loop {
        if let Ok(id) = watches.add(path, changes) {
            return Some(id);
        }
        let above = path.ancestors().skip(1).find(|above| watches.add(above, births | WatchMask::MASK_ADD).is_ok());
        // Repeat until the ancestor stays the same: a nearer one may have been created just before the watch.
        if std::mem::replace(&mut nearest, above) == above {
            return None;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn each_step_to_a_missing_directory_is_an_event_and_a_write_beside_it_is_none() {
        let (root, mut inotify) = (tempfile::tempdir().unwrap(), Inotify::init().unwrap());
        let (wanted, other) = (root.path().join("a/b"), root.path().join("other"));
        fs::write(&other, "old").unwrap();
        for step in ["a", "a/b"] {
            assert!(add_or_await(&inotify, &wanted).is_none());
            fs::write(&other, step).unwrap();
            assert!(inotify.read_events(&mut [0; 1024]).is_err());
            fs::create_dir(root.path().join(step)).unwrap();
            assert!(inotify.read_events(&mut [0; 1024]).is_ok());
        }
        assert!(add_or_await(&inotify, &wanted).is_some());
    }

    #[test]
    fn a_directory_that_is_watched_itself_stays_so_above_a_missing_one() {
        let (root, mut inotify) = (tempfile::tempdir().unwrap(), Inotify::init().unwrap());
        fs::write(root.path().join("file"), "old").unwrap();
        assert!(add_or_await(&inotify, root.path()).is_some());
        assert!(add_or_await(&inotify, &root.path().join("missing")).is_none());
        fs::write(root.path().join("file"), "new").unwrap();
        assert!(inotify.read_events(&mut [0; 1024]).is_ok());
    }
}
