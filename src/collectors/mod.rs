//! The collectors, and the table that lists them.

mod capacity;
mod cluster;
mod cpu_load;
mod daemon;
mod diskstats;
pub mod drbd;
pub mod hypervisor;
pub mod instances;
mod interface;
mod items;
mod jobs;
mod lv;
mod node_os;
mod node_status;
pub mod oob;
mod owners;
pub mod plain;
mod plugins;
mod process;
mod procfs;
mod sources;
pub mod space;
pub mod storage;
pub mod summary;
mod window;
mod xen_cpu_load;

pub use interface::{
    About, Cadence, Collector, Context, Input, Job, Member, Run, Sample, Source, Spec, TIME_TO_LIVE, Value,
};
pub use items::{Judged, LISTS, List};
pub use plugins::NAME as PLUGINS;
#[cfg(any(test, feature = "fuzz"))]
pub use plugins::report::parse as parse_plugin_report;
pub use sources::{confd::Address as ConfdAddress, topology::TOPOLOGY};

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
        Job::source(sources::xl::Reader::default()),
        Job::source(sources::lvm::Reader::default()),
        Job::source(oob::programs::Checker),
        Job::source(sources::queue::Reader::default()),
        Job::source(sources::last_verify::Finder::default()),
        Job::source(sources::master_ip::Prober),
        Job::collector(cpu_load::CpuLoad::default()),
        Job::collector(xen_cpu_load::XenCpuLoad),
        Job::collector(diskstats::Diskstats),
        Job::collector(drbd::Drbd),
        Job::collector(lv::Lv),
        Job::collector(plain::Plain),
        Job::collector(storage::Directories::File),
        Job::collector(storage::Directories::Shared),
        Job::collector(storage::Directories::Gluster),
        Job::collector(storage::Rbd),
        Job::collector(instances::Kvm::default()),
        Job::collector(instances::Xen::default()),
        Job::collector(hypervisor::Kvm),
        Job::collector(hypervisor::Xen),
        Job::collector(node_os::NodeOs::default()),
        Job::collector(node_status::NodeStatus),
        Job::collector(cluster::Cluster::default()),
        Job::collector(jobs::Jobs),
        Job::collector(oob::Oob::default()),
        Job::collector(capacity::Capacity),
    ];
    table.extend(daemon::Daemon::all().map(Job::collector));
    table.push(Job::collector(plugins::Plugins::beside(&table)));
    table
}

/// What a collector's module needs of the interface.
mod prelude {
    pub use schemars::JsonSchema;
    pub use serde::Serialize;

    pub use super::{About, Collector, Context, Input, Judged, List, Sample, Spec};
    pub use crate::{
        ganeti::Topology,
        host::{Fault, Gaps, Result, excerpt},
        metrics::{Series, Table, counter, gauge, info, units::*},
        report::{Category, Code, Kind, Status, Verdict},
    };
}
