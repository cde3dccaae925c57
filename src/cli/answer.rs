//! What the commands on the cluster model print alike.

use std::{ffi::OsString, process::ExitCode};

use serde::Serialize;

use super::{Failure, fail, one_line, print};
use crate::{
    host::{Error, Result, clean::printable},
    problem::{Risk, Step},
    words::wrap,
};

pub const UNKNOWN: u8 = 3;
const WIDTH: usize = 110;

/// Text from a node, as one line for a terminal.
pub fn clean(text: &str) -> String {
    text.replace(['\n', '\t'], " ").chars().map(printable).collect()
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(value).map_err(|e| Error::json("the answer", &e))?;
    print((json + "\n").as_bytes())
}

pub fn steps(steps: &[Step]) -> String {
    let mut text = String::new();
    for (number, step) in (1..).zip(steps) {
        let risk = match step.risk {
            Risk::None => "none",
            Risk::Downtime => "DOWNTIME",
            Risk::Data => "DATA may be lost",
        };
        text += &format!("{number:>3}. On {}. Risk: {risk}.\n", clean(&step.on));
        text += &wrap(&clean(&step.why), WIDTH, "     ");
        text += &format!("       {}\n", clean(&step.command));
    }
    text
}

/// Any error, even a bad flag, is unknown. A script would take the usual 1 and 2 for answers.
pub(super) fn give_up(failure: Failure, arguments: &[OsString]) -> ExitCode {
    let cause = match failure {
        Failure::Usage(error) if error.use_stderr() => one_line(&error),
        Failure::Usage(help_or_version) => help_or_version.exit(),
        Failure::Other(other) => other.message,
    };
    if arguments.iter().any(|argument| argument == "--json") {
        let _ = print_json(&serde_json::json!({"answer": "unknown", "error": cause}));
    }
    fail("ganeti-exporter", &cause, UNKNOWN)
}
