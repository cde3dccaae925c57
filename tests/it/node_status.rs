//! The `node-status` collector: N+1, certificates and owner tags.

use serde_json::json;

use crate::support::*;

const NODE2: &str = "ac0a03f0-555e-46b9-9364-9aec73d00831";

fn set_free_memory(node: &Node, mib: u64) {
    let rest = "Buffers: 0 kB\nCached: 0 kB\nActive: 0 kB\n";
    node.write("/proc/meminfo", format!("MemTotal: 4194304 kB\nMemFree: {} kB\n{rest}", mib * 1024));
}

#[test]
fn n_plus_one_breaks_one_mebibyte_below_the_minmem_of_the_mirrored_instances() {
    // node1 is the secondary of db1, whose minmem is 192 and maxmem 256. That it is stopped changes nothing.
    let node = Node::from("kvm-healthy-master");
    node.edit_instance("db1", |instance| instance["admin_state"] = "down".into());
    set_free_memory(&node, 192);
    metrics(node.replayed(), "node-status")
        .assert("ganeti_node_n1_required_memory_bytes 201326592\n ganeti_node_n1_ok 1");
    set_free_memory(&node, 191);
    metrics(node.replayed(), "node-status").assert("ganeti_node_n1_ok 0");
    assert_status(&report(node.replayed(), "node-status"), 4, "192 MiB is free that a failure of node2.lab.example");
    node.edit_instance("db1", |instance| instance["beparams"]["auto_balance"] = false.into());
    metrics(node.replayed(), "node-status").assert("ganeti_node_n1_required_memory_bytes 0\n ganeti_node_n1_ok 1");
}

#[test]
fn instances_of_one_primary_add_up_and_those_of_two_do_not() {
    let node = Node::from("kvm-healthy-master");
    node.edit_instance("web1", |instance| instance["primary_node"] = NODE2.into());
    metrics(node.replayed(), "node-status").assert(&format!("ganeti_node_n1_required_memory_bytes {}", 320.0 * MIB));
    node.edit_instance("web1", |instance| instance["primary_node"] = "node3".into());
    metrics(node.replayed(), "node-status").assert(&format!("ganeti_node_n1_required_memory_bytes {}", 192.0 * MIB));
}

#[test]
fn n_plus_one_is_not_judged_on_what_cannot_be_read() {
    let unknown = |node: &Node, cause| {
        metrics(node.replayed(), "node-status").assert("ganeti_node_n1_ok absent");
        assert_status(&report(node.replayed(), "node-status"), 2, cause);
    };
    let node = Node::from("kvm-healthy-master");
    node.remove("/proc/meminfo");
    unknown(&node, "/proc/meminfo");
    set_free_memory(&node, 1024);
    node.edit_instance("db1", |instance| instance["admin_state"] = 7.into());
    unknown(&node, "N+1: cannot parse the configuration of db1.lab.example");

    let candidate = Node::from("kvm-healthy-candidate");
    candidate.edit_instance("files1", |instance| instance["admin_state"] = 7.into());
    metrics(candidate.replayed(), "node-status").assert("ganeti_node_n1_ok 1");
    candidate.edit_config(|config| config["disks"]["2ec588e3-f8a7-4755-9e28-b2a8c2733500"]["size"] = "x".into());
    unknown(&candidate, "N+1: cannot parse the configuration of 2ec588e3");
}

#[test]
fn n_plus_one_and_owners_need_only_confd_but_all_of_its_answer() {
    let node = Node::from("kvm-healthy-candidate");
    node.edit_instance("db1", |instance| instance["tags"] = json!(["monitoring:owner:data"]));
    let confd = Confd::start(node.config());
    Confd::introduce(&node, &[&confd]);
    node.remove(Node::CONFIG);
    metrics(node.exporter(), "node-status").assert(
        "ganeti_node_n1_failover_memory_bytes primary_node_name=node1.lab.example 134217728
         ganeti_node_n1_ok 1
         ganeti_instance_owner_info instance_name=db1.lab.example owner=data 1",
    );
    confd.set(|state| state.tamper = |reply| if reply.windows(4).any(|word| word == b"web1") { vec![] } else { reply });
    metrics(node.exporter(), "node-status").assert("ganeti_node_n1_ok absent");
}

#[test]
fn a_xen_node_has_the_free_memory_that_ganeti_lists() {
    let reserve = &report(replaying("xen-healthy"), "node-status")["data"]["n_plus_one"];
    assert_eq!(reserve["memory_free"].to_string(), ganeti_list("xen-healthy/ganeti/nodes.txt")[0]["MFree"]);
}

