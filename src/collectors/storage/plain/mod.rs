//! Volume groups: their space, and the problems of their volumes.

mod checks;
pub mod volumes;

use super::space::Space;
use crate::{
    collectors::prelude::*,
    host::ErrorKind,
    sources::lvm::{self},
};

pub struct Plain {
    pub lvm: Input<lvm::Report>,
}

impl Collector for Plain {
    type Sample = Groups;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: Some(Category::Storage),
            kind: ReportKind::Status,
            summary: "Volume groups: space, missing PVs, thin pools and snapshots",
            tables: vec![&GROUP, &GROUP_INFO, &POOL, &SNAPSHOT],
        };
        (about, Spec::derived("plain"))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Groups> {
        let topology = &cx.topology;
        let report = match cx.get(&self.lvm) {
            Err(error) if error.is_missing() && !topology.needs_lvm() => {
                Err(Error { kind: ErrorKind::Absent, ..error })
            }
            report => report,
        }?;
        let cluster_group = topology.known_config().and_then(|config| config.cluster.volume_group_name.as_deref());
        let cluster_group = cluster_group.filter(|_| topology.needs_lvm());
        let needed = checks::needed_groups(topology, cluster_group);
        let judged = |group: &lvm::Group| {
            let is_cluster_group = cluster_group == Some(&group.vg_name);
            Group::new(
                group,
                is_cluster_group,
                checks::check(group, is_cluster_group, needed.contains(&*group.vg_name), &report, cx),
            )
        };
        let mut groups: Vec<Group> = report.groups.iter().map(judged).collect();
        for name in needed.into_iter().filter(|name| report.groups.iter().all(|group| group.vg_name != *name)) {
            let is_cluster_group = cluster_group == Some(name);
            let status = checks::absence(name, is_cluster_group, &report, topology).into();
            groups.push(Group { name: name.to_owned(), is_cluster_group, status, ..Group::default() });
        }
        let counted = groups.iter().filter(|group| group.is_cluster_group || cluster_group.is_none());
        let space = Space::sum(counted.filter_map(|group| Some(group.size.as_ref()?.space)));
        let findings = Findings::unreadable(&report.errors);
        Ok(Groups { space, volume_groups: groups, findings })
    }
}

#[derive(Clone, Serialize)]
pub struct Groups {
    /// Of the cluster's volume group, or of all where the cluster names none.
    #[serde(flatten)]
    space: Option<Space>,
    pub volume_groups: Vec<Group>,
    #[serde(skip)]
    findings: Findings,
}

