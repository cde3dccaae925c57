//! `capacity` and `usage`.

use std::process::ExitCode;

use clap::Args;
use serde_json::json;

use super::{
    answer::{UNKNOWN, clean, print_json},
    ask::{self, Query},
    node_flags::NodeFlags,
    print,
    table::{csv, table},
};
use crate::{
    api::inventory::Inventory,
    cluster::{
        Cluster,
        capacity::{Room, rooms},
        usage::{self, Share},
    },
    host::{Error, Result},
    snapshot::Settings,
    words::{mebibytes, some_of},
};

#[derive(Debug, Args)]
#[command(after_help = "It asks all nodes, and submits no job. Exit: 0, or 3 if a node does not say what it has free.")]
pub struct Capacity {
    /// Name the nodes for a guest with this much memory, such as 64G
    #[arg(long, value_name = "SIZE", value_parser = super::size::mebibytes)]
    memory: Option<u64>,

    /// And with this much disk in the volume group, such as 500G
    #[arg(long, value_name = "SIZE", value_parser = super::size::mebibytes)]
    disk: Option<u64>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    ask: ask::Options,
}

#[derive(Debug, Args)]
#[command(after_help = "It counts what is configured, running or not. Exit: 0, or 3 if some of that is unknown.")]
pub struct Usage {
    /// owner, os, group, or tag:PREFIX for one of the daemons' --tag-prefixes
    #[arg(long, value_name = "KEY", default_value = "owner")]
    by: String,

    /// Print CSV, with sizes in MiB
    #[arg(long, conflicts_with = "json")]
    csv: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    ask: ask::Options,
}

fn inventory<'a>(cluster: &Cluster<'a>) -> Result<&'a Inventory> {
    match cluster.inventory {
        None => Err(Error::new("no master candidate with a current configuration answers")),
        Some(inventory) if inventory.groups.is_empty() => {
            Err(Error::new("the master's ganeti-exporter is too old for this: upgrade it"))
        }
        Some(inventory) => Ok(inventory),
    }
}

fn titles(text: &str) -> Vec<String> {
    text.split(',').map(str::to_owned).collect()
}

pub async fn capacity(node: &NodeFlags, request: &Capacity, settings: &Settings) -> Result<ExitCode> {
    let answers = request.ask.of_cluster(node, settings, &Query::default()).await?;
    let cluster = Cluster::new(&answers);
    let all = rooms(&cluster, inventory(&cluster)?, [request.memory, request.disk]);
    let row = |room: &Room<'_>| {
        vec![
            clean(room.group),
            mebibytes(room.largest_memory_mib),
            room.largest_disk_mib.map_or("-".to_owned(), mebibytes),
        ]
    };
    let rows = Vec::from_iter([titles("GROUP,LARGEST MEMORY,LARGEST DISK")].into_iter().chain(all.iter().map(row)));
    match request.json {
        true => print_json(&json!({"groups": all}))?,
        false => print((table(&rows) + &String::from_iter(all.iter().map(remarks))).as_bytes())?,
    }
    Ok(if all.iter().all(|room| room.unknown_nodes.is_empty()) { 0 } else { UNKNOWN }.into())
}

fn remarks(room: &Room<'_>) -> String {
    let place = |(primary, secondary): &(&str, Option<&str>)| {
        format!(
            "it fits on {primary}{}",
            secondary.map(|name| format!(", with {name} to take over")).unwrap_or_default()
        )
    };
    let lack = |lack: &String| format!("it does not fit: the group lacks {lack}");
    let unknown = Vec::from_iter(room.unknown_nodes.iter().map(|name| (*name).to_owned()));
    let unknown =
        (!unknown.is_empty()).then(|| format!("there may be more: what is free on {} is unknown", some_of(&unknown)));
    let lines = room
        .places
        .iter()
        .map(place)
        .chain(room.lacks.iter().map(lack))
        .chain(unknown)
        .chain(room.notes.iter().cloned());
    let text = String::from_iter(lines.map(|line| format!("  {}\n", clean(&line))));
    if text.is_empty() { text } else { format!("\n{}:\n{text}", clean(room.group)) }
}

pub async fn usage(node: &NodeFlags, request: &Usage, settings: &Settings) -> Result<ExitCode> {
    let answers = request.ask.of_cluster(node, settings, &Query::default()).await?;
    let all =
        usage::usage(inventory(&Cluster::new(&answers))?, &request.by).map_err(|cause| Error::new(clean(&cause)))?;
    let size = |size: u64| if request.csv { size.to_string() } else { mebibytes(size) };
    let row = |it: &Share<'_>| {
        let name = clean(it.name.unwrap_or(if request.csv { "" } else { "(none)" }));
        let counts = [it.instances, it.up, it.vcpus].map(|count| count.to_string());
        Vec::from_iter([name].into_iter().chain(counts).chain([it.memory_mib, it.disk_mib].map(size)))
    };
    let rows = |head: &str| Vec::from_iter([titles(head)].into_iter().chain(all.iter().map(row)));
    match (request.json, request.csv) {
        (true, _) => print_json(&json!({"by": request.by, "shares": all}))?,
        (_, true) => print(csv(&rows("name,instances,up,vcpus,memory_mib,disk_mib")).as_bytes())?,
        _ => print(table(&rows(&format!("{},INSTANCES,UP,VCPUS,MEMORY,DISK", request.by.to_uppercase()))).as_bytes())?,
    }
    Ok(match all.iter().map(|share| share.unreadable).sum::<u64>() {
        0 => ExitCode::SUCCESS,
        count => super::fail(
            "ganeti-exporter",
            &format!("the sums are too low, since {count} of the instances cannot be read"),
            UNKNOWN,
        ),
    })
}
