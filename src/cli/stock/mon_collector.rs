//! The program as `mon-collector`: one whole report, from the node or from saved files.

use std::{
    collections::{BTreeMap, HashMap},
    ffi::OsString,
    io::Read,
    net::IpAddr,
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{Args, CommandFactory, Parser, Subcommand};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::completion_info;
use crate::{
    cli::{Failure, block_on, interrupted, node_flags::NodeFlags, print, signals},
    collectors,
    ganeti::{Topology, Volume, config},
    host::{Error, Host, Result, Roots, clean, excerpt, text},
    report::{Category, Envelope},
    snapshot::{Cache, Selection, Settings},
    sources::confd::Address as ConfdAddress,
    views::Body,
};

pub const NAME: &str = "mon-collector";
const FILE_LIMIT: u64 = 64 << 20;
/// The stock daemon's columns of `lvs`, by their keys in a report. `true` marks the numbers.
#[rustfmt::skip]
const LV_COLUMNS: [(&str, bool); 20] = [
    ("uuid", false), ("name", false), ("attr", false), ("major", true), ("minor", true), ("kernel_major", true),
    ("kernel_minor", true), ("size", true), ("seg_count", true), ("tags", false), ("modules", false),
    ("vg_uuid", false), ("vg_name", false), ("segtype", false), ("seg_start", true), ("seg_start_pe", true),
    ("seg_size", true), ("seg_tags", false), ("seg_pe_ranges", false), ("devices", false),
];

/// Print one of Ganeti's monitoring reports
#[derive(Parser)]
#[command(name = NAME, version = format!("(ganeti-exporter) {}", crate::cli::VERSION), propagate_version = true)]
#[command(disable_help_subcommand = true)]
struct Flags {
    #[command(subcommand)]
    command: Option<Command>,
    /// List the options for shell completion
    #[arg(long, global = true)]
    help_completion: bool,
    #[command(flatten)]
    node: NodeFlags,
}

#[derive(Subcommand)]
enum Command {
    /// The counters of block devices
    Diskstats {
        /// Read this in place of /proc/diskstats
        #[arg(long, short)]
        file: Option<PathBuf>,
    },
    /// The state of DRBD devices
    Drbd {
        /// Read this in place of /proc/drbd
        #[arg(long, short = 's', value_name = "FILE")]
        drbd_status: Option<PathBuf>,
        /// Take the instance of each minor from this JSON, shaped like confd's answer
        #[arg(long, short = 'p', value_name = "FILE")]
        drbd_pairing: Option<PathBuf>,
    },
    /// The state of Xen instances
    InstStatusXen {
        #[command(flatten)]
        confd: Confd,
        #[arg(hide = true)]
        ignored: Vec<String>,
    },
    /// Logical volumes
    Lv {
        /// Read this saved output of lvs
        #[arg(long, short)]
        file: Option<PathBuf>,
        /// Take each volume's instance from this JSON array of [instance, disks] pairs
        #[arg(long, short, value_name = "FILE")]
        instances: Option<PathBuf>,
        #[command(flatten)]
        confd: Confd,
    },
}

#[derive(Args, Default)]
struct Confd {
    /// Ask the confd at this address
    #[arg(long, short, value_name = "IP")]
    address: Option<IpAddr>,
    /// Ask confd on this port
    #[arg(long, short)]
    port: Option<u16>,
}

pub fn main(arguments: Vec<OsString>) -> Result<ExitCode, Failure> {
    let Flags { command, help_completion, node } = Flags::try_parse_from(&arguments)?;
    let definition = Flags::command();
    let choices = definition.get_subcommands().map(clap::Command::get_name).collect::<Vec<_>>().join(",");
    let output = match (command, help_completion) {
        (Some(_), true) => {
            let chosen = arguments.iter().skip(1).find_map(|word| definition.find_subcommand(word));
            chosen.map(completion_info).unwrap_or_default().into_bytes()
        }
        (None, true) => format!("choices={choices} 1 1\n").into_bytes(),
        (None, false) => return Err(Error::new(format!("a command is needed: {choices}")).into()),
        (Some(command), false) => {
            [block_on(&signals::of_a_command(), report(command, &node))?.ok_or_else(interrupted)?, b"\n".to_vec()]
                .concat()
        }
    };
    Ok(print(&output).map(|()| ExitCode::SUCCESS)?)
}

async fn report(command: Command, node: &NodeFlags) -> Result<Vec<u8>> {
    let given = |path: &str, file: Option<PathBuf>| -> Result<BTreeMap<_, _>> {
        file.iter().map(|file| Ok((path.to_owned(), read(file)?.into_bytes()))).collect()
    };
    let (mut host, no_confd) = (node.host()?, Confd::default());
    let whole = async |name, host, confd: &Confd| Ok(collect(name, host, node, confd).await?.0);
    match command {
        Command::Diskstats { file } => {
            whole("diskstats", host.with_files(given("/proc/diskstats", file)?), &no_confd).await
        }
        Command::Drbd { drbd_status, drbd_pairing } => {
            let mut files = given("/proc/drbd", drbd_status)?;
            if let Some(path) = drbd_pairing {
                files.extend(pairing_as_run_files(&read(&path)?));
                // The pairing file replaces Ganeti's local files, so hide those.
                host = Host::live(Roots::new(Path::new("/"), None, None, Some(Path::new("/nonexistent"))));
            }
            whole("drbd", host.with_files(files), &no_confd).await
        }
        Command::InstStatusXen { confd, .. } => whole("inst-status-xen", host, &confd).await,
        Command::Lv { file: None, instances: None, confd } => whole("lv", host, &confd).await,
        Command::Lv { file, instances, confd } => {
            let timestamp = (host.now() * 1e6) as u64 * 1000;
            // With saved `lvs` output only the topology is needed, so run a collector that reads no disk.
            let (json, topology) =
                collect(if file.is_some() { "cpu-avg-load" } else { "lv" }, host, node, &confd).await?;
            let mut rows = match file {
                Some(path) => {
                    read(&path)?.lines().filter(|line| !line.trim().is_empty()).map(lv_row).collect::<Result<_>>()?
                }
                None => serde_json::from_slice::<Listed>(&json).map_err(|e| Error::json("the report", &e))?.data,
            };
            name_instances(
                &mut rows,
                &match instances {
                    Some(path) => owners_in(&read(&path)?)?,
                    None => owners_of(&topology),
                },
            );
            let (category, data) = (Some(Category::Storage), rows);
            let envelope = Envelope {
                name: "lv",
                version: "B",
                format_version: 1,
                timestamp,
                category,
                kind: 0,
                data,
                status: None,
            };
            serde_json::to_vec(&envelope).map_err(|e| Error::json("the report", &e))
        }
    }
}

async fn collect(
    name: &str,
    host: Host,
    node: &NodeFlags,
    confd: &Confd,
) -> Result<(Vec<u8>, std::sync::Arc<Topology>)> {
    let mut settings = Settings::default();
    settings.only(name);
    let options =
        collectors::Options { confd: ConfdAddress { ip: confd.address, port: confd.port }, ..node.options(&host) };
    let cache = Cache::new(host, collectors::table(&options), &settings);
    let view = cache.collect_once(&Selection::ALL).await;
    let entry = view.entries.first().ok_or_else(|| Error::new(format!("{name} does not apply to this node")))?;
    entry.result.as_ref().map_err(Error::clone)?;
    Ok((view.body(Body::Report { verbose: true }).to_vec(), cache.topology()))
}

/// Reads a file, which may be a pipe.
fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(FILE_LIMIT + 1).read_to_end(&mut bytes))
        .map_err(|e| Error::io(format_args!("cannot read {}", path.display()), &e))?;
    if bytes.len() as u64 > FILE_LIMIT {
        return Err(Error::new(format!("{} is larger than the limit of {FILE_LIMIT} bytes", path.display())));
    }
    // DRBD 8.3 prints a NUL after its flags. UTF-16 has one after every letter.
    if !bytes.iter().take(4).any(|&byte| byte == 0) {
        bytes.iter_mut().filter(|byte| **byte == 0).for_each(|byte| *byte = b' ');
    }
    Ok(text::decode(&bytes).map_err(|error| error.context(path.display()))?.replace("\r\n", "\n"))
}

