//! Some collectors at one moment, and the bodies made of them.

use std::{borrow::Cow, io::Write, time::Duration};

use bytes::Bytes;
use flate2::{Compression, write::GzEncoder};
use once_cell::sync::OnceCell;
use serde::Serialize;
use serde_json::value::RawValue;

use super::{slot::Slot, status_metrics};
use crate::{
    collectors::{Cadence, Value},
    host::{Host, Result},
    metrics::{Format, Series},
    report::{Code, Envelope, Heading, Kind, Status, Verdict, category_name},
};

/// What a view can be encoded as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    Metrics(Format),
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
    const COUNT: usize = 7;

    fn index(self) -> usize {
        match self {
            Self::Metrics(Format::Prometheus) => 0,
            Self::Metrics(Format::OpenMetrics) => 1,
            Self::List => 2,
            Self::Reports { verbose } => 3 + usize::from(verbose),
            Self::Report { verbose } => 5 + usize::from(verbose),
        }
    }

    pub fn content_type(self) -> &'static str {
        match self {
            Self::Metrics(format) => format.content_type(),
            _ => "application/json",
        }
    }
}

pub struct Entry {
    pub name: Cow<'static, str>,
    pub heading: Heading,
    pub result: Result<Value>,
    /// When it was read, in seconds since the epoch.
    pub time: f64,
    pub duration: Option<Duration>,
    pub last_success: Option<f64>,
    version: (u64, u64, bool),
}

/// Changes whenever the slot's entry would.
fn version(slot: &Slot) -> (u64, u64, bool) {
    let stamp = |slot: &Slot| slot.state.borrow().stamp;
    (stamp(slot), stamp(slot.origin()), slot.is_expired())
}

impl Entry {
    fn of(slot: &Slot, host: &Host) -> Option<Self> {
        let (result, version) = (slot.result(), version(slot));
        let own_success = slot.state.borrow().last_success;
        let about = slot.about.as_ref()?;
        let heading =
            slot.state.borrow().heading.clone().unwrap_or_else(|| Heading::built_in(about.category, about.kind));
        // What a live collector made of its origin's last sample may be older than that sample.
        let is_live = slot.spec.cadence == Cadence::Live;
        let own_time = slot.state.borrow().reading.as_ref().map(|reading| reading.time).filter(|_| is_live);
        let at_most = |time: f64| own_time.map_or(time, |own| time.min(own));
        let origin = slot.origin().state.borrow();
        Some(Self {
            name: slot.spec.name.clone(),
            heading,
            time: origin.reading.as_ref().map_or_else(|| host.now(), |reading| at_most(reading.time)),
            duration: origin.reading.as_ref().map(|reading| reading.duration),
            last_success: if result.is_ok() { origin.last_success.map(at_most).or(own_success) } else { own_success },
            result,
            version,
        })
    }

    pub fn verdict(&self) -> Cow<'_, Verdict> {
        match &self.result {
            Ok(Value::Sample(_, verdict)) => Cow::Borrowed(verdict),
            Ok(Value::Shared(_)) => Cow::Owned(Verdict::default()),
            Err(fault) => Cow::Owned(Verdict::from_iter([Status::unknown(fault)])),
        }
    }

    pub fn report(&self, verbose: bool) -> Envelope<'_, impl Serialize> {
        #[derive(Serialize)]
        #[serde(untagged)]
        enum Data {
            Whole(Box<RawValue>),
            Brief { status: Status },
        }
        let status = self.verdict().status();
        let has_status = self.heading.kind == Kind::Status;
        let whole = match &self.result {
            Ok(Value::Sample(sample, _)) if verbose || !has_status => Some(sample.json(has_status.then_some(&status))),
            _ => None,
        };
        let (data, beside) = match whole {
            Some(Ok(json)) => (Data::Whole(json), Some(status).filter(|status| !has_status && status.code != Code::Ok)),
            Some(Err(error)) => {
                (Data::Brief { status: Status::unknown(format_args!("cannot write the report: {error}")) }, None)
            }
            None => (Data::Brief { status }, None),
        };
        Envelope {
            name: &self.name,
            version: &self.heading.version,
            format_version: self.heading.format_version,
            timestamp: ((self.time * 1e6).round() as u64).saturating_mul(1000),
            category: self.heading.category,
            kind: self.heading.kind as u8,
            data,
            status: beside,
        }
    }
}

pub struct View {
    pub entries: Vec<Entry>,
    pub is_replay: bool,
    plain: [OnceCell<Bytes>; Body::COUNT],
    gzipped: [OnceCell<Bytes>; Body::COUNT],
}

impl View {
    pub(super) fn of(slots: &[&Slot], host: &Host) -> Self {
        Self {
            entries: slots.iter().filter_map(|slot| Entry::of(slot, host)).collect(),
            is_replay: host.replayed().is_some(),
            plain: Default::default(),
            gzipped: Default::default(),
        }
    }

    pub(super) fn is_of(&self, slots: &[&Slot]) -> bool {
        self.entries.iter().map(|entry| &entry.name).eq(slots.iter().map(|slot| &slot.spec.name))
    }

    /// `slots` are its own, in its order, with any others between them.
    pub(super) fn is_current<'a>(&self, mut slots: impl Iterator<Item = &'a Slot>) -> bool {
        self.entries
            .iter()
            .all(|entry| slots.find(|slot| slot.spec.name == entry.name).map(version) == Some(entry.version))
    }

    pub fn body(&self, body: Body) -> Bytes {
        self.plain[body.index()].get_or_init(|| self.encode(body).into()).clone()
    }

    pub fn gzipped(&self, body: Body) -> Bytes {
        let compress = || match (body, self.plain[body.index()].get()) {
            (Body::Metrics(format), None) => {
                compressed(|write| self.series().encode_in_pieces(format, &mut |piece| write(piece.as_bytes())))
            }
            (_, Some(plain)) => gzip(plain),
            (_, None) => gzip(&self.encode(body)),
        };
        self.gzipped[body.index()].get_or_init(compress).clone()
    }

    fn encode(&self, body: Body) -> Vec<u8> {
        let entries = self.entries.iter();
        let json = match body {
            Body::Metrics(format) => return self.series().encode(format).into_bytes(),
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
        // Samples are already text by now, and the rest is plain strings and numbers.
        json.unwrap_or_default()
    }

    fn series(&self) -> Series {
        let mut series = Series::default();
        for entry in &self.entries {
            if let Ok(Value::Sample(sample, _)) = &entry.result {
                sample.series(&mut series);
            }
        }
        status_metrics::fill(self, &mut series);
        series
    }
}

pub fn gzip(bytes: &[u8]) -> Bytes {
    compressed(|write| write(bytes))
}

fn compressed(produce: impl FnOnce(&mut dyn FnMut(&[u8]))) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    // Writing to memory cannot fail.
    produce(&mut |bytes| drop(encoder.write_all(bytes)));
    encoder.finish().unwrap_or_default().into_boxed_slice().into()
}
