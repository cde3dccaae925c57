//! The node's role in its cluster, whether its configuration is current, and what the node can check
//! without the master.

mod certificates;
mod configuration;
mod n_plus_one;
mod tags;

use std::collections::BTreeMap;

use self::{certificates::Certificate, n_plus_one::Reserve};
use super::hypervisor::NodeInfo;
use crate::{
    collectors::{instance::owners::ON_PRIMARY, prelude::*},
    ganeti::{confd, tags::Ownership},
    host::{ErrorKind, tls},
    sources::{oob_programs, queue::Queue},
};

pub struct NodeStatus {
    pub own_certificate: tls::Served,
    pub oob_programs: Input<Vec<Problem>>,
    pub kvm: Input<NodeInfo>,
    pub xen: Input<NodeInfo>,
    pub queue: Input<Queue>,
}

impl Collector for NodeStatus {
    type Sample = Node;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Role and boot id of the node, its certificates, N+1 memory, and its instances' owners",
            tables: vec![
                &INFO,
                &certificates::CERTIFICATE,
                &n_plus_one::RESERVE,
                &n_plus_one::FAILOVER,
                &ON_PRIMARY.owner,
                &ON_PRIMARY.paging,
            ],
        };
        let spec = Spec::live("node-status").when(Topology::is_ganeti_node);
        (about, spec)
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<Node> {
        let topology = &cx.topology;
        let mut read_errors = PartialErrors::default();
        topology.read_errors.iter().for_each(|cause| read_errors.note(Error::new(cause)));
        topology.stale_reason.iter().cloned().chain(topology.ssconf.errors()).for_each(|error| read_errors.note(error));
        // Without this list, whole collectors would be missing and nothing would say why.
        read_errors.known(topology.ssconf.value("hypervisor_list"));
        // Without this key, an old config.data would go unnoticed.
        read_errors.if_any(confd::Client::new(&cx.host));
        // Without the queue, routine work may look like a failure. On the master, `jobs` reports the error.
        match cx.get(&self.queue) {
            _ if topology.is_master() => {}
            Ok(queue) => queue.errors.iter().take(1).for_each(|error| read_errors.note(error.clone())),
            Err(error) if matches!(error.kind, ErrorKind::Failed | ErrorKind::TimedOut) => read_errors.note(error),
            Err(_) => {}
        }
        let mut known = |fact: Result<String>| read_errors.known(fact);
        Ok(Node {
            name: known(topology.node_name.clone()),
            cluster: known(topology.ssconf.value("cluster_name").map(str::to_owned)),
            role: known(topology.role().map(|role| role.name().to_owned())),
            boot_id: known(cx.host.read("/proc/sys/kernel/random/boot_id").map(|id| id.trim().to_owned())),
            certificates: certificates::read(&cx.host, &self.own_certificate, &cx.thresholds),
            n_plus_one: Reserve::of(cx, &self.kvm, &self.xen),
            owners: owners(topology),
            now: cx.host.now(),
            findings: read_errors
                .iter()
                .map(Problem::unreadable)
                .chain(oob_programs::findings(cx, &self.oob_programs))
                .chain(configuration::check(cx))
                .chain(cx.kept.trouble().map(|cause| {
                    Problem::new(&kinds::HISTORY_FAILING, Subject::Node, format_args!("no history is written: {cause}"))
                }))
                .chain(tags::check(topology, cx.host.now()))
                .collect(),
        })
    }
}

/// The owner tags of this node's primary instances, for those that have any.
fn owners(topology: &Topology) -> BTreeMap<String, Ownership> {
    let primaries = topology.instances.iter().filter(|instance| instance.is_primary);
    let tagged = primaries.filter_map(|instance| {
        let mut ownership = instance.ownership();
        // With a stale configuration the tag may have been removed, and a needless page is better than a missed one.
        ownership.nopage.take_if(|_| topology.stale_reason.is_some());
        (ownership != Ownership::default()).then(|| (instance.name.clone(), ownership))
    });
    tagged.collect()
}

#[derive(Clone, Serialize)]
pub struct Node {
    name: Option<String>,
    cluster: Option<String>,
    role: Option<String>,
    pub boot_id: Option<String>,
    certificates: Vec<Certificate>,
    n_plus_one: Option<Reserve>,
    owners: BTreeMap<String, Ownership>,
    #[serde(skip)]
    now: f64,
    #[serde(skip)]
    findings: Findings,
}

impl Sample for Node {
    const LISTS: &[List] = &[List::of::<Certificate>("certificates")];

    fn judged(&self, _: &Excuses) -> Vec<ItemStatus<'_>> {
        self.certificates
            .iter()
            .map(|pem| ItemStatus::new(&Subject::Certificate(pem.name), pem.status.code(), pem))
            .collect()
    }

    fn findings(&self) -> Vec<&Findings> {
        let certificates = self.certificates.iter().map(|pem| &pem.status);
        let reserve = self.n_plus_one.iter().map(|reserve| &reserve.status);
        [&self.findings].into_iter().chain(certificates).chain(reserve).collect()
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        let labels = [&self.name, &self.cluster, &self.role, &self.boot_id];
        series.add(&INFO, labels.map(|label| label.as_deref().unwrap_or_default()), &());
        self.certificates.iter().for_each(|pem| series.add(&certificates::CERTIFICATE, [pem.name], pem));
        self.n_plus_one.iter().for_each(|reserve| reserve.metrics(series));
        self.owners.iter().for_each(|(name, ownership)| ON_PRIMARY.fill(series, name, ownership, self.now));
    }
}

static INFO: Table<(), 4> = Table {
    labels: ["node_name", "cluster_name", "role", "boot_id"],
    metrics: &[info("ganeti_node_info", "The node. Its role is master, candidate, regular, drained or offline.")],
};
