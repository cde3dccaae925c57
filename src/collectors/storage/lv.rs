//! Logical volumes, with the instance that each belongs to.

use std::{collections::HashMap, sync::Arc};

use crate::{
    collectors::prelude::*,
    ganeti::device_cache,
    sources::lvm::{self},
};

pub struct Lv {
    pub lvm: Input<lvm::Report>,
}

impl Collector for Lv {
    type Sample = Volumes;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: Some(Category::Storage),
            kind: ReportKind::Performance,
            summary: "Logical volumes, with the instance of each",
            tables: vec![&VOLUME],
        };
        (about, Spec::derived("lv"))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Volumes> {
        let report = match cx.get(&self.lvm) {
            Err(error) if error.is_missing() && !cx.topology.needs_lvm() => Arc::default(),
            report => report?,
        };
        let configured: HashMap<(&str, &str), &str> = cx
            .topology
            .disks()
            .flat_map(|(instance, disk)| disk.volumes().iter().map(|lv| ((&*lv.group, &*lv.name), &*instance.name)))
            .collect();
        // Tags are a last resort, since Ganeti truncates long names in them and leaves them on orphans.
        let is_partial = !cx.topology.is_complete();
        let owner = |(group, volume): (&lvm::Group, &lvm::Volume)| {
            let by_tags = || device_cache::owner_by_tags(&volume.lv_tags).filter(|_| is_partial);
            configured.get(&(&*group.vg_name, &*volume.lv_name)).copied().or_else(by_tags).map(str::to_owned)
        };
        let owners = report.volumes().map(owner).collect();
        Ok(Volumes { findings: Findings::unreadable(&report.errors), report, owners })
    }
}

#[derive(Clone)]
pub struct Volumes {
    pub report: Arc<lvm::Report>,
    /// One for each of the report's volumes, in its order.
    owners: Vec<Option<String>>,
    findings: Findings,
}

/// The stock daemon's row, of which a volume has one for each segment.
#[derive(Clone, Serialize, JsonSchema)]
struct Row<'a> {
    uuid: &'a str,
    name: &'a str,
    attr: &'a str,
    major: i64,
    minor: i64,
    kernel_major: i64,
    kernel_minor: i64,
    size: u64,
    seg_count: u32,
    tags: &'a str,
    modules: &'a str,
    vg_uuid: &'a str,
    vg_name: &'a str,
    segtype: &'a str,
    seg_start: u64,
    seg_start_pe: u64,
    seg_size: u64,
    seg_tags: &'a str,
    seg_pe_ranges: &'a str,
    devices: &'a str,
    #[schemars(extend("format" = "hostname"))]
    instance: Option<&'a str>,
}

impl<'a> Row<'a> {
    fn new(
        group: &'a lvm::Group,
        volume: &'a lvm::Volume,
        segment: &'a lvm::Segment,
        instance: Option<&'a str>,
    ) -> Self {
        Self {
            uuid: &volume.lv_uuid,
            name: &volume.lv_name,
            attr: &volume.lv_attr,
            major: volume.lv_major,
            minor: volume.lv_minor,
            kernel_major: volume.lv_kernel_major,
            kernel_minor: volume.lv_kernel_minor,
            size: volume.lv_size,
            seg_count: volume.seg_count,
            tags: &volume.lv_tags,
            modules: &volume.lv_modules,
            vg_uuid: &group.vg_uuid,
            vg_name: &group.vg_name,
            segtype: &segment.segtype,
            seg_start: segment.seg_start,
            seg_start_pe: segment.seg_start_pe,
            seg_size: segment.seg_size,
            seg_tags: &segment.seg_tags,
            seg_pe_ranges: &segment.seg_pe_ranges,
            devices: &segment.devices,
            instance,
        }
    }
}

impl Serialize for Volumes {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.report.volumes().zip(&self.owners).flat_map(|((group, volume), owner)| {
            volume.segments.iter().map(move |segment| Row::new(group, volume, segment, owner.as_deref()))
        }))
    }
}

impl Sample for Volumes {
    const LISTS: &[List] = &[List::whole::<Row<'static>>()];

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        for ((group, volume), owner) in self.report.volumes().zip(&self.owners) {
            series.add(&VOLUME, [&group.vg_name, &volume.lv_name, owner.as_deref().unwrap_or_default()], volume);
        }
    }
}

static VOLUME: Table<lvm::Volume, 3> = Table {
    labels: ["vg", "lv", "instance_name"],
    metrics: &[
        gauge("ganeti_lv_size_bytes", "Size of the logical volume.", |lv| plain(lv.lv_size)),
        gauge("ganeti_lv_active", "Whether the logical volume has a device in the kernel.", |lv| plain(lv.is_active())),
    ],
};
