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

    /// Those of its profile, in a stable order.
    pub(super) fn families(self) -> Vec<Family> {
        // In OpenMetrics the counter `x_total` also takes the names `x` and `x_created`, which a text file may have too.
        let is_taken =
            |stem: &str| [stem, &format!("{stem}_created")].iter().any(|name| self.places.contains_key(*name));
        let blocks: Vec<Arc<Block>> = self.blocks.into_iter().map(Arc::new).collect();
        let mut families = Vec::new();
        for block in self.places.values().map(|&place| &blocks[place]) {
            for (column, metric) in block.declaration.metrics.iter().enumerate() {
                let collides = metric.is_from_outside() && metric.name.strip_suffix("_total").is_some_and(is_taken);
                let kind = if collides { Type::Untyped } else { metric.kind };
                families.extend(self.profile.has(metric).then(|| Family { block: block.clone(), column, kind }));
            }
        }
        families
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

    /// Each row that has a value, with that value.
    pub fn rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let value = |row: usize| self.block.values[row * self.block.declaration.metrics.len() + self.column];
        self.block.sorted_rows().iter().map(move |&row| (row, value(row))).filter(|(_, value)| !value.is_nan())
    }

    /// The names and the values.
    pub fn labels(&self, row: usize) -> impl Iterator<Item = (&str, &str)> {
        self.block.declaration.labels.iter().map(|name| &**name).zip(self.block.labels(row))
    }

    /// Whether only their values can differ.
    pub fn is_labelled_like(&self, other: &Self) -> bool {
        let (a, b) = (&*self.block, &*other.block);
        (self.kind, self.descriptor(), &a.declaration.labels) == (other.kind, other.descriptor(), &b.declaration.labels)
            && (&a.text, &a.ends) == (&b.text, &b.ends)
    }

    fn bits(&self) -> impl Iterator<Item = u64> {
        let step = self.block.declaration.metrics.len();
        self.block.values.iter().skip(self.column).step_by(step).map(|value| value.to_bits())
    }
}

/// Equal ones have the same text.
impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.bits().eq(other.bits()) && self.is_labelled_like(other)
    }
}
