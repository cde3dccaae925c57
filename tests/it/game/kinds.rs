//! Every kind in the catalogue raises its alert.

use std::collections::BTreeMap;

use super::{Day, faults::DAYS_OF_THE_RULES};
use crate::{queries::captures, support::*};

struct Declared {
    alert: String,
    name: String,
    about: String,
    severity: String,
}

fn catalogue() -> Vec<Declared> {
    let runbooks = stdout(exporter().args(["explain", "--markdown"]));
    let of_alert = |section: &str| -> Vec<Declared> {
        let kind = |text: &str| {
            let [name, about, severity] =
                [r"^(\w+)", r"About: (.*?)\.", r"Severity: (\w+)"].map(|part| captures(part, text).remove(0));
            Declared { alert: section.lines().next().unwrap().to_owned(), name, about, severity }
        };
        section.split("\n### `").skip(1).map(kind).collect()
    };
    runbooks.split("\n## ").flat_map(of_alert).collect()
}

/// Each is reported from minute 2 to 8, in a cluster of its own.
#[test]
#[ignore = "needs promtool and amtool"]
fn each_kind_raises_its_alert_after_its_wait_with_the_released_labels_and_ends() {
    let (kinds, mut day) = (catalogue(), Day { minutes: 15, ..Day::default() });
    for Declared { name, about, severity, .. } in &kinds {
        let target = format!(r#"job="ganeti", instance="{name}""#);
        let (subject, more) = match &**about {
            _ if name.starts_with("drbd") || name == "replication_down" => {
                ("drbd1", r#", instance_name="vm", disk="disk/0""#)
            }
            "an instance" | "a disk of an instance" => ("vm", r#", instance_name="vm", disk="disk/0""#),
            _ => ("vg/lv", ""),
        };
        let node = [
            format!("up{{{target}}}"),
            format!("ganeti_problems{{{target}}}"),
            format!(r#"ganeti_node_info{{{target}, cluster_name="{name}", node_name="n", role="master"}}"#),
        ];
        let problem = [
            format!(r#"ganeti_problem{{{target}, kind="{name}", severity="{severity}", subject="{subject}"{more}}}"#),
            format!(
                r#"ganeti_problem_detail_info{{{target}, ganeti_kind="{name}", ganeti_subject="{subject}", ganeti_collector="hypervisor-a", ganeti_peer="p", ganeti_part="a"}}"#
            ),
        ];
        day.store(node.map(|series| (series, 1.0)).into(), 0..16);
        day.store(problem.map(|series| (series, 1.0)).into(), 2..8);
        day.flags.push(format!("--wait={name}=3m"));
    }
    let (alerts, released) = (day.alerts(), fixture_text("released-alerts.txt"));
    let released: BTreeMap<&str, &str> = released.lines().filter_map(|line| line.split_once(' ')).collect();
    assert!(released.keys().all(|alert| kinds.iter().any(|kind| kind.alert == *alert)));
    // These get their labels from the rule that finds them, and have days of their own.
    let of_rules = captures(r"labels: \{ganeti_kind: (\w+)", &stdout(exporter().arg("rules")));
    let messages = DAYS_OF_THE_RULES.iter().flat_map(|day| day().messages()).collect::<Vec<_>>().join("\n");
    for Declared { alert, name, severity, .. } in &kinds {
        if of_rules.contains(name) {
            assert!(
                severity != "critical" || messages.contains(&format!("-page {alert} ")),
                "no day pages with {alert}"
            );
            continue;
        }
        let own: Vec<_> = alerts
            .iter()
            .filter(|fired| fired.label("instance") == name && fired.label("ganeti_kind") == name)
            .collect();
        let seen: Vec<_> =
            own.iter().map(|one| (one.label("alertname"), one.label("severity"), one.from, one.to)).collect();
        assert_eq!(seen, [(&**alert, &**severity, 5.0, 12.0)], "{name}");
        for label in released.get(&**alert).into_iter().flat_map(|labels| labels.split(' ')) {
            let (label, value) = label.split_once('=').unwrap_or((label, own[0].label(label)));
            assert!(!value.is_empty() && own[0].label(label) == value, "{alert} lacks {label}: {own:?}");
        }
    }
}
