//! Power and hardware health of every node, which the master reads from the node's BMC.

mod node;

use std::time::{Duration, Instant};

pub use node::Node;

use crate::{
    collectors::prelude::*,
    ganeti::oob::{self, Grade, Helper, Question, Survey},
    host::ErrorKind,
    sampling::{Schedule, TIME_TO_LIVE},
};

/// A large cluster's answers are served in batches, since each sample copies all its nodes.
const PUBLISH_INTERVAL: Duration = Duration::from_millis(200);

pub struct Oob;

#[derive(Default)]
pub struct Earlier {
    survey: Survey,
    /// The last round's start and its answers, which are served until the next ones arrive.
    last: Option<(Instant, Vec<Node>)>,
}

impl Collector for Oob {
    type Sample = Nodes;
    type Earlier = Earlier;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Power and hardware health of every node, from its out-of-band helper (master only)",
            tables: vec![&NODE, &POWER, &ITEM],
        };
        let spec = Spec::new("oob", Schedule::Survey, Duration::from_mins(5), oob::TIME_LIMIT);
        (about, spec.when(Topology::is_master))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<Nodes> {
        let began = Instant::now();
        let config = cx.topology.whole_config()?;
        let read_errors: Vec<String> = config.nodes.unreadable().map(|node| node.cause.clone()).collect();
        let mut nodes: Vec<Node> = config.nodes.iter().filter_map(|(_, node)| Node::new(config, node).ok()).collect();
        if nodes.is_empty() && read_errors.is_empty() {
            return Err(Error::of_kind(ErrorKind::Absent, "no node has an OOB program"));
        }
        earlier.restore(&mut nodes, TIME_TO_LIVE.max(2 * cx.interval));
        nodes.sort_by_key(Node::has_hung);

        let helpers: Vec<Helper> = nodes.iter().map(|node| node.helper.clone()).collect();
        let (mut published, mut has_news) = (began, false);
        earlier.survey.round(&cx.host, cx.timeout, &helpers, &[Question::Power, Question::Health], |answers| {
            for (index, answer) in answers {
                if let Some(unrecorded) = answer.error().filter(|error| error.kind == ErrorKind::Absent) {
                    return Err(unrecorded.clone());
                }
                nodes[index].update(answer);
                has_news = true;
            }
            if has_news && published.elapsed() >= PUBLISH_INTERVAL {
                cx.publish(Nodes::new(&nodes, &read_errors));
                (published, has_news) = (Instant::now(), false);
            }
            Ok(())
        })?;
        let sample = Nodes::new(&nodes, &read_errors);
        earlier.last = Some((began, sample.nodes.clone()));
        Ok(sample)
    }
}

impl Earlier {
    /// Reuses the last round's answers unless they have expired, as when this node has not been the master for a while.
    fn restore(&mut self, nodes: &mut [Node], time_to_live: Duration) {
        let Some((_, last)) = self.last.take().filter(|(began, _)| began.elapsed() < time_to_live) else { return };
        for node in nodes {
            if let Ok(index) = last.binary_search_by(|old| old.name().cmp(node.name())) {
                node.restore(&last[index]);
            }
        }
    }
}

#[derive(Clone, Serialize)]
pub struct Nodes {
    /// By name.
    nodes: Vec<Node>,
    #[serde(skip)]
    findings: Findings,
}

impl Nodes {
    fn new(nodes: &[Node], read_errors: &[String]) -> Self {
        let mut nodes = nodes.to_vec();
        nodes.sort_by(|a, b| a.name().cmp(b.name()));
        let awaited = nodes.iter().any(Node::is_awaited).then_some("some nodes have not answered yet");
        let unread = read_errors.iter().map(String::as_str).chain(awaited).map(Problem::unreadable);
        Self { findings: nodes.iter().flat_map(Node::problems).chain(unread).collect(), nodes }
    }
}

impl Sample for Nodes {
    const LISTS: &[List] = &[List::of::<node::Item<'static>>("nodes")];

    fn judged(&self, _: &Excuses) -> Vec<ItemStatus<'_>> {
        self.nodes.iter().map(|node| ItemStatus::new(&node.subject(), node.verdict().code(), node)).collect()
    }

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        for node in &self.nodes {
            series.add(&NODE, [node.name()], node);
            series.add(&POWER, [node.name(), node.power_name()], &());
            for (item, grade) in node.items() {
                series.add(&ITEM, [node.name(), item], &grade);
            }
        }
    }
}

static NODE: Table<Node, 1> = Table {
    labels: ["node_name"],
    metrics: &[
        gauge("ganeti_oob_status_code", "Status of the node's power and hardware.", |node| plain(node.status_bits())),
        gauge("ganeti_oob_up", "Whether the helper has answered both power-status and health.", |node| {
            plain(node.is_up())
        }),
        gauge("ganeti_oob_powered", "Whether the BMC says that the node is on.", |node| plain(node.powered())),
        gauge("ganeti_oob_power_mismatch", "Whether that differs from Ganeti's record.", |node| {
            plain(node.differs_from_record())
        }),
    ],
};

static POWER: Table<(), 2> = Table {
    labels: ["node_name", "state"],
    metrics: &[info("ganeti_oob_power_info", "The power state: on, off or unknown.")],
};

static ITEM: Table<Grade, 2> = Table {
    labels: ["node_name", "item"],
    metrics: &[gauge("ganeti_oob_health_status", "0 is OK, 1 WARNING, 2 CRITICAL and 3 UNKNOWN.", |grade| {
        plain(match grade {
            Grade::Ok => 0_u8,
            Grade::Warning => 1,
            Grade::Critical => 2,
            Grade::Unknown => 3,
        })
    })],
};
