//! KVM instances: their state, and whether it was meant.

use serde_json::{Value, json};

use crate::support::*;

const RUN: &str = "/run/ganeti/kvm-hypervisor";

fn guests(node: &Node) -> Value {
    report(node.replayed(), "inst-status-kvm")
}

fn settled() -> Node {
    Node::settled("kvm-healthy-master")
}

/// It has only timers and local signs to tell an operation by.
fn without_the_queue() -> Node {
    let node = settled();
    node.remove("/var/lib/ganeti/queue");
    node
}

fn move_web1_away(node: &Node) {
    let other =
        node.config()["nodes"].as_object().unwrap().values().find(|n| n["name"] == "node2.lab.example").cloned();
    node.edit_instance("web1", |instance| instance["primary_node"] = other.unwrap()["uuid"].clone());
}

#[test]
fn states_agree_with_ganetis_own_list() {
    let recordings = [
        ("kvm-healthy-master", "kvm"),
        ("kvm-degraded-master", "kvm"),
        ("debian13-kvm-master", "kvm"),
        ("xen-healthy", "xen"),
        ("xen-degraded", "xen"),
    ];
    for (recording, hypervisor) in recordings {
        let all = report(replaying(recording), &format!("inst-status-{hypervisor}"));
        let rows = ganeti_list(&format!("{recording}/ganeti/instances.txt"));
        let own: Vec<_> = rows.iter().filter(|row| row["Primary_node"] != "node2.lab.example").collect();
        assert_eq!(all["data"]["instances"].as_array().unwrap().len(), own.len(), "{recording}");
        for row in own {
            let item = instance(&all, &row["Instance"]);
            let expected = match &*row["Status"] {
                _ if (recording, &*row["Instance"]) == ("xen-degraded", "dns1.lab.example") => (false, 4),
                "running" => (true, 0),
                "ADMIN_down" => (false, 0),
                "ERROR_down" => (false, 4),
                other => panic!("{other}"),
            };
            assert_eq!((item["running"] == true, status(item).0), expected, "{recording}: {item}");
            assert_eq!(
                (item["memory"].to_string(), item["vcpus"].to_string()),
                (row["ConfigMaxMem"].clone(), row["ConfigVCPUs"].clone())
            );
            assert_eq!(item["adminState"], *row["InstanceState"]);
        }
    }
}

#[test]
fn resource_use_is_the_kernels_and_traffic_the_guests() {
    metrics(replaying("kvm-degraded-master"), "inst-status-kvm").assert(&format!(
        "ganeti_instance_cpu_seconds_total instance_name=web1.lab.example 104.33
         ganeti_instance_memory_bytes instance_name=web1.lab.example 134217728
         ganeti_instance_memory_resident_bytes instance_name=web1.lab.example {}
         ganeti_instance_disk_read_bytes_total instance_name=web1.lab.example 32768
         ganeti_instance_network_sent_bytes_total instance_name=web1.lab.example 2188
         ganeti_instance_network_received_bytes_total instance_name=web1.lab.example 796
         ganeti_instance_cpu_seconds_total instance_name=files1.lab.example absent
         ganeti_instance_status_code instance_name=web1.lab.example 0
         ganeti_instance_disks_status_code instance_name=web1.lab.example 5
         ganeti_instance_disk_status_code instance_name=web1.lab.example disk=disk/1 1
         ganeti_instance_disk_status_code instance_name=spare1.lab.example template=plain 0",
        16717 * rustix::param::page_size()
    ));
}

#[test]
fn a_reused_pid_a_zombie_and_a_stale_file_are_all_a_crash_even_while_settling() {
    let spoilers: [fn(&Node, &str); 3] = [
        |node, process| node.replace(&format!("{process}/cmdline"), "-name\0web1.", "-name\0web10."),
        |node, process| {
            let stat = node.read(&format!("{process}/stat"));
            let (head, tail) = stat.split_once(") ").unwrap();
            node.write(&format!("{process}/stat"), format!("{head}) Z{}", &tail[1..]));
        },
        |node, process| node.remove(process),
    ];
    for spoil in spoilers {
        let node = settled();
        node.edit_instance("web1", |instance| instance["mtime"] = node.captured_at().into());
        spoil(&node, &node.guest_process("web1"));
        assert_status(instance(&guests(&node), "web1"), 4, "crashed");
    }
}

#[test]
fn a_garbled_file_costs_only_its_guest() {
    for (file, text) in [("stat", "(x"), ("stat", "1 (x)é"), ("pid", "12x")] {
        let node = settled();
        let path =
            if file == "pid" { format!("{RUN}/pid/web1.lab.example") } else { node.guest_process("web1") + "/stat" };
        node.write(&path, text);
        assert_status(instance(&guests(&node), "web1"), 2, &path);
        metrics(node.replayed(), "inst-status-kvm").assert(
            "ganeti_instance_up instance_name=web1.lab.example absent\nganeti_instance_up instance_name=files1.lab.example 1",
        );
    }
}

