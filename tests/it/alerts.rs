//! The rule files, their unit tests and their runbooks. `paging` runs them all together.

use std::{collections::BTreeSet, process::Command};

use regex_lite::Regex;
use serde_json::Value;

use crate::{
    dashboards::Site,
    queries::{files, list, rules, rules_in, yaml},
    support::*,
};

#[test]
#[ignore = "needs promtool and amtool"]
fn promtool_and_amtool_accept_the_files_and_the_rules_pass_their_tests() {
    let (rules, optional) = (files("alerts/rules", "yml"), project("alerts/compatibility.yml"));
    stdout(Command::new("promtool").args(["check", "rules", "--lint-fatal"]).args(rules).arg(optional));
    stdout(Command::new("amtool").arg("check-config").arg(project("alerts/alertmanager.yml")));
    let tests = Command::new("promtool").args(["test", "rules"]).args(files("alerts/tests", "yml")).output().unwrap();
    assert!(tests.status.success(), "{}", String::from_utf8_lossy(&[tests.stdout, tests.stderr].concat()));
}

#[test]
fn each_alert_has_a_case_that_fires_and_one_that_does_not() {
    let mut cases = BTreeSet::new();
    for file in files("alerts/tests", "yml").iter().map(yaml) {
        for case in list(&file["tests"]).flat_map(|test| list(&test["alert_rule_test"])) {
            cases.insert((case["alertname"].as_str().unwrap().to_owned(), list(&case["exp_alerts"]).count() > 0));
        }
    }
    let alerts = rules().into_iter().filter_map(|rule| rule.alert);
    let wanted = alerts.flat_map(|alert| [(alert.clone(), true), (alert, false)]).collect();
    let odd: Vec<_> = cases.symmetric_difference(&wanted).collect();
    assert!(odd.is_empty(), "missing or surplus cases, as (alert, fires): {odd:?}");
}

/// An inhibition compares labels. If one side lacks one it never acts, and if both do it acts too widely.
#[test]
fn both_sides_of_each_inhibition_fire_with_the_labels_that_it_compares() {
    let tests: Vec<_> = files("alerts/tests", "yml").iter().map(yaml).collect();
    let cases = || tests.iter().flat_map(|file| list(&file["tests"])).flat_map(|test| list(&test["alert_rule_test"]));
    let alerts: BTreeSet<String> = rules().into_iter().filter_map(|rule| rule.alert).collect();
    let config = yaml(&project("alerts/alertmanager.yml"));
    let mut lacking = Vec::new();
    for inhibition in list(&config["inhibit_rules"]) {
        for side in ["source_matchers", "target_matchers"] {
            let pattern = inhibition[side][0].as_str().unwrap().split('"').nth(1).unwrap();
            let pattern = Regex::new(&format!("^{pattern}$")).unwrap();
            assert!(alerts.iter().any(|alert| pattern.is_match(alert)), "{pattern}");
            for alert in alerts.iter().filter(|alert| pattern.is_match(alert)) {
                let mut fired =
                    cases().filter(|case| case["alertname"] == **alert).flat_map(|case| list(&case["exp_alerts"]));
                let has_all = |fired: &Value| {
                    list(&inhibition["equal"]).all(|label| fired["exp_labels"][label.as_str().unwrap()].is_string())
                };
                if !fired.any(has_all) {
                    lacking.push(format!("{alert} {}", inhibition["equal"]));
                }
            }
        }
    }
    assert_eq!(lacking, [""; 0]);
}

#[test]
fn each_alert_has_a_severity_a_summary_a_whole_runbook_and_a_row_in_the_manual() {
    let manual = std::fs::read_to_string(project("docs/alerts.md")).unwrap();
    for rule in rules() {
        let Some(alert) = rule.alert else { continue };
        let severity = &*rule.labels["severity"];
        assert!(["critical", "warning", "info"].contains(&severity), "{alert}");
        assert!(rule.annotations.contains_key("summary"), "{alert}");
        let link = rule.annotations["runbook_url"].strip_prefix("file:///usr/share/ganeti-exporter/").unwrap();
        let (file, anchor) = link.split_once('#').unwrap();
        assert_eq!(anchor, alert.to_lowercase());
        let runbooks = std::fs::read_to_string(project(file)).unwrap();
        let runbook = runbooks.split("\n## ").find(|section| section.starts_with(&format!("{alert}\n")));
        for part in ["**Meaning.**", "**Impact.**", "**Diagnosis.**", "**Mending.**"] {
            assert!(runbook.is_some_and(|runbook| runbook.contains(part)), "{file} has no {part} for {alert}");
        }
        assert!(manual.contains(&format!("(../{link}) | {severity} |")), "docs/alerts.md lacks {alert}, {severity}");
    }
}

#[test]
#[ignore = "needs prometheus"]
fn the_old_names_give_ganetis_own_figures() {
    let site = Site::start("kvm-healthy-master", &["alerts/compatibility.yml"]);
    let value = |query: &str| site.prometheus.await_value(query);
    for rule in rules_in(&project("alerts/compatibility.yml")) {
        value(&rule.record.unwrap());
    }
    // From the recording's /proc/drbd, and Ganeti's lists beside it.
    for (query, expected) in [
        (r#"max(node_drbd_network_sent_bytes_total{device="drbd0"})"#, 65536.0 * 1024.0),
        (r#"max(node_drbd_network_received_bytes_total{device="drbd2"})"#, 131072.0),
        ("sum(node_drbd_connected)", 6.0),
        (r#"sum(node_drbd_node_role_is_primary{node="remote"})"#, 3.0),
        (r#"ganeti_node_mtotal{node="node1.lab.example"}"#, 2972.0),
        (r#"ganeti_node_dtotal{node="node1.lab.example"}"#, 24572.0),
        (r#"ganeti_node_pinst_cnt{node="node1.lab.example"}"#, 3.0),
        (r#"ganeti_node_sinst_cnt{node="node1.lab.example"}"#, 1.0),
        (r#"ganeti_instance_oper_ram{instance="web1.lab.example"}"#, 128.0),
        (r#"ganeti_instance_oper_vcpus{exported_instance="spare1.lab.example"}"#, 0.0),
        ("ganeti_cluster_instance_count", 4.0),
    ] {
        eventually(&format!("{query} is {expected}"), || (value(query) == expected).then_some(()));
    }
}