/// As in the stock program, an unparsable pairing is not fatal: the report only lacks the instance names.
fn pairing_as_run_files(json: &str) -> BTreeMap<String, Vec<u8>> {
    let rows: Vec<(String, u32, String, String, String, String)> =
        clean::json(json.as_bytes()).unwrap_or_else(|error| {
            eprintln!("Warning: {}", Error::json("the pairing", &error));
            Vec::new()
        });
    let file = |(_, minor, instance, disk, role, _)| {
        (format!("/run/ganeti/bdev-cache/bdev_drbd{minor}"), format!("{instance} {role} {disk}").into_bytes())
    };
    rows.into_iter().map(file).collect()
}

type Row = Map<String, Value>;

#[derive(Deserialize)]
struct Listed {
    data: Vec<Row>,
}

pub fn lv_row(line: &str) -> Result<Row> {
    let cells: Vec<&str> = line.trim().split(';').collect();
    let cell = |((key, is_number), text): ((&str, bool), &&str)| {
        let value =
            if is_number { text.trim_end_matches('B').parse::<i64>().ok()?.into() } else { clean::line(text).into() };
        Some((key.to_owned(), value))
    };
    let row = LV_COLUMNS.into_iter().zip(&cells).map(cell).collect::<Option<Row>>();
    row.filter(|_| cells.len() == LV_COLUMNS.len())
        .ok_or_else(|| Error::new(format!("this is not a line of lvs: {}", excerpt(line))))
}

fn owners_of(topology: &Topology) -> HashMap<Volume, String> {
    topology
        .disks()
        .flat_map(|(instance, disk)| disk.volumes().iter().map(|lv| (lv.clone(), instance.name.clone())))
        .collect()
}

fn owners_in(json: &str) -> Result<HashMap<Volume, String>> {
    #[derive(Deserialize)]
    struct Named {
        name: String,
    }
    let pairs: Vec<(Named, Vec<config::Disk>)> =
        clean::json(json.as_bytes()).map_err(|e| Error::json("the instances", &e))?;
    let mut owners = HashMap::new();
    for (instance, disks) in &pairs {
        let parts =
            disks.iter().flat_map(|disk| disk.children.iter().chain([disk])).filter(|disk| disk.dev_type == "plain");
        owners.extend(parts.filter_map(config::Disk::volume).map(|volume| (volume, instance.name.clone())));
    }
    Ok(owners)
}

fn name_instances(rows: &mut [Row], owners: &HashMap<Volume, String>) {
    for row in rows {
        let text = |key: &str| row.get(key).and_then(Value::as_str).unwrap_or_default().to_owned();
        let owner = owners.get(&Volume { group: text("vg_name"), name: text("name") }).cloned();
        row.insert("instance".to_owned(), owner.into());
    }
}
