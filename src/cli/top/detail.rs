//! One guest in full: its problems, its disks down to the physical volumes, and its network cards.

use super::{
    board::Row,
    figures::{UNKNOWN, bytes, count, latency, or_unknown, percent},
    rates::{Packets, Transfers},
};
use crate::{
    api::load::{Disk, Io},
    cli::table::table,
    host::{Error, Result, clean, excerpt},
};

/// The width to which a physical volume's title is cut, so that its line fits in 80 columns.
const LONGEST_NAME: usize = 18;

/// The details of every row that matches `name`.
pub fn text(rows: &[Row], name: &str) -> Result<String> {
    let texts: Vec<String> = rows_named(rows, name)?.into_iter().map(of).collect();
    Ok(clean::lines(texts.join("\n").as_bytes()))
}

/// At least one. A migrating guest has a row on each of two nodes.
pub fn rows_named<'a, 'b>(rows: &'a [Row<'b>], name: &str) -> Result<Vec<&'a Row<'b>>> {
    let is_exact = rows.iter().any(|row| row.guest.name == name);
    let fits = |end: &str| end.is_empty() || !is_exact && end.starts_with('.');
    let found: Vec<_> = rows.iter().filter(|row| row.guest.name.strip_prefix(name).is_some_and(fits)).collect();
    let unknown = || Error::new(format!("no guest {} is on a node that was asked and answers", excerpt(name)));
    (!found.is_empty()).then_some(found).ok_or_else(unknown)
}

fn of(row: &Row) -> String {
    let guest = row.guest;
    let [held, swapped] =
        [guest.memory_bytes, guest.memory_swapped_bytes].map(|all| or_unknown(all.map(|all| all as f64), bytes));
    let (cpu, wait) = (or_unknown(row.cpu, percent), or_unknown(row.wait, percent));
    let vcpus = or_unknown(guest.vcpus.map(f64::from), count);
    let mut text = format!("{} on {}: {}\n", guest.name, row.node.name, guest.state);
    text += &format!("vCPUs {vcpus}, CPU {cpu}, wait {wait}; memory {held}, swapped {swapped}\n");
    text.extend(row.node.pressure().map(|pressure| format!("The node's {pressure}\n")));
    text.extend(row.problems.iter().map(|problem| format!("{}: {}\n", problem.kind, problem.message)));
    let mut section = |headings: &str, lines: Vec<Vec<String>>| {
        if !lines.is_empty() {
            text += &format!("\n{}", table(&[vec![headings.split(' ').map(str::to_owned).collect()], lines].concat()));
        }
    };
    section(
        "DISK DEVICE READS BYTES LAT WRITES BYTES LAT QUEUE",
        guest.disks.iter().flat_map(|disk| stack(row, disk)).collect(),
    );
    section("NIC DEVICE LINK IN PACKETS DROPS OUT PACKETS DROPS", cards(row));
    text.extend(guest.disks.iter().filter_map(|disk| {
        let volumes: Vec<&str> =
            disk.beneath.iter().filter(|layer| !layer.is_physical).map(|layer| &*layer.name).collect();
        let peer = disk.peer.as_ref().map(|peer| format!(", mirrored to {peer}")).unwrap_or_default();
        (!volumes.is_empty()).then(|| format!("\n{}{peer}\n  {}\n", disk.name, volumes.join("\n  ")))
    }));
    text
}

fn stack(row: &Row, disk: &Disk) -> Vec<Vec<String>> {
    let line = |title: String, io: Option<&Io>| {
        let block = io.and_then(|io| row.span.as_ref()?.device(&io.device));
        let way = |way: Option<Transfers>| {
            [
                or_unknown(way.map(|way| way.count), count),
                or_unknown(way.map(|way| way.bytes), bytes),
                or_unknown(way.and_then(Transfers::latency), latency),
            ]
        };
        let mut line = vec![title, io.map_or(UNKNOWN, |io| &io.device).to_owned()];
        line.extend([block.map(|block| block.read), block.map(|block| block.written)].into_iter().flat_map(way));
        line.push(or_unknown(io.and_then(|io| io.in_flight).map(|all| all as f64), count));
        line
    };
    let beneath = disk.beneath.iter().map(|layer| {
        let title = match layer.is_physical {
            true => format!("    PV {}", layer.name.rsplit('/').next().unwrap_or_default())
                .chars()
                .take(LONGEST_NAME)
                .collect(),
            false if layer.name.ends_with("_meta") => "  LV for metadata".to_owned(),
            false => "  LV".to_owned(),
        };
        line(title, layer.io.as_ref())
    });
    [line(format!("{} {}", disk.name, disk.template), disk.io.as_ref())].into_iter().chain(beneath).collect()
}

fn cards(row: &Row) -> Vec<Vec<String>> {
    let way = |way: Option<Packets>| {
        [
            or_unknown(way.map(|way| way.bytes), bytes),
            or_unknown(way.map(|way| way.count), count),
            or_unknown(way.map(|way| way.drops), count),
        ]
    };
    let lines = row.guest.nics.iter().map(|nic| {
        let wire = row.span.as_ref().and_then(|span| span.nic(&nic.devices));
        let names = [nic.index.to_string(), nic.devices.join(","), nic.link.as_deref().unwrap_or(UNKNOWN).to_owned()];
        names.into_iter().chain(way(wire.map(|wire| wire.received))).chain(way(wire.map(|wire| wire.sent))).collect()
    });
    lines.collect()
}
