//! The vocabulary of metrics.
//!
//! A [`Table`] declares metrics that share their labels, each with the function that reads its
//! value from one item of a sample. The exposition and the reference both follow from it.

mod encode;
mod profile;
mod series;
pub mod units;

use std::borrow::Cow;

pub use encode::Format;
pub use profile::Profile;
pub use series::Series;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Type {
    Gauge,
    /// Its name ends in `_total`.
    Counter,
    /// Its name ends in `_info`, its labels carry the information, and its value is 1.
    Info,
    /// From a text file: a series without a declared type, or a part of a histogram or summary.
    Untyped,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Descriptor {
    /// As a query spells it, suffix included.
    pub name: Cow<'static, str>,
    pub kind: Type,
    pub help: Cow<'static, str>,
}

impl Descriptor {
    /// Whether a plugin or a text file has declared it.
    fn is_from_outside(&self) -> bool {
        matches!(self.name, Cow::Owned(_))
    }
}

/// A metric, and how to read it from a `T`. `None` leaves the series out.
pub struct Metric<T> {
    name: &'static str,
    kind: Type,
    help: &'static str,
    value: fn(&T) -> Option<f64>,
}

pub const fn gauge<T>(name: &'static str, help: &'static str, value: fn(&T) -> Option<f64>) -> Metric<T> {
    Metric { name, kind: Type::Gauge, help, value }
}

pub const fn counter<T>(name: &'static str, help: &'static str, value: fn(&T) -> Option<f64>) -> Metric<T> {
    Metric { name, kind: Type::Counter, help, value }
}

pub const fn info<T>(name: &'static str, help: &'static str) -> Metric<T> {
    Metric { name, kind: Type::Info, help, value: |_| Some(1.0) }
}

pub struct Table<T: 'static, const LABELS: usize> {
    pub labels: [&'static str; LABELS],
    pub metrics: &'static [Metric<T>],
}

/// A table without its item type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Declaration {
    pub labels: Vec<Cow<'static, str>>,
    pub metrics: Vec<Descriptor>,
}

pub trait Declared: Sync {
    fn declaration(&self) -> Declaration;
}

impl<T, const LABELS: usize> Declared for Table<T, LABELS> {
    fn declaration(&self) -> Declaration {
        let describe =
            |metric: &Metric<T>| Descriptor { name: metric.name.into(), kind: metric.kind, help: metric.help.into() };
        Declaration {
            labels: self.labels.iter().map(|&label| label.into()).collect(),
            metrics: self.metrics.iter().map(describe).collect(),
        }
    }
}
