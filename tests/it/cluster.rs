//! The `cluster` collector: inventory, watcher and master IP.

use std::{fs::File, process::Command, time::SystemTime};

use serde_json::{Value, json};

use crate::support::*;

const GROUP: &str = "62c9ba73-978a-4f11-8e77-18eaecebbc98";
const NODE1: &str = "df028c6c-aa90-4864-9116-3eb934399c4d";
const NODE2: &str = "ac0a03f0-555e-46b9-9364-9aec73d00831";

fn watcher_state() -> String {
    format!("/var/lib/ganeti/watcher.{GROUP}.data")
}

#[test]
fn nodes_and_instances_are_as_ganeti_lists_them() {
    for recording in ["kvm-healthy-master", "kvm-degraded-master", "xen-healthy"] {
        let ours = metrics(replaying(recording), "cluster");
        let instances = ganeti_list(&format!("{recording}/ganeti/instances.txt"));
        assert_eq!(ours.all("ganeti_cluster_instances").iter().sum::<f64>(), instances.len() as f64);
        for row in &instances {
            let [name, primary, secondary, state, template, vcpus] =
                ["Instance", "Primary_node", "Secondary_Nodes", "InstanceState", "Disk_template", "ConfigVCPUs"]
                    .map(|column| &row[column]);
            ours.assert(&format!(
                "ganeti_cluster_instance_info instance_name={name} node_name={primary} secondary_node_name={secondary} \
                 admin_state={state} disk_template={template} 1
                 ganeti_cluster_instance_vcpus instance_name={name} {vcpus}"
            ));
        }
        for node in ganeti_list(&format!("{recording}/ganeti/nodes.txt")) {
            let (name, role) = (&node["Node"], if node["Role"] == "M" { "master" } else { "candidate" });
            ours.assert(&format!("ganeti_cluster_node_info node_name={name} group=default role={role} 1"));
            for (placement, count, column) in
                [("primary", "Pinst", "Primary_node"), ("secondary", "Sinst", "Secondary_Nodes")]
            {
                let placed = || instances.iter().filter(|row| row[column] == *name);
                let bytes = |figure: &str| placed().map(|row| row[figure].parse::<f64>().unwrap() * MIB).sum::<f64>();
                let labels = format!("node_name={name} placement={placement}");
                ours.assert(&format!(
                    "ganeti_cluster_node_instances {labels} {}
                     ganeti_cluster_node_allocated_memory_bytes {labels} {}
                     ganeti_cluster_node_allocated_disk_bytes {labels} {}",
                    node[count],
                    bytes("ConfigMaxMem"),
                    bytes("DiskUsage")
                ));
            }
        }
    }
}

#[test]
fn cluster_wide_series_follow_a_master_failover() {
    let node = Node::from("kvm-healthy-master");
    let make_master = |name: &str, uuid: &str| {
        node.edit_config(|config| config["cluster"]["master_node"] = uuid.into());
        node.write("/var/lib/ganeti/ssconf_master_node", format!("{name}.lab.example\n"));
    };
    let daemon = Daemon::start(node.exporter(), &[]);
    for _ in 0..2 {
        daemon.await_value("ganeti_cluster_node_info node_name=node1.lab.example role=master", Some(1.0));
        daemon.await_value("ganeti_cluster_verify_complete", Some(1.0));
        daemon.await_value("ganeti_jobs status=success", Some(18.0));
        make_master("node2", NODE2);
        daemon.await_value("ganeti_node_info role=candidate", Some(1.0));
        assert_no_cluster_wide_series(&daemon.metrics(""));
        make_master("node1", NODE1);
    }
    assert_no_cluster_wide_series(&metrics(replaying("kvm-healthy-candidate"), "all"));
}

#[track_caller]
fn assert_no_cluster_wide_series(series: &Metrics) {
    for (name, _) in &series.0 {
        assert!(
            !["ganeti_cluster_", "ganeti_job", "ganeti_watcher_"].iter().any(|ours| name.starts_with(ours)),
            "{name}"
        );
    }
}

