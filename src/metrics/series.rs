//! The series of one exposition, before they are text.

use std::{borrow::Cow, collections::BTreeMap};

use super::{Declaration, Declared, Descriptor, Profile, Table, Type};

/// Several collectors may fill the same table.
#[derive(Debug, Default)]
pub struct Series {
    pub profile: Profile,
    /// Keyed by the name of the table's first metric.
    blocks: BTreeMap<Cow<'static, str>, Block>,
}

/// The rows of one table, laid out flat: a large node has tens of thousands.
#[derive(Debug)]
pub(super) struct Block {
    declaration: Declaration,
    /// The label values of all rows, concatenated. `ends` has the end offset of each.
    text: String,
    ends: Vec<usize>,
    /// For each row, a value for each metric. NaN stands for none.
    values: Vec<f64>,
}

pub(super) struct Row<'a> {
    /// Names and values.
    pub labels: Vec<(&'a str, &'a str)>,
    /// One for each metric of the table. NaN stands for none.
    pub values: &'a [f64],
}

impl Block {
    fn new(declaration: Declaration) -> Self {
        Self { declaration, text: String::new(), ends: Vec::new(), values: Vec::new() }
    }

    /// The metrics, each with its index in a row's values.
    pub fn metrics(&self) -> impl Iterator<Item = (usize, &Descriptor)> {
        self.declaration.metrics.iter().enumerate()
    }

    fn push<'a>(&mut self, labels: impl IntoIterator<Item = &'a str>, values: impl IntoIterator<Item = Option<f64>>) {
        for label in labels {
            self.text.push_str(label);
            self.ends.push(self.text.len());
        }
        self.values.extend(values.into_iter().map(|value| value.unwrap_or(f64::NAN)));
    }

    /// Adds the missing label names, with empty values in the existing rows. Text files may give one metric different
    /// labels, and Prometheus treats an empty label as absent.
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

    /// The rows, sorted by their labels. Only the first of duplicates is kept, since Prometheus rejects a repeated
    /// series.
    pub fn sorted_rows(&self) -> Vec<Row<'_>> {
        let names = || self.declaration.labels.iter().map(|name| &**name);
        let row = |(index, values)| Row { labels: names().zip(self.labels(index)).collect(), values };
        let mut rows: Vec<Row<'_>> = self.values.chunks(self.declaration.metrics.len()).enumerate().map(row).collect();
        rows.sort_by(|a, b| a.label_values().cmp(b.label_values()));
        rows.dedup_by(|a, b| a.label_values().eq(b.label_values()));
        rows
    }
}

impl Row<'_> {
    fn label_values(&self) -> impl Iterator<Item = &str> {
        self.labels.iter().map(|(_, value)| *value)
    }
}

impl Series {
    pub fn new(profile: Profile) -> Self {
        Self { profile, ..Self::default() }
    }

    /// Adds a series for each metric of `table` that `item` has a value for.
    pub fn add<T, const LABELS: usize>(&mut self, table: &'static Table<T, LABELS>, labels: [&str; LABELS], item: &T) {
        let Some(first) = table.metrics.first() else { return };
        let block = self.blocks.entry(first.name.into()).or_insert_with(|| Block::new(table.declaration()));
        block.push(labels, table.metrics.iter().map(|metric| (metric.value)(item)));
    }

    /// Adds a series of a metric that is known only at run time.
    pub fn add_declared(&mut self, declaration: &Declaration, labels: &[String], value: f64) {
        let [metric] = &declaration.metrics[..] else { return };
        let block = self.blocks.entry(metric.name.clone()).or_insert_with(|| Block::new(declaration.clone()));
        block.widen(&declaration.labels);
        let value_of =
            |name| declaration.labels.iter().zip(labels).find(|(own, _)| *own == name).map_or("", |(_, text)| text);
        let row: Vec<&str> = block.declaration.labels.iter().map(value_of).collect();
        block.push(row, [Some(value)]);
    }

    /// In a stable order.
    pub(super) fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.blocks.values()
    }

    /// In OpenMetrics the counter `x_total` also takes the names `x` and `x_created`. If a text file has one of those
    /// too, its counter is served without a type.
    pub(super) fn type_of(&self, metric: &Descriptor) -> Type {
        let is_taken =
            |stem: &str| [stem, &format!("{stem}_created")].iter().any(|name| self.blocks.contains_key(*name));
        let collides = metric.is_from_outside() && metric.name.strip_suffix("_total").is_some_and(is_taken);
        if collides { Type::Untyped } else { metric.kind }
    }
}
