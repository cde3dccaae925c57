//! Which nodes a power command touches, and the steps that it takes. Nothing here acts.

use std::fmt;

use super::{Change, Cluster, table};
use crate::{
    ganeti::{
        Role,
        config::{AdminState, Node},
        oob::{Helper, Switch},
    },
    host::{Fault, Result, excerpt},
};

/// A program and its arguments.
#[derive(Clone, Debug)]
pub struct Line(pub Vec<String>);

impl Line {
    pub fn new<'a>(words: &[&'a str], names: impl IntoIterator<Item = &'a str>) -> Self {
        Self(words.iter().copied().chain(names).map(str::to_owned).collect())
    }
}

/// Quoted so that it can be pasted into a shell.
impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=:".contains(c);
        let quote = |word: &String| match word.chars().all(is_plain) {
            true => word.clone(),
            false => format!("'{}'", excerpt(word).replace('\'', r"'\''")),
        };
        f.write_str(&self.0.iter().map(quote).collect::<Vec<_>>().join(" "))
    }
}

pub enum Steps {
    /// Ganeti's own commands, for the master. Each needs the one before it to have succeeded.
    Ganeti(Vec<Line>),
    Helpers(Vec<Helper>),
}

pub struct Plan {
    /// The nodes, and what a person should know before saying yes.
    pub description: String,
    pub steps: Steps,
}

impl Plan {
    pub fn new(cluster: &Cluster, switch: Switch, change: &Change) -> Result<Self> {
        let mut planner = Planner { cluster, switch, change, notes: Vec::new() };
        let nodes = planner.choose()?;
        let steps = if change.no_master {
            Steps::Helpers(planner.helpers(&nodes))
        } else {
            Steps::Ganeti(planner.ganeti_commands(&nodes))
        };
        Ok(Self { description: planner.describe(&nodes), steps })
    }

    pub fn lines(&self, switch: Switch) -> Vec<Line> {
        match &self.steps {
            Steps::Ganeti(lines) => lines.clone(),
            Steps::Helpers(helpers) => helpers.iter().map(|helper| call_of(helper, switch)).collect(),
        }
    }
}

pub fn call_of(helper: &Helper, switch: Switch) -> Line {
    Line::new(&[&helper.program, &switch.command(), &helper.node], [])
}

struct Planner<'a> {
    cluster: &'a Cluster,
    switch: Switch,
    change: &'a Change,
    notes: Vec<String>,
}

