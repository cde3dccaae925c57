//! What `gnt-cluster verify` finds in the configuration alone.

mod consistency;
mod placement;

use std::sync::{Arc, Weak};

use crate::{collectors::prelude::*, ganeti::config::Config};

#[derive(Default)]
pub struct Checks {
    /// The findings change only with the configuration.
    last: Option<(Weak<Config>, Checked)>,
}

impl Collector for Checks {
    type Sample = Checked;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Master: whether the configuration agrees with itself, and instances with their nodes and policies",
            tables: vec![],
            problems: [consistency::KINDS, placement::KINDS].concat(),
        };
        (about, Spec::live("config-checks").when(|topology| topology.is_master() && topology.whole_config().is_ok()))
    }

    fn collect(&mut self, cx: &Context) -> Result<Checked> {
        let config = cx.topology.whole_config()?;
        let current = self.last.take().filter(|(source, _)| source.as_ptr() == Arc::as_ptr(config));
        let check =
            || Checked { findings: consistency::check(config).into_iter().chain(placement::check(config)).collect() };
        let checked = current.map_or_else(check, |(_, checked)| checked);
        self.last = Some((Arc::downgrade(config), checked.clone()));
        Ok(checked)
    }
}

#[derive(Clone, Serialize)]
pub struct Checked {
    #[serde(skip)]
    findings: Findings,
}

impl Sample for Checked {
    fn findings(&mut self) -> Vec<&mut Findings> {
        vec![&mut self.findings]
    }

    fn metrics(&self, _: &mut Series) {}
}
