//! Whether an instance is down, and whether that is intended.

use std::time::Duration;

use super::{
    disks::UseElsewhere,
    guest::{Guest, Migration, Presence, State},
    history::Past,
};
use crate::{
    ganeti::{
        Instance, Topology,
        config::AdminState,
        reason::{self, SETTLING_SECONDS, Trail, is_settling},
    },
    problem::{Findings, Kind, Operation, Problem, Subject, kinds, kinds::UNREADABLE, remedies},
};

const SETTLING: Duration = Duration::from_secs(SETTLING_SECONDS as u64);
/// Even an idle guest handles timer ticks, which use at least `IDLE_CPU_SECONDS` in this time.
const HUNG_AFTER: Duration = Duration::from_secs(600);
const IDLE_CPU_SECONDS: f64 = 0.1;
/// A guest that exits cleanly is gone a moment before Ganeti or kvmd records why.
const EXIT_GRACE: Duration = Duration::from_secs(20);
/// For how long a restart by the watcher is reported.
const RECENT_RESTART_SECONDS: f64 = 1800.0;
const STOPPING_BUT_NO_EXPORT: &[Operation] = {
    use Operation::*;
    &[Create, Start, Shutdown, Reboot, Migrate, Failover, Move, Remove]
};
const LEAVING: &str = "while it is leaving by migration";

pub struct Case<'a> {
    pub name: &'a str,
    /// `None` if the configuration does not have it.
    pub instance: Option<&'a Instance>,
    pub presence: &'a Presence,
    pub trail: &'a Trail,
    pub past: Past,
    pub elsewhere: UseElsewhere,
    pub allows_user_shutdown: bool,
    pub now: f64,
}

