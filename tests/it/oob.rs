//! The `oob` collector, against helpers that only log and print.

use serde_json::{Value, json};

use crate::support::*;

const NODE2: &str = "node2.lab.example";

/// A master whose helper runs `script` for one command to node2.
fn master_where(command: &str, script: &str) -> Node {
    let node = Node::from("kvm-healthy-master");
    node.program(&format!("{NODE2}.{command}"), script);
    node
}

pub fn edit_node(node: &Node, name: &str, edit: impl FnOnce(&mut Value)) {
    node.edit_config(|config| {
        let mut nodes = config["nodes"].as_object_mut().unwrap().values_mut();
        edit(nodes.find(|node| node["name"].as_str().unwrap().starts_with(name)).unwrap());
    });
}

/// Adds copies of node2, named from node3 up to `last`.
pub fn add_nodes(node: &Node, last: u32) {
    let names = || (3..=last).map(|number| format!("node{number}.lab.example"));
    node.edit_config(|config| {
        let nodes = config["nodes"].as_object_mut().unwrap();
        let mut model = nodes.values().find(|node| node["name"] == NODE2).unwrap().clone();
        for name in names() {
            (model["name"], model["uuid"]) = (name.clone().into(), name.clone().into());
            nodes.insert(name, model.clone());
        }
    });
    let list = "/var/lib/ganeti/ssconf_node_list";
    node.write(list, names().fold(node.read(list), |text, name| text + &name + "\n"));
}

#[test]
fn every_node_is_asked_two_questions_and_no_more() {
    let node = Node::from("kvm-healthy-master");
    edit_node(&node, "node2", |node| node["offline"] = true.into());
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_collector_status_code collector=oob", Some(0.0));
    daemon.metrics("?refresh=1").assert(
        "ganeti_oob_powered node_name=node1.lab.example 1
         ganeti_oob_power_info node_name=node2.lab.example state=on 1
         ganeti_oob_power_mismatch node_name=node2.lab.example 0
         ganeti_oob_up node_name=node2.lab.example 1
         ganeti_oob_health_status node_name=node2.lab.example item=Fan 0",
    );
    let mut calls = node.calls("oob");
    calls.sort();
    let expected = ["health", "power-status"].map(|command| [1, 2].map(|n| format!("{command} node{n}.lab.example")));
    assert_eq!(calls, expected.concat());
}

#[test]
fn the_program_is_inherited_and_may_be_none() {
    let node = Node::from("kvm-healthy-master");
    add_nodes(&node, 4);
    let of_group = node.program("group-oob", "echo \"$*\" >>\"$0.log\"");
    let of_node = node.dir().join("bin/oob");
    node.edit_config(|config| {
        let group = config["nodegroups"].as_object_mut().unwrap().values_mut().next().unwrap();
        group["ndparams"] = json!({"oob_program": of_group});
    });
    for (name, program) in [("node2", json!(of_node)), ("node3", json!("")), ("node4", json!("!"))] {
        edit_node(&node, name, |node| node["ndparams"] = json!({"oob_program": program}));
    }
    assert_eq!(metrics(node.exporter(), "oob").all("ganeti_oob_up").len(), 2);
    assert_eq!(node.calls("group-oob"), ["power-status node1.lab.example", "health node1.lab.example"]);
    assert_eq!(node.calls("oob"), ["power-status node2.lab.example", "health node2.lab.example"]);
}

#[test]
fn a_cluster_without_helpers_has_no_such_collector() {
    let node = Node::from("kvm-healthy-master");
    node.edit_config(|config| config["cluster"]["ndparams"]["oob_program"] = "".into());
    metrics(node.exporter(), "all").assert("ganeti_collector_up collector=oob absent");
}

