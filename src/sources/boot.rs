//! When the node booted, which turns a process's start into a time and an age.

use std::sync::Arc;

use crate::{
    ganeti::Topology,
    host::{FaultKind, Gaps, Result, procfs},
    sampling::{Context, Input, Source, Spec},
};

pub const BOOT: Input<Boot> = Input::named("boot-time");

#[derive(Default)]
pub struct Boot {
    /// Seconds since the epoch.
    pub time: Option<f64>,
    pub uptime: Option<f64>,
    gaps: Gaps,
}

impl Boot {
    /// For a collector that needs [`BOOT`].
    pub fn of(cx: &Context, gaps: &mut Gaps) -> Arc<Self> {
        let boot = match cx.get(BOOT) {
            Err(fault) if fault.kind == FaultKind::Pending => None,
            boot => gaps.known(boot),
        };
        boot.inspect(|boot| gaps.add(&boot.gaps)).unwrap_or_default()
    }
}

pub struct Reader;

impl Source for Reader {
    type Value = Boot;

    fn spec(&self) -> Spec {
        Spec::live(BOOT.name).when(Topology::is_ganeti_node)
    }

    fn read(&mut self, cx: &Context) -> Result<Arc<Boot>> {
        let mut gaps = Gaps::default();
        let time = gaps.known(cx.host.read(procfs::STAT).and_then(|stat| Ok(procfs::boot_time(&stat)? as f64)));
        let uptime = gaps.known(cx.host.read(procfs::UPTIME).and_then(|text| procfs::uptime(&text)));
        Ok(Arc::new(Boot { time, uptime, gaps }))
    }
}
