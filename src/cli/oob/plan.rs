//! Which nodes a power command touches, and the steps that it takes. Nothing here changes anything.

use std::{fmt, time::Duration};

use super::{Change, Cluster, line::Line, probe, table};
use crate::{
    ganeti::{
        Role,
        config::{AdminState, Instance, Node},
        oob::{Helper, Switch},
        watcher,
    },
    host::{Error, Result, clean, excerpt},
};

/// The watcher's pause needs a duration. This one outlasts any outage, and an alert fires if it is forgotten.
const PAUSE: [&str; 4] = ["gnt-cluster", "watcher", "pause", "52w"];
const RESUME: [&str; 3] = ["gnt-cluster", "watcher", "continue"];
const SHUTDOWN: [&str; 4] = ["gnt-instance", "shutdown", "--force-multiple", "--no-remember"];
const STARTUP: [&str; 4] = ["gnt-instance", "startup", "--force-multiple", "--no-remember"];
/// How long to wait for nodes to boot. If a node takes longer, the watcher starts its guests later.
pub const BOOT_TIMEOUT: Duration = Duration::from_secs(600);

pub enum Step {
    /// One of Ganeti's own commands, for the master.
    Ganeti(Line),
    /// Waits until Ganeti reaches these nodes.
    Wait(Vec<String>),
    Helper(Helper, Switch),
}

/// It can be pasted into a shell.
impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ganeti(line) => line.fmt(f),
            Self::Wait(nodes) => {
                let limit = humantime::format_duration(BOOT_TIMEOUT);
                write!(f, "# wait up to {limit} until Ganeti reaches {}", clean::line(&nodes.join(", ")))
            }
            Self::Helper(helper, switch) => call_of(helper, *switch).fmt(f),
        }
    }
}

pub fn call_of(helper: &Helper, switch: Switch) -> Line {
    Line::new(&[&helper.program, &switch.command(), &helper.node], [])
}

pub struct Plan<'a> {
    /// The nodes, and what a person should know before saying yes.
    pub description: String,
    pub steps: Vec<Step>,
    /// The nodes that lose their power with guests that no step shuts down, each with those guests.
    pub at_risk: Vec<(&'a Node, Vec<&'a str>)>,
    /// The command that starts the guests and the watcher again, if the plan stops them.
    pub undo: Option<Line>,
}

impl<'a> Plan<'a> {
    pub fn new(cluster: &'a Cluster, switch: Switch, change: &'a Change) -> Result<Self> {
        let mut planner =
            Planner { cluster, switch, change, chosen: vec![], switched: vec![], stopped: vec![], notes: vec![] };
        planner.choose()?;
        let is_orderly_off = switch == Switch::Off && planner.is_all_or_groups() && !change.no_master;
        let steps = match switch {
            _ if change.no_master => planner.helper_calls(),
            Switch::On => planner.power_on(),
            _ if is_orderly_off => planner.shut_down_and_power_off(),
            Switch::Off => planner.mark_offline_and_power_off(),
            Switch::Cycle => vec![power(&[], switch, &planner.switched)],
        };
        let at_risk = planner.at_risk();
        let scope = if change.all { "--all" } else { "--groups" };
        let undo = Line::new(&["ganeti-exporter", "oob", "on", scope], change.names.iter().map(String::as_str));
        Ok(Self { description: planner.describe(&at_risk), steps, at_risk, undo: is_orderly_off.then_some(undo) })
    }
}

struct Planner<'a> {
    cluster: &'a Cluster,
    switch: Switch,
    change: &'a Change,
    chosen: Vec<&'a Node>,
    /// The chosen nodes that have a helper, except the node that runs the commands.
    switched: Vec<&'a Node>,
    /// The instances that the steps shut down, sorted.
    stopped: Vec<&'a str>,
    notes: Vec<String>,
}

impl<'a> Planner<'a> {
    fn choose(&mut self) -> Result<()> {
        let (cluster, change) = (self.cluster, self.change);
        self.chosen = match change {
            Change { all: true, .. } => cluster.all_nodes(),
            Change { groups: true, .. } => self.members()?,
            _ => cluster.nodes_named(&change.names)?,
        };
        for &node in &self.chosen {
            match Helper::of(&cluster.config, node) {
                Ok(_) => self.switched.push(node),
                Err(error) if self.is_all_or_groups() => self.notes.push(format!("{error}: switch it by hand.")),
                Err(error) => return Err(error),
            }
        }
        if self.is_all_or_groups() {
            self.notes.extend(cluster.read_errors().map(|cause| format!("A node is left out: {cause}")));
        }
        match (self.switch, change.no_master) {
            (Switch::On, false) if self.is_all_or_groups() => {
                // The guests and the watcher need starting, even if no node does.
                self.switched.retain(|node| Some(&*node.name) != cluster.master());
                return Ok(());
            }
            (Switch::On, _) => {}
            (_, true) => self.exclude(cluster.topology.node_name.as_deref().ok(), "this node")?,
            (_, false) => self.exclude(cluster.master(), "the master")?,
        }
        if self.switched.is_empty() {
            return Err(Error::new("none of these nodes can be switched from here through an OOB program"));
        }
        Ok(())
    }

