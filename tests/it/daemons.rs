//! Ganeti's daemons, and the roles that need them.

use crate::support::*;

#[test]
fn a_healthy_node_misses_nothing_whatever_its_role() {
    for (recording, running) in [("kvm-healthy-master", 7), ("kvm-healthy-candidate", 4), ("xen-healthy", 6)] {
        let series = metrics(replaying(recording), "all");
        assert_eq!(series.all("ganeti_daemon_up"), vec![1.0; running], "{recording}");
    }
    assert_status(&report(replaying("kvm-healthy-candidate"), "ganeti-luxid"), 0, "");
}

#[test]
fn a_needed_daemon_fails_when_its_pid_file_is_gone_stale_or_another_programs() {
    let spoilers: [fn(&Node); 3] = [
        |node| node.remove("/run/ganeti/ganeti-noded.pid"),
        |node| node.write("/run/ganeti/ganeti-noded.pid", "99999\n"),
        |node| node.write("/run/ganeti/ganeti-noded.pid", node.read("/run/ganeti/ganeti-confd.pid")),
    ];
    for spoil in spoilers {
        let node = Node::from("kvm-healthy-candidate");
        spoil(&node);
        assert_status(&report(node.exporter(), "ganeti-noded"), 4, "ganeti-noded is not running");
        metrics(node.exporter(), "ganeti-noded").assert("ganeti_daemon_up daemon=noded 0");
    }
}

#[test]
fn kvmd_is_needed_only_for_user_shutdown() {
    let node = Node::from("kvm-healthy-master");
    node.remove("/run/ganeti/ganeti-kvmd.pid");
    assert_status(&report(node.exporter(), "ganeti-kvmd"), 4, "not running");
    node.write("/var/lib/ganeti/ssconf_enabled_user_shutdown", "False\n");
    assert_status(&report(node.exporter(), "ganeti-kvmd"), 0, "");
}

#[test]
fn a_report_has_the_figures_of_the_process() {
    let uptime: f64 = fixture_text("kvm-degraded-master/root/proc/uptime").split(' ').next().unwrap().parse().unwrap();
    let data = &report(replaying("kvm-degraded-master"), "ganeti-metad")["data"];
    assert_eq!(
        (&data["memory"], &data["size_unit"]),
        (&(2449 * rustix::param::page_size() / 1024).into(), &"KiB".into())
    );
    assert_eq!(data["uptime"], (uptime - 387.69) as u64);
    assert!((data["cpu_usage"].as_f64().unwrap() - 26.0 / (uptime - 387.69)).abs() < 0.01);
}
