//! When the node booted, which turns a process's start into a time and an age.

use std::sync::Arc;

use crate::{
    ganeti::Topology,
    host::{Fault, FaultKind, Gaps, Result},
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
        let figure = |path, key| {
            let text = cx.host.read(path)?;
            let line = text.split_inclusive('\n').find_map(|line| line.strip_prefix(key)?.strip_suffix('\n'));
            let seconds = line.and_then(|line| line.split(' ').next()?.parse::<f64>().ok());
            seconds
                .filter(|seconds| seconds.is_finite())
                .ok_or_else(|| Fault::new(format!("{path} is garbled or cut short")))
        };
        let mut gaps = Gaps::default();
        let (time, uptime) = (gaps.known(figure("/proc/stat", "btime ")), gaps.known(figure("/proc/uptime", "")));
        Ok(Arc::new(Boot { time, uptime, gaps }))
    }
}
