//! Every kind of problem, by topic.

mod backup;
mod common;
mod config;
mod differences;
mod drbd;
mod instance;
mod master;
mod network;
mod node;
mod of_rules;
mod oob;
mod pending;
mod plugin;
mod setup;
mod storage;
mod volume;
mod volume_group;

use std::sync::LazyLock;

pub use self::{
    backup::*, common::*, config::*, differences::*, drbd::*, instance::*, master::*, network::*, node::*, of_rules::*,
    oob::*, pending::*, plugin::*, setup::*, storage::*, volume::*, volume_group::*,
};
use super::{
    kind::{Kind, Label::*, Routing::*, Wait::*, kinds},
    operation::Operation::{self, *},
    remedies,
    threshold::Threshold,
};

/// All kinds, sorted by name.
pub static CATALOGUE: LazyLock<Vec<&'static Kind>> = LazyLock::new(|| {
    let mut all = [
        backup::KINDS,
        common::KINDS,
        config::KINDS,
        differences::KINDS,
        drbd::KINDS,
        instance::KINDS,
        master::KINDS,
        network::KINDS,
        node::KINDS,
        of_rules::KINDS,
        oob::KINDS,
        pending::KINDS,
        plugin::KINDS,
        setup::KINDS,
        storage::KINDS,
        volume::KINDS,
        volume_group::KINDS,
    ]
    .concat();
    all.sort_by_key(|kind| kind.name);
    all
});

pub fn named(name: &str) -> Option<&'static Kind> {
    CATALOGUE.binary_search_by_key(&name, |kind| kind.name).ok().map(|index| CATALOGUE[index])
}

/// Whether it takes several nodes or a look back to find it, so that no node reports it.
pub fn is_found_by_rules(kind: &Kind) -> bool {
    [of_rules::KINDS, differences::KINDS, &[&NODE_SILENT, &INSTANCE_RUNS_TWICE]].iter().any(|all| all.contains(&kind))
}

/// The names that are most like `name`, the closest first.
pub fn nearest(name: &str) -> String {
    crate::words::nearest(&CATALOGUE.iter().map(|kind| kind.name).collect::<Vec<_>>(), name, 3)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{problem::Severity, report::Code};

    #[test]
    fn the_declarations_agree_with_each_other() {
        assert!(CATALOGUE.windows(2).all(|pair| pair[0].name != pair[1].name));
        for &kind in CATALOGUE.iter() {
            assert!(kind.name.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'_')), "{}", kind.name);
            let mut effects = kind.explains.to_vec();
            while let Some(effect) = effects.pop() {
                assert_ne!(effect, kind);
                effects.extend(effect.explains);
            }
            assert!(kind.code != Code::Ok || kind.severity != Severity::Critical, "advice pages: {}", kind.name);
            assert!(CATALOGUE.iter().all(|other| other.alert != kind.alert || other.labels == kind.labels), "{kind:?}");
        }
    }

    /// A kind that is missing from the catalogue could be reported, but neither explained nor muted.
    #[test]
    fn every_declared_kind_is_in_the_catalogue() {
        let search = ["-rhoP", r#"^    [A-Z_0-9]+ = "\K\w+(?=" \{$)"#, concat!(env!("CARGO_MANIFEST_DIR"), "/src")];
        let found =
            String::from_utf8(std::process::Command::new("grep").args(search).output().unwrap().stdout).unwrap();
        let mut declared: Vec<&str> = found.lines().collect();
        declared.sort_unstable();
        assert_eq!(declared, CATALOGUE.iter().map(|kind| kind.name).collect::<Vec<_>>());
    }
}
