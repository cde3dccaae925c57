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
    sample::{Sample, Value},
};
use crate::{
    ganeti::Topology,
    host::{Error, Host, Result},
    problem::Thresholds,
};

pub struct Context {
    /// Its commands end at the run's time limit.
    pub host: Host,
    pub topology: Arc<Topology>,
    pub thresholds: Arc<Thresholds>,
    /// In the order in which they were declared.
    pub inputs: Vec<Result<Value>>,
    /// The time limit, after flags.
    pub timeout: Duration,
    /// The time between runs, after flags.
    pub interval: Duration,
    pub progress: Box<dyn Fn(Value) + Send + Sync>,
    /// Set by [`Context::look_again_if`].
    pub is_in_doubt: Arc<AtomicBool>,
}

impl Context {
    /// Serves a sample before the run has ended, so that its quick items need not wait for the slow.
    pub fn publish(&self, sample: impl Sample) {
        (self.progress)(Value::of_sample(sample));
    }

    /// Says that this look cannot tell a fault from health, and that one within the next minute can. The daemon looks
    /// again anyway, and a command does so until no run says this.
    pub fn look_again_if(&self, is_in_doubt: bool) {
        self.is_in_doubt.fetch_or(is_in_doubt, Ordering::Relaxed);
    }

    /// The input's latest result. It never waits.
    pub fn get<T: Send + Sync + 'static>(&self, input: &Input<T>) -> Result<Arc<T>> {
        let foreign = || Error::new("it reads another collector's input, which is a bug in ganeti-exporter");
        let value = self.inputs.get(input.index).ok_or_else(foreign)?;
        value.as_ref().map_err(Error::clone)?.downcast().ok_or_else(foreign)
    }
}
