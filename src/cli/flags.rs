//! The command line.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};

use super::collector_flags;
use crate::{
    collectors,
    host::{Fault, Host, Recording, Result, Roots},
    http::Address,
    snapshot::{Cache, Settings},
};

/// Prometheus exporter and monitoring daemon for Ganeti nodes
#[derive(Debug, Parser)]
#[command(name = "ganeti-exporter", version, disable_help_subcommand = true, max_term_width = 110)]
pub struct Flags {
    #[command(subcommand)]
    pub command: Option<Command>,

    /// Where to listen; may be given several times
    #[arg(long = "web.listen-address", value_name = "ADDR", default_value = ":1815")]
    pub listen: Vec<Address>,

    /// TLS and basic authentication, in the format of Prometheus's exporter-toolkit
    #[arg(long = "web.config.file", value_name = "FILE", value_parser = absolute)]
    pub web_config: Option<PathBuf>,

    /// Also serve the two CPU load reports that htools reads here, without TLS or a password
    #[arg(long = "web.htools-address", value_name = "ADDR")]
    pub htools_listen: Vec<Address>,

    /// Give whole reports unless a request says verbose=0, as the stock daemon does
    #[arg(long = "json.verbose", global = true)]
    pub json_verbose: bool,

    /// Log only this and what is more severe
    #[arg(long = "log.level", value_name = "LEVEL", default_value = "info", value_parser = ["debug", "info", "warn", "error"], global = true)]
    pub log_level: String,

    /// Log to this file, which SIGHUP reopens, instead of standard error
    #[arg(long = "log.file", value_name = "FILE", value_parser = absolute)]
    pub log_file: Option<PathBuf>,

    /// Log to standard error although there is a file.
    #[arg(skip)]
    pub log_is_echoed: bool,

    /// Called once the daemon can no longer fail to start.
    #[arg(skip)]
    pub on_listening: Option<fn() -> Result<()>>,

    #[command(flatten)]
    pub node: Node,
}

impl Flags {
    pub fn command_with_collectors() -> clap::Command {
        Self::command().args(collector_flags::arguments()).after_help(collector_flags::HELP)
    }
}

/// Without a command, the program serves.
#[derive(Debug, Subcommand)]
pub enum Command {
    /// Say what is wrong on this node or in the cluster; also a plugin for Icinga and Nagios
    Status(super::status::Request),
    /// Run one collector or all of them once, and print the result
    Collect(Collect),
    /// Save this node for --replay, with its secrets removed
    Record {
        /// A new or empty directory
        dir: PathBuf,
    },
    /// Ask or switch nodes through their out-of-band helpers, also when the master is dead
    #[command(subcommand, arg_required_else_help = false)]
    Oob(super::oob::Request),
    /// Print the reference of collectors and metrics, as Markdown
    Reference,
    /// Write the man pages and the completions for bash, fish and zsh
    Manual {
        /// Where to put them
        dir: PathBuf,
    },
}

#[derive(Debug, Args)]
pub struct Collect {
    /// A collector, or "all"
    pub name: String,

    /// Print the whole report of a status collector, not only its status
    #[arg(long, short)]
    pub verbose: bool,

    /// Keep only the items that match, as in 'name =* "web*" and status.code != 0'; implies --verbose
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub filter: Option<String>,

    /// What to print
    #[arg(long, value_enum, default_value = "json")]
    pub format: OutputFormat,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum OutputFormat {
    Json,
    Prometheus,
    Openmetrics,
}

/// Which node is read, and where its files are.
#[derive(Debug, Args)]
#[command(next_help_heading = "Node")]
pub struct Node {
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

    /// This node's name in the cluster [default: $GANETI_HOSTNAME, else the host name]
    #[arg(id = "node.name", long = "node.name", value_name = "NAME", global = true)]
    pub name: Option<String>,

    /// Serve a recording instead of this machine
    #[arg(long, value_name = "DIR", conflicts_with_all = ["rootfs", "procfs", "sysfs"], global = true)]
    replay: Option<PathBuf>,

    /// Serve the built-in recording of a cluster in trouble
    #[arg(long, conflicts_with_all = ["rootfs", "procfs", "sysfs", "replay"], global = true)]
    demo: bool,
}

/// A detached daemon leaves its working directory.
fn absolute(text: &str) -> Result<PathBuf, String> {
    std::path::absolute(text).map_err(|error| error.to_string())
}

fn directory(text: &str) -> Result<PathBuf, String> {
    match std::path::absolute(text) {
        Ok(path) if path.is_dir() => Ok(path),
        _ => Err("no such directory".to_owned()),
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

impl Node {
    pub fn is_replay(&self) -> bool {
        self.demo || self.replay.is_some()
    }

    pub fn roots(&self) -> Result<Roots> {
        let ganeti_root = variable("GANETI_ROOTDIR").map(PathBuf::from);
        if ganeti_root.as_ref().is_some_and(|root| root.is_relative()) {
            return Err(Fault::new("GANETI_ROOTDIR must be an absolute path"));
        }
        let rootfs = self.rootfs.as_deref().unwrap_or("/".as_ref());
        Ok(Roots::new(rootfs, self.procfs.as_deref(), self.sysfs.as_deref(), ganeti_root.as_deref())
            .with_plugins(self.plugins.as_deref()))
    }

    pub fn host(&self) -> Result<Host> {
        if self.is_replay() && self.plugins.is_some() {
            let _ = writeln!(io::stderr(), "Warning: a recording runs no plugins, so --path.plugins is ignored");
        }
        Ok(match &self.replay {
            Some(dir) => Host::replay(Recording::load(dir)?),
            None if self.demo => Host::replay(Recording::demo()?),
            None => Host::live(self.roots()?),
        })
    }

    pub fn cache(&self, settings: &Settings) -> Result<Cache> {
        let host = self.host()?;
        let table = collectors::table(&self.options(&host));
        Ok(Cache::new(host, table, settings))
    }

    pub fn options(&self, host: &Host) -> collectors::Options {
        let otherwise = match host.replayed() {
            Some(recording) => recording.node_name().map(str::to_owned),
            None => variable("GANETI_HOSTNAME"),
        };
        collectors::Options { node_name: self.name.clone().or(otherwise), ..Default::default() }
    }
}
