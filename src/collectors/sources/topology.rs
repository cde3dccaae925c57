//! Chooses the configuration to believe, and keeps the last one known when there is none.

use std::sync::Arc;

use super::files::FILES;
use crate::{
    collectors::{Context, Input, Source, Spec},
    ganeti::{Origin, Topology},
    host::Result,
};

/// Every later line of the table gets this as [`Context::topology`], without naming it.
pub const TOPOLOGY: Input<Topology> = Input::named("topology");

#[derive(Default)]
pub struct Resolver;

impl Source for Resolver {
    type Value = Topology;

    fn spec(&self) -> Spec {
        Spec::derived(TOPOLOGY.name, FILES)
    }

    fn read(&mut self, cx: &Context) -> Result<Arc<Topology>> {
        let last = &cx.topology;
        let files = match cx.get(FILES) {
            Ok(files) => files,
            Err(fault) => return Ok(Arc::new(Topology { doubt: Some(fault), ..Topology::clone(last) })),
        };
        let (config, doubt) = match &files.config {
            Ok(config) => (Some((config.clone(), Origin::File)), None),
            Err(fault) => (last.config.clone(), Some(fault.clone())),
        };
        Ok(Arc::new(Topology::new(files.ssconf.clone(), files.node_name.clone(), config, doubt)))
    }
}
