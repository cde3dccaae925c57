//! What one run may use.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use super::{
    input::Input,
    kept::Kept,
    sample::{Sample, Value},
};
use crate::{
    ganeti::Topology,
    host::{Error, Host, Result},
    problem::Thresholds,
};

pub struct Context {
    /// Commands that are run through it are killed at the run's timeout.
    pub host: Host,
    pub topology: Arc<Topology>,
    pub thresholds: Arc<Thresholds>,
    pub kept: Arc<Kept>,
    /// In the order in which they were declared.
    pub inputs: Vec<Result<Value>>,
    /// The timeout, with flags applied.
    pub timeout: Duration,
    /// The time between runs, with flags applied.
    pub interval: Duration,
    pub progress: Box<dyn Fn(Value) + Send + Sync>,
    /// Set by [`Context::rerun_if`].
    pub wants_rerun: Arc<AtomicBool>,
}

impl Context {
    /// Publishes a partial sample during the run, so that fast items need not wait for slow ones.
    pub fn publish(&self, sample: impl Sample) {
        (self.progress)(Value::of_sample(sample));
    }

    /// Asks for another run, if this run cannot tell a fault from health but one within the next minute can. The daemon
    /// runs again anyway. A one-shot command retries until no collector asks.
    pub fn rerun_if(&self, wants_rerun: bool) {
        self.wants_rerun.fetch_or(wants_rerun, Ordering::Relaxed);
    }

    /// The input's latest result. It never waits.
    pub fn get<T: Send + Sync + 'static>(&self, input: &Input<T>) -> Result<Arc<T>> {
        let foreign = || Error::new("it reads another collector's input, which is a bug in ganeti-exporter");
        let value = self.inputs.get(input.index).ok_or_else(foreign)?;
        value.as_ref().map_err(Error::clone)?.downcast().ok_or_else(foreign)
    }
}
