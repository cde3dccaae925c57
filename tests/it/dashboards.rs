//! The dashboards' queries, asked of a real Prometheus that scrapes a recorded cluster in trouble.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{
    paging::hastened_rules,
    queries::{captures, files, list},
    support::*,
};

/// The queries that the recorded cluster cannot answer: a part of each, and why.
const EMPTY: [(&str, &str); 9] = [
    ("ganeti_instance_job_info", "no job runs"),
    ("time() - ganeti_os_boot_time_seconds", "no node has just booted"),
    ("vg:ganeti_vg_full:seconds", "a recording does not fill up"),
    ("group:ganeti_full:seconds", "a recording does not fill up"),
    ("group:ganeti_nodes_lacking:1y", "a trend takes a day of history"),
    ("ganeti_thin_pool_", "the recorded nodes have no thin pool"),
    ("ganeti_cluster_network_", "the recorded cluster has no network"),
    ("ganeti_instance_restart_pending_info", "no guest waits for a restart"),
    ("ganeti_node_reboot_pending", "the recorded nodes have no kernels"),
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

/// The panels, and the queries of the variables and annotations as if they were tables.
pub fn panels() -> Vec<Panel> {
    let mut panels = Vec::new();
    for dashboard in dashboards() {
        let name = |part: &Value| format!("{}: {}", text(&dashboard["title"]), text(part));
        let all = list(&dashboard["panels"]).flat_map(|outer| list(&outer["panels"]).chain([outer]));
        for panel in all.filter(|panel| panel["type"] != "row") {
            let queries = list(&panel["targets"]).map(|query| (text(&query["expr"]), text(&query["legendFormat"])));
            let fields = list(&panel["transformations"]).flat_map(|step| list(&step["options"]["include"]["names"]));
            let columns = fields.map(text).filter(|field| !field.starts_with("Value")).collect();
            panels.push(Panel { name: name(&panel["title"]), queries: queries.collect(), columns });
        }
        for variable in list(&dashboard["templating"]["list"]).filter(|variable| variable["type"] == "query") {
            let query = text(&variable["query"]);
            let queries = match query.strip_prefix("query_result") {
                Some(expr) => vec![(expr.to_owned(), String::new())],
                None => {
                    let (series, label) = label_values(&query);
                    let names = captures(r#"__name__=~"([^"]+)""#, series).pop().unwrap_or(series.to_owned());
                    names.split('|').map(|series| (series.to_owned(), format!("{{{{{label}}}}}"))).collect()
                }
            };
            panels.push(Panel { name: name(&variable["name"]), queries, columns: Vec::new() });
        }
        for marks in list(&dashboard["annotations"]["list"]) {
            let queries = vec![(text(&marks["expr"]), text(&marks["titleFormat"]))];
            panels.push(Panel { name: name(&marks["name"]), queries, columns: Vec::new() });
        }
    }
    panels
}

fn label_values(query: &str) -> (&str, &str) {
    query.strip_prefix("label_values(").unwrap().trim_end_matches(')').rsplit_once(", ").unwrap()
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

/// Each of these is from Grafana's source.
#[test]
fn nothing_depends_on_grafanas_release_the_size_of_the_cluster_or_the_data_sources_interval() {
    for dashboard in dashboards() {
        let (json, title) = (dashboard.to_string(), &dashboard["title"]);
        assert!(
            list(&dashboard["links"]).all(|link| link["placement"].is_null() && link["includeVars"] != true),
            "{title}"
        );
        assert_eq!(list(&dashboard["links"]).count(), dashboards().len() - 1);
        assert!(dashboard["uid"] == "ganeti-node" || !json.contains("$targets"), "{title}");
        for panel in list(&dashboard["panels"]).flat_map(|outer| list(&outer["panels"]).chain([outer])) {
            let mappings = &panel["fieldConfig"]["defaults"]["mappings"];
            assert!(panel["type"] != "state-timeline" || list(mappings).all(|it| it["type"] == "value"), "{title}");
            for query in list(&panel["targets"]) {
                let expr = text(&query["expr"]);
                assert!(expr.len() < 12_000 && !expr.contains("[1m]"), "{expr}");
                assert_eq!(expr.matches("$__rate_interval").count(), expr.matches("[3m]").count(), "{expr}");
            }
        }
    }
}

/// Both nodes of the recorded cluster, and a Prometheus with the shipped rules.
pub struct Site {
    pub prometheus: Prometheus,
    parts: ([Daemon; 2], Node, tempfile::TempDir),
}

impl Site {
    pub fn start(master: &str, profile: &str, more_rules: &[&str], labels: Value) -> Self {
        let node = Node::from(master);
        node.edit_instance("web1", |web1| web1["tags"] = json!(["monitoring:owner:shop"]));
        std::fs::create_dir_all(node.path(node.read("/var/lib/ganeti/ssconf_file_storage_dir").trim())).unwrap();
        node.write(&(node.guest_process("web1") + "/task/1/schedstat"), "1 1 1\n");
        node.write(&(node.guest_process("web1") + "/status"), "VmSwap:\t0 kB\n");
        node.write("/proc/pressure/io", "some total=1\n");
        let daemons = [node.exporter(), replaying("kvm-healthy-candidate")].map(|command| Daemon::start(command, &[]));

        let rules = hastened_rules(&["--wait=instance_down=1m", "--wait=drbd_standalone=1m"]);
        for (index, file) in more_rules.iter().enumerate() {
            std::fs::write(
                rules.path().join(format!("{index}.yml")),
                std::fs::read_to_string(project(file)).unwrap().replace("interval: 1m", "interval: 2s"),
            )
            .unwrap();
        }
        let targets = daemons.iter().map(|daemon| json!({"targets": [daemon.address], "labels": labels}));
        let config = json!({
            "global": {"scrape_interval": "4s", "evaluation_interval": "2s"},
            "rule_files": [rules.path().join("*.yml")],
            "scrape_configs": [{"job_name": "ganeti", "params": {"profile": [profile]}, "static_configs": targets.collect::<Vec<_>>()}],
        });
        Self { prometheus: Prometheus::start(&config.to_string()), parts: (daemons, node, rules) }
    }

    fn ask(&self, expr: &str) -> Vec<Value> {
        let variables = [
            ("$cluster", "kvm.lab.example"),
            ("$node", "node1.lab.example"),
            ("$instance", "web1.lab.example"),
            ("$jobs", "ganeti"),
            ("$targets", &self.parts.0[0].address),
            ("$by", "owner"),
            ("$__interval_ms", "30000"),
            ("$__range_s", "21600"),
            // It is shorter than a scrape interval.
            ("$__rate_interval", "1s"),
            ("$__interval", "30s"),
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
            match (EMPTY.iter().find(|(part, _)| expr.contains(part) && legend != "{{words}}"), series.is_empty()) {
                (None, true) => gaps.push(format!("no data from {expr}")),
                (None, false) => {
                    let absent = captures(r"\{\{(\w+)\}\}", legend).into_iter().filter(|label| !labels.contains(label));
                    gaps.extend(absent.map(|label| format!("no {label} for the legend")));
                }
                (Some((_, reason)), false) => gaps.push(format!("data from {expr}, although {reason}")),
                (Some(_), true) => {}
            }
            let values = series.iter().flat_map(|series| series["metric"].as_object().unwrap());
            let shown = |label: &String| {
                panel.columns.contains(label) || label != "cluster" && legend.contains(&format!("{{{{{label}}}}}"))
            };
            let displaced = values.filter(|(label, value)| *value == "prod" && shown(label));
            gaps.extend(displaced.map(|(label, _)| format!("the site's {label} is shown")));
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
    // The site's own mean something else, and displace the exporter's.
    let own = "cluster node role service severity status state group resource kind owner location template device";
    let labels = own.split(' ').map(|name| (name, "prod")).collect();
    let site = Site::start("kvm-degraded-master", "lean", &[], labels);
    let waits = r#"rate(ganeti_instance_block_local_writes_total{disk="disk/0"}[10s]) > 0 and on () cluster:ganeti_master:info"#;
    site.parts.1.while_web1_writes(|| site.prometheus.await_value(waits));
    // These come last: a rate of each node, the sums, and an alert on the instance.
    site.prometheus.await_value("count(rate(ganeti_drbd_network_sent_bytes_total{minor=\"0\"}[5m])) == 2");
    site.prometheus.await_value("count(cluster:ganeti_used:bytes) == 2");
    site.prometheus.await_value(r#"ALERTS{alertstate="firing", instance_name="web1.lab.example"}"#);
    let gaps: Vec<String> = panels().iter().flat_map(|panel| site.gaps(panel)).collect();
    assert!(gaps.is_empty(), "{}", gaps.join("\n"));
    let verdicts = panels().into_iter().flat_map(|panel| panel.queries).filter(|(_, legend)| legend == "{{words}}");
    let words: Vec<String> = verdicts.map(|(expr, _)| text(&site.ask(&expr)[0]["metric"]["words"])).collect();
    let of_the_guest =
        panels().into_iter().find(|panel| panel.name.contains("Status of the guest and its disks")).unwrap();
    assert!(
        site.ask(&of_the_guest.queries[0].0)
            .iter()
            .any(|it| it["metric"]["ganeti_node"] == "node1.lab.example" && it["value"][1] == "4")
    );
    for start in ["The cluster needs a person", "node1.lab.example needs a person", "It waits for its DRBD peer"] {
        assert!(words.iter().any(|sentence| sentence.starts_with(start)), "{words:?}");
    }
    let table = panels().into_iter().find(|panel| panel.name.ends_with("Cluster: All problems")).unwrap();
    let causes: Vec<String> =
        site.ask(&table.queries[0].0).iter().map(|row| text(&row["metric"]["ganeti_message"])).collect();
    assert!(
        causes.contains(&"exporter_replaying".to_owned()) && causes.iter().any(|it| it.contains("drbd0")),
        "{causes:?}"
    );
}

#[test]
fn the_tables_of_problems_have_words_for_each_kind_that_only_a_rule_finds() {
    let cluster = std::fs::read_to_string(project("dashboards/cluster.json")).unwrap();
    let found = captures(r"/problems/(\w+)'", &stdout(exporter().arg("rules")));
    assert!(found.len() > 15);
    for kind in found.iter().filter(|kind| !["no_targets", "cluster_vanished"].contains(&&***kind)) {
        assert!(cluster.contains(&format!("\"{kind}\": {{")), "{kind}");
    }
}
