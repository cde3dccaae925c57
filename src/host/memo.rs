//! Ganeti's run files, which a scrape needs by the hundred, and which change only when a guest starts or stops.
//!
//! They are remembered until inotify has an event, or anything is mounted. The kernel notes either within the call that
//! makes the change, and is asked before each answer, so an answer is what reading would give. What cannot be watched is read.

use std::{
    collections::{HashMap, HashSet},
    fs::File,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, OnceLock, PoisonError},
    time::{Duration, Instant},
};

use inotify::{Inotify, WatchMask};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::{Result, Roots, files, mounts};

const DIR: &str = "/run/ganeti/";
/// For what makes no event: a write through a hard link elsewhere, or on another client of a network file system.
const LIFETIME: Duration = Duration::from_secs(60);
const LARGEST_FILE: usize = 16 << 10;

#[derive(Default)]
pub(super) struct Memo {
    signals: OnceLock<Signals>,
    round: Mutex<Round>,
}

struct Signals {
    inotify: Inotify,
    mounts: File,
}

impl Signals {
    fn open() -> Option<Self> {
        Some(Self { inotify: Inotify::init().ok()?, mounts: File::open(mounts::PATH).ok()? })
    }

    /// Whether there has been any since the last call.
    fn take(&self) -> bool {
        let mut both = [PollFd::new(&self.inotify, PollFlags::IN), PollFd::new(&self.mounts, PollFlags::PRI)];
        let has_any = poll(&mut both, Some(&Timespec::default())) != Ok(0);
        if has_any {
            // A storm of events must not hold the caller. Those that are left count at the next call.
            (0..64).take_while(|_| rustix::io::read(&self.inotify, &mut [0; 1024]).is_ok()).for_each(drop);
        }
        has_any
    }
}

/// What has been read since the last change.
#[derive(Default)]
struct Round {
    number: u64,
    end: Option<Instant>,
    watched: HashSet<PathBuf>,
    files: HashMap<String, Vec<u8>>,
    listings: HashMap<String, Vec<String>>,
}

type Shelf<T> = fn(&mut Round) -> &mut HashMap<String, T>;

impl Memo {
    /// Until then, and if it fails, nothing is remembered.
    pub fn start(&self) {
        drop(Signals::open().map(|signals| self.signals.set(signals)));
    }

    pub fn file(&self, roots: &Roots, path: &str, limit: u64) -> Result<Vec<u8>> {
        // A link leads out of the directory that is watched.
        let is_safe = |real: &Path, bytes: &Vec<u8>| bytes.len() <= LARGEST_FILE && !real.is_symlink();
        self.recall(|round| &mut round.files, roots, path, 1, |real| files::read(real, limit), is_safe)
    }

    pub fn listing(&self, roots: &Roots, path: &str) -> Result<Vec<String>> {
        self.recall(|round| &mut round.listings, roots, path, 0, files::list, |_, _| true)
    }

    /// A change shows in the directory that is `height` levels above `path`, or in one above that.
    fn recall<T: Clone>(
        &self,
        shelf: Shelf<T>,
        roots: &Roots,
        path: &str,
        height: usize,
        look: impl FnOnce(&Path) -> Result<T>,
        is_safe: impl FnOnce(&Path, &T) -> bool,
    ) -> Result<T> {
        let Some((signals, rest)) = self.signals.get().zip(path.strip_prefix(DIR)) else {
            return look(&roots.resolve(path));
        };
        let number = {
            let mut round = self.current(signals);
            if let Some(known) = shelf(&mut round).get(path) {
                return Ok(known.clone());
            }
            round.number
        };
        // No lock is held from here on, since the disk may hang.
        let real = roots.resolve(path);
        let directories: Vec<&Path> = real.ancestors().take(1 + rest.split('/').count()).skip(height).collect();
        let is_watched = directories.into_iter().rev().all(|directory| self.watch(&signals.inotify, directory, number));
        let found = look(&real)?;
        if is_watched
            && is_safe(&real, &found)
            && let Some(mut round) = self.still(number)
        {
            shelf(&mut round).insert(path.to_owned(), found.clone());
        }
        Ok(found)
    }

