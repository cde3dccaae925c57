//! A plugin's parsed output, for all formats.

use serde_json::{Value, json};

use super::family::Family;
use crate::{collectors::prelude::*, report::Heading};

#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct Report {
    /// The report's data, without its status.
    pub data: Value,
    #[serde(skip)]
    pub heading: Heading,
    #[serde(skip)]
    pub findings: Findings,
    #[serde(skip)]
    pub families: Vec<Family>,
    /// A text file's name, and when it was written.
    #[serde(skip)]
    pub textfile: Option<(String, f64)>,
    /// A Nagios check's figures, each with its plugin, label and unit.
    #[serde(skip)]
    pub figures: Vec<([String; 3], f64)>,
}

impl Report {
    pub fn of_kind(kind: ReportKind) -> Self {
        let heading = Heading { version: "1".into(), format_version: 1, category: None, kind };
        Self {
            data: json!({}),
            heading,
            findings: Findings::default(),
            families: Vec::new(),
            textfile: None,
            figures: Vec::new(),
        }
    }
}

impl Sample for Report {
    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        self.families.iter().for_each(|family| family.fill(series));
        self.textfile.iter().for_each(|(file, time)| series.add(&TEXTFILE, [file], time));
        self.figures
            .iter()
            .for_each(|(labels, value)| series.add(&FIGURE, labels.each_ref().map(String::as_str), value));
    }

    fn heading(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}

pub static TEXTFILE: Table<f64, 1> = Table {
    labels: ["file"],
    metrics: &[gauge(
        "ganeti_textfile_mtime_seconds",
        "When a .prom file was written, in seconds since the epoch.",
        |time| plain(*time),
    )],
};

pub static FIGURE: Table<f64, 3> = Table {
    labels: ["collector", "label", "unit"],
    metrics: &[gauge(
        "ganeti_check_value",
        "A figure of a Nagios check's performance data, in the check's own unit.",
        |value| plain(*value),
    )],
};
