//! The columns of the table of guests: what each shows, and how it sorts.

use clap::ValueEnum;

use super::{
    board::{Row, rank},
    figures::{self, or_unknown},
};
use crate::host::clean;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Column {
    Name,
    Node,
    Cpu,
    Wait,
    #[value(alias = "memory")]
    Mem,
    Iops,
    #[value(alias = "latency")]
    Lat,
    Disk,
    #[value(alias = "traffic")]
    Net,
    Drops,
    Problem,
}

impl Column {
    pub fn all(is_cluster: bool) -> Vec<Self> {
        Self::value_variants().iter().copied().filter(|column| is_cluster || *column != Self::Node).collect()
    }

    pub fn heading(self) -> String {
        format!("{self:?}").to_uppercase()
    }

    pub fn is_figure(self) -> bool {
        !matches!(self, Self::Name | Self::Node | Self::Problem)
    }

    fn value(self, row: &Row) -> Option<f64> {
        match self {
            Self::Name | Self::Node => None,
            Self::Cpu => row.cpu,
            Self::Wait => row.wait,
            Self::Mem => row.guest.memory_bytes.map(|bytes| bytes as f64),
            Self::Iops => Some(row.disk?.count),
            Self::Lat => row.disk?.latency(),
            Self::Disk => Some(row.disk?.bytes),
            Self::Net => row.traffic,
            Self::Drops => row.drops,
            Self::Problem => Some(rank(row.problems.first()?).into()),
        }
    }

    pub fn text(self, row: &Row) -> String {
        let name = |name: &str| clean::line(name).into_owned();
        let show = match self {
            Self::Name => return name(&row.guest.name),
            Self::Node => return name(&row.node.name),
            Self::Problem => {
                return row.problems.first().map(|worst| clean::line(&worst.kind).into_owned()).unwrap_or_default();
            }
            Self::Cpu | Self::Wait => figures::percent,
            Self::Mem | Self::Disk | Self::Net => figures::bytes,
            Self::Iops | Self::Drops => figures::count,
            Self::Lat => figures::latency,
        };
        or_unknown(self.value(row), show)
    }

    /// Sorts names in ascending and figures in descending order. Unknown figures come last, even when reversed.
    pub fn sort(self, rows: &mut [Row], is_reversed: bool) {
        rows.sort_by(|a, b| {
            let (first, second) = (self.value(a), self.value(b));
            let order = match self {
                Self::Name => a.guest.name.cmp(&b.guest.name),
                Self::Node => a.node.name.cmp(&b.node.name),
                _ => second.unwrap_or(0.0).total_cmp(&first.unwrap_or(0.0)),
            };
            let order = if is_reversed { order.reverse() } else { order };
            second.is_some().cmp(&first.is_some()).then(order).then_with(|| a.guest.name.cmp(&b.guest.name))
        });
    }
}
