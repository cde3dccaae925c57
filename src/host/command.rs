//! Running a program without a shell, with a timeout and an output limit.

use std::{
    collections::BTreeSet,
    fs::File,
    io::Read,
    os::{fd::OwnedFd, unix::process::CommandExt},
    process::{Child, Stdio},
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use rustix::{
    event::{PollFd, PollFlags, Timespec},
    process::{Pid, Signal, WaitId, WaitIdOptions},
};
use wait4::{ResUse, Wait4};

use super::{Error, ErrorKind, Result, clean, excerpt, own, private_log::log_private};

/// How long a program has to exit after SIGTERM before it gets SIGKILL.
const SIGKILL_AFTER: Duration = Duration::from_millis(500);
/// Standard error is only used to explain a failure, so anything beyond this many bytes is dropped.
const STDERR_LIMIT: usize = 16 << 10;
const LOWEST_PRIORITY: i32 = 19;

/// The process groups of running children. A group leaves the set before its leader is reaped,
/// so an id in here cannot have been given to another process.
static GROUPS: Mutex<BTreeSet<i32>> = Mutex::new(BTreeSet::new());
/// Set at shutdown, so that a thread whose child was killed does not go on to start the next.
static IS_STOPPING: AtomicBool = AtomicBool::new(false);
/// The children that may run already, and are not in `GROUPS` yet.
static STARTING: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone, Debug)]
pub struct Command {
    /// The file name of its output in a recording.
    pub recorded_as: String,
    /// Looked up in `PATH` unless it holds a slash.
    pub program: String,
    pub args: Vec<String>,
    /// Bytes of standard output.
    pub output_limit: usize,
    /// Run the program at the lowest CPU priority.
    pub is_low_priority: bool,
    pub secrecy: Secrecy,
    /// Reduces standard output to the part that its reader needs, which is what a recording keeps.
    pub narrow: fn(&[u8]) -> Vec<u8>,
}

/// Whether a program's error output may be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Secrecy {
    /// The output may hold credentials, so it reaches no client and no recording.
    Private,
    /// The output is known to hold no credentials.
    Public,
}

impl Command {
    /// By default, none of the program's output is shown or recorded.
    pub fn new(recorded_as: impl Into<String>, program: &str, args: &[&str]) -> Self {
        Self {
            recorded_as: recorded_as.into(),
            program: program.to_owned(),
            args: args.iter().map(|&arg| arg.to_owned()).collect(),
            output_limit: 64 << 20,
            is_low_priority: false,
            secrecy: Secrecy::Private,
            narrow: |_| Vec::new(),
        }
    }

    /// Fails unless it exited with 0. `name` is what the message calls it.
    pub fn check(&self, name: &str, output: Output) -> Result<Output> {
        let failure = format!("{name} exited with status {}", output.exit_code);
        Err(Error::new(match self.secrecy {
            _ if output.exit_code == 0 => return Ok(output),
            Secrecy::Private => format!("{failure}; {}", self.log_private(&output)),
            Secrecy::Public if output.stderr.trim().is_empty() => failure,
            Secrecy::Public => format!("{failure}: {}", excerpt(&output.stderr)),
        }))
    }

    /// Writes the output to the private log, and returns a phrase that says where to find it.
    pub fn log_private(&self, output: &Output) -> String {
        let words = std::iter::once(&self.program).chain(&self.args);
        let call = shlex::try_join(words.map(String::as_str)).unwrap_or_default();
        log_private(&clean::line(&call), &[&output.stdout, &b"\n"[..], output.stderr.as_bytes()].concat())
    }
}

