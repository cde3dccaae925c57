//! Every source and collector, with the inputs of each.

use super::{cluster, instance, node, plugins::Plugins, storage, storage::directory::Directories};
use crate::{
    host::tls,
    sampling::{Inputs, Registry, Task},
    sources,
};

/// The command-line flags that collectors need.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Overrides the host name.
    pub node_name: Option<String>,
    pub confd: sources::confd::Address,
    pub own_certificate: tls::Served,
}

/// Collectors are served in this order, which starts as the stock daemon's does.
pub fn table(options: &Options) -> Vec<Task> {
    let mut all = Registry::default();
    let files = all.source(|_| sources::files::Reader { given_name: options.node_name.clone() });
    let confd = all.source(|it| sources::confd::Reader { address: options.confd, files: it.needs(&files) });
    all.source(|it| sources::topology::Resolver { files: it.follows(&files), confd: it.needs(&confd) });
    let boot = all.source(|_| sources::boot::Reader);
    let installation = all.source(|_| sources::installation::Reader);
    let daemon_answers = all.source(|_| sources::daemon_answers::Prober);
    let xl = all.source(|_| sources::xl::Reader);
    let lvm = all.source(|_| sources::lvm::Reader);
    let oob_programs = all.source(|_| sources::oob_programs::Checker);
    let queue = all.source(|it| sources::queue::Reader { boot: it.uses(&boot) });
    let last_verify = all.source(|it| sources::last_verify::Finder { queue: it.needs(&queue) });
    let master_ip = all.source(|_| sources::master_ip::Prober);
    let hspace = all.source(|_| cluster::capacity::Hspace);
    let hcheck = all.source(|_| cluster::capacity::Hcheck);

    all.collector(|_| node::cpu_load::CpuLoad);
    all.collector(|it| instance::XenCpuLoad { xl: it.follows(&xl) });
    let diskstats = all.collector(|_| storage::diskstats::Diskstats);
    let drbd = all.collector(|_| storage::drbd::Drbd);
    all.collector(|it| storage::lv::Lv { lvm: it.follows(&lvm) });
    all.collector(|it| storage::plain::Plain { lvm: it.follows(&lvm) });
    let stores = [
        ("file", all.collector(|_| Directories::File)),
        ("sharedfile", all.collector(|_| Directories::Shared)),
        ("gluster", all.collector(|_| Directories::Gluster)),
        ("rbd", all.collector(|_| storage::rbd::Rbd)),
    ];
    let using_stores = |it: &mut Inputs| instance::StoreInputs {
        drbd: it.uses(&drbd),
        lvm: it.uses(&lvm),
        diskstats: it.uses(&diskstats),
        stores: stores.each_ref().map(|(template, store)| (*template, it.uses(store))),
    };
    let instances = [
        all.collector(|it| instance::Kvm { boot: it.needs(&boot), stores: using_stores(it) }),
        all.collector(|it| instance::Xen { xl: it.follows(&xl), stores: using_stores(it) }),
    ];
    let kvm = all.collector(|_| node::hypervisor::Kvm);
    let xen = all.collector(|it| node::hypervisor::Xen { xl: it.follows(&xl) });
    all.collector(|it| node::os::NodeOs { installation: it.needs(&installation) });
    all.collector(|_| node::pressure::Pressure);
    all.collector(|it| node::status::NodeStatus {
        own_certificate: options.own_certificate.clone(),
        oob_programs: it.needs(&oob_programs),
        kvm: it.needs(&kvm),
        xen: it.needs(&xen),
        queue: it.uses(&queue),
    });
    all.collector(|it| node::network::Network { instances: instances.each_ref().map(|output| it.uses(output)) });
    all.collector(|it| node::checks::Checks { installation: it.needs(&installation) });
    all.collector(|_| node::checks::Peers);
    all.collector(|_| super::pending::Pending);
    all.collector(|it| storage::layout::Layout { lvm: it.uses(&lvm), drbd: it.uses(&drbd) });
    all.collector(|_| cluster::checks::Checks);
    all.collector(|it| cluster::state::Cluster {
        last_verify: it.needs(&last_verify),
        master_ip: it.needs(&master_ip),
    });
    all.collector(|it| cluster::jobs::Jobs { queue: it.follows(&queue) });
    all.collector(|it| cluster::backups::Backups { installation: it.needs(&installation) });
    all.collector(|_| cluster::oob::Oob);
    all.collector(|it| cluster::capacity::Capacity { hcheck: it.follows(&hcheck), hspace: it.follows(&hspace) });
    node::daemon::Daemon::register_all(&mut all, &boot, &daemon_answers);
    all.parent(Plugins::beside(&all.0));
    all.0
}
