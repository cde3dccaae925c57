//! Log lines for programs, with the keys that node_exporter's have.

use std::{fmt, time::SystemTime};

use clap::ValueEnum;
use serde_json::{Map, Value};
use tracing::{
    Event, Level, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{
    fmt::{FmtContext, FormatEvent, FormatFields, format::Writer},
    registry::LookupSpan,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Logfmt,
    Json,
}

impl Format {
    /// Formats a warning that has only a message.
    pub fn warning(self, message: &str) -> String {
        let mut fields = Fields::new(Level::WARN);
        fields.put("msg", message);
        self.line(fields)
    }

    fn line(self, Fields(fields): Fields) -> String {
        let text = |key: &str| fields.get(key).and_then(Value::as_str).unwrap_or_default();
        let pair = |(key, value): (&String, &Value)| match text(key) {
            word if !word.is_empty() && word.bytes().all(|c| c.is_ascii_graphic() && !br#""=\"#.contains(&c)) => {
                format!("{key}={word}")
            }
            _ => format!("{key}={value}"),
        };
        match self {
            Self::Text => format!("{} {:>5} {}\n", text("time"), text("level"), text("msg")),
            Self::Logfmt => fields.iter().map(pair).collect::<Vec<_>>().join(" ") + "\n",
            Self::Json => Value::Object(fields).to_string() + "\n",
        }
    }
}

struct Fields(Map<String, Value>);

impl Fields {
    fn new(level: Level) -> Self {
        let mut fields = Self(Map::new());
        fields.put("time", &humantime::format_rfc3339_micros(SystemTime::now()).to_string());
        fields.put("level", level.as_str());
        fields
    }

    fn put(&mut self, key: &str, value: &str) {
        let key = if key == "message" { "msg" } else { key };
        self.0.insert(key.to_owned(), value.into());
    }
}

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.put(field.name(), value);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        // `Debug` puts a string in quotes, so remove them.
        let text = format!("{value:?}");
        self.put(field.name(), &serde_json::from_str(&text).unwrap_or(text));
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for Format {
    fn format_event(&self, _: &FmtContext<'_, S, N>, mut writer: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        let mut fields = Fields::new(*event.metadata().level());
        event.record(&mut fields);
        // A problem is logged with fields and no message, so supply one.
        fields.0.entry("msg").or_insert_with(|| "found".into());
        writer.write_str(&self.line(fields))
    }
}
