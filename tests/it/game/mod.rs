//! Game days: a cluster lives through some states, and the shipped rules and routes say who is told.
//!
//! The real program judges each state, `promtool` runs the rules in virtual time, and `amtool` routes the alerts.

mod guests;
mod kinds;
mod nodes;
mod routine;
mod scene;
mod sites;
mod truth;

use std::{collections::BTreeMap, process::Command};

use regex_lite::Regex;
use serde_json::{Value, json};

use self::scene::Scene;
use crate::{
    queries::{captures, list},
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
}

/// What is stored of each series, minute by minute.
struct Day {
    series: BTreeMap<String, BTreeMap<usize, f64>>,
    minutes: usize,
    flags: Vec<String>,
    /// The seconds between two runs of the rules.
    step: usize,
    /// The groups run in the order of the file, or the other way round.
    is_reversed: bool,
}

impl Day {
    fn empty(minutes: usize) -> Self {
        Self { series: BTreeMap::new(), minutes, flags: Vec::new(), step: 30, is_reversed: false }
    }

    fn of(minutes: usize, states: &[State]) -> Self {
        Self::empty(minutes).beside(&well, states)
    }

    fn with(self, flags: &str) -> Self {
        Self { flags: flags.split(' ').map(str::to_owned).collect(), ..self }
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

    /// An age grows for as long as its series lasts.
    fn store(&mut self, samples: Vec<(String, f64)>, minutes: std::ops::Range<usize>) {
        for (series, value) in samples {
            let is_age = series.starts_with("ganeti_alert_age_seconds");
            let values = self.series.entry(series).or_default();
            for minute in minutes.clone() {
                let older = values.get(&minute.wrapping_sub(1)).filter(|_| is_age).map(|age| age + 60.0);
                values.insert(minute, older.unwrap_or(value));
            }
        }
    }

    /// The scrapes of the targets whose address starts so fail in these minutes.
    fn missing(mut self, target: &str, misses: impl Fn(usize) -> bool) -> Self {
        for (series, values) in self.series.iter_mut().filter(|(it, _)| it.contains(&format!("instance=\"{target}"))) {
            values.retain(|minute, _| !misses(*minute) || series.starts_with("up{"));
            values.iter_mut().filter(|(minute, _)| misses(**minute)).for_each(|(_, up)| *up = 0.0);
        }
        self
    }

    fn printed(&self, what: &str) -> String {
        stdout(exporter().args(["rules", what]).args(&self.flags))
    }

    /// The labels and the value of each series that `expr` gives at the end of the day.
    fn ask(&self, expr: &str) -> Vec<(Labels, f64)> {
        let (dir, rules) = (tempfile::tempdir().unwrap(), self.printed("prometheus"));
        let is_read = |series: &str| series.starts_with("up{") || rules.contains(series.split('{').next().unwrap());
        let inputs = self.series.iter().filter(|(series, _)| is_read(series)).map(|(series, values)| {
            let at = |minute: usize| match values.get(&minute) {
                Some(value) => value.to_string(),
                None if values.contains_key(&minute.wrapping_sub(1)) => "stale".to_owned(),
                None => "_".to_owned(),
            };
            json!({"series": series, "values": (0..=self.minutes).map(at).collect::<Vec<_>>().join(" ")})
        });
        let mut groups = captures(r"- name: (\S+)", &rules);
        if self.is_reversed {
            groups.reverse();
        }
        // Told to expect nothing, promtool prints what there is.
        let question = json!({"expr": expr, "eval_time": format!("{}m", self.minutes)});
        let test =
            json!({"interval": "1m", "input_series": inputs.collect::<Vec<_>>(), "promql_expr_test": [question]});
        let file = json!({"rule_files": ["rules.yml"], "evaluation_interval": format!("{}s", self.step),
                          "group_eval_order": groups, "tests": [test]});
        std::fs::write(dir.path().join("rules.yml"), &rules).unwrap();
        std::fs::write(dir.path().join("day.yml"), file.to_string()).unwrap();
        let output = Command::new("promtool").args(["test", "rules", "day.yml"]).current_dir(&dir).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success() || text.contains("got: {") && !text.contains("rule: "), "{text}");
        let got = text.split_once("got: ").map_or("", |(_, got)| got);
        let sample = |found: regex_lite::Captures| {
            let names = captures(r#"(\w+)="[^"]*""#, &found[1]);
            (names.into_iter().zip(captures(r#"\w+="([^"]*)""#, &found[1])).collect(), found[2].parse().unwrap())
        };
        Regex::new(r#"\{((?:\w+="[^"]*",? ?)*)\} ([\d.E+]+)"#).unwrap().captures_iter(got).map(sample).collect()
    }

    /// Each time for which an alert has fired, in order.
    fn alerts(&self) -> Vec<Alert> {
        let rounds = (0..=60 * self.minutes).step_by(self.step).map(|second| {
            format!(r#"label_replace(ALERTS{{alertstate="firing"}} @ {second}, "second", "{second}", "", "")"#)
        });
        let mut seconds = BTreeMap::<Labels, Vec<usize>>::new();
        for (mut labels, _) in self.ask(&rounds.collect::<Vec<_>>().join(" or ")) {
            let second = labels.remove("second").unwrap().parse().unwrap();
            labels.retain(|name, _| name != "__name__" && name != "alertstate");
            seconds.entry(labels).or_default().push(second);
        }
        let mut alerts = Vec::new();
        for (labels, mut seconds) in seconds {
            seconds.sort_unstable();
            for run in seconds.chunk_by(|one, next| next - one == self.step) {
                let [from, to] = [run[0], run[run.len() - 1]].map(|second| second as f64 / 60.0);
                alerts.push(Alert { labels: labels.clone(), from, to });
            }
        }
        alerts.sort_by(|a, b| a.from.total_cmp(&b.from));
        alerts
    }

    /// The alerts that Alertmanager passes on, each from the minute at which nothing inhibits it.
    fn heard(&self) -> Vec<Alert> {
        let (alerts, config) = (self.alerts(), serde_saphyr::from_str::<Value>(&self.printed("routes")).unwrap());
        let is_inhibited = |alert: &Alert, minute: f64| {
            list(&config["inhibit_rules"]).filter(|rule| alert.matches(&rule["target_matchers"])).any(|rule| {
                let equal = || list(&rule["equal"]).map(|name| name.as_str().unwrap());
                alerts.iter().filter(|source| (source.from..=source.to).contains(&minute)).any(|source| {
                    source.matches(&rule["source_matchers"])
                        && equal().all(|name| source.label(name) == alert.label(name))
                })
            })
        };
        let heard = |alert: &Alert| {
            let mut minutes = (0..).map(|round| alert.from + f64::from(round) / 2.0).take_while(|it| *it <= alert.to);
            let from = minutes.find(|minute| !is_inhibited(alert, *minute))?;
            Some(Alert { labels: alert.labels.clone(), from, to: alert.to })
        };
        let mut heard: Vec<Alert> = alerts.iter().filter_map(heard).collect();
        heard.sort_by(|a, b| a.from.total_cmp(&b.from));
        heard
    }

    /// A line for each message that is no notice: `RECEIVER ALERT FROM-TO`, in whole minutes, with no end if it lasts.
    fn messages(&self) -> Vec<String> {
        let (mut sent, config) =
            (Vec::<(String, f64, String)>::new(), with_receivers(&self.printed("alertmanager"), "a:1"));
        for alert in self.heard().iter().filter(|alert| alert.label("severity") != "info") {
            let receivers = receivers_in(&config, alert.labels.iter().map(|(name, value)| format!("{name}={value:?}")));
            // Prometheus 3 leaves out the start of a range, and so ends a held problem one round sooner.
            let end =
                if alert.to < self.minutes as f64 { (alert.to - 0.25).floor().to_string() } else { String::new() };
            for receiver in receivers.split(',').filter(|receiver| *receiver != "notices") {
                let name = alert.label("alertname");
                let group = format!("{receiver} {name} {}", alert.label("ganeti_cluster_id"));
                if !sent.iter().any(|(other, from, _)| *other == group && alert.from - from <= 0.5) {
                    sent.push((group, alert.from, format!("{receiver} {name} {}-{end}", alert.from.floor())));
                }
            }
        }
        sent.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.2.cmp(&b.2)));
        sent.into_iter().map(|(.., line)| line).collect()
    }

    #[track_caller]
    fn tells(&self, expected: &[&str]) {
        assert_eq!(self.messages(), expected);
    }

    #[track_caller]
    fn pages(&self, expected: &[&str]) {
        assert_eq!(self.messages().into_iter().filter(|line| line.contains("-page ")).collect::<Vec<_>>(), expected);
    }
}
