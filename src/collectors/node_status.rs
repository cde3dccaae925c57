//! The node's place in its cluster, and whether the configuration that says so can be trusted.

use super::{oob::programs, prelude::*};

pub struct NodeStatus;

impl Collector for NodeStatus {
    type Sample = Node;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: Kind::Status,
            summary: "Name, role and boot id of the node",
            tables: vec![&INFO],
        };
        (about, Spec::live("node-status").when(Topology::is_ganeti_node).needing(programs::OOB_PROGRAMS))
    }

    fn collect(&mut self, cx: &Context) -> Result<Node> {
        let topology = &cx.topology;
        let mut findings: Vec<Status> = topology.gaps.iter().map(Status::unknown).collect();
        findings.extend(topology.doubt.iter().map(Status::unknown));
        findings.extend(programs::findings(cx));
        let mut known = |fact: Result<String>| {
            let finding = fact.as_ref().err().map(Status::unknown).filter(|finding| !findings.contains(finding));
            findings.extend(finding);
            fact.ok()
        };
        // Without this list, whole collectors would be missing and nothing would say why.
        known(topology.ssconf.value("hypervisor_list").map(str::to_owned));
        Ok(Node {
            name: known(topology.node_name.clone()),
            cluster: known(topology.ssconf.value("cluster_name").map(str::to_owned)),
            role: known(topology.role().map(|role| role.name().to_owned())),
            boot_id: known(cx.host.read("/proc/sys/kernel/random/boot_id").map(|id| id.trim().to_owned())),
            findings,
        })
    }
}

#[derive(Serialize)]
pub struct Node {
    name: Option<String>,
    cluster: Option<String>,
    role: Option<String>,
    pub boot_id: Option<String>,
    #[serde(skip)]
    findings: Vec<Status>,
}

impl Sample for Node {
    fn verdict(&self) -> Verdict {
        self.findings.iter().cloned().collect()
    }

    fn metrics(&self, series: &mut Series) {
        let labels = [&self.name, &self.cluster, &self.role, &self.boot_id];
        series.add(&INFO, labels.map(|label| label.as_deref().unwrap_or_default()), &());
    }
}

static INFO: Table<(), 4> = Table {
    labels: ["node_name", "cluster_name", "role", "boot_id"],
    metrics: &[info("ganeti_node_info", "The node. Its role is master, candidate, regular, drained or offline.")],
};
