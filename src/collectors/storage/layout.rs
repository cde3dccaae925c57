//! Compares the node's volumes and DRBD devices with the configuration, as `gnt-cluster verify` does.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use regex_automata::{nfa::thompson::pikevm::PikeVM, util::syntax};

use super::drbd::{self};
use crate::{
    api::Fact,
    collectors::{prelude::*, shared},
    ganeti::{
        Backing, RUN_DIR, Volume,
        config::Config,
        reason::{SETTLING, is_settling},
    },
    host::Optional,
    sources::lvm::{self},
};

const SMALLEST_GROUP_GIB: u64 = 20;
/// Ganeti refuses a smaller volume for a DRBD disk's metadata.
const DRBD_META_MIB: u64 = 128;

pub struct Layout {
    pub lvm: Input<lvm::Report>,
    pub drbd: Input<drbd::Devices>,
}

impl Collector for Layout {
    type Sample = Differences;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: Some(Category::Storage),
            kind: ReportKind::Status,
            summary: "Volumes and DRBD devices that belong to no instance, and the fitness of the volume group",
            tables: vec![&DISK_SIZE, &shared::FACT],
        };
        let applies = |node: &Topology| node.can_be_verified() && node.needs_lvm();
        (about, Spec::live("storage-checks").excusable().when(applies))
    }

    /// Errors of the inputs are ignored here, since `plain` and `drbd` report them.
    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Differences> {
        let (topology, mut sample) = (&cx.topology, Differences::default());
        let (config, this) = topology.locate()?;
        let group_name = shared::group_name(topology);
        let (report, name) = (cx.get(&self.lvm).ok(), config.cluster.volume_group_name.as_ref());
        if let Some(group) = report.iter().flat_map(|report| &report.groups).find(|group| Some(&group.vg_name) == name)
        {
            let is_exclusive =
                topology.node().and_then(|node| config.node_params(node).exclusive_storage) == Some(true);
            let sizes = || group.disks.iter().map(|disk| disk.pv_size).filter(|_| is_exclusive);
            sample.disk_sizes = sizes().min().zip(sizes().max()).map(|(smallest, largest)| [smallest, largest]);
            let flaws = flaws(group, sample.disk_sizes).into_iter();
            sample.findings.extend(
                flaws.map(|flaw| Problem::new(&kinds::VG_UNFIT, Subject::VolumeGroup(group.vg_name.clone()), flaw)),
            );
            sample.facts.extend(sample.disk_sizes.map(|sizes| shared::disk_sizes(&group_name, sizes)));
            if topology.is_complete() {
                sample.findings.extend(orphan_volumes(group, config, topology));
            }
        }
        sample.findings.extend(report.iter().flat_map(|report| small_volumes(report, cx)));
        if let Some(devices) = cx.get(&self.drbd).ok().filter(|_| topology.has_template("drbd")) {
            sample.facts.extend(
                devices.version().map(|version| Fact::new(&kinds::DRBD_VERSION_DIFFERS, "drbd", &group_name, version)),
            );
            if topology.is_complete() {
                sample.findings.extend(orphan_devices(cx, &devices, config, this)?);
            }
        }
        sample.group = group_name;
        Ok(sample)
    }
}

fn flaws(group: &lvm::Group, exclusive_sizes: Option<[u64; 2]>) -> Vec<String> {
    let mut flaws = Vec::new();
    if group.vg_size / MIB < SMALLEST_GROUP_GIB * KIB {
        flaws.push(format!("it is smaller than the {SMALLEST_GROUP_GIB} GiB that Ganeti wants"));
    }
    let odd = group.disks.iter().filter(|disk| disk.pv_name.contains(':'));
    flaws.extend(odd.map(|disk| format!("lvcreate takes the ':' in {} for a range", disk.pv_name)));
    let Some(sizes) = exclusive_sizes else { return flaws };
    if crate::api::shared::differ_in_size(sizes) {
        flaws.push("its physical volumes differ in size, although storage is exclusive".to_owned());
    }
    let mut users = BTreeMap::<&str, BTreeSet<&str>>::new();
    for volume in &group.volumes {
        for place in volume.segments.iter().flat_map(|segment| segment.devices.split(',')) {
            users.entry(place.split('(').next().unwrap_or(place)).or_default().insert(&volume.lv_name);
        }
    }
    let crowded = users.iter().filter(|(disk, volumes)| disk.starts_with('/') && volumes.len() > 1);
    flaws.extend(crowded.map(|(disk, _)| format!("{disk} holds several volumes, although storage is exclusive")));
    flaws
}

