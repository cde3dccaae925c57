//! The names and UUIDs that a problem's record and commands use.

use crate::{
    collectors::shared::group_name,
    ganeti::{Role, Topology},
    problem::{Place, Problem, Remedy, Risk, Step, Subject},
};

pub struct Names<'a> {
    topology: &'a Topology,
    node: Option<String>,
    master: Option<String>,
    group: Option<String>,
}

impl<'a> Names<'a> {
    pub fn of(topology: &'a Topology) -> Self {
        let node = topology.node_name.clone().ok();
        let configured = topology.known_config().and_then(|config| {
            config.nodes.get(config.cluster.master_node.as_deref()?).map(|master| master.name.as_str())
        });
        let master = match topology.role() {
            Ok(Role::Master) => node.as_deref(),
            _ => configured.or(topology.ssconf.value("master_node").ok()),
        };
        Self { topology, master: master.map(str::to_owned), group: Some(group_name(topology)), node }
    }

    pub(super) fn uuid_of(&self, subject: &Subject) -> Option<&'a str> {
        let topology = self.topology;
        let config = topology.known_config()?;
        match (subject, subject.instance()) {
            (_, Some(name)) => match topology.local_instance(name) {
                // A full node knows only the names of some.
                Some(instance) => Some(&*instance.uuid).filter(|uuid| *uuid != name),
                None => config.instance_named(name).map(|(uuid, _)| uuid),
            },
            (Subject::Node | Subject::Reserve, _) => topology.locate().ok().map(|(_, uuid)| uuid),
            (Subject::Peer(name), _) => config.node_named(name).map(|(uuid, _)| uuid),
            (Subject::Group(name), _) => {
                config.nodegroups.iter().find(|(_, it)| it.name == *name).map(|(uuid, _)| uuid)
            }
            _ => None,
        }
    }

    pub(super) fn is_drbd(&self, disk: &Subject) -> bool {
        let instance = disk.instance().and_then(|name| self.topology.local_instance(name));
        instance
            .is_some_and(|it| it.disks.iter().any(|own| Some(&*own.name()) == disk.disk() && own.template == "drbd"))
    }

    /// Fills in `remedy`. If a name is unknown or unsafe in a command, the step is `ganeti-exporter explain` instead.
    pub(super) fn step(&self, remedy: &Remedy, problem: &Problem, collector: Option<&str>) -> (Step, Place) {
        let subject = &problem.subject;
        let name_for = |placeholder: &str| {
            let given = problem.names.iter().find(|(name, _)| *name == placeholder);
            given.map(|(_, value)| value.clone()).or_else(|| match (placeholder, subject) {
                ("instance", _) => subject.instance().map(str::to_owned),
                ("node", Subject::Peer(name)) => Some(name.clone()),
                ("node", _) => self.node.clone(),
                ("peer", _) => subject.peer().map(str::to_owned),
                ("group", _) => self.group.clone(),
                ("subject", _) => Some(subject.label(collector.unwrap_or_default())),
                ("minor", Subject::Device { minor, .. }) => Some(minor.to_string()),
                ("collector", _) => collector.map(str::to_owned),
                _ => None,
            })
        };
        let (command, place, why) = match remedy.fill(name_for) {
            Some(command) => (command, remedy.place, remedy.why),
            None => {
                (format!("ganeti-exporter explain {}", problem.kind.name), Place::Node, "Its runbook has the steps.")
            }
        };
        let on = match place {
            Place::Master => self.master.as_deref().unwrap_or("the master"),
            Place::Node => self.node.as_deref().unwrap_or("this node"),
        };
        (Step { command, on: on.to_owned(), why: why.to_owned(), risk: Risk::None }, place)
    }
}
