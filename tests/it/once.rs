//! `collect` and `record`: faults that take two looks, and what is left when they are broken off.

use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::Path,
    process::Command,
};

use rustix::process::{Pid, Signal, kill_process};

use crate::{guest_faults::set_threads, support::*, volumes::edit_volume};

/// Two requests to web1's first disk are in flight, and `ended` have ended.
fn set_requests(node: &Node, ended: u32) {
    node.write(
        "/proc/diskstats",
        format!("147 0 drbd0 {ended} 0 9 9 9 0 9 9 2 9 9\n254 0 vda 9 0 9 9 9 0 9 9 1 9 9\n"),
    );
    node.write("/proc/drbd", node.read("/proc/drbd").replacen("lo:0", "lo:2", 1));
}

fn has_problem(command: Command, kind: &str) -> bool {
    !metrics(command, "all").all(&format!("ganeti_problem kind={kind}")).is_empty()
}

#[test]
fn a_frozen_guest_a_paused_one_and_a_suspended_volume_show_in_collect_and_in_a_replay() {
    let node = Node::from("kvm-healthy-master");
    set_requests(&node, 9);
    set_threads(&node, "files1", "futex_wait_queue");
    edit_volume(&node, "spare1", |volume| volume["lv_attr"] = "-wi-so----".into());
    std::thread::scope(|scope| {
        let guests = scope.spawn(|| report(node.exporter(), "inst-status-kvm"));
        let volumes = scope.spawn(|| report(node.exporter(), "plain"));
        let dir = node.record(&[]);
        for kind in ["instance_io_stuck", "instance_paused", "volume_suspended"] {
            assert!(has_problem(replaying(&dir), kind), "{kind}");
        }
        let guests = guests.join().unwrap();
        assert_status(&instance(&guests, "web1")["disks"][0], 4, "I/O is stuck");
        assert_status(instance(&guests, "files1"), 4, "paused");
        assert_status(&volumes.join().unwrap(), 4, "stays suspended");
    });
}

