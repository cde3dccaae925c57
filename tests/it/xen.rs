//! Xen nodes, through `xl`.

use serde_json::{Value, json};

use crate::support::*;

/// The healthy node, with `mail1`'s line of `xl list` replaced.
fn with_lines(lines: &str) -> Node {
    let node = Node::from("xen-healthy");
    node.edit_output("xl-list.txt", |text| text[..text.find("mail1").unwrap()].to_owned() + lines + "\n");
    node
}

fn guests(node: &Node) -> Value {
    report(node.replayed(), "inst-status-xen")
}

#[test]
fn the_node_has_ganetis_figures() {
    let row = &ganeti_list("xen-healthy/ganeti/nodes.txt")[0];
    let data = &report(replaying("xen-healthy"), "hypervisor-xen")["data"];
    let columns = [
        ("memory_total", "MTotal"),
        ("memory_free", "MFree"),
        ("memory_dom0", "MNode"),
        ("cpu_total", "CTotal"),
        ("cpu_sockets", "CSockets"),
    ];
    for (key, column) in columns {
        assert_eq!(data[key].to_string(), row[column], "{key}");
    }
    assert_eq!(data["memory_hv"], 3071 - 990 - 1536 - 256 - 256);
}

#[test]
fn any_mix_of_flags_is_understood() {
    for (flags, state, code) in [
        ("------", "running", 0),
        ("rb----", "running", 0),
        ("-b----", "blocked", 0),
        ("-bp---", "paused", 4),
        ("---ss-", "paused", 1),
        ("---sr-", "shutdown", 1),
        ("--psc-", "crashed", 4),
        ("--ps-d", "dying", 1),
    ] {
        let all = guests(&with_lines(&format!("mail1.lab.example 2 256 1 {flags} 30.4")));
        let mail1 = instance(&all, "mail1");
        assert_eq!((mail1["actualState"].as_str().unwrap(), status(mail1).0), (state, code), "{flags}");
    }
}

#[test]
fn a_preserved_domain_was_shut_down_by_its_user_where_the_cluster_allows_that() {
    let node = with_lines("mail1.lab.example 2 256 1 ---s-- 30.4");
    node.write("/var/lib/ganeti/ssconf_enabled_user_shutdown", "True\n");
    assert_status(instance(&guests(&node), "mail1"), 0, "by its user");
}

#[test]
fn a_domain_under_a_migrations_name_is_still_its_instance() {
    for name in ["migrating-mail1.lab.example", "mail1.lab.example--migratedaway", "mail1.lab.example--incoming"] {
        let all = guests(&with_lines(&format!("{name} 2 256 1 --p--- 30.4")));
        assert_eq!(all["data"]["instances"].as_array().unwrap().len(), 3);
        assert_status(instance(&all, "mail1.lab.example"), 1, "migration");
    }
}

#[test]
fn unnamed_and_stub_domains_are_no_instances_but_a_stranger_is_a_fault() {
    let lines = "(null) 7 0 1 --ps-d 1.0\n(null) 8 3 1 --p--d 2.0\nmail1.lab.example 2 256 1 r----- 3.0\n\
                 mail1.lab.example-dm 3 32 1 -b---- 1.0\nby hand 9 64 1 -b---- 1.0";
    let series = metrics(with_lines(lines).replayed(), "all");
    assert_eq!(series.all("ganeti_instance_status_code"), [4.0, 0.0, 0.0, 0.0]);
    series.assert("ganeti_hypervisor_unnamed_domains 2");
}

#[test]
fn when_xl_fails_or_is_cut_short_instances_are_unknown_and_not_down() {
    let node = with_lines("mail1.lab.example 2 256 1 -b---- 3");
    assert_status(instance(&guests(&node), "mail1"), 2, "cut short");
    assert_status(instance(&guests(&node), "dns1"), 0, "");
    node.program("xl", "echo cannot init xl context >&2; exit 1");
    assert_status(instance(&report(node.exporter(), "inst-status-xen"), "dns1"), 2, "cannot init xl context");
}

#[test]
fn a_guest_has_its_uptime_and_the_traffic_of_its_own_devices() {
    let node = Node::from("xen-healthy");
    for (device, sectors) in [("vbd-1-2048", 2), ("vbd-1-2064", 3), ("vbd-12-2048", 100)] {
        node.write(&format!("/sys/bus/xen-backend/devices/{device}/statistics/rd_sect"), format!("{sectors}\n"));
        node.write(&format!("/sys/bus/xen-backend/devices/{device}/statistics/wr_sect"), "1\n");
    }
    node.replace("/proc/net/dev", "vif1.0:       0", "vif1.0:     700");
    let all = guests(&node);
    let keys = ["uptime", "cpu_seconds", "disk_read_bytes", "disk_written_bytes", "network_sent_bytes"];
    assert_eq!(json!(keys.map(|key| &instance(&all, "dns1")[key])), json!(["0:05:14", 36.3, 2560, 1024, 700]));
}

#[test]
fn hbal_gets_a_load_of_zero_for_a_stopped_instance() {
    assert_eq!(report(replaying("xen-healthy"), "xen-cpu-avg-load")["data"], json!({"old1.lab.example": 0.0}));
}
