//! Chooses which configuration to use, and keeps the last one known when there is none.

use std::sync::Arc;

use super::files::Files;
use crate::{
    ganeti::{Origin, Topology, remote::Remote},
    host::{Error, ErrorKind, Result},
    sampling::{Context, Input, Source, Spec},
};

/// Every later source and collector in the table gets this as [`Context::topology`], without declaring it.
pub const TOPOLOGY: &str = "topology";

pub struct Resolver {
    pub files: Input<Files>,
    pub confd: Input<Option<Remote>>,
}

impl Source for Resolver {
    type Value = Topology;
    type Earlier = ();

    fn spec(&self) -> Spec {
        Spec::derived(TOPOLOGY)
    }

    fn read(&self, cx: &Context, (): &mut ()) -> Result<Arc<Topology>> {
        let last = &cx.topology;
        let files = match cx.get(&self.files) {
            Ok(files) => files,
            Err(error) => return Ok(Arc::new(Topology { stale_reason: Some(error), ..Topology::clone(last) })),
        };
        let own = files.config.as_ref().map(|config| (config.clone(), Origin::File));
        let remote = match cx.get(&self.confd) {
            Err(error) if error.kind == ErrorKind::Absent || error.kind == ErrorKind::Pending && own.is_ok() => {
                Ok(None)
            }
            remote => remote.map(|view| (*view).clone()),
        };
        let is_newer = |serial_no| own.as_ref().map_or(true, |(config, _)| serial_no > config.serial_no);
        let remote = remote.map(|view| view.filter(|view| is_newer(view.config.serial_no)));
        let [old_name, name] = [&last.ssconf, &files.ssconf].map(|ssconf| ssconf.value("cluster_name").ok());
        let last_known = || last.config.clone().filter(|_| old_name.zip(name).is_none_or(|(old, new)| old == new));
        let (config, stale_reason) = match (own, remote) {
            (_, Ok(Some(view))) => (Some((view.config, Origin::Confd { is_partial: view.is_partial })), None),
            (Ok(own), Ok(None)) => (Some(own), None),
            (Ok(own), Err(error)) => (last_known().or(Some(own)), Some(error.context("config.data is old"))),
            (Err(error), Ok(None)) => (last_known(), Some(error.clone())),
            (Err(own), Err(remote)) => (last_known(), Some(Error::new(format!("{own}; {remote}")))),
        };
        Ok(Arc::new(Topology::new(files.ssconf.clone(), files.node_name.clone(), config, stale_reason)))
    }
}
