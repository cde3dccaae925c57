//! The part of a cluster that a command is asked about.

use std::collections::{BTreeSet, HashSet};

use super::{
    model::{Cluster, Life, Seen},
    problems::{record, set_severity},
};
use crate::{
    api::{Quiet, Record},
    problem::kinds,
    words::{nearest, some_of},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope<'a> {
    Cluster,
    Instance(&'a str),
    Node(&'a str),
}

impl<'a> Scope<'a> {
    /// As for Ganeti, a name may end before any of its dots.
    pub fn named(cluster: &Cluster<'a>, name: &str) -> Result<Self, String> {
        let instances: BTreeSet<&str> = cluster.instances.keys().chain(cluster.copies.keys()).copied().collect();
        let nodes = cluster.nodes.keys().map(|name| (*name, Self::Node(name)));
        let all: Vec<_> = nodes.chain(instances.into_iter().map(|name| (name, Self::Instance(name)))).collect();
        let (name, start) = (name.to_ascii_lowercase(), name.to_ascii_lowercase() + ".");
        let exact = all.iter().find(|(full, _)| full.eq_ignore_ascii_case(&name));
        let longer: Vec<_> = all.iter().filter(|(full, _)| full.to_ascii_lowercase().starts_with(&start)).collect();
        match (exact, &longer[..]) {
            (Some((_, scope)), _) | (None, [(_, scope)]) => Ok(*scope),
            (None, []) if cluster.inventory.is_none() => {
                Err(format!("{name} is no node, and no master candidate has said which instances there are"))
            }
            (None, []) => {
                let names: Vec<&str> = all.iter().map(|(name, _)| *name).collect();
                Err(format!("{name} is no instance or node; the nearest are {}", nearest(&names, &name, 3)))
            }
            (None, several) => {
                let names: Vec<String> = several.iter().map(|(name, _)| (*name).to_owned()).collect();
                Err(format!("{name} could be {}", some_of(&names)))
            }
        }
    }

    /// The full name of a node.
    pub fn node_named(cluster: &Cluster<'a>, name: &str) -> Result<&'a str, String> {
        let (all, start) = (Vec::from_iter(cluster.nodes.keys().copied()), name.to_ascii_lowercase() + ".");
        let longer: Vec<&str> =
            all.iter().copied().filter(|full| full.to_ascii_lowercase().starts_with(&start)).collect();
        match (all.iter().find(|full| full.eq_ignore_ascii_case(name)), &longer[..]) {
            (Some(full), _) | (None, [full]) => Ok(full),
            (None, []) => Err(format!("{name} is no node; the nearest is {}", nearest(&all, name, 1))),
            (None, several) => {
                Err(format!("{name} could be {}", some_of(&Vec::from_iter(several.iter().map(|it| (*it).to_owned())))))
            }
        }
    }

    pub fn name(self) -> Option<&'a str> {
        match self {
            Self::Cluster => None,
            Self::Instance(name) | Self::Node(name) => Some(name),
        }
    }

    pub fn has(self, cluster: &Cluster<'_>, record: &Record) -> bool {
        let is = |name: &str, other: &Option<String>| other.as_deref() == Some(name);
        let is_among = |name: &str, all: &[String]| all.iter().any(|other| other == name);
        match self {
            Self::Cluster => true,
            Self::Instance(name) => is(name, &record.subject.instance) || is_among(name, &record.affects),
            // The master reports on other nodes and their instances too.
            Self::Node(name) if cluster.nodes.contains_key(&*record.subject.name) && record.collector.is_some() => {
                record.subject.name == name
            }
            Self::Node(name) => {
                let instance = record.subject.instance.as_deref().and_then(|it| cluster.instances.get(it));
                let is_witness = is(name, &record.node) || is_among(name, &record.also_on);
                let is_of_master = matches!(record.collector.as_deref(), Some("cluster" | "config-checks"));
                match instance.filter(|_| is_of_master) {
                    Some(instance) => instance.primary == name || is(name, &instance.secondary),
                    None => is_witness,
                }
            }
        }
    }

    /// Its own problems. One whose cause is not among them counts for itself.
    pub fn select(self, cluster: &Cluster<'_>, all: &[Record]) -> Vec<Record> {
        let mut records: Vec<Record> = all.iter().filter(|record| self.has(cluster, record)).cloned().collect();
        let causes: HashSet<_> = records.iter().map(Record::as_cause).collect();
        for record in records.iter_mut().filter(|record| record.quiet == Some(Quiet::Explained)) {
            if let Some(cause) = record.explained_by.take_if(|cause| !causes.contains(cause)) {
                record.message += &format!(" (from {} {})", cause.kind, cause.subject);
                set_severity(cluster, record);
            }
        }
        records.extend(self.doubt(cluster));
        records
    }

    /// An instance is not well merely because its node reports nothing of it.
    fn doubt(self, cluster: &Cluster<'_>) -> Option<Record> {
        let instance = cluster.instances.get(self.name().filter(|_| matches!(self, Self::Instance(_)))?)?;
        let is_unknown = matches!(cluster.guest(&instance.primary, &instance.name), Seen::Unknown);
        let cause = format!("{}: its node does not say whether it runs", instance.name);
        (is_unknown && cluster.life(&instance.primary) == Life::Answers)
            .then(|| record(cluster, &kinds::UNREADABLE, &instance.primary, Some(instance), cause))
    }
}
