//! Neither the daemon nor any program that it runs changes the node. `tests/harm/trace.py` is the judge.

use std::{fs, os::unix::fs::symlink, process::Command};

use serde_json::json;

use crate::support::*;

/// What the judge prints about a program, which ends by itself or when it has answered.
fn judged(program: &Command, keep_off: &str) -> Command {
    wrapped(&[project("tests/harm/trace.py").to_str().unwrap(), "--keep-off", keep_off, "--"], program)
}

fn verdict(mut judge: Command) -> String {
    let said = String::from_utf8(judge.output().unwrap().stdout).unwrap();
    said[said.find("ran:").unwrap_or_else(|| panic!("{said}"))..].to_owned()
}

/// A master on which LVM is the real one, and whose other programs keep no log.
fn master() -> Node {
    let node = Node::from("kvm-degraded-master");
    fs::remove_file(node.dir().join("bin/lvm")).unwrap();
    node.program("oob", r#"echo '{"powered": true}'"#);
    node
}

fn groups(node: &Node, lvm: &Lvm) -> Vec<String> {
    let report = report(lvm.used_by(node.exporter()), "plain");
    let listed = report["data"]["volume_groups"].as_array().unwrap_or_else(|| panic!("{report}")).iter();
    listed.filter(|group| group["total"].is_u64()).map(|group| group["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
#[ignore = "needs strace"]
fn the_judge_sees_each_kind_of_change_in_a_grandchild() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("old"), "").unwrap();
    for (script, call) in [
        ("cat old", None),
        ("echo >>old", Some("write(")),
        ("/usr/bin/python3 -Bc 'import os; os.sendfile(1, 0, 0, 1)' <old 1<>old", Some("sendfile(")),
        ("touch new", Some("O_CREAT")),
        ("mv new newer", Some("rename")),
        ("rm newer", Some("unlink")),
        ("mkdir dir", Some("mkdir")),
        ("chmod 600 old", Some("chmod")),
        ("flock -s 0 <old", Some("flock(")),
        ("cat /dev/drbd0", Some("/dev/drbd0")),
    ] {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("cd {} && ({script}); true", dir.path().display())]);
        let said = verdict(judged(&shell, "/dev/drbd.*"));
        assert!(call.map_or(!said.contains("harm:"), |call| said.contains(call)), "{script}: {said}");
    }
}

#[test]
#[ignore = "needs root, lvm2 and strace"]
fn the_daemon_and_real_lvm_change_nothing() {
    let node = master();
    let disk = LoopDevice::on(&node.dir().join("disk"));
    let lvm = Lvm::on(&[&disk]);
    lvm.run(&format!("vgcreate xenvg {}", disk.0));
    lvm.run("lvcreate -an -Zn -L 8m -n disk0 xenvg");
    // LVM makes up for a missing backup when it reads a group.
    fs::remove_dir_all(lvm.path("backup")).unwrap();

    let mut serving = lvm.used_by(node.exporter());
    serving.args(["--web.listen-address", "127.0.0.1:0", "--collector.lv.interval=100ms"]);
    let mut daemon = Daemon::of(Process::start(&mut judged(&serving, "/dev/drbd.*")));
    daemon.await_value("ganeti_lv_size_bytes lv=disk0", Some(8.0 * MIB));
    daemon.await_value("ganeti_capacity_limit_info", Some(1.0));
    for route in ROUTES {
        daemon.request(&format!("{route}?verbose=1&refresh=1"), &[("Accept", "text/html")]);
    }
    let (exit, said) = (daemon.process.stop(), daemon.process.log());
    assert!(exit.success() && [" lvm", " hspace", " oob"].iter().all(|ran| said.contains(ran)), "{said}");
}

#[test]
#[ignore = "needs strace"]
fn the_state_directory_is_the_only_place_to_write() {
    let node = Node::from("kvm-degraded-master");
    node.program("oob", "exit 1");
    let state = node.dir().join("state");
    for (allowed, is_harmless) in [(state.clone(), true), (node.dir().join("other"), false)] {
        let mut serving = node.exporter();
        serving.args(["--web.listen-address", "127.0.0.1:0", "--path.state"]).arg(&state);
        let judge = [project("tests/harm/trace.py"), "--state".into(), allowed, "--".into()];
        let mut daemon =
            Daemon::of(Process::start(&mut wrapped(&judge.each_ref().map(|it| it.to_str().unwrap()), &serving)));
        assert!(daemon.json("/1/history").as_array().unwrap().len() > 3);
        assert_eq!(daemon.process.stop().success(), is_harmless, "{}", daemon.process.log());
    }
}

