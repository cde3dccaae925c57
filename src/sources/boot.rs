//! When the node booted, which turns a process's start into a time and an age.

use std::sync::Arc;

use crate::{
    ganeti::Topology,
    host::{ErrorKind, PartialErrors, Result, procfs},
    sampling::{Context, Input, Source, Spec},
};

pub const BOOT: &str = "boot-time";

#[derive(Default)]
pub struct Boot {
    /// Seconds since the epoch.
    pub time: Option<f64>,
    pub uptime: Option<f64>,
    read_errors: PartialErrors,
}

impl Boot {
    pub fn of(cx: &Context, input: &Input<Self>, read_errors: &mut PartialErrors) -> Arc<Self> {
        let boot = match cx.get(input) {
            Err(error) if error.kind == ErrorKind::Pending => None,
            boot => read_errors.known(boot),
        };
        boot.inspect(|boot| read_errors.add(&boot.read_errors)).unwrap_or_default()
    }
}

pub struct Reader;

impl Source for Reader {
    type Value = Boot;
    type Earlier = ();

    fn spec(&self) -> Spec {
        Spec::live(BOOT).when(Topology::is_ganeti_node)
    }

    fn read(&self, cx: &Context, (): &mut ()) -> Result<Arc<Boot>> {
        let mut read_errors = PartialErrors::default();
        let time = read_errors.known(cx.host.read(procfs::STAT).and_then(|stat| Ok(procfs::boot_time(&stat)? as f64)));
        let uptime = read_errors.known(cx.host.read(procfs::UPTIME).and_then(|text| procfs::uptime(&text)));
        Ok(Arc::new(Boot { time, uptime, read_errors }))
    }
}
