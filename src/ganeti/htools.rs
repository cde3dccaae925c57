//! Ganeti's capacity tools, and the `PREFIX_KEY=VALUE` lines that they print.

use std::{
    collections::BTreeMap,
    str::FromStr,
    time::{Duration, Instant},
};

use crate::host::{Command, Error, Host, Result, Secrecy, clean, excerpt};

/// After a boot or a failover, a node is the master some time before its luxid listens.
const LUXID_START_TIMEOUT: Duration = Duration::from_secs(60);
const LUXID_RETRY_INTERVAL: Duration = Duration::from_secs(5);

/// What one tool has found, by key without the prefix.
#[derive(Debug)]
pub struct Figures {
    tool: &'static str,
    values: BTreeMap<String, String>,
}

/// Simulates filling the cluster with standard instances. Without `--independent-groups`, one group
/// that fails N+1 stops the simulation.
pub fn hspace(host: &Host, limit: Duration) -> Result<Figures> {
    match run(host, limit, "hspace", "HTS_", &["--independent-groups"]) {
        // With that option `hspace` fails without figures if every group fails N+1. The message is "Not enough online
        // nodes" for DRBD, and "No online nodes" for the other templates.
        Err(error) if error.message.contains("online nodes") => run(host, limit, "hspace", "HTS_", &[]),
        figures => figures,
    }
}

/// Rates each group as it is. Simulating a rebalance would take minutes on a large one.
pub fn hcheck(host: &Host, limit: Duration) -> Result<Figures> {
    run(host, limit, "hcheck", "HCHECK_", &["--no-simulation"])
}

fn run(host: &Host, limit: Duration, tool: &'static str, prefix: &str, options: &[&str]) -> Result<Figures> {
    let args = [&["-L", "--machine-readable"], options].concat();
    let command = Command {
        is_low_priority: true,
        output_limit: 4 << 20,
        secrecy: Secrecy::Public,
        narrow: findings_only,
        ..Command::new(format!("{tool}.txt"), tool, &args)
    };
    let (host, started) = (host.within(limit), Instant::now());
    let output = loop {
        let output = host.run(&command)?;
        let found_no_luxid = output.exit_code != 0 && output.stderr.contains("connect:");
        let may_wait =
            host.replayed().is_none() && started.elapsed() + LUXID_RETRY_INTERVAL < LUXID_START_TIMEOUT.min(limit);
        if !(found_no_luxid && may_wait) {
            break output;
        }
        std::thread::sleep(LUXID_RETRY_INTERVAL);
    };
    let pair = |line: &str| {
        let (key, value) = line.trim().strip_prefix(prefix)?.split_once('=')?;
        Some((key.to_owned(), value.trim_matches('\'').to_owned()))
    };
    let values: BTreeMap<String, String> = output.text().lines().filter_map(pair).collect();
    // The closing `OK=1` decides, not the exit code: hcheck's 1 may only ask for a rebalance.
    if values.get("OK").is_some_and(|ok| ok == "1") {
        return Ok(Figures { tool, values });
    }
    command.check(tool, output)?;
    Err(Error::new(format!("the output of {tool} is incomplete: it lacks {prefix}OK=1")))
}

fn findings_only(output: &[u8]) -> Vec<u8> {
    let is_finding = |line: &&str| ["HTS_", "HCHECK_"].iter().any(|prefix| line.trim_start().starts_with(prefix));
    clean::lines(output).split_inclusive('\n').filter(is_finding).flat_map(str::bytes).collect()
}

impl Figures {
    pub fn has(&self, key: &str) -> bool {
        self.values.contains_key(key)
    }

    pub fn get<T: FromStr>(&self, key: &str) -> Result<T> {
        let tool = self.tool;
        let value = self.values.get(key).ok_or_else(|| Error::new(format!("the output of {tool} lacks {key}")))?;
        value.parse().map_err(|_| Error::new(format!("{tool} gave an unreadable {key}: {}", excerpt(value))))
    }
}
