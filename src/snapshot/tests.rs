//! The rules of the cache, on a paused clock and with collectors that a test steers.

use std::sync::{
    Condvar,
    atomic::{AtomicU32, Ordering},
};

use tokio::time::{advance, sleep};

use futures_util::future::join_all;

use super::*;
use crate::{
    host::{Recording, Result, own::thread_cpu_time},
    metrics::{Format, Profile, Series, Table, gauge},
    problem::Excuses,
    report::ReportKind,
    sampling::{About, Collector, Context, Sample, Spec},
    views::Body,
};

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default, PartialEq)]
enum Behaviour {
    #[default]
    Healthy,
    Hung,
    /// It takes 50 ms of CPU time.
    Busy,
    Failing,
    Panicking,
}

#[derive(Default)]
struct Control {
    runs: AtomicU32,
    mood: Mutex<Behaviour>,
    changed: Condvar,
}

impl Control {
    fn set(&self, mood: Behaviour) {
        *self.mood.lock().unwrap() = mood;
        self.changed.notify_all();
    }

    fn runs(&self) -> u32 {
        self.runs.load(Ordering::SeqCst)
    }

    async fn reaches(&self, runs: u32) {
        while self.runs() < runs {
            tokio::task::yield_now().await;
        }
    }
}

/// Lets a hung thread go when a test ends, so that a failed assertion does not hang the runtime.
struct ControlGuard(Arc<Control>);

impl Drop for ControlGuard {
    fn drop(&mut self) {
        self.0.set(Behaviour::Healthy);
    }
}

impl std::ops::Deref for ControlGuard {
    type Target = Control;

    fn deref(&self) -> &Control {
        &self.0
    }
}

struct Fake(Spec, Arc<Control>);

#[derive(Clone, serde::Serialize)]
struct Run(u32);

static RUN: Table<Run, 0> = Table { labels: [], metrics: &[gauge("fake_run", "Run.", |run| Some(run.0.into()))] };

impl Sample for Run {
    fn report(&self, _: &Excuses) -> impl serde::Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        series.add(&RUN, [], self);
    }
}

impl Collector for Fake {
    type Sample = Run;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        (About { category: None, kind: ReportKind::Performance, summary: "", tables: vec![] }, self.0.clone())
    }

    fn collect(&self, _: &Context, (): &mut ()) -> Result<Run> {
        let run = self.1.runs.fetch_add(1, Ordering::SeqCst) + 1;
        let mood = *self.1.changed.wait_while(self.1.mood.lock().unwrap(), |mood| *mood == Behaviour::Hung).unwrap();
        let end = thread_cpu_time() + SECOND / 20;
        while mood == Behaviour::Busy && thread_cpu_time() < end {}
        match mood {
            Behaviour::Failing => Err(Error::new("it broke")),
            Behaviour::Panicking => panic!("on purpose"),
            Behaviour::Healthy | Behaviour::Hung | Behaviour::Busy => Ok(Run(run)),
        }
    }
}

fn unstarted<const N: usize>(specs: [Spec; N]) -> (Arc<Cache>, [ControlGuard; N]) {
    let controls = [(); N].map(|()| ControlGuard(Arc::default()));
    let table = specs
        .into_iter()
        .zip(&controls)
        .map(|(spec, control)| Task::collector(Fake(spec, control.0.clone())))
        .collect();
    (Arc::new(Cache::new(Host::replay(Recording::default()), table, &Settings::default())), controls)
}

async fn started<const N: usize>(specs: [Spec; N]) -> (Arc<Cache>, [ControlGuard; N]) {
    let (cache, controls) = unstarted(specs);
    cache.start().await;
    (cache, controls)
}

/// The run whose sample is served for each collector, or the cause of its status 2.
async fn ask(cache: &Cache, freshness: Freshness) -> Vec<String> {
    let view = cache.view(&Selection::ALL, freshness).await;
    let served = |entry: &Arc<Entry>| match &entry.result {
        Ok(value) => value.downcast::<Run>().unwrap().0.to_string(),
        Err(error) => error.message.clone(),
    };
    view.entries.iter().map(served).collect()
}

