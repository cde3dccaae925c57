//! What `gnt-cluster verify` checks on a node, and between nodes. The rules are those of Ganeti's `backend.VerifyNode`.

use std::{fs, os::unix::fs::PermissionsExt};

use serde_json::Value;

use crate::support::*;

const DATA: &str = "/var/lib/ganeti";
const PATHS: &str = "/etc/ganeti/file-storage-paths";
const OS: &str = "/srv/ganeti/os/mine";

fn executable(node: &Node, path: &str) {
    node.write(path, "");
    fs::set_permissions(node.path(path), fs::Permissions::from_mode(0o755)).unwrap();
}

fn install(node: &Node, release: &str) {
    node.write("/etc/ganeti/share/ganeti/_constants.py", format!("RELEASE_VERSION = \"{release}\"\n"));
}

fn listen_on(node: &Node, port: u16) {
    let row = format!("0: 00000000:{port:04X} 00000000:0000 0A 00000000:00000000 00:00000000 00000000 0 0 7");
    node.write("/proc/net/tcp", format!("sl local_address\n{row}\n"));
}

/// With all that a real node has, and a recording leaves out.
pub fn whole(recording: &str) -> Node {
    let node = Node::from(recording);
    install(&node, "3.0.2");
    node.edit_config(|config| config["cluster"]["ndparams"]["ssh_port"] = 22.into());
    listen_on(&node, 22);
    let copied = ["cluster-domain-secret", "hmac.key", "known_hosts", "rapi.pem", "spice-ca.pem", "spice.pem"];
    let copied = copied.map(|name| format!("{DATA}/{name}"));
    let others = ["/proc/sysrq-trigger", "/sys/block/vda/size", "/sys/class/net/lo/mtu", "/srv/ganeti/file-storage/a"];
    for path in copied.iter().map(|path| &**path).chain(others).filter(|path| !node.path(path).exists()) {
        node.write(path, "");
    }
    node.write(PATHS, "# Ours\n/srv/ganeti\n");
    ["/usr/bin/socat", "/usr/bin/qemu-system-x86_64"].iter().for_each(|path| executable(&node, path));
    ["create", "export", "import", "rename"].iter().for_each(|script| executable(&node, &format!("{OS}/{script}")));
    node.write(&format!("{OS}/ganeti_api_version"), "15\n");
    let (config, mut record, mut authorized) = (node.config(), String::new(), String::new());
    for (uuid, one) in config["nodes"].as_object().unwrap() {
        let key = format!("ssh-rsa AAAA{}\n", &uuid[..8]);
        if node.read("/proc/sys/kernel/hostname").starts_with(&one["name"].as_str().unwrap()[..5]) {
            node.write("/root/.ssh/id_rsa.pub", &key);
        }
        (record, authorized) = (format!("{record}{uuid} {key}"), authorized + &key);
    }
    node.write(&format!("{DATA}/ganeti_pub_keys"), record);
    node.write("/root/.ssh/authorized_keys", authorized);
    node
}

fn candidate() -> Node {
    whole("kvm-healthy-candidate")
}

fn set_host_key(node: &Node, key: &str) {
    node.write(&format!("{DATA}/known_hosts"), "kvm.lab.example ssh-dss AAAA0\nkvm.lab.example ssh-rsa AAAA1\n");
    node.write("/etc/ssh/ssh_host_rsa_key.pub", format!("ssh-rsa {key} root@node2\n"));
}

fn append(node: &Node, path: &str, text: &str) {
    node.write(path, node.read(path) + text);
}

#[test]
fn the_system_beneath_ganeti() {
    fn root_is(node: &Node, mount: &str, superblock: &str) {
        node.write("/proc/self/mountinfo", format!("26 1 254:0 / / {mount} - ext4 /dev/vda {superblock}\n"));
    }
    fn own_script(node: &Node) {
        node.edit_config(|config| config["cluster"]["use_external_mip_script"] = true.into());
        executable(node, "/etc/ganeti/scripts/master-ip-setup");
    }
    let cases: &[(&str, Change, Change)] = &[
        // A sandbox makes its own view read-only.
        ("file_system_read_only /", |node| root_is(node, "ro", "rw"), |node| root_is(node, "rw", "ro")),
        ("kernel_files_missing /sys", |_| {}, |node| node.remove("/sys/block")),
        ("version_differs ganeti", |_| {}, |node| install(node, "3.0.1")),
        ("version_incompatible ganeti", |_| {}, |node| install(node, "2.16.2")),
        (
            "drbd_helper_wrong drbd",
            |_| {},
            |node| node.write("/sys/module/drbd/parameters/usermode_helper", "/sbin/drbdadm\n"),
        ),
        ("master_ip_script_unusable master-ip-setup", own_script, |node| {
            node.write("/etc/ganeti/scripts/master-ip-setup", "")
        }),
        ("hypervisor_file_missing /usr/bin/socat", |_| {}, |node| node.remove("/usr/bin/socat")),
        (
            "hypervisor_file_missing /boot/guest",
            |node| {
                node.write("/boot/guest", "");
                node.edit_instance("web1", |web1| web1["hvparams"]["kernel_path"] = "/boot/guest".into());
            },
            |node| node.remove("/boot/guest"),
        ),
    ];
    assert_edges(candidate, "node-checks", cases);
}

