//! Where some kinds of problem begin. Each is judged, and set, in one place: on the node or in the rules.

use std::{collections::BTreeMap, sync::OnceLock};

use crate::words::nearest;

pub struct Threshold {
    pub kind: &'static str,
    pub default: u32,
    /// It follows the number.
    pub unit: &'static str,
    most: u32,
    pub is_nodes: bool,
    /// From the flags, or else from the recording that is replayed.
    value: OnceLock<u32>,
}

const fn threshold(kind: &'static str, default: u32, unit: &'static str, most: u32, is_nodes: bool) -> Threshold {
    Threshold { kind, default, unit, most, is_nodes, value: OnceLock::new() }
}

pub static MEMORY_LOW: Threshold = threshold("memory_low", 5, "% available", 100, true);
pub static VG_LOW: Threshold = threshold("vg_low", 10, "% free", 100, true);
pub static STORAGE_LOW: Threshold = threshold("storage_low", 10, "% free", 100, true);
pub static THIN_POOL_NEARLY_FULL: Threshold = threshold("thin_pool_nearly_full", 85, "% used", 100, true);
pub static CERTIFICATE_EXPIRING: Threshold = threshold("certificate_expiring", 30, "days left", 3650, true);
pub static VERIFY_OVERDUE: Threshold = threshold("verify_overdue", 8, "days", 3650, true);
pub static JOBS_STUCK: Threshold = threshold("jobs_stuck", 2, "hours", 8760, true);
static OF_THE_RULES: [Threshold; 3] = [
    threshold("vg_filling_up", 4, "days left", 3650, false),
    threshold("storage_filling_up", 4, "days left", 3650, false),
    threshold("instance_restarting", 3, "starts in an hour", 60, false),
];

impl Threshold {
    fn all() -> impl Iterator<Item = &'static Self> {
        let nodes = [
            &MEMORY_LOW,
            &VG_LOW,
            &STORAGE_LOW,
            &THIN_POOL_NEARLY_FULL,
            &CERTIFICATE_EXPIRING,
            &VERIFY_OVERDUE,
            &JOBS_STUCK,
        ];
        nodes.into_iter().chain(&OF_THE_RULES)
    }

    pub fn of(kind: &str) -> Option<&'static Self> {
        Self::all().find(|threshold| threshold.kind == kind)
    }

    /// `is_node` says who is being told.
    pub fn parse(kind: &str, number: &str, is_node: bool) -> Result<(&'static Self, u32), String> {
        let Some(threshold) = Self::of(kind) else {
            let kinds: Vec<&str> = Self::all().map(|threshold| threshold.kind).collect();
            return Err(format!(
                "{kind:.100?} has no threshold; the nearest that have one are {}",
                nearest(&kinds, kind, 3)
            ));
        };
        if threshold.is_nodes != is_node {
            return Err(format!("the threshold of {kind} is set only with {}", threshold.flag()));
        }
        let number = number.parse().ok().filter(|&number| number <= threshold.most);
        let refusal =
            || format!("the threshold of {kind} is a whole number from 0 to {} ({})", threshold.most, threshold.unit);
        Ok((threshold, number.ok_or_else(refusal)?))
    }

    /// How it is set, in words.
    pub fn flag(&self) -> String {
        format!(
            "--threshold {}=NUMBER of {}",
            self.kind,
            if self.is_nodes { "the daemon" } else { "ganeti-exporter rules" }
        )
    }

    pub fn get(&self) -> u32 {
        self.value.get().copied().unwrap_or(self.default)
    }

    /// The first number that it is given stays.
    pub fn set(&self, number: u32) {
        self.value.get_or_init(|| number);
    }

    /// Those that the node judges, by kind.
    pub fn in_force() -> BTreeMap<String, u32> {
        Self::all().filter(|one| one.is_nodes).map(|one| (one.kind.to_owned(), one.get())).collect()
    }
}
