//! When the node booted, which turns a process's start into a time and an age.

use std::sync::Arc;

use crate::{
    collectors::{Context, Input, Source, Spec},
    ganeti::Topology,
    host::Result,
};

pub const BOOT: Input<Boot> = Input::named("boot-time");

#[derive(Default)]
pub struct Boot {
    /// Seconds since the epoch.
    pub time: Option<f64>,
    pub uptime: Option<f64>,
}

pub struct Reader;

impl Source for Reader {
    type Value = Boot;

    fn spec(&self) -> Spec {
        Spec::live(BOOT.name).when(Topology::is_ganeti_node)
    }

    fn read(&mut self, cx: &Context) -> Result<Arc<Boot>> {
        let figure = |path, key| {
            let text = cx.host.read(path).ok()?;
            let line = text.split_inclusive('\n').find_map(|line| line.strip_prefix(key)?.strip_suffix('\n'))?;
            line.split(' ').next()?.parse().ok().filter(|seconds: &f64| seconds.is_finite())
        };
        Ok(Arc::new(Boot { time: figure("/proc/stat", "btime "), uptime: figure("/proc/uptime", "") }))
    }
}