#[derive(Clone, Debug)]
pub struct Output {
    /// 128 plus the signal's number if one ended it, as in a shell.
    pub exit_code: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Output {
    pub fn text(&self) -> String {
        clean::lines(&self.stdout)
    }
}

/// Kills every running child and its descendants, for shutdown.
pub fn kill_children() {
    IS_STOPPING.store(true, Ordering::SeqCst);
    // A start may hang on a dead disk.
    let give_up_at = Instant::now() + 4 * SIGKILL_AFTER;
    while STARTING.load(Ordering::SeqCst) > 0 && Instant::now() < give_up_at {
        std::thread::sleep(SIGKILL_AFTER / 50);
    }
    let groups = GROUPS.lock().unwrap_or_else(PoisonError::into_inner);
    for group in groups.iter().filter_map(|&id| Pid::from_raw(id)) {
        signal(group, Signal::KILL);
    }
}

/// Returns only once the child is gone. A child that SIGKILL cannot end (it waits for a dead disk) therefore blocks the
/// caller, which keeps a second one from being started.
pub(super) fn run(command: &Command, deadline: Instant) -> Result<Output> {
    let program = &command.program;
    STARTING.fetch_add(1, Ordering::SeqCst);
    let child = spawn(command);
    STARTING.fetch_sub(1, Ordering::SeqCst);
    let mut child = child.map_err(|e| Error::io(format_args!("cannot run {program}"), &e))?;
    let group = Pid::from_child(&child);
    let gathered = gather(&mut child, command, deadline);
    if gathered.is_err() {
        signal(group, Signal::TERM);
        let kill_at = Instant::now() + SIGKILL_AFTER;
        while !has_exited(group) && Instant::now() < kill_at {
            std::thread::sleep(SIGKILL_AFTER / 50);
        }
    }
    signal(group, Signal::KILL);
    GROUPS.lock().unwrap_or_else(PoisonError::into_inner).remove(&group.as_raw_pid());
    let ResUse { status, rusage } =
        child.wait4().map_err(|e| Error::io(format_args!("cannot wait for {program}"), &e))?;
    own::add_child_cpu_time(rusage.utime + rusage.stime);
    let [stdout, stderr] = gathered?;
    let by_signal = || 128 + std::os::unix::process::ExitStatusExt::signal(&status).unwrap_or(0);
    Ok(Output {
        exit_code: status.code().unwrap_or_else(by_signal),
        stdout,
        stderr: String::from_utf8_lossy(&stderr).into_owned(),
    })
}

fn spawn(command: &Command) -> std::io::Result<Child> {
    if IS_STOPPING.load(Ordering::SeqCst) {
        return Err(std::io::ErrorKind::Interrupted.into());
    }
    let child = std::process::Command::new(&command.program)
        .args(&command.args)
        .env("LC_ALL", "C")
        // Python would leave compiled modules beside a helper's own.
        .env("PYTHONDONTWRITEBYTECODE", "1")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .process_group(0)
        .spawn()?;
    let group = Pid::from_child(&child);
    GROUPS.lock().unwrap_or_else(PoisonError::into_inner).insert(group.as_raw_pid());
    if IS_STOPPING.load(Ordering::SeqCst) {
        signal(group, Signal::KILL);
    } else if command.is_low_priority {
        // Lowering needs no privilege, so it fails only if the group has already ended.
        let _ = rustix::process::setpriority_pgrp(Some(group), LOWEST_PRIORITY);
    }
    Ok(child)
}

/// Reads both pipes until the child has exited. It does not wait for them to close, since a
/// background process that the child left behind may hold them open.
fn gather(child: &mut Child, command: &Command, deadline: Instant) -> Result<[Vec<u8>; 2]> {
    let program = &command.program;
    let mut pipes = [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(OwnedFd::from)]
        .map(|pipe| pipe.map(File::from));
    let mut outputs = [Vec::new(), Vec::new()];
    let mut chunk = vec![0; 64 << 10];
    let mut pause = Duration::from_millis(1);
    loop {
        let exited = has_exited(Pid::from_child(child));
        let ready = readable(&pipes, if exited { Duration::ZERO } else { pause });
        if ready.is_empty() {
            if exited {
                return Ok(outputs);
            }
            pause = (pause * 2).min(Duration::from_millis(100));
        }
        for index in ready {
            match pipes[index].as_mut().map(|pipe| pipe.read(&mut chunk)) {
                Some(Ok(count)) if count > 0 => outputs[index].extend_from_slice(&chunk[..count]),
                _ => (pipes[index], pause) = (None, Duration::from_millis(1)),
            }
        }
        outputs[1].truncate(STDERR_LIMIT);
        if outputs[0].len() > command.output_limit {
            return Err(Error::new(format!("{program} printed more than the limit of {} bytes", command.output_limit)));
        }
        if Instant::now() >= deadline {
            return Err(Error::of_kind(ErrorKind::TimedOut, format!("{program} timed out and was stopped")));
        }
    }
}

/// The indexes of the pipes that can be read without blocking.
fn readable(pipes: &[Option<File>; 2], wait: Duration) -> Vec<usize> {
    let (indexes, mut polled): (Vec<usize>, Vec<PollFd<'_>>) = pipes
        .iter()
        .enumerate()
        .filter_map(|(index, pipe)| Some((index, PollFd::new(pipe.as_ref()?, PollFlags::IN))))
        .unzip();
    while rustix::event::poll(&mut polled, Timespec::try_from(wait).ok().as_ref()) == Err(rustix::io::Errno::INTR) {}
    indexes.into_iter().zip(polled).filter(|(_, fd)| !fd.revents().is_empty()).map(|(index, _)| index).collect()
}

/// Checks without reaping the child, so that its pid cannot be reused.
fn has_exited(child: Pid) -> bool {
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    !matches!(rustix::process::waitid(WaitId::Pid(child), options), Ok(None))
}

fn signal(group: Pid, signal: Signal) {
    // The only possible error is that the group has already ended.
    let _ = rustix::process::kill_process_group(group, signal);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shell(script: &str, limit: Duration) -> Result<Output> {
        let command = Command { output_limit: 1 << 20, ..Command::new("test", "sh", &["-c", script]) };
        run(&command, Instant::now() + limit)
    }

    const AMPLE: Duration = Duration::from_secs(60);

    #[test]
    fn a_failure_is_explained_in_the_programs_words_only_if_they_are_public() {
        let output = shell("echo $LC_ALL; echo no disk >&2; exit 5", AMPLE).unwrap();
        assert_eq!(output.text(), "C\n");
        let cause = |secrecy| {
            let command = Command { secrecy, ..Command::new("", "lvm", &["a b"]) };
            command.check("lvm", output.clone()).unwrap_err().message
        };
        assert_eq!(cause(Secrecy::Public), "lvm exited with status 5: no disk");
        assert_eq!(cause(Secrecy::Private), "lvm exited with status 5; to see its output, run as root: lvm 'a b'");
    }

    #[test]
    fn the_whole_group_is_ended_even_if_it_ignores_sigterm() {
        let dir = tempfile::tempdir().unwrap();
        let file = dir.path().join("pid");
        let script = format!("trap '' TERM; sleep 600 & echo $! >{}; wait", file.display());
        assert_eq!(shell(&script, Duration::from_secs(2)).unwrap_err().kind, ErrorKind::TimedOut);
        let cmdline = format!("/proc/{}/cmdline", std::fs::read_to_string(file).unwrap().trim());
        let gone = (0..500).any(|_| {
            std::thread::sleep(Duration::from_millis(10));
            std::fs::read(&cmdline).unwrap_or_default().is_empty()
        });
        assert!(gone);
    }

    #[test]
    fn a_thread_is_charged_the_cpu_time_of_its_own_children_and_not_their_waiting() {
        let cpu_time = |script| {
            let before = own::thread_cpu_time();
            shell(script, Duration::from_secs(600)).unwrap();
            own::thread_cpu_time() - before
        };
        std::thread::scope(|scope| {
            // The kernel ends the subshell after one second of CPU.
            let busy = scope.spawn(|| cpu_time("(ulimit -t 1; while :; do :; done); true"));
            assert!(cpu_time("sleep 2") < Duration::from_millis(500));
            assert!(busy.join().unwrap() > Duration::from_millis(800));
        });
    }

    #[test]
    fn endless_output_is_refused() {
        assert_eq!(shell("yes", AMPLE).unwrap_err().message, "sh printed more than the limit of 1048576 bytes");
    }

    #[test]
    fn a_background_process_holding_the_pipe_is_not_waited_for() {
        assert_eq!(shell("sleep 600 & echo done", AMPLE).unwrap().text(), "done\n");
    }

    #[test]
    fn a_program_that_is_not_installed_is_missing() {
        let command = Command::new("test", "no-such-program", &[]);
        assert!(run(&command, Instant::now() + AMPLE).unwrap_err().is_missing());
    }
}