fn small_volumes(report: &lvm::Report, cx: &Context) -> Vec<Problem> {
    let mut problems = Vec::new();
    for (instance, disk) in
        cx.topology.disks().filter(|(instance, disk)| instance.is_primary || disk.peer_node.is_some())
    {
        for (Volume { group, name }, mib) in disk.volumes().iter().zip([disk.size_mib.unwrap_or(0), DRBD_META_MIB]) {
            if report.volume(group, name).is_some_and(|volume| volume.lv_size / MIB < mib) {
                let cause = format_args!("{}: its volume {group}/{name} is smaller than {mib} MiB", disk.name());
                let problem = Problem::new(&kinds::VOLUME_TOO_SMALL, instance.subject_of(disk), cause);
                let likely_operation = is_settling(cx.host.now(), [instance.mtime]).then_some(SETTLING);
                problems
                    .push(Problem { seen_at: Some(report.time), ..problem }.with_likely_operation(likely_operation));
            }
        }
    }
    problems
}

fn orphan_volumes(group: &lvm::Group, config: &Config, topology: &Topology) -> Vec<Problem> {
    let own = topology.disks().filter(|(instance, disk)| instance.is_primary || disk.peer_node.is_some());
    let own = own.flat_map(|(_, disk)| disk.volumes()).filter(|volume| volume.group == group.vg_name);
    let known: HashSet<&str> = own.map(|volume| &*volume.name).collect();
    // Ganeti does not list virtual volumes.
    let mut strays =
        group.volumes.iter().filter(|lv| !known.contains(&*lv.lv_name) && lv.attribute(1) != Some('v')).peekable();
    if strays.peek().is_none() {
        return Vec::new();
    }
    let compile = |pattern: &String| {
        // Without Unicode's tables, `\d` and `\w` compile only as ASCII, and `.` then only over bytes.
        let syntax = syntax::Config::new().unicode(false).utf8(false);
        PikeVM::builder().syntax(syntax).build(&format!("^(?:{pattern})$")).ok()
    };
    let patterns =
        config.cluster.reserved_lvs.get().and_then(|all| all.iter().map(compile).collect::<Option<Vec<_>>>());
    let Some(patterns) = patterns else {
        return vec![Problem::unreadable("the patterns of reserved_lvs cannot be read")];
    };
    let is_reserved = |name: &str| {
        let path = format!("{}/{name}", group.vg_name);
        patterns.iter().any(|pattern| pattern.is_match(&mut pattern.create_cache(), &path))
    };
    let problem = |name: &String| {
        let subject = Subject::Volume { group: group.vg_name.clone(), name: name.clone() };
        Problem::new(&kinds::VOLUME_ORPHAN, subject, format_args!("volume {name} belongs to no instance"))
    };
    strays.map(|lv| &lv.lv_name).filter(|name| !is_reserved(name)).map(problem).collect()
}

fn orphan_devices(cx: &Context, devices: &drbd::Devices, config: &Config, this: &str) -> Result<Vec<Problem>> {
    let (known, mut problems) = (cx.topology.minors(), Vec::new());
    for device in devices.all().filter(|device| device.is_configured() && !known.contains_key(&device.minor())) {
        let mut backings = config.disks.iter().filter_map(|(_, disk)| disk.backing(this));
        // A detached disk keeps its minor.
        if !backings.any(|backing| matches!(backing, Backing::Drbd { minor, .. } if minor == Some(device.minor()))) {
            let made = cx.host.stat(&format!("{RUN_DIR}/bdev-cache/bdev_drbd{}", device.minor())).optional()?;
            let likely_operation = is_settling(cx.host.now(), [made.map(|stat| stat.mtime)]).then_some(SETTLING);
            problems.push(
                Problem::new(&kinds::DRBD_ORPHAN, device.subject(), "in use, and no disk has this minor")
                    .with_likely_operation(likely_operation),
            );
        }
    }
    Ok(problems)
}

#[derive(Clone, Default, Serialize)]
pub struct Differences {
    #[serde(skip)]
    group: String,
    /// Bytes of the smallest and of the largest physical volume, with exclusive storage.
    #[serde(skip)]
    disk_sizes: Option<[u64; 2]>,
    #[serde(rename = "shared")]
    pub facts: Vec<Fact>,
    #[serde(skip)]
    findings: Findings,
}

impl Sample for Differences {
    const LISTS: &[List] = &[List::of::<Fact>("shared")];

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        self.disk_sizes.iter().for_each(|sizes| series.add(&DISK_SIZE, [&self.group], sizes));
        self.facts.iter().for_each(|fact| shared::metrics(fact, series));
    }
}

static DISK_SIZE: Table<[u64; 2], 1> = Table {
    labels: ["group"],
    metrics: &[
        gauge(
            "ganeti_vg_smallest_pv_bytes",
            "With exclusive storage, the smallest disk of Ganeti's volume group.",
            |sizes| plain(sizes[0]),
        ),
        gauge("ganeti_vg_largest_pv_bytes", "The largest one.", |sizes| plain(sizes[1])),
    ],
};
