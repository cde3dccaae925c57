//! Writing series with `prometheus-client`, in a stable order and without duplicates.

use std::{borrow::Cow, fmt};

use prometheus_client::{
    collector::Collector,
    encoding::{self, DescriptorEncoder, EncodeLabel, EncodeLabelSet, LabelSetEncoder, MetricEncoder, NoLabelSet},
    metrics::MetricType,
    registry::Registry,
};

use super::{Block, Descriptor, Series, Type};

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
        let mut text = String::new();
        self.encode_in_pieces(format, &mut |piece| text.push_str(piece));
        text
    }

    /// The whole text is never held, which matters when it is only to be compressed.
    pub fn encode_in_pieces(self, format: Format, take: &mut dyn FnMut(&str)) {
        let mut registry = Registry::default();
        registry.register_collector(Box::new(Exposition { series: self, format }));
        let mut pieces = Pieces { text: String::with_capacity(2 * PIECE), take };
        // Writing there cannot fail.
        let _ = match format {
            Format::Prometheus => encoding::prometheus_text::encode(&mut pieces, &registry),
            Format::OpenMetrics => encoding::text::encode(&mut pieces, &registry),
        };
        (pieces.take)(&pieces.text);
    }
}

const PIECE: usize = 32 << 10;

struct Pieces<'a> {
    text: String,
    take: &'a mut dyn FnMut(&str),
}

impl fmt::Write for Pieces<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.text.push_str(text);
        if self.text.len() >= PIECE {
            (self.take)(&self.text);
            self.text.clear();
        }
        Ok(())
    }
}

#[derive(Debug)]
struct Exposition {
    series: Series,
    format: Format,
}

impl Collector for Exposition {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        for block in self.series.blocks.values() {
            let rows = block.sorted_rows();
            for (column, metric) in block.declaration.metrics.iter().enumerate() {
                let mut known = rows.iter().filter_map(|&row| Some((row, block.value(row, column)?))).peekable();
                if known.peek().is_none() {
                    continue;
                }
                let kind = self.type_of(metric);
                let (name, type_name) = family(&metric.name, kind);
                let mut family = encoder.encode_descriptor(name, &self.help(metric), None, type_name)?;
                for (row, value) in known {
                    let labels = Labels(Some((block, row)));
                    write_value(&mut family.encode_family(&labels)?, kind, value)?;
                }
            }
        }
        Ok(())
    }
}

impl Exposition {
    /// In OpenMetrics the counter `x_total` also takes the names `x` and `x_created`, which a text file may have too.
    fn type_of(&self, metric: &Descriptor) -> Type {
        let is_taken =
            |stem: &str| [stem, &format!("{stem}_created")].iter().any(|name| self.series.blocks.contains_key(*name));
        let is_from_outside = matches!(metric.name, Cow::Owned(_));
        if is_from_outside && metric.name.strip_suffix("_total").is_some_and(is_taken) {
            Type::Untyped
        } else {
            metric.kind
        }
    }

    /// The library escapes HELP for the text format only.
    fn help<'a>(&self, metric: &'a Descriptor) -> Cow<'a, str> {
        if self.format == Format::OpenMetrics && metric.help.contains(['\\', '"', '\n']) {
            metric.help.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n").into()
        } else {
            Cow::Borrowed(&metric.help)
        }
    }
}

/// The library appends the suffix of the type itself.
fn family(name: &str, kind: Type) -> (&str, MetricType) {
    let without = |suffix| name.strip_suffix(suffix).unwrap_or(name);
    match kind {
        Type::Gauge => (name, MetricType::Gauge),
        Type::Untyped => (name, MetricType::Unknown),
        Type::Counter => (without("_total"), MetricType::Counter),
        Type::Info => (without("_info"), MetricType::Info),
    }
}

/// Whole numbers are written as such, which is shorter and several times faster.
fn write_value(encoder: &mut MetricEncoder<'_>, kind: Type, value: f64) -> fmt::Result {
    let whole = value as u64;
    match (kind, whole as f64 == value && whole < i64::MAX as u64) {
        (Type::Gauge | Type::Untyped, true) => encoder.encode_gauge(&whole),
        (Type::Gauge | Type::Untyped, false) => encoder.encode_gauge(&value),
        (Type::Counter, true) => encoder.encode_counter::<NoLabelSet, _, u64>(&whole, None),
        (Type::Counter, false) => encoder.encode_counter::<NoLabelSet, _, u64>(&value, None),
        (Type::Info, _) => encoder.encode_info(&Labels(None)),
    }
}

/// Those of one row, or none.
struct Labels<'a>(Option<(&'a Block, usize)>);

impl EncodeLabelSet for Labels<'_> {
    fn encode(&self, encoder: &mut LabelSetEncoder<'_>) -> fmt::Result {
        let Some((block, row)) = self.0 else { return Ok(()) };
        let mut pairs = block.declaration.labels.iter().zip(block.labels(row));
        pairs.try_for_each(|(name, value)| (name.as_ref(), value).encode(encoder.encode_label()))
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
