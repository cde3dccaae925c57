//! What a collector is, and what it may ask for.

use std::{any::Any, borrow::Cow, marker::PhantomData, sync::Arc, time::Duration};

use serde::Serialize;
use serde_json::value::RawValue;

use super::{Judged, List};
use crate::{
    ganeti::Topology,
    host::{Fault, FaultKind, Host, Result},
    metrics::{Declared, Series},
    report::{Category, Heading, Kind, Status, Verdict},
};

/// No older sample is served, unless its interval is more than half of this.
pub const TIME_TO_LIVE: Duration = Duration::from_secs(600);

/// Reads one subject into one typed sample.
pub trait Collector: Send + 'static {
    type Sample: Sample;

    fn describe(&self) -> (About, Spec);

    /// Runs on a thread of its own and may block. An error makes the whole collector unknown,
    /// so what concerns one item belongs in the sample's verdict instead.
    fn collect(&mut self, cx: &Context) -> Result<Self::Sample>;
}

/// One reading with two views: it serialises to the report's `data`, and it fills metrics.
pub trait Sample: Serialize + Send + Sync + 'static {
    /// Where its JSON has items, which a filter keeps or drops.
    const LISTS: &[List] = &[];

    /// Those of its items that have a status.
    fn judged(&self) -> Vec<Judged<'_>> {
        Vec::new()
    }

    fn verdict(&self) -> Verdict {
        Verdict::default()
    }

    fn metrics(&self, series: &mut Series);

    /// For a report that says itself what it is, in place of its collector's [`About`].
    fn heading(&self) -> Option<&Heading> {
        None
    }

    /// The collectors that are to run for as long as this sample lists them. See [`Spec::has_members`].
    fn members(&self) -> Vec<Member> {
        Vec::new()
    }
}

/// A collector that is found at run time.
pub struct Member {
    /// With the job's name, it tells whether this is a member that already runs.
    pub key: String,
    /// When this changes, the member is read again.
    pub version: String,
    pub job: Job,
}

/// Reads something that several collectors share. It is scheduled like one, but has no report.
pub trait Source: Send + 'static {
    type Value: Send + Sync + 'static;

    fn spec(&self) -> Spec;

    /// Returning the previous `Arc` again says that nothing has changed.
    fn read(&mut self, cx: &Context) -> Result<Arc<Self::Value>>;
}

/// How a collector presents itself.
#[derive(Clone)]
pub struct About {
    pub category: Option<Category>,
    pub kind: Kind,
    /// One line for `--help` and the reference.
    pub summary: &'static str,
    pub tables: Vec<&'static dyn Declared>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cadence {
    /// Read when a request finds it older than its interval.
    Live,
    /// Read in the background, every interval. No request waits for it.
    Slow,
    /// Computed from its inputs whenever one changes.
    Derived,
}

/// When a collector or a source runs, and on what.
#[derive(Clone)]
pub struct Spec {
    pub name: Cow<'static, str>,
    pub cadence: Cadence,
    pub interval: Duration,
    pub limit: Duration,
    /// Where this is false it does not run and is not listed.
    pub applies: fn(&Topology) -> bool,
    /// Inputs that run for its sake.
    pub needs: Vec<&'static str>,
    /// Collectors whose samples it reads if they are switched on.
    pub uses: Vec<&'static str>,
    /// Directories in which a change has it read again, unasked even if it is live.
    pub watches: Vec<String>,
    /// Only its timer runs it: no change on the node does, and no `?refresh=1`.
    pub is_timer_only: bool,
    /// Its runs are spent waiting for others, so their length does not stretch its interval.
    pub mostly_waits: bool,
    /// It applies the time limit to each of its items itself, and its run as a whole has none.
    pub limits_itself: bool,
    /// Its samples list further collectors.
    pub has_members: bool,
    /// The input that does its real reading. That input's time and duration are reported as its
    /// own, and its interval and timeout flags act on that input.
    pub follows: Option<&'static str>,
}

impl Spec {
    fn new(name: impl Into<Cow<'static, str>>, cadence: Cadence, interval: Duration, limit_seconds: u64) -> Self {
        let limit = Duration::from_secs(limit_seconds);
        Self {
            name: name.into(),
            cadence,
            interval,
            limit,
            applies: |_| true,
            needs: Vec::new(),
            uses: Vec::new(),
            watches: Vec::new(),
            is_timer_only: false,
            mostly_waits: false,
            limits_itself: false,
            has_members: false,
            follows: None,
        }
    }

