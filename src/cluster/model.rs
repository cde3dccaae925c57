//! The nodes' answers, joined by node, instance and disk.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::vote;
use crate::api::{
    Answer, Answers, Overview, Reason,
    drbd::Connection,
    facts::{Device, Facts, Guest, GuestState, Job, JobState, Sample},
    inventory::{self, Instance, Inventory},
};

/// An older sample of guests or devices counts as unknown.
const OLDEST_SECONDS: u32 = 120;

/// A fact of one node. Only a node that could look reports something as absent.
#[derive(Clone, Copy, Debug)]
pub enum Seen<T> {
    Known(T),
    Absent,
    Unknown,
}

impl<T> Seen<T> {
    pub fn known(self) -> Option<T> {
        if let Self::Known(value) = self { Some(value) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Life {
    Answers,
    /// It gives no status, but accepts connections or keeps up a DRBD link.
    Lives,
    /// There is no sign of life. It may still run behind a broken network.
    Dead,
    NotAsked,
}

pub struct Node<'a> {
    pub name: &'a str,
    pub answer: &'a Answer,
    pub config: Option<&'a inventory::Node>,
    pub is_offline: bool,
    pub life: Life,
    guests: Option<HashMap<&'a str, &'a Guest>>,
    /// By instance.
    devices: Option<HashMap<&'a str, Vec<&'a Device>>>,
}

pub struct Cluster<'a> {
    pub nodes: BTreeMap<&'a str, Node<'a>>,
    /// `None` if no master candidate has given it.
    pub inventory: Option<&'a Inventory>,
    pub instances: BTreeMap<&'a str, &'a Instance>,
    /// By instance, each guest that runs or is paused, with its node.
    pub copies: BTreeMap<&'a str, Vec<(&'a str, &'a Guest)>>,
    /// The node that most nodes name, and how many do.
    pub master: Option<&'a str>,
    pub votes: usize,
    /// By instance. They are the master's, or else those of the candidate that gave the inventory.
    jobs: Option<HashMap<&'a str, Vec<&'a Job>>>,
}

pub fn current<T>(sample: &Option<Sample<T>>) -> Option<&T> {
    sample.as_ref().filter(|sample| sample.age_seconds <= OLDEST_SECONDS).map(|sample| &sample.value)
}

fn grouped<'a, T>(pairs: impl Iterator<Item = (&'a str, T)>) -> HashMap<&'a str, Vec<T>> {
    let mut groups = HashMap::<_, Vec<_>>::new();
    pairs.for_each(|(key, value)| groups.entry(key).or_default().push(value));
    groups
}

impl<'a> Node<'a> {
    fn new(answer: &'a Answer, config: Option<&'a inventory::Node>) -> Self {
        let facts = answer.result.as_ref().ok().map(|overview| &overview.facts);
        let by_name = |guests: &'a Vec<Guest>| guests.iter().map(|guest| (&*guest.name, guest)).collect();
        let by_instance =
            |all: &'a Vec<Device>| grouped(all.iter().filter_map(|it| Some((it.instance.as_deref()?, it))));
        Self {
            name: &answer.node.name,
            answer,
            config,
            is_offline: config.map_or(answer.node.offline, |config| config.offline),
            life: match answer.result.as_ref().map_err(|failure| failure.reason) {
                Ok(_) => Life::Answers,
                Err(Reason::NoExporter | Reason::Refused | Reason::BadReply) => Life::Lives,
                Err(Reason::NoAnswer) => Life::Dead,
                Err(Reason::NotAsked) => Life::NotAsked,
            },
            guests: facts.and_then(|facts| current(&facts.guests)).map(by_name),
            devices: facts.and_then(|facts| current(&facts.drbd)).map(by_instance),
        }
    }

    pub fn overview(&self) -> Option<&'a Overview> {
        self.answer.result.as_ref().ok()
    }

    pub fn facts(&self) -> Option<&'a Facts> {
        self.overview().map(|overview| &overview.facts)
    }

    pub fn calls_itself_master(&self) -> bool {
        self.facts().is_some_and(|facts| facts.master.as_deref() == Some(self.name))
    }

    pub fn lacks_daemon(&self, name: &str) -> bool {
        self.facts().is_some_and(|facts| facts.daemons.get(name) == Some(&false))
    }

    pub fn knows_its_guests(&self) -> bool {
        self.guests.is_some() || self.config.is_some_and(|config| !config.vm_capable)
    }

    pub fn guest(&self, instance: &str) -> Seen<&'a Guest> {
        match self.guests.as_ref().and_then(|guests| guests.get(instance)) {
            Some(guest) if guest.state == GuestState::Unknown => Seen::Unknown,
            Some(guest) if guest.state != GuestState::Stopped => Seen::Known(guest),
            _ if self.knows_its_guests() => Seen::Absent,
            _ => Seen::Unknown,
        }
    }

    pub fn device(&self, instance: &str, index: usize) -> Seen<&'a Device> {
        let Some(devices) = &self.devices else { return Seen::Unknown };
        let mut own = devices.get(instance).into_iter().flatten();
        match own.find(|device| device.disk.as_deref().and_then(disk_index) == Some(index)) {
            Some(device) if device.connection != Some(Connection::Unconfigured) => Seen::Known(device),
            _ => Seen::Absent,
        }
    }
}

/// The index in a name such as `disk/0`.
pub fn disk_index(name: &str) -> Option<usize> {
    name.strip_prefix("disk/")?.parse().ok()
}

