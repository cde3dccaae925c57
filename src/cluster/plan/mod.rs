//! The steps that end a cluster's problems, in the order in which they work.
//!
//! A step whose safety rests on what is unknown is left out, or has the risk `data`.

mod actions;
mod disks;
mod guests;
mod master;
mod nodes;
mod steps;

use std::collections::{BTreeSet, HashMap, HashSet};

use actions::{Action, Phase};
use steps::Steps;

use super::{model::Cluster, scope::Scope};
use crate::{
    api::{Quiet, Record, outline::MOST_SHOWN},
    problem::{Kind, Place, Risk, Severity, Step, Topic, kinds, remedies},
};

/// The kinds whose steps depend on the instance's state on several nodes.
static OF_INSTANCE: &[&Kind] = {
    use kinds::*;
    &[
        &INSTANCE_DOWN,
        &INSTANCE_PAUSED,
        &INSTANCE_MISPLACED,
        &INSTANCE_ORPHAN,
        &INSTANCE_RUNS_TWICE,
        &INSTANCE_LOST,
        &INSTANCE_ON_BAD_NODE,
        &INSTANCE_RUNTIME_MISSING,
        &INSTANCE_UNSETTLED,
        &WATCHER_GAVE_UP,
        &DRBD_STANDALONE,
        &DRBD_CLOSING,
        &DRBD_DISKLESS,
        &DRBD_PEER_DISKLESS,
        &DRBD_NO_GOOD_COPY,
        &DRBD_SECONDARY_STALE,
        &DRBD_FROZEN,
        &DRBD_MISSING,
        &DRBD_TWO_PRIMARIES,
        &DRBD_RESYNC_STALLED,
        &DRBD_RESYNC_PAUSED,
        &DRBD_COPY_OLD,
        &DRBD_WAITING,
        &DRBD_RESYNCING,
    ]
};

pub(super) fn is_planned_by_instance(record: &Record) -> bool {
    record.quiet != Some(Quiet::Excused)
        && record.subject.instance.is_some()
        && OF_INSTANCE.iter().any(|kind| kind.name == record.kind)
}

struct Planner<'a> {
    cluster: &'a Cluster<'a>,
    /// Of the whole cluster.
    problems: &'a [Record],
    /// The problems that name or affect each instance.
    by_instance: HashMap<&'a str, Vec<&'a Record>>,
    by_node: HashMap<&'a str, Vec<&'a Record>>,
    steps: Steps<'a>,
    /// Set by the first step that needs a master. The inner `None` means that there is none to trust.
    master: Option<Option<&'a str>>,
    planned_nodes: HashSet<&'a str>,
    planned_instances: HashSet<&'a str>,
    /// The instances for which the watcher must stay paused, and whether the plan ends that.
    hazards: HashMap<&'a str, bool>,
    /// How many nodes' own steps have been taken, by node and kind.
    own_steps: HashMap<(&'a str, &'a str), usize>,
}

/// `problems` are those of the whole cluster.
pub fn plan(cluster: &Cluster<'_>, problems: &[Record], scope: Scope<'_>) -> Vec<Step> {
    let mut planner = Planner::new(cluster, problems);
    let mut watcher = Vec::new();
    for record in problems.iter().filter(|record| scope.has(cluster, record)) {
        // Whoever asks for something by name wants its steps, even if it is muted.
        let is_muted = record.muted_by.is_some() && record.severity == Severity::Info && scope == Scope::Cluster;
        let is_routine = kinds::named(&record.kind).is_some_and(|kind| kind.severity == Severity::Info);
        if [kinds::WATCHER_PAUSED.name, kinds::WATCHER_NOT_RUNNING.name].contains(&&*record.kind) {
            watcher.extend((!is_muted && record.explained_by.is_none()).then_some(&*record.kind));
        } else if !is_muted && !is_routine && record.quiet != Some(Quiet::Excused) {
            planner.problem(record);
        }
    }
    planner.watcher(&watcher);
    if planner.steps.is_empty() {
        let mut loud = problems.iter().filter(|it| scope.has(cluster, it) && it.quiet != Some(Quiet::Excused));
        let first = loud.find(|record| {
            record.severity > Severity::Info || record.explained_by.is_some() && scope != Scope::Cluster
        });
        first.into_iter().for_each(|record| planner.runbook(&record.kind));
    }
    planner.steps.finish()
}

