//! One job's file, in types that have only the needed fields.
//!
//! Parameters, results and logs may hold secrets. Of the last two only a verify's verdict and findings are kept, and
//! the types serialise to Ganeti's own shape, which is how they are recorded.

use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::{
    step::{JobStep, Opcode, given},
    verify::{self, Finding, Outcome, Scope},
};
use crate::{
    ganeti::config::Config,
    host::{Error, Host, Result, clean},
    problem::Operation,
};

const SIZE_LIMIT: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum JobStatus {
    Queued,
    Waiting,
    Running,
    Canceling,
    Canceled,
    Success,
    Error,
}

impl JobStatus {
    pub const UNFINISHED: [Self; 4] = [Self::Queued, Self::Waiting, Self::Running, Self::Canceling];
    pub const FINAL: [Self; 3] = [Self::Canceled, Self::Success, Self::Error];

    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn is_final(self) -> bool {
        Self::FINAL.contains(&self)
    }
}

/// Seconds and microseconds since the epoch.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Time(u64, u32);

impl Time {
    fn seconds(self) -> f64 {
        self.0 as f64 + f64::from(self.1) / 1e6
    }

    /// Zero if the clock was set back in between.
    fn until(self, later: Self) -> f64 {
        let micros = |time: Self| i128::from(time.0) * 1_000_000 + i128::from(time.1);
        (micros(later) - micros(self)).max(0) as f64 / 1e6
    }
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    ops: Vec<Op>,
    received_timestamp: Option<Time>,
    start_timestamp: Option<Time>,
    end_timestamp: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    livelock: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Op {
    input: Opcode,
    status: JobStatus,
    /// When the operation had acquired its locks.
    #[serde(skip_serializing_if = "Option::is_none")]
    exec_timestamp: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end_timestamp: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    log: Option<Box<RawValue>>,
    /// Not a key of Ganeti's. An export starts the guest again once it has its snapshots, and then copies for hours.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_restarted_guest: bool,
}

/// An operation that has begun, with who asked for it.
pub struct Done {
    pub index: usize,
    pub step: JobStep,
    pub status: JobStatus,
    pub node: Option<String>,
    pub origin: &'static str,
    pub reason: Option<String>,
    /// It is an export to a node of this cluster, and so no part of a move to another.
    pub is_backup: bool,
}

/// Serial number, time, type and message. Only messages of some types are text.
type LogEntry = (u64, Time, String, serde_json::Value);

impl Job {
    pub fn read(host: &Host, path: &str) -> Result<Self> {
        Self::parse_and_record(host, path, &host.read_private(path, SIZE_LIMIT)?)
    }

    /// For searching the archive: a job whose file lacks `text` is neither parsed nor recorded.
    pub fn read_if_it_has(host: &Host, path: &str, text: &str) -> Result<Option<Self>> {
        let bytes = host.read_private(path, SIZE_LIMIT)?;
        let is_wanted = String::from_utf8_lossy(&bytes).contains(text);
        is_wanted.then(|| Self::parse_and_record(host, path, &bytes)).transpose()
    }

    fn parse_and_record(host: &Host, path: &str, bytes: &[u8]) -> Result<Self> {
        let job = Self::parse(bytes).map_err(|e| Error::json(path, &e));
        host.record_as(path, || job.as_ref().ok().and_then(|job| serde_json::to_vec(job).ok()).unwrap_or_default());
        job
    }

    fn parse(bytes: &[u8]) -> serde_json::Result<Self> {
        let mut job: Self = clean::json(bytes)?;
        job.ops.iter_mut().try_for_each(Op::narrow)?;
        job.livelock = job.livelock.and_then(|path| Some(path.rsplit('/').next()?.to_owned()));
        Ok(job)
    }

    /// A job has no status of its own: this is how Ganeti derives it from the operations.
    pub fn status(&self) -> JobStatus {
        let mut status = JobStatus::Success;
        for op in &self.ops {
            status = match (op.status, status) {
                (JobStatus::Error | JobStatus::Canceling | JobStatus::Canceled, _) => return op.status,
                (JobStatus::Waiting | JobStatus::Running, _) | (JobStatus::Queued, JobStatus::Success) => op.status,
                (JobStatus::Queued | JobStatus::Success, _) => status,
            };
        }
        status
    }

