//! `rules`, its settings and the files that it prints. `game` and `paging` run them.

use std::process::Command;

use serde_json::{Value, json};

use crate::{
    dashboards::Site,
    queries::{files, list, rules, rules_in, yaml},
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
        "--leave-out=instance_down,node_silent",
    ];
    std::fs::write(dir.path().join("odd.yml"), printed(&odd)).unwrap();
    let all = [project("alerts/rules/ganeti.yml"), project("alerts/compatibility.yml"), dir.path().join("odd.yml")];
    stdout(Command::new("promtool").args(["check", "rules", "--lint-fatal"]).args(all));
    assert_eq!(receiver_of(["alertname=GanetiBackupFailed", "severity=critical", "owner=shop"]), "others");
    for rule in list(&yaml(&project("alerts/alertmanager.yml"))["inhibit_rules"]) {
        let is_of_no_cluster = rule["target_matchers"] == json!([r#"alertname="GanetiNoTargets""#]);
        assert!(is_of_no_cluster || list(&rule["equal"]).any(|label| label == "ganeti_cluster"), "{rule}");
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
fn a_job_name_is_kept_as_written_whatever_yaml_takes_it_for() {
    let node = Node::empty();
    for name in ["1.10", "007", "0x1F", "1e3", "1_000", "+5", "no", "True", "42"] {
        node.write("/rules.yml", format!("job: {name}\nthresholds: {{vg_filling_up: 9}}\n"));
        let rules = printed(&["--settings", node.path("/rules.yml").to_str().unwrap()]);
        assert!(rules.contains(&format!("up{{job=\"{name}\"}}")), "{name}");
    }
}

#[test]
#[ignore = "needs promtool"]
fn the_trends_say_when_room_runs_out() {
    let (dir, rules) = (tempfile::tempdir().unwrap(), parsed(&[])["groups"][1]["rules"].clone());
    std::fs::write(dir.path().join("history.yml"), json!({"groups": [{"name": "a", "rules": rules}]}).to_string())
        .unwrap();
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
        r#""pv_missing"}[12m]) > 14"#,
        "< 9 * 86400",
        "https://grafana.example.com/d/ganeti-",
        "/r/problems.md#",
    ] {
        assert!(text.contains(part), "{part}");
    }
    let severities = |alert: &str| -> Value {
        list(&file["groups"][0]["rules"])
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
        ("job: a\njob: b", "duplicate"),
        ("- job", "lines like"),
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
