//! The templates whose disks are files: `file`, `sharedfile` and `gluster`.

use std::{collections::BTreeMap, path::Path};

use super::{
    mounts::Mounts,
    space::Space,
    store::{Location, Store, about},
};
use crate::{
    collectors::prelude::*,
    ganeti::Backing,
    host::{ErrorKind, Host, Optional, mounts::unescape},
};

#[derive(Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Directories {
    File,
    #[strum(serialize = "sharedfile")]
    Shared,
    Gluster,
}

impl Directories {
    fn template(self) -> &'static str {
        self.into()
    }

    fn ssconf_key(self) -> &'static str {
        match self {
            Self::File => "file_storage_dir",
            Self::Shared => "shared_file_storage_dir",
            Self::Gluster => "gluster_storage_dir",
        }
    }

    /// Checks one directory. If its mount is missing, the space is left out: it would be the parent file system's.
    fn look(self, cx: &Context, mounts: &Mounts, directory: &str, is_in_use: bool) -> Result<Location> {
        let usage = match cx.host.usage(directory) {
            Err(error) if matches!(error.kind, ErrorKind::Absent | ErrorKind::TimedOut) => return Err(error),
            usage => usage,
        };
        let path = usage.as_ref().map_or(directory, |usage| &usage.real_path);
        let mount = mounts.holding(path);
        let unmounted =
            |cause: &str| Ok(Location::new(&cx.thresholds, directory, None, Some((&kinds::STORAGE_UNMOUNTED, cause))));
        if let Some(point) = mounts.missing_above(path) {
            return unmounted(&format!("{point} is in /etc/fstab, and is not mounted"));
        }
        // An NFS server that no longer exports the directory to this node answers each call with EACCES.
        let is_withdrawn =
            |message: &str| message.ends_with("(os error 13)") && mount.is_some_and(|it| it.kind.starts_with("nfs"));
        if let Err(Error { kind, message }) = &usage
            && (*kind == ErrorKind::Broken || is_withdrawn(message))
        {
            return unmounted(message);
        }
        let has_peers = cx.topology.ssconf.lines("node_list")?.count() > 1;
        match self {
            Self::Shared
                if has_peers && mount.is_some_and(|mount| mount.point == "/") && !is_exported(&cx.host, path) =>
            {
                // Each file server may be mounted on its own subdirectory.
                return match is_in_use || mounts.below(directory).next().is_none() {
                    true => unmounted("no shared file system is mounted there"),
                    false => Ok(Location::new(&cx.thresholds, directory, None, None)),
                };
            }
            // Ganeti mounts the volume when an instance needs it.
            Self::Gluster if mount.is_none_or(|mount| !mount.kind.contains("gluster")) => {
                return if is_in_use {
                    unmounted("the Gluster volume is not mounted")
                } else {
                    Ok(Location::new(&cx.thresholds, directory, None, None))
                };
            }
            _ => {}
        }
        let usage = match &usage {
            Ok(usage) => usage,
            Err(error) => {
                return Ok(Location::new(&cx.thresholds, directory, None, Some((&UNREADABLE, &error.message))));
            }
        };
        let shortage = usage.shortage().map(|what| format!("the file system {what}"));
        let trouble = match mount {
            Some(mount) if mount.read_only => Some((&kinds::STORAGE_READ_ONLY, "the file system is read-only")),
            _ => shortage.as_deref().map(|cause| (&kinds::STORAGE_FULL, cause)),
        };
        let space = Some(Space::from_bytes(usage.available, usage.used, usage.total));
        Ok(Location { mount: mount.cloned(), ..Location::new(&cx.thresholds, directory, space, trouble) })
    }
}

impl Collector for Directories {
    type Sample = Store;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let (summary, applies): (_, fn(&Topology) -> bool) = match self {
            Self::File => ("Space and state of the file storage directory", |node| node.has_template("file")),
            Self::Shared => ("Space and state of the shared file storage", |node| node.has_template("sharedfile")),
            Self::Gluster => ("Space and state of the Gluster volume", |node| node.has_template("gluster")),
        };
        (about(summary), Spec::slow(self.template(), 30).when(applies))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Store> {
        let (template, root) = (self.template(), cx.topology.ssconf.value(self.ssconf_key())?);
        let (time, mut read_errors) = (cx.host.now(), PartialErrors::default());
        let mounts = Mounts::read(&cx.host, &mut read_errors)?;
        let own = cx.topology.disks().filter(|(instance, disk)| instance.is_primary && disk.template == template);
        let placed: Vec<_> = (own.filter_map(|(instance, disk)| {
            let Backing::Named(name) = &disk.backing else { return None };
            // Gluster's names are relative to its mount, and the others absolute.
            let path = Path::new(root).join(name).to_string_lossy().into_owned();
            Some((instance, disk, name, place_of(&path, root, &mounts), path))
        }))
        .collect();
        let look = |place: &str| {
            let mut users = placed.iter().filter(|(_, disk, _, own, _)| *own == place && !disk.is_userspace);
            let is_in_use = users.any(|(instance, ..)| instance.disks_active || *self == Self::Shared);
            self.look(cx, &mounts, place, is_in_use && cx.topology.stale_reason.is_none())
        };
        let (mut locations, mut disks) = (vec![look(root)?], BTreeMap::new());
        for (instance, disk, name, place, path) in &placed {
            let index = match locations.iter().position(|location| location.name == *place) {
                Some(index) => index,
                None => {
                    locations.push(look(place)?);
                    locations.len() - 1
                }
            };
            locations[index].holds(&instance.subject_of(disk));
            let found = match locations[index].space {
                Some(_) => cx.host.stat(path).optional().map(|stat| stat.map(|_| index)),
                None => Ok(Some(index)),
            };
            disks.insert((*name).clone(), found);
        }
        Ok(Store {
            template,
            space: locations[0].space,
            locations,
            disks: Some(disks),
            findings: Findings::unreadable(read_errors.iter()),
            time,
        })
    }
}

/// Whether this node is the NFS server of `path`. The table names its clients, so only the answer is recorded.
fn is_exported(host: &Host, path: &str) -> bool {
    let look = || {
        let table = host.read_private("/var/lib/nfs/etab", 16 << 20).optional()?.unwrap_or_default();
        let table = String::from_utf8_lossy(&table);
        let mut exports = table.lines().filter_map(|line| line.split_whitespace().next());
        Ok(exports.any(|export| Path::new(path).starts_with(&*unescape(export))))
    };
    host.probe(&format!("exported{path}"), look).unwrap_or(false)
}

/// The mount point that holds `path`, or should. If `root` has the same one, the result is `root`.
fn place_of<'a>(path: &str, root: &'a str, mounts: &'a Mounts) -> &'a str {
    let missing = mounts.missing_above(path).filter(|point| Some(*point) != mounts.missing_above(root));
    let mounted = mounts.holding(path).filter(|mount| Some(*mount) != mounts.holding(root));
    missing.or(mounted.map(|mount| &*mount.point)).unwrap_or(root)
}
