//! Game days: a cluster lives through some states, and the shipped rules and routes say who is told.
//!
//! The real program judges each state, `promtool` runs the rules in virtual time, and `amtool` routes the alerts.

mod faults;
mod kinds;
mod routine;
mod scene;

use std::{collections::BTreeMap, process::Command};

use regex_lite::Regex;
use serde_json::{Value, json};

use self::scene::Scene;
use crate::{
    queries::{captures, list, yaml},
    support::*,
};

type Labels = BTreeMap<String, String>;
/// From this minute on the cluster is as this makes a healthy one.
type State<'a> = (usize, &'a dyn Fn(&mut Scene));

fn well(_: &mut Scene) {}

#[derive(Debug)]
struct Alert {
    labels: Labels,
    /// The minutes of its first and last round.
    from: f64,
    to: f64,
}

impl Alert {
    fn label(&self, name: &str) -> &str {
        self.labels.get(name).map_or("", |value| value)
    }

    fn matches(&self, matchers: &Value) -> bool {
        list(matchers).all(|matcher| {
            let [name, operator, pattern] =
                [r"^(\w+)", r"^\w+(.)", r#""(.*)""#].map(|part| captures(part, matcher.as_str().unwrap()).remove(0));
            Regex::new(&format!("^(?:{pattern})$")).unwrap().is_match(self.label(&name)) != (operator == "!")
        })
    }

    fn receiver(&self) -> String {
        receiver_of(self.labels.iter().map(|(name, value)| format!("{name}={value:?}")))
    }
}

/// What is stored of each series, minute by minute.
#[derive(Default)]
struct Day {
    series: BTreeMap<String, BTreeMap<usize, f64>>,
    minutes: usize,
    flags: Vec<String>,
}

impl Day {
    fn of(minutes: usize, states: &[State]) -> Self {
        Self { minutes, ..Self::default() }.beside(&well, states)
    }

    /// Adds a cluster, of which `always` holds in every state.
    fn beside(mut self, always: &dyn Fn(&mut Scene), states: &[State]) -> Self {
        let all: Vec<State> = [(0, &well as _)].into_iter().chain(states.iter().copied()).collect();
        for (index, (from, change)) in all.iter().enumerate() {
            let mut scene = Scene::default();
            always(&mut scene);
            change(&mut scene);
            self.store(scene.scrape(), *from..all.get(index + 1).map_or(self.minutes + 1, |(next, _)| *next));
        }
        self
    }

    fn store(&mut self, samples: Vec<(String, f64)>, minutes: std::ops::Range<usize>) {
        for (series, value) in samples {
            self.series.entry(series).or_default().extend(minutes.clone().map(|minute| (minute, value)));
        }
    }

    /// Every alert that has fired. One that ends and fires again fails the day.
    fn alerts(&self) -> Vec<Alert> {
        let dir = tempfile::tempdir().unwrap();
        let rules = stdout(exporter().arg("rules").args(&self.flags));
        let is_read = |series: &str| series.starts_with("up{") || rules.contains(series.split('{').next().unwrap());
        let inputs = self.series.iter().filter(|(series, _)| is_read(series)).map(|(series, values)| {
            let at = |minute: usize| match values.get(&minute) {
                Some(value) => value.to_string(),
                None if values.contains_key(&minute.wrapping_sub(1)) => "stale".to_owned(),
                None => "_".to_owned(),
            };
            json!({"series": series, "values": (0..=self.minutes).map(at).collect::<Vec<_>>().join(" ")})
        });
        // Told to expect nothing, promtool prints what there is.
        let ask = |function: &str| {
            let expr = format!("{function}_over_time(timestamp(ALERTS)[{}m:30s])", self.minutes + 1);
            json!({"expr": format!("label_replace({expr}, 'asked', '{function}', '', '')"), "eval_time": format!("{}m", self.minutes)})
        };
        let test = json!({"interval": "1m", "input_series": inputs.collect::<Vec<_>>(), "promql_expr_test": (["min", "max", "count"].map(ask))});
        let file = json!({"rule_files": ["rules.yml"], "evaluation_interval": "30s",
                          "group_eval_order": ["ganeti", "ganeti-history"], "tests": [test]});
        std::fs::write(dir.path().join("rules.yml"), &rules).unwrap();
        std::fs::write(dir.path().join("day.yml"), file.to_string()).unwrap();
        let output = Command::new("promtool").args(["test", "rules", "day.yml"]).current_dir(&dir).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success() || text.matches("got: {").count() == 3, "{text}");
        let mut found = BTreeMap::<Labels, BTreeMap<String, f64>>::new();
        for sample in Regex::new(r"\{([^}]*)\} ([\d.E+]+)").unwrap().captures_iter(&text) {
            let names = captures(r#"(\w+)="[^"]*""#, &sample[1]);
            let mut labels: Labels = names.into_iter().zip(captures(r#"\w+="([^"]*)""#, &sample[1])).collect();
            let asked = labels.remove("asked").unwrap();
            found.entry(labels).or_default().insert(asked, sample[2].parse().unwrap());
        }
        let alert = |(labels, times): (Labels, BTreeMap<String, f64>)| {
            assert_eq!(times["count"], (times["max"] - times["min"]) / 30.0 + 1.0, "it fires again: {labels:?}");
            Alert { labels, from: times["min"] / 60.0, to: times["max"] / 60.0 }
        };
        found.into_iter().map(alert).collect()
    }

    /// A line for each message that is no notice: `RECEIVER ALERT FROM-TO`, in whole minutes, with no end if it lasts.
    fn messages(&self) -> Vec<String> {
        let (mut alerts, config) = (self.alerts(), yaml(&project("alerts/alertmanager.yml")));
        alerts.sort_by(|a, b| a.from.total_cmp(&b.from).then(a.label("owner").cmp(b.label("owner"))));
        let is_inhibited = |alert: &Alert| {
            list(&config["inhibit_rules"]).filter(|rule| alert.matches(&rule["target_matchers"])).any(|rule| {
                let mut sources =
                    alerts.iter().filter(|source| source.from <= alert.from && alert.to <= source.to + 0.5);
                let equal = || list(&rule["equal"]).map(|name| name.as_str().unwrap());
                sources.any(|source| {
                    source.matches(&rule["source_matchers"])
                        && equal().all(|name| source.label(name) == alert.label(name))
                })
            })
        };
        let mut sent = Vec::<(String, f64, String)>::new();
        for alert in alerts.iter().filter(|alert| !is_inhibited(alert)) {
            let (receiver, name) = (alert.receiver(), alert.label("alertname"));
            let group = format!("{receiver} {name} {} {}", alert.label("ganeti_cluster"), alert.label("owner"));
            let end = if alert.to < self.minutes as f64 { alert.to.floor().to_string() } else { String::new() };
            if receiver != "notices" && !sent.iter().any(|(other, from, _)| *other == group && alert.from - from <= 0.5)
            {
                sent.push((group, alert.from, format!("{receiver} {name} {}-{end}", alert.from.floor())));
            }
        }
        sent.into_iter().map(|(.., line)| line).collect()
    }

    #[track_caller]
    fn tells(&self, expected: &[&str]) {
        assert_eq!(self.messages(), expected);
    }
}
