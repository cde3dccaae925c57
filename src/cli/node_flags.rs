//! The flags that say which node is read.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use clap::Args;

use crate::{
    api::Overview,
    collectors,
    filter::Filter,
    host::{Error, Host, Recording, Result, Roots},
    snapshot::{Cache, Selection, Settings},
    views,
};

/// Which node is read, and where its files are.
#[derive(Debug, Args)]
#[command(next_help_heading = "Node")]
pub struct NodeFlags {
    /// Prefix of every file that is read [default: /]
    #[arg(long = "path.rootfs", value_name = "DIR", value_parser = directory, global = true)]
    rootfs: Option<PathBuf>,

    /// Where /proc is [default: under the root]
    #[arg(long = "path.procfs", value_name = "DIR", value_parser = directory, global = true)]
    procfs: Option<PathBuf>,

    /// Where /sys is [default: under the root]
    #[arg(long = "path.sysfs", value_name = "DIR", value_parser = directory, global = true)]
    sysfs: Option<PathBuf>,

    /// Where the site's plugins are [default: /etc/ganeti-exporter/plugins under the root]
    #[arg(long = "path.plugins", value_name = "DIR", value_parser = directory, global = true)]
    plugins: Option<PathBuf>,

    /// More *.prom files, which any user may own [default: /etc/ganeti-exporter/textfiles under the root]
    #[arg(long = "collector.textfile.directory", value_name = "DIR", value_parser = directory, global = true)]
    textfiles: Option<PathBuf>,

    /// This node's name in the cluster [default: $GANETI_HOSTNAME, else the host name]
    #[arg(id = "node.name", long = "node.name", value_name = "NAME", global = true)]
    pub name: Option<String>,

    /// Publish the instances' tags that begin with one of these, such as team:,cost: [default: none]
    #[arg(long, value_name = "PREFIX,…", value_delimiter = ',', value_parser = tag_prefix, global = true)]
    pub tag_prefixes: Vec<String>,

    /// Serve a recording instead of this machine; a command that reads the whole cluster takes one for each node
    #[arg(long, value_name = "DIR", conflicts_with_all = ["rootfs", "procfs", "sysfs"], global = true)]
    replay: Vec<PathBuf>,

    /// Serve the built-in recording of a cluster in trouble
    #[arg(long, conflicts_with_all = ["rootfs", "procfs", "sysfs", "replay"], global = true)]
    demo: bool,
}

fn directory(text: &str) -> Result<PathBuf, String> {
    match std::path::absolute(text) {
        Ok(path) if path.is_dir() => Ok(path),
        _ => Err("no such directory".to_owned()),
    }
}

/// An empty one would publish every tag.
fn tag_prefix(text: &str) -> Result<String, &'static str> {
    let is_valid =
        (1..128).contains(&text.len()) && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.+*/:@-".contains(c));
    is_valid.then(|| text.to_owned()).ok_or("expected the start of a tag, such as team:")
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

impl NodeFlags {
    pub fn is_replay(&self) -> bool {
        self.demo || !self.replay.is_empty()
    }

    /// Whether the node is this machine as it is, and no recording or other root.
    pub fn is_this_machine(&self) -> bool {
        !self.is_replay() && self.rootfs.is_none() && variable("GANETI_ROOTDIR").is_none()
    }

    /// Takes the node name, the tags' prefixes and the plugin and text file directories from `other`, where they are not set.
    pub fn inherit(&mut self, other: Self) {
        self.name = self.name.take().or(other.name);
        self.tag_prefixes.extend(other.tag_prefixes);
        self.plugins = self.plugins.take().or(other.plugins);
        self.textfiles = self.textfiles.take().or(other.textfiles);
    }

    pub fn roots(&self) -> Result<Roots> {
        let ganeti_root = variable("GANETI_ROOTDIR").map(PathBuf::from);
        if ganeti_root.as_ref().is_some_and(|root| root.is_relative()) {
            return Err(Error::new("GANETI_ROOTDIR must be an absolute path"));
        }
        let rootfs = self.rootfs.as_deref().unwrap_or("/".as_ref());
        Ok(Roots::new(rootfs, self.procfs.as_deref(), self.sysfs.as_deref(), ganeti_root.as_deref())
            .with_plugins(self.plugins.as_deref(), self.textfiles.as_deref()))
    }

    pub fn host(&self) -> Result<Host> {
        let several = "--replay is given more than once, which is only for a command that reads the whole cluster";
        self.hosts()?.try_into().map(|[host]: [Host; 1]| host).map_err(|_| Error::new(several))
    }

    /// The machine, or one host for each recording.
    pub fn hosts(&self) -> Result<Vec<Host>> {
        if self.is_replay() && (self.plugins.is_some() || self.textfiles.is_some()) {
            let _ = writeln!(
                io::stderr(),
                "Warning: a recording runs no plugins, so --path.plugins is ignored, as are text files"
            );
        }
        match &self.replay[..] {
            [] if self.demo => Ok(vec![Host::replay(Recording::demo()?)]),
            [] => Ok(vec![Host::live(self.roots()?)]),
            dirs => dirs.iter().map(|dir| Recording::load(dir).map(Host::replay)).collect(),
        }
    }

    pub fn cache(&self, settings: &Settings) -> Result<Cache> {
        Ok(self.cache_of(self.host()?, settings))
    }

    fn cache_of(&self, host: Host, settings: &Settings) -> Cache {
        let table = collectors::table(&self.options(&host));
        Cache::new(host, table, settings)
    }

    /// Runs every collector once, and gives what a daemon would answer at `/1/status`.
    pub async fn overview(
        &self,
        host: Host,
        settings: &Settings,
        filter: Option<&Filter>,
        with_load: bool,
    ) -> Result<Overview> {
        let cache = self.cache_of(host, settings);
        let (view, sources) = (cache.collect_once(&Selection::ALL).await, cache.sources());
        let overview = match filter {
            Some(filter) => views::filtered_overview(&view, &sources, filter).map_err(|e| Error::new(e.to_string()))?,
            None => views::overview(&view, &sources),
        };
        let load = with_load.then(|| views::load(&view, &sources.topology));
        Ok(Overview { load, inventory: views::inventory(&sources.topology, sources.now), ..overview })
    }

    pub fn options(&self, host: &Host) -> collectors::Options {
        let otherwise = match host.replayed() {
            Some(recording) => recording.node_name().map(str::to_owned),
            None => variable("GANETI_HOSTNAME"),
        };
        collectors::Options { node_name: self.name.clone().or(otherwise), ..Default::default() }
    }
}
