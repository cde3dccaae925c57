//! Carrying out a plan. A lost terminal does not stop it, and Ctrl-C stops it between two steps.

use std::{
    fmt::Display,
    io::{self, Read, Write},
    os::unix::process::CommandExt,
    process::Stdio,
    sync::mpsc::{self, Sender},
    thread,
    time::{Duration, Instant},
};

use super::{
    Cluster,
    journal::Journal,
    line::Line,
    plan::{BOOT_TIMEOUT, Plan, Step, call_of},
    probe,
};
use crate::{
    cli::signals,
    ganeti::oob::{Helper, Switch},
    host::{Command, Error, Result, clean},
};

/// Ganeti's own delay between power-ons, so as not to blow a fuse.
const POWER_DELAY: Duration = Duration::from_secs(2);
const BOOT_POLL: Duration = Duration::from_secs(5);
const SIGNAL_POLL: Duration = Duration::from_millis(50);
/// Ganeti gives a node a minute to answer a query.
const QUERY_TIMEOUT: Duration = Duration::from_secs(90);

/// Output goes through its own thread, so that a closed or blocked terminal delays no step.
enum Output {
    Stdout(Vec<u8>),
    Stderr(Vec<u8>),
}

struct Run<'a> {
    cluster: &'a Cluster,
    journal: Journal,
    output: Sender<Output>,
    repairs: Vec<Line>,
}

pub fn run(cluster: &Cluster, switch: Switch, plan: &Plan) -> Result<()> {
    signals::defer()?;
    let (output, queue) = mpsc::channel();
    let printer = thread::spawn(move || {
        for output in queue {
            let _ = match output {
                Output::Stdout(bytes) => io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush()),
                Output::Stderr(bytes) => io::stderr().write_all(&bytes),
            };
        }
    });
    let result = Run { cluster, journal: Journal::open(&cluster.host), output, repairs: Vec::new() }.all(switch, plan);
    drop(printer.join());
    result
}

