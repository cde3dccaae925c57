//! What a run gives.

use std::{any::Any, sync::Arc};

use serde::Serialize;
use serde_json::value::RawValue;

use super::items::{Judged, List};
use crate::{
    metrics::Series,
    problem::{Excuse, Findings, Problem},
    report::{Heading, Status},
};

/// One reading with two views: it serialises to the report's `data`, and it fills metrics.
pub trait Sample: Clone + Serialize + Send + Sync + 'static {
    /// Where its JSON has items, which a filter keeps or drops.
    const LISTS: &[List] = &[];

    /// Those of its items that have a status.
    fn judged(&self) -> Vec<Judged<'_>> {
        Vec::new()
    }

    /// Every place where it keeps problems. They are lent for change, because an excuse must show in each view.
    fn findings(&mut self) -> Vec<&mut Findings> {
        Vec::new()
    }

    fn metrics(&self, series: &mut Series);

    /// For a report that says itself what it is, in place of its collector's `About`.
    fn heading(&self) -> Option<&Heading> {
        None
    }
}

fn problems_of(sample: &mut impl Sample) -> impl Iterator<Item = &mut Problem> {
    sample.findings().into_iter().flat_map(|findings| &mut findings.problems)
}

/// The result of a run, without its type.
#[derive(Clone)]
pub enum Value {
    Shared(Arc<dyn Any + Send + Sync>),
    Sample(Arc<dyn Views>, Arc<[Problem]>),
}

impl Value {
    pub fn of_sample(mut sample: impl Sample) -> Self {
        let problems = problems_of(&mut sample).map(|problem| problem.clone()).collect();
        Self::Sample(Arc::new(sample), problems)
    }

    /// With the echoes of other collectors' problems.
    pub fn problems(&self) -> &[Problem] {
        match self {
            Self::Shared(_) => &[],
            Self::Sample(_, problems) => problems,
        }
    }

    /// `excuses` has an entry for each of its problems.
    #[must_use]
    pub fn excused(self, excuses: &[Option<Excuse>]) -> Self {
        match &self {
            Self::Sample(sample, _) if excuses.iter().any(Option::is_some) => sample.copy_with(excuses),
            _ => self,
        }
    }

    pub fn judged(&self) -> Vec<Judged<'_>> {
        match self {
            Self::Shared(_) => Vec::new(),
            Self::Sample(sample, _) => sample.own_judged(),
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

/// A [`Sample`] behind a pointer.
pub trait Views: Any + Send + Sync {
    /// The report's `data`, with `status` as its first key if one is given.
    fn json(&self, status: Option<&Status>) -> serde_json::Result<Box<RawValue>>;

    fn series(&self, series: &mut Series);

    fn own_heading(&self) -> Option<&Heading>;

    fn own_judged(&self) -> Vec<Judged<'_>>;

    fn copy_with(&self, excuses: &[Option<Excuse>]) -> Value;
}

impl<S: Sample> Views for S {
    fn json(&self, status: Option<&Status>) -> serde_json::Result<Box<RawValue>> {
        #[derive(Serialize)]
        struct WithStatus<'a, S> {
            status: &'a Status,
            #[serde(flatten)]
            rest: &'a S,
        }
        match status {
            Some(status) => serde_json::value::to_raw_value(&WithStatus { status, rest: self }),
            None => serde_json::value::to_raw_value(self),
        }
    }

    fn series(&self, series: &mut Series) {
        self.metrics(series);
    }

    fn own_heading(&self) -> Option<&Heading> {
        self.heading()
    }

    fn own_judged(&self) -> Vec<Judged<'_>> {
        self.judged()
    }

    fn copy_with(&self, excuses: &[Option<Excuse>]) -> Value {
        let mut copy = self.clone();
        problems_of(&mut copy).zip(excuses).for_each(|(problem, excuse)| problem.excuse = *excuse);
        Value::of_sample(copy)
    }
}