impl Case<'_> {
    pub fn state(&self) -> State {
        match self.presence {
            Presence::Alive(guest)
                if self.past.idle.div_duration_f64(HUNG_AFTER) >= (guest.cpu_step / IDLE_CPU_SECONDS).max(1.0) =>
            {
                State::Hung
            }
            Presence::Alive(guest) => guest.state,
            Presence::Changing(state) => *state,
            Presence::Crashed => State::Crashed,
            Presence::ShutDownByUser | Presence::Gone { .. } => State::Shutdown,
            Presence::Unreadable(_) => State::Unknown,
        }
    }

    pub fn findings(&self, topology: &Topology) -> Findings {
        let state = self.state().name();
        let unknown = |cause: &str| self.problem(&UNREADABLE, cause).into();
        match (self.presence, &topology.stale_reason) {
            (Presence::Unreadable(cause), _) => unknown(cause),
            (_, Some(stale_reason)) => {
                unknown(&format!("{state}, and it is unknown whether it should be: {stale_reason}"))
            }
            (Presence::Gone { .. }, _) if self.instance.is_none() && topology.is_partial() => {
                match self.trail.is_shutdown() {
                    true => Findings::well("shut down by Ganeti"),
                    false => unknown("not running, and it is unknown whether it should: confd gives only its name"),
                }
            }
            _ if self.instance.is_none() && !topology.is_complete() => {
                unknown(&format!("{state}, and its configuration cannot be read"))
            }
            _ => self.judge(),
        }
    }

    fn problem(&self, kind: &'static Kind, cause: &str) -> Problem {
        Problem::new(kind, Subject::Instance(self.name.to_owned()), cause)
    }

    fn judge(&self) -> Findings {
        let own = self.instance.filter(|instance| instance.is_primary);
        let by_user = Findings::well("shut down by its user");
        match (self.presence.guest(), own.map(|instance| instance.admin_state)) {
            (Some(guest @ Guest { pid: Some(pid), is_untracked: true, .. }), _) => {
                let cause = format!("runs as process {pid} without its pid file, so Ganeti takes it for stopped");
                self.problem(&kinds::INSTANCE_UNTRACKED, &cause).with_likely_operation(self.is_new(guest)).into()
            }
            (Some(guest), _) if guest.migration == Migration::Suspended && self.past.unchanged >= SETTLING => {
                self.problem(&kinds::INSTANCE_PAUSED, "left suspended by a migration or a save").into()
            }
            (Some(guest), _) if matches!(guest.migration, Migration::UnderWay | Migration::Suspended) => self
                .problem(
                    &kinds::INSTANCE_UNSETTLED,
                    if own.is_some() { "leaving by migration" } else { "arriving by migration" },
                )
                .into(),
            (Some(guest), Some(AdminState::Up)) => self.judge_wanted(guest).into_iter().collect(),
            (Some(guest), Some(state)) => {
                let cause = format!("running although its admin state is {}", state.name());
                self.problem(&kinds::INSTANCE_UNWANTED, &cause).with_likely_operation(self.is_new(guest)).into()
            }
            (Some(guest), None) => self.judge_stray(guest).into(),
            (None, Some(AdminState::Up)) if matches!(self.presence, Presence::ShutDownByUser) => by_user,
            (None, Some(AdminState::Up)) if self.was_started_by_export() => {
                self.judge_missing().only_by(STOPPING_BUT_NO_EXPORT).into()
            }
            (None, Some(AdminState::Up)) => self.judge_missing().into(),
            (None, _) if own.is_some_and(|instance| instance.is_stopped_by_user) => by_user,
            (None, _) => Findings::default(),
        }
    }

    /// An export starts the guest again once it has its snapshots, and then copies for hours.
    fn was_started_by_export(&self) -> bool {
        self.trail.change().is_some_and(|it| it.action == "start" && it.operation.as_deref() == Some("backup_export"))
    }

    fn judge_wanted(&self, guest: &Guest) -> Option<Problem> {
        let is_recent = |time: f64| (self.now - time).abs() < RECENT_RESTART_SECONDS;
        let by_watcher = |change: reason::Change| (change.action, change.requested_by) == ("start", "watcher");
        Some(match self.state() {
            State::Hung => {
                self.problem(&kinds::INSTANCE_HUNG, "appears to hang: it has had no CPU time for 10 minutes")
            }
            State::Paused => {
                let likely_operation = (self.elsewhere == UseElsewhere::Open).then_some(LEAVING).or(self.is_new(guest));
                self.problem(&kinds::INSTANCE_PAUSED, "paused although it should run")
                    .with_likely_operation(likely_operation)
            }
            _ if guest.lacks_runtime_file => self
                .problem(&kinds::INSTANCE_RUNTIME_MISSING, "runs without its runtime file, so it cannot be migrated"),
            _ if self.trail.time().is_some_and(is_recent) && self.trail.change().is_some_and(by_watcher) => {
                self.problem(&kinds::INSTANCE_RESTARTED, "it was down, and the watcher has restarted it")
            }
            _ => return None,
        })
    }

    fn judge_stray(&self, guest: &Guest) -> Problem {
        let Some(instance) = self.instance else {
            return self
                .problem(&kinds::INSTANCE_ORPHAN, "running here although it is no instance of this node")
                .with_likely_operation(self.is_new(guest));
        };
        // The configuration changes once, when the migration has ended.
        let awaits_the_change = guest.usage.started_at.zip(instance.mtime).is_some_and(|(start, mtime)| start > mtime);
        let is_arriving = guest.migration == Migration::StartedAsTarget && awaits_the_change;
        let likely_operation = is_arriving.then_some("while it is arriving by migration").or(self.is_new(guest));
        self.problem(
            &kinds::INSTANCE_MISPLACED,
            &format!("running here although its primary node is {}", instance.primary_node),
        )
        .with_likely_operation(likely_operation)
    }

    fn judge_missing(&self) -> Problem {
        let may_be_recent = self.past.unchanged < SETTLING;
        let remedy = match (self.elsewhere, self.presence) {
            (UseElsewhere::Open, _) => Some(&remedies::FIND_GUEST),
            (UseElsewhere::None, _) => Some(&remedies::START),
            (UseElsewhere::Possible, Presence::Crashed) => Some(&remedies::START_SHARED),
            _ => None,
        };
        let down = |likely_operation| {
            self.problem(&kinds::INSTANCE_DOWN, "not running although it should")
                .with_remedy(remedy)
                .with_likely_operation(likely_operation)
        };
        match self.presence {
            // Ganeti kills a guest that does not stop when asked, and removes its pid file afterwards.
            Presence::Crashed => {
                let is_stopping = self.trail.is_shutdown() && is_settling(self.now, [self.trail.time()]);
                let how = if self.past.is_killed {
                    "crashed as the kernel killed a process for memory (OOM)"
                } else {
                    "crashed"
                };
                self.problem(&kinds::INSTANCE_DOWN, &format!("{how}, and should be running"))
                    .with_remedy(remedy)
                    .with_likely_operation(is_stopping.then_some("while it is being stopped"))
            }
            Presence::Changing(_) if may_be_recent => self.problem(&kinds::INSTANCE_UNSETTLED, "starting or stopping"),
            Presence::Gone { is_cleaned_up: false }
                if self.allows_user_shutdown && self.past.changed_within(EXIT_GRACE) =>
            {
                self.problem(&kinds::INSTANCE_UNSETTLED, "has just stopped, which its user may have asked for")
            }
            _ if self.elsewhere == UseElsewhere::Open && may_be_recent => down(Some(LEAVING)),
            // A migration ends the guest here before it changes the configuration.
            Presence::Gone { is_cleaned_up }
                if self.past.changed_within(if *is_cleaned_up { SETTLING } else { EXIT_GRACE }) =>
            {
                down(Some("and has just left this node"))
            }
            _ => down(self.is_settling().then_some(reason::SETTLING)),
        }
    }

    fn is_settling(&self) -> bool {
        is_settling(self.now, [self.instance.and_then(|instance| instance.mtime), self.trail.time()])
    }

    /// A guest starts before Ganeti writes its reason trail, and before a node without `config.data` gets the change.
    fn is_new(&self, guest: &Guest) -> Option<&'static str> {
        let is_new = is_settling(self.now, [guest.usage.started_at]) || self.past.changed_within(SETTLING);
        (is_new || self.is_settling()).then_some(reason::SETTLING)
    }
}

