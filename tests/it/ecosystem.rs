//! The exporter beside the real programs that it must work with. `.ci/run` installs them and runs
//! these tests; a missing program fails them.

use std::{path::Path, process::Command};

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
    assert_eq!(prometheus.await_value(r#"count({__name__=~"ganeti_.+"})"#), daemon.metrics("").0.len() as f64);
    assert_eq!(prometheus.await_value(r#"max by (status) (ganeti_collector_status{status="failed"})"#), 1.0);
}

struct LoopDevice(String);

impl LoopDevice {
    fn on(file: &Path) -> Self {
        std::fs::File::create(file).unwrap().set_len(68 << 20).unwrap();
        Self(stdout(Command::new("losetup").args(["--find", "--show"]).arg(file)).trim().to_owned())
    }
}

impl Drop for LoopDevice {
    fn drop(&mut self) {
        stdout(Command::new("losetup").args(["--detach", &self.0]));
    }
}

#[test]
#[ignore = "needs root and lvm2"]
fn real_lvm_is_read_while_locked_and_after_losing_a_pv() {
    let node = Node::empty();
    let [first, second] = ["first", "second"].map(|name| LoopDevice::on(&node.dir().join(name)));
    let locks = node.dir().join("locks");
    // Without activation LVM needs no device-mapper, and the filter hides the machine's own disks.
    // The report settings are ones that would break a reader that did not override them.
    let show_lvm = |devices: &[&str]| {
        let accepted: String = devices.iter().map(|device| format!("\"a|^{device}$|\", ")).collect();
        let config = format!(
            "global {{ activation=0 locking_dir={locks:?} }} report {{ compact_output=1 list_item_separator=\";\" }}
             devices {{ global_filter=[{accepted}\"r|.*|\"] use_devicesfile=0 hints=\"none\" obtain_device_list_from_udev=0 }}"
        );
        node.write("/lvm.conf", config);
    };
    let on_the_loop = |mut command: Command| {
        command.env("LVM_SYSTEM_DIR", node.path("")).env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin");
        command
    };
    let lvm = |args: &str| stdout(on_the_loop(Command::new("lvm")).args(args.split(' ')));
    show_lvm(&[&first.0, &second.0]);
    lvm(&format!("vgcreate testvg {} {}", first.0, second.0));
    lvm("lvcreate -an -Zn -L 80m -n disk0 --addtag a --addtag originstname+web1.example.com testvg");

    let lock = std::fs::File::create(locks.join("V_testvg")).unwrap();
    lock.lock().unwrap();
    // Each PV of 68 MiB has 16 extents of 4 MiB after its metadata.
    metrics(on_the_loop(node.exporter()), "all").assert(
        "ganeti_vg_size_bytes vg=testvg 134217728
         ganeti_vg_free_bytes vg=testvg 50331648
         ganeti_vg_status_code vg=testvg 0
         ganeti_lv_size_bytes lv=disk0 instance_name=web1.example.com 83886080",
    );
    let rows = report(on_the_loop(node.exporter()), "lv");
    assert_eq!(
        rows["data"].as_array().unwrap().iter().map(|row| &row["seg_size"]).collect::<Vec<_>>(),
        [64 << 20, 16 << 20]
    );

    show_lvm(&[&first.0]);
    assert_status(&report(on_the_loop(node.exporter()), "plain"), 4, "VG testvg: missing 1 of its 2");
}
