//! From a guest's tap to the wire, as the kernel shows it in `/sys/class/net`.

use crate::support::*;

fn put(node: &Node, file: &str, content: &str) {
    node.write(&format!("/sys/class/net/{file}"), format!("{content}\n"));
}

fn take(node: &Node, file: &str) {
    node.remove(&format!("/sys/class/net/{file}"));
}

/// `br0` joins files1's `tap0`, web1's `tap1` and `bond0`, which has `eth0` and `eth1`.
fn wired() -> Node {
    let node = Node::from("kvm-healthy-master");
    for device in ["br0", "tap0", "tap1", "bond0", "eth0", "eth1"] {
        put(&node, &format!("{device}/flags"), "0x1003");
        put(&node, &format!("{device}/operstate"), "up");
    }
    for port in ["tap0", "tap1", "bond0"] {
        [format!("br0/brif/{port}"), format!("{port}/master")].iter().for_each(|file| put(&node, file, ""));
    }
    put(&node, "br0/bridge/stp_state", "0");
    put(&node, "bond0/bonding/slaves", "eth0 eth1");
    node
}

fn unplug(node: &Node) {
    ["br0/brif/tap1", "tap1/master"].iter().for_each(|file| take(node, file));
}

/// With LACP, `eth0` in the active aggregator, and `eth1` in this one.
fn aggregate(node: &Node, number: &str) {
    put(node, "bond0/bonding/ad_aggregator", "1");
    put(node, "eth0/bonding_slave/ad_aggregator_id", "1");
    put(node, "eth1/bonding_slave/ad_aggregator_id", number);
}

fn set_mode(node: &Node, mode: &str) {
    node.edit_instance("web1", |web1| web1["nics"][0]["nicparams"]["mode"] = mode.into());
}

#[test]
fn taps_bridges_and_bonds() {
    let cases: &[(&str, Change, Change)] = &[
        ("instance_unplugged web1.lab.example", |_| {}, unplug),
        (
            "instance_unplugged web1.lab.example",
            |node| put(node, "tap1/operstate", "unknown"),
            |node| put(node, "tap1/flags", "0x1002"),
        ),
        ("bridge_down br0", |_| {}, |node| put(node, "br0/flags", "0x1002")),
        ("bond_degraded bond0", |node| put(node, "eth2/operstate", "down"), |node| put(node, "eth1/operstate", "down")),
        ("bond_degraded bond0", |_| {}, |node| put(node, "eth1/bonding_slave/mii_status", "down")),
        ("bond_degraded bond0", |node| aggregate(node, "1"), |node| aggregate(node, "2")),
        (
            "bridge_missing br9",
            |_| {},
            |node| node.edit_instance("db1", |db1| db1["nics"][0]["nicparams"]["link"] = "br9".into()),
        ),
    ];
    assert_edges(wired, "network", cases);
}

#[test]
fn a_dead_bond_explains_its_bridge() {
    let node = wired();
    ["bond0", "eth0", "eth1"].iter().for_each(|device| put(&node, &format!("{device}/operstate"), "down"));
    metrics(node.exporter(), "network").assert(
        "ganeti_problem kind=bond_down subject=bond0 severity=critical 1
         ganeti_problem kind=bridge_down subject=br0 severity=info 1",
    );
}

#[test]
fn a_bridge_without_an_uplink_is_down_only_if_it_has_had_one() {
    let node = wired();
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_collector_status_code collector=network", Some(0.0));
    take(&node, "br0/brif/bond0");
    daemon.await_value("ganeti_problem kind=bridge_down subject=br0", Some(1.0));
    assert_eq!(found_by(&node, "network"), [""; 0]);
}

#[test]
fn routed_and_open_vswitch_cards_need_no_bridge() {
    for mode in ["routed", "openvswitch"] {
        let node = wired();
        set_mode(&node, mode);
        unplug(&node);
        assert_eq!(found_by(&node, "network"), [""; 0], "{mode}");
    }
}
