//! The metrics about the problems, the collectors and the exporter itself.

use std::{collections::BTreeSet, sync::Arc};

use super::entry::Entry;
use crate::{
    metrics::{Declared, Series, Table, gauge, info, units::plain},
    problem::Severity,
    report::Code,
    triage::Verdict,
};

pub static TABLES: &[&dyn Declared] = &[&PROBLEM, &PROBLEMS, &NODE, &COLLECTOR, &STATUS_BIT, &BUILD];

const BITS: [(&str, Code); 3] = [("repairing", Code::Repairing), ("unknown", Code::Unknown), ("failed", Code::Failed)];

pub fn fill<'a>(
    entries: &[Arc<Entry>],
    problems: impl Iterator<Item = &'a Verdict>,
    is_replay: bool,
    series: &mut Series,
) {
    let labels = |record: &'a Verdict| {
        let [instance, disk] =
            [&record.subject.instance, &record.subject.disk].map(|name| name.as_deref().unwrap_or_default());
        [&record.kind, record.severity.name(), instance, disk, &record.subject.name]
    };
    let rows: BTreeSet<[&str; 5]> = problems.map(labels).collect();
    rows.iter().for_each(|&labels| series.add(&PROBLEM, labels, &()));
    for severity in Severity::ALL.map(Severity::name) {
        series.add(&PROBLEMS, [severity], &rows.iter().filter(|[_, own, ..]| *own == severity).count());
    }
    series.add(&NODE, [], &(entries.iter().fold(0, |bits, entry| bits | entry.verdict.bits()), is_replay));
    series.add(&BUILD, [env!("CARGO_PKG_VERSION")], &());
    for entry in entries {
        series.add(&COLLECTOR, [&entry.name], entry);
        let bits = entry.verdict.bits();
        for (status, code) in BITS {
            series.add(&STATUS_BIT, [&entry.name, status], &(bits & code.bit() != 0));
        }
    }
}

static PROBLEM: Table<(), 5> = Table {
    labels: ["kind", "severity", "instance_name", "disk", "subject"],
    metrics: &[gauge(
        "ganeti_problem",
        "1, for as long as the problem lasts. Its severity is critical, warning or info, after triage.",
        |()| Some(1.0),
    )],
};

static PROBLEMS: Table<usize, 1> = Table {
    labels: ["severity"],
    metrics: &[gauge("ganeti_problems", "How many problems have this severity. Always present.", |&count| {
        plain(count)
    })],
};

static NODE: Table<(u8, bool), 0> = Table {
    labels: [],
    metrics: &[
        gauge(
            "ganeti_node_status_code",
            "Bitwise OR of the status codes of the collectors in this reply.",
            |&(bits, _)| plain(bits),
        ),
        gauge("ganeti_exporter_replaying", "Whether this is a recording, and not a live node.", |&(_, is_replay)| {
            plain(is_replay)
        }),
    ],
};

static COLLECTOR: Table<Entry, 1> = Table {
    labels: ["collector"],
    metrics: &[
        gauge("ganeti_collector_up", "Whether the collector has a current sample.", |entry| {
            plain(entry.result.is_ok())
        }),
        gauge(
            "ganeti_collector_status_code",
            "Bitwise OR of the codes of its items: 1 being repaired, 2 unknown, 4 needs a person.",
            |entry| plain(entry.verdict.bits()),
        ),
        gauge("ganeti_collector_duration_seconds", "How long its last run took.", |entry| {
            Some(entry.duration?.as_secs_f64())
        }),
        gauge("ganeti_collector_last_success_timestamp_seconds", "When it last gave a sample.", |entry| {
            entry.last_success
        }),
    ],
};

static STATUS_BIT: Table<bool, 2> = Table {
    labels: ["collector", "status"],
    metrics: &[gauge(
        "ganeti_collector_status",
        "Whether any item of the collector is repairing, unknown or failed.",
        |is_set| plain(*is_set),
    )],
};

static BUILD: Table<(), 1> =
    Table { labels: ["version"], metrics: &[info("ganeti_exporter_build_info", "Version of the exporter.")] };