/// While a thread runs, the paused clock stands still. This moves it on until `future` ends,
/// and gives the time that took.
async fn with_time_passing<T>(future: impl Future<Output = T>) -> (T, Duration) {
    let start = Instant::now();
    let clock = async {
        loop {
            for _ in 0..20 {
                tokio::task::yield_now().await;
            }
            advance(Duration::from_millis(10)).await;
        }
    };
    tokio::select! {
        biased;
        value = future => (value, start.elapsed()),
        () = clock => unreachable!(),
    }
}

#[tokio::test(start_paused = true)]
async fn a_live_source_is_read_only_for_a_request_that_finds_it_a_second_old() {
    let (cache, [control]) = started([Spec::live("a")]).await;
    sleep(SECOND * 9 / 10).await;
    assert_eq!(ask(&cache, Freshness::Cached).await, ["1"]);
    sleep(SECOND * 100).await;
    assert_eq!(control.runs(), 1);
    assert_eq!(join_all((0..20).map(|_| ask(&cache, Freshness::Cached))).await, [["2"]; 20]);
}

#[tokio::test(start_paused = true)]
async fn a_hung_live_source_costs_half_a_second_then_only_itself_and_recovers() {
    let (cache, [control]) = started([Spec::live("a")]).await;
    sleep(SECOND).await;
    control.set(Behaviour::Hung);
    assert_eq!(with_time_passing(ask(&cache, Freshness::Cached)).await, (vec!["1".to_owned()], REQUEST_WAIT));
    assert_eq!(with_time_passing(ask(&cache, Freshness::Cached)).await.1, Duration::ZERO);
    with_time_passing(sleep(SECOND * 60)).await;
    assert_eq!(
        with_time_passing(ask(&cache, Freshness::Forced)).await,
        (vec!["a timed out after 5s".to_owned()], Duration::ZERO)
    );
    assert_eq!(control.runs(), 2);
    control.set(Behaviour::Healthy);
    control.reaches(3).await;
    sleep(SECOND / 10).await;
    assert_eq!(ask(&cache, Freshness::Cached).await, ["3"]);
}

#[tokio::test(start_paused = true)]
async fn a_failure_or_a_panic_removes_the_series_at_once() {
    let (cache, [control, _other]) = started([Spec::live("a"), Spec::live("b")]).await;
    let only_a = Selection::Only(vec!["a".to_owned()]);
    for (mood, has_series) in [
        (Behaviour::Failing, false),
        (Behaviour::Healthy, true),
        (Behaviour::Panicking, false),
        (Behaviour::Healthy, true),
    ] {
        control.set(mood);
        sleep(SECOND).await;
        let text = String::from_utf8(
            cache.view(&only_a, Freshness::Cached).await.body(Body::Metrics(Format::Prometheus, Profile::Full)).into(),
        )
        .unwrap();
        assert_eq!(text.contains("\nfake_run "), has_series);
        assert_eq!(text.contains("ganeti_collector_status_code{collector=\"a\"} 2"), !has_series);
    }
    assert_eq!(ask(&cache, Freshness::Cached).await, ["5", "2"]);
}

#[tokio::test(start_paused = true)]
async fn a_slow_source_runs_on_its_timer_and_no_request_waits_for_it() {
    let (cache, [control]) = started([Spec::slow("a", 30)]).await;
    sleep(SECOND * 89).await;
    assert_eq!(control.runs(), 3);
    control.set(Behaviour::Hung);
    advance(SECOND * 2).await;
    control.reaches(4).await;
    assert_eq!(with_time_passing(ask(&cache, Freshness::Cached)).await, (vec!["3".to_owned()], Duration::ZERO));
}

#[tokio::test(start_paused = true)]
async fn a_run_that_only_waits_keeps_its_interval() {
    let (_cache, [control]) = started([Spec::slow("a", 30)]).await;
    control.set(Behaviour::Hung);
    advance(SECOND * 30).await;
    control.reaches(2).await;
    advance(SECOND * 10).await;
    control.set(Behaviour::Healthy);
    sleep(SECOND * 19).await;
    assert_eq!(control.runs(), 2);
    sleep(SECOND * 2).await;
    assert_eq!(control.runs(), 3);
}

