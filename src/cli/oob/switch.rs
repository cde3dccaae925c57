//! `oob on`, `off` and `cycle`: show the plan, ask, and carry it out.

use std::{
    io::{self, IsTerminal, Write},
    process::Stdio,
    time::Duration,
};

use super::{
    Change, Cluster,
    journal::Journal,
    plan::{Line, Plan, Steps, call_of},
};
use crate::{
    cli::print,
    ganeti::oob::{Helper, Switch},
    host::{Command, Fault, Result},
};

/// Ganeti's own pause between power-ons, which spares the fuses.
const POWER_DELAY: Duration = Duration::from_secs(2);
/// How long the master's daemons may take to show that they work.
const MASTER_PATIENCE: Duration = Duration::from_secs(15);

pub fn run(cluster: &Cluster, switch: Switch, change: &Change) -> Result<()> {
    let is_master = cluster.topology.is_master();
    if cluster.host.replayed().is_some() && !change.dry_run {
        return Err(Fault::new("a recording has no power to switch: add --dry-run"));
    }
    let plan = Plan::new(cluster, switch, change)?;
    if change.no_master && is_master && ganeti_answers(cluster) {
        return Err(Fault::new("this node is the master and Ganeti answers: leave out --no-master"));
    }
    let is_for_elsewhere = !is_master && !change.no_master;
    let master = cluster.topology.ssconf.value("master_node").unwrap_or("whichever node that is");
    let heading = if is_for_elsewhere { format!("Run on the master, {master}:") } else { "Commands:".to_owned() };
    print(format!("{}{heading}\n{}", plan.description, indented(&plan.lines(switch))).as_bytes())?;
    if change.dry_run {
        return Ok(());
    }
    if is_for_elsewhere {
        return Err(Fault::new(
            "nothing was done: this node is not the master. If the master is dead, add --no-master",
        ));
    }
    if !change.force {
        confirm()?;
    }
    let journal = Journal::open(&cluster.host);
    match &plan.steps {
        Steps::Ganeti(lines) => lines.iter().try_for_each(|line| journal.around(line, || run_ganeti(cluster, line))),
        Steps::Helpers(helpers) => call_helpers(cluster, switch, helpers, &journal),
    }
}

/// This query stays within the master: it asks no node and submits no job.
fn ganeti_answers(cluster: &Cluster) -> bool {
    let query = Command::new("gnt-node-list.txt", "gnt-node", &["list", "--output=name"]);
    cluster.host.within(MASTER_PATIENCE).run(&query).is_ok_and(|output| output.exit_code == 0)
}

fn confirm() -> Result<()> {
    if !io::stdin().is_terminal() {
        return Err(Fault::new("nothing was done: there is no terminal to ask on, so add --force"));
    }
    write!(io::stderr(), "Go ahead? [y/N] ").map_err(|e| Fault::io("cannot ask", &e))?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).map_err(|e| Fault::io("cannot read the answer", &e))?;
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Fault::new("nothing was done")),
    }
}

/// Ganeti writes to the terminal itself, refusals included, and takes as long as it needs.
fn run_ganeti(cluster: &Cluster, line: &Line) -> Result<()> {
    let Some((program, args)) = line.0.split_first() else { return Ok(()) };
    let status = std::process::Command::new(program).args(args).stdin(Stdio::null()).status();
    match status.map_err(|e| Fault::io(format_args!("cannot run {program}"), &e))? {
        status if status.success() => Ok(()),
        // A refusal is no reason to go behind Ganeti's back.
        status if ganeti_answers(cluster) => Err(Fault::new(format!("{program} failed ({status})"))),
        status => Err(Fault::new(format!(
            "{program} failed ({status}), and Ganeti does not answer. If its daemons are dead, add --no-master"
        ))),
    }
}

/// One node that fails does not stop the others, and neither does a terminal that has gone.
fn call_helpers(cluster: &Cluster, switch: Switch, helpers: &[Helper], journal: &Journal) -> Result<()> {
    let (mut repairs, mut failures) = (Vec::new(), 0);
    for (index, helper) in helpers.iter().enumerate() {
        if index > 0 && switch != Switch::Off {
            std::thread::sleep(POWER_DELAY);
        }
        let call = || helper.switch(&cluster.host.within(cluster.limit), switch);
        let outcome = match journal.around(&call_of(helper, switch), call) {
            Ok(()) => {
                let repair = repair_of_record(cluster, switch, &helper.node);
                repair.iter().for_each(|line| journal.write(format_args!("still to run on the master: {line}")));
                repairs.extend(repair);
                "done".to_owned()
            }
            Err(fault) => {
                failures += 1;
                fault.message
            }
        };
        drop(print(format!("{}: {outcome}\n", helper.node).as_bytes()));
    }
    if !repairs.is_empty() {
        print(format!("Once there is a master, bring its record up to date:\n{}", indented(&repairs)).as_bytes())?;
    }
    match failures {
        0 => Ok(()),
        _ => Err(Fault::new(format!("{failures} of {} nodes failed: see `oob status` for their power", helpers.len()))),
    }
}

/// What `gnt-node power` would have recorded. A cycle changes no record.
fn repair_of_record(cluster: &Cluster, switch: Switch, node: &str) -> Option<Line> {
    // Ganeti refuses `--node-powered` by itself, so another flag goes with it, at its present value.
    let is_vm_capable = cluster.config.node_named(node).is_none_or(|(_, node)| node.vm_capable != Some(false));
    let unchanged = if is_vm_capable { "--vm-capable=yes" } else { "--vm-capable=no" };
    match switch {
        Switch::On => Some(Line::new(&["gnt-node", "modify", unchanged, "--node-powered=yes"], [node])),
        Switch::Off => Some(Line::new(&["gnt-node", "modify", "--offline=yes", "--node-powered=no"], [node])),
        Switch::Cycle => None,
    }
}

fn indented(lines: &[Line]) -> String {
    lines.iter().map(|line| format!("  {line}\n")).collect()
}
