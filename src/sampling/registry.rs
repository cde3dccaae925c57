//! The list of sources and collectors.

use super::{
    collector::{Collector, Job, Leader, Source},
    input::{Inputs, Output},
};

/// Each comes after its inputs, since it needs their handles.
#[derive(Default)]
pub struct Registry(pub Vec<Job>);

impl Registry {
    pub fn source<S: Source>(&mut self, build: impl FnOnce(&mut Inputs) -> S) -> Output<S::Value> {
        self.add(|inputs| Job::source(build(inputs)))
    }

    pub fn collector<C: Collector>(&mut self, build: impl FnOnce(&mut Inputs) -> C) -> Output<C::Sample> {
        self.add(|inputs| Job::collector(build(inputs)))
    }

    pub fn leader(&mut self, leader: impl Leader) {
        self.0.push(Job::leader(leader));
    }

    fn add<T>(&mut self, build: impl FnOnce(&mut Inputs) -> Job) -> Output<T> {
        let mut inputs = Inputs::default();
        let mut job = build(&mut inputs);
        job.spec.inputs = inputs.0;
        let name = job.spec.name.clone();
        self.0.push(job);
        Output::named(name)
    }
}