#[test]
fn parameters_come_from_the_node_then_its_group_then_the_cluster() {
    let node = Node::from("kvm-healthy-master");
    node.edit_config(|config| {
        let group = &mut config["nodegroups"][GROUP];
        group["ndparams"] = json!({"spindle_count": 4, "cpu_speed": 1.5});
        group["ipolicy"] = json!({"vcpu-ratio": 2.5});
        group["hv_state_static"] = json!({"kvm": {"mem_node": 1, "mem_hv": 2}});
        group["disk_state_static"] = json!({"plain": {"xenvg": {"disk_total": 8, "disk_reserved": 1}}});
        let node2 = &mut config["nodes"][NODE2];
        node2["ndparams"] = json!({"spindle_count": 8, "oob_program": "!"});
        node2["hv_state_static"] = json!({"kvm": {"mem_node": 4}});
        node2["disk_state_static"] = json!({"plain": {"xenvg": {"disk_reserved": 2}}});
        node2["offline"] = true.into();
    });
    metrics(node.replayed(), "cluster").assert(
        "ganeti_cluster_node_spindles node_name=node1.lab.example 4
         ganeti_cluster_node_spindles node_name=node2.lab.example 8
         ganeti_cluster_node_cpu_speed_ratio node_name=node2.lab.example 1.5
         ganeti_cluster_node_policy_vcpu_ratio node_name=node2.lab.example 2.5
         ganeti_cluster_node_policy_spindle_ratio node_name=node2.lab.example 32
         ganeti_cluster_node_hv_state_memory_node_bytes node_name=node2.lab.example 4194304
         ganeti_cluster_node_hv_state_memory_hypervisor_bytes node_name=node2.lab.example 2097152
         ganeti_cluster_node_hv_state_cpus node_name=node2.lab.example 1
         ganeti_cluster_node_disk_state_size_bytes node_name=node2.lab.example vg=xenvg 8388608
         ganeti_cluster_node_disk_state_reserved_bytes node_name=node2.lab.example 2097152
         ganeti_cluster_node_powered node_name=node1.lab.example 1
         ganeti_cluster_node_powered node_name=node2.lab.example absent
         ganeti_cluster_node_offline node_name=node2.lab.example 1
         ganeti_cluster_nodes role=offline 1
         ganeti_cluster_group_nodes group=default role=candidate 0",
    );
}

#[test]
fn an_address_is_taken_if_either_map_says_so() {
    let node = Node::from("kvm-healthy-master");
    let network = |name, map| json!({"name": name, "network": "10.0.0.0/29", "reservations": map, "ext_reservations": "11000001"});
    node.edit_config(|config| {
        config["networks"] = json!({"a": network("lan", "01110000"), "b": network("short", "01")})
    });
    metrics(node.replayed(), "cluster").assert(
        "ganeti_cluster_network_addresses network=lan 8
         ganeti_cluster_network_reserved_addresses network=lan 5
         ganeti_cluster_network_reserved_addresses network=short absent",
    );
    assert_status(&report(node.replayed(), "cluster"), 2, "cannot read the address pool of short");
}

#[test]
fn what_cannot_be_read_costs_only_the_figures_that_it_is_part_of() {
    let node = Node::from("kvm-healthy-master");
    node.edit_instance("spare1", |instance| instance["admin_state"] = 7.into());
    node.edit_config(|config| config["cluster"]["ipolicy"] = "garbage".into());
    metrics(node.replayed(), "cluster").assert(
        "ganeti_cluster_instances admin_state=up 3
         ganeti_cluster_instances admin_state=unknown 1
         ganeti_cluster_node_allocated_vcpus node_name=node1.lab.example placement=primary absent
         ganeti_cluster_node_allocated_vcpus node_name=node2.lab.example placement=primary 2
         ganeti_cluster_node_policy_vcpu_ratio absent",
    );
    let cluster = report(node.replayed(), "cluster");
    assert_status(&cluster, 2, "spare1.lab.example");
    assert_status(&cluster, 2, "cannot read the ipolicy of node1.lab.example");
}

#[test]
fn a_pause_lasts_until_its_time_and_not_as_long_as_its_file() {
    metrics(replaying("kvm-degraded-master"), "cluster")
        .assert("ganeti_watcher_paused 1\n ganeti_watcher_paused_until_timestamp_seconds 1797863177");
    let node = Node::from("kvm-healthy-master");
    node.write("/var/lib/ganeti/watcher.pause", format!("{}\n", node.captured_at() as u64 - 1));
    metrics(node.replayed(), "cluster")
        .assert("ganeti_watcher_paused 0\n ganeti_watcher_paused_until_timestamp_seconds absent");
    node.write("/var/lib/ganeti/watcher.pause", "soon");
    metrics(node.replayed(), "cluster").assert("ganeti_watcher_paused absent\n ganeti_watcher_running 1");
    assert_status(&report(node.replayed(), "cluster"), 2, "watcher.pause holds no time");
}

#[test]
fn the_watcher_gives_up_on_the_run_after_its_fifth_restart() {
    let node = Node::from("kvm-healthy-master");
    let tried = |count| json!({"restart_count": count, "restart_when": 1.5});
    let instances = json!({"web1.lab.example": tried(6), "db1.lab.example": tried(5), "spare1.lab.example": tried(6)});
    node.write(&watcher_state(), json!({"instance": instances}).to_string());
    assert_status(&report(node.exporter(), "cluster"), 4, "web1.lab.example: the watcher gave up");
    metrics(node.exporter(), "cluster").assert(
        "ganeti_watcher_gave_up instance_name=web1.lab.example 1
         ganeti_watcher_gave_up instance_name=db1.lab.example 0
         ganeti_watcher_restart_attempts instance_name=db1.lab.example 5
         ganeti_watcher_gave_up instance_name=spare1.lab.example absent",
    );

    File::open(node.path(&watcher_state())).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    assert_status(&report(node.exporter(), "cluster"), 2, "watcher of group default: no run has finished");
    metrics(node.exporter(), "cluster").assert(
        "ganeti_watcher_running 0\n ganeti_watcher_last_run_timestamp_seconds 0\n ganeti_watcher_gave_up absent",
    );
    node.write("/var/lib/ganeti/watcher.pause", "99999999999");
    assert!(!status(&report(node.exporter(), "cluster")).1.contains("watcher"));
}