#[test]
fn an_old_configuration_names_the_owner_but_neither_judges_nor_silences() {
    let node = Node::from("kvm-healthy-master");
    node.edit_instance("web1", |instance| instance["tags"] = json!(["monitoring:owner:web", "monitoring:nopage"]));
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_instance_nopage", Some(1.0));
    node.write(Node::CONFIG, "{");
    daemon.await_value("ganeti_instance_nopage", None);
    daemon.metrics("").assert("ganeti_instance_owner_info owner=web 1\n ganeti_node_n1_ok absent");
}

#[test]
fn owner_tags_are_exported_by_the_primary_and_by_the_master() {
    let node = Node::from("kvm-healthy-master");
    for (name, tags) in [
        ("web1", json!(["monitoring:owner:web", "monitoring:nopage"])),
        ("db1", json!(["monitoring:owner:data", "monitoring:nopage:2027-01-31"])),
        ("files1", json!(["monitoring:nopage:2020-01-01T00:00Z"])),
        ("spare1", json!(["monitoring:nopage:tomorrow"])),
    ] {
        node.edit_instance(name, |instance| instance["tags"] = tags);
    }
    let series = metrics(node.replayed(), "all");
    for prefix in ["ganeti_instance", "ganeti_cluster_instance"] {
        series.assert(&format!(
            "{prefix}_owner_info instance_name=web1.lab.example owner=web 1
             {prefix}_nopage instance_name=web1.lab.example 1
             {prefix}_nopage_until_timestamp_seconds instance_name=web1.lab.example +Inf
             {prefix}_nopage instance_name=files1.lab.example 0
             {prefix}_nopage instance_name=spare1.lab.example absent
             {prefix}_ignored_tags instance_name=spare1.lab.example 1"
        ));
    }
    series.assert(
        "ganeti_instance_owner_info instance_name=db1.lab.example absent
         ganeti_cluster_instance_owner_info instance_name=db1.lab.example owner=data 1
         ganeti_cluster_instance_nopage_until_timestamp_seconds instance_name=db1.lab.example 1801353600",
    );
    let cause = "spare1.lab.example: the tag monitoring:nopage:tomorrow is ignored";
    assert_status(&report(node.replayed(), "node-status"), 2, cause);
}

/// By `openssl x509 -enddate`: Dec 20 10:04:40 2031 GMT.
const SERVER_EXPIRY: u64 = 1_955_527_480;

#[test]
fn a_certificate_needs_a_person_from_seven_days_before_its_end() {
    let node = Node::from("kvm-healthy-master");
    node.write("/proc/uptime", "0 0\n");
    for (now, code, cause) in [
        (SERVER_EXPIRY - 7 * 86_400 - 1, 0, ""),
        (SERVER_EXPIRY - 7 * 86_400, 4, "server.pem: it expires within 7 days"),
        (SERVER_EXPIRY + 1, 4, "server.pem: it has expired"),
        (1_000_000_000, 4, "server.pem: it is not valid yet"),
    ] {
        node.write("/proc/stat", format!("btime {now}\n"));
        assert_status(&report(node.replayed(), "node-status"), code, cause);
        metrics(node.replayed(), "node-status").assert(&format!(
            "ganeti_certificate_expiry_timestamp_seconds certificate=server {SERVER_EXPIRY}
             ganeti_certificate_remaining_seconds certificate=server {}",
            SERVER_EXPIRY as f64 - now as f64
        ));
    }
}

#[test]
fn a_key_beside_a_certificate_is_never_recorded_or_quoted() {
    let node = Node::from("kvm-healthy-master");
    let key = "-----BEGIN PRIVATE KEY-----\nLAB-SECRET\n-----END PRIVATE KEY-----\n";
    let path = |name| format!("/var/lib/ganeti/{name}.pem");
    node.write(&path("server"), format!("{key}{}{key}", node.read(&path("server"))));
    node.write(&path("rapi"), format!("-----BEGIN CERTIFICATE-----\n{key}-----END CERTIFICATE-----\n"));
    node.remove(&path("spice"));
    node.remove(&path("client"));
    let dir = node.record(&[]);
    assert!(!holds(&dir, "LAB-SECRET"));
    metrics(replaying(&dir), "node-status").assert(&format!(
        "ganeti_certificate_expiry_timestamp_seconds certificate=server {SERVER_EXPIRY}
         ganeti_certificate_status_code certificate=rapi 2
         ganeti_certificate_status_code certificate=client 2
         ganeti_certificate_status_code certificate=spice absent"
    ));
    assert!(!report(node.exporter(), "node-status").to_string().contains("LAB-SECRET"));
}
