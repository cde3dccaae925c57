//! The collectors, and the table that lists them.

pub mod cluster;
pub mod instance;
pub mod node;
mod plugins;
pub mod shared;
pub mod storage;

use std::{borrow::Cow, collections::BTreeMap, sync::LazyLock};

pub use plugins::NAME as PLUGINS;
#[cfg(any(test, feature = "fuzz"))]
pub use plugins::parse as parse_plugin_report;

use self::storage::directory::Directories;
use crate::{
    problem::{Kind, common, fleet},
    sampling::{Job, List},
    sources::{self, confd::Address as ConfdAddress},
};

/// The lists of every built-in collector, by its name.
pub static LISTS: LazyLock<BTreeMap<Cow<'static, str>, &'static [List]>> = LazyLock::new(|| {
    let collectors = table(&Options::default()).into_iter().filter(|job| job.about.is_some());
    collectors.map(|job| (job.spec.name, job.lists)).collect()
});

/// Every kind of problem, by name.
pub static CATALOGUE: LazyLock<Vec<&'static Kind>> = LazyLock::new(|| {
    let declared = table(&Options::default()).into_iter().filter_map(|job| job.about).flat_map(|about| about.problems);
    let mut kinds: Vec<&Kind> = declared.chain([common::KINDS, fleet::KINDS].concat()).collect();
    kinds.sort_by_key(|kind| kind.name);
    kinds.dedup_by(|a, b| std::ptr::eq(*a, *b));
    kinds
});

pub fn kind_named(name: &str) -> Option<&'static Kind> {
    CATALOGUE.binary_search_by_key(&name, |kind| kind.name).ok().map(|index| CATALOGUE[index])
}

/// What flags tell the collectors.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Overrides the host name.
    pub node_name: Option<String>,
    pub confd: ConfdAddress,
}

/// Every source and collector, each after its inputs. Collectors are served in this order, which
/// starts as the stock daemon's does.
pub fn table(options: &Options) -> Vec<Job> {
    let mut table = vec![
        Job::source(sources::files::Reader::new(options.node_name.clone())),
        Job::source(sources::confd::Reader::new(options.confd)),
        Job::source(sources::topology::Resolver),
        Job::source(sources::boot::Reader),
        Job::source(sources::installation::Reader::default()),
        Job::source(sources::daemon_answers::Prober::default()),
        Job::source(sources::xl::Reader::default()),
        Job::source(sources::lvm::Reader::default()),
        Job::source(sources::oob_programs::Checker),
        Job::source(sources::queue::Reader::default()),
        Job::source(sources::last_verify::Finder::default()),
        Job::source(sources::master_ip::Prober),
        Job::source(cluster::capacity::Hspace),
        Job::source(cluster::capacity::Hcheck),
        Job::collector(node::cpu_load::CpuLoad::default()),
        Job::collector(instance::XenCpuLoad),
        Job::collector(storage::diskstats::Diskstats::default()),
        Job::collector(storage::drbd::Drbd::default()),
        Job::collector(storage::lv::Lv),
        Job::collector(storage::plain::Plain),
        Job::collector(Directories::File),
        Job::collector(Directories::Shared),
        Job::collector(Directories::Gluster),
        Job::collector(storage::rbd::Rbd),
        Job::collector(instance::Kvm::default()),
        Job::collector(instance::Xen::default()),
        Job::collector(node::hypervisor::Kvm),
        Job::collector(node::hypervisor::Xen),
        Job::collector(node::os::NodeOs::default()),
        Job::collector(node::pressure::Pressure),
        Job::collector(node::status::NodeStatus),
        Job::collector(node::network::Network::default()),
        Job::collector(node::checks::Checks),
        Job::collector(node::checks::Peers::default()),
        Job::collector(storage::layout::Layout),
        Job::collector(cluster::checks::Checks::default()),
        Job::collector(cluster::state::Cluster::default()),
        Job::collector(cluster::jobs::Jobs),
        Job::collector(cluster::oob::Oob::default()),
        Job::collector(cluster::capacity::Capacity),
    ];
    table.extend(node::daemon::Daemon::all().map(Job::collector));
    table.push(Job::leader(plugins::Plugins::beside(&table)));
    table
}

/// What a collector's module needs of the interface.
mod prelude {
    pub use schemars::JsonSchema;
    pub use serde::Serialize;

    pub(crate) use crate::problem::kinds;
    pub use crate::{
        ganeti::Topology,
        host::{Fault, Gaps, Result, excerpt},
        metrics::{Series, Table, counter, gauge, info, units::*},
        problem::{Condition, Findings, Place, Problem, Remedy, Subject, common::UNREADABLE, threshold},
        report::{Category, Code, ReportKind},
        sampling::{About, Collector, Context, Input, Judged, List, Sample, Spec},
    };

    /// Whether `part` is less than this share of `whole`.
    pub fn is_below(part: u64, whole: u64, percent: u32) -> bool {
        u128::from(part) * 100 < u128::from(whole) * u128::from(percent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{problem::Severity, report::Code};

    #[test]
    fn names_are_unique_and_every_reference_leads_to_a_kind_and_not_back() {
        assert!(CATALOGUE.windows(2).all(|pair| pair[0].name != pair[1].name));
        for kind in CATALOGUE.iter() {
            assert!(kind.name.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'_')), "{}", kind.name);
            assert!(kind.peer_sees.iter().all(|name| kind_named(name).is_some()), "{}", kind.name);
            let mut effects = kind.explains.to_vec();
            while let Some(name) = effects.pop() {
                assert_ne!(name, kind.name);
                effects.extend(kind_named(name).unwrap().explains);
            }
            assert!(kind.code != Code::Ok || kind.severity != Severity::Critical, "advice pages: {}", kind.name);
        }
    }

    /// One that is left out could be found, but neither explained nor muted.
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
