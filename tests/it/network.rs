//! From a guest's tap to the wire, as the kernel shows it in `/sys/class/net`.

use serde_json::json;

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

/// `br0` reaches `bond0` through a veth pair and the bridge `trunk`, which has a second pair to a bridge without an uplink.
fn behind_a_veth_pair() -> Node {
    let node = wired();
    take(&node, "br0/brif/bond0");
    for (bridge, port, index, peer) in
        [("br0", "a", 11, 12), ("trunk", "b", 12, 11), ("trunk", "c", 13, 14), ("br1", "d", 14, 13)]
    {
        [format!("{bridge}/bridge/stp_state"), format!("{bridge}/brif/{port}"), format!("{port}/upper_{bridge}")]
            .iter()
            .for_each(|file| put(&node, file, ""));
        put(&node, &format!("{port}/ifindex"), &index.to_string());
        put(&node, &format!("{port}/iflink"), &peer.to_string());
    }
    put(&node, "trunk/brif/bond0", "");
    node
}

#[test]
fn the_way_is_followed_through_veth_pairs_and_vlans() {
    fn through_a_vlan(node: &Node) {
        take(node, "trunk/brif/bond0");
        ["trunk/brif/bond0.7", "bond0.7/lower_bond0"].iter().for_each(|file| put(node, file, ""));
    }
    let cases: &[(&str, Change, Change)] = &[
        (
            "bond_down bond0, bridge_down br0",
            |node| put(node, "c/operstate", "down"),
            |node| put(node, "bond0/operstate", "down"),
        ),
        ("bridge_down br0", |_| {}, |node| put(node, "trunk/operstate", "down")),
        ("bond_degraded bond0", through_a_vlan, |node| put(node, "eth1/operstate", "down")),
    ];
    assert_edges(behind_a_veth_pair, "network", cases);
}

/// web1's card, in the configuration and as it runs.
fn set_card(node: &Node, mode: &str, link: &str, ip: Option<&str>) {
    let card = json!({"ip": ip, "nicparams": {"mode": mode, "link": link}});
    node.edit_instance("web1", |web1| web1["nics"][0] = card.clone());
    node.write("/run/ganeti/kvm-hypervisor/conf/web1.lab.example.runtime", json!([[], [card], {}, []]).to_string());
    unplug(node);
}

#[test]
fn open_vswitch() {
    fn switched() -> Node {
        let node = wired();
        set_card(&node, "openvswitch", "switch1", None);
        ["ovs-system", "switch1"].iter().for_each(|name| put(&node, &format!("{name}/operstate"), "down"));
        ["tap1", "eth2", "eth3"].iter().for_each(|port| put(&node, &format!("ovs-system/lower_{port}"), ""));
        node
    }
    let cases: &[(&str, Change, Change)] = &[
        ("instance_unplugged web1.lab.example", |_| {}, |node| take(node, "ovs-system/lower_tap1")),
        ("bridge_down switch1", |node| put(node, "eth2/operstate", "down"), |node| put(node, "eth3/operstate", "down")),
        ("bridge_down switch1", |_| {}, |node| take(node, "switch1")),
    ];
    assert_edges(switched, "network", cases);
}

