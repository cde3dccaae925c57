//! Nodes that have no `config.data`, or an old one.

use serde_json::{Value, json};

use crate::support::*;

/// node2 without its file, and a candidate that has it.
fn regular_node() -> (Node, Confd) {
    let node = Node::from("kvm-healthy-candidate");
    let confd = Confd::start(node.config());
    Confd::introduce(&node, &[&confd]);
    node.remove(Node::CONFIG);
    (node, confd)
}

fn silent() -> Confd {
    let confd = Confd::start(Node::from("kvm-healthy-master").config());
    confd.set(|state| state.tamper = |_| Vec::new());
    confd
}

fn stop_db1(config: &mut Value) {
    let mut instances = config["instances"].as_object_mut().unwrap().values_mut();
    instances.find(|instance| instance["name"] == "db1.lab.example").unwrap()["admin_state"] = "down".into();
    config["serial_no"] = json!(config["serial_no"].as_u64().unwrap() + 10);
}

#[test]
fn confd_gives_the_same_reports_as_the_file_past_a_dead_candidate() {
    let (node, confd) = regular_node();
    let dead = silent();
    Confd::introduce(&node, &[&dead, &confd]);
    let with_file = Node::from("kvm-healthy-candidate");
    for collector in ["inst-status-kvm", "drbd", "lv", "plain", "ganeti-luxid"] {
        assert_eq!(
            report(node.exporter(), collector)["data"],
            report(with_file.exporter(), collector)["data"],
            "{collector}"
        );
    }
    assert!(dead.state.lock().unwrap().queries.iter().all(|(_, about)| about == "/serial_no"));
}

#[test]
fn confd_names_a_drbd_peer_that_is_no_instances_primary() {
    let (node, confd) = regular_node();
    confd.set(|state| {
        let instances = state.config["instances"].as_object_mut().unwrap();
        instances.retain(|_, instance| instance["name"] == "db1.lab.example");
    });
    metrics(node.exporter(), "drbd")
        .assert("ganeti_drbd_device_info minor=2 local_role=Primary peer_node_name=node1.lab.example 1");
}

#[test]
fn a_recording_keeps_confds_answer_without_secrets() {
    let (node, _confd) = regular_node();
    let dir = node.record(&[]);
    assert!(!holds(&dir, "LAB-SECRET") && !holds(&dir, "a key"));
    assert_status(instance(&report(replaying(&dir), "inst-status-kvm"), "db1"), 0, "");
}

#[test]
fn a_reply_that_is_forged_replayed_or_garbled_is_not_believed() {
    type Spoil = fn(&Confd);
    let cases: [(Spoil, &str); 4] = [
        (|confd| confd.set(|state| state.signing_key = "another key"), "not signed"),
        (|confd| confd.set(|state| state.fixed_salt = Some("old")), "another request"),
        (|confd| confd.set(|state| state.tamper = |reply| reply[..reply.len() / 2].to_vec()), "garbled"),
        (|confd| confd.set(|state| state.tamper = |_| Vec::new()), "no master candidate's confd answers"),
    ];
    std::thread::scope(|scope| {
        for (spoil, cause) in cases {
            scope.spawn(move || {
                let (node, confd) = regular_node();
                spoil(&confd);
                let guests = report(node.exporter(), "inst-status-kvm");
                assert_status(instance(&guests, "db1"), 2, cause);
                assert_eq!(instance(&guests, "db1")["running"], true);
            });
        }
    });
}

fn overfull_node() -> (Node, Confd) {
    let (node, confd) = regular_node();
    confd.set(|state| {
        named(&mut state.config, "nodes", "node2")["master_candidate"] = false.into();
        let instances = state.config["instances"].as_object_mut().unwrap();
        let db1 = instances.values().find(|instance| instance["name"] == "db1.lab.example").unwrap().clone();
        for number in 0..200 {
            let (mut copy, id) = (db1.clone(), format!("copy{number}"));
            (copy["name"], copy["uuid"], copy["disks"]) = (json!(id), json!(id), json!([]));
            instances.insert(id, copy);
        }
    });
    (node, confd)
}

#[test]
fn a_full_node_judges_its_guests_and_its_mirrors_and_says_what_it_cannot() {
    let (node, _confd) = overfull_node();
    metrics(node.exporter(), "all").assert(
        "ganeti_instance_status_code instance_name=db1.lab.example 0
         ganeti_collector_status_code collector=inst-status-kvm 0
         ganeti_collector_status_code collector=node-status 0
         ganeti_problem kind=config_partial severity=info 1
         ganeti_node_n1_ok absent
         ganeti_drbd_device_info minor=0 instance_name=web1.lab.example peer_node_name=node1.lab.example 1",
    );
    node.set_drbd(0, "Unconfigured");
    metrics(node.exporter(), "drbd").assert("ganeti_problem kind=drbd_missing instance_name=web1.lab.example 1");
    node.remove("/run/ganeti/bdev-cache");
    node.set_drbd(1, "Unconfigured");
    assert_eq!(found_by(&node, "drbd"), [""; 0], "Ganeti has shut the disks down");
}

