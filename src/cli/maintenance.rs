//! `ok-to-stop` and `is-back`.

use std::{
    collections::BTreeSet,
    io::{self, Write},
    process::ExitCode,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use clap::Args;
use serde_json::json;

use super::{
    answer::{UNKNOWN, clean, print_json, steps},
    ask::{self, Query},
    node_flags::NodeFlags,
    print,
};
use crate::{
    cluster::{
        Cluster, Scope,
        maintenance::{self, Answer, Fate, Planner, Return, Verdict},
    },
    host::{Error, Result},
    snapshot::Settings,
    words::span,
};

const POLL: Duration = Duration::from_secs(3);

#[derive(Debug, Args)]
#[command(after_help = "It asks all nodes, and runs nothing.
Exit: 0 yes, 1 after the steps, 2 no, 3 unknown. Without a name: 0, or 3 if nothing is known.")]
pub struct OkToStop {
    /// The nodes that would be stopped together [default: a line for each node alone]
    #[arg(value_name = "NODE")]
    names: Vec<String>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    ask: ask::Options,
}

#[derive(Debug, Args)]
#[command(after_help = "Exit: 0 it is back, 1 it lacks something, 3 it gives no status, or the cluster does not.")]
pub struct IsBack {
    /// The start of its name, up to a dot, will do
    #[arg(value_name = "NODE")]
    name: String,

    /// Ask again until it is back, for at most this long, such as 30m
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    wait: Option<Duration>,

    /// It must have booted since this time, as `date +%s` gives it here [default: for a drained node, since the drain]
    #[arg(long, value_name = "SECONDS")]
    booted_since: Option<u64>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    ask: ask::Options,
}

pub async fn ok_to_stop(node: &NodeFlags, request: &OkToStop, settings: &Settings) -> Result<ExitCode> {
    let answers = request.ask.of_cluster(node, settings, &Query::default()).await?;
    let cluster = Cluster::new(&answers);
    let planner = Planner::new(&cluster);
    if request.names.is_empty() {
        let all: Vec<Answer<'_>> = cluster.nodes.keys().map(|name| planner.ok_to_stop(&[name])).collect();
        if request.json {
            print_json(&json!({"answers": all}))?
        } else {
            print(overview(&all).as_bytes())?
        }
        return Ok(if all.iter().all(|one| one.answer == Verdict::Unknown) { UNKNOWN } else { 0 }.into());
    }
    let names = request.names.iter().map(|name| Scope::node_named(&cluster, name).map_err(Error::new));
    let answer = planner.ok_to_stop(&Vec::from_iter(names.collect::<Result<BTreeSet<_>>>()?));
    if request.json {
        print_json(&answer)?
    } else {
        print(in_full(&answer).as_bytes())?
    }
    Ok((answer.answer as u8).into())
}

fn word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Yes => "YES",
        Verdict::AfterSteps => "AFTER THE STEPS",
        Verdict::No => "NO",
        Verdict::Unknown => "UNKNOWN",
    }
}

/// How many guests have each fate.
fn tally(answer: &Answer<'_>) -> String {
    let groups = answer.guests.chunk_by(|a, b| a.fate == b.fate);
    let parts: Vec<String> = groups.map(|same| format!("{} {}", <&str>::from(same[0].fate), same.len())).collect();
    if parts.is_empty() { "no guest is affected".to_owned() } else { parts.join(", ") }
}

fn overview(all: &[Answer<'_>]) -> String {
    let width = all.iter().flat_map(|answer| &answer.nodes).map(|name| name.chars().count()).max().unwrap_or_default();
    let line = |answer: &Answer<'_>| {
        let stopped = answer
            .guests
            .first()
            .filter(|guest| guest.fate == Fate::Stops)
            .map(|guest| format!("{}: {}", guest.name, guest.why));
        let cause = answer.obstacles.first().cloned().or(stopped).unwrap_or_else(|| tally(answer));
        format!("{:width$}  {:15}  {}\n", clean(&answer.nodes.concat()), word(answer.answer), clean(&cause))
    };
    all.iter().map(line).collect()
}

fn in_full(answer: &Answer<'_>) -> String {
    let mut text = format!("{}: {}: {}\n", word(answer.answer), clean(&answer.nodes.join(", ")), tally(answer));
    text.extend(answer.obstacles.iter().map(|obstacle| format!("  {}\n", clean(obstacle))));
    let width = answer.guests.iter().map(|guest| guest.name.chars().count()).max().unwrap_or_default();
    text += if answer.guests.is_empty() { "" } else { "\n" };
    for guest in &answer.guests {
        let fate = if guest.is_certain { guest.fate.into() } else { "may stop" };
        text += &format!("  {:width$}  {fate:10}  {}\n", clean(guest.name), clean(&guest.why));
    }
    text.extend(answer.notes.iter().map(|note| format!("\n{}\n", clean(note))));
    if answer.least_migration_seconds > 0 {
        text += &format!(
            "\nWith their memory in use, the migrations take at least {}.\n",
            span(answer.least_migration_seconds as f64)
        );
    }
    if !answer.steps.is_empty() {
        let heading = if answer.answer == Verdict::AfterSteps { "Steps" } else { "Steps, which are not enough" };
        text += &format!("\n{heading}:\n{}\nStop if one fails. Afterwards, ask again.\n", steps(&answer.steps));
    }
    if !answer.steps_back.is_empty() {
        text += &format!("\nSteps back, once `ganeti-exporter is-back` holds:\n{}", steps(&answer.steps_back));
    }
    text
}

pub async fn is_back(node: &NodeFlags, request: &IsBack, settings: &Settings) -> Result<ExitCode> {
    let (began, mut last) = (Instant::now(), String::new());
    loop {
        let is_last = node.is_replay() || request.wait.is_none_or(|wait| began.elapsed() >= wait);
        let said = match request.ask.of_cluster(node, settings, &Query::default()).await {
            // The daemon at the URL may be the one that is rebooting.
            Err(error) if !is_last => error.message,
            answers => {
                let answers = answers?;
                let cluster = Cluster::new(&answers);
                let name = Scope::node_named(&cluster, &request.name).map_err(Error::new)?;
                let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64();
                let found = maintenance::is_back(
                    &cluster,
                    &cluster.nodes[name],
                    request.booted_since.map(|time| now - time as f64),
                );
                if found.is_back || is_last {
                    if request.json {
                        print_json(&found)?
                    } else {
                        print(returned(&found).as_bytes())?
                    }
                    return Ok(if found.is_known { u8::from(!found.is_back) } else { UNKNOWN }.into());
                }
                crate::words::some_of(&found.lacks)
            }
        };
        if said != last {
            let _ = writeln!(io::stderr(), "After {}: {}", span(began.elapsed().as_secs_f64()), clean(&said));
            last = said;
        }
        tokio::time::sleep(POLL).await;
    }
}

fn returned(found: &Return<'_>) -> String {
    let uptime = found.uptime_seconds.map(|seconds| format!(", up for {}", span(seconds as f64))).unwrap_or_default();
    let mut text = format!("{}: {}{uptime}\n", if found.is_back { "BACK" } else { "NOT BACK" }, clean(found.node));
    text.extend(found.lacks.iter().map(|lack| format!("  {}\n", clean(lack))));
    if !found.steps.is_empty() {
        text += &format!("\nSteps, if it does not come by itself:\n{}", steps(&found.steps));
    }
    text
}
