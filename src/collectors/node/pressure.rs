//! The kernel's pressure stall information: for how long some task has had to wait.

use std::collections::BTreeMap;

use crate::collectors::prelude::*;

pub struct Pressure;

impl Collector for Pressure {
    type Sample = Waits;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Performance,
            summary: "How long the node's tasks wait for a CPU, for memory and for I/O",
            tables: vec![&RESOURCE],
        };
        (about, Spec::live("node-pressure"))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Waits> {
        let (mut waiting_seconds, mut read_errors) = (BTreeMap::new(), PartialErrors::default());
        for resource in ["cpu", "io", "memory"] {
            let path = format!("/proc/pressure/{resource}");
            let garbled = || Error::new(format!("{path} is garbled or cut short"));
            let seconds = cx.host.read(&path).and_then(|text| parse(&text).ok_or_else(garbled));
            waiting_seconds.extend(read_errors.if_any(seconds).map(|seconds| (resource, seconds)));
        }
        Ok(Waits { waiting_seconds, findings: Findings::unreadable(read_errors.iter()) })
    }
}

fn parse(text: &str) -> Option<f64> {
    let line = text.split_inclusive('\n').find_map(|line| line.strip_prefix("some ")?.strip_suffix('\n'))?;
    let microseconds: u64 = line.split(' ').find_map(|word| word.strip_prefix("total="))?.parse().ok()?;
    Some(microseconds as f64 / 1e6)
}

#[derive(Clone, Serialize)]
pub struct Waits {
    pub waiting_seconds: BTreeMap<&'static str, f64>,
    #[serde(skip)]
    findings: Findings,
}

impl Sample for Waits {
    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        self.waiting_seconds.iter().for_each(|(resource, seconds)| series.add(&RESOURCE, [resource], seconds));
    }
}

static RESOURCE: Table<f64, 1> = Table {
    labels: ["resource"],
    metrics: &[counter(
        "ganeti_node_pressure_waiting_seconds_total",
        "Time in which at least one task waited for it: cpu, io or memory. On Xen, in dom0.",
        |seconds| plain(*seconds),
    )],
};