    fn members(&self) -> Result<Vec<&'a Node>> {
        let (config, names) = (&self.cluster.config, &self.change.names);
        if let Some(name) = names.iter().find(|name| !config.nodegroups.iter().any(|(_, group)| group.name == **name)) {
            return Err(Error::new(format!("there is no node group \"{}\"", excerpt(name))));
        }
        let is_member = |node: &&Node| config.group_of(node).is_some_and(|group| names.contains(&group.name));
        Ok(self.cluster.all_nodes().into_iter().filter(is_member).collect())
    }

    /// Excludes the node that runs the commands. Naming that node explicitly is an error.
    fn exclude(&mut self, name: Option<&str>, role: &str) -> Result<()> {
        let name = name.ok_or_else(|| Error::new(format!("cannot tell which node is {role}")))?;
        if self.switched.extract_if(.., |node| node.name == name).count() > 0 {
            if !self.is_all_or_groups() {
                return Err(Error::new(format!(
                    "{name} is {role}, and never powers itself off: use another candidate"
                )));
            }
            self.notes.push(format!("{name} is {role}, and stays on."));
        }
        Ok(())
    }

    fn is_all_or_groups(&self) -> bool {
        self.change.all || self.change.groups
    }

    /// Whether the watcher stays paused from `off` until `on`. It would restart the guests of a node that stays on.
    fn keeps_the_watcher_paused(&self) -> bool {
        self.change.all || self.change.groups && self.switched.len() < self.chosen.len()
    }

    fn is_watcher_paused(&self) -> bool {
        let host = &self.cluster.host;
        watcher::pause_end(host).is_ok_and(|end| end.is_some_and(|end| end as f64 > host.now()))
    }

    /// The instances that have one of these nodes as their primary or secondary.
    fn instances_on(&self, nodes: &[&Node]) -> Vec<&'a Instance> {
        let mut all = self.cluster.instances();
        all.retain(|instance| self.cluster.nodes_of(instance).any(|node| has(nodes, node)));
        all
    }

    fn helper_calls(&self) -> Vec<Step> {
        let helpers = self.switched.iter().filter_map(|node| Helper::of(&self.cluster.config, node).ok());
        helpers.map(|helper| Step::Helper(helper, self.switch)).collect()
    }

    /// `gnt-cluster epo --on` is of no use: it starts the instances that were stopped on purpose and marks them
    /// as up, and it sends `power-off` to each node that is recorded as off.
    fn power_on(&mut self) -> Vec<Step> {
        let (cluster, mut steps) = (self.cluster, Vec::new());
        // Without node names, `gnt-node power` would act on all nodes.
        steps.extend((!self.switched.is_empty()).then(|| power(&[], Switch::On, &self.switched)));
        for node in self.chosen.iter().filter(|node| node.offline) {
            let readd = Line::new(&["gnt-node", "add", "--readd"], [&*node.name]);
            self.notes.push(format!("{} stays marked offline. To use it again once it has booted: {readd}", node.name));
        }
        if self.is_all_or_groups() {
            let hosts = self.chosen.iter().filter(|node| !node.offline && node.vm_capable != Some(false));
            let booting = hosts.filter(|node| Some(&*node.name) != cluster.master());
            let booting: Vec<String> = booting.map(|node| node.name.clone()).collect();
            steps.extend((!booting.is_empty()).then_some(Step::Wait(booting)));
            let stays_off = |node: &Node| !node.offline && node.powered == Some(false) && !has(&self.chosen, node);
            let can_start = |instance: &Instance| {
                cluster.primary_of(instance).is_some_and(|node| !node.offline)
                    && !cluster.nodes_of(instance).any(stays_off)
            };
            let wanted = self.instances_on(&self.chosen).into_iter().filter(|it| it.admin_state == AdminState::Up);
            let (ready, others): (Vec<_>, Vec<_>) = wanted.partition(|instance| can_start(instance));
            steps.extend(for_instances(&STARTUP, names_of(&ready)));
            if !others.is_empty() {
                self.notes.push(format!("Not started, as a node is off or offline: {}", names_of(&others).join(", ")));
            }
        }
        if self.keeps_the_watcher_paused() {
            steps.push(Step::Ganeti(Line::new(&RESUME, [])));
        } else if self.is_watcher_paused() {
            self.notes.push(format!("The watcher stays paused, and starts no guest until: {}", Line::new(&RESUME, [])));
        }
        steps
    }

    /// `gnt-cluster epo` is given names, because in Ganeti 3.0 its `--groups` crashes, and its `--all` stops every
    /// instance and then refuses, since the master is among the nodes. No shutdown changes an admin state.
    fn shut_down_and_power_off(&mut self) -> Vec<Step> {
        let (cluster, was_paused) = (self.cluster, self.is_watcher_paused());
        // A node that has booted by itself after an outage is still recorded as off.
        let recorded_off: Vec<&Node> = self.chosen.iter().copied().filter(|node| node.powered == Some(false)).collect();
        let signs = recorded_off.iter().zip(probe::signs_of_life(cluster, &recorded_off));
        let off: Vec<&Node> = signs.filter(|(_, sign)| sign.is_none()).map(|(node, _)| *node).collect();
        let can_stop = |instance: &Instance| {
            instance.admin_state != AdminState::Offline
                && cluster.primary_of(instance).is_some_and(|node| !node.offline && !has(&off, node))
        };
        let (stoppable, others): (Vec<_>, Vec<_>) =
            self.instances_on(&self.chosen).into_iter().partition(|instance| can_stop(instance));
        self.stopped = names_of(&stoppable);

        let mut steps = Vec::new();
        if self.keeps_the_watcher_paused() || !was_paused {
            steps.push(Step::Ganeti(Line::new(&PAUSE, [])));
        }
        // epo gives up at an instance that it cannot stop, and skips a node that is recorded as off.
        if others.is_empty() && recorded_off.is_empty() && !self.chosen.iter().any(|node| node.offline) {
            let (master, rest): (Vec<&Node>, Vec<&Node>) =
                self.chosen.iter().partition(|node| Some(&*node.name) == cluster.master());
            let on_master = master.iter().flat_map(|node| cluster.running_on(&node.name));
            steps.extend(for_instances(&SHUTDOWN, on_master.collect()));
            steps.push(Step::Ganeti(Line::new(&["gnt-cluster", "epo", "--force"], rest.iter().map(|it| &*it.name))));
        } else {
            steps.extend(for_instances(&SHUTDOWN, self.stopped.clone()));
            steps.push(power(&["--ignore-status"], Switch::Off, &self.switched));
        }
        let running = stoppable.iter().filter(|instance| instance.admin_state == AdminState::Up);
        let running = names_of(&running.copied().collect::<Vec<_>>()).join(", ");
        self.notes.extend((!running.is_empty()).then(|| format!("These instances are shut down first: {running}")));
        if self.keeps_the_watcher_paused() {
            self.notes.push("The watcher stays paused until `oob on` for the same nodes.".to_owned());
        } else if !was_paused {
            steps.push(Step::Ganeti(Line::new(&RESUME, [])));
        }
        steps
    }

    fn mark_offline_and_power_off(&mut self) -> Vec<Step> {
        self.notes.push("gnt-node power first marks the nodes offline.".to_owned());
        vec![power(self.cluster.options_to_mark_offline(&self.switched), Switch::Off, &self.switched)]
    }

    fn at_risk(&self) -> Vec<(&'a Node, Vec<&'a str>)> {
        let unreadable = || self.cluster.config.instances.unreadable().map(|it| it.name.as_deref().unwrap_or("?"));
        let guests = |node: &&'a Node| {
            let mut names = self.cluster.running_on(&node.name);
            names.retain(|name| self.stopped.binary_search(name).is_err());
            // An instance with an unreadable configuration may be on any node.
            names.extend(unreadable());
            (!names.is_empty()).then_some((*node, names))
        };
        self.switched.iter().filter(|_| self.switch != Switch::On).filter_map(guests).collect()
    }

    fn describe(&self, at_risk: &[(&Node, Vec<&str>)]) -> String {
        let row = |node: &&Node| {
            let role = Role::of(node, Some(&*node.name) == self.cluster.master());
            vec![format!("  {}", node.name), role.name().to_owned()]
        };
        let rows: Vec<_> = self.switched.iter().map(row).collect();
        let mut text = format!("Power {}:\n{}", self.switch.name(), table(&rows));
        for (node, guests) in at_risk {
            text += &format!("Warning: {} has running instances: {}\n", node.name, guests.join(", "));
        }
        for instance in self.cluster.config.instances.unreadable() {
            text += &format!("Warning: the plan leaves out an instance: {}\n", instance.cause);
        }
        self.notes.iter().fold(text, |text, note| text + note + "\n")
    }
}

fn has(nodes: &[&Node], node: &Node) -> bool {
    nodes.iter().any(|one| one.name == node.name)
}

fn names_of<'a>(instances: &[&'a Instance]) -> Vec<&'a str> {
    instances.iter().map(|instance| instance.name.as_str()).collect()
}

fn power(options: &[&str], switch: Switch, nodes: &[&Node]) -> Step {
    let words = [&["gnt-node", "power", "--force"], options, &[switch.name()]].concat();
    Step::Ganeti(Line::new(&words, nodes.iter().map(|node| &*node.name)))
}

fn for_instances(command: &[&str], names: Vec<&str>) -> Option<Step> {
    (!names.is_empty()).then(|| Step::Ganeti(Line::new(command, names)))
}
