//! Storage outside LVM: directories, shared mounts, Gluster and Ceph. Each template has its own collector, so a dead
//! server blocks only that collector.

use std::collections::BTreeMap;

use super::{mounts::Mount, space::Space};
use crate::{collectors::prelude::*, problem::Kind};

pub(super) fn about(summary: &'static str) -> About {
    About { category: Some(Category::Storage), kind: ReportKind::Status, summary, tables: vec![&LOCATION] }
}

#[derive(Clone, Serialize)]
pub struct Store {
    #[serde(skip)]
    pub(super) template: &'static str,
    /// The space of the location where Ganeti puts new disks.
    #[serde(flatten)]
    pub(super) space: Option<Space>,
    /// The location for new disks first, then any other file system that holds disks of this node.
    pub locations: Vec<Location>,
    /// The location of each disk file, or `None` where it is missing. Pools do not list their disks.
    #[serde(skip)]
    pub(super) disks: Option<BTreeMap<String, Result<Option<usize>>>>,
    #[serde(skip)]
    pub(super) findings: Findings,
    /// When the reading began, in seconds since the epoch.
    #[serde(skip)]
    pub time: f64,
}

/// A directory or a pool.
#[derive(Clone, Default, Serialize, JsonSchema)]
pub struct Location {
    pub name: String,
    pub status: Findings,
    #[serde(flatten)]
    pub space: Option<Space>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mount: Option<Mount>,
}

impl Store {
    /// Where a disk is kept, by the name that the configuration gives it. `None` if it is missing.
    pub fn location_of(&self, disk: &str) -> Result<Option<&Location>> {
        let index = match &self.disks {
            Some(disks) => {
                disks.get(disk).cloned().unwrap_or_else(|| Err(Error::new("it has not been looked for yet")))?
            }
            None => Some(0),
        };
        Ok(index.and_then(|index| self.locations.get(index)))
    }
}

impl Location {
    /// `trouble` is a problem's kind and cause. If there is none, the location is checked for low space.
    pub(super) fn new(
        thresholds: &Thresholds,
        name: &str,
        space: Option<Space>,
        trouble: Option<(&'static Kind, &str)>,
    ) -> Self {
        let percent = thresholds.of(&kinds::STORAGE_LOW);
        let low = format!("less than {percent} % is free");
        let is_low = space.is_some_and(|space| is_below(space.free, space.total, percent));
        let trouble = trouble.or(is_low.then_some((&kinds::STORAGE_LOW, &low)));
        let status = trouble.map(|(kind, cause)| Problem::new(kind, Subject::Storage(name.to_owned()), cause));
        Self { name: name.to_owned(), status: status.into_iter().collect(), space, mount: None }
    }

    pub(super) fn holds(&mut self, disk: &Subject) {
        let errors = self.status.problems.iter_mut().filter(|problem| problem.kind.code != Code::Ok);
        errors.for_each(|problem| problem.affects.push(disk.clone()));
    }
}

impl Sample for Store {
    const LISTS: &[List] = &[List::of::<Location>("locations")];

    fn judged(&self, _: &Excuses) -> Vec<ItemStatus<'_>> {
        self.locations
            .iter()
            .map(|location| ItemStatus::new(&Subject::Storage(location.name.clone()), location.status.code(), location))
            .collect()
    }

    fn findings(&self) -> Vec<&Findings> {
        self.locations.iter().map(|location| &location.status).chain([&self.findings]).collect()
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        self.locations.iter().for_each(|location| series.add(&LOCATION, [self.template, &location.name], location));
    }
}

static LOCATION: Table<Location, 2> = Table {
    labels: ["template", "location"],
    metrics: &[
        gauge("ganeti_storage_status_code", "Status of the directory or pool.", |location| {
            plain(location.status.code().bit())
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
