//! Ganeti's daemons: whether each runs where this node's role needs it.

use crate::{
    collectors::prelude::*,
    ganeti::{self, RUN_DIR, Role},
    host::Optional,
    sampling::{Output, Registry, window::Window},
    sources::{boot::Boot, daemon_answers::ProbeResults, process::Process},
};

/// Where a daemon must run.
#[derive(Clone, Copy)]
enum Need {
    Everywhere,
    OnCandidates,
    OnMaster,
    /// On KVM nodes with user shutdown enabled.
    ForUserShutdown,
    /// Ganeti starts the daemon on demand.
    Never,
}

const DAEMONS: [(&str, Need, &str); 7] = [
    ("noded", Need::Everywhere, "The node daemon, needed on every node"),
    ("confd", Need::OnCandidates, "The configuration daemon, needed on master candidates"),
    ("wconfd", Need::OnMaster, "The configuration writer, needed on the master"),
    ("luxid", Need::OnMaster, "The job and query daemon, needed on the master"),
    ("rapi", Need::OnMaster, "The remote API, needed on the master"),
    ("kvmd", Need::ForUserShutdown, "The KVM daemon, needed where user shutdown is enabled"),
    ("metad", Need::Never, "The metadata daemon, started on demand"),
];

pub struct Daemon {
    name: &'static str,
    need: Need,
    summary: &'static str,
    boot: Input<Boot>,
    answers: Input<ProbeResults>,
}

/// The start time of the daemon's process, and samples of its CPU time.
type CpuTimes = Option<(f64, Window<f64>)>;

impl Daemon {
    pub fn register_all(registry: &mut Registry, boot: &Output<Boot>, answers: &Output<ProbeResults>) {
        for (name, need, summary) in DAEMONS {
            registry.collector(|it| Self { name, need, summary, boot: it.needs(boot), answers: it.needs(answers) });
        }
    }

    fn is_needed(&self, topology: &Topology) -> Result<bool> {
        let role = topology.role();
        Ok(match self.need {
            _ if role == Ok(Role::Offline) => false,
            Need::Everywhere => topology.ssconf.value("cluster_name").map(|_| true)?,
            Need::OnCandidates => matches!(role?, Role::Master | Role::Candidate),
            Need::OnMaster => role? == Role::Master,
            Need::ForUserShutdown => {
                topology.has_hypervisor("kvm") && topology.is_vm_capable() && topology.ssconf.allows_user_shutdown()?
            }
            Need::Never => false,
        })
    }

    /// A pid file survives a crash, and the pid may have been reused, so the process name is checked too.
    fn find(&self, cx: &Context) -> Result<Option<Process>> {
        let name = format!("ganeti-{}", self.name);
        let pid = ganeti::read_pid(&cx.host, &format!("{RUN_DIR}/{name}.pid")).optional()?.flatten();
        let process = pid.map(|pid| Process::read(&cx.host, pid)).transpose()?.flatten();
        Ok(process.filter(|process| process.name == name))
    }

    /// Its file in `/var/log/ganeti`, such as `node-daemon.log` for `noded`.
    fn log(&self) -> String {
        format!("{}-daemon.log", self.name.strip_suffix('d').unwrap_or(self.name))
    }

    /// The services that fail with this daemon. RAPI only forwards requests to luxid and wconfd.
    fn services(&self) -> Vec<Subject> {
        Vec::from_iter(["rapi", "luxid", "wconfd"].contains(&self.name).then_some(Subject::Service("rapi")))
    }

    fn silence(&self, cx: &Context) -> Option<Problem> {
        let (answers, subject) = (cx.get(&self.answers).ok()?, Subject::Daemon(self.name));
        Some(match &answers.iter().find(|(name, _)| *name == self.name)?.1 {
            Ok(silence) => {
                let cause = format_args!("ganeti-{} runs and does not answer: {}", self.name, silence.as_ref()?);
                Problem::new(&kinds::DAEMON_HUNG, subject, cause).affecting(self.services())
            }
            Err(error) => Problem::new(&UNREADABLE, subject, error),
        })
    }

