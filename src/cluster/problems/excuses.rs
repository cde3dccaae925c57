//! Corrects a node's excuses by the master's queue. Other nodes have an older copy of it, or none.

use super::set_severity;
use crate::{
    api::{ExcusingJob, Quiet, Record, facts::JobState},
    cluster::model::Cluster,
    problem::{Severity, kinds},
    report::Code,
};

pub fn revise(cluster: &Cluster<'_>, mut record: Record) -> Record {
    let (Some(instance), Some(kind)) = (record.subject.instance.clone(), kinds::named(&record.kind)) else {
        return record;
    };
    let mut at_work = cluster.jobs(&instance).filter(|(_, it)| matches!(it, JobState::Running | JobState::Succeeded));
    if record.quiet == Some(Quiet::Excused) {
        let has_failed = |id| cluster.jobs(&instance).any(|(job, state)| job.id == id && state == JobState::Failed);
        let correction = match &record.excused_by {
            Some(excuse) if has_failed(excuse.job) => "that job is dead",
            None if cluster.knows_the_jobs() && at_work.next().is_none() => "no job is at work on it",
            _ => return record,
        };
        (record.code, record.excused_by) = (kind.code, None);
        record.message += &format!("; but {correction}");
        set_severity(cluster, &mut record);
        if record.explained_by.is_some() {
            (record.severity, record.quiet) = (Severity::Info, Some(Quiet::Explained));
        }
    } else if [&kinds::DRBD_STANDALONE, &kinds::DRBD_CLOSING, &kinds::DRBD_WAITING].contains(&kind)
        && let Some((job, _)) = at_work.find(|(job, state)| *state == JobState::Running && job.moves_guest())
    {
        (record.code, record.severity, record.quiet) = (Code::Repairing, Severity::Info, Some(Quiet::Excused));
        record.excused_by = Some(ExcusingJob { job: job.id, operation: job.operation.clone() });
        record.message += &format!(", during job {} ({})", job.id, job.operation);
    }
    record
}
