//! The steps that give the cluster one master that takes jobs.

use std::cmp::Reverse;

use super::{Planner, actions::*};
use crate::{
    cluster::{
        model::{Life, Node},
        vote::runs_master_daemons,
    },
    problem::kinds,
};

/// In the order in which they must start.
pub const DAEMONS: [&str; 2] = ["wconfd", "luxid"];

impl<'a> Planner<'a> {
    /// The node that is the master once the steps so far are done. `None` if its configuration may be outvoted.
    pub(super) fn master(&mut self) -> Option<&'a str> {
        if self.master.is_none() {
            // What these steps need themselves must not ask for a master again.
            self.master = Some(None);
            let master = self.cluster.master.and_then(|name| self.cluster.nodes.get(name));
            self.master = Some(master.and_then(|master| self.restore(master)));
            self.depose_rivals();
            if master.is_some_and(|master| self.has_problem(master.name, &kinds::QUEUE_DRAINED)) {
                self.on_master(UNDRAIN, &[]);
            }
        }
        self.master.flatten()
    }

    /// Ganeti counts all nodes, offline ones too.
    fn is_majority(&self, count: usize) -> bool {
        2 * count > self.cluster.nodes.len()
    }

    fn could_have_majority(&self) -> bool {
        self.is_majority(self.cluster.nodes.values().filter(|node| node.life != Life::Dead).count())
    }

    /// Whether a candidate that cannot be asked may have taken over.
    pub(super) fn may_be_outvoted(&self) -> bool {
        let is_away = |node: &Node<'_>| {
            matches!(node.life, Life::Dead | Life::NotAsked) && node.config.is_none_or(|it| it.master_candidate)
        };
        !self.is_majority(self.cluster.votes) && self.cluster.nodes.values().any(is_away)
    }

    fn restore(&mut self, master: &'a Node<'a>) -> Option<&'a str> {
        let has_votes = self.is_majority(self.cluster.votes);
        match master.life {
            Life::Dead => return self.replace(master),
            Life::Lives | Life::NotAsked => {
                self.node(master.name);
                return has_votes.then_some(master.name);
            }
            Life::Answers if !master.calls_itself_master() => {
                self.runbook(kinds::NO_MASTER.name);
                return None;
            }
            Life::Answers => {}
        }
        let away =
            self.cluster.nodes.values().filter(|it| !it.is_offline && matches!(it.life, Life::Dead | Life::NotAsked));
        if self.may_be_outvoted() && self.is_majority(away.count()) {
            self.steps.add(ASK_THE_MAJORITY, master.name, &[]);
            return None;
        }
        self.start_noded(master);
        let hung = self.by_node.get(master.name).into_iter().flatten().filter(|it| it.kind == kinds::DAEMON_HUNG.name);
        hung.copied().collect::<Vec<_>>().into_iter().for_each(|record| self.own_step(record));
        let stopped: Vec<&str> = DAEMONS.into_iter().filter(|name| master.lacks_daemon(name)).collect();
        // One that still runs has won the vote.
        let is_confirmed = has_votes || stopped.len() < DAEMONS.len();
        if !stopped.is_empty() {
            self.ask_the_voters();
        }
        let has_all_votes = self.cluster.nodes.values().all(|node| node.is_offline || node.life == Life::Answers);
        for daemon in stopped {
            let action = match self.could_have_majority() {
                true if is_confirmed => START_MASTER_DAEMON,
                true if !has_all_votes => continue,
                _ => START_WITHOUT_VOTES,
            };
            self.steps.add(action, master.name, &[("daemon", daemon)]);
        }
        (is_confirmed || has_all_votes).then_some(master.name)
    }

    /// A vote goes through each node's `noded`. A node that gives no status may be the one that knows better.
    fn ask_the_voters(&mut self) {
        for node in self.cluster.nodes.values().filter(|node| !node.is_offline) {
            match node.life {
                Life::Answers => self.start_noded(node),
                _ if self.is_majority(self.cluster.votes) => {}
                Life::Dead => self.make_sure_it_is_off(node),
                Life::Lives | Life::NotAsked => self.node(node.name),
            }
        }
    }

    fn replace(&mut self, dead: &'a Node<'a>) -> Option<&'a str> {
        self.make_sure_it_is_off(dead);
        let candidates = self.cluster.nodes.values().filter(|node| {
            node.facts().is_some_and(|facts| facts.has_inventory && facts.master.as_deref() == Some(dead.name))
                && node.config.is_some_and(|config| config.master_candidate && !config.offline)
        });
        let Some(successor) = candidates.min_by_key(|node| Reverse(node.facts().and_then(|facts| facts.serial_no)))
        else {
            self.runbook(kinds::NO_MASTER.name);
            return None;
        };
        self.ask_the_voters();
        let action = if self.could_have_majority() { MASTER_FAILOVER } else { MASTER_FAILOVER_WITHOUT_VOTES };
        self.steps.add(action, successor.name, &[("node", dead.name)]);
        Some(successor.name)
    }

    fn depose_rivals(&mut self) {
        let serial_no = |node: &Node<'_>| node.facts().and_then(|facts| facts.serial_no);
        let masters_serial_no = self.cluster.master.and_then(|name| serial_no(self.cluster.nodes.get(name)?));
        for rival in self.cluster.false_masters() {
            if rival.facts().is_some_and(runs_master_daemons) {
                self.steps.add(DROP_MASTER_IP, rival.name, &[]);
                self.steps.add(STOP_MASTER, rival.name, &[]);
            }
            self.start_noded(rival);
            let action = if rival.is_offline { READD } else { OVERWRITE_CONFIG };
            let is_older = masters_serial_no.is_some() && serial_no(rival) <= masters_serial_no;
            self.on_master(Action { risk: if is_older { SAFE } else { DATA }, ..action }, &[("node", rival.name)]);
        }
    }
}
