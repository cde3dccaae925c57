//! Changes on the node, `/1/snapshot`, and the cluster's own collector settings.

use serde_json::json;

use crate::support::*;

const NO_TIMER: &str = "--collector.plain.interval=1h";

fn rename_group(node: &Node) {
    node.edit_output("lvm-fullreport.json", |text| text.replace("\"xenvg\"", "\"renamed\""));
}

#[test]
fn lvm_runs_again_after_a_change_of_its_metadata_or_of_placement() {
    let changes: [fn(&Node); 3] = [
        |node| node.write("/etc/lvm/backup/xenvg", "in a directory that is new, too"),
        |node| node.write("/run/ganeti/bdev-cache/bdev_drbd9", ""),
        |node| node.edit_instance("web1", |instance| instance["admin_state"] = "down".into()),
    ];
    for change in changes {
        let node = Node::from("kvm-healthy-master");
        let daemon = Daemon::start(node.exporter(), &[NO_TIMER]);
        daemon.await_value("ganeti_vg_missing_pvs vg=xenvg", Some(0.0));
        rename_group(&node);
        change(&node);
        daemon.await_value("ganeti_vg_missing_pvs vg=renamed", Some(0.0));
    }
}

#[test]
fn a_changed_run_file_shows_in_the_next_sample() {
    const PID: &str = "/run/ganeti/kvm-hypervisor/pid/web1.lab.example";
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &[]);
    let guests = || daemon.json("/1/report/instance/inst-status-kvm?verbose=1");
    let next_sample = || {
        let last = guests();
        eventually("a new sample", || Some(guests()).filter(|new| new["timestamp"] != last["timestamp"]))
    };
    assert_eq!(instance(&next_sample(), "web1")["running"], true);
    // As Ganeti makes it for a start.
    node.write(PID, "");
    assert_eq!(instance(&next_sample(), "web1")["running"], false);
}

#[test]
fn a_snapshot_has_ganetis_figures_in_mib() {
    for (recording, hypervisor, guest) in [("kvm-healthy-master", "kvm", "web1"), ("xen-healthy", "xen-pvm", "dns1")] {
        let row = &ganeti_list(&format!("{recording}/ganeti/nodes.txt"))[0];
        let snapshot = Daemon::start(replaying(recording), &[]).json("/1/snapshot");
        let (hv, group) = (&snapshot["hv"][hypervisor], &snapshot["diskinfo"]["xenvg"]);
        let figures = [&hv["node"]["memory_total"], &group["vg_size"], &group["vg_free"]].map(ToString::to_string);
        assert_eq!(figures, ["MTotal", "DTotal", "DFree"].map(|column| row[column].clone()));
        assert_eq!(snapshot["bootid"], *row["BootID"]);
        assert_eq!(hv["instances"].as_object().unwrap().len(), 2, "only those that run");
        assert!(hv["instances"][format!("{guest}.lab.example")]["time"].as_f64().unwrap() > 0.0);
        assert!(snapshot.get("errors").is_none());
    }
}

#[test]
fn a_part_that_fails_is_null_with_its_cause_and_is_tried_again() {
    let node = Node::from("kvm-healthy-master");
    node.program("lvm", "echo no disks >&2; exit 5");
    let daemon = Daemon::start(node.exporter(), &[NO_TIMER]);
    let snapshot = daemon.json("/1/snapshot?request=diskinfo,bootid");
    assert_eq!(snapshot["errors"], json!({"diskinfo": "lvm exited with status 5: no disks"}));
    assert!(snapshot["diskinfo"].is_null() && snapshot["bootid"].is_string() && snapshot.get("hv").is_none());
    node.program("lvm", "cat \"$RECORDED/lvm-fullreport.json\"");
    eventually("LVM is asked again", || daemon.json("/1/snapshot")["diskinfo"].get("xenvg").map(drop));
    assert_eq!(daemon.text("/1/snapshot?request=disks").0, 400);
}

#[test]
fn the_clusters_settings_are_obeyed_unless_a_flag_says_otherwise() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &["--collector.drbd"]);
    node.edit_config(|config| {
        let settings = &mut config["cluster"]["data_collectors"];
        (settings["diskstats"]["active"], settings["drbd"]["active"]) = (false.into(), false.into());
        settings["lv"]["interval"] = 1e6.into();
    });
    daemon.await_value("ganeti_collector_up collector=diskstats", None);
    assert_eq!((daemon.text("/1/report/storage/diskstats").0, daemon.text("/1/report/storage/drbd").0), (404, 200));

    // The test's patience ends before the default interval has passed twice.
    let mut stamps = std::collections::BTreeSet::new();
    eventually("LVM runs at the cluster's interval", || {
        stamps.insert(daemon.json("/1/report/storage/lv")["timestamp"].as_u64());
        (stamps.len() > 5).then_some(())
    });
}
