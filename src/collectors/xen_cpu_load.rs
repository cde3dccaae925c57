//! The CPU load of Xen guests. As in the stock daemon it is listed, and empty, on other nodes.

use std::collections::BTreeMap;

use super::prelude::*;

pub struct XenCpuLoad;

impl Collector for XenCpuLoad {
    type Sample = Loads;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: Kind::Performance,
            summary: "CPU load of Xen guests over the last 10 minutes",
            tables: vec![],
        };
        (about, Spec::live("xen-cpu-avg-load"))
    }

    fn collect(&mut self, cx: &Context) -> Result<Loads> {
        if cx.topology.has_hypervisor("xen") {
            Err(Fault::new("Xen guests cannot be read"))
        } else {
            Ok(Loads(BTreeMap::new()))
        }
    }
}

#[derive(Serialize)]
pub struct Loads(BTreeMap<String, f64>);

impl Sample for Loads {
    fn metrics(&self, _: &mut Series) {}
}