    /// The first operation, as `gnt-job list` names it.
    pub fn operation(&self) -> &str {
        self.ops.first().map_or("unknown", |op| op.input.name())
    }

    /// The operation on an instance at which it has failed.
    pub fn failed_step(&self, id: u64, config: Option<&Config>) -> Option<JobStep> {
        let op = self.ops.iter().find(|op| op.status == JobStatus::Error && op.input.operation().is_some())?;
        let [began, ended] = [op.exec_timestamp, op.end_timestamp].map(|time| time.map(Time::seconds));
        Some(op.input.step(id, began.unwrap_or_default(), ended, config))
    }

    /// Its operations that run, or have succeeded since `horizon`. A job that has failed has none.
    pub fn steps(&self, id: u64, horizon: f64, config: Option<&Config>) -> Vec<JobStep> {
        let step = |op: &Op| {
            let ended = match op.status {
                JobStatus::Running => None,
                JobStatus::Success => Some(op.end_timestamp.map(Time::seconds).filter(|end| *end > horizon)?),
                _ => return None,
            };
            let began = op.exec_timestamp.or(self.start_timestamp)?.seconds();
            let step = op.input.step(id, began, ended, config);
            let operation = if op.has_restarted_guest { Some(Operation::LiveExport) } else { step.operation };
            Some(JobStep { livelock: self.livelock.clone(), operation, ..step })
        };
        if self.status() == JobStatus::Error { Vec::new() } else { self.ops.iter().filter_map(step).collect() }
    }

    pub fn done(&self, id: u64, config: Option<&Config>) -> Vec<Done> {
        let done = |(index, op): (usize, &Op)| {
            let ended = op.end_timestamp.or(self.end_timestamp).filter(|_| op.status.is_final());
            // Of the operations that fail before they get their locks, only the first was tried.
            let began = op.exec_timestamp.or(ended.filter(|_| index == 0 && op.status == JobStatus::Error))?;
            let change = given(&op.input.reason).and_then(|trail| trail.change());
            Some(Done {
                index,
                step: op.input.step(id, began.seconds(), ended.map(Time::seconds), config),
                status: op.status,
                is_backup: op.input.name() == "BACKUP_EXPORT"
                    && given(&op.input.mode).is_none_or(|mode| mode != "remote"),
                node: given(&op.input.node_name).cloned(),
                origin: change.as_ref().map_or("other", |change| change.requested_by),
                reason: change.and_then(|change| change.reason),
            })
        };
        self.ops.iter().enumerate().filter(|(_, op)| op.input.is_real()).filter_map(done).collect()
    }

    /// How many operations of this kind took effect. A forthcoming instance is only a reservation.
    pub fn effects(&self, op_id: &str) -> u64 {
        let took_effect = |op: &&Op| op.status == JobStatus::Success && op.input.is_real();
        self.ops.iter().filter(took_effect).filter(|op| op.input.id.as_deref() == Some(op_id)).count() as u64
    }

    pub fn received(&self) -> Option<f64> {
        self.received_timestamp.map(Time::seconds)
    }

    pub fn wait_seconds(&self) -> Option<f64> {
        Some(self.received_timestamp?.until(self.start_timestamp?))
    }

    pub fn run_seconds(&self) -> Option<f64> {
        Some(self.start_timestamp?.until(self.end_timestamp?))
    }

