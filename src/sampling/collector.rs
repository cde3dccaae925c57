//! What a collector and a source are.

use std::sync::Arc;

use super::{
    context::Context,
    items::List,
    sample::{Sample, Value},
    spec::Spec,
};
use crate::{
    host::Result,
    metrics::Declared,
    report::{Category, ReportKind},
};

/// Reads one subject into one typed sample.
pub trait Collector: Send + 'static {
    type Sample: Sample;
    /// State that is kept between runs. The cache owns it, so the collector itself is immutable.
    type Earlier: Default + Send;

    fn describe(&self) -> (About, Spec);

    /// Runs on a thread of its own and may block. An error makes the whole collector unknown,
    /// so what concerns one item belongs in the sample's findings instead.
    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Self::Sample>;
}

/// A collector that discovers other collectors, its members, at run time.
pub trait Parent: Collector {
    /// The members that `sample` lists. Each runs for as long as it is listed.
    fn members(sample: &Self::Sample) -> Vec<Member>;
}

pub struct Member {
    /// Together with the task's name, identifies the member across samples.
    pub key: String,
    /// When this changes, the member is read again.
    pub version: String,
    pub task: Task,
}

/// Reads something that several collectors share. It is scheduled like one, but has no report.
pub trait Source: Send + 'static {
    type Value: Send + Sync + 'static;
    type Earlier: Default + Send;

    fn spec(&self) -> Spec;

    /// Return the previous `Arc` to signal that nothing has changed.
    fn read(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Arc<Self::Value>>;
}

/// A collector's metadata.
#[derive(Clone)]
pub struct About {
    pub category: Option<Category>,
    pub kind: ReportKind,
    /// One line for `--help` and the reference.
    pub summary: &'static str,
    pub tables: Vec<&'static dyn Declared>,
}

pub type Run = Box<dyn FnMut(&Context) -> Result<Value> + Send>;

#[derive(Clone, Copy)]
pub enum Scheduling {
    Alone,
    /// Gives the members that a sample lists.
    WithMembers(fn(&Value) -> Vec<Member>),
}

/// An entry of the collector table: a collector or a source, ready to be scheduled.
pub struct Task {
    pub spec: Spec,
    /// `None` for a source.
    pub about: Option<About>,
    pub lists: &'static [List],
    pub scheduling: Scheduling,
    pub run: Run,
}

/// What a task keeps between runs. None of it holds once the node has joined another cluster.
#[derive(Default)]
struct PerCluster<T> {
    cluster: Option<String>,
    earlier: T,
}

impl<T: Default> PerCluster<T> {
    fn of(&mut self, cx: &Context) -> &mut T {
        let name = cx.topology.ssconf.value("cluster_name").ok().filter(|name| Some(*name) != self.cluster.as_deref());
        if name.is_some_and(|name| self.cluster.replace(name.to_owned()).is_some()) {
            self.earlier = T::default();
        }
        &mut self.earlier
    }
}

impl Task {
    pub fn collector<C: Collector>(collector: C) -> Self {
        let ((about, spec), mut earlier) = (collector.describe(), PerCluster::default());
        let run: Run = Box::new(move |cx| collector.collect(cx, earlier.of(cx)).map(Value::of_sample));
        Self { spec, about: Some(about), lists: C::Sample::LISTS, scheduling: Scheduling::Alone, run }
    }

    pub fn parent<L: Parent>(parent: L) -> Self {
        let members = |value: &Value| value.downcast().map(|sample| L::members(&sample)).unwrap_or_default();
        Self { scheduling: Scheduling::WithMembers(members), ..Self::collector(parent) }
    }

    pub fn source(source: impl Source) -> Self {
        let (spec, mut earlier) = (source.spec(), PerCluster::default());
        let run: Run = Box::new(move |cx| Ok(Value::Shared(source.read(cx, earlier.of(cx))?)));
        Self { spec, about: None, lists: &[], scheduling: Scheduling::Alone, run }
    }
}
