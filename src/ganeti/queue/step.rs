//! One operation of a job that is running or has just succeeded: its kind, its instances, and its time limit.

use serde::{Deserialize, Deserializer, Serialize, de::IgnoredAny};

use crate::{
    ganeti::config::{AdminState, Config, Instance, Section},
    ganeti::reason::Trail,
    problem::Operation,
};

const HOUR: f64 = 3600.0;
/// Ganeti's default for how long a guest may take to stop.
const SHUTDOWN_SECONDS: f64 = 120.0;

#[derive(Clone, Debug)]
pub struct JobStep {
    pub job: u64,
    /// As `gnt-job list` spells it.
    pub opcode: String,
    /// `None` if it changes no instance's state.
    pub operation: Option<Operation>,
    /// The instance's names, which are two during a rename.
    pub instances: Vec<String>,
    /// The only disks that it touches, by name. Empty if it may touch any.
    pub disks: Vec<String>,
    pub began: f64,
    /// `None` while it runs.
    pub ended: Option<f64>,
    /// After this many seconds the operation counts as overrun.
    pub limit: f64,
    /// The name of the file that its process keeps locked.
    pub livelock: Option<String>,
    /// The job's process is gone. Only the master can detect that.
    pub has_died: bool,
}

impl JobStep {
    /// Also true for a start far in the future, so that a wrong clock cannot excuse a problem until then.
    pub fn has_overrun(&self, now: f64) -> bool {
        self.ended.is_none() && (now - self.began).abs() > self.limit
    }

    pub fn is_under_way(&self, now: f64) -> bool {
        self.ended.is_none() && !self.has_died && !self.has_overrun(now)
    }
}

/// The parameters that are read. Other opcodes give some of these names other types.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Opcode {
    #[serde(rename = "OP_ID")]
    pub id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dry_run: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    forthcoming: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    debug_simulate_errors: Option<bool>,
    #[serde(skip_serializing_if = "is_unset")]
    instance_name: Lenient<String>,
    #[serde(skip_serializing_if = "is_unset")]
    instance_uuid: Lenient<String>,
    /// These two are only for the history, and not for recordings.
    #[serde(skip_serializing)]
    pub node_name: Lenient<String>,
    #[serde(skip_serializing)]
    pub reason: Lenient<Trail>,
    #[serde(skip_serializing_if = "is_unset")]
    pub mode: Lenient<String>,
    #[serde(skip_serializing_if = "is_unset")]
    new_name: Lenient<String>,
    #[serde(skip_serializing_if = "is_unset")]
    timeout: Lenient<f64>,
    #[serde(skip_serializing_if = "is_unset")]
    shutdown_timeout: Lenient<f64>,
    #[serde(skip_serializing_if = "is_unset")]
    shutdown: Lenient<bool>,
    #[serde(skip_serializing_if = "is_unset")]
    disk_template: Lenient<Unread>,
    #[serde(skip_serializing_if = "is_unset")]
    disks: Lenient<Vec<Index>>,
    #[serde(skip_serializing_if = "is_unset")]
    disk: Lenient<i64>,
}

type Lenient<T> = Section<Option<T>>;

pub(super) fn given<T>(parameter: &Lenient<T>) -> Option<&T> {
    parameter.get()?.as_ref()
}

fn is_unset<T>(parameter: &Lenient<T>) -> bool {
    given(parameter).is_none()
}

/// A value of which only the presence is kept. A disk's parameters may hold secrets.
#[derive(Serialize)]
struct Unread {}

impl<'de> Deserialize<'de> for Unread {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        IgnoredAny::deserialize(deserializer).map(|_| Self {})
    }
}

/// Of an entry in `disks`, the index that it names: alone, or in a change such as `["add", -1, {…}]`.
#[derive(Serialize)]
struct Index(Option<i64>);

impl<'de> Deserialize<'de> for Index {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        serde_json::Value::deserialize(deserializer).map(|entry| Self(entry.as_i64().or(entry[1].as_i64())))
    }
}

impl Opcode {
    pub fn is_real(&self) -> bool {
        ![self.dry_run, self.forthcoming, self.debug_simulate_errors].contains(&Some(true))
    }

    /// As `gnt-job list` spells it.
    pub fn name(&self) -> &str {
        let is_name = |name: &&str| name.len() <= 64 && name.bytes().all(|c| c.is_ascii_uppercase() || c == b'_');
        self.id.as_deref().and_then(|id| id.strip_prefix("OP_")).filter(is_name).unwrap_or("unknown")
    }

