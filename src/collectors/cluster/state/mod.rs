//! The cluster as its master knows it: what is configured, the watcher, the last verify, and the master IP.

mod claims;
mod inventory;
mod inventory_metrics;
mod services;
mod verify;
mod watcher;

use std::sync::Arc;

use self::{claims::Claims, inventory::Inventory, services::Services, verify::Verify, watcher::Watcher};
use crate::{
    collectors::prelude::*,
    sampling::PerTopologyCache,
    sources::{last_verify::LastVerify, master_ip::Answers},
};

pub struct Cluster {
    pub last_verify: Input<LastVerify>,
    pub master_ip: Input<Answers>,
}

impl Collector for Cluster {
    type Sample = State;
    type Earlier = PerTopologyCache<(Arc<Inventory>, Arc<[Claims]>)>;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Master: nodes, instances, networks, the watcher, the last verify and the master IP",
            tables: [inventory_metrics::TABLES, &[&claims::CLAIMED], watcher::TABLES, verify::TABLES, services::TABLES]
                .concat(),
        };
        (about, Spec::live("cluster").when(Topology::is_master))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<State> {
        let config = cx.topology.whole_config()?;
        let (inventory, claims) = earlier.of(&cx.topology, || {
            (
                Arc::new(Inventory::of(config)),
                claims::claims(config, cx.topology.node_memory(config)).unwrap_or_default().into(),
            )
        });
        let now = cx.host.now();
        Ok(State {
            findings: Findings::unreadable(&inventory.read_errors),
            inventory,
            claims,
            watcher: Watcher::read(&cx.host, config),
            verify: Verify::of(cx.get(&self.last_verify), config, &cx.thresholds, now),
            master_ip: Services::of(cx.get(&self.master_ip)),
            now,
        })
    }
}

#[derive(Clone, Serialize)]
pub struct State {
    #[serde(flatten)]
    inventory: Arc<Inventory>,
    #[serde(skip)]
    claims: Arc<[Claims]>,
    watcher: Watcher,
    verify: Verify,
    master_ip: Services,
    #[serde(skip)]
    now: f64,
    #[serde(skip)]
    findings: Findings,
}

impl Sample for State {
    const LISTS: &[List] = &[
        List::of::<inventory::Group>("groups"),
        List::of::<inventory::Node>("nodes"),
        List::of::<inventory::Instance>("instances"),
        List::of::<inventory::Network>("networks"),
    ];

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.master_ip.findings, &self.watcher.findings, &self.verify.findings, &self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        inventory_metrics::fill(series, &self.inventory, self.now);
        self.claims.iter().for_each(|claims| claims.metrics(series));
        self.watcher.metrics(series);
        self.verify.metrics(series);
        self.master_ip.metrics(series);
    }
}
