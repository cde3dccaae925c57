//! A sick node: what hangs, vanishes or fills up costs only itself, and nothing piles up.

use std::{
    fs::{self, File},
    path::Path,
    process::Command,
    time::{Instant, SystemTime, UNIX_EPOCH},
};

use crate::support::*;

fn count(daemon: &Daemon, what: &str) -> usize {
    fs::read_dir(format!("/proc/{}/{what}", daemon.process.id())).unwrap().count()
}

fn is_alive(pid: &str) -> bool {
    fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

fn unknown_collectors(daemon: &Daemon) -> Vec<String> {
    let series = daemon.metrics("").0.into_iter();
    let unknown = series.filter(|(name, value)| {
        name.starts_with("ganeti_collector_status{") && name.contains("unknown") && *value == 1.0
    });
    unknown.map(|(name, _)| name.split('"').nth(1).unwrap().to_owned()).collect()
}

/// `install` puts a script in the place of the program that `collector` runs.
fn hangs_and_recovers(node: &Node, collector: &str, affected: &[&str], good: &str, install: impl Fn(&str)) {
    install(good);
    let flags = [format!("--collector.{collector}.interval=100ms"), format!("--collector.{collector}.timeout=2s")];
    let daemon =
        Daemon::start(node.exporter(), &[&flags[0], &flags[1], "--no-collector.cluster", "--no-collector.file"]);
    eventually("nothing is unknown", || unknown_collectors(&daemon).is_empty().then_some(()));
    let descriptors = count(&daemon, "fd");

    let pids = node.dir().join("pids");
    install(&format!("trap '' TERM; sleep 600 & echo $! >>{}; wait", pids.display()));
    let started = || fs::read_to_string(&pids).unwrap_or_default().lines().map(str::to_owned).collect::<Vec<_>>();
    eventually("several hung runs", || (started().len() >= 3).then_some(()));
    eventually("only it is unknown", || (unknown_collectors(&daemon) == affected).then_some(()));
    assert!(!is_alive(&started()[0]), "its whole process group is ended before the next run");

    install(good);
    eventually("it recovers", || unknown_collectors(&daemon).is_empty().then_some(()));
    eventually("nothing is left", || {
        (!started().iter().any(|pid| is_alive(pid)) && count(&daemon, "fd") <= descriptors).then_some(())
    });
}

#[test]
fn a_hung_xl() {
    let node = Node::from("xen-healthy");
    let affected = ["hypervisor-xen", "inst-status-xen", "xen-cpu-avg-load"];
    hangs_and_recovers(&node, "inst-status-xen", &affected, "cat $RECORDED/xl-$1.txt", |script| {
        drop(node.program("xl", script))
    });
}

#[test]
fn a_hung_ceph() {
    let node = Node::from("kvm-healthy-candidate");
    node.edit_config(|config| config["cluster"]["enabled_disk_templates"][3] = "rbd".into());
    let good = format!("cat {}", fixture("ceph-df.json").display());
    hangs_and_recovers(&node, "rbd", &["rbd"], &good, |script| drop(node.program("ceph", script)));
}

#[test]
fn a_hung_plugin() {
    let node = Node::from("kvm-healthy-candidate");
    let dir = node.path("/etc/ganeti-exporter/plugins");
    stdout(Command::new("install").args(["-d", "-m755"]).arg(&dir));
    let install = |script: &str| fs::rename(node.program("p", script), dir.join("p")).unwrap();
    hangs_and_recovers(&node, "plugins", &["p"], r#"echo '{"kind": 0, "data": 1}'"#, install);
}

#[test]
fn a_configuration_rewritten_under_the_reader_never_makes_a_label_flap_or_an_instance_fail() {
    let node = Node::from("kvm-healthy-master");
    let (daemon, whole) = (Daemon::start(node.exporter(), &[]), node.read(Node::CONFIG));
    daemon.await_value("ganeti_instance_status_code instance_name=spare1.lab.example", Some(0.0));
    let codes = || {
        let series = daemon.metrics("");
        series.assert("ganeti_drbd_status_code minor=2 instance_name=db1.lab.example 0");
        let codes = series.all("ganeti_instance_status_code");
        assert!(!codes.is_empty() && !codes.contains(&4.0), "{codes:?}");
        codes
    };
    let write = |length: usize| fs::write(node.path(Node::CONFIG), &whole[..length]).unwrap();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            for _ in 0..20 {
                codes();
                std::thread::sleep(std::time::Duration::from_millis(50));
            }
        });
        while !reader.is_finished() {
            [whole.len() / 2, whole.len()].into_iter().for_each(write);
        }
    });
    // Which moments the reader has met so far is chance. Now each stays until it has been met.
    for (length, code) in [(whole.len(), 0.0), (whole.len() / 2, 2.0), (whole.len(), 0.0), (0, 2.0), (whole.len(), 0.0)]
    {
        write(length);
        eventually(&format!("{length} bytes give {code}"), || codes().iter().all(|seen| *seen == code).then_some(()));
    }
}