    pub fn operation(&self) -> Option<Operation> {
        let changes_disks = !is_unset(&self.disk_template) || given(&self.disks).is_some_and(|disks| !disks.is_empty());
        Some(match self.name() {
            _ if !self.is_real() => return None,
            "INSTANCE_CREATE" => Operation::Create,
            "INSTANCE_STARTUP" => Operation::Start,
            "INSTANCE_SHUTDOWN" => Operation::Shutdown,
            "INSTANCE_REBOOT" => Operation::Reboot,
            "INSTANCE_MIGRATE" => Operation::Migrate,
            "INSTANCE_FAILOVER" => Operation::Failover,
            "INSTANCE_MOVE" => Operation::Move,
            "INSTANCE_REINSTALL" => Operation::Reinstall,
            "INSTANCE_RENAME" => Operation::Rename,
            "INSTANCE_REMOVE" => Operation::Remove,
            "BACKUP_EXPORT" if given(&self.shutdown) == Some(&false) => Operation::LiveExport,
            "BACKUP_EXPORT" => Operation::Export,
            "INSTANCE_ACTIVATE_DISKS" => Operation::ActivateDisks,
            "INSTANCE_DEACTIVATE_DISKS" => Operation::DeactivateDisks,
            "INSTANCE_REPLACE_DISKS" => Operation::ReplaceDisks,
            "INSTANCE_RECREATE_DISKS" => Operation::RecreateDisks,
            "INSTANCE_GROW_DISK" => Operation::GrowDisk,
            "INSTANCE_SET_PARAMS" if changes_disks => Operation::ChangeDisks,
            _ => return None,
        })
    }

    fn limit(&self) -> f64 {
        use Operation::*;
        let stopping = given(&self.timeout).or(given(&self.shutdown_timeout)).copied().unwrap_or(SHUTDOWN_SECONDS);
        match self.operation() {
            Some(Start | Shutdown | Reboot | Failover | ActivateDisks | DeactivateDisks) => stopping + HOUR / 2.0,
            Some(Rename | Remove) => stopping + HOUR,
            Some(Migrate) => 4.0 * HOUR,
            // The others copy, wipe or install whole disks.
            _ => stopping.max(12.0 * HOUR),
        }
    }

    /// The instance's full names. Users may give a short name, and Ganeti expands it only when the operation starts.
    fn instances(&self, config: Option<&Config>) -> Vec<String> {
        let by_uuid = || config?.instances.get(given(&self.instance_uuid)?).map(|instance| instance.name.clone());
        let in_full = |name: &String| {
            let start = format!("{}.", name.to_ascii_lowercase());
            let known = config.filter(|config| config.instance_named(name).is_none());
            let all = known.into_iter().flat_map(|config| config.instances.iter()).map(|(_, instance)| &instance.name);
            match all.filter(|other| other.starts_with(&start)).collect::<Vec<_>>()[..] {
                [only] if self.operation() != Some(Operation::Create) => only.clone(),
                _ => name.clone(),
            }
        };
        let mut names: Vec<String> = by_uuid().into_iter().chain(given(&self.instance_name).map(in_full)).collect();
        names.extend(given(&self.new_name).filter(|_| self.operation() == Some(Operation::Rename)).cloned());
        names.dedup();
        names
    }

    fn disks(&self, instance: Option<&Instance>) -> Option<Vec<String>> {
        let indices = match self.operation()? {
            Operation::GrowDisk => vec![*given(&self.disk)?],
            // On a stopped instance, this one first activates all disks.
            Operation::ReplaceDisks if instance.is_some_and(|it| it.admin_state != AdminState::Up) => return None,
            Operation::ReplaceDisks | Operation::ChangeDisks if is_unset(&self.disk_template) => {
                given(&self.disks)?.iter().map(|index| index.0).collect::<Option<_>>()?
            }
            _ => return None,
        };
        // -1 is the last disk. Only a single change says which that is.
        let last = instance.filter(|_| indices.len() == 1).and_then(|it| it.disks.len().checked_sub(1));
        indices.iter().map(|&index| Some(format!("disk/{}", usize::try_from(index).ok().or(last)?))).collect()
    }

    pub fn step(&self, job: u64, began: f64, ended: Option<f64>, config: Option<&Config>) -> JobStep {
        let instances = self.instances(config);
        let instance = instances.first().and_then(|name| config?.instance_named(name)).map(|(_, instance)| instance);
        JobStep {
            job,
            opcode: self.name().to_owned(),
            operation: self.operation(),
            disks: self.disks(instance).unwrap_or_default(),
            instances,
            began,
            ended,
            limit: self.limit(),
            livelock: None,
            has_died: false,
        }
    }
}
