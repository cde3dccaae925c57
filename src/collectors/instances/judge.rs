//! Is the instance down, and was that meant?

use std::time::Duration;

use super::{
    guest::{Guest, Migration, Presence, State},
    history::Past,
};
use crate::{
    ganeti::{
        Instance, Topology,
        config::AdminState,
        reason::{SETTLING_SECONDS, Trail, is_settling},
    },
    report::Status,
};

const SETTLING: Duration = Duration::from_secs(SETTLING_SECONDS as u64);
/// An idle guest still takes a timer tick now and then.
const HUNG_AFTER: Duration = Duration::from_secs(600);
/// A guest that exits cleanly is gone a moment before Ganeti or kvmd leaves a sign of why.
const TIDYING: Duration = Duration::from_secs(20);

pub struct Case<'a> {
    /// `None` if the configuration does not have it.
    pub instance: Option<&'a Instance>,
    pub presence: &'a Presence,
    pub trail: &'a Trail,
    pub past: Past,
    /// Another node has its DRBD disks open.
    pub peer_is_primary: bool,
    pub now: f64,
}

impl Case<'_> {
    pub fn state(&self) -> State {
        match self.presence {
            Presence::Alive(_) if self.past.idle >= HUNG_AFTER => State::Hung,
            Presence::Alive(guest) => guest.state,
            Presence::Changing(state) => *state,
            Presence::Crashed => State::Crashed,
            Presence::ShutDownByUser | Presence::Gone { .. } => State::Shutdown,
            Presence::Unreadable(_) => State::Unknown,
        }
    }

    pub fn status(&self, topology: &Topology) -> Status {
        let state = self.state().name();
        match (self.presence, &topology.doubt) {
            (Presence::Unreadable(cause), _) => Status::unknown(cause),
            (_, Some(doubt)) => {
                Status::unknown(format_args!("{state}, and it is unknown whether it should be: {doubt}"))
            }
            _ if self.instance.is_none() && !topology.is_complete() => {
                Status::unknown(format_args!("{state}, and its configuration cannot be read"))
            }
            _ => self.judge(),
        }
    }

    fn judge(&self) -> Status {
        let own = self.instance.filter(|instance| instance.is_primary);
        let wanted = own.map(|instance| instance.admin_state);
        match (self.presence.guest(), wanted) {
            (Some(guest), _) if guest.migration == Migration::UnderWay => {
                Status::repairing(if own.is_some() { "leaving by migration" } else { "arriving by migration" })
            }
            (Some(guest), Some(AdminState::Up)) => self.judge_wanted(guest),
            (Some(guest), Some(state)) => {
                self.unless_new(guest, &format!("running although its admin state is {}", state.name()))
            }
            (Some(guest), None) => self.judge_stray(guest),
            (None, Some(AdminState::Up)) => self.judge_missing(),
            (None, _) if own.is_some_and(|instance| instance.is_stopped_by_user) => by_user(),
            (None, _) => Status::ok(),
        }
    }

    fn judge_wanted(&self, guest: &Guest) -> Status {
        match self.state() {
            State::Hung => Status::unknown("appears to hang: it has had no CPU time for 10 minutes"),
            State::Paused if self.peer_is_primary => Status::repairing("leaving by migration"),
            State::Paused => self.unless_new(guest, "paused although it should run"),
            _ => Status::ok(),
        }
    }

    fn judge_stray(&self, guest: &Guest) -> Status {
        let Some(instance) = self.instance else {
            return self.unless_new(guest, "running here although it is no instance of this node");
        };
        // The configuration changes once, when the migration has ended.
        let awaits_the_change = guest.usage.started_at.zip(instance.mtime).is_some_and(|(start, mtime)| start > mtime);
        if guest.migration == Migration::BeganSo && awaits_the_change {
            return Status::repairing("arriving by migration");
        }
        self.unless_new(guest, &format!("running here although its primary node is {}", instance.primary_node))
    }

    fn judge_missing(&self) -> Status {
        let may_be_recent = self.past.unchanged < SETTLING;
        match self.presence {
            Presence::ShutDownByUser => by_user(),
            // Ganeti kills a guest that does not stop when asked, and removes its pid file afterwards.
            Presence::Crashed if self.trail.is_shutdown() && is_settling(self.now, [self.trail.time()]) => {
                Status::repairing("being stopped")
            }
            Presence::Crashed => Status::failed("crashed, and should be running"),
            _ if self.peer_is_primary && may_be_recent => Status::repairing("leaving by migration"),
            _ if self.is_settling() => Status::repairing("not running while an operation on it settles"),
            Presence::Changing(_) if may_be_recent => Status::repairing("starting or stopping"),
            // A migration ends the guest here before it changes the configuration.
            Presence::Gone { is_tidy } if self.past.changed_within(if *is_tidy { SETTLING } else { TIDYING }) => {
                Status::repairing("has just left this node")
            }
            _ => Status::failed("not running although it should"),
        }
    }

    fn is_settling(&self) -> bool {
        is_settling(self.now, [self.instance.and_then(|instance| instance.mtime), self.trail.time()])
    }

    /// A guest starts before Ganeti writes its trail, and before a node without `config.data` hears why.
    fn unless_new(&self, guest: &Guest, fault: &str) -> Status {
        let is_new = is_settling(self.now, [guest.usage.started_at]) || self.past.changed_within(SETTLING);
        if is_new || self.is_settling() {
            Status::repairing(format_args!("{fault}, while an operation on it settles"))
        } else {
            Status::failed(fault)
        }
    }
}

