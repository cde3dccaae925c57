//! The metrics about the collectors and the exporter themselves.

use super::view::{Entry, View};
use crate::{
    metrics::{Declared, Series, Table, gauge, info, units::plain},
    report::Code,
};

pub static TABLES: &[&dyn Declared] = &[&NODE, &COLLECTOR, &STATUS_BIT, &BUILD];

const BITS: [(&str, Code); 3] = [("repairing", Code::Repairing), ("unknown", Code::Unknown), ("failed", Code::Failed)];

pub fn fill(view: &View, series: &mut Series) {
    series.add(&NODE, [], view);
    series.add(&BUILD, [env!("CARGO_PKG_VERSION")], &());
    for entry in &view.entries {
        series.add(&COLLECTOR, [&entry.name], entry);
        let bits = entry.verdict().bits();
        for (status, code) in BITS {
            series.add(&STATUS_BIT, [&entry.name, status], &(bits & code.bit() != 0));
        }
    }
}

static NODE: Table<View, 0> = Table {
    labels: [],
    metrics: &[
        gauge("ganeti_node_status_code", "Bitwise OR of the status codes of the collectors in this reply.", |view| {
            plain(view.entries.iter().fold(0, |bits, entry| bits | entry.verdict().bits()))
        }),
        gauge("ganeti_exporter_replaying", "Whether this is a recording, and not a live node.", |view| {
            plain(view.is_replay)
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
            |entry| plain(entry.verdict().bits()),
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
