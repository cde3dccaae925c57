//! What takes a guest down while Ganeti calls it running, and figures that are easily misread.

use serde_json::json;

use crate::support::*;

/// Its main loop and one vCPU, which waits in this function of the kernel.
pub fn set_threads(node: &Node, guest: &str, vcpu_waits_in: &str) {
    let of_kernel = [(3, "kvm_nx_huge_page_recovery_worker"), (4, "vhost_task_fn")];
    for (thread, place) in [(1, "do_sys_poll"), (2, vcpu_waits_in)].into_iter().chain(of_kernel) {
        let dir = format!("{}/task/{thread}", node.guest_process(guest));
        node.write(&format!("{dir}/schedstat"), "5000 10 1\n");
        node.write(&format!("{dir}/wchan"), place);
    }
}

#[test]
fn a_still_guest_is_paused_unless_it_idles_inside_kvm() {
    let node = Node::from("kvm-healthy-master");
    set_threads(&node, "web1", "futex_wait_queue");
    set_threads(&node, "files1", "kvm_vcpu_block");
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_instance_paused instance_name=web1.lab.example", Some(0.0));
    daemon
        .await_value("ganeti_problem kind=instance_paused instance_name=web1.lab.example severity=critical", Some(1.0));
    daemon.metrics("").assert("ganeti_instance_paused instance_name=files1.lab.example 0");
    set_threads(&node, "web1", "kvm_vcpu_block");
    daemon.await_value("ganeti_instance_status_code instance_name=web1.lab.example", Some(0.0));
}

#[test]
fn stuck_io_names_the_guest_and_the_lowest_device() {
    let node = Node::from("kvm-healthy-master");
    // Beneath web1's drbd0 the disk finishes nothing. Beneath its drbd1 nothing is asked.
    let row = |number: &str, name: &str, in_flight: u32| format!("{number} {name} 9 0 9 9 9 0 9 9 {in_flight} 9 9\n");
    let rows = [row("147 0", "drbd0", 2), row("147 1", "drbd1", 0), row("254 16", "vdb", 2), row("254 0", "vda", 0)];
    node.write("/proc/diskstats", rows.concat());
    node.write("/proc/drbd", node.read("/proc/drbd").replacen("lo:0", "lo:2", 1));
    ["vda", "vdb"].iter().for_each(|disk| node.write(&format!("/sys/block/drbd0/slaves/{disk}"), ""));
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_instance_disks_status_code instance_name=web1.lab.example", Some(0.0));
    daemon.await_value("ganeti_problem kind=instance_io_stuck", Some(1.0));
    let all = daemon.json("/1/problems");
    assert_eq!(
        of_kind(all.as_array().unwrap(), "instance_io_stuck")["message"],
        "web1.lab.example: disk/0: I/O is stuck: vdb finishes none of its requests"
    );
}

#[test]
fn a_death_is_laid_to_memory_only_if_the_kernel_killed_at_that_time() {
    let node = Node::from("kvm-healthy-master");
    node.write("/proc/vmstat", "oom_kill 3\n");
    let daemon = Daemon::start(node.exporter(), &[]);
    let cause_of = |guest: &str| {
        daemon.await_value(&format!("ganeti_instance_up instance_name={guest}.lab.example"), Some(0.0));
        status(instance(&daemon.json("/1/report/instance/inst-status-kvm?verbose=1"), guest)).1.to_owned()
    };
    daemon.await_value("ganeti_instance_up instance_name=web1.lab.example", Some(1.0));
    node.crash("files1");
    assert!(!cause_of("files1").contains("memory"));
    node.write("/proc/vmstat", "oom_kill 4\n");
    node.crash("web1");
    assert!(cause_of("web1").contains("memory"), "{}", cause_of("web1"));
}

#[test]
#[ignore = "needs libfaketime"]
fn a_xen_domain_that_is_left_suspended_needs_a_person() {
    let node = Node::settled("xen-healthy");
    node.edit_output("xl-list.txt", |text| text.replacen("-b----", "---ss-", 1));
    node.write("/clock", "+0\n");
    let daemon = Daemon::start(with_clock(&node), &[]);
    let code = "ganeti_instance_status_code instance_name=dns1.lab.example";
    daemon.await_value(code, Some(1.0));
    node.write("/clock", "+4m\n");
    daemon.await_value(code, Some(4.0));
}

#[test]
fn huge_pages_are_held_and_a_tap_counts_once() {
    let node = Node::from("kvm-healthy-master");
    let figures = || {
        let series = metrics(node.replayed(), "inst-status-kvm");
        ["memory_resident_bytes", "network_sent_bytes_total"]
            .map(|name| series.get(&format!("ganeti_instance_{name} instance_name=web1.lab.example")).unwrap())
    };
    let ([held, sent], nics) = (figures(), "/run/ganeti/kvm-hypervisor/nic/web1.lab.example");
    node.write(&(node.guest_process("web1") + "/status"), "HugetlbPages:\t131072 kB\nVmSwap:\t0 kB\n");
    node.write(&format!("{nics}/1"), node.read(&format!("{nics}/0")));
    assert_eq!(figures(), [held + 128.0 * MIB, sent]);
}

#[test]
fn an_external_disk_needs_a_device_unless_qemu_reaches_it_itself() {
    for (access, code) in [("kernelspace", 2), ("userspace", 0)] {
        let node = Node::from("kvm-healthy-master");
        node.edit_config(|config| {
            let disk = first_disk(config, "files1");
            (disk["dev_type"], disk["logical_id"], disk["params"]) =
                (json!("ext"), json!(["san", "a"]), json!({"access": access}));
        });
        assert_status(&instance(&report(node.replayed(), "inst-status-kvm"), "files1")["disks"][0], code, "");
    }
}

#[test]
fn a_reserved_instance_counts_for_n_plus_one_and_needs_no_disks() {
    let node = Node::settled("kvm-healthy-master");
    node.set_drbd(2, "Unconfigured");
    node.edit_instance("db1", |db1| {
        (db1["forthcoming"], db1["beparams"]) = (json!(true), json!({"minmem": 4096, "maxmem": 4096}))
    });
    metrics(node.replayed(), "all").assert("ganeti_node_n1_ok 0\nganeti_collector_status_code collector=drbd 0");
}
