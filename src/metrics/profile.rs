//! Which metrics an exposition has.

use std::{collections::HashSet, str::FromStr, sync::LazyLock};

use super::Descriptor;

/// `scripts/generate` writes the list.
static LEAN: LazyLock<HashSet<&str>> = LazyLock::new(|| include_str!("lean.txt").lines().collect());

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Profile {
    #[default]
    Full,
    /// What the shipped rules and dashboards read, and what the site has added.
    Lean,
}

impl Profile {
    pub(super) fn has(self, metric: &Descriptor) -> bool {
        self == Self::Full || metric.is_from_outside() || LEAN.contains(&*metric.name)
    }
}

impl FromStr for Profile {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "full" => Ok(Self::Full),
            "lean" => Ok(Self::Lean),
            _ => Err("expected full or lean"),
        }
    }
}
