//! The exporter beside the real programs that it must work with. `.ci/run` installs them and runs
//! these tests; a missing program fails them.

use std::process::Command;

use crate::support::*;

/// Every kind of exposition: the demo, Xen, and names that need escaping.
fn expositions(format: &str) -> Vec<tempfile::NamedTempFile> {
    let odd = Node::from("kvm-degraded-master");
    odd.edit_instance("web1", |instance| instance["name"] = "we\"b\\1\n{é}".into());
    odd.write("/proc/diskstats", b"8 0 a\xff 1 2 3 4 5 6 7 8 9 10 11\n8 1 a\xfe 1 2 3 4 5 6 7 8 9 10 11\n");
    let mut demo = exporter();
    demo.arg("--demo");
    let save = |mut command: Command| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, stdout(command.args(["collect", "all", "--format", format]))).unwrap();
        file
    };
    [demo, replaying("xen-healthy"), odd.exporter()].map(save).into()
}

#[test]
#[ignore = "needs promtool"]
fn promtool_has_no_finding() {
    for file in expositions("prometheus") {
        let output =
            Command::new("promtool").args(["check", "metrics"]).stdin(file.reopen().unwrap()).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()), "");
        assert!(output.status.success());
    }
}

#[test]
#[ignore = "needs Debian's python3-prometheus-client"]
fn an_independent_parser_reads_every_openmetrics_sample() {
    let count = "import sys; from prometheus_client.openmetrics.parser import text_string_to_metric_families as parse; \
                 print(len({(s.name, *sorted(s.labels.items())) for f in parse(sys.stdin.read()) for s in f.samples}))";
    for file in expositions("openmetrics") {
        let parsed =
            stdout(Command::new("/usr/bin/python3").args(["-X", "utf8", "-c", count]).stdin(file.reopen().unwrap()));
        assert_eq!(
            parsed.trim().parse::<usize>().unwrap(),
            Metrics::parse(&std::fs::read_to_string(&file).unwrap()).0.len()
        );
    }
}

#[test]
#[ignore = "needs prometheus"]
fn prometheus_stores_every_series() {
    let daemon = Daemon::start(replaying("kvm-degraded-master"), &[]);
    let targets = format!("static_configs: [{{targets: ['{}']}}]", daemon.address);
    let prometheus =
        Prometheus::start(&format!("scrape_configs: [{{job_name: ganeti, scrape_interval: 1s, {targets}}}]"));
    assert_eq!(prometheus.await_value(r#"ganeti_drbd_sync_progress_ratio{instance_name="web1.lab.example"}"#), 0.223);
    assert_eq!(
        prometheus.await_value(r#"count({__name__=~"(ganeti|process)_.+"})"#),
        daemon.metrics("").0.len() as f64
    );
    assert_eq!(prometheus.await_value(r#"max by (status) (ganeti_collector_status{status="failed"})"#), 1.0);
}

#[test]
#[ignore = "needs root and lvm2"]
fn real_lvm_is_read_while_locked_and_after_losing_a_pv() {
    let node = Node::empty();
    let [first, second] = ["first", "second"].map(|name| LoopDevice::on(&node.dir().join(name)));
    let lvm = Lvm::on(&[&first, &second]);
    lvm.run(&format!("vgcreate testvg {} {}", first.0, second.0));
    lvm.run("lvcreate -an -Zn -L 80m -n disk0 --addtag a --addtag originstname+web1.example.com testvg");

    let lock = std::fs::File::create(lvm.path("locks/V_testvg")).unwrap();
    lock.lock().unwrap();
    metrics(lvm.used_by(node.exporter()), "all").assert(
        "ganeti_vg_size_bytes vg=testvg 134217728
         ganeti_vg_free_bytes vg=testvg 50331648
         ganeti_vg_status_code vg=testvg 0
         ganeti_lv_size_bytes lv=disk0 instance_name=web1.example.com 83886080",
    );
    let rows = report(lvm.used_by(node.exporter()), "lv");
    assert_eq!(
        rows["data"].as_array().unwrap().iter().map(|row| &row["seg_size"]).collect::<Vec<_>>(),
        [64 << 20, 16 << 20]
    );

    lvm.configure(&[&first], "");
    // A group that nothing here uses may be a guest's own.
    assert_status(&report(lvm.used_by(node.exporter()), "plain"), 0, "");
    let master = Node::from("kvm-healthy-master");
    std::fs::remove_file(master.dir().join("bin/lvm")).unwrap();
    master.edit_config(|config| config["cluster"]["volume_group_name"] = "testvg".into());
    assert_status(&report(lvm.used_by(master.exporter()), "plain"), 4, "VG testvg: missing 1 of its 2");
}
