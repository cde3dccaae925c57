//! The thresholds that a site has set.

use std::collections::BTreeMap;

use super::{
    kind::Kind,
    kinds::CATALOGUE,
    threshold::{JudgedBy, Threshold},
};
use crate::words::nearest;

#[derive(Clone, Debug, Default)]
pub struct Thresholds(BTreeMap<&'static str, u32>);

fn declared() -> impl Iterator<Item = (&'static Kind, Threshold)> {
    CATALOGUE.iter().filter_map(|&kind| Some((kind, kind.threshold?)))
}

impl Thresholds {
    /// The site's, or else the kind's default.
    pub fn of(&self, kind: &Kind) -> u32 {
        self.0.get(kind.name).copied().or(kind.threshold.map(|threshold| threshold.default)).unwrap_or_default()
    }

    /// `judged_by` says whether the daemon or the rules are being configured. A threshold of the other is an error.
    pub fn set(&mut self, name: &str, number: &str, judged_by: JudgedBy) -> Result<(), String> {
        let Some((kind, threshold)) = declared().find(|(kind, _)| kind.name == name) else {
            let nearest = nearest(&declared().map(|(kind, _)| kind.name).collect::<Vec<_>>(), name, 3);
            return Err(format!("{name:.100?} has no threshold; the nearest that have one are {nearest}"));
        };
        if threshold.judged_by != judged_by {
            return Err(format!("the threshold of {name} is set only with {}", threshold.flag(name)));
        }
        let Threshold { max, unit, .. } = threshold;
        let number = number.parse().ok().filter(|&number| number <= max);
        let refusal = || format!("the threshold of {name} is a whole number from 0 to {max} ({unit})");
        self.0.insert(kind.name, number.ok_or_else(refusal)?);
        Ok(())
    }

    /// All thresholds that the node evaluates, defaults included, for saving in a recording.
    pub fn of_node(&self) -> BTreeMap<String, u32> {
        let of_node = declared().filter(|(_, threshold)| threshold.judged_by == JudgedBy::Node);
        of_node.map(|(kind, _)| (kind.name.to_owned(), self.of(kind))).collect()
    }

    /// Fills unset thresholds from a recording. Ignores those that this release does not know.
    #[must_use]
    pub fn over(&self, recorded: &BTreeMap<String, u32>) -> Self {
        let recorded = declared().filter_map(|(kind, _)| Some((kind.name, *recorded.get(kind.name)?)));
        Self(recorded.chain(self.0.clone()).collect())
    }
}