#[test]
fn a_candidate_whose_file_stays_behind_is_a_problem() {
    for (is_newer, expected) in [(false, None), (true, Some(1.0))] {
        let node = Node::from("kvm-healthy-candidate");
        let confd = Confd::start(node.config());
        confd.set(|state| {
            if is_newer {
                stop_db1(&mut state.config);
            }
        });
        Confd::introduce(&node, &[&confd]);
        assert_eq!(metrics(node.exporter(), "node-status").get("ganeti_problem kind=config_behind"), expected);
    }
}

#[test]
fn the_serial_of_its_last_cluster_does_not_outlive_a_move_to_another() {
    for (file, text) in [
        (
            "ssconf_cluster_name",
            "new.lab.example
",
        ),
        (
            "hmac.key",
            "another key
",
        ),
    ] {
        let node = Node::from("kvm-healthy-candidate");
        let confd = Confd::start(node.config());
        Confd::introduce(&node, &[&confd]);
        let daemon = Daemon::start(node.exporter(), &[]);
        daemon.await_value("ganeti_instance_status_code instance_name=db1.lab.example", Some(0.0));
        node.write(
            "/var/lib/ganeti/ssconf_master_candidates_ips",
            "127.0.2.12
",
        );
        let mut config = node.config();
        stop_db1(&mut config);
        config["serial_no"] = 3.into();
        node.write(Node::CONFIG, config.to_string());
        daemon.await_value("ganeti_instance_status_code instance_name=db1.lab.example", Some(2.0));
        node.write(&format!("/var/lib/ganeti/{file}"), text);
        daemon.await_value("ganeti_instance_status_code instance_name=db1.lab.example", Some(4.0));
    }
}

#[test]
fn an_instance_that_is_down_is_shown_although_the_list_is_too_long() {
    let (node, _confd) = overfull_node();
    node.crash("db1");
    node.remove("/run/ganeti/kvm-hypervisor");
    metrics(node.exporter(), "inst-status-kvm").assert("ganeti_instance_up instance_name=db1.lab.example 0");
}

#[test]
fn an_accent_comes_as_latin_1_and_is_signed_as_utf_8() {
    let (node, confd) = regular_node();
    confd.set(|state| tag_in(&mut state.config, "db1", &["monitoring:owner:zoë"]));
    assert_status(instance(&report(node.exporter(), "inst-status-kvm"), "db1"), 0, "");
}

#[test]
fn an_old_file_loses_to_confd_and_judges_nothing_once_confd_is_gone() {
    let node = Node::from("kvm-healthy-candidate");
    let (stale, mut config) = (Confd::start(node.config()), node.config());
    stop_db1(&mut config);
    let current = Confd::start(config);
    Confd::introduce(&node, &[&stale, &current]);
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_instance_status_code instance_name=db1.lab.example", Some(4.0));
    current.set(|state| state.tamper = |_| Vec::new());
    daemon.await_value("ganeti_instance_status_code instance_name=db1.lab.example", Some(2.0));
    daemon.metrics("").assert("ganeti_drbd_connected minor=2 instance_name=db1.lab.example 1");
}

#[test]
fn a_former_master_learns_that_it_is_one_no_longer() {
    let node = Node::from("kvm-healthy-master");
    let mut config = node.config();
    stop_db1(&mut config);
    let node2 = config["nodes"].as_object().unwrap().values().find(|node| node["name"] == "node2.lab.example").unwrap();
    config["cluster"]["master_node"] = node2["uuid"].clone();
    let confd = Confd::start(config);
    Confd::introduce(&node, &[&confd]);
    metrics(node.exporter(), "all").assert("ganeti_node_info role=candidate 1\nganeti_daemon_needed daemon=luxid 0");
}

#[test]
fn polling_finds_a_change_and_asks_only_for_the_serial_until_then() {
    let (node, confd) = regular_node();
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_instance_wanted instance_name=db1.lab.example", Some(1.0));
    confd.set(|state| state.queries.clear());
    eventually("a poll", || confd.state.lock().unwrap().queries.first().map(drop));
    confd.set(|state| {
        assert!(state.queries.iter().all(|(_, about)| about == "/serial_no"), "{:?}", state.queries);
        stop_db1(&mut state.config);
    });
    daemon.await_value("ganeti_instance_wanted instance_name=db1.lab.example", Some(0.0));
}