#[test]
fn keys_files_paths_and_os_definitions() {
    let cases: &[(&str, Change, Change)] = &[
        (
            "client_certificate_wrong client",
            |_| {},
            |node| node.write(&format!("{DATA}/ssconf_master_candidates_certs"), ""),
        ),
        ("ssh_setup_wrong ssh", |node| set_host_key(node, "AAAA1"), |node| set_host_key(node, "AAAA2")),
        (
            "ssh_setup_wrong ssh",
            |node| append(node, "/root/.ssh/authorized_keys", "ssh-ed25519 BBBB an operator\n"),
            |node| node.write("/root/.ssh/authorized_keys", ""),
        ),
        ("ssh_setup_wrong ssh", |_| {}, |node| listen_on(node, 2222)),
        ("file_missing /var/lib/ganeti/known_hosts", |_| {}, |node| node.remove(&format!("{DATA}/known_hosts"))),
        (
            "storage_path_unsafe /etc/ganeti/file-storage-paths",
            |node| append(node, PATHS, "/etcetera\r\n"),
            |node| append(node, PATHS, "/usr/local/lib/disks\n"),
        ),
        ("storage_path_refused /srv/ganeti/file-storage", |_| {}, |node| node.write(PATHS, "/srv/ganeti/file\n")),
        ("storage_path_refused /srv/ganeti/file-storage", |_| {}, |node| node.remove("/srv/ganeti/file-storage")),
        // Only version 20 needs a `verify` script.
        ("os_invalid mine", |_| {}, |node| node.write(&format!("{OS}/ganeti_api_version"), "15\n20\n")),
        ("os_invalid mine", |_| {}, |node| node.write(&format!("{OS}/rename"), "")),
    ];
    assert_edges(candidate, "node-checks", cases);
}

/// The kinds that `status --cluster` adds to what the nodes say.
fn differences(change: Change) -> Vec<String> {
    let nodes = [whole("kvm-healthy-master"), candidate()];
    change(&nodes[1]);
    let (_daemons, mut status) = serve_as_cluster(nodes.each_ref().map(Node::exporter));
    let outcome: Value = serde_json::from_slice(&status.arg("--json").output().unwrap().stdout).unwrap();
    let all = ["problems", "advice"].into_iter().flat_map(|key| outcome[key].as_array().unwrap());
    let lines = all.map(|one| format!("{} {}", one["kind"].as_str().unwrap(), one["subject"].as_str().unwrap()));
    lines.filter(|line| line.contains("_differ")).collect()
}

#[test]
fn nodes_are_compared() {
    assert_eq!(differences(|node| node.write("/etc/hosts", "Ganeti does not copy it here")), [""; 0]);
    let spoil = |node: &Node| {
        node.write(&format!("{DATA}/rapi/users"), "admin secret write\n");
        node.write(&format!("{OS}/variants.list"), "large\n");
        node.replace("/proc/drbd", "8.4.11", "8.4.7");
    };
    assert_eq!(
        differences(spoil),
        ["file_differs /var/lib/ganeti/rapi/users", "os_differs mine", "drbd_version_differs drbd"]
    );
}

#[test]
fn the_mark_of_a_file_cannot_be_made_without_the_clusters_key() {
    let mark = |key: &str| {
        let node = candidate();
        node.write(&format!("{DATA}/rapi/users"), "admin secret write\n");
        append(&node, &format!("{DATA}/server.pem"), key);
        let shared = report(node.exporter(), "node-checks")["data"]["shared"].clone();
        shared.as_array().unwrap().iter().find(|fact| fact["subject"] == "/var/lib/ganeti/rapi/users").unwrap()["value"]
            .clone()
    };
    assert!(mark("one key") == mark("one key") && mark("one key") != mark("another"));
}

#[test]
fn a_daemon_that_leaves_connections_waiting_is_hung() {
    let node = Node::from("kvm-healthy-candidate");
    let pid = node.read("/run/ganeti/ganeti-noded.pid").trim().to_owned();
    fs::create_dir_all(node.path(&format!("/proc/{pid}/fd"))).unwrap();
    std::os::unix::fs::symlink("socket:[7]", node.path(&format!("/proc/{pid}/fd/3"))).unwrap();
    listen_on(&node, 1811);
    node.replace("/proc/net/tcp", "0A 00000000:00000000", "0A 00000000:00000002");
    let daemon = Daemon::start(node.exporter(), &[]);
    // A connection that has only just come is no fault.
    daemon.await_value("ganeti_collector_status_code collector=ganeti-noded", Some(0.0));
    daemon.await_value("ganeti_problem kind=daemon_hung subject=noded severity=critical", Some(1.0));
}