#[test]
fn a_busy_disk_an_idle_guest_and_a_passing_snapshot_are_well() {
    let node = Node::from("kvm-healthy-master");
    set_threads(&node, "web1", "kvm_vcpu_block");
    set_threads(&node, "files1", "futex_wait_queue");
    set_requests(&node, 9);
    // Only the first answer has a suspended volume.
    let first = "sed s/-wi-------/-wi-so----/ $RECORDED/lvm-fullreport.json";
    node.program("lvm", &format!("echo >>$0.log; mkdir $0.asked && exec {first}; cat $RECORDED/lvm-fullreport.json"));
    let dir = std::thread::scope(|scope| {
        let (record, vcpu) = (scope.spawn(|| node.record(&[])), node.guest_process("files1") + "/task/2/schedstat");
        for tick in (10..).take_while(|_| !record.is_finished()) {
            set_requests(&node, tick);
            node.write(&vcpu, format!("{tick}000 10 1\n"));
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        record.join().unwrap()
    });
    for kind in ["instance_io_stuck", "instance_paused", "volume_suspended"] {
        assert!(!has_problem(replaying(&dir), kind), "{kind}");
    }
    assert_eq!(node.calls("lvm").len(), 2);
}

#[test]
fn a_replay_has_the_thresholds_and_names_the_version_of_its_recording() {
    let node = Node::from("kvm-healthy-master");
    assert!(!has_problem(node.exporter(), "vg_low"));
    let dir = node.record(&["--threshold", "vg_low=100"]);
    assert!(has_problem(replaying(&dir), "vg_low"));
    let mut overridden = replaying(&dir);
    overridden.args(["--threshold", "vg_low=1"]);
    assert!(!has_problem(overridden, "vg_low"));

    let manifest = dir.join("recording.json");
    let text = fs::read_to_string(&manifest).unwrap();
    fs::write(manifest, text.replace(concat!("\"made_by\": \"", env!("CARGO_PKG_VERSION")), "\"made_by\": \"0.1.7"))
        .unwrap();
    let said = replaying(&dir).args(["collect", "drbd"]).output().unwrap().stderr;
    assert!(String::from_utf8(said).unwrap().contains("made by ganeti-exporter 0.1.7"));
    Daemon::start(replaying(&dir), &[]).process.times_logged("made_by=\"0.1.7");
}

#[test]
fn the_node_is_judged_by_the_flags_of_its_daemon() {
    let node = Node::from("kvm-healthy-master");
    node.write("/etc/default/ganeti-exporter", "ARGS=\"-p 1900 --threshold vg_low=100 --no-collector.oob\"\n");
    assert!(has_problem(node.exporter(), "vg_low") && has_problem(replaying(node.record(&[])), "vg_low"));
    assert_eq!(node.calls("oob"), [""; 0]);
    assert_status(&report(node.exporter(), "oob"), 0, "");
    let mut overridden = node.exporter();
    overridden.args(["--threshold", "vg_low=1"]);
    assert!(!has_problem(overridden, "vg_low"));
    node.write("/etc/default/ganeti", "# it's Ganeti's\nNODED_ARGS=\"\"\nMOND_ARGS=\"--threshold vg_low=1\"\n");
    assert!(!has_problem(node.exporter(), "vg_low"));

    node.write("/etc/default/ganeti-exporter", "ARGS=\"--threshold vg_low=many\"\n");
    let output = node.exporter().args(["collect", "plain"]).output().unwrap();
    assert!(
        output.status.success() && String::from_utf8(output.stderr).unwrap().contains("/etc/default/ganeti-exporter")
    );
}

fn shared_directory(node: &Node) -> std::path::PathBuf {
    let dir = node.dir().join("shared");
    fs::create_dir(&dir).unwrap();
    fs::set_permissions(&dir, fs::Permissions::from_mode(0o1777)).unwrap();
    dir
}

#[track_caller]
fn assert_shared(dir: &Path, entries: usize) {
    assert_eq!((dir.metadata().unwrap().mode() & 0o7777, dir.read_dir().unwrap().count()), (0o1777, entries));
}

#[test]
fn a_shared_directory_keeps_its_mode_and_gets_a_whole_recording_or_nothing() {
    let node = Node::from("kvm-healthy-master");
    let shared = shared_directory(&node);
    for dir in [shared.clone(), shared.join("a/b")] {
        let limited = ["/bin/sh", "-c", "ulimit -f 4; exec \"$@\"", "sh"];
        let output = wrapped(&limited, node.exporter().arg("record").arg(dir)).output().unwrap();
        assert!(String::from_utf8(output.stderr).unwrap().contains("cannot write"));
        assert_shared(&shared, 0);
    }
    stdout(node.exporter().arg("record").arg(&shared));
    assert_shared(&shared, 4);
}

/// Starts a command whose `lvm` waits for the file `lvm.go`, and gives that `lvm`'s directory in `/proc`.
fn start_with_slow_lvm(node: &Node, command: &mut Command) -> (Process, String) {
    drop(fs::remove_file(node.dir().join("bin/lvm.log")));
    node.program("lvm", "echo $$ >$0.log; until [ -e $0.go ]; do sleep 0.1; done");
    let process = Process::start(command);
    (process, format!("/proc/{}", eventually("lvm runs", || node.calls("lvm").pop())))
}

#[test]
fn a_signal_leaves_no_file_and_no_child() {
    let node = Node::from("kvm-healthy-master");
    let shared = shared_directory(&node);
    let new = shared.join("a/b");
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        for words in [["record", shared.to_str().unwrap()], ["record", new.to_str().unwrap()], ["collect", "lv"]] {
            let default_signals = ["/usr/bin/env", "--default-signal"];
            let (mut process, lvm) =
                start_with_slow_lvm(&node, &mut wrapped(&default_signals, node.exporter().args(words)));
            kill_process(Pid::from_raw(process.id().cast_signed()).unwrap(), signal).unwrap();
            assert_eq!(process.await_end().code(), Some(1), "{signal:?} {words:?}");
            eventually("lvm ends", || fs::read(format!("{lvm}/cmdline")).unwrap_or_default().is_empty().then_some(()));
            assert_shared(&shared, 0);
        }
    }
}

#[test]
fn under_nohup_a_recording_outlasts_its_terminal() {
    let node = Node::from("kvm-healthy-master");
    let mut command = wrapped(&["nohup"], node.exporter().arg("record").arg(node.dir().join("recorded")));
    let (mut process, _) = start_with_slow_lvm(&node, &mut command);
    process.hang_up();
    node.write("../bin/lvm.go", "");
    assert!(process.await_end().success());
}
