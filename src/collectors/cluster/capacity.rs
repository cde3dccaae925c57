//! Capacity for more instances, and the balance of each group, as `hspace` and `hcheck` calculate them.

use std::{sync::Arc, time::Duration};

use crate::collectors::prelude::*;
use crate::{
    ganeti::htools::{self, Figures},
    host::ErrorKind,
    sampling::{Schedule, Source},
};

/// Each tool is a source of its own, so that a costly or failing `hspace` does not delay `hcheck`.
fn tool(name: &'static str) -> Spec {
    Spec::new(name, Schedule::Survey, Duration::from_mins(30), Duration::from_mins(5)).when(Topology::is_master)
}

pub struct Hspace;

pub struct Counted {
    room: Headroom,
    read_errors: PartialErrors,
}

impl Source for Hspace {
    type Value = Counted;
    type Earlier = ();

    fn spec(&self) -> Spec {
        // 0.1 % of a core. `hspace` places one instance after another, so it is costly only with much free capacity,
        // and then an old count is good enough.
        Spec { cpu_budget: Some(Duration::from_millis(1800)), ..tool("hspace") }
    }

    fn read(&self, cx: &Context, (): &mut ()) -> Result<Arc<Counted>> {
        let (time, mut read_errors) = (cx.host.now(), PartialErrors::default());
        let room = Headroom::new(&htools::hspace(&cx.host, cx.timeout)?, time, &mut read_errors);
        Ok(Arc::new(Counted { room, read_errors }))
    }
}

pub struct Hcheck;

pub struct Rated {
    groups: Vec<Group>,
    read_errors: PartialErrors,
}

impl Source for Hcheck {
    type Value = Rated;
    type Earlier = ();

    fn spec(&self) -> Spec {
        tool("hcheck")
    }

    fn read(&self, cx: &Context, (): &mut ()) -> Result<Arc<Rated>> {
        let mut read_errors = PartialErrors::default();
        let groups = groups(&htools::hcheck(&cx.host, cx.timeout)?, &cx.topology, &mut read_errors);
        Ok(Arc::new(Rated { groups, read_errors }))
    }
}

pub struct Capacity {
    pub hcheck: Input<Rated>,
    pub hspace: Input<Counted>,
}

impl Collector for Capacity {
    type Sample = CapacitySample;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Performance,
            summary: "Room for more instances, balance and N+1, from hspace and hcheck (master only)",
            tables: vec![&ROOM, &LIMIT, &STANDARD, &GROUP],
        };
        (about, Spec::derived("capacity").when(Topology::is_master))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<CapacitySample> {
        let (space, balance) = (cx.get(&self.hspace), cx.get(&self.hcheck));
        match (&space, &balance) {
            (Err(error), _) | (_, Err(error)) if error.kind == ErrorKind::Pending => return Err(error.clone()),
            (Err(first), Err(second)) => return Err(Error::of_kind(first.kind, format!("{first}; {second}"))),
            _ => {}
        }
        let mut read_errors = PartialErrors::default();
        let room = read_errors
            .known(space)
            .inspect(|space| read_errors.add(&space.read_errors))
            .map(|space| space.room.clone());
        let groups = read_errors
            .known(balance)
            .inspect(|rated| read_errors.add(&rated.read_errors))
            .map(|rated| rated.groups.clone());
        let mut findings = Findings::unreadable(read_errors.iter());
        if room.as_ref().is_some_and(|room| room.allocatable_instances == Some(0)) {
            findings.push(Problem::new(
                &kinds::CLUSTER_FULL,
                Subject::Cluster,
                "there is no room for another standard instance",
            ));
        }
        Ok(CapacitySample { room, groups, findings })
    }
}

#[derive(Clone, Serialize)]
pub struct CapacitySample {
    #[serde(flatten)]
    room: Option<Headroom>,
    groups: Option<Vec<Group>>,
    #[serde(skip)]
    findings: Findings,
}

#[derive(Clone, Serialize)]
struct Headroom {
    allocatable_instances: Option<u64>,
    counted_at: f64,
    limited_by: Option<&'static str>,
    standard_instance: Standard,
}

/// Sizes are MiB.
#[derive(Clone, Serialize)]
struct Standard {
    memory: Option<u64>,
    disk: Option<u64>,
    vcpus: Option<u32>,
    disk_template: Option<String>,
}

#[derive(Clone, Default, Serialize, JsonSchema)]
struct Group {
    name: String,
    uuid: String,
    score: Option<f64>,
    n1_failures: Option<u32>,
    global_n1_failures: Option<u32>,
    tag_conflicts: Option<u32>,
}

