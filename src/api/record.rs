//! A problem after triage.

use serde::{Deserialize, Serialize};

use crate::{
    problem::{Place, Severity, Step, remedies},
    report::Code,
    words::{some_of, span},
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub kind: String,
    pub severity: Severity,
    pub code: Code,
    /// Set only in a list that merges the problems of several nodes.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// The other nodes that report the same fault.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    pub also_on: Vec<String>,
    pub collector: Option<String>,
    #[serde(flatten)]
    pub subject: Subject,
    pub message: String,
    /// When this daemon first saw it, in seconds since the epoch.
    pub since: Option<u64>,
    /// The affected instances, besides the subject's own.
    pub affects: Vec<String>,
    pub step: Option<Step>,
    /// The step's command.
    pub remedy: Option<String>,
    pub remedy_on: Option<Place>,
    /// Why its severity is lower than its kind's. The next three fields have the details.
    pub quiet: Option<Quiet>,
    pub excused_by: Option<ExcusingJob>,
    pub explained_by: Option<Cause>,
    pub muted_by: Option<Mute>,
}

/// What a problem is about.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Subject {
    /// A stable name, which is never free text.
    #[serde(rename = "subject")]
    pub name: String,
    /// Ganeti's UUID of the instance, node or group. It survives a rename.
    pub uuid: Option<String>,
    pub instance: Option<String>,
    pub disk: Option<String>,
    /// The other node of a DRBD disk.
    pub peer: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Quiet {
    Excused,
    Explained,
    Muted,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExcusingJob {
    pub job: u64,
    pub operation: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cause {
    pub kind: String,
    pub subject: String,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mute {
    pub tag: String,
    /// The type of the tagged object: `instance`, `node`, `group` or `cluster`.
    pub on: String,
}

impl Record {
    /// A reference to this problem, for the `explained_by` of its effects.
    pub fn as_cause(&self) -> Cause {
        Cause { kind: self.kind.clone(), subject: self.subject.name.clone(), node: self.node.clone() }
    }

    /// What stays the same while the problem lasts, through a rename and a restart of the daemon.
    pub fn identity(&self) -> String {
        let Subject { name, uuid, instance, disk, .. } = &self.subject;
        let own_name = if uuid.is_some() && instance.as_ref() == Some(name) { "" } else { name };
        let [collector, uuid, disk] = [&self.collector, uuid, disk].map(|part| part.as_deref().unwrap_or_default());
        [collector, &self.kind, own_name, uuid, disk].join(" ")
    }

    pub fn offer(&mut self, (step, place): (Step, Place)) {
        (self.remedy, self.remedy_on) = (Some(step.command.clone()), Some(place));
        self.step = Some(step);
    }

    /// Sets the reporting node, for a list that merges several nodes.
    #[must_use]
    pub fn on(mut self, node: &str) -> Self {
        self.node = Some(node.to_owned());
        self.explained_by.iter_mut().for_each(|cause| cause.node = Some(node.to_owned()));
        self
    }

    pub fn why_quiet(&self) -> Option<String> {
        match self.quiet? {
            Quiet::Excused => Some("excused".to_owned()),
            Quiet::Explained => {
                self.explained_by.as_ref().map(|cause| format!("explained by {} {}", cause.kind, cause.subject))
            }
            Quiet::Muted => self.muted_by.as_ref().map(|Mute { tag, on }| format!("quiet by the {on}'s tag {tag}")),
        }
    }

    /// How long it has lasted, what it affects, which other nodes report it, and why it is quiet.
    pub fn circumstances(&self, now: f64) -> Vec<String> {
        let parts = [
            self.since.map(|since| format!("seen for {}", span(now - since as f64))),
            (!self.affects.is_empty()).then(|| format!("affects {}", some_of(&self.affects))),
            (!self.also_on.is_empty()).then(|| format!("also seen on {}", some_of(&self.also_on))),
            self.why_quiet(),
        ];
        parts.into_iter().flatten().collect()
    }

    /// The step, and where to run it. `None` for an excused problem, which needs no action.
    pub fn to_do(&self) -> Option<(&Step, &str)> {
        let place = match self.remedy_on? {
            Place::Master => "the master",
            Place::Node if self.step.as_ref()?.command.starts_with(remedies::ADVISE.words) => "any node",
            Place::Node => self.node.as_deref().unwrap_or("this node"),
        };
        (self.quiet != Some(Quiet::Excused)).then_some((self.step.as_ref()?, place))
    }
}
