//! What waits for a restart. web1 and files1 run on the recorded master, and spare1 is stopped.

use serde_json::{Value, json};

use crate::support::*;

fn master() -> Node {
    Node::from("kvm-healthy-master")
}

/// Each waiting guest's short name, what has changed, and the cure.
fn waiting(node: &Node) -> String {
    let line = |it: &Value| {
        ["name", "changed", "cure"].map(|key| it[key].as_str().unwrap().replace(".lab.example", "")).join(" ")
    };
    report(node.exporter(), "pending")["data"]["instances"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect::<Vec<_>>()
        .join("; ")
}

#[test]
fn each_change_has_its_cure_or_needs_none() {
    for (path, value, expected) in [
        ("/beparams", json!({"maxmem": 256, "vcpus": 2}), "web1 maxmem, vcpus restart"),
        ("/beparams", json!({"minmem": 64, "always_failover": true}), ""),
        ("/hvparams", json!({"disk_cache": "none", "keymap": "de"}), "web1 disk_cache, keymap restart"),
        ("/hvparams", json!({"keymap": "de"}), "web1 keymap migration"),
        ("/hvparams", json!({"vnc_password_file": "/etc/vnc"}), "web1 vnc_password_file restart"),
        (
            "/hvparams",
            json!({"migration_bandwidth": 900, "disk_discard": "ignore", "newer_than_the_guest": 1, "kernel_args": "ro"}),
            "",
        ),
        ("/hvparams", json!({"kvm_extra": "-object secret,data=hunter2"}), "web1 kvm_extra restart"),
        ("/nics/0/nicparams", json!({"vlan": ".7"}), "web1 nics restart"),
        ("/nics", json!([]), "web1 nics restart"),
        ("/disks", json!([]), "web1 disks restart"),
    ] {
        let node = master();
        node.edit_instance("web1", |web1| *web1.pointer_mut(path).unwrap() = value.clone());
        assert_eq!(waiting(&node), expected, "{value}");
    }
}

#[test]
fn inherited_changes_count_for_running_guests_and_no_value_is_recorded() {
    let node = master();
    node.edit_config(|config| config["cluster"]["hvparams"]["kvm"]["kernel_args"] = "key=hunter2".into());
    assert_eq!(waiting(&node), "files1 kernel_args restart; web1 kernel_args restart");
    assert!(!holds(&node.record(&[]), "hunter2"));
    node.edit_config(|config| config["cluster"]["os_hvp"] = json!({"noop": {"kvm": {"kernel_args": "ro"}}}));
    assert_eq!(waiting(&node), "");
}

#[test]
fn a_migration_ends_what_it_cures() {
    let node = master();
    node.edit_instance("web1", |web1| web1["hvparams"]["keymap"] = "de".into());
    node.replace(
        &format!("{}/cmdline", node.guest_process("web1")),
        "\0-S\0",
        "\0-S\0-incoming\0tcp:127.0.2.11:8102\0",
    );
    assert_eq!(waiting(&node), "");
}

#[test]
fn replaced_code_is_outdated_and_mapped_memory_is_not() {
    fn map(node: &Node, line: &str) {
        node.write(&format!("{}/maps", node.guest_process("web1")), format!("7f00-7f10 {line}\n"));
    }
    fn link(node: &Node, target: &str) {
        let link = node.path(&format!("{}/exe", node.guest_process("web1")));
        drop(std::fs::remove_file(&link));
        std::os::unix::fs::symlink(target, link).unwrap();
    }
    const OUTDATED: &str = "instance_hypervisor_outdated web1.lab.example";
    let cases: &[(&str, Change, Change)] = &[
        (OUTDATED, |node| link(node, "/usr/bin/qemu"), |node| link(node, "/usr/bin/qemu (deleted)")),
        (
            OUTDATED,
            |node| {
                map(
                    node,
                    "rw-s 0 00:10 7 /var/hugepages/qemu_back_mem (deleted)\n7f10-7f20 r-xs 0 00:01 8 /memfd:tcg-jit (deleted)",
                )
            },
            |node| map(node, "r-xp 0 fe:00 9    /usr/lib/libglib-2.0.so.0 (deleted)"),
        ),
    ];
    assert_edges(master, "pending", cases);
}

#[test]
fn kernels_and_their_drbd() {
    fn install(node: &Node, kernel: &str, modinfo: &str) {
        node.write("/proc/sys/kernel/osrelease", "6.1.0-9-amd64\n");
        ["0-rescue-99", "6.1.0-9-amd64", kernel]
            .iter()
            .for_each(|name| node.write(&format!("/boot/vmlinuz-{name}"), ""));
        node.write(&format!("/lib/modules/{kernel}/modules.dep"), "");
        node.program("modinfo", &format!("case $* in *'-k {kernel} '*) {modinfo};; esac"));
    }
    let cases: &[(&str, Change, Change)] = &[
        (
            "kernel_outdated node",
            |node| install(node, "5.10.0-30-amd64", "echo 8.4.11"),
            |node| install(node, "6.1.0-10-amd64", "echo 8.4.11"),
        ),
        (
            "next_drbd_unsupported node",
            |node| install(node, "6.1.0-9-amd64", "echo 8.4.11"),
            |node| install(node, "6.1.0-9-amd64", "echo 9.3.0"),
        ),
        (
            "next_drbd_unsupported node",
            |_| {},
            |node| install(node, "6.1.0-9-amd64", "echo 'Module drbd not found.' >&2; exit 1"),
        ),
    ];
    assert_edges(master, "pending", cases);
}

#[test]
fn drbd_9_pages_only_under_drbd_instances() {
    let node = master();
    node.write("/proc/drbd", "version: 9.3.0 (api:2/proto:118-123)\n");
    metrics(node.exporter(), "drbd").assert("ganeti_problem kind=drbd_unsupported severity=critical 1");
    node.edit_config(|config| config["instances"] = json!({}));
    metrics(node.exporter(), "drbd").assert("ganeti_problem kind=drbd_unsupported absent");
}

#[test]
fn a_xen_guest_is_held_against_the_file_that_it_was_started_with() {
    let node = Node::from("xen-healthy");
    node.edit_instance("mail1", |mail1| mail1["beparams"]["maxmem"] = 128.into());
    for (mib, expected) in [(128, ""), (64, "mail1 maxmem restart")] {
        node.write("/etc/xen/mail1.lab.example", format!("memory = 32\nmaxmem = {mib}\n"));
        assert_eq!(waiting(&node), expected);
    }
}
