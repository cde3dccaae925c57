//! The step that is offered for each problem.
//!
//! A check proposes a remedy from its own sample. If the node's other state does not show that remedy to be safe,
//! the kind's read-only `look` command is offered instead.

use std::collections::{HashMap, HashSet};

use crate::{
    collectors::storage::drbd::Devices,
    ganeti::Topology,
    problem::{Condition, Effect, Place, Problem, Remedy, Subject, Topic, kinds},
    report::Code,
    sources::queue::Queue,
};

/// The node's state besides its problems. Each field is `None` or false while it cannot be read.
pub struct Evidence<'a> {
    pub topology: &'a Topology,
    pub queue: Option<&'a Queue>,
    pub drbd: Option<&'a Devices>,
    /// `peer-checks` has tried to reach the other nodes of the group.
    pub has_asked_peers: bool,
}

/// The remedy for each problem. `roots` has the index of each problem's root cause, if any.
pub fn choose(problems: &[&Problem], roots: &[Option<usize>], evidence: &Evidence<'_>) -> Vec<&'static Remedy> {
    let (faults, answering) = (faults_by_instance(problems), evidence.answering_peers(problems));
    let holds = |condition: &Condition, problem: &Problem| match condition {
        Condition::BothNodesAnswer => problem.subject.peer().is_some_and(|peer| answering.contains(peer)),
        Condition::NoBrokenMigration => {
            evidence.queue.is_some_and(|queue| queue.errors.is_empty() && !queue.has_unfinished_migration())
        }
    };
    let is_safe = |index: usize, remedy: &Remedy| {
        let Effect::Changes(conditions) = remedy.effect else { return true };
        let problem = problems[index];
        let is_fixed_too = |&other: &usize| {
            roots[other] == Some(index) || problems[other].remedy.is_some_and(|its| std::ptr::eq(its, remedy))
        };
        let mut on_its_instance = problem.subject.instance().and_then(|name| faults.get(name)).into_iter().flatten();
        roots[index].is_none()
            && (remedy.place == Place::Node || evidence.topology.can_be_verified())
            && on_its_instance.all(is_fixed_too)
            && conditions.iter().all(|condition| holds(condition, problem))
    };
    let chosen = problems
        .iter()
        .enumerate()
        .map(|(index, problem)| problem.remedy.filter(|remedy| is_safe(index, remedy)).unwrap_or(&problem.kind.look));
    chosen.collect()
}

/// The indices of each instance's problems: of its guest, disks and jobs, and only with a code above `Repairing`.
fn faults_by_instance<'a>(problems: &[&'a Problem]) -> HashMap<&'a str, Vec<usize>> {
    let mut faults = HashMap::<_, Vec<_>>::new();
    for (index, Problem { kind, subject, affects, .. }) in problems.iter().enumerate() {
        if kind.code > Code::Repairing && !matches!(kind.about, Topic::Node | Topic::Cluster) {
            let instances = affects.iter().chain([subject]).filter_map(Subject::instance);
            instances.for_each(|name| faults.entry(name).or_default().push(index));
        }
    }
    faults
}

impl<'a> Evidence<'a> {
    /// The online nodes that are known to be reachable. Empty if this node's own noded has a problem.
    fn answering_peers(&self, problems: &[&Problem]) -> HashSet<&'a str> {
        let is_wanted = |problem: &&Problem| problem.remedy.is_some() && problem.subject.peer().is_some();
        let is_noded = |problem: &&Problem| problem.subject == Subject::Daemon("noded");
        let known = self.topology.known_config().zip(self.topology.node());
        let Some((config, this)) = known.filter(|_| problems.iter().any(is_wanted) && !problems.iter().any(is_noded))
        else {
            return HashSet::new();
        };
        let devices = self.drbd.into_iter().flat_map(Devices::all);
        let linked: HashSet<&str> =
            devices.filter(|device| device.is_linked()).filter_map(|device| device.peer_node.as_deref()).collect();
        let unreachable = problems.iter().filter(|problem| problem.kind == &kinds::PEER_UNREACHABLE);
        let unreachable: HashSet<&Subject> = unreachable.map(|problem| &problem.subject).collect();
        let nodes = config.nodes.iter().map(|(_, node)| node).filter(|node| {
            let has_answered = linked.contains(&*node.name) || self.has_asked_peers && node.group == this.group;
            has_answered && !node.offline && !unreachable.contains(&Subject::Peer(node.name.clone()))
        });
        nodes.map(|node| &*node.name).collect()
    }
}
