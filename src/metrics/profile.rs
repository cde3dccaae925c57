//! Which metrics an exposition has.

use std::{collections::HashSet, sync::LazyLock};

use super::Descriptor;

/// `scripts/generate` writes the list.
static LEAN: LazyLock<HashSet<&str>> = LazyLock::new(|| include_str!("lean.txt").lines().collect());

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "lowercase", parse_err_ty = String, parse_err_fn = unknown_profile)]
pub enum Profile {
    #[default]
    Full,
    /// The metrics that the shipped rules and dashboards read, and all from plugins and text files.
    Lean,
}

impl Profile {
    pub(super) fn has(self, metric: &Descriptor) -> bool {
        self == Self::Full || metric.is_from_outside() || LEAN.contains(&*metric.name)
    }
}

fn unknown_profile(_: &str) -> String {
    "expected full or lean".to_owned()
}
