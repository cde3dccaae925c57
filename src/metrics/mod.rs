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
    /// Of a text file: a series that it gives no type, or a part of a histogram or summary.
    Untyped,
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

/// The rows of one table, laid out flat: a large node has tens of thousands.
#[derive(Debug)]
struct Block {
    declaration: Declaration,
    /// Every label value of every row, end to end, and where each ends.
    text: String,
    ends: Vec<usize>,
    /// For each row, a value for each metric. NaN stands for none.
    values: Vec<f64>,
}

impl Block {
    fn push<'a>(&mut self, labels: impl IntoIterator<Item = &'a str>, values: impl IntoIterator<Item = Option<f64>>) {
        for label in labels {
            self.text.push_str(label);
            self.ends.push(self.text.len());
        }
        self.values.extend(values.into_iter().map(|value| value.unwrap_or(f64::NAN)));
    }

    /// Several text files may have one metric, each with labels of its own. An empty label is as good as none.
    fn widen(&mut self, names: &[Cow<'static, str>]) {
        let new: Vec<_> = names.iter().filter(|name| !self.declaration.labels.contains(name)).cloned().collect();
        if !new.is_empty() {
            let count = self.declaration.labels.len();
            let mut ends = Vec::new();
            for row in 0..self.values.len() {
                ends.extend(&self.ends[row * count..(row + 1) * count]);
                ends.extend(std::iter::repeat_n(ends.last().copied().unwrap_or(0), new.len()));
            }
            self.ends = ends;
            self.declaration.labels.extend(new);
        }
    }

    fn labels(&self, row: usize) -> impl Iterator<Item = &str> {
        let count = self.declaration.labels.len();
        let start = |index: usize| index.checked_sub(1).map_or(0, |before| self.ends[before]);
        (row * count..(row + 1) * count).map(move |index| &self.text[start(index)..self.ends[index]])
    }

    fn value(&self, row: usize, column: usize) -> Option<f64> {
        Some(self.values[row * self.declaration.metrics.len() + column]).filter(|value| !value.is_nan())
    }

    /// In the order of their labels, and only the first of equal ones: Prometheus would refuse a series that comes twice.
    fn sorted_rows(&self) -> Vec<usize> {
        let mut rows: Vec<usize> = (0..self.values.len() / self.declaration.metrics.len()).collect();
        rows.sort_by(|&a, &b| self.labels(a).cmp(self.labels(b)));
        rows.dedup_by(|a, b| self.labels(*a).eq(self.labels(*b)));
        rows
    }
}

impl Series {
    /// Adds a series for each metric of `table` that `item` has a value for.
    pub fn add<T, const LABELS: usize>(&mut self, table: &Table<T, LABELS>, labels: [&str; LABELS], item: &T) {
        let Some(first) = table.metrics.first() else { return };
        let values = table.metrics.iter().map(|metric| (metric.value)(item));
        self.block(first.name.into(), &|| table.declaration()).push(labels, values);
    }

    /// Adds a series of a metric that is known only at run time.
    pub fn add_declared(&mut self, declaration: &Declaration, labels: &[String], value: f64) {
        let [metric] = &declaration.metrics[..] else { return };
        let block = self.block(metric.name.clone(), &|| declaration.clone());
        block.widen(&declaration.labels);
        let value_of =
            |name| declaration.labels.iter().zip(labels).find(|(own, _)| *own == name).map_or("", |(_, text)| text);
        let row: Vec<&str> = block.declaration.labels.iter().map(value_of).collect();
        block.push(row, [Some(value)]);
    }

    fn block(&mut self, key: Cow<'static, str>, declare: &dyn Fn() -> Declaration) -> &mut Block {
        let new = || Block { declaration: declare(), text: String::new(), ends: Vec::new(), values: Vec::new() };
        self.blocks.entry(key).or_insert_with(new)
    }
}
