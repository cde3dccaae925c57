//! What `gnt-cluster verify` finds in the configuration alone.

mod consistency;
mod placement;

use crate::{collectors::prelude::*, sampling::PerTopologyCache};

pub struct Checks;

impl Collector for Checks {
    type Sample = Checked;
    type Earlier = PerTopologyCache<Checked>;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Master: whether the configuration agrees with itself, and instances with their nodes and policies",
            tables: vec![],
        };
        (about, Spec::live("config-checks").when(|topology| topology.is_master() && topology.whole_config().is_ok()))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Checked> {
        let config = cx.topology.whole_config()?;
        let findings = || consistency::check(config).into_iter().chain(placement::check(config)).collect();
        Ok(earlier.of(&cx.topology, || Checked { findings: findings() }))
    }
}

#[derive(Clone, Serialize)]
pub struct Checked {
    #[serde(skip)]
    findings: Findings,
}

impl Sample for Checked {
    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, _: &mut Series) {}
}