#[tokio::test(start_paused = true)]
async fn a_run_that_takes_50_ms_of_cpu_stretches_the_interval_to_a_second() {
    let (cache, [control]) = unstarted([Spec { interval: SECOND / 10, ..Spec::slow("a", 0) }]);
    control.set(Behaviour::Busy);
    cache.start().await;
    sleep(SECOND * 9 / 10).await;
    assert_eq!(control.runs(), 1);
    sleep(SECOND).await;
    assert_eq!(control.runs(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_failed_run_is_retried_after_a_minute_and_a_good_one_after_its_interval() {
    let (cache, [control]) = unstarted([Spec { schedule: Schedule::Survey, ..Spec::slow("a", 1800) }]);
    control.set(Behaviour::Failing);
    cache.start().await;
    control.set(Behaviour::Healthy);
    sleep(SECOND * 59).await;
    assert_eq!(ask(&cache, Freshness::Cached).await, ["it broke"]);
    sleep(SECOND * 2).await;
    assert_eq!(ask(&cache, Freshness::Cached).await, ["2"]);
    sleep(SECOND * 1790).await;
    assert_eq!(control.runs(), 2);
}

#[tokio::test(start_paused = true)]
async fn refresh_forces_one_run_in_five_seconds_and_reaches_what_is_derived() {
    let (cache, _controls) = started([
        Spec::slow("a", 3600),
        Spec { inputs: vec![("a".into(), Dependency::Follows)], ..Spec::derived("b") },
    ])
    .await;
    assert_eq!(ask(&cache, Freshness::Forced).await, ["2", "2"]);
    sleep(SECOND * 4).await;
    assert_eq!(ask(&cache, Freshness::Forced).await, ["2", "2"]);
    sleep(SECOND).await;
    assert_eq!(ask(&cache, Freshness::Forced).await, ["3", "3"]);
}

#[tokio::test(start_paused = true)]
async fn refresh_waits_less_than_ten_seconds() {
    let (cache, [control]) = started([Spec::slow("a", 3600)]).await;
    control.set(Behaviour::Hung);
    assert_eq!(with_time_passing(ask(&cache, Freshness::Forced)).await, (vec!["1".to_owned()], SECOND * 19 / 2));
}

#[tokio::test(start_paused = true)]
async fn a_sample_older_than_ten_minutes_is_not_served() {
    let (cache, [control]) = started([Spec::live("a")]).await;
    sleep(SECOND * 601).await;
    control.set(Behaviour::Hung);
    assert_eq!(with_time_passing(ask(&cache, Freshness::Cached)).await.0, ["the last sample of a is too old"]);
}

#[tokio::test(start_paused = true)]
async fn the_first_request_waits_three_seconds_at_most() {
    let (cache, [control]) = unstarted([Spec::slow("a", 30)]);
    control.set(Behaviour::Hung);
    assert!(!cache.is_ready());
    let (((), answer), waited) =
        with_time_passing(async { tokio::join!(cache.start(), ask(&cache, Freshness::Cached)) }).await;
    assert_eq!((answer, waited), (vec!["a has no sample yet".to_owned()], START_WAIT));
}

#[tokio::test(start_paused = true)]
async fn a_body_is_encoded_once_for_each_change() {
    let (cache, _controls) = started([Spec::slow("a", 30)]).await;
    let body = async || {
        cache.view(&Selection::ALL, Freshness::Cached).await.gzipped(Body::Metrics(Format::OpenMetrics, Profile::Full))
    };
    let first = body().await;
    sleep(SECOND * 29).await;
    assert_eq!(body().await.as_ptr(), first.as_ptr());
    sleep(SECOND * 2).await;
    assert_ne!(body().await, first);
}

#[tokio::test(start_paused = true)]
async fn a_watched_live_source_does_not_expire_while_nobody_asks() {
    let (cache, [watched, unwatched]) = started([Spec::live("a").watching(&["/a"]), Spec::live("b")]).await;
    sleep(SECOND * 3600).await;
    assert!(cache.slots()[0].result().is_ok());
    assert!((60..=61).contains(&watched.0.runs()) && unwatched.0.runs() == 1);
}
