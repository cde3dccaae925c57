//! The metrics about the problems, the collectors and the exporter itself.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::entry::Entry;
use crate::{
    host::excerpt,
    metrics::{Declared, Series, Table, gauge, info, units::plain},
    problem::Severity,
    report::Code,
    triage::Verdict,
    words::some_of,
};

pub static TABLES: &[&dyn Declared] = &[&PROBLEM, &DETAIL, &PROBLEMS, &NODE, &COLLECTOR, &STATUS_BIT, &BUILD];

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
    let problems: Vec<&Verdict> = problems.collect();
    fill_details(&problems, series);
    let rows: BTreeSet<[&str; 5]> = problems.into_iter().map(labels).collect();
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

/// One row for each kind and subject, so that the rules can join on those. Disks of one instance may share a row.
fn fill_details(problems: &[&Verdict], series: &mut Series) {
    let mut rows = BTreeMap::<[&str; 2], Vec<&Verdict>>::new();
    problems.iter().for_each(|record| rows.entry([&record.kind, &record.subject.name]).or_default().push(record));
    for ([kind, subject], records) in rows {
        let Some(first) = records.iter().max_by_key(|record| record.severity) else { continue };
        let lines: Vec<&str> = records.iter().flat_map(|record| record.message.lines()).collect();
        let quiet = match first.ceiling {
            Some(Severity::Info) => "muted",
            Some(_) => "nopage",
            None => "",
        };
        let labels = [
            kind,
            subject,
            first.collector.as_deref().unwrap_or_default(),
            first.subject.peer.as_deref().or(first.other_node.as_deref()).unwrap_or_default(),
            first.part.as_deref().unwrap_or_default(),
            first.explained_by.as_ref().map_or("", |cause| &cause.subject),
            quiet,
            &excerpt(&lines.join("; ")),
            &some_of(&first.affects),
            &first.alert_command,
        ];
        series.add(&DETAIL, labels, &());
    }
}

static DETAIL: Table<(), 10> = Table {
    labels: [
        "ganeti_kind",
        "ganeti_subject",
        "ganeti_collector",
        "ganeti_peer",
        "ganeti_part",
        "ganeti_cause",
        "ganeti_quiet",
        "ganeti_message",
        "ganeti_guests",
        "ganeti_remedy",
    ],
    metrics: &[info("ganeti_problem_detail_info", "What else the rules need of a problem, and the words of its page.")],
};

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
