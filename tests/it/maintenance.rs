//! The no-page and mute tags.

use serde_json::json;

use crate::support::*;

/// The severities of web1's StandAlone and of files1's crash, with these tags.
fn severities(on: &str, tags: &[&str]) -> [String; 2] {
    let node = Node::from("kvm-degraded-master");
    node.tag(on, tags);
    let all = problems(&node);
    ["drbd_standalone", "instance_down"].map(|kind| {
        let problem = of_kind(&all, kind);
        assert_eq!(problem["code"], 4);
        assert_eq!(problem["severity"] != "critical", tags.iter().any(|tag| problem["muted_by"]["tag"] == *tag));
        problem["severity"].as_str().unwrap().to_owned()
    })
}

#[test]
fn a_tag_quiets_what_is_beneath_it_until_its_end() {
    for (on, tag, expected) in [
        ("web1", "monitoring:mute:drbd_standalone", ["info", "critical"]),
        ("web1", "monitoring:mute:instance_down", ["critical", "critical"]),
        ("web1", "monitoring:nopage", ["warning", "critical"]),
        ("node1", "monitoring:nopage:2099-01-01", ["warning", "warning"]),
        ("node1", "monitoring:nopage:2020-01-01", ["critical", "critical"]),
        ("node2", "monitoring:nopage", ["critical", "critical"]),
        ("default", "monitoring:mute:instance_down:2099-01-01T18:00Z", ["critical", "info"]),
        ("default", "monitoring:mute:instance_down:2020-01-01T18:00Z", ["critical", "critical"]),
        ("cluster", "monitoring:mute:drbd_standalone", ["info", "critical"]),
        ("cluster", "monitoring:nopage", ["warning", "warning"]),
    ] {
        assert_eq!(severities(on, &[tag]), expected, "{tag} on {on}");
    }
    assert_eq!(severities("web1", &["monitoring:nopage", "monitoring:mute:drbd_standalone"]), ["info", "critical"]);
}

#[test]
fn a_tag_without_effect_is_a_problem_that_says_what_is_valid() {
    for (on, tag, advice) in [
        ("web1", "monitoring:mute:drbd_standalon", "drbd_standalone"),
        ("node1", "monitoring:mute:DrbdStandAlone", "explain"),
        ("node1", "monitoring:no-page", "monitoring:nopage"),
        ("node1", "monitoring:owner:web", "only an instance"),
        ("default", "monitoring:mute:drbd_standalone:friday", "2027-01-31"),
        ("cluster", "monitoing:mute:drbd_standalone", "monitoring:mute:KIND"),
    ] {
        let node = Node::from("kvm-degraded-master");
        node.tag(on, &[tag]);
        let all = problems(&node);
        let message = of_kind(&all, "tag_ignored")["message"].as_str().unwrap();
        assert!(message.contains(on) && message.contains(tag) && message.contains(advice), "{message}");
        assert_eq!(of_kind(&all, "drbd_standalone")["severity"], "critical");
    }
    let node = Node::from("kvm-healthy-master");
    for on in ["web1", "node1", "default", "cluster"] {
        node.tag(on, &["monitoring:icinga", "rack:4", "monitoring:mute:vg_low:2120-01-01", "monitoring:nopage"]);
    }
    metrics(node.replayed(), "node-status").assert("ganeti_problem absent");
}

#[test]
fn a_tag_past_its_end_is_advice_unless_a_later_one_has_taken_its_place() {
    let (node, past) = (Node::from("kvm-healthy-master"), "monitoring:nopage:2020-01-01");
    node.tag("web1", &[past, "monitoring:nopage:2120-01-01"]);
    node.tag("node1", &[past]);
    metrics(node.replayed(), "node-status")
        .assert("ganeti_problem 1\nganeti_problem kind=maintenance_overdue subject=node1.lab.example 1\nganeti_node_status_code 0");
}

#[test]
fn what_the_master_says_of_another_node_follows_that_nodes_tags() {
    let node = Node::from("kvm-healthy-master");
    node.program("node2.lab.example.health", r#"echo '[["PSU", "CRITICAL"]]'"#);
    for (on, severity) in [("node1", "critical"), ("node2", "warning")] {
        node.tag(on, &["monitoring:nopage"]);
        metrics(node.exporter(), "oob").assert(&format!("ganeti_problem kind=hardware_critical severity={severity} 1"));
    }
}

#[test]
fn an_emptied_node_learns_its_tags_from_confd() {
    for on in ["node2", "default", "cluster"] {
        let node = Node::from("kvm-healthy-candidate");
        let mut config = node.config();
        config["instances"] = json!({});
        tag_in(&mut config, on, &["monitoring:mute:daemon_down"]);
        let confd = Confd::start(config);
        Confd::introduce(&node, &[&confd]);
        node.remove(Node::CONFIG);
        node.remove("/run/ganeti/ganeti-noded.pid");
        metrics(node.exporter(), "ganeti-noded")
            .assert("ganeti_problem kind=daemon_down subject=noded severity=info 1");
    }
}
