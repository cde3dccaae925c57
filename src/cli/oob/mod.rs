//! `ganeti-exporter oob`: asking and switching nodes through their out-of-band helpers.

mod ask;
mod execute;
mod guard;
mod journal;
mod line;
mod plan;
mod probe;
mod switch;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use clap::{Args, Subcommand};

use super::{node_flags::NodeFlags, table::table};
use crate::{
    ganeti::{
        Topology,
        config::{AdminState, Config, Instance, Node},
        oob::{self, Switch},
    },
    host::{Error, Host, Result, excerpt},
    snapshot::{Selection, Settings},
};

#[derive(Clone, Debug, Subcommand)]
pub enum Request {
    /// Show whether nodes are powered
    Status(Query),
    /// Show the health of their hardware
    Health(Query),
    /// Check the helper on this node, and each node's power against Ganeti's record
    Verify(Query),
    /// Power nodes on
    On(Change),
    /// Power nodes off
    Off(Change),
    /// Power nodes off and on again
    Cycle(Change),
}

#[derive(Clone, Debug, Args)]
pub struct Query {
    /// [default: all that have a helper]
    #[arg(value_name = "NODE")]
    nodes: Vec<String>,

    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Debug, Args)]
pub struct Change {
    /// Nodes, or node groups with --groups
    #[arg(value_name = "NAME", required_unless_present = "all")]
    names: Vec<String>,

    /// The names are those of node groups
    #[arg(long)]
    groups: bool,

    /// The whole cluster
    #[arg(long, conflicts_with_all = ["names", "groups"])]
    all: bool,

    /// Do not ask first
    #[arg(long, short)]
    force: bool,

    /// Show the plan and change nothing
    #[arg(long)]
    dry_run: bool,

    /// The master is dead: call the helper from here, behind Ganeti's back
    #[arg(long)]
    no_master: bool,

    /// Allow --no-master although the master answers
    #[arg(long, requires = "no_master")]
    ignore_master: bool,

    /// Cut the power of a node that answers and runs guests
    #[arg(long)]
    kill_guests: bool,
}

/// The cluster as this node knows it.
struct Cluster {
    host: Host,
    topology: Arc<Topology>,
    config: Arc<Config>,
    /// The timeout for one run of a helper.
    limit: Duration,
}

pub async fn run(node: &NodeFlags, request: Request, settings: &Settings) -> Result<()> {
    let cache = node.cache(&Settings { defaults_disabled: true, ..Settings::default() })?;
    cache.collect_once(&Selection::ALL).await;
    let topology = cache.topology();
    let config = topology.whole_config().map_err(|error| error.context("oob works on a master candidate"))?.clone();
    let limit = settings.choices.get("oob").and_then(|choice| choice.timeout).unwrap_or(oob::TIME_LIMIT);
    let cluster = Cluster { host: cache.host().clone(), topology, config, limit };
    // On its own thread, so that signals are handled while it waits for the user or a helper.
    let work = tokio::task::spawn_blocking(move || match &request {
        Request::Status(query) => ask::run(&cluster, ask::Subject::Status, query),
        Request::Health(query) => ask::run(&cluster, ask::Subject::Health, query),
        Request::Verify(query) => ask::run(&cluster, ask::Subject::Verify, query),
        Request::On(change) => switch::run(&cluster, Switch::On, change),
        Request::Off(change) => switch::run(&cluster, Switch::Off, change),
        Request::Cycle(change) => switch::run(&cluster, Switch::Cycle, change),
    });
    work.await.map_err(|e| Error::new(format!("oob failed, which is a bug in ganeti-exporter: {e}")))?
}

impl Cluster {
    /// Sorted by name, each once.
    fn sorted<'a>(nodes: impl IntoIterator<Item = &'a Node>) -> Vec<&'a Node> {
        nodes.into_iter().map(|node| (&node.name, node)).collect::<BTreeMap<_, _>>().into_values().collect()
    }

    fn all_nodes(&self) -> Vec<&Node> {
        Self::sorted(self.config.nodes.iter().map(|(_, node)| node))
    }

    /// A short name will do if it fits one node only.
    fn nodes_named(&self, names: &[String]) -> Result<Vec<&Node>> {
        let find = |name: &String| {
            let unknown = || Error::new(format!("\"{}\" is not the name of exactly one node", excerpt(name)));
            let name = self.topology.ssconf.find_node(name).map_err(|_| unknown())?;
            let unreadable = || Error::new(format!("the configuration of {name} is missing or unreadable"));
            self.config.node_named(&name).map(|(_, node)| node).ok_or_else(unreadable)
        };
        Ok(Self::sorted(names.iter().map(find).collect::<Result<Vec<_>>>()?))
    }

    fn master(&self) -> Option<&str> {
        self.topology.ssconf.value("master_node").ok()
    }

    /// Sorted by name.
    fn instances(&self) -> Vec<&Instance> {
        let mut all: Vec<&Instance> = self.config.instances.iter().map(|(_, instance)| instance).collect();
        all.sort_unstable_by_key(|instance| &instance.name);
        all
    }

    fn primary_of(&self, instance: &Instance) -> Option<&Node> {
        self.config.nodes.get(&instance.primary_node)
    }

    /// Its primary, and the secondary of its DRBD disks.
    fn nodes_of<'a>(&'a self, instance: &'a Instance) -> impl Iterator<Item = &'a Node> {
        let disks = instance.disks.iter().filter_map(|uuid| self.config.disks.get(uuid));
        let uuids = disks.flat_map(|disk| disk.drbd_nodes()).chain([&*instance.primary_node]);
        uuids.filter_map(|uuid| self.config.nodes.get(uuid))
    }

    /// The instances with admin state `up` whose primary is `node`, sorted.
    fn running_on(&self, node: &str) -> Vec<&str> {
        let uuid = self.config.node_named(node).map(|(uuid, _)| uuid);
        let instances = self.config.instances.iter().map(|(_, instance)| instance);
        let running = instances.filter(|it| it.admin_state == AdminState::Up && Some(&*it.primary_node) == uuid);
        let mut names: Vec<&str> = running.map(|instance| instance.name.as_str()).collect();
        names.sort_unstable();
        names
    }

    /// Ganeti refuses to mark a master candidate offline without `--auto-promote` if another node could replace it.
    fn options_to_mark_offline(&self, nodes: &[&Node]) -> &'static [&'static str] {
        let is_spare = |node: &Node| {
            !(node.master_candidate || node.offline || node.drained) && node.master_capable != Some(false)
        };
        let must_promote =
            nodes.iter().any(|node| node.master_candidate) && self.config.nodes.iter().any(|(_, node)| is_spare(node));
        if must_promote { &["--auto-promote"] } else { &[] }
    }

    /// The errors of the nodes whose configuration is unreadable. Those nodes are missing from every list.
    fn read_errors(&self) -> impl Iterator<Item = &str> {
        self.config.nodes.unreadable().map(|node| node.cause.as_str())
    }
}
