//! `oob status`, `health` and `verify`, which change nothing.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Cluster, Query, table};
use crate::{
    cli::print,
    collectors::cluster::oob::Node,
    ganeti::oob::{Grade, Helper, Question, Survey},
    host::{Error, Result, excerpt},
    report::{Code, Status, Statuses},
    sources::oob_programs,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    Status,
    Health,
    Verify,
}

/// What is printed of one node. What was not asked, or is not known, has no key.
#[derive(Default, Serialize)]
struct Row {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    program: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    power: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    recorded_power: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    health: Option<BTreeMap<String, Grade>>,
    status: Status,
    /// The node's problems, other than those of its health items.
    #[serde(skip)]
    remarks: Vec<String>,
}

pub fn run(cluster: &Cluster, subject: Subject, query: &Query) -> Result<()> {
    let is_all = query.nodes.is_empty();
    let chosen = if is_all { cluster.all_nodes() } else { cluster.nodes_named(&query.nodes)? };
    let (mut nodes, mut rows) = (Vec::new(), Vec::new());
    for node in chosen {
        match Node::new(&cluster.config, node) {
            Ok(node) => nodes.push(node),
            Err(_) if is_all => {}
            Err(error) => rows.push(Row {
                name: node.name.clone(),
                status: Status::new(Code::Unknown, &error),
                remarks: vec![error.message],
                ..Row::default()
            }),
        }
    }
    let read_errors: Vec<&str> = cluster.read_errors().filter(|_| is_all).collect();
    if nodes.is_empty() && rows.is_empty() && read_errors.is_empty() {
        return Err(Error::new("no node has an OOB program"));
    }

    let helpers: Vec<Helper> = nodes.iter().map(|node| node.helper.clone()).collect();
    let question = if subject == Subject::Health { Question::Health } else { Question::Power };
    Survey::default().round(&cluster.host, cluster.limit, &helpers, &[question], |answers| {
        answers.into_iter().for_each(|(index, answer)| nodes[index].update(answer));
        Ok(())
    })?;
    rows.extend(nodes.iter().map(|node| Row::new(cluster, subject, node)));
    rows.sort_by(|a, b| a.name.cmp(&b.name));

    let text = if query.json {
        serde_json::to_string(&rows).map_err(|e| Error::json("the result", &e))? + "\n"
    } else {
        render(subject, &rows)
    };
    print(text.as_bytes())?;
    match rows.iter().filter(|row| row.status.code != Code::Ok).count() {
        _ if !read_errors.is_empty() => {
            Err(Error::new(format!("some nodes were not asked: {}", read_errors.join("; "))))
        }
        0 => Ok(()),
        count => Err(Error::new(format!("there is a problem with {count} of {} nodes", rows.len()))),
    }
}

impl Row {
    fn new(cluster: &Cluster, subject: Subject, node: &Node) -> Self {
        let defect = (subject == Subject::Verify).then(|| oob_programs::check(&cluster.host, &node.helper.program));
        let has_power = subject != Subject::Health;
        Self {
            name: node.name().to_owned(),
            program: Some(node.helper.program.clone()),
            power: has_power.then(|| node.power_name()),
            recorded_power: has_power.then(|| node.recorded_name()),
            health: node.health().cloned(),
            status: defect
                .flatten()
                .into_iter()
                .chain(node.problems())
                .map(|problem| problem.status())
                .collect::<Statuses>()
                .status(),
            remarks: node.own_problems().into_iter().map(|problem| problem.cause).collect(),
        }
    }
}

fn render(subject: Subject, rows: &[Row]) -> String {
    let titles: &[&str] = match subject {
        Subject::Status => &["NODE", "POWER", "RECORDED", "PROBLEM"],
        Subject::Verify => &["NODE", "POWER", "RECORDED", "PROGRAM", "PROBLEM"],
        Subject::Health => &["NODE", "STATUS", "ITEM"],
    };
    let mut lines = vec![titles.iter().map(|&title| title.to_owned()).collect()];
    let mut add = |cells: &[&str]| lines.push(cells.iter().map(|&cell| cell.to_owned()).collect());
    for row in rows {
        let (power, recorded) = (row.power.unwrap_or("unknown"), row.recorded_power.unwrap_or("-"));
        let problem = row.status.message.replace('\n', "; ");
        match subject {
            Subject::Status => add(&[&row.name, power, recorded, &problem]),
            Subject::Verify => {
                add(&[&row.name, power, recorded, &excerpt(row.program.as_deref().unwrap_or("-")), &problem]);
            }
            Subject::Health => {
                let items = || row.health.iter().flatten();
                items().for_each(|(item, grade)| add(&[&row.name, grade.name(), item]));
                row.remarks.iter().for_each(|remark| add(&[&row.name, "-", remark]));
                if items().next().is_none() && problem.is_empty() {
                    add(&[&row.name, "-", "(no items)"]);
                }
            }
        }
    }
    table(&lines)
}