/// Gives each problem the step that `status` shows. A node's own stays unless the whole cluster knows better.
/// `shown` are some of `problems`.
pub fn offer_steps(cluster: &Cluster<'_>, problems: &[Record], shown: &mut [Record]) {
    let steps = plan(cluster, problems, Scope::Cluster);
    let is_blocked = problems.iter().any(|record| {
        [kinds::NO_MASTER.name, kinds::TWO_MASTERS.name, kinds::QUEUE_DRAINED.name].contains(&&*record.kind)
    });
    let commands: HashSet<&str> =
        steps.iter().filter(|step| step.risk == Risk::None).map(|step| &*step.command).collect();
    let here = cluster.nodes.values().find(|node| node.overview().is_some()).map_or("any node", |node| node.name);
    for record in shown {
        let kind = kinds::named(&record.kind);
        let needs_master = record.remedy_on == Some(Place::Master) && kind != Some(&kinds::QUEUE_DRAINED);
        let is_contested = is_planned_by_instance(record) || kind.is_some_and(|kind| !kind.remedies.is_empty());
        let stands = record.remedy.as_deref().is_some_and(|command| !is_contested || commands.contains(command));
        if stands && !(is_blocked && needs_master) || record.quiet == Some(Quiet::Excused) && record.step.is_some() {
            continue;
        }
        let is_node = cluster.nodes.contains_key(&*record.subject.name);
        let name = record.subject.instance.clone().or(is_node.then(|| record.subject.name.clone()));
        let command = remedies::ADVISE_INSTANCE.fill(|_| name.clone());
        let command = command.unwrap_or_else(|| remedies::ADVISE.words.to_owned());
        let step = Step { command, on: here.to_owned(), why: remedies::ADVISE.why.into(), risk: Risk::None };
        record.offer((step, Place::Node));
    }
}

impl<'a> Planner<'a> {
    fn new(cluster: &'a Cluster<'a>, problems: &'a [Record]) -> Self {
        let (mut by_instance, mut by_node) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for record in problems.iter().filter(|record| record.quiet != Some(Quiet::Excused)) {
            let instances: BTreeSet<&String> = record.affects.iter().chain(&record.subject.instance).collect();
            instances.into_iter().for_each(|name| by_instance.entry(name.as_str()).or_default().push(record));
            by_node.entry(record.node.as_deref().unwrap_or_default()).or_default().push(record);
        }
        Self {
            cluster,
            problems,
            by_instance,
            by_node,
            steps: Steps::default(),
            master: None,
            planned_nodes: HashSet::new(),
            planned_instances: HashSet::new(),
            hazards: HashMap::new(),
            own_steps: HashMap::new(),
        }
    }

    fn problem(&mut self, record: &'a Record) {
        let (node, kind) = (record.node.as_deref().unwrap_or_default(), kinds::named(&record.kind));
        let is = |others: &[&Kind]| kind.is_some_and(|kind| others.contains(&kind));
        let instance = record.subject.instance.as_deref().and_then(|name| self.cluster.instances.get(name));
        if let Some(instance) = instance.filter(|_| is_planned_by_instance(record)) {
            self.instance(instance);
        } else if is(&[&kinds::NO_MASTER, &kinds::TWO_MASTERS, &kinds::QUEUE_DRAINED]) {
            self.master();
        } else if is_planned_by_instance(record) {
            // Without the inventory nothing is known to be safe.
            self.runbook(&record.kind);
        } else if record.explained_by.is_some() {
            // Its cause has the steps.
        } else if is(&[&kinds::REPLICATION_DOWN]) {
            self.link(node, record.subject.peer.as_deref().unwrap_or_default());
        } else if is(&[&kinds::VG_LOW]) {
            self.make_room(node);
        } else if record.collector.is_none() && self.cluster.nodes.get(node).is_some_and(|it| it.overview().is_none()) {
            self.node(node);
        } else if is(&[&kinds::DAEMON_DOWN]) && master::DAEMONS.contains(&&*record.subject.name) {
            self.master();
        } else if is(&[&kinds::DAEMON_DOWN]) && record.remedy.as_deref() == Some(remedies::ADVISE.words) {
            // The node did not know whether it is still the master.
            if self.master().is_some() {
                self.steps.add(actions::START_DAEMON, node, &[("daemon", &record.subject.name)]);
            }
        } else {
            self.own_step(record);
        }
    }

