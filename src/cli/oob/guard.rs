//! Safety checks that refuse a plan: `--no-master` while the master answers, or guests on a node that answers.

use super::{
    Change, Cluster,
    line::Line,
    plan::Plan,
    probe::{ganeti_answers, sign_of_life, signs_of_life},
};
use crate::ganeti::config::Node;

/// The reasons to refuse the plan. Each says what to do instead, and which flag overrides it.
pub fn refusals(cluster: &Cluster, plan: &Plan, change: &Change) -> Vec<String> {
    let mut refusals = Vec::new();
    if change.no_master && !change.ignore_master {
        refusals.extend(
            answering_master(cluster).map(|cause| format!("{cause}. To go on regardless, add --ignore-master")),
        );
    }
    if !change.kill_guests {
        let nodes: Vec<&Node> = plan.at_risk.iter().map(|(node, _)| *node).collect();
        for ((node, guests), sign) in plan.at_risk.iter().zip(signs_of_life(cluster, &nodes)) {
            let Some(sign) = sign else { continue };
            let advice = if change.no_master || node.offline {
                "Shut them down from inside, as Ganeti cannot".to_owned()
            } else {
                let migrate = Line::new(&["gnt-node", "migrate"], [&*node.name]);
                let shutdown = Line::new(&["gnt-instance", "shutdown"], guests.iter().copied());
                format!("Move them with `{migrate}`, or stop them with `{shutdown}`")
            };
            refusals.push(format!(
                "{} runs guests, and {sign}. {advice}. To cut their power, add --kill-guests",
                node.name
            ));
        }
    }
    refusals
}

fn answering_master(cluster: &Cluster) -> Option<String> {
    if cluster.topology.is_master() {
        let cause = "this node is the master and Ganeti answers: leave out --no-master";
        return ganeti_answers(cluster).then(|| cause.to_owned());
    }
    let Some((_, master)) = cluster.master().and_then(|name| cluster.config.node_named(name)) else {
        return Some("cannot tell which node is the master, and so whether it answers".to_owned());
    };
    let sign = sign_of_life(cluster, master)?;
    Some(format!("the master is {}, and {sign}: run this there, without --no-master", master.name))
}
