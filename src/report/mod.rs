//! The vocabulary of Ganeti's JSON reports.

mod status;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
pub use status::{Code, Status, Statuses};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Category {
    Instance,
    Storage,
    Daemon,
    Hypervisor,
}

/// How URLs and the collector list spell a category. Reports say `null` for the default one.
pub fn category_name(category: Option<Category>) -> &'static str {
    category.map_or("default", Into::into)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReportKind {
    /// Its data is figures.
    Performance = 0,
    /// Its data has a `status`, and the rest only on request.
    Status = 1,
}

/// The collector's metadata in a report's envelope.
#[derive(Clone, Debug)]
pub struct Heading {
    pub version: Cow<'static, str>,
    pub format_version: u32,
    pub category: Option<Category>,
    pub kind: ReportKind,
}

impl Heading {
    pub fn built_in(category: Option<Category>, kind: ReportKind) -> Self {
        Self { version: "B".into(), format_version: 1, category, kind }
    }
}

/// The stock daemon's envelope, in its order.
#[derive(Serialize)]
pub struct Envelope<'a, D> {
    pub name: &'a str,
    pub version: &'a str,
    pub format_version: u32,
    /// Nanoseconds since the epoch.
    pub timestamp: u64,
    pub category: Option<Category>,
    pub kind: u8,
    pub data: D,
    /// What is wrong with a performance report, whose data has no place for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<Status>,
}

impl<'a, D> Envelope<'a, D> {
    pub fn with<E>(self, data: E) -> Envelope<'a, E> {
        let Self { name, version, format_version, timestamp, category, kind, status, .. } = self;
        Envelope { name, version, format_version, timestamp, category, kind, data, status }
    }
}
