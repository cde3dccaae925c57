//! The command line.

use std::{path::PathBuf, time::Duration};

use clap::{CommandFactory, Parser, Subcommand};

use super::{
    collector_flags, explain, history,
    log::Format,
    maintenance,
    node_flags::NodeFlags,
    once::{Collect, Record},
    oob, planning, rules, status, top,
};
use crate::{
    host::Result,
    http::{Address, metrics_path},
};

/// Prometheus exporter and monitoring daemon for Ganeti nodes
#[derive(Debug, Parser)]
#[command(name = "ganeti-exporter", version = super::VERSION, max_term_width = 110)]
pub struct Flags {
    #[command(subcommand)]
    pub command: Option<Command>,

    /// Check the daemon's flags and the files that it starts with, and exit; takes no port and writes nothing
    #[arg(long = "check-config")]
    pub checks_config: bool,

    /// Where to listen; may be given several times [default: :1815, and 127.0.0.1:1815 for a recording]
    #[arg(long = "web.listen-address", value_name = "ADDR")]
    pub listen: Vec<Address>,

    /// The port to use if no address gives one [default: 1815]
    #[arg(long = "web.default-port", value_name = "PORT")]
    pub default_port: Option<u16>,

    /// Listen on the sockets that systemd passes, and on no --web.listen-address
    #[arg(long = "web.systemd-socket")]
    pub is_activated: bool,

    /// Where the metrics are served
    #[arg(long = "web.telemetry-path", value_name = "PATH", default_value = "/metrics", value_parser = metrics_path)]
    pub metrics_path: String,

    /// Leave out the process_* metrics, which are about the exporter itself
    #[arg(long = "web.disable-exporter-metrics")]
    pub hides_process: bool,

    /// TLS and basic authentication, in the format of Prometheus's exporter-toolkit
    #[arg(long = "web.config.file", value_name = "FILE", value_parser = absolute)]
    pub web_config: Option<PathBuf>,

    /// Also serve the two CPU load reports that htools reads here, without TLS or a password
    #[arg(long = "web.htools-address", value_name = "ADDR")]
    pub htools_listen: Vec<Address>,

    /// Give whole reports unless a request says verbose=0, as the stock daemon does
    #[arg(long = "json.verbose", global = true)]
    pub json_verbose: bool,

    /// Where the history is kept [default: /var/lib/ganeti-exporter; none for a recording or under another root]
    #[arg(long = "path.state", value_name = "DIR", value_parser = absolute)]
    pub state: Option<PathBuf>,

    /// For how long the history is kept
    #[arg(long = "history.retention.time", value_name = "DURATION", default_value = "400d", value_parser = humantime::parse_duration)]
    pub history_age: Duration,

    /// How much room it may take, in M or G
    #[arg(long = "history.retention.size", value_name = "SIZE", default_value = "64M", value_parser = super::size::mebibytes)]
    pub history_mib: u64,

    #[command(flatten)]
    pub thresholds: rules::Thresholds,

    /// Log only this and what is more severe
    #[arg(long = "log.level", value_name = "LEVEL", default_value = "info", value_parser = ["debug", "info", "warn", "error"], global = true)]
    pub log_level: String,

    /// The form of a line of the log
    #[arg(long = "log.format", value_name = "FORMAT", default_value = "text", global = true)]
    pub log_format: Format,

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
    pub node: NodeFlags,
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
    Status(status::Request),
    /// Give the steps that end the problems of the cluster, or of one instance or node
    Advise(status::Advise),
    /// Say what would become of each guest if these nodes were stopped, and give the steps that make it safe
    OkToStop(maintenance::OkToStop),
    /// Say whether a node is back after a reboot, or what it still lacks
    IsBack(maintenance::IsBack),
    /// Say what has happened, or give each instance's and node's uptime
    History(history::Request),
    /// Say how large a guest each node group can still take with N+1, or where one fits
    Capacity(planning::Capacity),
    /// Say how many guests, vCPUs, memory and disk each owner, OS, group or tag has
    Usage(planning::Usage),
    /// Show which guests are busy, and what each waits for
    Top(top::Request),
    /// Say what a kind of problem means and how to mend it, or list the kinds
    Explain(explain::Request),
    /// Print the alert rules, or Alertmanager's configuration
    Rules(rules::Request),
    /// Run one collector or all of them once, and print the result
    Collect(Collect),
    /// Save this node for --replay, with its secrets removed
    Record(Record),
    /// Ask or switch nodes through their out-of-band helpers, also when the master is dead
    #[command(subcommand, arg_required_else_help = false)]
    Oob(oob::Request),
    /// Print the reference of collectors and metrics, as Markdown
    Reference {
        /// Print that of commands and flags instead
        #[arg(long)]
        flags: bool,
    },
    /// Write the man pages and the completions for bash, fish and zsh
    Manual {
        /// Where to put them
        dir: PathBuf,
    },
}

/// Makes a path absolute, because a detached daemon changes its working directory.
fn absolute(text: &str) -> Result<PathBuf, String> {
    std::path::absolute(text).map_err(|error| error.to_string())
}