impl<'a> Planner<'a> {
    /// At least one of the nodes has a helper. That matters: to Ganeti, no names mean all nodes.
    fn choose(&mut self) -> Result<Vec<&'a Node>> {
        let (cluster, change) = (self.cluster, self.change);
        let mut nodes = match change {
            Change { all: true, .. } => cluster.all_nodes(),
            Change { groups: true, .. } => self.members()?,
            _ => cluster.nodes_named(&change.names)?,
        };
        for fault in nodes.iter().filter_map(|node| Helper::of(&cluster.config, node).err()) {
            if !self.is_wholesale() {
                return Err(fault);
            }
            self.notes.push(format!("{fault}: switch it by hand."));
        }
        if self.is_wholesale() {
            self.notes.extend(cluster.gaps().map(|cause| format!("A node is left out: {cause}")));
        }
        if self.switch != Switch::On {
            if change.no_master {
                self.spare(&mut nodes, cluster.topology.node_name.as_deref().ok(), "this node")?;
            } else if change.all {
                self.spare(&mut nodes, self.master(), "the master")?;
            }
        }
        if self.helpers(&nodes).is_empty() {
            return Err(Fault::new("none of these nodes can be switched from here through an OOB program"));
        }
        Ok(nodes)
    }

    fn members(&self) -> Result<Vec<&'a Node>> {
        let (config, names) = (&self.cluster.config, &self.change.names);
        if let Some(name) = names.iter().find(|name| !config.nodegroups.iter().any(|(_, group)| group.name == **name)) {
            return Err(Fault::new(format!("there is no node group \"{}\"", excerpt(name))));
        }
        let is_member = |node: &&Node| config.group_of(node).is_some_and(|group| names.contains(&group.name));
        Ok(self.cluster.all_nodes().into_iter().filter(is_member).collect())
    }

    /// Leaves out the node that does the switching. To name it is an error.
    fn spare(&mut self, nodes: &mut Vec<&Node>, name: Option<&str>, role: &str) -> Result<()> {
        let name = name.ok_or_else(|| Fault::new(format!("cannot tell which node is {role}")))?;
        if nodes.extract_if(.., |node| node.name == name).count() > 0 {
            if !self.is_wholesale() {
                return Err(Fault::new(format!(
                    "{name} is {role}, and never powers itself off: use another candidate"
                )));
            }
            self.notes.push(format!("{name} is {role}, and stays on."));
        }
        Ok(())
    }

    fn is_wholesale(&self) -> bool {
        self.change.all || self.change.groups
    }

    fn master(&self) -> Option<&'a str> {
        self.cluster.topology.ssconf.value("master_node").ok()
    }

    fn helpers(&self, nodes: &[&Node]) -> Vec<Helper> {
        nodes.iter().filter_map(|node| Helper::of(&self.cluster.config, node).ok()).collect()
    }

    /// `gnt-cluster epo` is always given names, because of three faults in Ganeti 3.0: `--groups`
    /// crashes; `--all` stops every instance and then refuses, since the master is among the nodes;
    /// and `--on` sends `power-off` to each node that is recorded as off, so none may be left.
    fn ganeti_commands(&mut self, nodes: &[&Node]) -> Vec<Line> {
        let (helpers, master) = (self.helpers(nodes), self.master());
        let names = || nodes.iter().map(|node| node.name.as_str());
        let switchable = || helpers.iter().map(|helper| helper.node.as_str());
        let power = ["gnt-node", "power", "--force", self.switch.name()];
        match self.switch {
            Switch::On if self.is_wholesale() => {
                self.notes.push("epo starts every instance of these nodes, even those stopped on purpose.".to_owned());
                let others: Vec<&str> = switchable().filter(|&name| Some(name) != master).collect();
                let power_on = (!others.is_empty()).then(|| Line::new(&power, others));
                power_on.into_iter().chain([Line::new(&["gnt-cluster", "epo", "--force", "--on"], names())]).collect()
            }
            Switch::Off if self.is_wholesale() => {
                self.notes.push("epo first shuts down every instance that has a disk on these nodes.".to_owned());
                let on_master = master.filter(|_| self.change.all).map(|name| self.running_on(name));
                let shutdown = on_master.filter(|instances| !instances.is_empty()).map(|instances| {
                    self.notes.push(
                        "The master's instances are shut down too. Unless it is paused, the watcher starts them again."
                            .to_owned(),
                    );
                    Line::new(&["gnt-instance", "shutdown", "--force-multiple", "--no-remember"], instances)
                });
                shutdown.into_iter().chain([Line::new(&["gnt-cluster", "epo", "--force"], names())]).collect()
            }
            Switch::Off => {
                self.notes.push("gnt-node power first marks the nodes offline.".to_owned());
                vec![Line::new(&power, switchable())]
            }
            Switch::On | Switch::Cycle => vec![Line::new(&power, switchable())],
        }
    }

    /// The instances that Ganeti means to run on a node.
    fn running_on(&self, node: &str) -> Vec<&'a str> {
        let config = &self.cluster.config;
        let uuid = config.node_named(node).map(|(uuid, _)| uuid);
        let instances = config.instances.iter().map(|(_, instance)| instance);
        let running = instances.filter(|it| it.admin_state == AdminState::Up && Some(&*it.primary_node) == uuid);
        let mut names: Vec<&str> = running.map(|instance| instance.name.as_str()).collect();
        names.sort_unstable();
        names
    }

    fn describe(&self, nodes: &[&Node]) -> String {
        let row = |node: &&Node| {
            let role = Role::of(node, Some(&*node.name) == self.master());
            vec![format!("  {}", node.name), role.name().to_owned()]
        };
        let mut text = format!("Power {}:\n{}", self.switch.name(), table(&nodes.iter().map(row).collect::<Vec<_>>()));
        if self.switch != Switch::On {
            for node in nodes {
                let running = self.running_on(&node.name).join(", ");
                if !running.is_empty() {
                    text += &format!("Warning: {} has running instances: {running}\n", node.name);
                }
            }
            for instance in self.cluster.config.instances.unreadable() {
                text += &format!("Warning: another instance may be running: {}\n", instance.cause);
            }
        }
        self.notes.iter().fold(text, |text, note| text + note + "\n")
    }
}
