//! The answers of one node's BMC, and the problems that follow from them.

use std::{collections::BTreeMap, fmt::Display, sync::Arc};

use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use super::kinds;
use crate::{
    ganeti::{
        config::{self, Config},
        oob::{Answer, Grade, Health, Helper},
    },
    host::{Error, ErrorKind, Result},
    problem::{Kind, Problem, Subject},
    report::{Code, Status, Statuses},
};

#[derive(Clone, Debug)]
pub struct Node {
    pub helper: Helper,
    /// The power state that Ganeti has recorded.
    recorded: Option<bool>,
    is_offline: bool,
    /// `None` until the BMC has been asked.
    power: Option<Result<bool>>,
    health: Option<Result<Arc<Health>>>,
}

impl Node {
    /// Fails if the node has no helper.
    pub fn new(config: &Config, node: &config::Node) -> Result<Self> {
        Ok(Self {
            helper: Helper::of(config, node)?,
            recorded: node.powered,
            is_offline: node.offline,
            power: None,
            health: None,
        })
    }

    pub fn update(&mut self, answer: Answer) {
        match answer {
            Answer::Power(power) => self.power = Some(power),
            Answer::Health(health) => self.health = Some(health),
        }
    }

    /// Reuses earlier answers. The power state is dropped if Ganeti's record has changed, or it would be a mismatch.
    pub(super) fn restore(&mut self, earlier: &Self) {
        if self.helper == earlier.helper {
            self.health.clone_from(&earlier.health);
            self.power = earlier.power.clone().filter(|_| self.recorded == earlier.recorded);
        }
    }

    pub fn name(&self) -> &str {
        &self.helper.node
    }

    pub(super) fn powered(&self) -> Option<bool> {
        self.power.as_ref()?.as_ref().ok().copied()
    }

    pub fn power_name(&self) -> &'static str {
        state_name(self.powered())
    }

    pub fn recorded_name(&self) -> &'static str {
        state_name(self.recorded)
    }

    pub(super) fn differs_from_record(&self) -> Option<bool> {
        Some(self.powered()? != self.recorded?)
    }

    fn known_health(&self) -> Option<&Health> {
        self.health.as_ref()?.as_deref().ok()
    }

    pub fn items(&self) -> impl Iterator<Item = (&String, Grade)> {
        self.known_health().into_iter().flat_map(|health| &health.items).map(|(item, &grade)| (item, grade))
    }

    /// The helper commands that have failed, with the cause.
    fn errors(&self) -> impl Iterator<Item = (&'static str, &Error)> {
        let power = self.power.as_ref().and_then(|power| Some(("power-status", power.as_ref().err()?)));
        let health = self.health.as_ref().and_then(|health| Some(("health", health.as_ref().err()?)));
        power.into_iter().chain(health)
    }

    pub(super) fn has_hung(&self) -> bool {
        self.errors().any(|(_, error)| error.kind == ErrorKind::TimedOut)
    }

    pub(super) fn is_awaited(&self) -> bool {
        self.power.is_none() || self.health.is_none()
    }

    pub(super) fn is_up(&self) -> Option<bool> {
        let has_failed = self.errors().next().is_some();
        (has_failed || !self.is_awaited()).then_some(!has_failed)
    }

    pub(super) fn subject(&self) -> Subject {
        Subject::Peer(self.name().to_owned())
    }

    fn problem(&self, kind: &'static Kind, cause: impl Display) -> Problem {
        let is_out_of_service = self.is_offline && kind.code == Code::Failed;
        Problem::new(if is_out_of_service { &kinds::OFFLINE_NODE_HARDWARE } else { kind }, self.subject(), cause)
    }

    /// The problems in the answers so far, except those from the grades of health items.
    pub fn own_problems(&self) -> Vec<Problem> {
        let failing = |(command, error)| self.problem(&kinds::OOB_HELPER_FAILING, format_args!("{command}: {error}"));
        let mut problems: Vec<Problem> = self.errors().map(failing).collect();
        if self.differs_from_record() == Some(true) {
            let cause = format!("the power is {}, but Ganeti has recorded {}", self.power_name(), self.recorded_name());
            problems.push(self.problem(&kinds::POWER_MISMATCH, cause));
        }
        let read_error = self.known_health().and_then(|health| health.read_error.as_ref());
        problems.extend(read_error.map(|read_error| self.problem(&kinds::OOB_HELPER_FAILING, read_error)));
        problems
    }

    pub fn problems(&self) -> impl Iterator<Item = Problem> {
        self.own_problems().into_iter().chain(self.items().filter_map(|(item, grade)| {
            let kind = match grade {
                Grade::Ok => return None,
                Grade::Warning => &kinds::HARDWARE_WARNING,
                Grade::Unknown => &kinds::HARDWARE_UNKNOWN,
                Grade::Critical => &kinds::HARDWARE_CRITICAL,
            };
            Some(self.problem(kind, format_args!("{item} is {}", grade.name())).in_part(item))
        }))
    }

    pub(super) fn verdict(&self) -> Statuses {
        let awaited = self.is_awaited().then(|| Status::new(Code::Unknown, "no answer yet"));
        self.problems().map(|problem| problem.status()).chain(awaited).collect()
    }

    pub(super) fn status_bits(&self) -> u8 {
        self.verdict().bits()
    }

    pub fn health(&self) -> Option<&BTreeMap<String, Grade>> {
        self.known_health().map(|health| &health.items)
    }
}

fn state_name(powered: Option<bool>) -> &'static str {
    match powered {
        Some(true) => "on",
        Some(false) => "off",
        None => "unknown",
    }
}

/// A node as the report has it.
#[derive(Clone, Serialize, JsonSchema)]
pub(super) struct Item<'a> {
    health: Option<&'a BTreeMap<String, Grade>>,
    #[schemars(extend("format" = "hostname"))]
    name: &'a str,
    power: &'static str,
    program: &'a str,
    recorded_power: &'static str,
    status: Status,
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let item = Item {
            health: self.health(),
            name: self.name(),
            power: self.power_name(),
            program: &self.helper.program,
            recorded_power: self.recorded_name(),
            status: self.verdict().status(),
        };
        item.serialize(serializer)
    }
}
