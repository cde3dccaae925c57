//! Every metric and label that a rule or a panel names is declared by the exporter, or made by a rule.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
    sync::LazyLock,
};

use regex_lite::Regex;
use serde::Deserialize;
use serde_json::Value;

use crate::{dashboards, support::*};

#[derive(Deserialize)]
pub struct Rule {
    pub alert: Option<String>,
    pub record: Option<String>,
    pub expr: String,
    #[serde(default)]
    pub labels: BTreeMap<String, String>,
    #[serde(default)]
    pub annotations: BTreeMap<String, String>,
}

pub fn files(dir: &str, extension: &str) -> Vec<PathBuf> {
    let all = std::fs::read_dir(project(dir)).unwrap().map(|entry| entry.unwrap().path());
    let files: BTreeSet<_> = all.filter(|path| path.extension().is_some_and(|end| end == extension)).collect();
    assert!(!files.is_empty(), "{dir} has no .{extension} file");
    files.into_iter().collect()
}

pub fn yaml(path: &PathBuf) -> Value {
    serde_saphyr::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

/// The items of a list that may be left out.
pub fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

pub fn rules_in(path: &PathBuf) -> Vec<Rule> {
    let file = yaml(path);
    list(&file["groups"]).flat_map(|group| list(&group["rules"])).map(|rule| Rule::deserialize(rule).unwrap()).collect()
}

pub fn rules() -> Vec<Rule> {
    files("alerts/rules", "yml").iter().flat_map(rules_in).collect()
}

/// What the first group of `pattern` matches, each time.
pub fn captures(pattern: &str, text: &str) -> Vec<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|found| found[1].to_owned()).collect()
}

type Labels = BTreeSet<String>;

/// The labels that each metric can have.
struct Catalogue(BTreeMap<String, Labels>);

impl Catalogue {
    fn of(rules: &[Rule]) -> Self {
        let target = || ["job", "instance", "cluster", "node"].map(str::to_owned).into_iter();
        let mut this = Self(["up", "scrape_samples_scraped"].map(|name| (name.to_owned(), target().collect())).into());
        for row in stdout(exporter().arg("reference")).lines().filter(|line| line.starts_with("| `ganeti_")) {
            let cells: Vec<&str> = row.split('|').collect();
            let labels = target().chain(captures(r"`(\w+)`", cells[3]));
            this.0.insert(cells[1].trim().trim_matches('`').to_owned(), labels.collect());
        }
        // Other backup tools write this one.
        this.0.insert(
            "backup_success_timestamp_seconds".to_owned(),
            target().chain(["instance_name".to_owned()]).collect(),
        );
        this.0.insert("ALERTS".to_owned(), ["alertname", "alertstate"].map(str::to_owned).into());
        // Rules build on each other, in any order.
        loop {
            let before = this.0.clone();
            for rule in rules {
                let labels =
                    this.labels_within(&Query::scan(&rule.expr)).into_iter().chain(rule.labels.keys().cloned());
                this.0.entry(rule.record.clone().unwrap_or("ALERTS".to_owned())).or_default().extend(labels);
            }
            this.0.insert("ALERTS_FOR_STATE".to_owned(), this.0["ALERTS"].clone());
            if this.0 == before {
                return this;
            }
        }
    }

    /// The labels that the expression's metrics have, or that it makes: no fewer than its result can have.
    fn labels_within(&self, query: &Query) -> Labels {
        let of_metrics = query.selectors.iter().filter_map(|(metric, _)| self.0.get(metric)).flatten();
        of_metrics.chain(&query.made).cloned().collect()
    }

    /// `used` are labels that something expects of the result.
    fn complaints(&self, expr: &str, used: Vec<String>) -> Vec<String> {
        let query = Query::scan(expr);
        assert!(!query.selectors.is_empty(), "no metric found in {expr}");
        let mut complaints = Vec::new();
        for (metric, labels) in &query.selectors {
            match self.0.get(metric) {
                None => complaints.push(format!("no metric {metric}")),
                Some(known) => complaints.extend(
                    labels
                        .iter()
                        .filter(|label| !known.contains(label.trim_start_matches("exported_")))
                        .map(|label| format!("{metric} has no {label}")),
                ),
            }
        }
        let known = self.labels_within(&query);
        let unknown =
            query.read.iter().chain(&used).filter(|label| !known.contains(label.trim_start_matches("exported_")));
        complaints.extend(unknown.map(|label| format!("no label {label}")));
        complaints
    }
}

/// The names in a PromQL expression. Prometheus itself checks the syntax, in other tests.
struct Query {
    /// Each metric, with the labels that its matchers name.
    selectors: Vec<(String, Vec<String>)>,
    /// Labels that it groups by, joins on or copies from.
    read: Vec<String>,
    /// Labels that `label_replace` or `count_values` sets.
    made: Vec<String>,
}

