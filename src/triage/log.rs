//! Logs the list of problems when it changes, and not on every refresh.

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
};

use super::verdict::Verdict;
use crate::{api::Record, problem::Severity, report::Code};

#[derive(Default)]
pub struct Log {
    last: Arc<Vec<Verdict>>,
    /// The records already logged: those of `last`, and the earlier ones of collectors that are now idle.
    logged: Vec<Record>,
}

impl Log {
    /// Only the lines that are new are logged, so one more failed device does not repeat the rest.
    pub fn note(&mut self, list: &Arc<Vec<Verdict>>, is_idle: impl Fn(&str) -> bool) {
        if Arc::ptr_eq(&self.last, list) {
            return;
        }
        let sleeping = self.logged.iter().filter(|record| is_idle(collector(record)));
        let new: Vec<Record> = list.iter().map(|verdict| &verdict.record).chain(sleeping).cloned().collect();
        let known: HashSet<_> = self.logged.iter().flat_map(lines).collect();
        for record in &new {
            for (collector, severity, finding) in lines(record).filter(|line| !known.contains(line)) {
                let (kind, quiet) = (&*record.kind, record.why_quiet());
                // Debug formatting escapes terminal control characters.
                if severity == Severity::Info.name() || record.code == Code::Repairing {
                    tracing::info!(collector, ?finding, kind, severity, quiet);
                } else {
                    tracing::warn!(collector, ?finding, kind, severity, quiet);
                }
            }
        }
        let lasting: HashSet<_> = new.iter().map(identity).collect();
        for (collector, kind, subject, _) in self.logged.iter().map(identity).filter(|old| !lasting.contains(old)) {
            tracing::info!(collector, kind, subject, "over");
        }
        let mut codes = BTreeMap::<&str, [Code; 2]>::new();
        for (side, records) in [&self.logged, &new].into_iter().enumerate() {
            for record in records {
                let code = &mut codes.entry(collector(record)).or_default()[side];
                *code = record.code.max(*code);
            }
        }
        for (collector, [from, to]) in codes.into_iter().filter(|(_, [from, to])| from != to) {
            tracing::info!(collector, from = from.bit(), to = to.bit(), "status changed");
        }
        (self.last, self.logged) = (list.clone(), new);
    }
}

fn collector(record: &Record) -> &str {
    record.collector.as_deref().unwrap_or_default()
}

fn identity(record: &Record) -> (&str, &str, &str, Option<&str>) {
    (collector(record), &record.kind, &record.subject.name, record.subject.disk.as_deref())
}

fn lines(record: &Record) -> impl Iterator<Item = (&str, &'static str, &str)> {
    record.message.lines().map(|line| (collector(record), record.severity.name(), line))
}
