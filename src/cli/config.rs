//! The daemon's configuration under either of its names: `ARGS` of the defaults file, and then the command line.

use std::{
    ffi::OsString,
    net::{IpAddr, Ipv4Addr, SocketAddr},
};

use clap::{ArgMatches, Args, FromArgMatches};

use super::{collector_flags, defaults, flags::Flags, one_line};
use crate::{
    host::{Error, Host, Result},
    http::Address,
    problem::JudgedBy,
    snapshot::Settings,
};

/// The path that the manual suggests for `--web.config.file`.
const USUAL_WEB_CONFIG: &str = "/etc/ganeti-exporter/web.yml";

#[derive(Args, Default)]
#[command(next_help_heading = "As the stock daemon")]
pub struct Stock {
    /// Do not detach, and log to standard error too
    #[arg(long, short)]
    pub foreground: bool,
    /// Log everything
    #[arg(long, short)]
    debug: bool,
    /// Run although the user is not root
    #[arg(long)]
    pub no_user_checks: bool,
    /// Listen on this address only
    #[arg(long, short, value_name = "IP")]
    bind: Option<IpAddr>,
    /// Listen on this port [default: ganeti-mond's in /etc/services, else 1815]
    #[arg(long, short, value_name = "PORT")]
    port: Option<u16>,
    /// List the options for shell completion
    #[arg(long)]
    pub help_completion: bool,
    /// This is the copy that stays.
    #[arg(long, hide = true)]
    pub detached: bool,
}

pub struct Config {
    pub flags: Flags,
    pub stock: Stock,
    pub settings: Settings,
}

/// The program's own flags and the stock daemon's, without the commands.
pub fn command() -> clap::Command {
    let own = Flags::command_with_collectors();
    let command = clap::Command::new("ganeti-mond").args(own.get_arguments().cloned());
    Stock::augment_args(command).args_override_self(true)
}

/// Makes a command inherit the daemon's flags that decide what is read and which thresholds apply.
pub fn inherit_from_daemon(flags: &mut Flags, settings: &mut Settings) -> Result<()> {
    let host = Host::live(flags.node.roots()?);
    let words = [defaults::arguments(&host)?, defaults::mond_arguments(&host)?].concat();
    if words.is_empty() {
        return Ok(());
    }
    let matches = command().no_binary_name(true).try_get_matches_from(words);
    let daemon = matches.and_then(|matches| Config::from_matches(&matches));
    let daemon = daemon.map_err(|error| Error::new(one_line(&error)).context(defaults::PATH))?;
    for (kind, number) in &daemon.flags.thresholds.pairs {
        settings
            .thresholds
            .set(kind, number, JudgedBy::Node)
            .map_err(|cause| Error::new(cause).context(defaults::PATH))?;
    }
    flags.node.inherit(daemon.flags.node);
    for (name, theirs) in daemon.settings.choices {
        let own = settings.choices.entry(name).or_default();
        own.enabled = own.enabled.or(theirs.enabled.filter(|_| !settings.defaults_disabled));
        (own.interval, own.timeout) = (own.interval.or(theirs.interval), own.timeout.or(theirs.timeout));
    }
    settings.defaults_disabled |= daemon.settings.defaults_disabled;
    Ok(())
}

impl Config {
    pub fn from_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let (flags, stock) = (Flags::from_arg_matches(matches)?, Stock::from_arg_matches(matches)?);
        Ok(Self { flags, stock, settings: collector_flags::settings(matches) })
    }

    /// Merges the defaults file with the command line. `given` is the arguments after the program's name, and `alone`
    /// is their result without the file.
    pub fn with_defaults(given: &[OsString], alone: &Flags) -> Result<Self> {
        let host = Host::live(alone.node.roots()?);
        let from_file = defaults::arguments(&host)?;
        let of_file = |message: String| Error::new(message).context(defaults::PATH);
        // With one of these the daemon would report success and not run.
        let ends = ["--check-config", "--help-completion", "--help", "-h"];
        if let Some(flag) = from_file.iter().find(|word| ends.contains(&word.as_str())) {
            return Err(of_file(format!("{flag} belongs on the command line")));
        }
        let arguments = from_file.into_iter().map(OsString::from).chain(given.iter().cloned());
        // The command line has already parsed by itself, so any error here is in the file.
        let matches = command().no_binary_name(true).try_get_matches_from(arguments);
        let mut config =
            matches.and_then(|matches| Self::from_matches(&matches)).map_err(|error| of_file(one_line(&error)))?;
        if config.flags.web_config.is_none() && host.exists(USUAL_WEB_CONFIG) == Ok(true) {
            return Err(Error::new(format!(
                "{USUAL_WEB_CONFIG} exists and would not be used: add --web.config.file {USUAL_WEB_CONFIG} to ARGS \
                 in {}, or remove it to serve everybody",
                defaults::PATH
            )));
        }
        if config.stock.debug {
            "debug".clone_into(&mut config.flags.log_level);
        }
        Ok(config)
    }

    /// For a daemon that is not called `ganeti-mond`.
    pub fn of_exporter(given: &[OsString], alone: Flags, settings: Settings) -> Result<Self> {
        let mut config = if alone.node.is_replay() {
            Self { flags: alone, stock: Stock::default(), settings }
        } else {
            let mut config = Self::with_defaults(given, &alone)?;
            // Addresses on the command line replace the file's, which another running daemon may have bound.
            if !alone.listen.is_empty() {
                (config.flags.listen, config.flags.htools_listen) = (alone.listen, alone.htools_listen);
                (config.stock.bind, config.stock.port) = (None, None);
            }
            config
        };
        config.complete_addresses(None);
        Ok(config)
    }

    /// Adds the address of `-b` and `-p`, or the default if there is no other.
    pub fn complete_addresses(&mut self, usual_port: Option<u16>) {
        let Self { flags, stock, .. } = self;
        if flags.listen.is_empty() || stock.bind.is_some() || stock.port.is_some() {
            let port = stock.port.or(flags.default_port).or(usual_port).unwrap_or(1815);
            // A replay listens only on loopback by default, to keep the recording private.
            let ip = stock.bind.or(flags.node.is_replay().then_some(Ipv4Addr::LOCALHOST.into()));
            flags.listen.push(ip.map_or(Address::Any(port), |ip| Address::One(SocketAddr::new(ip, port))));
        }
    }
}
