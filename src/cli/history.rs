//! `history`: what has happened, and each instance's and node's uptime.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{self, Write},
    process::ExitCode,
    time::UNIX_EPOCH,
};

use clap::Args;
use futures_util::{StreamExt, stream};

use super::{
    answer::{UNKNOWN, clean, print_json},
    ask::{self, Query},
    node_flags::NodeFlags,
    print,
    table::{csv, table},
};
use crate::{
    api::history::{Event, Sort, state},
    cluster::{
        Cluster, Scope,
        history::{self, Uptime},
    },
    ganeti::tags::parse_time,
    host::{Error, Result},
    words::{moment, span},
};

const DAY: u64 = 86_400;
/// How many nodes are asked at once. Each reply may take some MiB.
const AT_ONCE: usize = 16;

#[derive(Debug, Args)]
#[command(after_help = "Times are UTC. Exit: 0, or 3 if a node is missing from it.")]
pub struct Request {
    /// Only this instance or node, by what all nodes say; the start of its name, up to a dot, will do
    #[arg(value_name = "INSTANCE|NODE")]
    name: Option<String>,

    /// From this long ago, such as 12h, or from a time, such as 2027-01-31 or 2027-01-31T18:00Z [default: 1d, and 30d with --uptime]
    #[arg(long, value_name = "DURATION|DATE", value_parser = time)]
    since: Option<u64>,

    /// Up to this long ago, or up to a time [default: now]
    #[arg(long, value_name = "DURATION|DATE", value_parser = time)]
    until: Option<u64>,

    /// Also ask every other node, on the same port
    #[arg(long)]
    cluster: bool,

    /// Give the availability of each instance and node instead, by what all nodes say
    #[arg(long)]
    uptime: bool,

    /// Print it as CSV, with times in seconds
    #[arg(long, requires = "uptime", conflicts_with = "json")]
    csv: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    ask: ask::Options,
}

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

fn time(text: &str) -> Result<u64, &'static str> {
    let ago = humantime::parse_duration(text).ok().map(|ago| now().saturating_sub(ago.as_secs()));
    ago.or(parse_time(text).map(|time| time as u64))
        .ok_or("expected a duration such as 12h, or a time such as 2027-01-31 or 2027-01-31T18:00Z")
}

pub async fn run(node: &NodeFlags, request: &Request) -> Result<ExitCode> {
    let client = request.ask.client(node, &Query::default()).await?;
    let client = client.ok_or_else(|| Error::new("a recording has no history: ask a daemon that has --path.state"))?;
    let until = request.until.unwrap_or(u64::MAX).min(now());
    let since = request.since.unwrap_or(until.saturating_sub(if request.uptime { 30 * DAY } else { DAY }));
    if since > until {
        return Err(Error::new(format!(
            "--since, {}, is after the end, {}",
            moment(since as f64),
            moment(until as f64)
        )));
    }
    if !request.cluster && !request.uptime && request.name.is_none() {
        let mut events =
            client.history(None, since).await.map_err(|failure| ask::error_of(failure).context(&client.url))?;
        events.sort_by_key(|event| event.start);
        events.retain(|event| event.sort != Sort::Guest && event.start <= until);
        return show(&history::timeline(events, now()), request).map(|()| ExitCode::SUCCESS);
    }
    let nodes = ask::nodes(node, &client).await?;
    let at_url = nodes.first.as_ref().map(|first| first.node.name.clone());
    let answers = client.gather(nodes).await;
    let ask = async |answer: &crate::api::Answer| match &answer.result {
        Ok(_) => client.history(Some(&answer.node).filter(|node| Some(&node.name) != at_url.as_ref()), since).await,
        Err(failure) => Err(failure.clone()),
    };
    let results: Vec<_> = stream::iter(&answers.nodes).map(ask).buffered(AT_ONCE).collect().await;
    let (cluster, mut nodes, mut histories) = (Cluster::new(&answers), BTreeMap::new(), Vec::new());
    for (answer, result) in answers.nodes.iter().zip(results) {
        nodes.insert(&*answer.node.name, result.is_ok());
        match result {
            Ok(events) => histories.push((answer.node.name.clone(), events)),
            Err(failure) => drop(writeln!(
                io::stderr(),
                "The part of {} is missing: {}",
                clean(&answer.node.name),
                clean(&failure.message)
            )),
        }
    }
    let events = history::merged(histories);
    let name = request.name.as_deref().map(|name| full_name(&cluster, &events, name)).transpose()?;
    if request.uptime {
        let mut all = history::uptimes(&events, &nodes, cluster.instances.keys().copied(), &(since..until), now());
        all.retain(|one| name.as_ref().is_none_or(|name| one.name == *name));
        show_uptime(&all, since, until, request)?;
    } else {
        show(&select(events, name.as_deref(), since, until), request)?;
    }
    Ok(if nodes.values().all(|is_known| *is_known) { 0 } else { UNKNOWN }.into())
}

