//! The CPU load of Xen guests, for htools. As in the stock daemon it is listed, and empty, on other nodes.

use std::collections::BTreeMap;

use crate::{collectors::prelude::*, host::ErrorKind, sources::xl::Xen};

pub struct XenCpuLoad {
    pub xl: Input<Xen>,
}

impl Collector for XenCpuLoad {
    type Sample = Loads;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Performance,
            summary: "CPU load of Xen guests over the last 10 minutes",
            tables: vec![&LOAD],
        };
        (about, Spec::live("xen-cpu-avg-load"))
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Loads> {
        let xen = match cx.get(&self.xl) {
            Err(error) if error.kind == ErrorKind::Absent => return Ok(Loads::default()),
            xen => xen?,
        };
        let mut loads = xen.loads.clone();
        // `hbal --mond-xen` discards the data of all nodes if one instance is on none, even a stopped one.
        if xen.errors.is_empty() && cx.topology.stale_reason.is_none() {
            let own = cx.topology.instances.iter().filter(|instance| instance.is_primary && instance.is_xen());
            let stopped = own.filter(|instance| xen.guests().all(|domain| domain.instance().0 != instance.name));
            loads.extend(stopped.map(|instance| (instance.name.clone(), 0.0)));
        }
        Ok(Loads(loads))
    }
}

#[derive(Clone, Default, Serialize)]
pub struct Loads(BTreeMap<String, f64>);

impl Sample for Loads {
    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        self.0.iter().for_each(|(name, load)| series.add(&LOAD, [name], load));
    }
}

static LOAD: Table<f64, 1> = Table {
    labels: ["instance_name"],
    metrics: &[gauge(
        "ganeti_instance_cpu_load_cpus",
        "Xen: vCPUs that were busy, on average over the last 10 minutes.",
        |load| plain(*load),
    )],
};
