//! Ganeti's capacity tools, and the `PREFIX_KEY=VALUE` lines that they print.

use std::{
    collections::BTreeMap,
    str::FromStr,
    time::{Duration, Instant},
};

use crate::host::{Command, Fault, Host, Output, Result, excerpt};

/// After a boot or a failover, a node is the master some time before its luxid listens.
const LUXID_PATIENCE: Duration = Duration::from_secs(60);
const LUXID_PAUSE: Duration = Duration::from_secs(5);

/// What one tool has found, by key without the prefix.
#[derive(Debug)]
pub struct Findings {
    tool: &'static str,
    values: BTreeMap<String, String>,
}

/// Fills the cluster with standard instances, in simulation.
pub fn hspace(host: &Host, limit: Duration) -> Result<Findings> {
    Findings::parse("hspace", "HTS_", run(host, limit, "hspace", &[])?)
}

/// Rates each group as it is. Simulating a rebalance would take minutes on a large one.
pub fn hcheck(host: &Host, limit: Duration) -> Result<Findings> {
    Findings::parse("hcheck", "HCHECK_", run(host, limit, "hcheck", &["--no-simulation"])?)
}

fn run(host: &Host, limit: Duration, tool: &str, options: &[&str]) -> Result<Output> {
    let args = [&["-L", "--machine-readable"], options].concat();
    let command =
        Command { is_low_priority: true, output_limit: 4 << 20, ..Command::new(format!("{tool}.txt"), tool, &args) };
    let (host, started) = (host.within(limit), Instant::now());
    loop {
        let output = host.run(&command)?;
        let found_no_luxid = output.exit_code != 0 && output.stderr.contains("connect:");
        let may_wait = host.replayed().is_none() && started.elapsed() + LUXID_PAUSE < LUXID_PATIENCE.min(limit);
        if !(found_no_luxid && may_wait) {
            return Ok(output);
        }
        std::thread::sleep(LUXID_PAUSE);
    }
}

impl Findings {
    /// The closing `OK=1` decides, not the exit code: hcheck's 1 may only ask for a rebalance.
    fn parse(tool: &'static str, prefix: &str, output: Output) -> Result<Self> {
        let pair = |line: &str| {
            let (key, value) = line.trim().strip_prefix(prefix)?.split_once('=')?;
            Some((key.to_owned(), value.trim_matches('\'').to_owned()))
        };
        let values: BTreeMap<String, String> = output.text().lines().filter_map(pair).collect();
        if values.get("OK").is_some_and(|ok| ok == "1") {
            return Ok(Self { tool, values });
        }
        output.success(tool)?;
        Err(Fault::new(format!("the output of {tool} is incomplete: it lacks {prefix}OK=1")))
    }

    pub fn has(&self, key: &str) -> bool {
        self.values.contains_key(key)
    }

    pub fn get<T: FromStr>(&self, key: &str) -> Result<T> {
        let tool = self.tool;
        let value = self.values.get(key).ok_or_else(|| Fault::new(format!("the output of {tool} lacks {key}")))?;
        value.parse().map_err(|_| Fault::new(format!("{tool} gave an unreadable {key}: {}", excerpt(value))))
    }
}
