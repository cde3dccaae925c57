//! Changing all that a recording says, in its files and in its manifest alike.

use std::collections::BTreeMap;

use super::{Manifest, Recording};
use crate::host::{Error, Stat};

/// Each method gives the new form of one kind of text. Paths are those inside the recording, before the change.
pub trait Rewrite {
    fn path(&mut self, path: &str) -> String;
    fn content(&mut self, path: &str, bytes: &[u8]) -> Vec<u8>;
    fn error(&mut self, message: &str) -> String;
    fn node_name(&mut self, name: &str) -> String;
    fn collector(&mut self, name: &str) -> String;
}

fn map<T, R: Rewrite>(
    old: &BTreeMap<String, T>,
    rewrite: &mut R,
    value: impl Fn(&mut R, &str, &T) -> T,
) -> BTreeMap<String, T> {
    old.iter().map(|(path, old)| (rewrite.path(path), value(rewrite, path, old))).collect()
}

impl Recording {
    pub fn rewritten<R: Rewrite>(&self, rewrite: &mut R) -> Self {
        let old = &self.manifest;
        let contents = map(&self.contents, rewrite, |rewrite, path, bytes| rewrite.content(path, bytes));
        let stats = map(&old.stats, rewrite, |rewrite, path, stat| {
            let is_whole = self.contents.get(path).is_some_and(|bytes| bytes.len() as u64 == stat.size);
            let new = contents.get(&rewrite.path(path)).filter(|_| is_whole);
            Stat { size: new.map_or(stat.size, |bytes| bytes.len() as u64), ..*stat }
        });
        let listings = map(&old.listings, rewrite, |rewrite, dir, names| {
            let paths = names.iter().map(|name| rewrite.path(&format!("{dir}/{name}")));
            paths.filter_map(|path| Some(path.rsplit_once('/')?.1.to_owned())).collect()
        });
        let manifest = Manifest {
            format_version: old.format_version,
            captured_at: old.captured_at,
            made_by: old.made_by.clone(),
            node_name: old.node_name.as_ref().map(|name| rewrite.node_name(name)),
            thresholds: old.thresholds.clone(),
            collectors: old.collectors.as_ref().map(|all| all.iter().map(|name| rewrite.collector(name)).collect()),
            stats,
            listings,
            exit_codes: map(&old.exit_codes, rewrite, |_, _, code| *code),
            faults: map(&old.faults, rewrite, |rewrite, _, old| Error::of_kind(old.kind, rewrite.error(&old.message))),
            digests: None,
        };
        Self { manifest, contents }
    }
}
