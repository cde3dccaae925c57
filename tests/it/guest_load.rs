//! What a guest uses, and what it waits for.

use serde_json::json;

use crate::support::*;

const WEB1: &str = "instance_name=web1.lab.example";
const NICS: &str = "/run/ganeti/kvm-hypervisor/nic/web1.lab.example";

fn set_wait(node: &Node, thread: u32, seconds: u32) -> String {
    let dir = format!("{}/task/{thread}", node.guest_process("web1"));
    node.write(&format!("{dir}/schedstat"), format!("5 {seconds}000000000 1\n"));
    node.write(&format!("{dir}/wchan"), "0");
    dir
}

/// The lines of `ganeti_instance_NAME LABEL... VALUE`, for `web1`.
#[track_caller]
fn assert_web1(metrics: &Metrics, lines: &str) {
    for (name, rest) in lines.lines().filter_map(|line| line.trim().split_once(' ')) {
        metrics.assert(&format!("ganeti_instance_{name} {WEB1} {rest}"));
    }
}

/// Each tap has received 1 to 8 and sent 11 to 18, times its factor, in the order of the kernel's columns.
fn set_links(node: &Node, taps: &[(&str, u32)]) {
    let head: String = node.read("/proc/net/dev").split_inclusive('\n').take(2).collect();
    let line = |(name, factor): &(&str, u32)| {
        (1..=8).chain(11..=18).fold(format!("{name}:"), |line, figure| format!("{line} {}", figure * factor)) + "\n"
    };
    node.write("/proc/net/dev", taps.iter().map(line).fold(head, |text, line| text + &line));
}

#[test]
fn the_wait_for_a_cpu_does_not_fall_when_a_thread_ends() {
    let node = Node::from("kvm-healthy-master");
    let [_, worker] = [set_wait(&node, 1, 2), set_wait(&node, 2, 5)];
    let (daemon, wait) =
        (Daemon::start(node.exporter(), &[]), format!("ganeti_instance_cpu_wait_seconds_total {WEB1}"));
    daemon.await_value(&wait, Some(7.0));
    node.remove(&worker);
    set_wait(&node, 1, 3);
    daemon.await_value(&wait, Some(8.0));
    // The recording has no threads of this one.
    daemon.metrics("").assert("ganeti_instance_cpu_wait_seconds_total instance_name=files1.lab.example absent");
}

#[test]
fn under_kvm_only_the_wait_of_the_vcpus_counts() {
    let node = Node::from("kvm-healthy-master");
    let process = node.guest_process("web1");
    let stat = node.read(&format!("{process}/stat"));
    // By proc(5), guest_time is the 43rd field.
    let mut fields: Vec<&str> = stat.split(' ').collect();
    fields[42] = "9";
    node.write(&format!("{process}/stat"), fields.join(" "));
    node.write(&(set_wait(&node, 1, 2) + "/stat"), &stat);
    node.write(&(set_wait(&node, 2, 5) + "/stat"), fields.join(" "));
    assert_web1(&metrics(node.exporter(), "inst-status-kvm"), "cpu_wait_seconds_total 5");
    assert_web1(&metrics(replaying(node.record(&[])), "inst-status-kvm"), "cpu_wait_seconds_total 5");
}

