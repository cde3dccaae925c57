//! Reports and metrics of real nodes, beside what Ganeti said of them at that moment.

use serde_json::Value;

use crate::support::*;

/// Everything in `stock` is in `ours`, which may have more keys.
fn assert_superset(ours: &Value, stock: &Value, path: &str) {
    match (ours, stock) {
        (Value::Object(ours), Value::Object(stock)) => {
            for (key, value) in stock.iter().filter(|(key, _)| !["timestamp", "status"].contains(&key.as_str())) {
                assert_superset(
                    ours.get(key).unwrap_or_else(|| panic!("no {path}/{key}")),
                    value,
                    &format!("{path}/{key}"),
                );
            }
        }
        (Value::Array(ours), Value::Array(stock)) => {
            assert_eq!(ours.len(), stock.len(), "{path}");
            ours.iter().zip(stock).for_each(|(ours, stock)| assert_superset(ours, stock, path));
        }
        _ => assert_eq!(ours, stock, "{path}"),
    }
}

fn stock(recording: &str, collector: &str) -> Value {
    serde_json::from_str(&fixture_text(&format!("{recording}/ganeti/mond-{collector}.json"))).unwrap()
}

#[test]
fn reports_equal_the_stock_daemons() {
    for recording in KVM_RECORDINGS {
        for collector in ["drbd", "lv", "xen-cpu-avg-load"] {
            assert_superset(&report(replaying(recording), collector), &stock(recording, collector), recording);
        }
    }
}

#[test]
fn without_a_configuration_run_files_and_tags_name_the_devices() {
    let node = Node::from("kvm-degraded-master");
    node.remove(Node::CONFIG);
    for collector in ["drbd", "lv"] {
        assert_superset(&report(node.exporter(), collector), &stock("kvm-degraded-master", collector), collector);
    }
    metrics(node.exporter(), "drbd")
        .assert("ganeti_drbd_status_code minor=1 instance_name=web1.lab.example disk=disk/1 1");
}

#[test]
fn the_list_starts_as_the_stock_daemons() {
    let list = Daemon::start(replaying("kvm-healthy-master"), &[]).json("/1/list/collectors");
    assert_eq!(list.as_array().unwrap()[..5], stock("kvm-healthy-master", "collectors").as_array().unwrap()[..]);
}

#[test]
fn memory_cpus_and_space_agree_with_gnt_node_list() {
    for recording in ["kvm-healthy-master", "kvm-degraded-master", "debian13-kvm-master"] {
        let ours = metrics(replaying(recording), "all");
        let ganeti = &ganeti_list(&format!("{recording}/ganeti/nodes.txt"))[0];
        // Ganeti was asked seconds later, by commands that take memory themselves.
        // From 3.1 on, all of that counts as the node's own.
        let own_tolerance = if recording.starts_with("debian13") { 0.06 } else { 0.03 };
        for (column, selector, unit, tolerance) in [
            ("MTotal", "ganeti_hypervisor_memory_total_bytes hypervisor=kvm", MIB, 0.0),
            ("MFree", "ganeti_hypervisor_memory_free_bytes hypervisor=kvm", MIB, 0.03),
            ("MNode", "ganeti_hypervisor_memory_node_bytes hypervisor=kvm", MIB, own_tolerance),
            ("CTotal", "ganeti_hypervisor_cpus hypervisor=kvm", 1.0, 0.0),
            ("DTotal", "ganeti_vg_size_bytes vg=xenvg", MIB, 0.0),
            ("DFree", "ganeti_vg_free_bytes vg=xenvg", MIB, 0.0),
        ] {
            let (actual, expected) = (ours.get(selector).unwrap() / unit, ganeti[column].parse::<f64>().unwrap());
            assert!(
                (actual - expected).abs() <= expected * tolerance,
                "{recording} {column}: {actual} beside {expected}"
            );
        }
        ours.assert(&format!(
            "ganeti_node_info node_name=node1.lab.example cluster_name=kvm.lab.example role=master boot_id={} 1",
            ganeti["BootID"]
        ));
    }
}

#[test]
fn a_missing_pv_needs_a_person() {
    let plain = report(replaying("kvm-degraded-master"), "plain");
    assert_status(&plain, 4, "VG datavg: missing 1 of its 2 physical volumes");
    assert_eq!((&plain["data"]["total"], &plain["data"]["free"]), (&(24572 * 1024).into(), &(23900 * 1024).into()));
    metrics(replaying("kvm-degraded-master"), "plain").assert(
        "ganeti_vg_missing_pvs vg=datavg 1
         ganeti_vg_missing_pvs vg=xenvg 0
         ganeti_lv_snapshot_valid vg=datavg lv=one.snap 1",
    );
    assert_status(&report(replaying("kvm-healthy-master"), "plain"), 0, "");
}

#[test]
fn the_clusters_volume_group_must_exist() {
    let node = Node::from("kvm-healthy-master");
    node.edit_config(|config| config["cluster"]["volume_group_name"] = "lost".into());
    assert_status(&report(node.exporter(), "plain"), 4, "VG lost");
    metrics(node.exporter(), "plain").assert("ganeti_vg_status_code vg=lost 4\n ganeti_vg_free_bytes vg=lost absent");
}

#[test]
fn diskstats_are_in_base_units() {
    // vda's line is: 6332 1310 437514 5179 5200 10404 319944 8320 0 10516 14645 0 0 0 0 2308 1145
    metrics(replaying("kvm-degraded-master"), "diskstats").assert(
        "ganeti_disk_read_bytes_total device=vda 224007168
         ganeti_disk_written_bytes_total device=vda 163811328
         ganeti_disk_io_time_seconds_total device=vda 10.516
         ganeti_disk_flushes_completed_total device=vda 2308",
    );
}

#[test]
fn node_os_describes_this_machine() {
    let os = &report(exporter(), "node-os")["data"];
    let meminfo = std::fs::read_to_string("/proc/meminfo").unwrap();
    assert_eq!(os["memory"]["total"], meminfo.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() * 1024);
    assert_eq!(os["versions"]["kernel"], std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap().trim());
    assert_eq!(os["cpu_number"], os["cpus"].as_array().unwrap().len());
    assert!(os["NICs"].as_array().unwrap().iter().any(|nic| nic["name"] == "lo"));
    assert!(os["filesystem"].is_array());
}

#[test]
fn lvm_runs_once_for_both_collectors_without_locks_or_a_locale() {
    let node = Node::from("kvm-healthy-master");
    node.program("lvm", "echo \"$LC_ALL $*\" >>\"$RECORDED/calls\"; cat \"$RECORDED/lvm-fullreport.json\"");
    stdout(node.exporter().env("LC_ALL", "de_DE.UTF-8").args(["collect", "all"]));
    let calls = std::fs::read_to_string(node.dir().join("commands/calls")).unwrap();
    let [settings, report] = calls.lines().collect::<Vec<_>>()[..] else { panic!("{calls}") };
    assert!(
        settings.starts_with("C lvmconfig") && report.starts_with("C fullreport") && report.contains("--nolocking")
    );
}

#[test]
fn the_report_that_htools_reads_has_exactly_the_stock_keys() {
    let keys = |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    let (ours, stock) =
        (report(replaying("kvm-healthy-master"), "cpu-avg-load"), stock("kvm-healthy-master", "cpu-avg-load"));
    assert_eq!((keys(&ours), keys(&ours["data"])), (keys(&stock), keys(&stock["data"])));
}