impl Query {
    fn scan(expr: &str) -> Self {
        static PATTERNS: LazyLock<[Regex; 5]> = LazyLock::new(|| {
            [
                r#""(\w+)",\s*"[^"]*",\s*"(\w*)",\s*"[^"]*""#,
                r"\b(?:by|without|on|ignoring|group_left|group_right)\s*\(([^)]*)\)",
                r#""[^"]*"|\[[^\]]*\]|\b(?:and|or|unless|bool|offset|Inf)\b"#,
                r"\b([a-zA-Z_][\w:]*)\s*(\(|\{[^}]*\})?",
                r"\w+",
            ]
            .map(|pattern| Regex::new(pattern).unwrap())
        });
        let [replacement, grouping, no_name, name, word] = &*PATTERNS;
        let words = |text: &str| word.find_iter(text).map(|found| found.as_str().to_owned()).collect::<Vec<_>>();
        let made = replacement.captures_iter(expr).map(|found| found[1].to_owned());
        let made = made.chain(captures(r#"count_values\("(\w+)""#, expr)).collect();
        let sources = replacement.captures_iter(expr).flat_map(|found| words(&found[2]));
        let read = sources.chain(grouping.captures_iter(expr).flat_map(|found| words(&found[1]))).collect();
        let rest = grouping.replace_all(expr, "(").replace("$__interval_ms", "1").replace("$__range_s", "1");
        let rest = no_name.replace_all(&rest, ";");
        let selectors = name.captures_iter(&rest).filter_map(|found| {
            let after = found.get(2).map_or("", |after| after.as_str());
            (after != "(").then(|| (found[1].to_owned(), words(after)))
        });
        Self { selectors: selectors.collect(), read, made }
    }
}

/// The exporter's own metrics that the shipped rules and dashboards read.
pub fn metrics_in_use() -> BTreeSet<String> {
    let of_panels = dashboards::panels().into_iter().flat_map(|panel| panel.queries).map(|(expr, _)| expr);
    let queries = rules().into_iter().map(|rule| rule.expr).chain(of_panels);
    let named = queries.flat_map(|expr| Query::scan(&expr).selectors).map(|(metric, _)| metric);
    let declared = Catalogue::of(&[]).0;
    named.filter(|metric| metric.starts_with("ganeti_") && declared.contains_key(metric)).collect()
}

#[test]
fn the_check_finds_each_kind_of_slip() {
    let catalogue = Catalogue::of(&[]);
    let expr = r#"sum by (vg, pool) (rate(ganeti_vg_free_bytes{lv="a"}[5m] offset 1d)) or on (job) ganeti_vg_fre_bytes
                  or label_replace(up, "made", "$1", "source", "(.+)")"#;
    assert_eq!(
        catalogue.complaints(expr, vec!["made".to_owned(), "minor".to_owned()]),
        [
            "ganeti_vg_free_bytes has no lv",
            "no metric ganeti_vg_fre_bytes",
            "no label source",
            "no label pool",
            "no label minor"
        ]
    );
}

#[test]
fn rules_name_only_what_exists() {
    let mut all = rules();
    all.extend(rules_in(&project("alerts/compatibility.yml")));
    let catalogue = Catalogue::of(&all);
    for rule in all {
        let used = rule.annotations.values().flat_map(|text| captures(r"\$labels\.(\w+)", text)).collect();
        assert_eq!(catalogue.complaints(&rule.expr, used), [""; 0], "{}", rule.expr);
    }
}

#[test]
fn panels_name_only_what_exists() {
    let catalogue = Catalogue::of(&rules());
    for panel in dashboards::panels() {
        for (expr, legend) in &panel.queries {
            assert_eq!(catalogue.complaints(expr, captures(r"\{\{(\w+)\}\}", legend)), [""; 0], "{}", panel.name);
        }
    }
}

#[test]
fn alertmanager_names_only_alerts_and_labels_that_exist() {
    let (rules, config) = (rules(), std::fs::read_to_string(project("alerts/alertmanager.yml")).unwrap());
    for pattern in captures(r#"alertname=~?"([^"]+)""#, &config) {
        let (prefix, choices) = pattern.trim_end_matches(')').split_once('(').unwrap_or(("", &pattern));
        for choice in choices.split('|') {
            let name = Regex::new(&format!("^{prefix}{choice}$")).unwrap();
            assert!(rules.iter().flat_map(|rule| &rule.alert).any(|alert| name.is_match(alert)), "no alert {name}");
        }
    }
    let lists = captures(r"(?:equal|group_by): \[(.*)\]", &config).join(" ");
    let known = &Catalogue::of(&rules).0["ALERTS"];
    for label in captures(r"(\w+)", &lists).into_iter().chain(captures(r#"(\w+)(?:=~?|!=)""#, &config)) {
        assert!(known.contains(label.trim_start_matches("exported_")), "no alert has the label {label}");
    }
}