#[test]
fn power_that_differs_from_the_record_needs_a_person() {
    let node = master_where("power-status", r#"echo '{"powered": false}'"#);
    assert_status(
        &report(node.exporter(), "oob"),
        4,
        "node2.lab.example: the power is off, but Ganeti has recorded on",
    );
    metrics(node.exporter(), "oob").assert("ganeti_oob_power_mismatch node_name=node2.lab.example 1");
    edit_node(&node, "node2", |node| node["powered"] = false.into());
    metrics(node.exporter(), "oob").assert(
        "ganeti_collector_status_code 0
         ganeti_oob_powered node_name=node2.lab.example 0",
    );
}

#[test]
fn bad_items_are_graded_and_logged_once() {
    let items = r#"[["Temp", "WARNING"], ["PSU", "CRITICAL"], ["PSU", "OK"], ["Disk", "UNKNOWN"]]"#;
    let node = master_where("health", &format!("echo '{items}'"));
    let daemon = Daemon::start(node.exporter(), &["--collector.oob.interval=100ms"]);
    eventually("several rounds", || (node.calls("oob").len() > 12).then_some(()));
    daemon.metrics("").assert(
        "ganeti_oob_health_status item=Temp 1
         ganeti_oob_health_status item=PSU 2
         ganeti_oob_health_status item=Disk 3
         ganeti_oob_status_code node_name=node2.lab.example 6
         ganeti_oob_status_code node_name=node1.lab.example 0",
    );
    assert_eq!(["Temp is WARNING", "PSU is CRITICAL"].map(|finding| daemon.process.times_logged(finding)), [1, 1]);
}

#[test]
fn a_helper_that_misbehaves_costs_only_that_answer() {
    for (script, cause) in [
        ("echo 'no route to BMC' >&2; exit 1", "OOB program execution failed (it exited with status 1; "),
        ("echo 'Chassis Power is on'", "but printed something else"),
        ("true", "but printed nothing"),
        (r#"printf '{"powered": true, "by": "Ren\351"}'"#, "not UTF-8"),
        ("head -c 1G /dev/zero", "more than the limit"),
        ("trap '' TERM; sleep 600", "OOB program execution timeout exceeded, OOB program execution aborted"),
    ] {
        let node = master_where("power-status", script);
        let daemon = Daemon::start(node.exporter(), &["--collector.oob.timeout=3s"]);
        daemon.await_value("ganeti_oob_health_status node_name=node2.lab.example", Some(0.0));
        daemon.await_value("ganeti_oob_up node_name=node1.lab.example", Some(1.0));
        assert_status(&daemon.json("/1/report/default/oob"), 2, cause);
        daemon.metrics("").assert(
            "ganeti_oob_up node_name=node2.lab.example 0
             ganeti_oob_power_info node_name=node2.lab.example state=unknown 1
             ganeti_oob_powered node_name=node2.lab.example absent
             ganeti_oob_power_mismatch node_name=node2.lab.example absent",
        );
    }
}

#[test]
fn dead_bmcs_delay_no_other() {
    let node = Node::from("kvm-healthy-master");
    add_nodes(&node, 40);
    // More hang than may work at a time, and they outlast the test.
    let script = r#"[ $2 = node9.lab.example ] || sleep 600; echo '{"powered": true}'"#;
    node.program("oob", script);
    let daemon = Daemon::start(node.exporter(), &["--collector.oob.timeout=10m"]);
    daemon.await_value("ganeti_oob_powered node_name=node9.lab.example", Some(1.0));
    assert_status(&daemon.json("/1/report/default/oob"), 2, "some nodes have not answered yet");
    daemon.metrics("").assert("ganeti_oob_up node_name=node2.lab.example absent");
}

#[test]
fn text_from_a_helper_stays_text() {
    let reply = r#"\357\273\277\r\n[["L\303\274fter \\"1\\"\\n\\u001b[2J", "CRITICAL"]]\r\n\r\n"#;
    let node = master_where("health", &format!("printf '{reply}'"));
    let text = stdout(node.exporter().args(["collect", "oob", "--format", "prometheus"]));
    assert!(text.contains("item=\"Lüfter \\\"1\\\" \u{fffd}[2J\"} 2"), "{text}");
}

#[test]
fn a_candidate_checks_the_program_and_does_not_run_it() {
    use std::{fs, os::unix::fs::PermissionsExt};
    let node = Node::from("kvm-healthy-candidate");
    let helper = node.dir().join("bin/oob");
    metrics(node.exporter(), "all").assert("ganeti_collector_up collector=oob absent");
    assert!(node.calls("oob").is_empty());
    assert!(!status(&report(node.exporter(), "node-status")).1.contains("OOB"));
    fs::set_permissions(&helper, fs::Permissions::from_mode(0o644)).unwrap();
    assert_status(&report(node.exporter(), "node-status"), 4, "bin/oob is not executable");
    fs::remove_file(&helper).unwrap();
    assert_status(&report(node.exporter(), "node-status"), 4, "bin/oob does not exist");
}

#[test]
fn the_series_follow_the_master() {
    let node = Node::from("kvm-healthy-candidate");
    let daemon = Daemon::start(node.exporter(), &[]);
    for (master, value) in [("node1", None), ("node2", Some(1.0)), ("node1", None)] {
        node.write("/var/lib/ganeti/ssconf_master_node", format!("{master}.lab.example\n"));
        daemon.await_value("ganeti_oob_powered node_name=node1.lab.example", value);
        daemon.await_value("ganeti_capacity_limit_info", value);
    }
}

#[test]
fn a_replay_gives_the_recorded_answers() {
    let node = master_where("health", "echo 'no session' >&2; exit 1");
    let dir = node.record(&[]);
    for collector in ["oob", "capacity"] {
        let (live, calls) = (report(node.exporter(), collector), node.calls("oob"));
        let mut replayed = report(replaying(&dir), collector);
        if let Some(time) = replayed["data"].get_mut("counted_at") {
            *time = live["data"]["counted_at"].clone();
        }
        assert_eq!(replayed["data"], live["data"]);
        assert_eq!(node.calls("oob"), calls);
    }
}