#[test]
fn an_empty_state_file_is_a_finished_run_only_for_a_group_without_nodes() {
    let node = Node::from("kvm-healthy-master");
    node.edit_config(|config| config["nodegroups"]["new"] = json!({"name": "rack2"}));
    node.write(&watcher_state(), "");
    node.write("/var/lib/ganeti/watcher.new.data", "");
    metrics(node.replayed(), "cluster")
        .assert("ganeti_watcher_running group=default 0\n ganeti_watcher_running group=rack2 1");
}

fn failure(node: &Node, service: &str) -> Value {
    let answer = &report(node.exporter(), "cluster")["data"]["master_ip"][service];
    assert!(answer.is_object(), "{service} was not asked");
    answer["failure"].clone()
}

#[test]
fn rapi_is_alive_if_it_tells_its_version_or_asks_for_a_password() {
    let node = Node::from("kvm-healthy-master");
    for (reply, expected) in [
        ("HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\n2\n", None),
        ("HTTP/1.0 401 Unauthorized\r\n\r\n", None),
        ("HTTP/1.0 200 OK\r\n\r\n<html>", Some("/version did not answer 2")),
        ("HTTP/1.0 502 Bad Gateway\r\n\r\n", Some("/version answered with HTTP status 502")),
        (SSH_BANNER, Some("its reply is not HTTP")),
    ] {
        node.set_rapi_arguments(&format!("--no-ssl -b 127.0.0.1 -p {}", serve([127, 0, 0, 1].into(), reply)));
        assert_eq!(failure(&node, "rapi").as_str(), expected, "{reply}");
    }
}

#[test]
fn a_dead_service_needs_a_person_and_a_replay_remembers_it() {
    let node = Node::from("kvm-healthy-master");
    metrics(node.exporter(), "cluster").assert("ganeti_cluster_master_service_up service=ssh 1");
    // It accepts connections, and never answers.
    let hung = std::net::TcpListener::bind((node.master_ip(), 0)).unwrap();
    node.edit_config(|config| {
        config["nodes"][NODE1]["ndparams"]["ssh_port"] = hung.local_addr().unwrap().port().into()
    });
    let dir = node.record(&[]);
    drop(hung);
    assert_status(&report(replaying(&dir), "cluster"), 4, "no answer in time");
    metrics(replaying(&dir), "cluster").assert(
        "ganeti_cluster_master_service_up service=ssh 0
         ganeti_cluster_master_service_response_seconds service=ssh absent
         ganeti_cluster_master_service_up service=rapi 1",
    );
    for (collector, key) in [("cluster", "nodes"), ("cluster", "instances"), ("jobs", "operations")] {
        assert_eq!(
            report(replaying(&dir), collector)["data"][key],
            report(node.replayed(), collector)["data"][key],
            "{key}"
        );
    }
    metrics(replaying(&dir), "cluster").assert("ganeti_cluster_verify_complete 1\n ganeti_watcher_running 1");
}

#[test]
#[ignore = "needs root and openssl"]
fn the_kernel_answers_the_ping_and_openssl_the_request_over_tls() {
    let node = Node::from("kvm-healthy-master");
    let openssl = |arguments: &str| {
        let mut command = Command::new("openssl");
        command.current_dir(node.dir()).args(arguments.split(' '));
        command
    };
    // Like Ganeti's, the certificate is self-signed and does not name the address.
    stdout(&mut openssl("req -new -newkey rsa:2048 -nodes -subj /CN=ganeti.example.com -keyout key -out request"));
    stdout(&mut openssl("x509 -req -in request -signkey key -out certificate"));
    std::fs::write(node.dir().join("version"), "2\n").unwrap();
    for version in ["-tls1_2", "-tls1_3"] {
        let arguments = format!("s_server -WWW -key key -cert certificate -accept 127.0.0.1:0 {version}");
        let mut server = Process::start(&mut openssl(&arguments));
        node.set_rapi_arguments(&format!("-b 127.0.0.1 -p {}", server.await_word_after("ACCEPT 127.0.0.1:")));
        assert_eq!(failure(&node, "rapi"), Value::Null, "{version}");
    }
    assert_eq!(failure(&node, "ping"), Value::Null);
}
