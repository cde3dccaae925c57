//! What a run gives.

use std::{any::Any, sync::Arc};

use serde::Serialize;
use serde_json::value::RawValue;

use super::items::{ItemStatus, List};
use crate::{
    metrics::Series,
    problem::{Excuses, Findings, Problem},
    report::{Heading, Status},
};

/// The immutable result of one run. Its methods are passed the current excuses for its problems.
pub trait Sample: Send + Sync + 'static {
    /// Where its JSON has items, which a filter keeps or drops.
    const LISTS: &[List] = &[];

    /// Those of its items that have a status.
    fn judged<'a>(&'a self, _: &'a Excuses) -> Vec<ItemStatus<'a>> {
        Vec::new()
    }

    /// All the `Findings` in the sample.
    fn findings(&self) -> Vec<&Findings> {
        Vec::new()
    }

    /// The report's `data`.
    fn report(&self, excuses: &Excuses) -> impl Serialize;

    fn metrics(&self, excuses: &Excuses, series: &mut Series);

    /// Overrides the collector's `About`, for a report that has its own metadata, such as a plugin's.
    fn heading(&self) -> Option<&Heading> {
        None
    }
}

/// The result of a run, without its type.
#[derive(Clone)]
pub enum Value {
    Shared(Arc<dyn Any + Send + Sync>),
    Sample(Arc<dyn Views>, Arc<[Problem]>),
}

impl Value {
    pub fn of_sample(sample: impl Sample) -> Self {
        let problems = sample.findings().into_iter().flat_map(|findings| findings.problems.clone()).collect();
        Self::Sample(Arc::new(sample), problems)
    }

    /// All its problems, including those that are `reported_elsewhere`.
    pub fn problems(&self) -> &[Problem] {
        match self {
            Self::Shared(_) => &[],
            Self::Sample(_, problems) => problems,
        }
    }

    pub fn judged<'a>(&'a self, excuses: &'a Excuses) -> Vec<ItemStatus<'a>> {
        match self {
            Self::Shared(_) => Vec::new(),
            Self::Sample(sample, _) => sample.own_judged(excuses),
        }
    }

    pub fn downcast<T: Send + Sync + 'static>(&self) -> Option<Arc<T>> {
        let any: Arc<dyn Any + Send + Sync> = match self {
            Self::Shared(value) => value.clone(),
            Self::Sample(sample, _) => sample.clone(),
        };
        any.downcast().ok()
    }
}

/// The dyn-compatible form of [`Sample`].
pub trait Views: Any + Send + Sync {
    /// The report's `data`, with `status` as its first key if one is given.
    fn json(&self, excuses: &Excuses, status: Option<&Status>) -> serde_json::Result<Box<RawValue>>;

    fn series(&self, excuses: &Excuses, series: &mut Series);

    fn own_heading(&self) -> Option<&Heading>;

    fn own_judged<'a>(&'a self, excuses: &'a Excuses) -> Vec<ItemStatus<'a>>;
}

impl<S: Sample> Views for S {
    fn json(&self, excuses: &Excuses, status: Option<&Status>) -> serde_json::Result<Box<RawValue>> {
        #[derive(Serialize)]
        struct WithStatus<'a, S> {
            status: &'a Status,
            #[serde(flatten)]
            rest: S,
        }
        match status {
            Some(status) => serde_json::value::to_raw_value(&WithStatus { status, rest: self.report(excuses) }),
            None => serde_json::value::to_raw_value(&self.report(excuses)),
        }
    }

    fn series(&self, excuses: &Excuses, series: &mut Series) {
        self.metrics(excuses, series);
    }

    fn own_heading(&self) -> Option<&Heading> {
        self.heading()
    }

    fn own_judged<'a>(&'a self, excuses: &'a Excuses) -> Vec<ItemStatus<'a>> {
        self.judged(excuses)
    }
}
