//! Whether some nodes may be stopped.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

use super::{
    Obstacle,
    guests::{Fate, Moves, Outcome},
    no, steps,
    targets::{is, problems, takes_commands},
    unknown,
};
use crate::{
    api::inventory::Instance,
    cluster::model::{Cluster, Life, Node, Seen},
    problem::{Step, kinds},
};

/// In the order of their exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Yes,
    AfterSteps,
    No,
    Unknown,
}

#[derive(Debug, Serialize)]
pub struct Answer<'a> {
    pub nodes: Vec<&'a str>,
    pub answer: Verdict,
    /// What speaks against it, besides the guests.
    pub obstacles: Vec<String>,
    /// Worst first.
    pub guests: Vec<Outcome<'a>>,
    pub notes: Vec<String>,
    /// At the configured bandwidth, for memory that is all in use and never changes.
    pub least_migration_seconds: u64,
    pub steps: Vec<Step>,
    pub steps_back: Vec<Step>,
}

pub struct Planner<'a> {
    cluster: &'a Cluster<'a>,
    /// By primary and by secondary.
    instances: HashMap<&'a str, Vec<&'a Instance>>,
    /// By node, the guests that run there although it is not their primary.
    strays: HashMap<&'a str, Vec<&'a str>>,
}

impl<'a> Planner<'a> {
    pub fn new(cluster: &'a Cluster<'a>) -> Self {
        let (mut instances, mut strays) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for instance in cluster.instances.values() {
            instance
                .secondary
                .iter()
                .chain([&instance.primary])
                .for_each(|node| instances.entry(&**node).or_default().push(*instance));
        }
        for (name, copies) in cluster.copies.iter().filter(|_| cluster.inventory.is_some()) {
            let is_astray = |node: &&str| cluster.instances.get(name).is_none_or(|instance| instance.primary != **node);
            copies
                .iter()
                .map(|(node, _)| *node)
                .filter(is_astray)
                .for_each(|node| strays.entry(node).or_default().push(*name));
        }
        Self { cluster, instances, strays }
    }