fn by_user() -> Status {
    Status { message: "shut down by its user".to_owned(), ..Status::ok() }
}

#[cfg(test)]
mod tests {
    use super::{
        super::{guest::Usage, history::History},
        *,
    };

    /// The codes of an old instance that should run here, at each of these looks.
    fn codes(looks: &[(u64, Presence)]) -> Vec<u8> {
        let config = r#"{"name": "a", "primary_node": "n", "hypervisor": "kvm", "admin_state": "up", "mtime": 0}"#;
        let instance = Instance::resolve(&Default::default(), "u", &serde_json::from_str(config).unwrap(), "n");
        let mut history = History::default();
        let code = |(second, presence): &(u64, Presence)| {
            let past = history.note("a", presence, Duration::from_secs(*second));
            let trail = &Trail::default();
            Case { instance: Some(&instance), presence, trail, past, peer_is_primary: false, now: 1e9 }
                .judge()
                .code
                .bit()
        };
        looks.iter().map(code).collect()
    }

    fn alive(cpu_seconds: f64) -> Presence {
        let usage = Usage { cpu_seconds: Some(cpu_seconds), ..Usage::default() };
        Presence::Alive(Box::new(Guest { state: State::Blocked, uuid: None, migration: Migration::None, usage }))
    }

    #[test]
    fn an_idle_guest_is_hung_only_after_10_minutes_without_cpu_time() {
        assert_eq!(codes(&[(0, alive(5.0)), (599, alive(5.0)), (600, alive(5.0)), (610, alive(5.1))]), [0, 0, 2, 0]);
    }

    #[test]
    fn a_guest_that_ganeti_removed_gets_longer_to_be_explained_than_one_that_vanished() {
        let after = |is_tidy| {
            let gone = || Presence::Gone { is_tidy };
            codes(&[(0, alive(1.0)), (10, gone()), (29, gone()), (30, gone()), (189, gone()), (190, gone())])
        };
        assert_eq!(after(true), [0, 1, 1, 1, 1, 4]);
        assert_eq!(after(false), [0, 1, 1, 4, 4, 4]);
        assert_eq!(codes(&[(0, Presence::Gone { is_tidy: true })]), [4]);
    }

    #[test]
    fn a_crash_is_a_fault_at_once_and_a_start_that_never_ends_later() {
        assert_eq!(codes(&[(0, alive(1.0)), (1, Presence::Crashed)]), [0, 4]);
        let starting = || Presence::Changing(State::Shutdown);
        assert_eq!(codes(&[(0, starting()), (180, starting())]), [1, 4]);
    }
}
