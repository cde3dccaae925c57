//! The vocabulary of metrics.
//!
//! A [`Table`] declares metrics that share their labels, each with the function that reads its
//! value from one item of a sample. The exposition and the reference both follow from it.

mod encode;
pub mod units;

use std::{borrow::Cow, collections::BTreeMap};

pub use encode::Format;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Gauge,
    /// Its name ends in `_total`.
    Counter,
    /// Its name ends in `_info`, its labels are the news, and its value is 1.
    Info,
}

#[derive(Clone, Debug)]
pub struct Descriptor {
    /// As a query spells it, suffix included.
    pub name: Cow<'static, str>,
    pub kind: Type,
    pub help: Cow<'static, str>,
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
#[derive(Clone, Debug)]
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

/// The series of one exposition. Several collectors may fill the same table.
#[derive(Debug, Default)]
pub struct Series {
    /// By the name of the table's first metric.
    blocks: BTreeMap<Cow<'static, str>, Block>,
}

#[derive(Debug)]
struct Block {
    declaration: Declaration,
    rows: Vec<Row>,
}

#[derive(Debug)]
struct Row {
    labels: Vec<String>,
    values: Vec<Option<f64>>,
}

impl Series {
    /// Adds a series for each metric of `table` that `item` has a value for.
    pub fn add<T, const LABELS: usize>(&mut self, table: &Table<T, LABELS>, labels: [&str; LABELS], item: &T) {
        let Some(first) = table.metrics.first() else { return };
        let row = Row {
            labels: labels.map(str::to_owned).into(),
            values: table.metrics.iter().map(|metric| (metric.value)(item)).collect(),
        };
        self.rows(first.name.into(), || table.declaration()).push(row);
    }

    /// Adds a series of a metric that is known only at run time.
    pub fn add_declared(&mut self, declaration: &Declaration, labels: &[String], value: f64) {
        let Some(metric) = declaration.metrics.first() else { return };
        let row = Row { labels: labels.to_vec(), values: vec![Some(value)] };
        self.rows(metric.name.clone(), || declaration.clone()).push(row);
    }

    fn rows(&mut self, key: Cow<'static, str>, declare: impl FnOnce() -> Declaration) -> &mut Vec<Row> {
        &mut self.blocks.entry(key).or_insert_with(|| Block { declaration: declare(), rows: Vec::new() }).rows
    }
}
