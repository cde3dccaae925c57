//! The rules for the forecast, uptime and backups, under `promtool`. Each expected value is worked out here.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

/// A series of the target `node` with these values, where `None` is a missed scrape.
fn series(name: &str, node: &str, labels: &str, values: impl Iterator<Item = Option<f64>>) -> Value {
    let values = Vec::from_iter(values.map(|value| value.map_or("stale".to_owned(), |value| value.to_string())));
    json!({"series": format!(r#"{name}{{job="ganeti", instance="{node}", {labels}}}"#), "values": values.join(" ")})
}

/// What makes `node` a member while it `answers`. The master is a.
fn member(node: &str, steps: usize, answers: impl Fn(usize) -> bool) -> Vec<Value> {
    let role = if node == "a" { "master" } else { "regular" };
    let own = format!(r#"ganeti_cluster_id="i", ganeti_cluster="c", ganeti_node="{node}", ganeti_role="{role}""#);
    let ones = || (0..=steps).map(|step| answers(step).then_some(1.0));
    let serial = (node == "a").then(|| series("ganeti_cluster_config_serial", node, "", ones()));
    let up = series("up", node, "", (0..=steps).map(|step| Some(f64::from(u8::from(answers(step))))));
    [up, series("ganeti_alert_boot_id", node, &own, ones())].into_iter().chain(serial).collect()
}

/// Each check is a time, an expression without labels, and its value if it has one.
fn test(interval: &str, input: Vec<Value>, checks: &[(&str, &str, Option<f64>)]) {
    let check = |(time, expr, value): &(&str, &str, Option<f64>)| json!({"eval_time": time, "expr": expr, "exp_samples": Vec::from_iter(value.map(|value| json!({"labels": "{}", "value": value})))});
    let rules = stdout(exporter().arg("rules"));
    let order = crate::queries::captures(r"- name: (\S+)", &rules);
    let tests = json!([{"interval": interval, "input_series": input, "promql_expr_test": Vec::from_iter(checks.iter().map(check))}]);
    let file = json!({"rule_files": ["rules.yml"], "evaluation_interval": interval, "group_eval_order": order, "tests": tests});
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("rules.yml"), rules).unwrap();
    std::fs::write(dir.path().join("test.yml"), file.to_string()).unwrap();
    let output = Command::new("promtool").args(["test", "rules", "test.yml"]).current_dir(&dir).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
}

/// 40 days in steps of 12 hours. Each node has 1,000 bytes for guests. `used` is by the day, and `presence` says
/// whether a node is a member and whether it answers.
fn group(used: impl Fn(f64) -> f64, presence: impl Fn(&str, f64) -> [bool; 2]) -> Vec<Value> {
    let (days, mut all) = (|| (0..=80).map(|step| f64::from(step) / 2.0), Vec::new());
    for node in ["a", "b", "c", "d"] {
        all.extend(member(node, 80, |step| presence(node, step as f64 / 2.0)[1]));
        all.push(series(
            "ganeti_hypervisor_memory_total_bytes",
            node,
            "",
            days().map(|day| presence(node, day)[1].then_some(1100.0)),
        ));
        for claim in ["node", "running", "reserve"] {
            let size = |day| match (claim, node) {
                ("node", _) => 100.0,
                ("running", "a" | "b" | "c") => used(day) / 3.0,
                ("reserve", "a" | "b" | "c") => used(day) / 6.0,
                _ => 0.0,
            };
            let labels = format!(r#"ganeti_node="{node}", ganeti_group="g", ganeti_claim="{claim}""#);
            all.push(series(
                "ganeti_cluster_node_claimed_bytes",
                "a",
                &labels,
                days().map(|day| presence(node, day)[0].then(|| size(day))),
            ));
        }
    }
    all
}

const DAYS_LEFT: &str = "round(max(group:ganeti_full:seconds) / 86400)";
const TO_ADD: &str = "max(group:ganeti_nodes_lacking:1y)";
const TICKETS: &str = r#"count(ALERTS{ganeti_kind="group_filling_up", alertstate="firing", ganeti_subject="g"})"#;

fn three(node: &str, _: f64) -> [bool; 2] {
    [node != "d"; 2]
}

#[test]
#[ignore = "needs promtool"]
fn steady_growth_runs_out_at_two_thirds_of_three_nodes() {
    // 1,100 and 10 a day reach 2,000 on day 90. In a year from day 40 they are 5,150.
    let checks = [
        ("12h", DAYS_LEFT, None),
        ("2d", DAYS_LEFT, Some(88.0)),
        ("29d", TICKETS, None),
        ("32d", TICKETS, Some(1.0)),
        ("40d", DAYS_LEFT, Some(50.0)),
        ("40d", TO_ADD, Some(4.0)),
        ("40d", "round(max(group:ganeti_largest_guest:bytes))", Some(250.0)),
    ];
    test("12h", group(|day| 1100.0 + 10.0 * day, three), &checks);
}

#[test]
#[ignore = "needs promtool"]
fn a_step_is_spread_over_the_month_and_brings_no_ticket_in_the_first_week() {
    // The least-squares slope of a step in the middle of a window is 1.5 times its height over the window's length.
    let days_left = (2000.0 - 1500.0) / (1.5 * 300.0 / 30.0);
    let near = format!("abs(max(group:ganeti_full:seconds) / 86400 - {days_left}) < bool 1");
    test("12h", group(|day| if day > 25.0 { 1500.0 } else { 1200.0 }, three), &[("40d", &near, Some(1.0))]);
    test(
        "12h",
        group(|day| if day > 2.0 { 1500.0 } else { 1200.0 }, three),
        &[("5d", TICKETS, None), ("39d", DAYS_LEFT, None)],
    );
}

#[test]
#[ignore = "needs promtool"]
fn a_node_that_comes_or_goes_is_no_growth() {
    let presence =
        |node: &str, day: f64| [node != "d" || day >= 20.0, !(node == "d" && day < 20.0 || node == "b" && day >= 30.0)];
    let usable = "max(group:ganeti_usable:bytes)";
    let checks = [
        ("19d", usable, Some(2000.0)),
        ("30d", usable, Some(3000.0)),
        ("40d", usable, Some(2000.0)),
        ("25d", DAYS_LEFT, None),
        ("40d", DAYS_LEFT, None),
        ("40d", TO_ADD, Some(0.0)),
    ];
    test("12h", group(|_| 1500.0, presence), &checks);
}

#[test]
#[ignore = "needs promtool"]
fn a_guest_is_down_only_while_it_should_run_and_runs_nowhere() {
    // Each letter is 30 s: it runs here, has crashed, runs on the wrong node, or is stopped.
    let day = b"rrrrccccccrrrrwwwwrrssssrrccrrrr";
    let values = |of: fn(u8) -> Option<u8>| day.iter().map(move |state| of(*state).map(f64::from));
    let (mut input, web) =
        ([member("a", day.len(), |_| true), member("b", day.len(), |_| true)].concat(), r#"instance_name="web""#);
    input.extend([
        series("ganeti_instance_up", "a", web, values(|state| Some(u8::from(state == b'r')))),
        series("ganeti_instance_wanted", "a", web, values(|state| Some(u8::from(state != b's')))),
        series(
            "ganeti_instance_status_code",
            "a",
            web,
            values(|state| Some(if b"rs".contains(&state) { 0 } else { 4 })),
        ),
        series("ganeti_instance_up", "b", web, values(|state| (state == b'w').then_some(1))),
    ]);
    let checks = [
        ("sum_over_time(instance_name:ganeti_available:max", 20.0),
        ("count_over_time(instance_name:ganeti_available:max", 28.0),
        ("resets(instance_name:ganeti_available:max", 2.0),
        ("count_over_time(instance_name:ganeti_planned_stop:info", 4.0),
        ("max_over_time(instance_name:ganeti_outage:seconds", 180.0),
    ]
    .map(|(start, value)| (format!("sum({start}[1h]))"), value));
    test("30s", input, &Vec::from_iter(checks.iter().map(|(expr, value)| ("930s", &**expr, Some(*value)))));
}

#[test]
#[ignore = "needs promtool"]
fn a_backup_on_another_node_or_by_another_tool_is_not_overdue() {
    let mut input = [member("a", 10, |_| true), member("b", 10, |_| true)].concat();
    let always = |value: f64| (0..=10).map(move |_| Some(value));
    for (name, metric, time) in [
        ("new", "ganeti_instance_backup", -100.0),
        ("other", "backup_success", -100.0),
        ("old", "ganeti_instance_backup", -9e4),
    ] {
        let labels = format!(r#"instance_name="{name}", ganeti_kind="backup_overdue""#);
        input.extend([
            series("ganeti_alert_age_seconds", "a", &format!(r#"{labels}, ganeti_cluster_id="i""#), always(9.0)),
            series("ganeti_instance_backup_interval_seconds", "a", &labels, always(86_400.0)),
            series(&format!("{metric}_timestamp_seconds"), "b", &format!(r#"instance_name="{name}""#), always(time)),
        ]);
    }
    let overdue = |name: &str| format!(r#"count(ALERTS{{ganeti_kind="backup_overdue", instance_name=~"{name}"}})"#);
    let checks = [("5m", &*overdue("old"), Some(1.0)), ("5m", &*overdue("new|other"), None)];
    test("30s", input, &checks);
}