    /// For `/proc`, `/sys` and run files.
    pub fn live(name: impl Into<Cow<'static, str>>) -> Self {
        Self::new(name, Cadence::Live, Duration::from_secs(1), 5)
    }

    /// For commands, the network, `statvfs`, and whatever samples on a timer.
    pub fn slow(name: impl Into<Cow<'static, str>>, interval_seconds: u64) -> Self {
        Self::new(name, Cadence::Slow, Duration::from_secs(interval_seconds), 30)
    }

    /// For what reads nothing itself.
    pub fn derived<T>(name: &'static str, from: Input<T>) -> Self {
        Self::new(name, Cadence::Derived, Duration::ZERO, 5).following(from)
    }

    #[must_use]
    pub fn when(self, applies: fn(&Topology) -> bool) -> Self {
        Self { applies, ..self }
    }

    #[must_use]
    pub fn needing<T>(mut self, input: Input<T>) -> Self {
        self.needs.push(input.name);
        self
    }

    #[must_use]
    pub fn using<T>(mut self, input: Input<T>) -> Self {
        self.uses.push(input.name);
        self
    }

    #[must_use]
    pub fn watching(mut self, directories: &[&str]) -> Self {
        self.watches.extend(directories.iter().map(|&directory| directory.to_owned()));
        self
    }

    #[must_use]
    pub fn following<T>(self, input: Input<T>) -> Self {
        let follows = Some(input.name);
        Self { follows, ..self.needing(input) }
    }
}

/// A typed name for the latest value of a source, or the latest sample of a collector.
pub struct Input<T> {
    pub name: &'static str,
    value: PhantomData<fn() -> T>,
}

impl<T> Input<T> {
    pub const fn named(name: &'static str) -> Self {
        Self { name, value: PhantomData }
    }
}

/// What one run may use.
pub struct Context {
    /// Its commands end at the run's time limit.
    pub host: Host,
    pub topology: Arc<Topology>,
    pub inputs: Vec<(Cow<'static, str>, Result<Value>)>,
    /// The time limit, after flags.
    pub limit: Duration,
    /// The time between runs, after flags.
    pub interval: Duration,
    pub progress: Box<dyn Fn(Value) + Send + Sync>,
}

impl Context {
    /// Serves a sample before the run has ended, so that its quick items need not wait for the slow.
    pub fn publish(&self, sample: impl Sample) {
        (self.progress)(Value::of_sample(sample));
    }

    /// The latest result of an input that the spec names. It never waits.
    pub fn get<T: Send + Sync + 'static>(&self, input: Input<T>) -> Result<Arc<T>> {
        let absent = || Fault::of_kind(FaultKind::Absent, format!("{} is switched off", input.name));
        let (_, value) = self.inputs.iter().find(|(name, _)| name == input.name).ok_or_else(absent)?;
        value.as_ref().map_err(Fault::clone)?.downcast().ok_or_else(absent)
    }
}

/// The result of a run, without its type.
#[derive(Clone)]
pub enum Value {
    Shared(Arc<dyn Any + Send + Sync>),
    Sample(Arc<dyn Views>, Arc<Verdict>),
}

impl Value {
    pub fn of_sample(sample: impl Sample) -> Self {
        let verdict = Arc::new(sample.verdict());
        Self::Sample(Arc::new(sample), verdict)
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

    fn own_members(&self) -> Vec<Member>;

    fn own_judged(&self) -> Vec<Judged<'_>>;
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

    fn own_members(&self) -> Vec<Member> {
        self.members()
    }

    fn own_judged(&self) -> Vec<Judged<'_>> {
        self.judged()
    }
}

pub type Run = Box<dyn FnMut(&Context) -> Result<Value> + Send>;

/// A line of the table: a collector or a source, ready to be scheduled.
pub struct Job {
    pub spec: Spec,
    /// `None` for a source.
    pub about: Option<About>,
    pub lists: &'static [List],
    pub run: Run,
}

impl Job {
    pub fn collector<C: Collector>(mut collector: C) -> Self {
        let (about, spec) = collector.describe();
        let run: Run = Box::new(move |cx| collector.collect(cx).map(Value::of_sample));
        Self { spec, about: Some(about), lists: C::Sample::LISTS, run }
    }

    pub fn source(mut source: impl Source) -> Self {
        Self {
            spec: source.spec(),
            about: None,
            lists: &[],
            run: Box::new(move |cx| Ok(Value::Shared(source.read(cx)?))),
        }
    }
}