    fn lock(&self) -> MutexGuard<'_, Round> {
        self.round.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn current(&self, signals: &Signals) -> MutexGuard<'_, Round> {
        let (mut round, now) = (self.lock(), Instant::now());
        if signals.take() || round.end.is_none_or(|end| now >= end) {
            *round = Round { number: round.number + 1, end: Some(now + LIFETIME), ..Round::default() };
        }
        round
    }

    /// `None` if another thread has seen a change meanwhile.
    fn still(&self, number: u64) -> Option<MutexGuard<'_, Round>> {
        Some(self.lock()).filter(|round| round.number == number)
    }

    fn watch(&self, queue: &Inotify, directory: &Path, number: u64) -> bool {
        let names = WatchMask::CREATE | WatchMask::DELETE | WatchMask::MOVE;
        let changes = names | WatchMask::MODIFY | WatchMask::ATTRIB | WatchMask::DELETE_SELF | WatchMask::MOVE_SELF;
        let is_watched = self.lock().watched.contains(directory);
        is_watched
            || queue.watches().add(directory, changes | WatchMask::ONLYDIR).is_ok()
                && self.still(number).is_some_and(|mut round| round.watched.insert(directory.to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, os::unix::fs::symlink};

    use super::*;

    const FILE: &str = "/run/ganeti/a/b/file";

    /// Gives the run directory, and what has read [`FILE`] and its directory once.
    fn remembering(root: &Path) -> (PathBuf, Memo, Roots) {
        let (run, memo, roots) = (root.join("run/ganeti"), Memo::default(), Roots::new(root, None, None, None));
        fs::create_dir_all(run.join("a/b")).unwrap();
        fs::write(run.join("a/b/file"), "old").unwrap();
        memo.start();
        assert_eq!(recalled(&memo, &roots), (Some("old".into()), Some("file".into())));
        (run, memo, roots)
    }

    fn recalled(memo: &Memo, roots: &Roots) -> (Option<String>, Option<String>) {
        let text = memo.file(roots, FILE, 99).ok().map(|bytes| String::from_utf8(bytes).unwrap());
        (text, memo.listing(roots, "/run/ganeti/a/b").ok().map(|names| names.join(" ")))
    }

    #[test]
    fn any_change_shows_in_the_very_next_answer() {
        fn rebuild(run: &Path, part: &str) {
            fs::rename(run.join(part), run.with_file_name("aside")).unwrap();
            fs::create_dir_all(run.join("a/b")).unwrap();
            fs::write(run.join("a/b/file"), "new").unwrap();
        }
        type Case = (fn(&Path), Option<&'static str>, Option<&'static str>);
        let cases: [Case; _] = [
            (|run| fs::write(run.join("a/b/file"), "new").unwrap(), Some("new"), Some("file")),
            (|run| fs::write(run.join("a/b/more"), "").unwrap(), Some("old"), Some("file more")),
            (|run| fs::remove_file(run.join("a/b/file")).unwrap(), None, Some("")),
            (|run| fs::remove_dir_all(run).unwrap(), None, None),
            (|run| rebuild(run, "a/b/file"), Some("new"), Some("file")),
            (|run| rebuild(run, "a/b"), Some("new"), Some("file")),
            (|run| rebuild(run, "a"), Some("new"), Some("file")),
            (|run| rebuild(run, ""), Some("new"), Some("file")),
        ];
        for (index, (change, text, names)) in cases.into_iter().enumerate() {
            let root = tempfile::tempdir().unwrap();
            let (run, memo, roots) = remembering(root.path());
            change(&run);
            assert_eq!(recalled(&memo, &roots), (text.map(String::from), names.map(String::from)), "case {index}");
            // What has taken its place is watched too.
            if text.is_some() {
                recalled(&memo, &roots);
                fs::write(run.join("a/b/file"), "newer").unwrap();
                assert_eq!(recalled(&memo, &roots).0.unwrap(), "newer", "case {index}");
            }
        }
    }

    #[test]
    fn a_file_is_not_read_again_until_its_time_is_up() {
        let root = tempfile::tempdir().unwrap();
        let (run, memo, roots) = remembering(root.path());
        fs::hard_link(run.join("a/b/file"), root.path().join("outside")).unwrap();
        recalled(&memo, &roots);
        fs::write(root.path().join("outside"), "new").unwrap();
        assert_eq!(recalled(&memo, &roots).0.unwrap(), "old");
        memo.lock().end = Some(Instant::now());
        assert_eq!(recalled(&memo, &roots).0.unwrap(), "new");
    }

    #[test]
    fn what_a_link_leads_to_is_always_read() {
        let root = tempfile::tempdir().unwrap();
        let (run, memo, roots) = remembering(root.path());
        fs::remove_file(run.join("a/b/file")).unwrap();
        symlink(root.path().join("outside"), run.join("a/b/file")).unwrap();
        for text in ["one", "two"] {
            fs::write(root.path().join("outside"), text).unwrap();
            assert_eq!(recalled(&memo, &roots).0.unwrap(), text);
        }
    }

    #[test]
    fn a_reading_that_a_change_has_overtaken_is_not_kept() {
        let root = tempfile::tempdir().unwrap();
        let (run, memo, roots) = remembering(root.path());
        fs::write(run.join("a/b/file"), "read").unwrap();
        let look = |real: &Path| {
            let found = files::read(real, 99);
            fs::write(real, "new").unwrap();
            // As another collector would, which takes the event from the queue.
            memo.listing(&roots, "/run/ganeti/a").unwrap();
            found
        };
        assert_eq!(memo.recall(|round| &mut round.files, &roots, FILE, 1, look, |_, _| true).unwrap(), b"read");
        assert_eq!(recalled(&memo, &roots).0.unwrap(), "new");
    }
}
