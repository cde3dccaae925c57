//! `oob on`, `off` and `cycle`: show the plan, check it, and ask.

use std::io::{self, IsTerminal, Write};

use super::{
    Change, Cluster,
    execute::{self, indented},
    guard,
    plan::Plan,
};
use crate::{
    cli::print,
    ganeti::oob::Switch,
    host::{Error, Result},
};

pub fn run(cluster: &Cluster, switch: Switch, change: &Change) -> Result<()> {
    if cluster.host.replayed().is_some() && !change.dry_run {
        return Err(Error::new("a recording has no power to switch: add --dry-run"));
    }
    let plan = Plan::new(cluster, switch, change)?;
    let refusals = guard::refusals(cluster, &plan, change);
    if !refusals.is_empty() {
        print(plan.description.as_bytes())?;
        return Err(Error::new(format!("nothing was done: {}", refusals.join("\n"))));
    }
    let is_for_elsewhere = !cluster.topology.is_master() && !change.no_master;
    let master = cluster.master().unwrap_or("whichever node that is");
    let heading = if is_for_elsewhere { format!("Run on the master, {master}:") } else { "Commands:".to_owned() };
    print(format!("{}{heading}\n{}", plan.description, indented(&plan.steps)).as_bytes())?;
    if change.dry_run {
        return Ok(());
    }
    if is_for_elsewhere {
        return Err(Error::new(
            "nothing was done: this node is not the master. If the master is dead, add --no-master",
        ));
    }
    if !change.force {
        confirm()?;
    }
    execute::run(cluster, switch, &plan)
}

fn confirm() -> Result<()> {
    if !io::stdin().is_terminal() {
        return Err(Error::new("nothing was done: there is no terminal to ask on, so add --force"));
    }
    write!(io::stderr(), "Go ahead? [y/N] ").map_err(|e| Error::io("cannot ask", &e))?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).map_err(|e| Error::io("cannot read the answer", &e))?;
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Error::new("nothing was done")),
    }
}
