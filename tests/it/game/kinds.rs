//! Every kind in the catalogue raises its alert.

use super::{Day, scene::*};
use crate::{queries::captures, support::*};

struct Declared {
    alert: String,
    name: String,
    severity: String,
}

fn catalogue() -> Vec<Declared> {
    let runbooks = stdout(exporter().args(["explain", "--markdown"]));
    let of_alert = |section: &str| -> Vec<Declared> {
        let kind = |text: &str| {
            let [name, severity] = [r"^(\w+)", r"Severity: (\w+)"].map(|part| captures(part, text).remove(0));
            Declared { alert: section.lines().next().unwrap().to_owned(), name, severity }
        };
        section.split("\n### `").skip(1).map(kind).collect()
    };
    runbooks.split("\n## ").flat_map(of_alert).collect()
}

/// Each is reported from minute 2 to 8, in a cluster of its own.
#[test]
#[ignore = "needs promtool"]
fn each_kind_that_a_node_reports_raises_its_alert_after_its_wait_and_ends() {
    let (kinds, rules) = (catalogue(), stdout(exporter().arg("rules")));
    // The others have days of their own.
    let is_reported =
        |kind: &&Declared| !rules.contains(&format!("/problems/{}'", kind.name)) && kind.name != "heartbeat";
    let mut day = Day::empty(16);
    for Declared { name, .. } in kinds.iter().filter(is_reported) {
        let target = format!(r#"job="ganeti", instance="{name}""#);
        let node = format!(r#"{target}, ganeti_cluster_id="{name}", ganeti_cluster="c", ganeti_node="n""#);
        day.store(
            vec![
                (format!("up{{{target}}}"), 1.0),
                (format!(r#"ganeti_alert_boot_id{{{node}, ganeti_role="master"}}"#), 1.0),
            ],
            0..17,
        );
        day.store(
            vec![(format!(r#"ganeti_alert_age_seconds{{{node}, ganeti_kind="{name}", ganeti_subject="s"}}"#), 1.0)],
            2..8,
        );
        day.flags.push(format!("--wait={name}=2m"));
    }
    let alerts = day.alerts();
    assert!(kinds.iter().filter(is_reported).count() > 100);
    for Declared { alert, name, severity } in kinds.iter().filter(is_reported) {
        let own = alerts.iter().filter(|fired| fired.label("ganeti_cluster_id") == name);
        let seen: Vec<_> = own
            .map(|one| {
                (["alertname", "severity", "ganeti_kind", "cluster"].map(|it| one.label(it)), one.from, one.to.round())
            })
            .collect();
        assert_eq!(seen, [([&**alert, &**severity, &**name, "c"], 6.0, 14.0)]);
    }
}

#[test]
fn the_released_alerts_are_still_there() {
    let (kinds, released) = (catalogue(), fixture_text("released-alerts.txt"));
    for (alert, labels) in released.lines().filter_map(|line| line.split_once(' ')) {
        let severity = captures(r"severity=(\w+)", labels).remove(0);
        assert!(kinds.iter().any(|kind| kind.alert == alert && kind.severity == severity), "{alert}");
    }
}

#[test]
#[ignore = "needs promtool"]
fn an_alert_has_the_released_labels() {
    let faults = |scene: &mut Scene| {
        let master = &scene.nodes[NODE1];
        master.lose_pv(&["spare1"]);
        master.remove(&format!("/proc/{}", master.read("/run/ganeti/ganeti-noded.pid").trim()));
        scene.drbd(
            0,
            ["StandAlone Primary/Unknown UpToDate/DUnknown", "WFConnection Secondary/Unknown UpToDate/DUnknown"],
        );
    };
    let (alerts, released) = (Day::of(18, &[(1, &faults)]).alerts(), fixture_text("released-alerts.txt"));
    for (name, label, value) in [
        ("GanetiPhysicalVolumeMissing", "vg", "xenvg"),
        ("GanetiDaemonDown", "daemon", "noded"),
        ("GanetiDrbdStandAlone", "minor", "0"),
        ("GanetiDrbdWaitingForPeer", "peer_node_name", "node1.lab.example"),
    ] {
        let alert = alerts.iter().find(|alert| alert.label("alertname") == name).unwrap_or_else(|| panic!("no {name}"));
        let labels = captures(&format!("(?m)^{name} (.*)"), &released).remove(0);
        assert!(captures(r"(\w+)(?:=\w+)?", &labels).iter().all(|label| !alert.label(label).is_empty()), "{alert:?}");
        assert_eq!(alert.label(label), value);
    }
}
