//! Logs a collector's state when it changes, and not on every refresh.

use crate::{
    collectors::Value,
    host::{FaultKind, Result},
    report::{Code, Status},
};

fn status(result: &Result<Value>) -> Status {
    match result {
        Ok(Value::Sample(_, verdict)) => verdict.status(),
        Err(fault) if fault.kind != FaultKind::Absent => Status::unknown(fault),
        _ => Status::ok(),
    }
}

/// Only the findings that are new are logged, so one more failed device does not repeat the rest.
pub fn change(collector: &str, old: Option<&Result<Value>>, new: &Result<Value>) {
    let (old, new) = (old.map(status).unwrap_or_default(), status(new));
    if old == new {
        return;
    }
    let known: std::collections::HashSet<&str> = old.message.lines().collect();
    // Debug formatting escapes what a terminal would obey.
    for finding in new.message.lines().filter(|finding| !known.contains(finding)) {
        if new.code == Code::Repairing {
            tracing::info!(collector, ?finding);
        } else {
            tracing::warn!(collector, ?finding);
        }
    }
    if old.code != new.code {
        tracing::info!(collector, from = old.code.bit(), to = new.code.bit(), "status changed");
    }
}