impl Headroom {
    fn new(space: &Figures, counted_at: f64, read_errors: &mut PartialErrors) -> Self {
        Self {
            counted_at,
            allocatable_instances: read_errors.known(space.get("ALLOC_INSTANCES")),
            limited_by: read_errors.known(space.get("ALLOC_FAIL_REASON")).map(|reason: String| resource(&reason)),
            standard_instance: Standard {
                memory: read_errors.known(space.get("SPEC_MEM")),
                disk: read_errors.known(space.get("SPEC_DSK")),
                vcpus: read_errors.known(space.get("SPEC_CPU")),
                disk_template: read_errors
                    .known(space.get("SPEC_DISK_TEMPLATE"))
                    .map(|template: String| excerpt(&template)),
            },
        }
    }
}

fn resource(reason: &str) -> &'static str {
    match reason {
        "FAILMEM" => "memory",
        "FAILDISK" => "disk",
        "FAILCPU" => "cpu",
        "FAILN1" => "n1",
        "FAILSPINDLES" => "spindles",
        "FAILDISKCOUNT" => "disk_count",
        "FAILTAGS" => "tags",
        _ => "other",
    }
}

fn groups(balance: &Figures, topology: &Topology, read_errors: &mut PartialErrors) -> Vec<Group> {
    let uuid_key = |index: usize| format!("GROUP_UUID_{index}");
    let group = |index| {
        let uuid = excerpt(&read_errors.known(balance.get::<String>(&uuid_key(index)))?);
        let configured = topology.known_config().and_then(|config| config.nodegroups.get(&uuid));
        let key = |figure| format!("INIT_GROUP_{index}_{figure}");
        let group = Group { name: configured.map_or(&uuid, |group| &group.name).clone(), uuid, ..Group::default() };
        // hcheck names every group, and rates those that have nodes.
        let mut nodes = topology.known_config().into_iter().flat_map(|config| config.nodes.iter());
        let is_empty = configured.is_some() && !nodes.any(|(_, node)| node.group.as_ref() == Some(&group.uuid));
        if is_empty && !balance.has(&key("SCORE")) {
            return Some(group);
        }
        Some(Group {
            score: read_errors.known(balance.get(&key("SCORE"))).filter(|score: &f64| score.is_finite()),
            n1_failures: read_errors.known(balance.get(&key("N1_FAIL"))),
            global_n1_failures: read_errors.known(balance.get(&key("GN1_FAIL"))),
            tag_conflicts: read_errors.known(balance.get(&key("CONFLICT_TAGS"))),
            ..group
        })
    };
    // Every cluster has a group, so a missing first group is a read error.
    (0..).take_while(|&index| index == 0 || balance.has(&uuid_key(index))).filter_map(group).collect()
}

impl Sample for CapacitySample {
    const LISTS: &[List] = &[List::of::<Group>("groups")];

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        if let Some(room) = &self.room {
            series.add(&ROOM, [], room);
            if let Some(resource) = room.limited_by {
                series.add(&LIMIT, [resource], &());
            }
            if let Some(template) = &room.standard_instance.disk_template {
                series.add(&STANDARD, [template], &room.standard_instance);
            }
        }
        for group in self.groups.iter().flatten() {
            series.add(&GROUP, [&group.name], group);
        }
    }
}

static ROOM: Table<Headroom, 0> = Table {
    labels: [],
    metrics: &[
        gauge("ganeti_capacity_allocatable_instances", "How many more standard instances fit.", |room| {
            plain(room.allocatable_instances)
        }),
        gauge("ganeti_capacity_counted_timestamp_seconds", "When they were counted.", |room| plain(room.counted_at)),
    ],
};

static LIMIT: Table<(), 1> = Table {
    labels: ["resource"],
    metrics: &[info(
        "ganeti_capacity_limit_info",
        "What runs out first: memory, disk, cpu, n1, spindles, disk_count, tags or other.",
    )],
};

static STANDARD: Table<Standard, 1> = Table {
    labels: ["disk_template"],
    metrics: &[
        gauge("ganeti_capacity_standard_memory_bytes", "Memory of a standard instance.", |spec| from_mib(spec.memory)),
        gauge("ganeti_capacity_standard_disk_bytes", "Disk of a standard instance.", |spec| from_mib(spec.disk)),
        gauge("ganeti_capacity_standard_vcpus", "Virtual CPUs of a standard instance.", |spec| plain(spec.vcpus)),
    ],
};

static GROUP: Table<Group, 1> = Table {
    labels: ["group"],
    metrics: &[
        gauge("ganeti_capacity_balance_score", "The score that hbal lowers; 0 is even.", |group| plain(group.score)),
        gauge("ganeti_capacity_n1_failures", "Nodes without the memory to take over from a failed peer.", |group| {
            plain(group.n1_failures)
        }),
        gauge("ganeti_capacity_global_n1_failures", "Nodes whose instances would not all fit elsewhere.", |group| {
            plain(group.global_n1_failures)
        }),
        gauge("ganeti_capacity_tag_conflicts", "Nodes with instances that an exclusion tag should part.", |group| {
            plain(group.tag_conflicts)
        }),
    ],
};
