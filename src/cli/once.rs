//! The commands that read the node once: `collect` and `record`.

use std::{
    io::{self, Write},
    path::PathBuf,
    time::Duration,
};

use clap::{Args, ValueEnum};

use super::{
    anonymize::anonymize,
    ask::{self, Query, recorded},
    collector_flags,
    node_flags::NodeFlags,
    print,
};
use crate::{
    api::Answer,
    collectors,
    filter::{self, Filter},
    host::{Destination, Error, Host, Recording, Result, clean, excerpt},
    metrics::{Format, Profile},
    snapshot::{Cache, Selection, Settings},
    views::Body,
};

/// The time between the two readings that give `top` its rates.
const READINGS_APART: Duration = Duration::from_secs(2);

#[derive(Debug, Args)]
pub struct Record {
    /// A new or empty directory
    dir: PathBuf,

    /// Also ask every node's daemon, and save the answers for status --cluster, advise and top
    #[arg(long)]
    cluster: bool,

    /// Replace names, addresses and owners, and leave out free text
    #[arg(long)]
    anonymize: bool,

    #[command(flatten)]
    ask: ask::Options,
}

#[derive(Debug, Args)]
pub struct Collect {
    /// A collector, or "all"
    pub name: String,

    /// Print the whole report of a status collector, not only its status
    #[arg(long, short)]
    pub verbose: bool,

    /// Keep only the items that match, as in 'name =* "web*" and status.code != 0'; implies --verbose
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub filter: Option<String>,

    /// What to print
    #[arg(long, value_enum, default_value = "json")]
    pub format: OutputFormat,

    /// Which metrics: full, or lean for those that the rules and dashboards read [default: full]
    #[arg(long, value_name = "NAME")]
    pub profile: Option<Profile>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum OutputFormat {
    Json,
    Prometheus,
    Openmetrics,
}

pub async fn collect(node: &NodeFlags, request: &Collect, is_verbose: bool, mut settings: Settings) -> Result<()> {
    let refused = |error: filter::Error| Error::new(error.to_string());
    let filter = request.filter.as_deref().map(Filter::parse).transpose().map_err(refused)?;
    if filter.is_some() && !matches!(request.format, OutputFormat::Json) {
        return Err(Error::new("--filter applies to reports, so it needs --format json"));
    }
    if request.profile.is_some() && matches!(request.format, OutputFormat::Json) {
        return Err(Error::new("--profile applies to metrics, so it needs --format prometheus or openmetrics"));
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
    let cache = node.cache(&settings)?;
    if let Some(version) = cache.host().replayed().and_then(Recording::made_by) {
        let _ = writeln!(io::stderr(), "This is a recording, made by ganeti-exporter {version}.");
    }
    let view = cache.collect_once(&selection).await;
    if !is_all && view.entries.is_empty() {
        return Err(Error::new(match is_built_in {
            true => format!("the collector {name} does not apply to this node"),
            false => format!("there is no collector \"{}\"; choose all, {}", excerpt(name), known.join(", ")),
        }));
    }
    let verbose = request.verbose || is_verbose || filter.is_some();
    let metrics = |format| print(&view.body(Body::Metrics(format, request.profile.unwrap_or_default())));
    match request.format {
        OutputFormat::Prometheus => metrics(Format::Prometheus),
        OutputFormat::Openmetrics => metrics(Format::OpenMetrics),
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

/// Runs every collector on a `Host` that records each read, so the recording holds exactly what they read.
pub async fn record(node: &NodeFlags, request: &Record, settings: Settings) -> Result<()> {
    if node.is_replay() {
        return Err(Error::new("record reads a live node, and cannot be combined with --replay or --demo"));
    } else if !request.cluster && request.ask != ask::Options::default() {
        return Err(Error::new("record asks no daemon without --cluster, so --url and the like need that flag"));
    }
    let dir = &request.dir;
    let host = Host::recording(node.roots()?);
    let destination = Destination::prepare(dir)?;
    let options = node.options(&host);
    let cache = Cache::new(host.clone(), collectors::table(&options), &settings);
    let view = cache.collect_once(&Selection::ALL).await;
    let mut recording = host.recorded().unwrap_or_default();
    recording.describe(
        super::VERSION,
        options.node_name,
        cache.collectors().into_iter().collect(),
        settings.thresholds.of_node(),
    );
    let summary = match request.cluster {
        true => add_cluster(&mut recording, node, &request.ask, &settings).await?,
        false => String::new(),
    };
    destination.save(if request.anonymize { anonymize(&recording) } else { recording })?;
    let (count, dir) = (view.entries.len(), dir.display());
    // The recording is already saved, so a failure to print is not an error.
    drop(print(
        format!("{summary}Recorded {count} collectors. To serve them: ganeti-exporter --replay {dir}\n").as_bytes(),
    ));
    Ok(())
}

/// Stores the answers of all nodes, and says which are missing.
async fn add_cluster(
    recording: &mut Recording,
    node: &NodeFlags,
    ask: &ask::Options,
    settings: &Settings,
) -> Result<String> {
    let query = Query { verbose: true, filter: None, load: true };
    let earlier = ask.of_cluster(node, settings, &query).await?;
    tokio::time::sleep(READINGS_APART).await;
    let cluster = recorded::Cluster::new(earlier, ask.of_cluster(node, settings, &query).await?);
    cluster.store(recording);
    let failure = |answer: &Answer| {
        Some(format!("No answer from {}: {}\n", clean::line(&answer.node.name), answer.result.as_ref().err()?.message))
    };
    let (all, failures) =
        (cluster.answers.nodes.len(), Vec::from_iter(cluster.answers.nodes.iter().filter_map(failure)));
    Ok(format!("{}Recorded the answers of {} of {all} nodes.\n", failures.concat(), all - failures.len()))
}