impl Run<'_> {
    fn all(mut self, switch: Switch, plan: &Plan) -> Result<()> {
        let (mut left, mut failures) = (&plan.steps[..], Vec::new());
        while let Some((step, rest)) = left.split_first().filter(|_| signals::deferred() == 0) {
            left = rest;
            let result = match step {
                Step::Ganeti(line) => self.journal.around(line, || self.ganeti(line)),
                Step::Wait(nodes) => self.wait_for(nodes),
                Step::Helper(helper, switch) => self.helper(helper, *switch),
            };
            let has_failed = result.is_err();
            failures.extend(result.err().map(|error| error.message));
            match step {
                // Stop after a failed Ganeti command, so that no running guest loses power. `on` continues while Ganeti
                // answers: one dead node must not keep the other nodes' guests down.
                Step::Ganeti(_) if has_failed && (switch != Switch::On || !probe::ganeti_answers(self.cluster)) => {
                    break;
                }
                Step::Helper(..) if switch != Switch::Off && !left.is_empty() => sleep(POWER_DELAY),
                _ => {}
            }
        }
        if signals::deferred() > 0 {
            self.journal.write("interrupted");
            failures.push(signals::interrupted().message);
        }
        if !left.is_empty() {
            left.iter().for_each(|step| self.journal.write(format_args!("not run: {step}")));
            self.say(format!("Not run:\n{}", indented(left)));
        }
        if let Some(undo) = &plan.undo {
            self.say(format!("To start the nodes and their guests again:\n  {undo}\n"));
            if !failures.is_empty() {
                self.say("The watcher may still be paused. To resume it:\n  gnt-cluster watcher continue\n".to_owned());
            }
        }
        if !self.repairs.is_empty() {
            self.say(format!("Once there is a master, bring its record up to date:\n{}", indented(&self.repairs)));
        }
        if failures.is_empty() { Ok(()) } else { Err(Error::new(failures.join("; "))) }
    }

    fn say(&self, text: String) {
        drop(self.output.send(Output::Stdout(text.into_bytes())));
    }

    /// Runs a Ganeti command in its own process group and with its own pipes. Otherwise the terminal's signals, or a
    /// failed write to it, would kill the command. There is no timeout, but a second Ctrl-C kills it.
    fn ganeti(&self, line: &Line) -> Result<()> {
        let Some((program, args)) = line.0.split_first() else { return Ok(()) };
        let cannot = |error| Error::io(format_args!("cannot run {program}"), &error);
        let mut command = std::process::Command::new(program);
        command.args(args).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).process_group(0);
        let mut child = command.spawn().map_err(cannot)?;
        let (stdout, stderr, output) = (child.stdout.take(), child.stderr.take(), &self.output);
        let status = thread::scope(|scope| {
            scope.spawn(|| relay(stdout, Output::Stdout, output));
            scope.spawn(|| relay(stderr, Output::Stderr, output));
            let mut heard = 0;
            loop {
                if let Some(status) = child.try_wait().transpose() {
                    return status;
                }
                let count = signals::deferred();
                if count > heard && count == 1 {
                    self.say(format!("Waiting for {program} to end. Another Ctrl-C ends it, but not its jobs.\n"));
                } else if count > heard {
                    let group = rustix::process::Pid::from_child(&child);
                    let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
                }
                heard = count;
                thread::sleep(SIGNAL_POLL);
            }
        });
        match status.map_err(cannot)? {
            status if status.success() => Ok(()),
            // If Ganeti answers, it refused the command, so do not suggest bypassing it with `--no-master`.
            status if signals::deferred() > 0 || probe::ganeti_answers(self.cluster) => {
                Err(Error::new(format!("{program} failed ({status})")))
            }
            status => Err(Error::new(format!(
                "{program} failed ({status}), and Ganeti does not answer. If its daemons are dead, add --no-master"
            ))),
        }
    }

    /// Polls until the master reaches all of `nodes`. A node has a boot id once its node daemon answers.
    fn wait_for(&self, nodes: &[String]) -> Result<()> {
        let mut query = Command::new(
            "gnt-node-list.txt",
            "gnt-node",
            &["list", "--no-headers", "--verbose", "--separator= ", "--output=name,bootid"],
        );
        query.args.extend_from_slice(nodes);
        let (deadline, mut shown) = (Instant::now() + BOOT_TIMEOUT, None);
        while signals::deferred() == 0 {
            let answer = self.cluster.host.within(QUERY_TIMEOUT).run(&query);
            let missing = match answer.and_then(|output| query.check("gnt-node list", output)) {
                Ok(output) => {
                    let text = output.text();
                    text.lines().filter_map(|line| line.strip_suffix(" (nodata)")).collect::<Vec<_>>().join(", ")
                }
                Err(_) => clean::line(&nodes.join(", ")).into_owned(),
            };
            if missing.is_empty() {
                break;
            } else if Instant::now() >= deadline {
                let error = Error::new(format!("Ganeti does not reach {missing}"));
                self.journal.write(format_args!("failed: {error}"));
                return Err(error);
            } else if shown.as_ref() != Some(&missing) {
                self.say(format!("Waiting for {missing}\n"));
                shown = Some(missing);
            }
            sleep(BOOT_POLL);
        }
        Ok(())
    }

    /// A helper always runs to its end or its time limit: half a cycle would leave the node off.
    fn helper(&mut self, helper: &Helper, switch: Switch) -> Result<()> {
        let (cluster, node) = (self.cluster, &helper.node);
        let call = || helper.switch(&cluster.host.within(cluster.limit), switch);
        if let Err(error) = self.journal.around(&call_of(helper, switch), call) {
            self.say(format!("{node}: {error}\n"));
            return Err(Error::new(format!("{node} failed: see `oob status` for its power")));
        }
        if let Some(line) = repair_of_record(cluster, switch, node) {
            self.journal.write(format_args!("still to run on the master: {line}"));
            self.repairs.push(line);
        }
        self.say(format!("{node}: done\n"));
        Ok(())
    }
}

fn relay(pipe: Option<impl Read>, wrap: fn(Vec<u8>) -> Output, output: &Sender<Output>) {
    let (Some(mut pipe), mut chunk) = (pipe, [0; 4096]) else { return };
    loop {
        match pipe.read(&mut chunk) {
            Ok(count @ 1..) => drop(output.send(wrap(chunk[..count].to_vec()))),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => return,
        }
    }
}

/// Sleeps, but returns early on Ctrl-C.
fn sleep(time: Duration) {
    let end = Instant::now() + time;
    while Instant::now() < end && signals::deferred() == 0 {
        thread::sleep(SIGNAL_POLL);
    }
}

/// The command that records the new power state, as `gnt-node power` would have. A cycle needs none.
fn repair_of_record(cluster: &Cluster, switch: Switch, node: &str) -> Option<Line> {
    let known = cluster.config.node_named(node).map(|(_, node)| node);
    // Ganeti refuses `--node-powered` by itself, so another flag goes with it, at its present value.
    let is_vm_capable = known.is_none_or(|node| node.vm_capable != Some(false));
    let unchanged = if is_vm_capable { "--vm-capable=yes" } else { "--vm-capable=no" };
    match switch {
        Switch::On => Some(Line::new(&["gnt-node", "modify", unchanged, "--node-powered=yes"], [node])),
        Switch::Off => {
            let options = cluster.options_to_mark_offline(known.as_slice()).iter().copied();
            Some(Line::new(&["gnt-node", "modify", "--offline=yes", "--node-powered=no"], options.chain([node])))
        }
        Switch::Cycle => None,
    }
}

pub fn indented(lines: &[impl Display]) -> String {
    lines.iter().map(|line| format!("  {line}\n")).collect()
}
