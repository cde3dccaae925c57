//! The templates whose disks are files: `file`, `sharedfile` and `gluster`.

use std::{collections::BTreeMap, path::Path};

use super::{
    mounts::Mounts,
    space::Space,
    store::{FULL, Location, READ_ONLY, Store, UNMOUNTED, about},
};
use crate::{
    collectors::prelude::*,
    ganeti::Backing,
    host::{FaultKind, Optional},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Directories {
    File,
    Shared,
    Gluster,
}

impl Directories {
    fn template(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Shared => "sharedfile",
            Self::Gluster => "gluster",
        }
    }

    fn ssconf_key(self) -> &'static str {
        match self {
            Self::File => "file_storage_dir",
            Self::Shared => "shared_file_storage_dir",
            Self::Gluster => "gluster_storage_dir",
        }
    }

    /// Figures are left out where a mount is missing, since they would be those of what lies beneath.
    fn look(self, cx: &Context, mounts: &Mounts, directory: &str, is_in_use: bool) -> Result<Location> {
        let usage = match cx.host.usage(directory) {
            Err(fault) if fault.kind == FaultKind::Absent => return Err(fault),
            usage => usage,
        };
        let path = usage.as_ref().map_or(directory, |usage| &usage.real_path);
        let mount = mounts.holding(path);
        let unmounted = |cause: &str| Ok(Location::new(directory, None, Some((&UNMOUNTED, cause))));
        if let Some(point) = mounts.missing_above(path) {
            return unmounted(&format!("{point} is in /etc/fstab, and is not mounted"));
        }
        let has_peers = cx.topology.ssconf.lines("node_list")?.count() > 1;
        match self {
            Self::Shared if has_peers && mount.is_some_and(|mount| mount.point == "/") => {
                return unmounted("no shared file system is mounted there");
            }
            // Ganeti mounts the volume when an instance needs it.
            Self::Gluster if mount.is_none_or(|mount| !mount.kind.contains("gluster")) => {
                return if is_in_use {
                    unmounted("the Gluster volume is not mounted")
                } else {
                    Ok(Location::new(directory, None, None))
                };
            }
            _ => {}
        }
        let usage = match &usage {
            Ok(usage) => usage,
            Err(fault) => return Ok(Location::new(directory, None, Some((&UNREADABLE, &fault.message)))),
        };
        let trouble = match mount {
            Some(mount) if mount.read_only => Some((&READ_ONLY, "the file system is read-only")),
            _ if usage.total > 0 && usage.available == 0 => Some((&FULL, "the file system is full")),
            _ => None,
        };
        let space = Some(Space::from_bytes(usage.available, usage.used, usage.total));
        Ok(Location { mount: mount.cloned(), ..Location::new(directory, space, trouble) })
    }
}

impl Collector for Directories {
    type Sample = Store;

    fn describe(&self) -> (About, Spec) {
        let (summary, applies): (_, fn(&Topology) -> bool) = match self {
            Self::File => ("Space and state of the file storage directory", |node| node.has_template("file")),
            Self::Shared => ("Space and state of the shared file storage", |node| node.has_template("sharedfile")),
            Self::Gluster => ("Space and state of the Gluster volume", |node| node.has_template("gluster")),
        };
        (about(summary), Spec::slow(self.template(), 30).when(applies))
    }

    fn collect(&mut self, cx: &Context) -> Result<Store> {
        let (template, root) = (self.template(), cx.topology.ssconf.value(self.ssconf_key())?);
        let own = || cx.topology.disks().filter(|(instance, disk)| instance.is_primary && disk.template == template);
        let is_in_use = cx.topology.doubt.is_none() && own().any(|(instance, _)| instance.disks_active);
        let (time, mut gaps) = (cx.host.now(), Gaps::default());
        let mounts = Mounts::read(&cx.host, &mut gaps)?;
        let mut locations = vec![self.look(cx, &mounts, root, is_in_use)?];
        let mut disks = BTreeMap::new();
        for (instance, disk) in own() {
            let Backing::Named(name) = &disk.backing else { continue };
            // Gluster's names are relative to its mount, and the others absolute.
            let path = Path::new(root).join(name).to_string_lossy().into_owned();
            let elsewhere = mounts.holding(&path).filter(|mount| Some(*mount) != mounts.holding(root));
            let index = match elsewhere {
                None => 0,
                Some(mount) => match locations.iter().position(|location| location.name == mount.point) {
                    Some(index) => index,
                    None => {
                        locations.push(self.look(cx, &mounts, &mount.point, is_in_use)?);
                        locations.len() - 1
                    }
                },
            };
            locations[index].holds(&instance.subject_of(disk));
            let found = match locations[index].space {
                Some(_) => cx.host.stat(&path).optional().map(|stat| stat.map(|_| index)),
                None => Ok(Some(index)),
            };
            disks.insert(name.clone(), found);
        }
        Ok(Store {
            template,
            space: locations[0].space,
            locations,
            disks: Some(disks),
            findings: Findings::unreadable(gaps.iter()),
            time,
        })
    }
}
