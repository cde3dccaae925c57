//! Out-of-band helpers: the site's own programs, run as `PROGRAM COMMAND NODE`, that reach a node's BMC.

pub mod reply;
mod survey;

use std::time::Duration;

pub use reply::{Grade, Health};
pub use survey::{Answer, Question, Survey};

use super::config::{Config, Node};
use crate::host::{self, Command, Error, ErrorKind, Host, Output, Result, excerpt};

/// Ganeti's own timeout for one run of a helper.
pub const TIME_LIMIT: Duration = Duration::from_secs(60);
const OUTPUT_LIMIT: usize = 1 << 20;

/// The helper program for one node's BMC.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Helper {
    pub node: String,
    /// The path as configured. `--path.rootfs` does not apply to it.
    pub program: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Switch {
    On,
    Off,
    Cycle,
}

impl Switch {
    /// As `gnt-node power` names it.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// As a helper names it.
    pub fn command(self) -> String {
        format!("power-{}", self.name())
    }
}

impl Helper {
    pub fn of(config: &Config, node: &Node) -> Result<Self> {
        match config.node_params(node).oob_program {
            Some(program) if !matches!(&*program, "" | "!") => Ok(Self { node: node.name.clone(), program }),
            _ => Err(Error::new(format!("Node {} does not support OOB commands", node.name))),
        }
    }

    /// Only for the `oob` command. The daemon only has a [`Survey`], which cannot switch the power.
    pub fn switch(&self, host: &Host, switch: Switch) -> Result<()> {
        self.run(host, &switch.command(), |_| Vec::new()).map(drop)
    }

    fn power(&self, host: &Host) -> Result<bool> {
        let (command, output) = self.run(host, "power-status", reply::narrow_power)?;
        reply::power(&output.stdout).map_err(|error| Error::new(format!("{error}; {}", command.log_private(&output))))
    }

    fn health(&self, host: &Host) -> Result<Health> {
        let (command, output) = self.run(host, "health", reply::narrow_health)?;
        let with_log_hint = |cause: &str| format!("{cause}; {}", command.log_private(&output));
        let health = reply::health(&output.stdout).map_err(|error| Error::new(with_log_hint(&error.message)))?;
        Ok(Health { read_error: health.read_error.as_deref().map(with_log_hint), ..health })
    }

    /// A helper holds the BMC's password, and a traceback or `set -x` prints it. So no error quotes its output.
    fn run(&self, host: &Host, request: &str, narrow: fn(&[u8]) -> Vec<u8>) -> Result<(Command, Output)> {
        let call = Command::new(format!("oob-{request}-{}.json", self.node), &self.program, &[request, &self.node]);
        let command = Command { output_limit: OUTPUT_LIMIT, narrow, ..call };
        match host.run(&command).and_then(|output| command.check("it", output)) {
            Ok(output) => Ok((command, output)),
            Err(error) if error.kind == ErrorKind::TimedOut => Err(timed_out()),
            Err(error) if error.kind == ErrorKind::Absent => Err(error),
            Err(error) => Err(failed(&error.message)),
        }
    }
}

fn failed(cause: &str) -> Error {
    Error::new(format!("OOB program execution failed ({cause})"))
}

fn timed_out() -> Error {
    Error::of_kind(ErrorKind::TimedOut, "OOB program execution timeout exceeded, OOB program execution aborted")
}

/// Why this node could not run `program`, by the rules of `gnt-cluster verify`. An error means that the check failed.
pub fn defect_of(host: &Host, program: &str) -> Result<Option<String>> {
    host.probe(&format!("oob-program-{program}"), || {
        let name = excerpt(program);
        let defect = host::why_not_executable(program.as_ref());
        let defect = defect.map_err(|e| Error::io(format_args!("cannot check the OOB program {name}"), &e))?;
        Ok(defect.map(|defect| format!("the OOB program {name} {defect}")))
    })
}
