//! The list of sources and collectors.

use super::{
    collector::{Collector, Parent, Source, Task},
    input::{Inputs, Output},
};

/// Tasks in dependency order: a task needs its inputs' handles, so it is registered after them.
#[derive(Default)]
pub struct Registry(pub Vec<Task>);

impl Registry {
    pub fn source<S: Source>(&mut self, build: impl FnOnce(&mut Inputs) -> S) -> Output<S::Value> {
        self.add(|inputs| Task::source(build(inputs)))
    }

    pub fn collector<C: Collector>(&mut self, build: impl FnOnce(&mut Inputs) -> C) -> Output<C::Sample> {
        self.add(|inputs| Task::collector(build(inputs)))
    }

    pub fn parent(&mut self, parent: impl Parent) {
        self.0.push(Task::parent(parent));
    }

    fn add<T>(&mut self, build: impl FnOnce(&mut Inputs) -> Task) -> Output<T> {
        let mut inputs = Inputs::default();
        let mut task = build(&mut inputs);
        task.spec.inputs = inputs.0;
        let name = task.spec.name.clone();
        self.0.push(task);
        Output::named(name)
    }
}