#[test]
fn a_guest_that_vanishes_between_two_reads_is_down_and_costs_no_other() {
    let pid_file = "/run/ganeti/kvm-hypervisor/pid/web1.lab.example";
    for (gone, up) in [("pid", "0"), ("cmdline", "0"), ("io", "1")] {
        let node = Node::from("kvm-healthy-master");
        let path =
            if gone == "pid" { pid_file.to_owned() } else { format!("/proc/{}/{gone}", node.read(pid_file).trim()) };
        // It is still listed, and no longer there.
        if gone == "pid" {
            node.crash("web1");
        }
        node.remove(&path);
        std::os::unix::fs::symlink("nowhere", node.path(&path)).unwrap();
        metrics(node.exporter(), "inst-status-kvm").assert(&format!(
            "ganeti_instance_up instance_name=web1.lab.example {up}
             ganeti_instance_disk_read_bytes_total instance_name=web1.lab.example absent
             ganeti_instance_status_code instance_name=files1.lab.example 0"
        ));
    }
}

#[test]
fn a_full_log_disk_stops_nothing() {
    let node = Node::from("kvm-degraded-master");
    let address = free_address();
    let process = Process::start(node.exporter().args(["--log.file=/dev/full", "--web.listen-address", &address]));
    let mut daemon = Daemon { process, address };
    eventually("it listens", || get(&format!("http://{}/-/healthy", daemon.address), &[]).ok());
    daemon.await_value("ganeti_drbd_status_code minor=0", Some(4.0));
    node.replace("/proc/drbd", "StandAlone", "WFConnection");
    daemon.await_value("ganeti_drbd_status_code minor=0", Some(1.0));
    assert!(daemon.process.stop().success());
}

#[test]
fn hammering_refresh_runs_lvm_at_most_once_in_5_seconds() {
    let node = Node::from("kvm-healthy-master");
    node.program("lvm", "[ $1 = fullreport ] && echo >>$RECORDED/calls; cat $RECORDED/lvm-fullreport.json");
    let daemon = Daemon::start(node.exporter(), &["--collector.lv.interval=1h"]);
    daemon.await_value("ganeti_vg_missing_pvs", Some(0.0));
    let calls = || fs::read(node.dir().join("commands/calls")).unwrap().len() as u64;
    let (before, began) = (calls(), Instant::now());
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| (0..10).for_each(|_| drop(daemon.json("/1/report/storage/plain?refresh=1"))));
        }
    });
    assert!((1..=1 + began.elapsed().as_secs() / 5).contains(&(calls() - before)));
}

/// A FUSE mount whose server never answers, like a dead NFS server.
struct DeadMount<'a>(&'a Path, Option<File>);

impl<'a> DeadMount<'a> {
    fn on(dir: &'a Path) -> Self {
        let device = File::options().read(true).write(true).open("/dev/fuse").unwrap();
        let arguments = ["-i", "-n", "-t", "fuse", "-o", "fd=0,rootmode=40000,user_id=0,group_id=0", "dead"];
        stdout(Command::new("mount").args(arguments).arg(dir).stdin(device.try_clone().unwrap()));
        Self(dir, Some(device))
    }
}

impl Drop for DeadMount<'_> {
    fn drop(&mut self) {
        self.1 = None;
        stdout(Command::new("umount").args(["-i", "-n", "-c", "-l"]).arg(self.0));
    }
}

#[test]
#[ignore = "needs root and FUSE"]
fn a_statvfs_or_a_read_that_never_returns_holds_one_thread() {
    for (collector, dir) in [("file", "/srv/ganeti/file-storage"), ("inst-status-kvm", "/run/ganeti/kvm-hypervisor")] {
        let node = Node::from("kvm-healthy-candidate");
        fs::create_dir_all(node.path("/srv/ganeti/file-storage")).unwrap();
        let flags = [format!("--collector.{collector}.interval=50ms"), format!("--collector.{collector}.timeout=1s")];
        // `pending` reads the same directory, on a timer of its own.
        let daemon = Daemon::start(node.exporter(), &[&flags[0], &flags[1], "--no-collector.pending"]);
        eventually("nothing is unknown", || unknown_collectors(&daemon).is_empty().then_some(()));
        let path = node.path(dir);
        let mount = DeadMount::on(&path);
        eventually("only it is unknown", || (unknown_collectors(&daemon) == [collector]).then_some(()));
        for _ in 0..30 {
            daemon.metrics("?refresh=1").assert("ganeti_collector_up collector=drbd 1");
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        let threads = fs::read_dir(format!("/proc/{}/task", daemon.process.id())).unwrap();
        let waits = threads.map(|thread| fs::read_to_string(thread.unwrap().path().join("wchan")).unwrap_or_default());
        assert_eq!(waits.filter(|wait| wait.contains("fuse")).count(), 1, "{collector}");
        drop(mount);
        eventually("it recovers", || unknown_collectors(&daemon).is_empty().then_some(()));
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn a_clock_that_jumps_expires_nothing_and_stops_no_timer() {
    let node = Node::from("kvm-healthy-candidate");
    node.write("/clock", "+0\n");
    let mut command = with_clock(&node);
    command.env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
    let daemon = Daemon::start(command, &["--collector.lv.interval=1h", "--collector.cpu-avg-load.interval=100ms"]);
    daemon.await_value("ganeti_collector_up collector=lv", Some(1.0));
    node.program("lvm", "exit 5");
    for days in [30, -30] {
        node.write("/clock", format!("{days:+}d\n"));
        let load = eventually("a sample at the new time", || {
            let load = daemon.json("/1/report/default/cpu-avg-load");
            let offset =
                load["timestamp"].as_f64()? / 1e9 - SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64();
            ((offset / 86_400.0).round() == f64::from(days)).then_some(load)
        });
        assert!(load["data"]["cpu_total"].as_f64().unwrap() <= 1.0);
        daemon.metrics("").assert("ganeti_collector_up collector=lv 1\nganeti_instance_status_code 0");
    }
}