#[test]
fn a_disk_has_its_devices_figures_and_a_file_has_none() {
    let node = Node::from("kvm-healthy-master");
    let line = node.read("/proc/diskstats").lines().find(|line| line.contains(" dm-2 ")).unwrap().to_owned();
    let volume = line.split_once(" dm-2 ").unwrap().0;
    let lines = format!(
        "147 0 drbd0 0 0 0 0 0 0 0 0 0 0 0\n147 1 drbd1 1 2 3 4 5 6 7 8 9 10 11\n{volume} dm-2 0 0 0 0 50 0 0 60 0 0 0\n"
    );
    node.write("/proc/diskstats", lines);
    let series = metrics(node.replayed(), "inst-status-kvm");
    assert_web1(
        &series,
        "block_reads_total disk=disk/1 1
         block_read_bytes_total disk=disk/1 1536
         block_read_seconds_total disk=disk/1 0.004
         block_writes_total disk=disk/1 5
         block_written_bytes_total disk=disk/1 3584
         block_write_seconds_total disk=disk/1 0.008
         block_in_flight disk=disk/1 9
         block_local_writes_total disk=disk/1 50
         block_local_write_seconds_total disk=disk/1 0.06
         block_writes_total disk=disk/0 0",
    );
    // This node is db1's secondary.
    assert_eq!(series.all("ganeti_instance_block_writes_total").len(), 2);
    let kept = stdout(node.replayed().args(["collect", "inst-status-kvm", "--filter", "disks.written_bytes > 3000"]));
    assert!(kept.contains(r#""name":"web1"#) && !kept.contains(r#""name":"files1"#), "{kept}");
}

#[test]
fn other_storage_is_found_by_ganetis_link_unless_qemu_goes_past_it() {
    for (template, access, reads) in [
        ("rbd", "kernelspace", "7"),
        ("ext", "kernelspace", "7"),
        ("blockdev", "kernelspace", "7"),
        ("rbd", "userspace", "absent"),
    ] {
        let node = Node::from("kvm-healthy-master");
        node.edit_config(|config| {
            let disk = first_disk(config, "files1");
            (disk["dev_type"], disk["logical_id"], disk["params"]) =
                (json!(template), json!(["a", "b"]), json!({"access": access}));
        });
        node.write("/proc/diskstats", "250 0 far0 7 0 0 0 0 0 0 0 0 0 0\n");
        node.write("/dev/disk/by-id/other", "");
        let link = "/run/ganeti/instance-disks/files1.lab.example:0";
        node.remove(link);
        std::os::unix::fs::symlink("/dev/disk/by-id/a", node.path(link)).unwrap();
        std::os::unix::fs::symlink("../../far0", node.path("/dev/disk/by-id/a")).unwrap();
        for command in [node.exporter(), replaying(node.record(&[]))] {
            let expected = format!("ganeti_instance_block_reads_total instance_name=files1.lab.example {reads}");
            metrics(command, "inst-status-kvm").assert(&expected);
        }
    }
}

#[test]
fn what_a_tap_sends_the_guest_receives() {
    let node = Node::from("kvm-healthy-master");
    set_links(&node, &[(&node.read(&format!("{NICS}/0")), 1)]);
    let mac = named(&mut node.config(), "instances", "web1")["nics"][0]["mac"].as_str().unwrap().to_owned();
    let expected = format!(
        "nic_sent_bytes_total nic=0 1
         nic_sent_packets_total nic=0 2
         nic_sent_drops_total nic=0 4
         nic_received_bytes_total nic=0 11
         nic_received_packets_total nic=0 12
         nic_received_drops_total nic=0 14
         nic_info nic=0 mac={mac} link=br0 mode=bridged 1"
    );
    assert_web1(&metrics(node.replayed(), "inst-status-kvm"), &expected);
}

#[test]
fn cards_keep_ganetis_numbers_through_hot_plugging() {
    let node = Node::from("kvm-healthy-master");
    node.edit_instance("web1", |web1| web1["nics"] = json!([web1["nics"][0], web1["nics"][0]]));
    set_links(&node, &[("tap9", 1), ("tap10", 100)]);
    let assert_order = || {
        assert_web1(
            &metrics(node.exporter(), "inst-status-kvm"),
            "nic_sent_bytes_total nic=0 1\nnic_sent_bytes_total nic=1 100",
        );
    };
    // The first of three is gone.
    node.remove(&format!("{NICS}/0"));
    node.write(&format!("{NICS}/1"), "tap9");
    node.write(&format!("{NICS}/2"), "tap10");
    assert_order();
    // The first of two went, and the file of the next took the place of the second's.
    node.remove(&format!("{NICS}/2"));
    node.write(&format!("{NICS}/1"), "tap10");
    for (tap, descriptor, number) in [("tap9", 30, 9), ("tap10", 20, 10)] {
        node.write(&format!("{}/fdinfo/{descriptor}", node.guest_process("web1")), format!("pos:\t0\niff:\t{tap}\n"));
        node.write(&format!("/sys/class/net/{tap}/ifindex"), format!("{number}\n"));
    }
    assert_order();
}

#[test]
fn a_xen_guest_has_disks_and_cards_and_no_wait() {
    let node = Node::from("xen-healthy");
    set_links(&node, &[("vif2.0", 1), ("vif2.0-emu", 10), ("vif2.1", 100), ("vif21.0", 1000)]);
    let series = metrics(node.replayed(), "inst-status-xen");
    series.assert(
        "ganeti_instance_nic_sent_bytes_total instance_name=mail1.lab.example nic=0 11
         ganeti_instance_nic_sent_bytes_total instance_name=mail1.lab.example nic=1 100
         ganeti_instance_cpu_wait_seconds_total absent",
    );
    assert!(series.get("ganeti_instance_block_reads_total instance_name=mail1.lab.example disk=disk/0").is_some());
}

#[test]
fn pressure_is_the_time_in_which_some_task_waited() {
    let node = Node::from("debian13-kvm-master");
    metrics(node.replayed(), "node-pressure").assert(
        "ganeti_node_pressure_waiting_seconds_total resource=cpu 4456.236891
         ganeti_node_pressure_waiting_seconds_total resource=io 24.421444",
    );
    node.write("/proc/pressure/io", "some avg10=0.00 total=24");
    node.remove("/proc/pressure/cpu");
    let series = metrics(node.replayed(), "node-pressure");
    assert_eq!(series.all("ganeti_node_pressure_waiting_seconds_total"), [0.000268]);
    series.assert("ganeti_collector_status_code collector=node-pressure 2");
    // An older kernel has none, and nothing is wrong with that.
    node.remove("/proc/pressure");
    metrics(node.replayed(), "node-pressure").assert("ganeti_collector_status_code collector=node-pressure 0");
}
