//! One table, for a program.

use serde_json::{Value, json};

use super::{
    board::{Board, Node, Row},
    columns::Column,
    detail,
};
use crate::host::{Result, clean::line};

pub fn render(board: &Board, sort: Column, instance: Option<&str>) -> Result<String> {
    let mut rows = board.rows();
    sort.sort(&mut rows, false);
    let rows = instance.map_or_else(|| Ok(rows.iter().collect()), |name| detail::rows_named(&rows, name))?;
    let document = json!({
        "cluster": board.cluster.as_deref().map(line),
        "guests": rows.into_iter().map(guest).collect::<Value>(),
        "nodes": board.nodes.iter().map(node).collect::<Value>(),
        "offline": board.offline.iter().map(|name| line(name)).collect::<Value>(),
        "notes": board.notes(),
    });
    Ok(format!("{document}\n"))
}

fn guest(row: &Row) -> Value {
    json!({
        "name": line(&row.guest.name),
        "node": line(&row.node.name),
        "state": line(&row.guest.state),
        "vcpus": row.guest.vcpus,
        "cpu_ratio": row.cpu,
        "cpu_wait_ratio": row.wait,
        "memory_bytes": row.guest.memory_bytes,
        "disk_requests_per_second": row.disk.map(|disk| disk.count),
        "disk_latency_seconds": row.disk.and_then(|disk| disk.latency()),
        "disk_bytes_per_second": row.disk.map(|disk| disk.bytes),
        "network_bytes_per_second": row.traffic,
        "network_drops_per_second": row.drops,
        "problems": row.problems.iter().map(|problem| line(&problem.kind)).collect::<Value>(),
    })
}

fn node(node: &Node) -> Value {
    json!({"name": line(&node.name), "error": node.error.as_ref().map(|error| &error.message)})
}