impl<'a> Cluster<'a> {
    pub fn new(answers: &'a Answers) -> Self {
        let answers = &answers.nodes;
        let overview_of = |name: &str| answers.iter().find(|answer| answer.node.name == name)?.result.as_ref().ok();
        let mut sources = vote::inventory_sources(answers).into_iter().filter_map(overview_of);
        let source = sources.find(|overview| overview.inventory.is_some());
        let inventory = source.and_then(|overview| overview.inventory.as_ref());
        let configs: HashMap<&str, _> = inventory.iter().flat_map(|it| &it.nodes).map(|it| (&*it.name, it)).collect();
        let (master, votes) = vote::master(answers).unzip();
        let queue = master.and_then(overview_of).or(source).and_then(|overview| current(&overview.facts.jobs));
        let of_instances = |job: &'a Job| job.instances.iter().map(move |name| (name.as_str(), job));
        let nodes = answers.iter().map(|answer| Node::new(answer, configs.get(&*answer.node.name).copied()));
        let mut cluster = Self {
            nodes: nodes.map(|node| (node.name, node)).collect(),
            inventory,
            instances: inventory.iter().flat_map(|it| &it.instances).map(|it| (&*it.name, it)).collect(),
            copies: BTreeMap::new(),
            master,
            votes: votes.unwrap_or_default(),
            jobs: queue.map(|jobs| grouped(jobs.iter().flat_map(of_instances))),
        };
        // Ganeti does not let its master be marked offline, so such a flag is not to be trusted.
        if let Some(master) = master.and_then(|name| cluster.nodes.get_mut(name)).filter(|it| it.calls_itself_master())
        {
            master.is_offline = false;
        }
        cluster.find_copies();
        cluster.follow_links();
        cluster
    }

    fn find_copies(&mut self) {
        for node in self.nodes.values() {
            for guest in node.guests.iter().flat_map(HashMap::values).filter(|guest| guest.state.is_alive()) {
                self.copies.entry(&guest.name).or_default().push((node.name, guest));
            }
        }
    }

    /// A node that keeps up a DRBD link lives, whatever has become of its ports.
    fn follow_links(&mut self) {
        if self.nodes.values().all(|node| node.life != Life::Dead) {
            return;
        }
        let mut linked = HashSet::new();
        for instance in self.instances.values() {
            let Some(secondary) = instance.secondary.as_deref() else { continue };
            for [primary_end, secondary_end] in self.ends(instance).map(|(_, ends)| ends) {
                linked.extend(primary_end.known().filter(|end| end.is_linked()).map(|_| secondary));
                linked.extend(secondary_end.known().filter(|end| end.is_linked()).map(|_| &*instance.primary));
            }
        }
        for node in self.nodes.values_mut().filter(|node| node.life == Life::Dead && linked.contains(node.name)) {
            node.life = Life::Lives;
        }
    }

    pub fn life(&self, node: &str) -> Life {
        self.nodes.get(node).map_or(Life::NotAsked, |node| node.life)
    }

    pub fn is_offline(&self, node: &str) -> bool {
        self.nodes.get(node).is_some_and(|node| node.is_offline)
    }

    pub fn guest(&self, node: &str, instance: &str) -> Seen<&'a Guest> {
        self.nodes.get(node).map_or(Seen::Unknown, |node| node.guest(instance))
    }

    /// Each DRBD disk's index, with its ends on the primary and on the secondary.
    pub fn ends(&self, instance: &'a Instance) -> impl Iterator<Item = (usize, [Seen<&'a Device>; 2])> {
        let nodes = [Some(&*instance.primary), instance.secondary.as_deref()].map(|name| self.nodes.get(name?));
        let mirrored = instance.disks.iter().enumerate().filter(|(_, disk)| disk.template == "drbd");
        mirrored.map(move |(index, _)| {
            (index, nodes.map(|node| node.map_or(Seen::Unknown, |node| node.device(&instance.name, index))))
        })
    }

    /// The guests of this instance that are not on its primary.
    pub fn strays(&self, instance: &Instance) -> Vec<(&'a str, &'a Guest)> {
        let copies = self.copies.get(&*instance.name).into_iter().flatten();
        copies.filter(|(node, _)| *node != instance.primary).copied().collect()
    }

    /// The nodes that call themselves the master, against the vote.
    pub fn false_masters(&self) -> impl Iterator<Item = &Node<'a>> {
        self.nodes.values().filter(|node| node.calls_itself_master() && Some(node.name) != self.master)
    }

    pub fn knows_the_jobs(&self) -> bool {
        self.jobs.is_some()
    }

    /// The jobs on an instance, with their states. Jobs run on the master, so none outlives it.
    pub fn jobs(&self, instance: &str) -> impl Iterator<Item = (&'a Job, JobState)> {
        let has_died = self.master.is_some_and(|master| self.life(master) == Life::Dead);
        let jobs = self.jobs.as_ref().and_then(|jobs| jobs.get(instance)).into_iter().flatten();
        jobs.map(move |job| match job.state {
            JobState::Running | JobState::Overrun if has_died => (*job, JobState::Failed),
            state => (*job, state),
        })
    }

    /// Each instance that a job is at work on, whether or not the inventory has it yet.
    pub fn busy_instances(&self) -> impl Iterator<Item = (&'a str, &'a Job)> {
        self.jobs.iter().flat_map(HashMap::keys).filter_map(|name| Some((*name, self.job_at_work(name)?)))
    }

    pub fn job_at_work(&self, instance: &str) -> Option<&'a Job> {
        self.jobs(instance)
            .find(|(_, state)| matches!(state, JobState::Running | JobState::Overrun))
            .map(|(job, _)| job)
    }

    /// Whether a job in one of these states moves the instance between nodes.
    pub fn has_migration(&self, instance: &str, states: &[JobState]) -> bool {
        self.jobs(instance).any(|(job, state)| states.contains(&state) && job.moves_guest())
    }
}
