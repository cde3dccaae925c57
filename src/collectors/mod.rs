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
    sampling::{Job, List},
    sources::{self, confd::Address as ConfdAddress},
};

/// The lists of every built-in collector, by its name.
pub static LISTS: LazyLock<BTreeMap<Cow<'static, str>, &'static [List]>> = LazyLock::new(|| {
    let collectors = table(&Options::default()).into_iter().filter(|job| job.about.is_some());
    collectors.map(|job| (job.spec.name, job.lists)).collect()
});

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

    pub use crate::{
        ganeti::Topology,
        host::{Fault, Gaps, Result, excerpt},
        metrics::{Series, Table, counter, gauge, info, units::*},
        problem::{Findings, Problem, Subject, Thresholds, kinds, kinds::UNREADABLE, remedies},
        report::{Category, Code, ReportKind},
        sampling::{About, Collector, Context, Input, Judged, List, Sample, Spec},
    };

    /// Whether `part` is less than this share of `whole`.
    pub fn is_below(part: u64, whole: u64, percent: u32) -> bool {
        u128::from(part) * 100 < u128::from(whole) * u128::from(percent)
    }
}
