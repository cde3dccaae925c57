//! What `gnt-cluster verify` finds in the configuration alone. The rules are those of Ganeti's `cluster/verify.py`.

use serde_json::{Value, json};

use crate::support::*;

fn master() -> Node {
    Node::from("kvm-healthy-master")
}

fn set(node: &Node, table: &str, name: &str, key: &str, value: Value) {
    node.edit_config(|config| named(config, table, name)[key] = value);
}

fn move_node2_to(node: &Node, group: &str) {
    node.edit_config(|config| {
        let mut copy = named(config, "nodegroups", "default").clone();
        (copy["name"], copy["uuid"]) = ("other".into(), "other".into());
        config["nodegroups"]["other"] = copy;
        named(config, "nodes", "node2")["group"] = group.into();
    });
}

#[test]
fn instances_must_suit_their_nodes_and_their_policy() {
    fn tag(node: &Node, tag: &str) {
        ["web1", "files1", "db1"].iter().for_each(|name| node.tag(name, &[tag]));
        node.tag("cluster", &["htools:iextags:pair"]);
    }
    fn vcpus(node: &Node, count: u64) {
        node.edit_instance("spare1", |spare| spare["beparams"]["vcpus"] = count.into());
    }
    let cases: &[(&str, Change, Change)] = &[
        ("instance_outside_policy spare1.lab.example", |node| vcpus(node, 8), |node| vcpus(node, 9)),
        ("exclusion_tag_shared node1.lab.example/pair:a", |node| tag(node, "team:a"), |node| tag(node, "pair:a")),
        (
            "instance_on_bad_node db1.lab.example, instance_on_bad_node web1.lab.example",
            |node| {
                set(node, "nodes", "node2", "master_candidate", json!(false));
                set(node, "nodes", "node2", "drained", json!(true));
            },
            |node| {
                set(node, "nodes", "node2", "drained", json!(false));
                set(node, "nodes", "node2", "offline", json!(true));
            },
        ),
        (
            "instance_split_between_groups db1.lab.example, instance_split_between_groups web1.lab.example",
            |_| {},
            |node| move_node2_to(node, "other"),
        ),
    ];
    assert_edges(master, "config-checks", cases);
}

#[test]
fn exclusive_storage_wants_plain_disks_with_spindles() {
    let node = master();
    node.edit_config(|config| {
        named(config, "nodegroups", "default")["ndparams"]["exclusive_storage"] = true.into();
        first_disk(config, "spare1")["spindles"] = 1.into();
    });
    let found = found_by(&node, "config-checks");
    for expected in ["instance_unsuited_to_node web1.lab.example", "instance_without_spindles db1.lab.example"] {
        assert!(found.contains(&expected.to_owned()), "{found:?}");
    }
    assert!(!found.join(" ").contains("spare1"), "{found:?}");
}

#[test]
fn the_configuration_must_agree_with_itself() {
    type Edit = fn(&mut Value);
    let cases: [(Edit, &str); _] = [
        (
            |config| {
                named(config, "instances", "db1")["nics"][0]["mac"] =
                    named(config, "instances", "web1")["nics"][0]["mac"].clone();
            },
            "the MAC address",
        ),
        (
            |config| first_disk(config, "db1")["logical_id"][3] = 0.into(),
            "DRBD minor 0 of node2.lab.example is given twice",
        ),
        (|config| config["cluster"]["highest_used_port"] = 11000.into(), "above highest_used_port"),
        (|config| first_disk(config, "db1")["iv_name"] = "sda".into(), "disk/0 of db1.lab.example is named sda"),
        (|config| named(config, "nodes", "node2")["drained"] = true.into(), "more than one of"),
        (
            |config| named(config, "nodes", "node2")["master_candidate"] = false.into(),
            "1 master candidates, and should be 2",
        ),
        (|config| named(config, "nodes", "node2")["group"] = "gone".into(), "its group does not exist"),
        (
            |config| named(config, "instances", "spare1")["primary_node"] = "gone".into(),
            "its primary node does not exist",
        ),
    ];
    assert_status(&report(master().exporter(), "config-checks"), 0, "");
    for (edit, cause) in cases {
        let node = master();
        node.edit_config(edit);
        assert_status(&report(node.exporter(), "config-checks"), 4, cause);
    }
}

#[test]
fn a_device_is_given_only_once_and_a_local_volume_once_on_each_node() {
    fn give(node: &Node, other: &str, template: &str, names: [&str; 2]) {
        node.edit_config(|config| {
            for (guest, name) in ["files1", other].into_iter().zip(names) {
                let disk = first_disk(config, guest);
                (disk["dev_type"], disk["logical_id"], disk["children"]) =
                    (template.into(), json!(["a", name]), json!([]));
            }
        });
    }
    let is_twice = |other, template, names| {
        let node = master();
        give(&node, other, template, names);
        problems(&node).iter().any(|problem| problem["message"].as_str().unwrap().contains("is given twice"))
    };
    assert!(is_twice("db1", "blockdev", ["/dev/disk/by-id/a"; 2]) && is_twice("spare1", "plain", ["lv"; 2]));
    assert!(
        !is_twice("db1", "blockdev", ["/dev/disk/by-id/a", "/dev/disk/by-id/b"])
            && !is_twice("db1", "plain", ["lv"; 2])
    );
}

#[test]
fn the_catalogue_has_every_code_of_verify_but_that_of_its_hooks() {
    let runbooks = stdout(exporter().args(["explain", "--markdown"]));
    let codes: Vec<&str> = runbooks.lines().filter_map(|line| line.strip_prefix("| E")?.split(' ').next()).collect();
    // Ganeti's Constants.hs has 41.
    assert_eq!((codes.len(), codes.contains(&"NODEHOOKS")), (40, false), "{codes:?}");
}
