//! When the node booted, which turns a process's start into a time and an age.

use std::sync::Arc;

use crate::{
    ganeti::Topology,
    host::{FaultKind, Gaps, Result, procfs},
    sampling::{Context, Input, Source, Spec},
};

#[derive(Default)]
pub struct Boot {
    /// Seconds since the epoch.
    pub time: Option<f64>,
    pub uptime: Option<f64>,
    gaps: Gaps,
}

impl Boot {
    pub fn of(cx: &Context, input: &Input<Self>, gaps: &mut Gaps) -> Arc<Self> {
        let boot = match cx.get(input) {
            Err(fault) if fault.kind == FaultKind::Pending => None,
            boot => gaps.known(boot),
        };
        boot.inspect(|boot| gaps.add(&boot.gaps)).unwrap_or_default()
    }
}

pub struct Reader;

impl Source for Reader {
    type Value = Boot;
    type Earlier = ();

    fn spec(&self) -> Spec {
        Spec::live("boot-time").when(Topology::is_ganeti_node)
    }

    fn read(&self, cx: &Context, (): &mut ()) -> Result<Arc<Boot>> {
        let mut gaps = Gaps::default();
        let time = gaps.known(cx.host.read(procfs::STAT).and_then(|stat| Ok(procfs::boot_time(&stat)? as f64)));
        let uptime = gaps.known(cx.host.read(procfs::UPTIME).and_then(|text| procfs::uptime(&text)));
        Ok(Arc::new(Boot { time, uptime, gaps }))
    }
}
