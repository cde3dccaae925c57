//! Combines the problems of all collectors into one list.

use std::collections::{HashMap, hash_map::Entry};

use super::{
    causes, maintenance,
    names::Names,
    steps::{self, Evidence},
    verdict::Verdict,
};
use crate::{
    api::{ExcusingJob, Quiet, outline::ordered},
    problem::{Excuse, Excuses, Problem, Severity, Subject},
};

/// The problems of one collector.
pub struct Found<'a> {
    pub collector: &'a str,
    pub problems: &'a [Problem],
    pub excuses: &'a Excuses,
    /// When it was read.
    pub time: f64,
    /// If false, the collector's earlier problems may still exist, so their start times are kept.
    pub has_sample: bool,
}

/// The collector, the kind, and the subject by its UUID.
type Identity = (String, &'static str, Subject);

/// Remembers how each problem began.
#[derive(Default)]
pub struct Triage {
    beginnings: HashMap<Identity, Beginning>,
    /// What an earlier daemon has seen, by [`Record::identity`](crate::api::Record::identity), and until when it counts.
    recalled: (HashMap<String, u64>, u64),
}

struct Beginning {
    since: u64,
    /// The rest begins anew when an excuse comes or goes.
    is_excused: bool,
    counts_since: u64,
    message: String,
}

impl Triage {
    pub fn recall(&mut self, since: HashMap<String, u64>, until: u64) {
        self.recalled = (since, until);
    }

    pub fn list(&mut self, found: &[Found<'_>], evidence: &Evidence<'_>, now: f64) -> Vec<Verdict> {
        let (mut before, names) = (std::mem::take(&mut self.beginnings), Names::of(evidence.topology));
        let (mut problems, mut excused, mut verdicts) = (Vec::new(), Vec::new(), Vec::<Verdict>::new());
        let mut places = HashMap::<Identity, usize>::new();
        for &Found { collector, problems: all, excuses, time, .. } in found {
            for problem in all.iter().filter(|problem| !problem.reported_elsewhere) {
                let mut verdict = Verdict::new(problem, excuses, Some(collector), &names);
                let by_uuid = verdict.subject.uuid.as_deref().map(|uuid| problem.subject.by_uuid(uuid));
                let subject = by_uuid.unwrap_or_else(|| problem.subject.clone());
                let identity = (collector.to_owned(), problem.kind.name, subject);
                match places.entry(identity) {
                    Entry::Occupied(place) => verdicts[*place.get()].add_line(problem, excuses),
                    Entry::Vacant(place) => {
                        place.insert(verdicts.len());
                        verdict.record.since = Some(time as u64);
                        verdicts.push(verdict);
                        problems.push(problem);
                        excused.push(excuses.of(problem));
                    }
                }
            }
        }
        let (recalled, until) = &mut self.recalled;
        recalled.retain(|_, _| (now as u64) < *until);
        for (identity, index) in places {
            let (verdict, is_excused) = (&mut verdicts[index], excused[index].is_some());
            let (seen_at, earlier) = (verdict.since.unwrap_or_default(), before.remove(&identity));
            let long_ago = if recalled.is_empty() { None } else { recalled.remove(&verdict.identity()) };
            let since = long_ago.or(earlier.as_ref().map(|earlier| earlier.since)).unwrap_or(seen_at);
            let anew = || Beginning { since, is_excused, counts_since: seen_at, message: verdict.message.clone() };
            let beginning =
                Beginning { since, ..earlier.filter(|earlier| earlier.is_excused == is_excused).unwrap_or_else(anew) };
            (verdict.record.since, verdict.counts_since) = (Some(since), beginning.counts_since);
            verdict.first_message.clone_from(&beginning.message);
            self.beginnings.insert(identity, beginning);
        }
        let is_unread = |name: &str| found.iter().any(|one| one.collector == name && !one.has_sample);
        self.beginnings.extend(before.into_iter().filter(|((collector, ..), _)| is_unread(collector)));

        let roots = causes::roots(&problems, &excused);
        let remedies = steps::choose(&problems, &roots, evidence);
        for (index, root) in roots.into_iter().enumerate() {
            let cause = root.map(|root| verdicts[root].as_cause());
            let (problem, Verdict { record, ceiling, .. }) = (problems[index], &mut verdicts[index]);
            if problem.remedy.is_some() && excused[index].is_none() {
                record.offer(names.step(remedies[index], problem, record.collector.as_deref()));
            }
            let tag = maintenance::quiet(problem.kind.name, &problem.subject, evidence.topology, now);
            *ceiling = tag.as_ref().map(|(severity, _)| *severity);
            if let Some((severity, tag)) = tag.filter(|(severity, _)| *severity < problem.kind.severity) {
                (record.severity, record.quiet, record.muted_by) = (severity, Some(Quiet::Muted), Some(tag));
            }
            if cause.is_some() {
                (record.severity, record.quiet, record.explained_by) = (Severity::Info, Some(Quiet::Explained), cause);
            }
            if let Some(excuse) = excused[index] {
                (record.severity, record.quiet) = (Severity::Info, Some(Quiet::Excused));
                if let Excuse::Job(job, operation) = excuse {
                    record.excused_by = Some(ExcusingJob { job, operation: operation.name().to_owned() });
                }
            }
        }
        ordered(verdicts)
    }
}