#[test]
fn a_guest_that_its_user_shut_down_is_no_fault() {
    let node = settled();
    node.remove(&format!("{RUN}/pid/web1.lab.example"));
    assert_status(instance(&guests(&node), "web1"), 4, "runs as process 1024 without its pid file");
    node.remove("/proc/1024");
    assert_status(instance(&guests(&node), "web1"), 4, "not running");
    node.write(&format!("{RUN}/ctrl/web1.lab.example.shutdown"), "");
    assert_status(instance(&guests(&node), "web1"), 0, "by its user");
}

#[test]
fn without_the_queue_a_mismatch_settles_for_3_minutes_after_the_record_or_the_trail() {
    let node = without_the_queue();
    for (age, code) in [(170.0, 1), (190.0, 4)] {
        node.edit_instance("web1", |instance| {
            (instance["admin_state"], instance["mtime"]) = ("down".into(), (node.captured_at() - age).into());
        });
        assert_status(instance(&guests(&node), "web1"), code, "running although its admin state is down");
    }
    let time = (node.captured_at() * 1e9) as u64;
    let trail = json!([
        ["gnt:user", "new <RAM>", time],
        ["gnt:client:gnt-instance", "shutdown", time],
        ["gnt:opcode:instance_shutdown", "job=31;index=0", time],
        ["gnt:daemon:noded:shutdown", "", time]
    ]);
    node.write("/run/ganeti/instance-reason/web1.lab.example", trail.to_string());
    let all = guests(&node);
    let (web1, change) = (instance(&all, "web1"), &instance(&all, "web1")["last_change"]);
    assert_eq!((status(web1).0, &web1["state_reason"]), (1, &trail));
    assert_eq!(
        json!([change["action"], change["reason"], change["requested_by"], change["job"]]),
        json!(["shutdown", "new <RAM>", "cli", 31])
    );
}

#[test]
fn incoming_excuses_a_guest_only_until_the_configuration_has_changed() {
    let node = without_the_queue();
    move_web1_away(&node);
    assert_status(instance(&guests(&node), "web1"), 4, "its primary node is node2");
    let command_line = node.guest_process("web1") + "/cmdline";
    node.write(&command_line, node.read(&command_line) + "-incoming\0tcp:127.0.2.11:8102\0");
    assert_status(instance(&guests(&node), "web1"), 1, "arriving");
    node.edit_instance("web1", |instance| instance["mtime"] = (node.captured_at() - 600.0).into());
    assert_status(instance(&guests(&node), "web1"), 4, "its primary node is node2");
}

#[test]
fn what_a_guest_left_on_its_former_primary_is_not_reported() {
    let node = settled();
    node.remove(&node.guest_process("web1"));
    move_web1_away(&node);
    metrics(node.replayed(), "inst-status-kvm")
        .assert("ganeti_instance_info instance_name=web1.lab.example absent\nganeti_node_status_code 0");
}

#[test]
fn an_unsupported_hypervisor_is_unknown_and_not_left_out() {
    let node = settled();
    node.write("/var/lib/ganeti/ssconf_hypervisor_list", "lxc\n");
    node.edit_instance("spare1", |instance| instance["hypervisor"] = "lxc".into());
    assert_status(instance(&guests(&node), "spare1"), 2, "lxc is not supported");
}

#[test]
fn without_any_configuration_a_running_guest_is_up_and_unknown() {
    let node = settled();
    node.remove(Node::CONFIG);
    metrics(node.exporter(), "inst-status-kvm").assert(
        "ganeti_instance_up instance_name=web1.lab.example 1
         ganeti_instance_status_code instance_name=web1.lab.example 2
         ganeti_instance_wanted instance_name=web1.lab.example absent",
    );
}

#[test]
fn a_missing_volume_fails_the_disk_and_not_the_instance() {
    let node = settled();
    node.edit_output("lvm-fullreport.json", |text| text.replace(".disk0\"", ".other\""));
    let all = guests(&node);
    let spare1 = instance(&all, "spare1");
    assert_eq!((status(spare1).0, &spare1["disk_status"]), (0, &json!({"code": 4, "message": "disk/0: missing"})));
    assert_status(&all, 4, "spare1.lab.example: disk/0: missing");
}

#[test]
fn an_arrival_is_told_from_a_start() {
    metrics(replaying("operations/arrived"), "inst-status-kvm").assert(
        "ganeti_instance_arrived_by_migration instance_name=db1.lab.example 1
         ganeti_instance_arrived_by_migration instance_name=files1.lab.example 0
         ganeti_instance_arrived_by_migration instance_name=spare1.lab.example absent",
    );
}

/// Made by `record` in the lab, during `gnt-instance migrate db1` and after a shutdown from inside.
#[test]
fn no_moment_of_a_real_operation_is_a_fault() {
    for (moment, running, code, cause) in [
        ("arriving", true, 1, "arriving"),
        ("arriving-over-confd", true, 1, "arriving"),
        ("leaving", false, 1, "leaving"),
        ("leaving-over-confd", false, 1, "leaving"),
        ("arrived", true, 0, ""),
        ("shut-down-by-user", false, 0, "by its user"),
    ] {
        let all = report(replaying(format!("operations/{moment}")), "inst-status-kvm");
        assert_eq!(instance(&all, "db1")["running"], running, "{moment}");
        assert_status(instance(&all, "db1"), code, cause);
    }
}
