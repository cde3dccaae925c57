//! The commands that read the node once: `collect` and `record`.

use std::path::Path;

use super::{
    collector_flags,
    flags::{Collect, Flags, OutputFormat},
    print,
};
use crate::{
    collectors,
    filter::{self, Filter},
    host::{Fault, Host, Recording, Result, excerpt},
    metrics::Format,
    snapshot::{Body, Cache, Selection, Settings},
};

pub async fn collect(flags: &Flags, request: &Collect, mut settings: Settings) -> Result<()> {
    let refused = |error: filter::Error| Fault::new(error.to_string());
    let filter = request.filter.as_deref().map(Filter::parse).transpose().map_err(refused)?;
    if filter.is_some() && !matches!(request.format, OutputFormat::Json) {
        return Err(Fault::new("--filter applies to reports, so it needs --format json"));
    }
    let (name, is_all) = (&request.name, request.name == "all");
    let known: Vec<String> = collector_flags::collectors().into_iter().map(|(name, _)| name).collect();
    let is_built_in = known.contains(name);
    let selection = if is_all {
        Selection::ALL
    } else {
        settings.only(if is_built_in { name } else { collectors::PLUGINS });
        Selection::Only(vec![name.clone()])
    };
    let view = flags.node.cache(&settings)?.collect_once(&selection).await;
    if !is_all && view.entries.is_empty() {
        return Err(Fault::new(match is_built_in {
            true => format!("the collector {name} does not apply to this node"),
            false => format!("there is no collector \"{}\"; choose all, {}", excerpt(name), known.join(", ")),
        }));
    }
    let verbose = request.verbose || flags.json_verbose || filter.is_some();
    match request.format {
        OutputFormat::Prometheus => print(&view.body(Body::Metrics(Format::Prometheus))),
        OutputFormat::Openmetrics => print(&view.body(Body::Metrics(Format::OpenMetrics))),
        OutputFormat::Json => {
            let body = if is_all { Body::Reports { verbose } } else { Body::Report { verbose } };
            let json = match &filter {
                Some(filter) => view.filtered(body, filter).map_err(refused)?.into(),
                None => view.body(body),
            };
            print(&[&json[..], b"\n"].concat())
        }
    }
}

/// Runs every collector on a host that keeps what they read, so a recording holds exactly that.
pub async fn record(flags: &Flags, dir: &Path, settings: Settings) -> Result<()> {
    if flags.node.is_replay() {
        return Err(Fault::new("record reads a live node, and cannot be combined with --replay or --demo"));
    }
    let host = Host::recording(flags.node.roots()?);
    Recording::prepare(dir)?;
    let options = flags.node.options(&host);
    let cache = Cache::new(host.clone(), collectors::table(&options), &settings);
    let view = cache.collect_once(&Selection::ALL).await;
    let mut recording = host.recorded().unwrap_or_default();
    recording.describe(options.node_name, cache.collectors().into_iter().collect());
    recording.save(dir)?;
    let (count, dir) = (view.entries.len(), dir.display());
    print(format!("Recorded {count} collectors. To serve them: ganeti-exporter --replay {dir}\n").as_bytes())
}
