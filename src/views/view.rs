//! The entries of some collectors at one moment, with a cache of their encoded bodies.

use std::{io::Write, sync::Arc};

use bytes::Bytes;
use flate2::{Compression, write::GzEncoder};
use once_cell::sync::OnceCell;

use super::{
    alerts,
    entry::{self, Entry},
    process_metrics::Process,
    sources::Sources,
    status_metrics,
};
use crate::{
    metrics::{Format, Profile, Series},
    report::category_name,
    sampling::Value,
    triage::Verdict,
};

/// What a view can be encoded as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    Metrics(Format, Profile),
    /// The array of `/1/list/collectors`.
    List,
    /// An array of all its reports.
    Reports {
        verbose: bool,
    },
    /// The report of its first collector.
    Report {
        verbose: bool,
    },
}

impl Body {
    const COUNT: usize = 9;

    fn index(self) -> usize {
        match self {
            Self::Metrics(format, profile) => 2 * format as usize + profile as usize,
            Self::List => 4,
            Self::Reports { verbose } => 5 + usize::from(verbose),
            Self::Report { verbose } => 7 + usize::from(verbose),
        }
    }

    pub fn content_type(self) -> &'static str {
        match self {
            Self::Metrics(format, _) => format.content_type(),
            _ => "application/json",
        }
    }
}

/// What all views of one cache share.
pub struct Common {
    is_replay: bool,
    process: Option<Process>,
}

impl Common {
    pub fn new(is_replay: bool, process: Option<Process>) -> Self {
        Self { is_replay, process }
    }
}

pub struct View {
    pub entries: Vec<Arc<Entry>>,
    /// The problems of all collectors, including those outside this view.
    list: Arc<Vec<Verdict>>,
    sources: Sources,
    common: Arc<Common>,
    plain: [OnceCell<Bytes>; Body::COUNT],
    gzipped: [OnceCell<Bytes>; Body::COUNT],
}

impl View {
    pub fn of(entries: Vec<Arc<Entry>>, list: Arc<Vec<Verdict>>, sources: Sources, common: Arc<Common>) -> Self {
        Self { entries, list, sources, common, plain: Default::default(), gzipped: Default::default() }
    }

    pub fn is_replay(&self) -> bool {
        self.common.is_replay
    }

    pub fn is_of(&self, entries: &[Arc<Entry>]) -> bool {
        self.entries.iter().map(Arc::as_ptr).eq(entries.iter().map(Arc::as_ptr))
    }

    pub fn is_current(&self, all: &[Arc<Entry>], list: &Arc<Vec<Verdict>>) -> bool {
        Arc::ptr_eq(&self.list, list) && self.entries.iter().all(|own| all.iter().any(|entry| Arc::ptr_eq(entry, own)))
    }

    /// The problems of this view's collectors, in the order of the list.
    pub fn problems(&self) -> impl Iterator<Item = &Verdict> {
        self.list
            .iter()
            .filter(|verdict| self.entries.iter().any(|entry| verdict.collector.as_deref() == Some(&entry.name)))
    }

    pub fn samples<T: Send + Sync + 'static>(&self) -> impl Iterator<Item = (f64, Arc<T>)> {
        entry::samples(&self.entries)
    }

    pub fn body(&self, body: Body) -> Bytes {
        self.plain[body.index()].get_or_init(|| self.encode(body).into()).clone()
    }

    pub fn gzipped(&self, body: Body) -> Bytes {
        let compress = || match self.plain[body.index()].get() {
            Some(plain) => gzip(plain),
            None => gzip(&self.encode(body)),
        };
        self.gzipped[body.index()].get_or_init(compress).clone()
    }

    fn encode(&self, body: Body) -> Vec<u8> {
        let entries = self.entries.iter();
        let json = match body {
            Body::Metrics(format, profile) => return self.series(profile).encode(format).into_bytes(),
            Body::List => {
                let rows =
                    entries.map(|entry| (&entry.name, category_name(entry.heading.category), entry.heading.kind as u8));
                serde_json::to_vec(&rows.collect::<Vec<_>>())
            }
            Body::Reports { verbose } => {
                serde_json::to_vec(&entries.map(|entry| entry.report(verbose)).collect::<Vec<_>>())
            }
            Body::Report { verbose } => serde_json::to_vec(&self.entries.first().map(|entry| entry.report(verbose))),
        };
        // This cannot fail: the samples are already serialised, and the rest is plain strings and numbers.
        json.unwrap_or_default()
    }

    fn series(&self, profile: Profile) -> Series {
        let mut series = Series::new(profile);
        for entry in &self.entries {
            if let Ok(Value::Sample(sample, _)) = &entry.result {
                sample.series(&entry.excuses, &mut series);
            }
        }
        status_metrics::fill(&self.entries, self.problems(), self.is_replay(), &mut series);
        let seen =
            alerts::Seen { entries: &self.entries, problems: self.problems().collect(), is_replay: self.is_replay() };
        alerts::fill(&seen, &self.sources, &mut series);
        self.common.process.iter().for_each(|process| process.fill(&mut series));
        series
    }
}

pub fn gzip(bytes: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    // Writing to memory cannot fail.
    drop(encoder.write_all(bytes));
    encoder.finish().unwrap_or_default().into_boxed_slice().into()
}