    fn instances_of(&self, node: &str) -> impl Iterator<Item = &'a Instance> {
        self.instances.get(node).into_iter().flatten().copied()
    }

    /// `stopping` has the full names of nodes, each once.
    pub fn ok_to_stop(&self, stopping: &[&'a str]) -> Answer<'a> {
        let nodes: Vec<&Node<'a>> = stopping.iter().filter_map(|name| self.cluster.nodes.get(name)).collect();
        let mut moves = Moves {
            cluster: self.cluster,
            instances: &self.instances,
            stopping,
            arrivals: BTreeMap::new(),
            tags: HashMap::new(),
            notes: Vec::new(),
        };
        let mut guests = self.guests(&mut moves);
        guests.sort_by_key(|guest| (std::cmp::Reverse(guest.fate), guest.name));
        let mut notes = std::mem::take(&mut moves.notes);
        notes.extend(moves.arrivals.iter().filter_map(|(target, arrivals)| self.overcommit(target, arrivals)));
        let master = self.next_master(stopping);
        let (steps, steps_back) = steps::there_and_back(self.cluster, &nodes, master.as_ref().ok().copied(), &guests);
        let is_needed = !steps.is_empty();
        let checks = [master.map(drop), self.majority(stopping, &mut notes), self.jobs(&nodes), self.queue(is_needed)];
        let of_nodes = nodes.iter().map(|node| self.own_state(node));
        let obstacles: Vec<Obstacle> = of_nodes.chain(checks).filter_map(Result::err).collect();
        let stopped = guests.iter().filter(|guest| guest.fate == Fate::Stops).map(|guest| guest.is_certain);
        Answer {
            nodes: stopping.to_vec(),
            answer: match obstacles.iter().map(|obstacle| obstacle.is_certain).chain(stopped).max() {
                Some(true) => Verdict::No,
                Some(false) => Verdict::Unknown,
                None if is_needed => Verdict::AfterSteps,
                None => Verdict::Yes,
            },
            obstacles: obstacles.into_iter().map(|obstacle| obstacle.why).collect(),
            least_migration_seconds: guests.iter().map(|guest| guest.seconds).sum(),
            guests,
            notes,
            steps,
            steps_back,
        }
    }

    fn guests(&self, moves: &mut Moves<'_, 'a>) -> Vec<Outcome<'a>> {
        let strays = moves
            .stopping
            .iter()
            .flat_map(|node| self.strays.get(node).into_iter().flatten().map(move |name| (*name, node)));
        let stray = |(name, node)| {
            (
                name,
                Outcome::stops(
                    name,
                    Obstacle {
                        why: format!("it runs on {node}, which is not its primary: see advise"),
                        is_certain: true,
                    },
                ),
            )
        };
        let strays: BTreeMap<&str, _> = strays.map(stray).collect();
        let own =
            moves.stopping.iter().flat_map(|node| self.instances_of(node)).filter(|it| !strays.contains_key(&*it.name));
        let mut own: Vec<&Instance> = own.collect();
        // Those with no choice of target come first, and then the large ones.
        own.sort_by_key(|it| {
            (it.secondary.is_none(), std::cmp::Reverse(it.placement.as_ref().map(|own| own.memory_mib[1])), &it.name)
        });
        own.dedup_by_key(|instance| &instance.name);
        own.into_iter().filter_map(|instance| moves.outcome(instance)).chain(strays.into_values()).collect()
    }

    /// A KVM guest takes memory only as it touches it, so free memory may be promised already.
    fn overcommit(&self, target: &str, arrivals: &[(&Instance, u64)]) -> Option<String> {
        let facts = self.cluster.nodes.get(target)?.facts()?;
        let running = facts.guests.iter().flat_map(|sample| &sample.value).filter(|guest| guest.state.is_alive());
        let promised: u64 =
            running.filter_map(|guest| guest.memory_mib).chain(arrivals.iter().map(|(_, memory)| *memory)).sum();
        let total = facts.memory_total_mib.filter(|total| promised > *total)?;
        Some(format!("The guests on {target} could then use {promised} MiB, and it has {total} MiB."))
    }

    fn own_state(&self, node: &Node<'a>) -> Result<(), Obstacle> {
        let has_mirrors = self.instances_of(node.name).any(|instance| instance.secondary.is_some());
        match (&node.answer.result, problems(node).find(|it| is(it, &kinds::NEXT_DRBD_UNSUPPORTED) && has_mirrors)) {
            (Err(failure), _) => unknown(format!("{} gives no status: {}", node.name, failure.message)),
            _ if !node.knows_its_guests() => unknown(format!("{} does not say which guests run on it", node.name)),
            (_, Some(problem)) => no(format!("{}: {}", node.name, problem.message)),
            _ => Ok(()),
        }
    }

    /// The node that is the master while these are stopped.
    fn next_master(&self, stopping: &[&str]) -> Result<&'a str, Obstacle> {
        let cluster = self.cluster;
        let Some(master) =
            cluster.master.and_then(|name| cluster.nodes.get(name)).filter(|_| cluster.inventory.is_some())
        else {
            return unknown("no master candidate has said which instances there are");
        };
        if let Some(other) = cluster.false_masters().find(|node| !node.is_offline) {
            return no(format!("{} calls itself the master too: see advise", other.name));
        }
        takes_commands(master)?;
        if !stopping.contains(&master.name) {
            return Ok(master.name);
        }
        let is_candidate =
            |node: &&Node<'_>| node.config.is_some_and(|it| it.master_candidate) && !stopping.contains(&node.name);
        let candidates = || cluster.nodes.values().filter(is_candidate);
        let is_fit =
            |node: &&Node<'_>| takes_commands(node).is_ok() && node.facts().is_some_and(|facts| facts.has_inventory);
        let trouble = |node: &Node<'_>| node.overview().map(|overview| overview.tally.failed);
        match candidates().filter(is_fit).min_by_key(|node| trouble(node)) {
            Some(node) => Ok(node.name),
            None if candidates().any(|node| node.overview().is_none()) => {
                unknown("no other master candidate gives its status")
            }
            None if cluster.nodes.len() == stopping.len() => no("no node would be left as the master"),
            None => no("no other master candidate with a current configuration can take the master's role"),
        }
    }

    /// Ganeti counts all nodes, offline ones too. Two nodes never have a majority without each other.
    fn majority(&self, stopping: &[&str], notes: &mut Vec<String>) -> Result<(), Obstacle> {
        let all = self.cluster.nodes.len();
        let others = || self.cluster.nodes.values().filter(|node| !stopping.contains(&node.name));
        let at_most = others().filter(|node| node.life != Life::Dead && !node.lacks_daemon("noded")).count();
        let at_least = others().filter(|node| node.life == Life::Answers && !node.lacks_daemon("noded")).count();
        let effect = "the master's daemons could not start again, and its role could not move";
        match all {
            _ if 2 * at_least > all => {}
            ..=2 => notes.push(format!("Until it is back, {effect}: one node of two is no majority.")),
            _ if 2 * at_most > all => {
                return unknown(format!("only {at_least} of {all} nodes are known to stay and vote"));
            }
            _ => return no(format!("only {at_most} of {all} nodes would be left, which is no majority: {effect}")),
        }
        Ok(())
    }

    /// A job that makes an instance or a new copy has it on a node before the inventory says so.
    fn jobs(&self, nodes: &[&Node<'a>]) -> Result<(), Obstacle> {
        let cluster = self.cluster;
        let touches = |name: &str, node: &&Node<'_>| {
            let is_its = |it: &&Instance| it.primary == node.name || it.secondary.as_deref() == Some(node.name);
            cluster.master == Some(node.name)
                || cluster.instances.get(name).is_none_or(is_its)
                || matches!(node.guest(name), Seen::Known(_))
                || matches!(node.device(name, 0), Seen::Known(_))
        };
        let busy = cluster.busy_instances().filter(|(name, _)| nodes.iter().any(|node| touches(name, node)));
        match busy.min_by_key(|(_, job)| job.id) {
            _ if !cluster.knows_the_jobs() => unknown("the job queue is not known"),
            Some((name, job)) => no(format!("job {} ({}) is at work on {name}: let it end", job.id, job.operation)),
            None => Ok(()),
        }
    }

    fn queue(&self, is_needed: bool) -> Result<(), Obstacle> {
        let master = self.cluster.master.and_then(|name| self.cluster.nodes.get(name)).filter(|_| is_needed);
        let is_of_jobs = |name: &str| ["luxid", "wconfd"].contains(&name);
        let stops_jobs = |it: &&crate::api::Record| {
            is(it, &kinds::QUEUE_DRAINED)
                || (is(it, &kinds::DAEMON_DOWN) || is(it, &kinds::DAEMON_HUNG)) && is_of_jobs(&it.subject.name)
        };
        master
            .into_iter()
            .flat_map(problems)
            .find(stops_jobs)
            .map_or(Ok(()), |it| no(format!("no step can run: {}", it.message)))
    }
}