/// An instance that has been removed is still in the history.
fn full_name(cluster: &Cluster<'_>, events: &[Event], name: &str) -> Result<String> {
    let is_it = |full: &&String| full.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
    let former = Vec::from_iter(
        events.iter().filter_map(|event| event.instance.as_ref()).filter(is_it).collect::<BTreeSet<_>>(),
    );
    match (Scope::named(cluster, name), &former[..]) {
        (Ok(scope), _) => Ok(scope.name().unwrap_or(name).to_owned()),
        (Err(_), [only]) => Ok((*only).clone()),
        (Err(cause), _) => Err(Error::new(cause)),
    }
}

/// An instance's timeline also has where it ran, and the boots and gaps of those nodes.
fn select(mut events: Vec<Event>, name: Option<&str>, since: u64, until: u64) -> Vec<Event> {
    events.extend(history::outages(&events, now()));
    events.sort_by_key(|event| event.start);
    let is_its = |event: &&Event| event.sort == Sort::Guest && name.is_some() && event.instance.as_deref() == name;
    let hosts: BTreeSet<String> = events.iter().filter(is_its).flat_map(|event| event.nodes.clone()).collect();
    events.retain(|event| match event.sort {
        _ if event.start > until || event.end.is_some_and(|end| end < since) => false,
        Sort::Guest => {
            is_its(&event) && [state::RUNNING, state::STOPPED].iter().any(|state| event.is(Sort::Guest, state))
        }
        _ => true,
    });
    let mut events = history::timeline(events, now());
    events.retain(|event| {
        let is_of_host =
            matches!(event.sort, Sort::Boot | Sort::Gap) && event.nodes.iter().any(|node| hosts.contains(node));
        is_of_host || name.is_none_or(|name| history::is_about(event, name))
    });
    events
}

fn show(events: &[Event], request: &Request) -> Result<()> {
    if request.json {
        return print_json(&events);
    }
    let row = |event: &Event| {
        let (began, lasted) = match (event.start, event.end) {
            (0, Some(end)) => (format!("until {}", moment(end as f64)), String::new()),
            (start, Some(_)) => (moment(start as f64), span(event.seconds(0) as f64)),
            (start, None) => (moment(start as f64), format!("{} so far", span(event.seconds(now()) as f64))),
        };
        let nodes =
            event.nodes.iter().filter(|_| event.sort != Sort::Job).map(|node| node.split('.').next().unwrap_or(node));
        vec![began.replace(" UTC", ""), lasted, clean(&Vec::from_iter(nodes).join(" ")), clean(&event.words())]
    };
    let on = if events.iter().any(|event| !event.nodes.is_empty()) { "ON" } else { "" };
    let rows =
        [["BEGAN (UTC)", "LASTED", on, "WHAT"].map(str::to_owned).to_vec()].into_iter().chain(events.iter().map(row));
    print(
        if events.is_empty() { "Nothing has happened.\n".to_owned() } else { table(&Vec::from_iter(rows)) }.as_bytes(),
    )
}

fn show_uptime(all: &[Uptime], since: u64, until: u64, request: &Request) -> Result<()> {
    if request.json {
        return print_json(&serde_json::json!({"since": since, "until": until, "uptimes": all}));
    }
    let time = |seconds: u64| match seconds {
        _ if request.csv => seconds.to_string(),
        0 => "-".to_owned(),
        _ => span(seconds as f64),
    };
    let row = |it: &Uptime| {
        // Rounded down, so that an outage never reads as 100.
        let percent = it.availability.map(|share| format!("{:.3}", (share * 1e5).floor() / 1e3));
        let figures = [it.up_seconds, it.down_seconds]
            .map(time)
            .into_iter()
            .chain([it.outages.to_string(), time(it.longest_seconds)]);
        let others =
            [it.one_copy_seconds.map(time).unwrap_or_default(), time(it.planned_seconds), time(it.unknown_seconds)];
        [it.sort.to_owned(), clean(&it.name), percent.unwrap_or_default()]
            .into_iter()
            .chain(figures)
            .chain(others)
            .collect()
    };
    let titles = match request.csv {
        true => {
            "type,name,availability_percent,up_seconds,down_seconds,outages,longest_seconds,one_copy_seconds,planned_seconds,unknown_seconds"
        }
        false => "TYPE,NAME,AVAILABLE %,UP,DOWN,OUTAGES,LONGEST,ONE COPY,PLANNED,UNKNOWN",
    };
    let rows: Vec<Vec<String>> =
        [titles.split(',').map(str::to_owned).collect()].into_iter().chain(all.iter().map(row)).collect();
    let heading = || format!("From {} to {}\n", moment(since as f64), moment(until as f64));
    print(if request.csv { csv(&rows) } else { heading() + &table(&rows) }.as_bytes())
}
