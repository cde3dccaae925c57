//! The series of an instance's owner tags. Its primary exports them, and so does the master, in case the primary dies.

use crate::collectors::prelude::*;
use crate::ganeti::tags::{Ownership, Until};

pub struct Tables {
    pub owner: Table<(), 2>,
    pub paging: Table<Paging, 1>,
}

pub struct Paging {
    nopage_until: Option<f64>,
    now: f64,
    ignored_tags: usize,
}

impl Tables {
    pub fn fill(&'static self, series: &mut Series, instance: &str, ownership: &Ownership, now: f64) {
        if let Some(owner) = &ownership.owner {
            series.add(&self.owner, [instance, owner], &());
        }
        let (nopage_until, ignored_tags) = (ownership.nopage.map(Until::end), ownership.ignored_tags.len());
        if nopage_until.is_some() || ignored_tags > 0 {
            series.add(&self.paging, [instance], &Paging { nopage_until, now, ignored_tags });
        }
    }
}

macro_rules! tables {
    ($prefix:literal) => {
        Tables {
            owner: Table {
                labels: ["instance_name", "owner"],
                metrics: &[info(concat!($prefix, "owner_info"), "The NAME of the tag monitoring:owner:NAME.")],
            },
            paging: Table {
                labels: ["instance_name"],
                metrics: &[
                    gauge(
                        concat!($prefix, "nopage"),
                        "Whether its monitoring:nopage tag is in force. Only for an instance that has one.",
                        |tags| plain(tags.now < tags.nopage_until?),
                    ),
                    gauge(
                        concat!($prefix, "nopage_until_timestamp_seconds"),
                        "When that tag runs out, or +Inf if never.",
                        |tags| tags.nopage_until,
                    ),
                    gauge(
                        concat!($prefix, "ignored_tags"),
                        "Owner, no-page and mute tags that are malformed or surplus. Only for an instance that has any.",
                        |tags| plain(Some(tags.ignored_tags).filter(|&count| count > 0)),
                    ),
                ],
            },
        }
    };
}

pub static ON_PRIMARY: Tables = tables!("ganeti_instance_");
pub static ON_MASTER: Tables = tables!("ganeti_cluster_instance_");
