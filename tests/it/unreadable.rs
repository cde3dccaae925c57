//! What cannot be read is status 2 with the cause, and what does not apply is nothing at all.

use std::{collections::BTreeSet, fs, os::unix::fs::symlink, process::Command};

use crate::support::*;

fn said(node: &Node) -> String {
    stdout(node.exporter().args(["collect", "all", "--verbose"]))
}

/// A candidate whose every collector gives 0.
fn well_node() -> Node {
    let node = Node::from("kvm-healthy-candidate");
    fs::create_dir_all(node.path("/srv/ganeti/file-storage")).unwrap();
    metrics(node.exporter(), "all").assert("ganeti_node_status_code 0");
    node
}

/// The paths of the node that the program looks at, whether or not they exist.
fn paths_looked_at(node: &Node) -> BTreeSet<String> {
    let trace = node.dir().join("trace");
    let strace = ["strace", "-f", "-s999", "-e", "trace=%file", "-o", trace.to_str().unwrap()];
    stdout(&mut wrapped(&strace, node.exporter().args(["collect", "all"])));
    let root = node.path("").to_str().unwrap().to_owned();
    let text = fs::read_to_string(trace).unwrap();
    let paths = text.lines().filter(|line| !line.contains("execve(")).filter_map(|line| line.split('"').nth(1));
    let paths = paths.filter_map(|path| Some(path.strip_prefix(&root)?.trim_end_matches('/').to_owned()));
    // The daemon's flags are no collector's input.
    // A process's `exe` is read as a link, and not followed.
    paths.filter(|path| !path.starts_with("etc/default/ganeti") && !path.ends_with("/exe")).collect()
}

/// It finds its inputs by itself, so it also holds for a collector that is yet to be written.
#[test]
#[ignore = "needs strace"]
fn every_file_that_is_looked_at_is_named_when_it_cannot_be_read() {
    for recording in ["kvm-degraded-master", "xen-healthy"] {
        let node = Node::from(recording);
        let (paths, mut kinds, mut silent) = (paths_looked_at(&node), BTreeSet::new(), Vec::new());
        assert!(paths.len() > 40, "{paths:?}");
        let is_leaf =
            |path: &&String| !path.is_empty() && !paths.iter().any(|other| other.starts_with(&format!("{path}/")));
        // Of the many jobs and processes, one will do.
        for path in paths.iter().filter(is_leaf).filter(|path| kinds.insert(path.replace(char::is_numeric, ""))) {
            let (place, aside) = (node.path(path), node.dir().join("aside"));
            let existed = fs::rename(&place, &aside).is_ok();
            fs::create_dir_all(place.parent().unwrap()).unwrap();
            // Not even root gets through a link to itself.
            symlink(&place, &place).unwrap();
            let reports = said(&node);
            if !(reports.contains(path.as_str()) && reports.contains("Too many levels of symbolic links")) {
                silent.push(path);
            }
            fs::remove_file(&place).unwrap();
            if existed {
                fs::rename(&aside, &place).unwrap();
            }
        }
        assert_eq!(silent, Vec::<&String>::new(), "{recording}");
    }
}

#[test]
fn a_node_that_has_lost_ganetis_files_is_unknown() {
    for lost in ["/var/lib/ganeti", "/var/lib/ganeti/ssconf_online_nodes"] {
        let node = well_node();
        node.remove(lost);
        metrics(node.exporter(), "all").assert("ganeti_node_status_code 2");
        assert_status(&report(node.exporter(), "node-status"), 2, lost);
    }
}

#[test]
fn a_machine_that_has_ganeti_and_no_cluster_needs_no_person() {
    let node = well_node();
    ["/var/lib/ganeti", "/run/ganeti"].iter().for_each(|dir| node.remove(dir));
    node.write("/etc/ganeti/file-storage-paths", "");
    metrics(node.exporter(), "all").assert("ganeti_node_status_code 2");
    assert_status(&report(node.exporter(), "node-status"), 2, "has not joined a cluster");
}

#[test]
fn a_file_past_its_limit_or_garbled_is_not_an_empty_one() {
    let (large, trail) = ("# a\n".repeat(300_000), "/run/ganeti/instance-reason/db1.lab.example");
    for (path, content, collector) in [
        ("/etc/fstab", &*large, "file"),
        (trail, &large, "inst-status-kvm"),
        (trail, "[[", "inst-status-kvm"),
        ("/proc/net/dev", "", "inst-status-kvm"),
        ("/proc/uptime", "soon\n", "ganeti-noded"),
    ] {
        let node = well_node();
        node.write(path, content);
        assert_status(&report(node.exporter(), collector), 2, path);
        metrics(node.exporter(), "all").assert("ganeti_node_status_code 2\nganeti_instance_up 1");
    }
}

#[test]
fn files_that_a_node_need_not_have_are_not_missed() {
    let node = well_node();
    ["/run/ganeti/instance-reason", "/run/ganeti/bdev-cache", "/run/ganeti/kvm-hypervisor/nic"]
        .iter()
        .for_each(|dir| node.remove(dir));
    metrics(node.exporter(), "all").assert("ganeti_node_status_code 0");
}

#[test]
fn a_recording_that_has_lost_any_file_or_part_of_one_is_refused() {
    let node = well_node();
    node.write("/etc/fstab", "/dev/vda / ext4 defaults 0 0\n");
    let dir = node.record(&[]);
    let status = || replaying(&dir).arg("status").output().unwrap();
    fs::write(dir.join("root/NOTES"), "What I saw").unwrap();
    assert_eq!(status().status.code(), Some(0));
    let files = stdout(Command::new("find").arg(&dir).args(["-type", "f", "-size", "+0", "!", "-name", "NOTES"]));
    for file in files.lines() {
        let whole = fs::read(file).unwrap();
        for damage in [|file| fs::remove_file(file), |file| fs::write(file, "")] {
            damage(file).unwrap();
            let (refusal, name) = (status(), file.rsplit('/').next().unwrap());
            assert!(
                refusal.status.code() == Some(3) && String::from_utf8_lossy(&refusal.stdout).contains(name),
                "{file}"
            );
        }
        fs::write(file, whole).unwrap();
    }
}

/// The first release made this one, of a healthy candidate. It has no digests.
#[test]
fn a_recording_of_the_first_release_opens_and_does_not_hide_what_it_lacks() {
    let copy = || {
        let node = Node::empty();
        stdout(Command::new("cp").arg("-R").arg(fixture("format-1/.")).arg(node.dir()));
        node
    };
    let code = |node: &Node| node.replayed().arg("status").output().unwrap().status.code();
    assert_eq!(code(&copy()), Some(0));
    metrics(copy().replayed(), "all")
        .assert("ganeti_instance_up instance_name=db1.lab.example 1\nganeti_vg_missing_pvs 0");
    for lost in [
        "../commands/lvm-fullreport.json",
        "../probes/node-os.json",
        "/etc/fstab",
        "/var/lib/ganeti/config.data",
        "/run/ganeti/kvm-hypervisor/pid/db1.lab.example",
    ] {
        let node = copy();
        node.remove(lost);
        assert_eq!(code(&node), Some(3), "{lost}");
    }
    for (file, length) in [("/etc/fstab", 2), ("/var/lib/ganeti/ssconf_node_list", 18)] {
        let node = copy();
        node.write(file, &node.read(file)[..length]);
        assert_eq!(code(&node), Some(3), "{file}");
    }
}
