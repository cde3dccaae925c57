//! What is wrong with a node's own copy of the configuration, while it gets one from confd.

use crate::{
    collectors::prelude::*,
    ganeti::{Origin, Role, config, reason::is_settling},
};

pub fn check(cx: &Context) -> Option<Problem> {
    let topology = &cx.topology;
    let (_, Origin::Confd { is_partial }) = topology.config.as_ref().filter(|_| topology.stale_reason.is_none())?
    else {
        return None;
    };
    // A node that has just become a candidate gets its file a moment later.
    let is_new = is_settling(cx.host.now(), [topology.node()?.mtime]);
    if matches!(topology.role(), Ok(Role::Candidate | Role::Master)) && !is_new {
        let cause = "its config.data is behind another candidate's, or cannot be read";
        let problem = Problem::new(&kinds::CONFIG_BEHIND, Subject::Node, cause)
            .with_remedy((!topology.is_master()).then_some(&remedies::REDISTRIBUTE));
        // `node-checks` reports one that is missing.
        return Some(problem).filter(|_| cx.host.exists(config::PATH) != Ok(false));
    }
    let cause = "the list of its instances is too long for a datagram, so N+1, stray volumes, and the instances that \
        have not run here since its boot are not judged";
    is_partial.then(|| Problem::new(&kinds::CONFIG_PARTIAL, Subject::Node, cause))
}
