//! The typed handles by which one source or collector reads another.

use std::{borrow::Cow, marker::PhantomData};

use super::spec::Dependency;

/// A handle to the result of a registered source or collector. Only the registry creates one, so `T` is correct.
pub struct Output<T> {
    name: Cow<'static, str>,
    value: PhantomData<fn() -> T>,
}

impl<T> Output<T> {
    pub(super) fn named(name: Cow<'static, str>) -> Self {
        Self { name, value: PhantomData }
    }
}

/// An [`Output`] that a task has declared as its input, and so may read with `Context::get`.
pub struct Input<T> {
    /// The index into `Context::inputs`.
    pub(super) index: usize,
    value: PhantomData<fn() -> T>,
}

/// The inputs that one source or collector declares.
#[derive(Default)]
pub struct Inputs(pub(super) Vec<(Cow<'static, str>, Dependency)>);

impl Inputs {
    pub fn uses<T>(&mut self, output: &Output<T>) -> Input<T> {
        self.add(output, Dependency::Uses)
    }

    pub fn needs<T>(&mut self, output: &Output<T>) -> Input<T> {
        self.add(output, Dependency::Needs)
    }

    pub fn follows<T>(&mut self, output: &Output<T>) -> Input<T> {
        self.add(output, Dependency::Follows)
    }

    fn add<T>(&mut self, output: &Output<T>, dependency: Dependency) -> Input<T> {
        self.0.push((output.name.clone(), dependency));
        Input { index: self.0.len() - 1, value: PhantomData }
    }
}