#[cfg(test)]
mod tests {
    use super::{
        super::{guest::Usage, history::History},
        *,
    };

    /// The status code at each of these runs, for an old instance that should run here, on a node without the queue.
    fn codes(looks: &[(u64, Presence)]) -> Vec<u8> {
        let config = r#"{"name": "a", "primary_node": "n", "hypervisor": "kvm", "admin_state": "up", "mtime": 0}"#;
        let instance = Instance::resolve(&Default::default(), "u", &serde_json::from_str(config).unwrap(), "n");
        let mut history = History::default();
        let code = |(second, presence): &(u64, Presence)| {
            let past = history.note("a", presence, None, Duration::from_secs(*second));
            let trail = &Trail::default();
            let (name, instance) = ("a", Some(&instance));
            let case = Case {
                name,
                instance,
                presence,
                trail,
                past,
                elsewhere: UseElsewhere::None,
                allows_user_shutdown: false,
                now: 1e9,
            };
            case.judge()
                .problems
                .first()
                .map_or(0, |problem| if problem.likely_operation.is_some() { 1 } else { problem.kind.code.bit() })
        };
        looks.iter().map(code).collect()
    }

    fn alive(cpu_seconds: f64) -> Presence {
        let usage = Usage { cpu_seconds: Some(cpu_seconds), ..Usage::default() };
        Presence::Alive(Box::new(Guest {
            state: State::Blocked,
            uuid: None,
            migration: Migration::None,
            usage,
            cpu_step: 0.1,
            pid: None,
            domain_id: None,
            is_untracked: false,
            lacks_runtime_file: false,
        }))
    }

    #[test]
    fn an_idle_guest_is_hung_only_after_10_minutes_without_cpu_time() {
        assert_eq!(codes(&[(0, alive(5.0)), (599, alive(5.0)), (600, alive(5.0)), (610, alive(5.1))]), [0, 0, 2, 0]);
    }

    #[test]
    fn a_guest_that_ganeti_removed_gets_longer_to_be_explained_than_one_that_vanished() {
        let after = |is_cleaned_up| {
            let gone = || Presence::Gone { is_cleaned_up };
            codes(&[(0, alive(1.0)), (10, gone()), (29, gone()), (30, gone()), (189, gone()), (190, gone())])
        };
        assert_eq!(after(true), [0, 1, 1, 1, 1, 4]);
        assert_eq!(after(false), [0, 1, 1, 4, 4, 4]);
        assert_eq!(codes(&[(0, Presence::Gone { is_cleaned_up: true })]), [4]);
    }

    #[test]
    fn a_crash_is_a_fault_at_once_and_a_start_that_never_ends_later() {
        assert_eq!(codes(&[(0, alive(1.0)), (1, Presence::Crashed)]), [0, 4]);
        let starting = || Presence::Changing(State::Shutdown);
        assert_eq!(codes(&[(0, starting()), (180, starting())]), [1, 4]);
    }
}