    /// The step that the problem's node offers, or else its kind's command that only reads.
    fn own_step(&mut self, record: &'a Record) {
        let (node, kind) = (record.node.as_deref().unwrap_or_default(), kinds::named(&record.kind));
        let count = self.own_steps.entry((node, &record.kind)).or_default();
        *count += 1;
        let phase = match kind.map(|kind| kind.about) {
            _ if *count > MOST_SHOWN => return,
            Some(Topic::Daemon) => Phase::NodeDaemon,
            _ if record.severity == Severity::Critical => Phase::Storage,
            _ => Phase::Other,
        };
        let own = record.step.as_ref().filter(|step| !step.command.starts_with(remedies::ADVISE.words));
        let own = own.map(|step| (step.command.clone(), step.why.clone())).zip(record.remedy_on);
        let look = || kind.and_then(|kind| Some(((kind.look.fill(|_| None)?, kind.look.why.into()), kind.look.place)));
        match own.or_else(look).filter(|((command, _), _)| !command.starts_with(remedies::ADVISE.words)) {
            Some(((command, why), place)) => {
                let on = match place {
                    Place::Master => self.master(),
                    Place::Node => self.cluster.nodes.get(node).map(|node| node.name).or(self.anywhere()),
                };
                // A step on the master waits for the steps that give the cluster one.
                let phase = if place == Place::Master { phase.max(Phase::Storage) } else { phase };
                on.into_iter().for_each(|on| self.steps.add_own(phase, on, command.clone(), why.clone()));
            }
            None => self.runbook(&record.kind),
        }
    }

    /// A node that answers, for a command that works on any.
    fn anywhere(&self) -> Option<&'a str> {
        let answering = || self.cluster.nodes.values().filter(|node| node.overview().is_some());
        answering().find(|node| !node.is_offline).or(answering().next()).map(|node| node.name)
    }

    fn runbook(&mut self, kind: &str) {
        self.on_any(actions::RUNBOOK, &[("kind", kind)]);
    }

    fn on_any(&mut self, action: Action, names: &[(&str, &str)]) {
        self.anywhere().into_iter().for_each(|on| self.steps.add(action, on, names));
    }

    /// Adds nothing if there is no master to trust.
    fn on_master(&mut self, action: Action, names: &[(&str, &str)]) {
        self.master().into_iter().for_each(|on| self.steps.add(action, on, names));
    }

    fn has_problem(&self, node: &str, kind: &Kind) -> bool {
        self.by_node.get(node).into_iter().flatten().any(|record| record.kind == kind.name)
    }

    /// Pauses the watcher if a plan needs that, and lets it work once no guest can be out of place. `problems` are
    /// the watcher's own kinds that the plan is asked to end.
    fn watcher(&mut self, problems: &[&str]) {
        let cluster = self.cluster;
        let is_paused = self.problems.iter().any(|record| record.kind == kinds::WATCHER_PAUSED.name);
        let pauses = !self.hazards.is_empty() && !is_paused;
        if pauses {
            self.on_master(actions::PAUSE_WATCHER, &[]);
        }
        let mut unplanned = self.problems.iter().filter(|record| {
            [kinds::INSTANCE_MISPLACED.name, kinds::INSTANCE_ORPHAN.name, kinds::INSTANCE_RUNS_TWICE.name]
                .contains(&&*record.kind)
                && record.quiet != Some(Quiet::Excused)
                && record
                    .subject
                    .instance
                    .as_deref()
                    .is_none_or(|name| !self.hazards.contains_key(name) && cluster.job_at_work(name).is_none())
        });
        let is_safe = unplanned.next().is_none()
            && self.hazards.values().all(|is_ended| *is_ended)
            && cluster.nodes.values().all(|node| node.is_offline || node.knows_its_guests());
        if !problems.is_empty() || pauses {
            self.master();
            self.steps.doubt = cluster.nodes.values().any(|node| !node.knows_its_guests()).then(|| {
                "A node that is marked offline does not say what it runs. Make sure that it is off.".to_owned()
            });
        }
        if pauses || problems.contains(&kinds::WATCHER_PAUSED.name) {
            self.on_master(if is_safe { actions::CONTINUE_WATCHER } else { actions::KEEP_WATCHER_PAUSED }, &[]);
        } else if !problems.is_empty() {
            self.on_master(if is_safe { actions::RUN_WATCHER } else { actions::KEEP_WATCHER_PAUSED }, &[]);
        }
    }
}
