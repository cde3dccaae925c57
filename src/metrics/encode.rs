//! Writing series with `prometheus-client`, in a stable order and without duplicates.

use std::{borrow::Cow, fmt};

use prometheus_client::{
    collector::Collector,
    encoding::{self, DescriptorEncoder, MetricEncoder, NoLabelSet},
    metrics::MetricType,
    registry::Registry,
};

use super::{Series, Type};

const NO_LABELS: [(&str, &str); 0] = [];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// The text format 0.0.4.
    Prometheus,
    OpenMetrics,
}

impl Format {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Prometheus => encoding::prometheus_text::CONTENT_TYPE,
            Self::OpenMetrics => "application/openmetrics-text; version=1.0.0; charset=utf-8",
        }
    }
}

impl Series {
    pub fn encode(self, format: Format) -> String {
        let (mut registry, mut text) = (Registry::default(), String::new());
        registry.register_collector(Box::new(Exposition { series: self, format }));
        // Writing to a string cannot fail.
        let _ = match format {
            Format::Prometheus => encoding::prometheus_text::encode(&mut text, &registry),
            Format::OpenMetrics => encoding::text::encode(&mut text, &registry),
        };
        text
    }
}

#[derive(Debug)]
struct Exposition {
    series: Series,
    format: Format,
}

impl Collector for Exposition {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        for block in self.series.blocks() {
            let rows = block.sorted_rows();
            for (column, descriptor) in block.metrics().filter(|(_, metric)| self.series.profile.has(metric)) {
                let mut known = rows.iter().filter(|row| !row.values[column].is_nan()).peekable();
                if known.peek().is_none() {
                    continue;
                }
                let kind = self.series.type_of(descriptor);
                let (name, type_name) = without_suffix(&descriptor.name, kind);
                let mut metric = encoder.encode_descriptor(name, &self.help(&descriptor.help), None, type_name)?;
                for row in known {
                    write_value(&mut metric.encode_family(&row.labels)?, kind, row.values[column])?;
                }
            }
        }
        Ok(())
    }
}

impl Exposition {
    /// The library escapes HELP for the text format only.
    fn help<'a>(&self, help: &'a str) -> Cow<'a, str> {
        if self.format == Format::OpenMetrics && help.contains(['\\', '"', '\n']) {
            help.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n").into()
        } else {
            Cow::Borrowed(help)
        }
    }
}

/// The library appends the suffix of the type itself.
fn without_suffix(name: &str, kind: Type) -> (&str, MetricType) {
    let without = |suffix| name.strip_suffix(suffix).unwrap_or(name);
    match kind {
        Type::Gauge => (name, MetricType::Gauge),
        Type::Untyped => (name, MetricType::Unknown),
        Type::Counter => (without("_total"), MetricType::Counter),
        Type::Info => (without("_info"), MetricType::Info),
    }
}

/// Whole numbers are written as such, which is shorter and several times faster.
fn as_whole(value: f64) -> Option<u64> {
    Some(value as i64).filter(|&whole| whole as f64 == value && whole < i64::MAX)?.try_into().ok()
}

fn write_value(encoder: &mut MetricEncoder<'_>, kind: Type, value: f64) -> fmt::Result {
    match (kind, as_whole(value)) {
        (Type::Gauge | Type::Untyped, Some(whole)) => encoder.encode_gauge(&whole),
        (Type::Gauge | Type::Untyped, None) => encoder.encode_gauge(&value),
        (Type::Counter, Some(whole)) => encoder.encode_counter::<NoLabelSet, _, u64>(&whole, None),
        (Type::Counter, None) => encoder.encode_counter::<NoLabelSet, _, u64>(&value, None),
        (Type::Info, _) => encoder.encode_info(&NO_LABELS),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metrics::{Table, counter, gauge, info};

    static THINGS: Table<Option<f64>, 1> = Table {
        labels: ["name"],
        metrics: &[
            counter("x_bytes_total", "A \"quoted\" help.", |value| *value),
            gauge("x_unknown", "Never known.", |_| None),
            info("x_info", "Facts."),
        ],
    };

    fn series() -> Series {
        let mut series = Series::default();
        series.add(&THINGS, ["b\"\n\\"], &Some(1.5));
        series.add(&THINGS, ["a"], &Some(2.0));
        series.add(&THINGS, ["a"], &Some(3.0));
        series
    }

    #[test]
    fn the_text_format_is_sorted_escaped_and_free_of_duplicates() {
        let expected = r#"# HELP x_bytes_total A "quoted" help.
# TYPE x_bytes_total counter
x_bytes_total{name="a"} 2
x_bytes_total{name="b\"\n\\"} 1.5
# HELP x_info Facts.
# TYPE x_info gauge
x_info{name="a"} 1
x_info{name="b\"\n\\"} 1
"#;
        assert_eq!(series().encode(Format::Prometheus), expected);
    }

    #[test]
    fn openmetrics_names_families_without_their_suffix_and_escapes_help() {
        let expected = r#"# HELP x_bytes A \"quoted\" help.
# TYPE x_bytes counter
x_bytes_total{name="a"} 2
x_bytes_total{name="b\"\n\\"} 1.5
# HELP x Facts.
# TYPE x info
x_info{name="a"} 1
x_info{name="b\"\n\\"} 1
# EOF
"#;
        assert_eq!(series().encode(Format::OpenMetrics), expected);
    }
}