#[test]
fn routed_cards() {
    const UNPLUGGED: &str = "instance_unplugged web1.lab.example";
    const FORWARDING: &str = "/proc/sys/net/ipv4/conf/tap1/forwarding";
    /// The route to 198.51.100.7 goes to this device, beside a default route.
    fn route(node: &Node, link: &str, device: &str) {
        set_card(node, "routed", link, Some("198.51.100.7"));
        let lines = format!(
            "br0\t00000000\t010200C0\t0003\t0\t0\t0\t00000000\n{device}\t076433C6\t00000000\t0005\t0\t0\t0\tFFFFFFFF\n"
        );
        node.write("/proc/net/route", lines);
        node.write(FORWARDING, "1\n");
    }
    fn in_table(node: &Node, address: &str) {
        node.write(
            "/proc/net/fib_trie",
            format!("Id 100:\n  |-- {address}\n     /32 link UNICAST\nLocal:\n  |-- 127.0.0.1\n"),
        );
    }
    fn over_v6(node: &Node, device: &str) {
        node.write("/proc/net/ipv6_route", format!("20010db8000000010000000000000007 80 0 00 0 400 1 0 1 {device}\n"));
    }
    let cases: &[(&str, Change, Change)] = &[
        (UNPLUGGED, |node| route(node, "", "tap1"), |node| node.replace("/proc/net/route", "tap1", "tap0")),
        (UNPLUGGED, |node| route(node, "main", "tap1"), |node| node.write(FORWARDING, "0\n")),
        (
            UNPLUGGED,
            |node| (route(node, "100", "br0"), in_table(node, "198.51.100.7")).1,
            |node| in_table(node, "198.51.100.8"),
        ),
        (
            UNPLUGGED,
            |node| (set_card(node, "routed", "", Some("2001:db8:0:1::7")), over_v6(node, "tap1")).1,
            |node| over_v6(node, "br0"),
        ),
    ];
    assert_edges(wired, "network", cases);
}

#[test]
fn a_guests_traffic_does_not_fall_when_a_card_is_unplugged() {
    let (node, web1) = (Node::from("kvm-healthy-master"), "instance_name=web1.lab.example");
    let others = node.read("/proc/net/dev");
    let send =
        |tap: &str, bytes: u64| node.write("/proc/net/dev", format!("{others}  {tap}: {bytes}{}\n", " 0".repeat(15)));
    let card = |index: u8| format!("/run/ganeti/kvm-hypervisor/nic/web1.lab.example/{index}");
    send("tap7", 1000);
    node.write(&card(1), "tap7");
    let daemon = Daemon::start(node.exporter(), &[]);
    let total = format!("ganeti_instance_network_sent_bytes_total {web1}");
    daemon.await_value(&total, Some(2188.0 + 1000.0));
    node.remove(&card(0));
    daemon.await_value(&format!("ganeti_instance_nic_sent_bytes_total {web1} nic=1"), None);
    send("tap7", 1005);
    daemon.await_value(&total, Some(2188.0 + 1005.0));
    daemon.metrics("").assert(&format!("ganeti_instance_nic_sent_bytes_total {web1} nic=0 2193"));
}

/// Runs the program in a network of its own, after these commands of `ip`.
fn in_own_network(node: &Node, lines: &str) -> std::process::Command {
    let script = format!("printf 'link set lo up\\n{lines}\\n' | PATH=/usr/sbin:/usr/bin ip -batch - && exec \"$@\"");
    wrapped(&["unshare", "--net", "/bin/sh", "-c", &script, "sh"], &node.exporter())
}

#[test]
#[ignore = "needs root and iproute2"]
fn a_firewall_before_noded_is_seen_although_pings_pass() {
    let node = Node::from("kvm-healthy-master");
    for (port, expected) in [(22, None), (1811, Some(1.0))] {
        let rules = format!(
            "rule add pref 20 table local\\nrule del pref 0\\nrule add pref 10 ipproto tcp dport {port} prohibit"
        );
        assert_eq!(
            metrics(in_own_network(&node, &rules), "peer-checks").get("ganeti_problem kind=peer_unreachable"),
            expected
        );
    }
}

#[test]
#[ignore = "needs root and iproute2"]
fn only_the_master_may_have_the_master_ip() {
    for (recording, address, expected) in [("master", 10, None), ("candidate", 12, None), ("candidate", 10, Some(1.0))]
    {
        let node = Node::from(&format!("kvm-healthy-{recording}"));
        node.write("/var/lib/ganeti/ssconf_master_ip", "192.0.2.10\n");
        let found = metrics(in_own_network(&node, &format!("address add 192.0.2.{address}/32 dev lo")), "node-checks");
        assert_eq!(found.get("ganeti_problem kind=master_ip_misplaced"), expected, "{recording} {address}");
    }
}
