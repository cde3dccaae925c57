//! The dashboards' queries, asked of a real Prometheus that scrapes a recorded cluster in trouble.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{
    paging::hastened_rules,
    queries::{captures, files, list},
    support::*,
};

/// The queries that the recorded cluster cannot answer: a part of each, and why.
const EMPTY: [(&str, &str); 5] = [
    ("vg:ganeti_vg_full:seconds", "a recording does not fill up"),
    ("cluster:ganeti_full:seconds", "a recording does not fill up"),
    ("cluster:ganeti_used_bytes:deriv7d", "a trend takes a day of history"),
    ("ganeti_thin_pool_", "the recorded nodes have no thin pool"),
    ("ganeti_cluster_network_", "the recorded cluster has no network"),
];

pub struct Panel {
    pub name: String,
    /// Each with its legend.
    pub queries: Vec<(String, String)>,
    /// The labels that a table shows.
    columns: Vec<String>,
}

fn dashboards() -> Vec<Value> {
    let read = |path| serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    files("dashboards", "json").into_iter().map(read).collect()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

/// The panels, and the queries of the variables as if they were tables.
pub fn panels() -> Vec<Panel> {
    let mut panels = Vec::new();
    for dashboard in dashboards() {
        let name = |part: &Value| format!("{}: {}", text(&dashboard["title"]), text(part));
        for panel in list(&dashboard["panels"]).filter(|panel| panel["type"] != "row") {
            let queries = list(&panel["targets"]).map(|query| (text(&query["expr"]), text(&query["legendFormat"])));
            let fields = list(&panel["transformations"]).flat_map(|step| list(&step["options"]["include"]["names"]));
            let columns = fields.map(text).filter(|field| !field.starts_with("Value")).collect();
            panels.push(Panel { name: name(&panel["title"]), queries: queries.collect(), columns });
        }
        for variable in list(&dashboard["templating"]["list"]).filter(|variable| variable["type"] == "query") {
            let query = text(&variable["query"]);
            let arguments = query.strip_prefix("label_values(").unwrap().trim_end_matches(')');
            let (series, label) = arguments.rsplit_once(", ").unwrap();
            let queries = vec![(series.to_owned(), format!("{{{{{label}}}}}"))];
            panels.push(Panel { name: name(&variable["name"]), queries, columns: Vec::new() });
        }
    }
    panels
}

#[test]
fn links_lead_to_dashboards_and_variables_that_exist() {
    let all = dashboards();
    let variables = |dashboard: &Value| -> Vec<String> {
        list(&dashboard["templating"]["list"]).map(|variable| text(&variable["name"])).collect()
    };
    for dashboard in &all {
        let json = dashboard.to_string();
        for link in captures(r#""/d/([^"]+)""#, &json) {
            let (uid, arguments) = link.split_once('?').unwrap();
            let target = all.iter().find(|target| target["uid"] == uid).unwrap_or_else(|| panic!("{link}"));
            assert!(captures(r"var-(\w+)", arguments).iter().all(|name| variables(target).contains(name)), "{link}");
        }
        for name in captures(r"\$\{?([a-z]\w*)", &json) {
            assert!(variables(dashboard).contains(&name), "{} has no variable {name}", dashboard["title"]);
        }
    }
}

/// Both nodes of the recorded cluster, and a Prometheus with the shipped rules.
pub struct Site {
    pub prometheus: Prometheus,
    _parts: ([Daemon; 2], Node, tempfile::TempDir),
}

impl Site {
    pub fn start(master: &str, more_rules: &[&str]) -> Self {
        // Recorded anew, to gain what the bare recording lacks: probes, the OOB helper's answers and htools.
        let node = Node::from(master);
        node.edit_instance("web1", |web1| web1["tags"] = json!(["monitoring:owner:shop"]));
        std::fs::create_dir_all(node.path(node.read("/var/lib/ganeti/ssconf_file_storage_dir").trim())).unwrap();
        let recording = node.dir().join("recorded");
        stdout(node.exporter().arg("record").arg(&recording));
        let mut replay = exporter();
        replay.arg("--replay").arg(recording);
        let daemons = [replay, replaying("kvm-healthy-candidate")].map(|command| Daemon::start(command, &[]));

        let rules = hastened_rules();
        for (index, file) in more_rules.iter().enumerate() {
            std::fs::write(
                rules.path().join(format!("{index}.yml")),
                std::fs::read_to_string(project(file)).unwrap().replace("interval: 1m", "interval: 2s"),
            )
            .unwrap();
        }
        let targets = daemons.iter().zip(["node1.lab.example", "node2.lab.example"]).map(|(daemon, node)| {
            json!({"targets": [daemon.address], "labels": {"cluster": "kvm.lab.example", "node": node}})
        });
        let config = json!({
            "global": {"scrape_interval": "4s", "evaluation_interval": "2s"},
            "rule_files": [rules.path().join("*.yml")],
            "scrape_configs": [{"job_name": "ganeti", "static_configs": targets.collect::<Vec<_>>()}],
        });
        Self { prometheus: Prometheus::start(&config.to_string()), _parts: (daemons, node, rules) }
    }

    fn ask(&self, expr: &str) -> Vec<Value> {
        let variables = [
            ("$cluster", "kvm.lab.example"),
            ("$node", "node1.lab.example"),
            ("$instance", "web1.lab.example"),
            ("$__rate_interval", "5m"),
            ("$__range", "6h"),
        ];
        let query = variables.iter().fold(expr.to_owned(), |query, (name, value)| query.replace(name, value));
        self.prometheus.query(&query).unwrap_or_else(|| panic!("Prometheus refuses {query}"))
    }

    /// What keeps the panel from showing all that it promises.
    fn gaps(&self, panel: &Panel) -> Vec<String> {
        let (mut gaps, mut seen) = (Vec::new(), BTreeSet::new());
        for (expr, legend) in &panel.queries {
            let series = self.ask(expr);
            let labels: BTreeSet<String> =
                series.iter().flat_map(|series| series["metric"].as_object().unwrap().keys().cloned()).collect();
            match (EMPTY.iter().find(|(part, _)| expr.contains(part)), series.is_empty()) {
                (None, true) => gaps.push(format!("no data from {expr}")),
                (None, false) => {
                    let absent = captures(r"\{\{(\w+)\}\}", legend).into_iter().filter(|label| !labels.contains(label));
                    gaps.extend(absent.map(|label| format!("no {label} for the legend")));
                }
                (Some((_, reason)), false) => gaps.push(format!("data from {expr}, although {reason}")),
                (Some(_), true) => {}
            }
            seen.extend(labels);
        }
        let absent = panel.columns.iter().filter(|column| !seen.is_empty() && !seen.contains(*column));
        gaps.extend(absent.map(|column| format!("no {column} for its column")));
        gaps.iter().map(|gap| format!("{}: {gap}", panel.name)).collect()
    }
}

#[test]
#[ignore = "needs prometheus"]
fn every_query_gives_data_with_the_labels_that_its_panel_shows() {
    let site = Site::start("kvm-degraded-master", &[]);
    // These come last: a rate of each node, the sums, and an alert on the instance.
    site.prometheus.await_value("count(rate(ganeti_drbd_disk_read_bytes_total{minor=\"0\"}[5m])) == 2");
    site.prometheus.await_value("count(cluster:ganeti_used:bytes) == 2");
    site.prometheus.await_value(r#"ALERTS{alertstate="firing", instance_name="web1.lab.example"}"#);
    let gaps: Vec<String> = panels().iter().flat_map(|panel| site.gaps(panel)).collect();
    assert!(gaps.is_empty(), "{}", gaps.join("\n"));
}
