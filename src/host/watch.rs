//! Noticing changes in directories.

use std::{collections::BTreeSet, time::Duration};

use inotify::{EventMask, Inotify, WatchDescriptor, WatchMask};
use rustix::event::{PollFd, PollFlags, Timespec};

use super::{Fault, Host, Result};

/// One operation writes several files. What follows its first this closely is reported with it.
const DEBOUNCE: Duration = Duration::from_millis(200);
/// How often a directory that does not exist is looked for.
const RETRY: Timespec = Timespec { tv_sec: 1, tv_nsec: 0 };

impl Host {
    /// Calls `changed`, on a thread of its own, with those of `directories` in which something
    /// has changed. A replay never changes.
    pub fn watch(&self, directories: BTreeSet<String>, changed: impl Fn(&[&str]) + Send + 'static) -> Result<()> {
        if self.replayed().is_some() {
            return Ok(());
        }
        let cannot = |error| Fault::io("cannot watch for changes", &error);
        let watches = directories.into_iter().map(|directory| Watch { directory, id: None }).collect();
        let mut watcher = Watcher { host: self.clone(), inotify: Inotify::init().map_err(cannot)?, watches };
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

struct Watcher {
    host: Host,
    inotify: Inotify,
    watches: Vec<Watch>,
}

impl Watcher {
    /// Gives the directories that have appeared.
    fn add_missing(&mut self) -> BTreeSet<usize> {
        let mask = WatchMask::CREATE
            | WatchMask::DELETE
            | WatchMask::MOVE
            | WatchMask::CLOSE_WRITE
            | WatchMask::ATTRIB
            | WatchMask::ONLYDIR;
        let missing = self.watches.iter_mut().enumerate().filter(|(_, watch)| watch.id.is_none());
        let add = |(index, watch): (usize, &mut Watch)| {
            watch.id = Some(self.inotify.watches().add(self.host.resolve(&watch.directory)?, mask).ok()?);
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
                        watch.id.take_if(|_| event.mask.contains(EventMask::IGNORED));
                    }
                }
            }
        }
        changed.extend(self.add_missing());
        changed
    }
}
