//! The step that is offered for each problem.
//!
//! A check proposes a remedy from its own sample. If the node's other state does not show that remedy to be safe,
//! the kind's read-only `look` command is offered instead.

use std::collections::{HashMap, HashSet};

use crate::{
    collectors::storage::drbd::Devices,
    ganeti::Topology,
    problem::{Condition, Effect, Place, Problem, Remedy, Subject, Topic, kinds, remedies},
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
    let (is_deposed, is_cut_off) = (evidence.may_be_deposed(problems), evidence.may_be_cut_off(problems));
    let chosen = problems.iter().enumerate().map(|(index, problem)| match problem.remedy {
        Some(remedy) if !is_safe(index, remedy) => &problem.kind.look,
        Some(Remedy { effect: Effect::Changes(_), place, .. })
            if is_deposed || is_cut_off && *place == Place::Master =>
        {
            &remedies::ADVISE
        }
        remedy => remedy.unwrap_or(&problem.kind.look),
    });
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

fn unreachable<'a>(problems: &[&'a Problem]) -> HashSet<&'a str> {
    let subjects = problems.iter().filter(|problem| problem.kind == &kinds::PEER_UNREACHABLE).map(|it| &it.subject);
    subjects.filter_map(|subject| if let Subject::Peer(name) = subject { Some(name.as_str()) } else { None }).collect()
}

impl<'a> Evidence<'a> {
    /// Its ssconf files call it the master, and either the other candidates do not, or neither of the daemons runs
    /// that must win a vote to start. That is the state of an old master that boots after a failover.
    fn may_be_deposed(&self, problems: &[&Problem]) -> bool {
        let is_down =
            |name| problems.iter().any(|it| it.kind == &kinds::DAEMON_DOWN && it.subject == Subject::Daemon(name));
        let ssconf = &self.topology.ssconf;
        ssconf.value("master_node").ok() == self.topology.node_name.as_deref().ok()
            && ssconf.lines("master_candidates").is_ok_and(|all| all.count() > 1)
            && (!self.topology.is_master() || is_down("wconfd") && is_down("luxid"))
    }

    /// It reaches no majority, and misses a candidate, which may have become the master.
    fn may_be_cut_off(&self, problems: &[&Problem]) -> bool {
        let Some(config) = self.topology.known_config() else { return false };
        let unreachable = unreachable(problems);
        let missed = config.nodes.iter().filter(|(_, node)| unreachable.contains(&*node.name));
        2 * unreachable.len() >= config.nodes.iter().count() && { missed }.any(|(_, node)| node.master_candidate)
    }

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
        let unreachable = unreachable(problems);
        let nodes = config.nodes.iter().map(|(_, node)| node).filter(|node| {
            let has_answered = linked.contains(&*node.name) || self.has_asked_peers && node.group == this.group;
            has_answered && !node.offline && !unreachable.contains(&*node.name)
        });
        nodes.map(|node| &*node.name).collect()
    }
}
