//! What must hold for every plan. `tests/it/advise.rs` has the plan for each fault.

mod choices;
mod history;
mod maintenance;
mod pairs;
mod silence;
mod sizes;
mod world;

use crate::problem::Step;

/// By each tool's manual. Anything else counts as a change.
fn only_reads(step: &Step) -> bool {
    const READERS: &str = "ganeti-exporter explain,ganeti-exporter status,ganeti-exporter oob status,ping ,cat ,dmesg ,\
        drbdsetup show ,echo info status ,gnt-job info ,gnt-instance info ,gnt-node list ,gnt-node volumes ,gnt-cluster watcher info";
    READERS.split(',').any(|start| step.command.starts_with(start))
}