    /// The parts of a `gnt-cluster verify` that this job ran, and how each ended.
    pub fn verifies(&self) -> impl Iterator<Item = (Scope, Outcome)> {
        self.ops.iter().filter(|op| op.input.is_real()).filter_map(|op| {
            let scope = op.verify_scope()?;
            let outcome = match (op.status, op.verdict(), self.end_timestamp) {
                (JobStatus::Success, Some(passed), Some(end)) => {
                    let log = op.log_entries().unwrap_or_default();
                    let findings = log.iter().flat_map(lines).filter_map(Finding::parse);
                    Outcome::Done(verify::Part::new(end.seconds(), passed, findings))
                }
                (JobStatus::Success | JobStatus::Error, ..) => Outcome::Broke,
                _ => return None,
            };
            Some((scope, outcome))
        })
    }
}

impl Op {
    fn verify_scope(&self) -> Option<Scope> {
        match self.input.id.as_deref()? {
            "OP_CLUSTER_VERIFY_CONFIG" => Some(Scope::Config),
            "OP_CLUSTER_VERIFY_GROUP" => self.input.group_name.clone().map(Scope::Group),
            _ => None,
        }
    }

    fn verdict(&self) -> Option<bool> {
        serde_json::from_str(self.result.as_ref()?.get()).ok()
    }

    fn log_entries(&self) -> serde_json::Result<Vec<LogEntry>> {
        self.log.as_ref().map_or(Ok(Vec::new()), |log| serde_json::from_str(log.get()))
    }

    fn narrow(&mut self) -> serde_json::Result<()> {
        if self.input.operation() == Some(Operation::Export) {
            let log = self.log_entries().unwrap_or_default();
            let is_start = |entry: &&LogEntry| lines(entry).any(|line| line.starts_with("Starting instance "));
            // The start is over once there is a later line.
            self.has_restarted_guest |= log.iter().skip_while(|entry| !is_start(entry)).count() > 1;
        }
        (self.result, self.log) = match self.verify_scope() {
            Some(_) => {
                let mut log = self.log_entries()?;
                log.retain_mut(|entry| {
                    let findings: Vec<&str> = lines(entry).filter(|line| Finding::parse(line).is_some()).collect();
                    entry.3 = findings.into();
                    entry.3 != serde_json::json!([])
                });
                (Some(to_raw_value(&self.verdict())?), Some(to_raw_value(&log)?))
            }
            None => (None, None),
        };
        Ok(())
    }
}

/// A message is one line, or a list of them.
fn lines((.., message): &LogEntry) -> impl Iterator<Item = &str> {
    message.as_array().map_or(std::slice::from_ref(message), Vec::as_slice).iter().filter_map(|line| line.as_str())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn job(ops: impl Serialize) -> Job {
        Job::parse(json!({"ops": ops, "end_timestamp": [9, 0]}).to_string().as_bytes()).unwrap()
    }

    #[test]
    fn a_jobs_status_follows_from_its_operations_in_order() {
        for (ops, expected) in [
            ("success success", "success"),
            ("success queued", "queued"),
            ("success running queued", "running"),
            ("waiting queued", "waiting"),
            ("success error error", "error"),
            ("running canceling", "canceling"),
            ("success canceled error", "canceled"),
        ] {
            let list: Vec<_> = ops.split(' ').map(|status| json!({"input": {}, "status": status})).collect();
            assert_eq!(job(list).status().name(), expected, "{ops}");
        }
    }

    #[test]
    fn only_what_was_really_done_is_an_effect() {
        let op = |status, flag: &str| json!({"input": {"OP_ID": "OP_INSTANCE_CREATE", flag: true}, "status": status});
        let ops =
            [op("success", "start"), op("success", "dry_run"), op("success", "forthcoming"), op("error", "start")];
        assert_eq!(job(ops).effects("OP_INSTANCE_CREATE"), 1);
    }

    #[test]
    fn nothing_but_a_verifys_findings_is_kept_of_parameters_results_and_logs() {
        let log = json!([[1, [1, 0], "message", "      hunter2"], [2, [1, 0], "message", "  - ERROR: node a: b"]]);
        let op = |id| {
            json!({"input": {"OP_ID": id, "osparams_private": {"k": "hunter2"}, "disks": [{"k": "hunter2"}]}, "status": "error",
                   "result": ["OpExecError", ["hunter2"]], "log": log})
        };
        let kept = serde_json::to_string(&job([op("OP_INSTANCE_CREATE"), op("OP_CLUSTER_VERIFY_CONFIG")])).unwrap();
        assert!(!kept.contains("hunter2") && kept.matches("ERROR: node a").count() == 1, "{kept}");
    }
}
