//! `rules`, its settings and the files that it prints. `game` and `paging` run them.

use std::{collections::BTreeSet, process::Command};

use serde_json::{Value, json};

use crate::{
    dashboards::Site,
    queries::{Rule, captures, files, list, rules, rules_in, yaml},
    support::*,
};

fn printed(arguments: &[&str]) -> String {
    stdout(exporter().arg("rules").args(arguments))
}

fn parsed(arguments: &[&str]) -> Value {
    serde_saphyr::from_str(&printed(arguments)).unwrap()
}

#[test]
fn the_shipped_files_are_what_the_program_prints() {
    for (file, what) in
        [("rules/ganeti.yml", "prometheus"), ("alertmanager.yml", "alertmanager"), ("ganeti.tmpl", "template")]
    {
        assert!(
            std::fs::read_to_string(project("alerts").join(file)).unwrap() == printed(&[what]),
            "run scripts/generate"
        );
    }
    assert_eq!(files("alerts/rules", "yml").len(), 1);
    let resource = parsed(&["operator"]);
    assert_eq!((&resource["kind"], &resource["spec"]), (&json!("PrometheusRule"), &parsed(&[])));
    let (whole, part) = (parsed(&["alertmanager"]), parsed(&["routes"]));
    assert_eq!(
        (&part["route"], &part["inhibit_rules"]),
        (&json!({"routes": whole["route"]["routes"]}), &whole["inhibit_rules"])
    );
}