#[test]
#[ignore = "needs root, lvm2 and strace"]
fn the_sites_devices_file_stays_in_force_and_is_not_repaired() {
    let node = master();
    let [listed, other] = ["listed", "other"].map(|name| LoopDevice::on(&node.dir().join(name)));
    let lvm = Lvm::on(&[&listed, &other]);
    lvm.run(&format!("vgcreate xenvg {}", listed.0));
    lvm.run(&format!("vgcreate othervg {}", other.0));
    lvm.configure(&[&listed, &other], "use_devicesfile=1");
    lvm.run(&format!("lvmdevices --adddev {}", listed.0));
    // As after a boot in which the disk got another name. Any ordinary command would write the new one.
    let file = lvm.path("devices/system.devices");
    let outdated = fs::read_to_string(&file).unwrap().replace(&format!("DEVNAME={}", listed.0), "DEVNAME=/dev/sdq");
    fs::write(&file, &outdated).unwrap();

    assert_eq!(groups(&node, &lvm), ["xenvg"]);
    let said = verdict(judged(lvm.used_by(node.exporter()).args(["collect", "plain"]), &other.0));
    assert!(said.contains(" lvm") && !said.contains("harm:"), "{said}");
    lvm.run("vgs");
    assert_ne!(fs::read_to_string(&file).unwrap(), outdated, "the file was one that LVM repairs");
}

#[test]
#[ignore = "needs root, lvm2 and strace"]
fn a_guests_disk_is_not_opened_whatever_the_sites_filters_accept() {
    let node = master();
    let [own, guests, hidden] = ["own", "guests", "hidden"].map(|name| LoopDevice::on(&node.dir().join(name)));
    let lvm = Lvm::on(&[&own, &guests, &hidden]);
    for (group, disk) in [("xenvg", &own), ("guestvg", &guests), ("hiddenvg", &hidden)] {
        lvm.run(&format!("vgcreate {group} {}", disk.0));
    }
    lvm.configure(&[&own, &guests], "");
    assert_eq!(groups(&node, &lvm), ["guestvg", "xenvg"]);

    fs::create_dir_all(node.path("/dev/disk/by-id")).unwrap();
    symlink(&guests.0, node.path("/dev/disk/by-id/lun7")).unwrap();
    node.edit_config(|config| {
        let file =
            config["disks"].as_object_mut().unwrap().values_mut().find(|disk| disk["dev_type"] == "file").unwrap();
        (file["dev_type"], file["logical_id"]) = (json!("blockdev"), json!(["manual", "/dev/disk/by-id/lun7"]));
    });
    for filter in ["", r#"filter="a|loop|""#, r#"filter=["r|/dev/cdrom|", "a|.*|"]"#] {
        lvm.configure(&[&own, &guests], filter);
        assert_eq!(groups(&node, &lvm), ["xenvg"], "{filter}");
        let keep_off = format!("{}|{}", guests.0, hidden.0);
        let said = verdict(judged(lvm.used_by(node.exporter()).args(["collect", "plain"]), &keep_off));
        assert!(said.contains(" lvm") && !said.contains("harm:"), "{filter}: {said}");
    }
}

#[test]
fn an_lvm_without_nolocking_is_told_the_same_in_its_own_words() {
    let node = Node::from("kvm-healthy-master");
    let script = r#"echo "$*" >>"$0.log"
        case "$*" in *--nolocking*) echo "fullreport: unrecognized option '--nolocking'" >&2; exit 3;; esac
        cat "$RECORDED/lvm-fullreport.json""#;
    node.program("lvm", script);
    assert_status(&report(node.exporter(), "plain"), 0, "");
    let call = node.calls("lvm").pop().unwrap();
    for setting in ["locking_type=0", "metadata_read_only=1", "use_lvmetad=0", "write_cache_state=0", "dm-uuid-"] {
        assert!(call.contains(setting), "{setting}: {call}");
    }
}
