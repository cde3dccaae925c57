//! Storage outside LVM: directories, shared mounts, Gluster and Ceph. Each template has a
//! collector of its own, so a dead server costs only that one.

mod directory;
mod mounts;
mod rbd;

use std::collections::BTreeMap;

pub use directory::Directories;
pub use rbd::Rbd;

use super::{prelude::*, space::Space};

pub const TEMPLATES: [&str; 4] = ["file", "sharedfile", "gluster", "rbd"];

pub const fn input(template: &'static str) -> Input<Store> {
    Input::named(template)
}

fn about(summary: &'static str) -> About {
    About { category: Some(Category::Storage), kind: Kind::Status, summary, tables: vec![&LOCATION] }
}

#[derive(Serialize)]
pub struct Store {
    #[serde(skip)]
    template: &'static str,
    /// Of the place where Ganeti puts new disks.
    #[serde(flatten)]
    space: Option<Space>,
    /// That place first, then any other file system that holds disks of this node.
    pub locations: Vec<Location>,
    /// The location of each disk file, or `None` where it is missing. Pools do not list their disks.
    #[serde(skip)]
    disks: Option<BTreeMap<String, Result<Option<usize>>>>,
    #[serde(skip)]
    gaps: Gaps,
}

/// A directory or a pool.
#[derive(Default, Serialize, JsonSchema)]
pub struct Location {
    pub name: String,
    pub status: Status,
    #[serde(flatten)]
    pub space: Option<Space>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mount: Option<mounts::Mount>,
}

impl Store {
    /// The status of where a disk is kept, by the name that the configuration gives it. `None` if it is missing.
    pub fn status_of(&self, disk: &str) -> Result<Option<Status>> {
        let index = match &self.disks {
            Some(disks) => {
                disks.get(disk).cloned().unwrap_or_else(|| Err(Fault::new("it has not been looked for yet")))?
            }
            None => Some(0),
        };
        Ok(index.and_then(|index| self.locations.get(index)).map(Location::finding))
    }
}

impl Location {
    fn finding(&self) -> Status {
        self.status.clone().of(&self.name)
    }
}

impl Sample for Store {
    const LISTS: &[List] = &[List::of::<Location>("locations")];

    fn judged(&self) -> Vec<Judged<'_>> {
        self.locations.iter().map(|location| Judged::new(&location.name, location.status.code, location)).collect()
    }

    fn verdict(&self) -> Verdict {
        self.locations.iter().map(Location::finding).chain(self.gaps.iter().map(Status::unknown)).collect()
    }

    fn metrics(&self, series: &mut Series) {
        self.locations.iter().for_each(|location| series.add(&LOCATION, [self.template, &location.name], location));
    }
}

static LOCATION: Table<Location, 2> = Table {
    labels: ["template", "location"],
    metrics: &[
        gauge("ganeti_storage_status_code", "Status of the directory or pool.", |location| {
            plain(location.status.code.bit())
        }),
        gauge(
            "ganeti_storage_size_bytes",
            "Size of its file system, or what the pool holds plus what fits.",
            |location| from_kib(location.space?.total),
        ),
        gauge("ganeti_storage_free_bytes", "Space left for disks.", |location| from_kib(location.space?.free)),
        gauge("ganeti_storage_used_bytes", "Space in use.", |location| from_kib(location.space?.used)),
        gauge("ganeti_storage_read_only", "Whether its file system is read-only.", |location| {
            plain(location.mount.as_ref()?.read_only)
        }),
    ],
};