#[test]
#[ignore = "needs promtool and amtool"]
fn promtool_and_amtool_accept_the_files_whatever_the_settings_and_foreign_alerts_are_left_alone() {
    let dir = tempfile::tempdir().unwrap();
    let odd = [
        "--job=a\"b\\",
        "--grafana-url=https://g/it's/{{x}}",
        "--runbook-url=http://r/{kind}",
        "--leave-out=instance_down,node_silent,pv_missing,drbd_diskless",
        "--severity=instance_lost=critical",
        "--label=team=it's {{x}}",
    ];
    std::fs::write(dir.path().join("odd.yml"), printed(&odd)).unwrap();
    let all = [project("alerts/rules/ganeti.yml"), project("alerts/compatibility.yml"), dir.path().join("odd.yml")];
    stdout(Command::new("promtool").args(["check", "rules", "--lint=all", "--lint-fatal"]).args(all));
    let routes = |flags: &[&str]| with_receivers(&printed(&[&["alertmanager"], flags].concat()), "a:1");
    assert_eq!(
        receivers_in(&routes(&[]), ["alertname=GanetiBackupFailed", "severity=critical", "owner=shop"]),
        "others"
    );
    let heartbeat = ["ganeti_kind=heartbeat", "severity=info"];
    assert_eq!(receivers_in(&routes(&[]), heartbeat), "notices");
    assert_eq!(receivers_in(&routes(&["--heartbeat-receiver=others"]), heartbeat), "others");
    for rule in list(&yaml(&project("alerts/alertmanager.yml"))["inhibit_rules"]) {
        let is_of_no_cluster = rule["target_matchers"] == json!([r#"ganeti_kind="no_targets""#]);
        assert!(is_of_no_cluster || list(&rule["equal"]).any(|label| label == "ganeti_cluster_id"), "{rule}");
    }
}

#[test]
#[ignore = "needs amtool"]
fn no_routes_load_until_the_site_has_defined_every_receiver() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let check = |config: &str| {
        std::fs::write(&file, config).unwrap();
        let output = Command::new("amtool").arg("check-config").arg(file.path()).output().unwrap();
        (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    let assert_refused = |config: &str| {
        let (loads, said) = check(config);
        assert!(!loads && said.contains("undefined receiver"), "{said}");
    };
    assert_refused(&printed(&["alertmanager"]));
    assert_eq!(printed(&["alertmanager", "--no-receivers"]), printed(&["alertmanager"]));
    let pasted = printed(&["routes"]).replacen("route:\n", "route:\n  receiver: site\n", 1);
    assert_refused(&format!("{pasted}receivers: [{{name: site, webhook_configs: [{{url: 'http://127.0.0.1:1'}}]}}]"));

    let whole = alertmanager_config("127.0.0.1:1");
    assert!(check(&whole).0);
    for name in ["operators-page", "owner-page"] {
        assert_refused(&whole.replace(&format!("name: {name},"), "name: misspelt,"));
    }
}

#[test]
fn a_name_is_kept_as_written_whatever_yaml_takes_it_for() {
    let node = Node::empty();
    for name in ["1.10", "007", "0x1F", "1e3", "1_000", "+5", "no", "True", "42"] {
        node.write("/rules.yml", format!("job: {name}\nlabels: {{tier: {name}}}\nthresholds: {{vg_filling_up: 9}}\n"));
        let rules = printed(&["--settings", node.path("/rules.yml").to_str().unwrap()]);
        assert!(
            rules.contains(&format!("up{{job=\"{name}\"}}")) && rules.contains(&format!("tier: '{name}'")),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs promtool"]
fn the_trends_say_when_room_runs_out() {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("rules.yml"), printed(&[])).unwrap();
    std::fs::copy(fixture("trends.yml"), dir.path().join("test.yml")).unwrap();
    stdout(Command::new("promtool").args(["test", "rules", "test.yml"]).current_dir(&dir));
}

#[test]
fn a_file_and_flags_change_the_rules_and_the_flags_win() {
    let node = Node::empty();
    let text = "\u{feff}job: kvm\r\nwaits:\r\n  pv_missing: 7m\r\nseverities: {vg_low: critical, drbd_closing: info}\r\n\
                thresholds:\r\n  vg_filling_up: 9\r\nleave_out: [cluster_full]\r\ngrafana_url: https://grafana.example.com/\r\n";
    node.write("/rules.yml", text);
    let flags = [
        "--settings",
        &node.path("/rules.yml").display().to_string(),
        "--job=xen",
        "--runbook-url=https://git.example.com/r",
    ]
    .map(str::to_owned);
    let (text, file) = (printed(&flags.each_ref().map(|flag| &**flag)), parsed(&flags.each_ref().map(|flag| &**flag)));
    for part in [
        r#"up{job="xen"}"#,
        r#""pv_missing"}[10m]) > 0
          and (ganeti:problem:seconds > 360 "#,
        "offset 1d) * 9",
        "https://grafana.example.com/d/ganeti-",
        "/r/problems.md#",
    ] {
        assert!(text.contains(part), "{part}");
    }
    let severities = |alert: &str| -> Value {
        list(&file["groups"])
            .flat_map(|group| list(&group["rules"]))
            .filter(|rule| rule["alert"] == alert)
            .map(|rule| rule["labels"]["severity"].clone())
            .collect()
    };
    let seen = ["GanetiVolumeGroupLow", "GanetiDrbdStandAlone", "GanetiClusterFull"].map(severities);
    assert_eq!(json!(seen), json!([["critical"], ["info", "critical"], []]));
}

#[test]
fn a_bad_setting_is_refused_with_what_is_valid() {
    let node = Node::empty();
    for (text, cause) in [
        ("wiats: {}", "the nearest is waits"),
        ("waits: {drbd_standalon: 1m}", "the nearest are drbd_standalone"),
        ("leave_out: [GanetiClusterFull]", "name its kinds: cluster_full"),
        ("waits: {vg_low: 5}", "no duration from 0s to 7days"),
        ("severities: {vg_low: page}", "not critical, warning or info"),
        ("thresholds: {vg_low: 20}", "--threshold vg_low=NUMBER of the daemon"),
        ("thresholds: {vg_filling_up: -1}", "a whole number from 0"),
        ("runbook_url: file:///runbooks", "no http or https URL"),
        ("job: \"a\\nb\"", "not one line"),
        ("job: a\njob: b", "line 2: job is given twice"),
        ("- job", "lines like"),
        ("interval: 5m", "no duration from 1s to 2m"),
        ("hold: 2h", "no duration from 0s to 30m"),
        ("labels: {severity: warning}", "pages would be lost"),
        ("labels: {ganeti_kind: a}", "pages would be lost"),
        ("labels: {my-team: a}", "no name of a label"),
        ("leave_out: [copy_lost]", "copy_lost must page"),
        ("severities: {copy_lost: warning}", "copy_lost must page"),
        ("owners: both", "not also, only or never"),
    ] {
        node.write("/rules.yml", text);
        let output = exporter().args(["rules", "--settings"]).arg(node.path("/rules.yml")).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && output.stdout.is_empty() && said.contains(cause), "{text}: {said}");
    }
    let refusal = exporter().args(["--threshold=vg_filling_up=3", "collect", "all"]).output().unwrap();
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("of ganeti-exporter rules"));
}

#[test]
fn the_rules_are_short_and_plain() {
    let (text, file, all) = (printed(&[]), parsed(&[]), rules());
    assert!(list(&file["groups"]).all(|group| list(&group["rules"]).count() <= 20));
    let reads =
        |rule: &Rule| captures(r"([a-z_]+:[a-z_]+:\w+|ALERTS)", &format!("{} {:?}", rule.expr, rule.annotations));
    let inputs = |mut names: Vec<String>| {
        let mut found = BTreeSet::new();
        while let Some(name) = names.pop() {
            let sources = all.iter().filter(|rule| rule.record.as_ref() == Some(&name));
            names.extend(sources.flat_map(reads).filter(|_| !found.contains(&name)));
            found.insert(name);
        }
        found
    };
    let is_planning = |rule: &Rule| {
        ["GanetiGroupFillingUp", "GanetiBackupOverdue"].contains(&rule.alert.as_deref().unwrap_or_default())
    };
    let of_alerts =
        inputs(all.iter().filter(|rule| rule.alert.is_some() && !is_planning(rule)).flat_map(reads).collect());
    assert!(all.iter().filter(|rule| rule.record.as_ref().is_some_and(|it| of_alerts.contains(it))).count() <= 15);
    for rule in &all {
        assert!(rule.expr.len() <= 400, "{}", rule.expr);
        let read = inputs(reads(rule));
        assert!(
            !read.contains("ALERTS") && rule.record.as_ref().is_none_or(|name| !read.contains(name)),
            "{}",
            rule.expr
        );
    }
    for rule in list(&file["groups"]).flat_map(|group| list(&group["rules"])).filter(|rule| rule["alert"].is_string()) {
        let given = [&rule["for"], &rule["annotations"]["summary"], &rule["annotations"]["description"]];
        assert!(given.iter().all(|it| it.is_string()) && rule["for"] != "0m", "{rule}");
    }
    let before_long_rules = captures(r"(?m)^(.*)\n +- \w+: \S+\n +expr: \|", &text);
    assert!(before_long_rules.len() > 40 && before_long_rules.iter().all(|line| line.trim().starts_with('#')));
}

#[test]
fn a_problems_series_keep_their_labels_while_its_message_changes() {
    let node = Node::from("kvm-healthy-master");
    let plugin = node.program("check", "echo \"CRITICAL - load is $$\"; exit 2");
    node.write("/etc/ganeti-exporter/plugins/check_load", std::fs::read(&plugin).unwrap());
    let mode = std::fs::metadata(plugin).unwrap().permissions();
    std::fs::set_permissions(node.path("/etc/ganeti-exporter/plugins/check_load"), mode).unwrap();
    let daemon = Daemon::start(node.exporter(), &["--collector.plugins.interval=1s"]);
    let message = || captures(r"(load is \d+)", &daemon.text("/1/problems").1).pop();
    let series = || daemon.metrics("").0.into_iter().map(|(series, _)| series).filter(|it| it.contains("check_load"));
    let (first, before) = (eventually("the problem", message), series().collect::<Vec<_>>());
    assert!(before.iter().any(|series| series.contains("load is ")));
    let second = message();
    eventually("another reading", || message().filter(|now| *now != first && Some(now) != second.as_ref()));
    assert_eq!(series().collect::<Vec<_>>(), before);
}

#[test]
fn only_a_recent_start_that_nobody_asked_for_counts_as_a_restart() {
    let restarts = |node: &Node| {
        let text = stdout(node.replayed().args(["collect", "all", "--format", "prometheus"]));
        captures(r#"ganeti_alert_restart_uptime_seconds\{.*instance_name="(\w+)"#, &text)
    };
    let node = Node::from("kvm-healthy-candidate");
    let asked_by = |who: &str| {
        let time = node.captured_at() as u64 * 1_000_000_000;
        let trail = json!([
            [who, "", time],
            ["gnt:opcode:instance_startup", "job=1;index=0", time],
            ["gnt:daemon:noded:start", "", time]
        ]);
        node.write("/run/ganeti/instance-reason/db1.lab.example", trail.to_string());
        restarts(&node)
    };
    assert_eq!(asked_by("gnt:client:gnt-instance"), [""; 0]);
    assert_eq!(asked_by("gnt:watcher"), ["db1"]);
    node.write("/proc/uptime", "90000 0\n");
    assert_eq!(restarts(&node), [""; 0]);
}

#[test]
#[ignore = "needs root"]
fn a_node_that_cannot_be_reached_is_out_of_contact_unless_drbd_is_linked_to_it() {
    for (has_drbd, contact) in [(true, "1"), (false, "0")] {
        let node = Node::from("kvm-healthy-master");
        (0..3).filter(|_| !has_drbd).for_each(|minor| node.set_drbd(minor, "Unconfigured"));
        let mut alone = wrapped(&["unshare", "--net"], &node.exporter());
        let text = stdout(alone.args(["collect", "all", "--format", "prometheus"]));
        assert_eq!(captures(r#"ganeti_alert_contact\{.*"node2.lab.example"\} (\d)"#, &text), [contact]);
    }
}

#[test]
fn each_alert_has_a_runbook() {
    let runbooks = stdout(exporter().args(["explain", "--markdown"]));
    for alert in rules().into_iter().filter_map(|rule| rule.alert) {
        assert!(runbooks.contains(&format!("\n## {alert}\n")), "{alert}");
    }
    assert!(!runbooks.contains("No alert"));
}

#[test]
#[ignore = "needs prometheus"]
fn the_old_names_give_ganetis_own_figures() {
    let site = Site::start("kvm-healthy-master", "full", &["alerts/compatibility.yml"], serde_json::json!({}));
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