#[derive(Clone, Default, Serialize, JsonSchema)]
pub struct Group {
    pub name: String,
    pub is_cluster_group: bool,
    pub status: Findings,
    #[serde(flatten)]
    pub size: Option<Size>,
    pub thin_pools: Vec<Pool>,
    snapshots: Vec<Snapshot>,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Size {
    #[serde(flatten)]
    pub space: Space,
    /// MiB, rounded, as Ganeti reports a volume group.
    pub vg_size: u64,
    pub vg_free: u64,
    pvs: u32,
    missing_pvs: u32,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Pool {
    pub name: String,
    /// KiB.
    pub total: u64,
    pub data_percent: Option<f64>,
    metadata_percent: Option<f64>,
    #[serde(skip)]
    is_blocked: bool,
}

#[derive(Clone, Serialize, JsonSchema)]
struct Snapshot {
    name: String,
    origin: String,
    data_percent: Option<f64>,
    valid: bool,
}

impl Group {
    fn new(group: &lvm::Group, is_cluster_group: bool, status: Findings) -> Self {
        let rounded_mib = |bytes: u64| bytes.saturating_add(MIB / 2) / MIB;
        let pool = |lv: &lvm::Volume| Pool {
            name: lv.lv_name.clone(),
            total: lv.lv_size / KIB,
            data_percent: lv.data_percent,
            metadata_percent: lv.metadata_percent,
            is_blocked: lv.pool_trouble().is_some(),
        };
        let snapshot = |lv: &lvm::Volume| Snapshot {
            name: lv.lv_name.clone(),
            origin: lv.origin.clone(),
            data_percent: lv.data_percent,
            valid: !lv.is_invalid_snapshot(),
        };
        Self {
            name: group.vg_name.clone(),
            is_cluster_group,
            status,
            size: Some(Size {
                space: Space::from_bytes(group.vg_free, group.vg_size.saturating_sub(group.vg_free), group.vg_size),
                vg_size: rounded_mib(group.vg_size),
                vg_free: rounded_mib(group.vg_free),
                pvs: group.pv_count,
                missing_pvs: group.vg_missing_pv_count,
            }),
            thin_pools: group.volumes.iter().filter(|lv| lv.is_thin_pool()).map(pool).collect(),
            snapshots: group.volumes.iter().filter(|lv| lv.is_snapshot()).map(snapshot).collect(),
        }
    }
}

impl Sample for Groups {
    const LISTS: &[List] = &[List::of::<Group>("volume_groups")];

    fn judged(&self, _: &Excuses) -> Vec<ItemStatus<'_>> {
        self.volume_groups
            .iter()
            .map(|group| ItemStatus::new(&Subject::VolumeGroup(group.name.clone()), group.status.code(), group))
            .collect()
    }

    fn findings(&self) -> Vec<&Findings> {
        self.volume_groups.iter().map(|group| &group.status).chain([&self.findings]).collect()
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        for group in &self.volume_groups {
            series.add(&GROUP, [&group.name], group);
            series.add(&GROUP_INFO, [&group.name, if group.is_cluster_group { "ganeti" } else { "other" }], &());
            for pool in &group.thin_pools {
                series.add(&POOL, [&group.name, &pool.name], pool);
            }
            for snapshot in &group.snapshots {
                series.add(&SNAPSHOT, [&group.name, &snapshot.name], snapshot);
            }
        }
    }
}

static GROUP: Table<Group, 1> = Table {
    labels: ["vg"],
    metrics: &[
        gauge("ganeti_vg_status_code", "Status of the volume group.", |vg| plain(vg.status.code().bit())),
        gauge("ganeti_vg_size_bytes", "Size of the volume group.", |vg| from_kib(vg.size.as_ref()?.space.total)),
        gauge("ganeti_vg_free_bytes", "Space that no logical volume has.", |vg| from_kib(vg.size.as_ref()?.space.free)),
        gauge("ganeti_vg_pvs", "Physical volumes, missing ones included.", |vg| plain(vg.size.as_ref()?.pvs)),
        gauge("ganeti_vg_missing_pvs", "Physical volumes that LVM cannot find.", |vg| {
            plain(vg.size.as_ref()?.missing_pvs)
        }),
    ],
};

static GROUP_INFO: Table<(), 2> = Table {
    labels: ["vg", "use"],
    metrics: &[info("ganeti_vg_info", "Use is ganeti for the cluster's volume group, else other.")],
};

static POOL: Table<Pool, 2> = Table {
    labels: ["vg", "lv"],
    metrics: &[
        gauge("ganeti_thin_pool_size_bytes", "Size of the thin pool's data.", |pool| from_kib(pool.total)),
        gauge("ganeti_thin_pool_data_used_ratio", "Share of the pool's data in use.", |pool| {
            from_percent(pool.data_percent)
        }),
        gauge("ganeti_thin_pool_metadata_used_ratio", "Share of the pool's metadata in use.", |pool| {
            from_percent(pool.metadata_percent)
        }),
        gauge("ganeti_thin_pool_blocked", "Whether the pool is full, failed or read-only.", |pool| {
            plain(pool.is_blocked)
        }),
    ],
};

static SNAPSHOT: Table<Snapshot, 2> = Table {
    labels: ["vg", "lv"],
    metrics: &[
        gauge("ganeti_lv_snapshot_valid", "Whether the snapshot is usable. One that fills up is lost.", |lv| {
            plain(lv.valid)
        }),
        gauge("ganeti_lv_snapshot_used_ratio", "Share of the snapshot's space in use.", |lv| {
            from_percent(lv.data_percent)
        }),
    ],
};
