//! What is missing, garbled or hung costs only itself, and says why.

use crate::support::*;

#[test]
fn a_bad_file_makes_its_collector_unknown_and_no_other() {
    for (path, collector, series) in [
        ("/proc/drbd", "drbd", "ganeti_drbd_network_sent_bytes_total"),
        ("/proc/diskstats", "diskstats", "ganeti_disk_read_bytes_total"),
        ("/proc/stat", "cpu-avg-load", "ganeti_node_cpu_load_cpus"),
        ("/proc/meminfo", "hypervisor-kvm", "ganeti_hypervisor_memory_free_bytes"),
        ("/var/lib/ganeti/ssconf_release_version", "hypervisor-kvm", "ganeti_hypervisor_memory_free_bytes"),
    ] {
        let node = Node::from("kvm-healthy-master");
        let check = || {
            assert_status(&report(node.exporter(), collector), 2, path);
            let all = metrics(node.exporter(), "all");
            all.assert(&format!("{series} absent\n ganeti_collector_status_code collector=lv 0"));
            all.assert(&format!("ganeti_collector_status_code collector={collector} 2"));
        };
        for content in [&b""[..], b"\xff\xfe\0\x1b[31m garbage\n"] {
            node.write(path, content);
            check();
        }
        node.remove(path);
        check();
        std::fs::create_dir(node.path(path)).unwrap();
        check();
    }
}

#[test]
fn a_bad_line_of_a_performance_report_is_explained_beside_its_data() {
    let node = Node::from("kvm-healthy-master");
    node.replace("/proc/diskstats", "vda", "vda x");
    let diskstats = report(node.exporter(), "diskstats");
    assert_status(&diskstats, 2, "/proc/diskstats: line 3");
    assert_eq!(diskstats["data"].as_array().unwrap().len(), node.read("/proc/diskstats").lines().count() - 1);
}

#[test]
fn a_failing_lvm_is_quoted() {
    let node = Node::from("kvm-healthy-master");
    for (script, cause) in [
        ("echo '  Giving up waiting.' >&2; exit 5", "lvm exited with status 5: Giving up waiting."),
        ("head -c 900 \"$RECORDED/lvm-fullreport.json\"", "cannot parse the output of lvm"),
    ] {
        node.program("lvm", script);
        for collector in ["lv", "plain"] {
            assert_status(&report(node.exporter(), collector), 2, cause);
        }
    }
    std::fs::remove_file(node.dir().join("bin/lvm")).unwrap();
    assert_status(&report(node.exporter(), "plain"), 2, "cannot run lvm");
}

#[test]
fn what_is_wrong_at_the_start_is_logged_once() {
    let node = Node::from("kvm-degraded-master");
    let mut daemon = Daemon::start(node.exporter(), &[]);
    daemon.process.await_word_after("collector=\"drbd\" finding=");
    daemon.metrics("?refresh=1");
    daemon.process.stop();
    let log = daemon.process.log();
    assert_eq!(log.matches("(StandAlone)").count(), 1, "{log}");
}

#[test]
fn a_hung_lvm_loses_its_series_is_logged_once_and_recovers() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &["--collector.lv.interval=100ms", "--collector.lv.timeout=1s"]);
    daemon.await_value("ganeti_vg_missing_pvs", Some(0.0));
    node.program("lvm", "trap '' TERM; echo >>\"$RECORDED/calls\"; sleep 600");
    eventually("a third hung run", || {
        std::fs::read(node.dir().join("commands/calls")).ok().filter(|calls| calls.len() >= 3)
    });
    assert_status(&daemon.json("/1/report/storage/plain"), 2, "lvm timed out");
    daemon.metrics("").assert(
        "ganeti_vg_missing_pvs absent\n ganeti_collector_up collector=lv 0\n ganeti_collector_up collector=drbd 1",
    );
    assert_eq!(daemon.process.times_logged("collector=\"plain\" finding=\"lvm timed out"), 1);
    node.program("lvm", "cat \"$RECORDED/lvm-fullreport.json\"");
    daemon.await_value("ganeti_vg_missing_pvs", Some(0.0));
}

#[test]
fn sigterm_ends_the_daemon_and_a_child_that_ignores_it() {
    let node = Node::from("kvm-healthy-master");
    node.program("lvm", "trap '' TERM; echo $$ >\"$RECORDED/pid\"; exec sleep 600");
    let mut daemon = Daemon::start(node.exporter(), &["--collector.lv.timeout=1h"]);
    let pid = eventually("lvm runs", || {
        std::fs::read_to_string(node.dir().join("commands/pid")).ok().filter(|pid| pid.ends_with('\n'))
    });
    assert!(daemon.process.stop().success());
    eventually("lvm ends", || {
        std::fs::read(format!("/proc/{}/cmdline", pid.trim())).unwrap_or_default().is_empty().then_some(())
    });
}

#[test]
fn another_kind_of_machine_is_served_what_applies() {
    let node = Node::empty();
    for file in ["/proc/stat", "/proc/diskstats"] {
        node.write(file, fixture_text(&format!("kvm-healthy-master/root{file}")));
    }
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.await_value("ganeti_node_status_code", Some(0.0));
    let reports = daemon.json("/1/report/all?refresh=1");
    let names: Vec<_> = reports.as_array().unwrap().iter().map(|report| &report["name"]).collect();
    assert_eq!(names, ["cpu-avg-load", "xen-cpu-avg-load", "diskstats", "drbd", "lv", "node-pressure"]);
    assert_eq!(daemon.process.times_logged("not a Ganeti node"), 1);
}

#[test]
fn a_host_name_that_is_no_node_says_what_to_do() {
    let node = Node::from("kvm-healthy-candidate");
    node.write("/proc/sys/kernel/hostname", "container\n");
    assert_status(&report(node.exporter(), "node-status"), 2, "set --node.name");
    let mut named = node.exporter();
    named.args(["--node.name", "node2"]);
    assert_eq!(report(named, "node-status")["data"]["role"], "candidate");
}
