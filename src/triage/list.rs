//! Makes the one list.

use std::collections::{BTreeSet, HashMap, hash_map::Entry};

use super::{
    causes, maintenance,
    outline::ordered,
    record::{Job, Quiet, Record},
    steps::{self, Evidence, Names},
};
use crate::problem::{Excuse, Excuses, Problem, Severity, Subject};

/// What one collector has to say.
pub struct Found<'a> {
    pub collector: &'a str,
    pub problems: &'a [Problem],
    pub excuses: &'a Excuses,
    /// When it was read.
    pub time: f64,
    /// Without a sample it cannot say that a problem has ended.
    pub has_sample: bool,
}

/// The collector, the kind, and the subject.
type Identity = (String, &'static str, Subject);

/// Remembers when each problem began.
#[derive(Default)]
pub struct Triage(HashMap<Identity, u64>);

impl Triage {
    pub fn list(&mut self, found: &[Found<'_>], evidence: &Evidence<'_>, now: f64) -> Vec<Record> {
        let (topology, names) = (evidence.topology, Names::of(evidence.topology));
        let before = std::mem::take(&mut self.0);
        let (mut problems, mut records) = (Vec::<&Problem>::new(), Vec::<Record>::new());
        let mut excused = Vec::new();
        let mut places = HashMap::<Identity, usize>::new();
        for Found { collector, problems: all, excuses, time, .. } in found {
            for problem in all.iter().filter(|problem| !problem.is_echo) {
                let identity = ((*collector).to_owned(), problem.kind.name, problem.subject.clone());
                let since = before.get(&identity).copied().unwrap_or(*time as u64);
                self.0.insert(identity.clone(), since);
                match places.entry(identity) {
                    Entry::Occupied(place) => add_line(&mut records[*place.get()], problem, excuses),
                    Entry::Vacant(place) => {
                        place.insert(records.len());
                        let record = record_of(problem, excuses, Some(collector), &names);
                        records.push(Record { since: Some(since), ..record });
                        problems.push(problem);
                        excused.push(excuses.of(problem));
                    }
                }
            }
        }
        let is_unread = |name: &str| found.iter().any(|one| one.collector == name && !one.has_sample);
        self.0.extend(before.into_iter().filter(|((collector, ..), _)| is_unread(collector)));

        let roots = causes::roots(&problems, &excused);
        let remedies = steps::choose(&problems, &roots, evidence);
        for (index, root) in roots.into_iter().enumerate() {
            let cause = root.map(|root| records[root].as_cause());
            let (problem, record) = (problems[index], &mut records[index]);
            if problem.remedy.is_some() && excused[index].is_none() {
                record.offer(names.step(remedies[index], problem, record.collector.as_deref()));
            }
            let tag = maintenance::quiet(problem, topology, now);
            record.ceiling = tag.as_ref().map(|(severity, _)| *severity);
            if let Some((severity, tag)) = tag.filter(|(severity, _)| *severity < problem.kind.severity) {
                (record.severity, record.quiet, record.muted_by) = (severity, Some(Quiet::Muted), Some(tag));
            }
            if cause.is_some() {
                (record.severity, record.quiet, record.explained_by) = (Severity::Info, Some(Quiet::Explained), cause);
            }
            if let Some(excuse) = excused[index] {
                (record.severity, record.quiet) = (Severity::Info, Some(Quiet::Excused));
                if let Excuse::Job(job, operation) = excuse {
                    record.excused_by = Some(Job { job, operation: operation.name().to_owned() });
                }
            }
        }
        ordered(records)
    }
}

/// A problem as it is with nothing beside it.
pub fn alone(problem: &Problem, collector: Option<&str>, names: &Names) -> Record {
    record_of(problem, &Excuses::default(), collector, names)
}

fn record_of(problem: &Problem, excuses: &Excuses, collector: Option<&str>, names: &Names) -> Record {
    let subject = &problem.subject;
    let (look, place) = names.step(&problem.kind.look, problem, collector);
    let affected: BTreeSet<&str> = problem.affects.iter().filter_map(Subject::instance).collect();
    let mut record = Record {
        kind: problem.kind.name.to_owned(),
        severity: problem.kind.severity,
        code: excuses.code([problem]),
        collector: collector.map(str::to_owned),
        subject: subject.label(collector.unwrap_or_default()),
        instance: subject.instance().map(str::to_owned),
        disk: subject.disk().map(str::to_owned),
        peer: subject.peer().map(str::to_owned),
        other_node: if let Subject::Peer(name) = subject { Some(name.clone()) } else { None },
        part: problem.part.clone(),
        message: excuses.titled(problem).message,
        affects: affected.into_iter().map(str::to_owned).collect(),
        alert_command: place.annotate(&look.command, "{node}"),
        parts: (subject.title(), excuses.status(problem).message),
        ..Record::default()
    };
    record.offer((look, place));
    record
}

/// The same kind on the same subject is one problem, as it is one series.
fn add_line(record: &mut Record, problem: &Problem, excuses: &Excuses) {
    record.message.extend(["\n", &excuses.titled(problem).message]);
    record.parts.1.extend(["\n", &excuses.status(problem).message]);
}
