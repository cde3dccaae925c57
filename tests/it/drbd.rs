//! DRBD's states as the lab showed them, and devices that Ganeti expects in vain.

use crate::support::*;

#[test]
fn a_degraded_node_hides_no_state_behind_another() {
    assert_status(
        &report(replaying("kvm-degraded-master"), "drbd"),
        4,
        "drbd2 (db1.lab.example disk/0): the local disk is Diskless",
    );
    metrics(replaying("kvm-degraded-master"), "drbd").assert(
        "ganeti_drbd_status_code minor=0 instance_name=web1.lab.example disk=disk/0 4
         ganeti_drbd_status_code minor=1 instance_name=web1.lab.example disk=disk/1 1
         ganeti_drbd_status_code minor=2 4
         ganeti_drbd_device_info minor=0 connection_state=StandAlone local_role=Primary remote_state=DUnknown 1
         ganeti_drbd_device_info minor=0 peer_node_name=node2.lab.example 1
         ganeti_drbd_device_info minor=2 peer_node_name=node2.lab.example 1
         ganeti_drbd_connected minor=0 0
         ganeti_drbd_connected minor=1 1
         ganeti_drbd_primary minor=2 0
         ganeti_drbd_up_to_date_copies minor=2 1
         ganeti_drbd_network_sent_bytes_total minor=0 67108864
         ganeti_drbd_network_received_bytes_total minor=2 134217728
         ganeti_drbd_out_of_sync_bytes minor=1 32399360
         ganeti_drbd_sync_progress_ratio minor=1 0.223
         ganeti_drbd_sync_progress_ratio minor=0 absent
         ganeti_drbd_sync_remaining_seconds minor=1 2899
         ganeti_drbd_sync_size_bytes minor=1 33554432
         ganeti_drbd_sync_speed_bytes_per_second minor=1 8192
         ganeti_collector_status_code collector=drbd 5
         ganeti_collector_status collector=drbd status=repairing 1
         ganeti_collector_status collector=drbd status=unknown 0
         ganeti_collector_status collector=drbd status=failed 1
         ganeti_node_status_code 5",
    );
}

#[test]
fn a_verify_is_healthy_a_paused_resync_unknown_and_frozen_io_a_fault() {
    let node = Node::from("kvm-healthy-master");
    for (file, codes) in [("online-verify", [0.0, 0.0, 0.0]), ("paused-sync-and-suspended-io", [0.0, 2.0, 4.0])] {
        node.write("/proc/drbd", fixture_text(&format!("drbd-states/{file}.txt")));
        let series = metrics(node.exporter(), "drbd");
        assert_eq!(series.all("ganeti_drbd_status_code"), codes, "{file}");
        series.assert("ganeti_drbd_sync_wanted_speed_bytes_per_second minor=0 256000");
    }
}

fn without_minor_2(in_its_place: &str) -> Node {
    let node = Node::from("kvm-healthy-master");
    node.write("/proc/drbd", node.read("/proc/drbd").split_once(" 2: cs").unwrap().0.to_owned() + in_its_place);
    node
}

#[test]
fn without_the_queue_a_missing_device_settles_for_three_minutes_and_then_needs_a_person() {
    for node in [without_minor_2(""), without_minor_2(" 2: cs:Unconfigured\n")] {
        node.remove("/var/lib/ganeti/queue");
        for (age, code) in [(170.0, 1), (190.0, 4)] {
            node.edit_instance("db1", |instance| instance["mtime"] = (node.captured_at() - age).into());
            assert_status(&report(node.replayed(), "drbd"), code, "drbd2 (db1.lab.example disk/0): missing");
        }
        // As after an activation that has failed.
        node.edit_instance("db1", |instance| instance["disks_active"] = false.into());
        assert_status(&report(node.replayed(), "drbd"), 4, "missing although the instance should run");
        node.edit_instance("db1", |instance| instance["admin_state"] = "down".into());
        assert_status(&report(node.replayed(), "drbd"), 0, "");
    }
}

#[test]
fn an_old_configuration_keeps_the_labels_and_judges_nothing() {
    let node = without_minor_2("");
    node.edit_instance("db1", |instance| instance["mtime"] = 0.into());
    node.remove("/run/ganeti/bdev-cache");
    let daemon = Daemon::start(node.exporter(), &[]);
    let minor_2 = "ganeti_drbd_status_code minor=2 instance_name=db1.lab.example";
    daemon.await_value(minor_2, Some(4.0));
    let config = node.read(Node::CONFIG);
    node.write(Node::CONFIG, &config[..config.len() / 2]);
    daemon.await_value(minor_2, Some(2.0));
    assert_status(&daemon.json("/1/report/default/node-status"), 2, "cannot parse /var/lib/ganeti/config.data");
    node.write(Node::CONFIG, config);
    daemon.await_value(minor_2, Some(4.0));
}

/// DRBD 8.0 prints the word in place of the time and the speed.
#[test]
fn a_stalled_resync_without_figures_is_stalled_and_not_unreadable() {
    let node = Node::from("kvm-healthy-master");
    let device = " 7: cs:SyncSource st:Primary/Secondary ds:UpToDate/Inconsistent C r---\n    \
                  ns:1 nr:0 dw:0 dr:1 al:0 bm:0 lo:0 pe:0 ua:0 ap:0\n\t[>...] sync'ed:  1.0% (99/100)M\n\tstalled\n";
    node.write("/proc/drbd", node.read("/proc/drbd") + device);
    metrics(node.replayed(), "drbd")
        .assert("ganeti_drbd_sync_stalled minor=7 1\nganeti_problem kind=drbd_resync_stalled 1");
}
