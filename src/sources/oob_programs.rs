//! Whether this node could run the cluster's OOB helpers. Any candidate may be the next master.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    ganeti::oob::{self, Helper},
    host::{ErrorKind, Host, Result},
    problem::{Problem, Subject, kinds},
    sampling::{Context, Input, Source, Spec},
};

/// A source of its own, so that a helper on a dead mount holds up nothing else.
pub struct Checker;

impl Source for Checker {
    type Value = Vec<Problem>;
    type Earlier = ();

    fn spec(&self) -> Spec {
        Spec::slow("oob-programs", 60).when(|topology| topology.whole_config().is_ok())
    }

    fn read(&self, cx: &Context, (): &mut ()) -> Result<Arc<Vec<Problem>>> {
        let config = cx.topology.whole_config()?;
        let helpers = config.nodes.iter().filter_map(|(_, node)| Helper::of(config, node).ok());
        let programs: BTreeSet<String> = helpers.map(|helper| helper.program).collect();
        Ok(Arc::new(programs.iter().filter_map(|program| check(&cx.host, program)).collect()))
    }
}

/// What is wrong with a program on this node.
pub fn check(host: &Host, program: &str) -> Option<Problem> {
    match oob::defect_of(host, program) {
        Ok(defect) => defect.map(|cause| Problem::new(&kinds::OOB_PROGRAM_UNUSABLE, Subject::Node, cause)),
        Err(error) => (error.kind != ErrorKind::Absent).then(|| Problem::unreadable(error)),
    }
}

pub fn findings(cx: &Context, input: &Input<Vec<Problem>>) -> Vec<Problem> {
    match cx.get(input) {
        Ok(findings) => findings.to_vec(),
        Err(error) if matches!(error.kind, ErrorKind::Absent | ErrorKind::Pending) => Vec::new(),
        Err(error) => vec![Problem::unreadable(error)],
    }
}
