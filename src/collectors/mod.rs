//! The collectors, and the table that lists them.

pub mod cluster;
pub mod instance;
pub mod node;
pub mod pending;
mod plugins;
pub mod shared;
pub mod storage;
mod table;

use std::{borrow::Cow, collections::BTreeMap, sync::LazyLock};

pub use plugins::NAME as PLUGINS;
#[cfg(any(test, feature = "fuzz"))]
pub use plugins::parse as parse_plugin_report;

pub use table::{Options, table};

use crate::sampling::List;

/// The lists of every built-in collector, by its name.
pub static LISTS: LazyLock<BTreeMap<Cow<'static, str>, &'static [List]>> = LazyLock::new(|| {
    let collectors = table(&Options::default()).into_iter().filter(|job| job.about.is_some());
    collectors.map(|job| (job.spec.name, job.lists)).collect()
});

/// The imports that every collector needs.
mod prelude {
    pub use schemars::JsonSchema;
    pub use serde::Serialize;

    pub use crate::{
        ganeti::Topology,
        host::{Error, PartialErrors, Result, excerpt},
        metrics::{Series, Table, counter, gauge, info, units::*},
        problem::{Excuses, Findings, Problem, Subject, Thresholds, kinds, kinds::UNREADABLE, remedies},
        report::{Category, Code, ReportKind},
        sampling::{About, Collector, Context, Input, ItemStatus, List, Sample, Spec},
    };

    /// Whether `part` is less than this share of `whole`.
    pub fn is_below(part: u64, whole: u64, percent: u32) -> bool {
        u128::from(part) * 100 < u128::from(whole) * u128::from(percent)
    }
}
