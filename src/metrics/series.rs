//! The series of one exposition, before they are text.

use std::{
    borrow::Cow,
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use super::{Declaration, Declared, Descriptor, Profile, Table, Type};

/// Several collectors may fill the same table.
#[derive(Debug, Default)]
pub struct Series {
    pub profile: Profile,
    blocks: Vec<Block>,
    /// Where each is among the blocks, by the name of its table's first metric.
    places: BTreeMap<Cow<'static, str>, usize>,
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
    order: OnceLock<Vec<usize>>,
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

    /// In the order of their labels, and only the first of equal ones: Prometheus would refuse a series that comes twice.
    fn sorted_rows(&self) -> &[usize] {
        self.order.get_or_init(|| {
            let count = self.declaration.labels.len();
            let mut rows: Vec<usize> = (0..self.values.len() / self.declaration.metrics.len()).collect();
            let labels: Vec<&str> = rows.iter().flat_map(|&row| self.labels(row)).collect();
            let of = |row: usize| &labels[row * count..(row + 1) * count];
            rows.sort_by(|&a, &b| of(a).cmp(of(b)));
            rows.dedup_by(|a, b| of(*a) == of(*b));
            rows
        })
    }
}

impl Series {
    pub fn new(profile: Profile) -> Self {
        Self { profile, ..Self::default() }
    }

    /// Adds a series for each metric of `table` that `item` has a value for.
    pub fn add<T, const LABELS: usize>(&mut self, table: &'static Table<T, LABELS>, labels: [&str; LABELS], item: &T) {
        let Some(first) = table.metrics.first() else { return };
        let place = self.place(first.name.into(), &|| table.declaration());
        self.blocks[place].push(labels, table.metrics.iter().map(|metric| (metric.value)(item)));
    }

    /// Adds a series of a metric that is known only at run time.
    pub fn add_declared(&mut self, declaration: &Declaration, labels: &[String], value: f64) {
        let [metric] = &declaration.metrics[..] else { return };
        let place = self.place(metric.name.clone(), &|| declaration.clone());
        let block = &mut self.blocks[place];
        block.widen(&declaration.labels);
        let value_of =
            |name| declaration.labels.iter().zip(labels).find(|(own, _)| *own == name).map_or("", |(_, text)| text);
        let row: Vec<&str> = block.declaration.labels.iter().map(value_of).collect();
        block.push(row, [Some(value)]);
    }

    fn place(&mut self, key: Cow<'static, str>, declare: &dyn Fn() -> Declaration) -> usize {
        *self.places.entry(key).or_insert_with(|| {
            let (text, ends, values, order) = Default::default();
            self.blocks.push(Block { declaration: declare(), text, ends, values, order });
            self.blocks.len() - 1
        })
    }

    /// The metrics of its profile, table by table, in a stable order.
    pub(super) fn tables(self) -> Vec<Vec<Family>> {
        // In OpenMetrics the counter `x_total` also takes the names `x` and `x_created`, which a text file may have too.
        let is_taken =
            |stem: &str| [stem, &format!("{stem}_created")].iter().any(|name| self.places.contains_key(*name));
        let families = |block: &Arc<Block>| {
            let served = block.declaration.metrics.iter().enumerate().filter(|(_, metric)| self.profile.has(metric));
            let family = |(column, metric): (usize, &Descriptor)| {
                let collides = metric.is_from_outside() && metric.name.strip_suffix("_total").is_some_and(is_taken);
                Family { block: block.clone(), column, kind: if collides { Type::Untyped } else { metric.kind } }
            };
            served.map(family).collect()
        };
        let blocks: Vec<Arc<Block>> = self.blocks.into_iter().map(Arc::new).collect();
        self.places.values().map(|&place| families(&blocks[place])).collect()
    }
}

/// The series of one metric.
#[derive(Clone, Debug)]
pub(super) struct Family {
    block: Arc<Block>,
    column: usize,
    pub kind: Type,
}

impl Family {
    pub fn descriptor(&self) -> &Descriptor {
        &self.block.declaration.metrics[self.column]
    }

    /// NaN if the row has none.
    pub fn value(&self, row: usize) -> f64 {
        self.block.values[row * self.block.declaration.metrics.len() + self.column]
    }

    /// Those that have a value, in the order in which they are written.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.block.sorted_rows().iter().copied().filter(|&row| !self.value(row).is_nan())
    }

    /// The names and the values.
    pub fn labels(&self, row: usize) -> impl Iterator<Item = (&str, &str)> {
        self.block.declaration.labels.iter().map(|name| &**name).zip(self.block.labels(row))
    }

    /// Whether their tables can differ only in values. A built-in table is known by any of its metrics.
    pub fn is_labelled_like(&self, other: &Self) -> bool {
        let (a, b) = (&*self.block, &*other.block);
        let is_built_in = !self.descriptor().is_from_outside() && !other.descriptor().is_from_outside();
        (is_built_in || (self.kind, &a.declaration) == (other.kind, &b.declaration))
            && (a.values.len(), &a.text, &a.ends) == (b.values.len(), &b.text, &b.ends)
    }

    /// For one that is labelled like `old`.
    pub fn change_since(&self, old: &Self) -> Change {
        let mut change = Change::None;
        for index in (self.column..self.block.values.len()).step_by(self.block.declaration.metrics.len()) {
            let (now, then) = (self.block.values[index], old.block.values[index]);
            if now.is_nan() != then.is_nan() {
                return Change::Series;
            } else if now.to_bits() != then.to_bits() {
                change = Change::Values;
            }
        }
        change
    }
}

pub(super) enum Change {
    None,
    Values,
    /// Some have come or gone.
    Series,
}
