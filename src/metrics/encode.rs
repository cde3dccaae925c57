//! Writing series with `prometheus-client`, in a stable order and without duplicates.

use std::{borrow::Cow, fmt};

use prometheus_client::{
    collector::Collector,
    encoding::{self, DescriptorEncoder, EncodeLabel, EncodeLabelSet, LabelSetEncoder, MetricEncoder, NoLabelSet},
    metrics::MetricType,
    registry::Registry,
};

use super::{Series, Type, series::Family};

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

    pub(super) fn end(self) -> &'static str {
        if self == Self::OpenMetrics { "# EOF\n" } else { "" }
    }
}

impl Series {
    pub fn encode(self, format: Format) -> String {
        self.tables().iter().flatten().map(|family| family.encode(format)).collect::<String>() + format.end()
    }
}

impl Family {
    pub(super) fn encode(&self, format: Format) -> String {
        let (mut registry, mut text) = (Registry::default(), String::new());
        registry.register_collector(Box::new(Exposition { family: self.clone(), format }));
        // Writing there cannot fail.
        let _ = match format {
            Format::Prometheus => encoding::prometheus_text::encode(&mut text, &registry),
            Format::OpenMetrics => encoding::text::encode_registry(&mut text, &registry),
        };
        text
    }
}

#[derive(Debug)]
struct Exposition {
    family: Family,
    format: Format,
}

impl Collector for Exposition {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let (mut rows, kind) = (self.family.rows().peekable(), self.family.kind);
        if rows.peek().is_none() {
            return Ok(());
        }
        let (name, type_name) = without_suffix(&self.family.descriptor().name, kind);
        let mut metric = encoder.encode_descriptor(name, &self.help(), None, type_name)?;
        for row in rows {
            write_value(&mut metric.encode_family(&Labels(Some((&self.family, row))))?, kind, self.family.value(row))?;
        }
        Ok(())
    }
}

impl Exposition {
    /// The library escapes HELP for the text format only.
    fn help(&self) -> Cow<'_, str> {
        let help = &self.family.descriptor().help;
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
pub(super) fn as_whole(value: f64) -> Option<u64> {
    Some(value as i64).filter(|&whole| whole as f64 == value && whole < i64::MAX)?.try_into().ok()
}

fn write_value(encoder: &mut MetricEncoder<'_>, kind: Type, value: f64) -> fmt::Result {
    match (kind, as_whole(value)) {
        (Type::Gauge | Type::Untyped, Some(whole)) => encoder.encode_gauge(&whole),
        (Type::Gauge | Type::Untyped, None) => encoder.encode_gauge(&value),
        (Type::Counter, Some(whole)) => encoder.encode_counter::<NoLabelSet, _, u64>(&whole, None),
        (Type::Counter, None) => encoder.encode_counter::<NoLabelSet, _, u64>(&value, None),
        (Type::Info, _) => encoder.encode_info(&Labels(None)),
    }
}

/// Those of one row, or none.
struct Labels<'a>(Option<(&'a Family, usize)>);

impl EncodeLabelSet for Labels<'_> {
    fn encode(&self, encoder: &mut LabelSetEncoder<'_>) -> fmt::Result {
        let Some((family, row)) = self.0 else { return Ok(()) };
        family.labels(row).try_for_each(|pair| pair.encode(encoder.encode_label()))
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