    /// Percent of one CPU, over the last 10 minutes or else since its start.
    fn cpu_usage(earlier: &mut CpuTimes, cx: &Context, process: &Process, age: Option<f64>) -> Option<f64> {
        earlier.take_if(|(started, _)| *started != process.started);
        let (_, window) = earlier.get_or_insert_with(|| (process.started, Window::default()));
        window.push(cx.host.elapsed(), process.cpu_seconds);
        let share = match window.span().as_secs_f64() {
            span if span >= 5.0 => (process.cpu_seconds - window.oldest()?) / span,
            _ => process.cpu_seconds / age.filter(|age| *age > 0.0)?,
        };
        Some((share * 1e4).round() / 100.0)
    }
}

impl Collector for Daemon {
    type Sample = State;
    type Earlier = CpuTimes;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: Some(Category::Daemon),
            kind: ReportKind::Status,
            summary: self.summary,
            tables: vec![&DAEMON],
        };
        (about, Spec::live(format!("ganeti-{}", self.name)).when(Topology::is_ganeti_node))
    }

    fn collect(&self, cx: &Context, earlier: &mut CpuTimes) -> Result<State> {
        let (process, needed) = (self.find(cx)?, self.is_needed(&cx.topology));
        let running = process.as_ref().is_some_and(|process| !process.is_stopped);
        let state = if process.is_some() { "is stopped by a signal" } else { "is not running" };
        let problem = |kind, why| {
            Problem::new(kind, Subject::Daemon(self.name), format_args!("ganeti-{} {state}, and {why}", self.name))
        };
        let problem = match &needed {
            Ok(false) => None,
            _ if running => self.silence(cx),
            Ok(true) => {
                let down = problem(&kinds::DAEMON_DOWN, "this node needs it".to_owned()).affecting(self.services());
                let down = down.naming("log", self.log());
                Some(match &process {
                    Some(process) => down.with_remedy(&remedies::CONTINUE_DAEMON).naming("pid", process.pid),
                    None => down.with_remedy(&remedies::START_DAEMON),
                })
            }
            Err(error) => Some(problem(&UNREADABLE, format!("may be needed: {error}"))),
        };
        let mut read_errors = PartialErrors::default();
        let usage = process.map(|process| {
            let boot = Boot::of(cx, &self.boot, &mut read_errors);
            let age = process.age(&boot);
            Usage {
                memory: process.resident_bytes / KIB,
                size_unit: "KiB",
                uptime: age.map(|age| age as u64),
                cpu_usage: Self::cpu_usage(earlier, cx, &process, age),
                cpu_seconds: process.cpu_seconds,
                started_at: process.started_at(&boot),
            }
        });
        let findings = read_errors.iter().map(Problem::unreadable).chain(problem).collect();
        Ok(State { name: self.name, findings, running, needed: needed.ok(), usage })
    }
}

#[derive(Clone, Serialize)]
pub struct State {
    #[serde(skip)]
    pub name: &'static str,
    #[serde(skip)]
    findings: Findings,
    pub running: bool,
    needed: Option<bool>,
    #[serde(flatten)]
    usage: Option<Usage>,
}

#[derive(Clone, Serialize)]
struct Usage {
    /// The resident size.
    memory: u64,
    size_unit: &'static str,
    uptime: Option<u64>,
    cpu_usage: Option<f64>,
    cpu_seconds: f64,
    started_at: Option<f64>,
}

impl Sample for State {
    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        series.add(&DAEMON, [self.name], self);
    }
}

static DAEMON: Table<State, 1> = Table {
    labels: ["daemon"],
    metrics: &[
        gauge("ganeti_daemon_up", "Whether it runs. Absent where it neither runs nor is needed.", |daemon| {
            plain((daemon.running || daemon.needed == Some(true)).then_some(daemon.running))
        }),
        gauge("ganeti_daemon_needed", "Whether this node's role needs it.", |daemon| plain(daemon.needed)),
        gauge("ganeti_daemon_resident_memory_bytes", "Memory that its main process holds.", |daemon| {
            from_kib(daemon.usage.as_ref()?.memory)
        }),
        counter("ganeti_daemon_cpu_seconds_total", "CPU time of its main process.", |daemon| {
            plain(daemon.usage.as_ref()?.cpu_seconds)
        }),
        gauge("ganeti_daemon_start_time_seconds", "When it started, in seconds since the epoch.", |daemon| {
            daemon.usage.as_ref()?.started_at
        }),
    ],
};
