//! Directories, shared mounts and Ceph.

use std::process::Command;

use serde_json::json;

use crate::support::*;

const FILE_DIR: &str = "/srv/ganeti/file-storage";
const SHARED_DIR: &str = "/srv/ganeti/shared-file-storage";
const MOUNTINFO: &str = "/proc/self/mountinfo";

fn with_template(template: &str) -> Node {
    let node = Node::from("kvm-healthy-master");
    node.edit_config(|config| {
        config["cluster"]["enabled_disk_templates"].as_array_mut().unwrap().push(template.into())
    });
    [FILE_DIR, SHARED_DIR].iter().for_each(|dir| std::fs::create_dir_all(node.path(dir)).unwrap());
    node
}

fn mount(node: &Node, point: &str, options: &str, rest: &str) {
    node.write(MOUNTINFO, format!("{}90 26 0:50 / {point} {options} - {rest}\n", node.read(MOUNTINFO)));
}

fn edit_file_disk(node: &Node, edit: impl FnOnce(&mut serde_json::Value)) {
    node.edit_config(|config| {
        edit(config["disks"].as_object_mut().unwrap().values_mut().find(|disk| disk["dev_type"] == "file").unwrap())
    });
}

fn files1_disk(node: &Node) -> serde_json::Value {
    instance(&report(node.exporter(), "inst-status-kvm"), "files1")["disks"][0].clone()
}

#[test]
fn only_enabled_templates_are_listed_and_a_directory_has_the_size_that_df_gives() {
    let node = with_template("file");
    let series = metrics(node.exporter(), "all");
    let df = stdout(Command::new("df").args(["-k", "--output=size"]).arg(node.path(FILE_DIR)));
    let kib: f64 = df.lines().nth(1).unwrap().trim().parse().unwrap();
    assert_eq!(series.all("ganeti_storage_size_bytes"), [kib * 1024.0]);
    series.assert("ganeti_collector_up collector=rbd absent\nganeti_collector_up collector=gluster absent");
}

#[test]
fn read_only_is_the_superblocks_word_and_not_a_sandboxs() {
    let node = with_template("file");
    mount(&node, "/srv", "ro,relatime", "ext4 /dev/vdc rw,errors=remount-ro");
    assert_status(&report(node.exporter(), "file"), 0, "");
    mount(&node, "/srv/ganeti", "rw,relatime", "ext4 /dev/vdd ro,errors=remount-ro");
    assert_status(&report(node.exporter(), "file"), 4, "read-only");
}

#[test]
fn a_missing_mount_fails_and_gives_no_figures_of_the_disk_beneath() {
    let node = with_template("sharedfile");
    assert_status(&report(node.exporter(), "sharedfile"), 4, "no shared file system is mounted");
    metrics(node.exporter(), "sharedfile").assert("ganeti_storage_free_bytes absent");
    mount(&node, SHARED_DIR, "rw", "nfs4 server:/vm rw");
    node.write("/etc/fstab", format!("# a /srv b c\n/dev/vdc {FILE_DIR}/ ext4 defaults\n/dev/vdd /srv ext4 noauto\n"));
    assert_status(&report(node.exporter(), "sharedfile"), 0, "");
    assert_status(&report(node.exporter(), "file"), 4, "is in /etc/fstab, and is not mounted");
}

#[test]
fn gluster_must_be_mounted_only_while_a_disk_needs_it() {
    let node = with_template("gluster");
    node.write("/var/lib/ganeti/ssconf_gluster_storage_dir", "/mnt/gluster\n");
    assert_status(&report(node.exporter(), "gluster"), 0, "");
    edit_file_disk(&node, |disk| {
        (disk["dev_type"], disk["logical_id"]) = (json!("gluster"), json!(["loop", "ganeti/u.0"]))
    });
    assert_status(&report(node.exporter(), "gluster"), 4, "not mounted");
    mount(&node, "/mnt/gluster", "rw", "fuse.glusterfs host:gv0 rw");
    node.write("/mnt/gluster/ganeti/u.0", "");
    assert_status(&files1_disk(&node), 0, "");
}

#[test]
fn a_disk_file_is_looked_for_and_another_file_system_is_a_location_of_its_own() {
    let node = with_template("file");
    edit_file_disk(&node, |disk| disk["logical_id"][1] = "/fast disks/files1/disk0".into());
    mount(&node, r"/fast\040disks", "rw", "xfs /dev/vdc rw");
    node.write("/fast disks/other", "");
    assert_status(&files1_disk(&node), 4, "missing");
    node.write("/fast disks/files1/disk0", "");
    assert_status(&files1_disk(&node), 0, "");
    assert_eq!(report(node.exporter(), "file")["data"]["locations"][1]["name"], "/fast disks");
}

#[test]
fn a_pool_counts_one_copy_and_fails_when_full_or_absent() {
    let node = with_template("rbd");
    node.program("ceph", "cat \"$RECORDED/ceph-df.json\"");
    let pool = |name: &str, free: u64| {
        let stats = json!({"stored": 1 << 20, "bytes_used": 3 << 20, "max_avail": free});
        node.edit_output("ceph-df.json", |_| {
            json!({"stats": {}, "pools": [{"name": name, "stats": stats}]}).to_string()
        });
        report(node.exporter(), "rbd")
    };
    let data = &pool("rbd", 2 << 20)["data"];
    assert_eq!(json!([data["free"], data["used"], data["total"]]), json!([2048, 1024, 3072]));
    assert_status(&pool("rbd", 0), 4, "full");
    assert_status(&pool("other", 1), 4, "no such pool");
}

#[test]
fn a_pool_at_its_quota_is_full_and_ceph_is_asked_as_the_clusters_user() {
    let node = with_template("rbd");
    node.edit_config(|config| config["cluster"]["diskparams"]["rbd"]["user-id"] = "tenant".into());
    node.program("ceph", "case $* in *--id=tenant*) cat $RECORDED/ceph-df.json;; *) exit 13;; esac");
    for (bytes, objects, code) in [(0, 0, 0), (1 << 30, 11, 0), (1 << 20, 0, 4), (0, 10, 4)] {
        let stats = json!({"stored": 1 << 20, "bytes_used": 1 << 20, "objects": 10, "max_avail": 1 << 30, "quota_bytes": bytes, "quota_objects": objects});
        node.edit_output("ceph-df.json", |_| {
            json!({"stats": {}, "pools": [{"name": "rbd", "stats": stats}]}).to_string()
        });
        assert_status(&report(node.exporter(), "rbd"), code, if code == 4 { "quota" } else { "" });
    }
}

#[test]
fn a_pool_fails_when_ceph_says_that_it_serves_no_io() {
    let node = with_template("rbd");
    let df = fixture("ceph-df.json");
    node.program("ceph", &format!("case $1 in df) cat {};; *) cat $RECORDED/$1;; esac", df.display()));
    for (check, message, state, code) in [
        ("PG_DEGRADED", "Degraded data redundancy", "active+undersized+degraded", 0),
        ("PG_AVAILABILITY", "another pool's", "active+clean", 0),
        ("PG_AVAILABILITY", "Reduced data availability", "undersized+degraded+peered", 4),
        ("PG_AVAILABILITY", "Reduced data availability", "stale+active+clean", 4),
        ("OBJECT_UNFOUND", "1/9 objects unfound", "active+recovery_unfound+degraded", 4),
        ("OSDMAP_FLAGS", "noout flag(s) set", "active+clean", 0),
        ("OSDMAP_FLAGS", "pauserd,pausewr flag(s) set", "active+clean", 4),
    ] {
        node.edit_output("health", |_| json!({"checks": {check: {"summary": {"message": message}}}}).to_string());
        node.edit_output("pg", |_| json!({"pg_stats": [{"state": "active+clean"}, {"state": state}]}).to_string());
        assert_eq!(status(&report(node.exporter(), "rbd")).0, code, "{check} {state}");
    }
    node.edit_output("health", |_| "HEALTH_OK".to_owned());
    assert_status(&report(node.exporter(), "rbd"), 2, "ceph health");
}

#[test]
fn a_disk_keeps_its_link_after_a_hot_unplug_and_fails_when_its_device_vanishes() {
    let node = Node::from("kvm-healthy-master");
    edit_file_disk(&node, |disk| (disk["dev_type"], disk["logical_id"]) = (json!("ext"), json!(["zfs", "second"])));
    let link = "/run/ganeti/instance-disks/files1.lab.example:1";
    let runtime = json!([[], [], {}, [[{"logical_id": ["zfs", "second"]}, format!("/var{link}"), null]]]);
    node.write("/run/ganeti/kvm-hypervisor/conf/files1.lab.example.runtime", runtime.to_string());
    node.write("/dev/zd16", "");
    std::fs::create_dir_all(node.path(link).parent().unwrap()).unwrap();
    std::os::unix::fs::symlink("/dev/zd16", node.path(link)).unwrap();
    assert_status(&files1_disk(&node), 0, "");
    node.remove("/dev/zd16");
    assert_status(&files1_disk(&node), 4, "/dev/zd16 has vanished");
}

#[test]
fn exports_may_be_mounted_below_the_shared_directory() {
    let (node, point) = (with_template("sharedfile"), format!("{SHARED_DIR}/filer"));
    edit_file_disk(&node, |disk| {
        (disk["dev_type"], disk["logical_id"][1]) = (json!("sharedfile"), json!(format!("{point}/a/0")))
    });
    node.write(&format!("{point}/a/0"), "");
    assert_status(&report(node.exporter(), "sharedfile"), 4, "mounted");
    mount(&node, &point, "rw", "nfs4 filer:/vm rw");
    assert_status(&report(node.exporter(), "sharedfile"), 0, "");
}

#[test]
fn the_node_that_exports_the_shared_directory_need_not_mount_it() {
    let node = with_template("sharedfile");
    std::fs::create_dir_all(node.path(SHARED_DIR)).unwrap();
    for (export, code, words) in [("/srv/ganeti/shared", 4, "mounted"), (SHARED_DIR, 0, ""), ("/srv", 0, "")] {
        node.write("/var/lib/nfs/etab", format!("{export}\t192.0.2.0/24(rw,sync)\n"));
        assert_status(&report(node.exporter(), "sharedfile"), code, words);
    }
}

#[test]
fn a_device_that_is_offline_or_has_no_path_left_has_failed() {
    let code = |device: &str, states: [&str; 2]| {
        let node = Node::from("kvm-healthy-master");
        edit_file_disk(&node, |disk| (disk["dev_type"], disk["logical_id"]) = (json!("ext"), json!(["san", "a"])));
        node.write(&format!("/dev/{device}"), "");
        node.write("/sys/block/dm-9/dm/uuid", "mpath-3600a\n");
        for (path, state) in ["sdb", "sdc"].into_iter().zip(states) {
            node.write(&format!("/sys/block/{path}/device/state"), format!("{state}\n"));
            node.write(&format!("/sys/block/dm-9/slaves/{path}"), "");
        }
        let link = node.path("/run/ganeti/instance-disks/files1.lab.example:0");
        std::fs::create_dir_all(link.parent().unwrap()).unwrap();
        drop(std::fs::remove_file(&link));
        std::os::unix::fs::symlink(format!("../../../dev/{device}"), link).unwrap();
        files1_disk(&node)["status"]["code"].clone()
    };
    // `blocked` holds the requests while iSCSI reconnects.
    let well = [code("sdb", ["running"; 2]), code("sdb", ["blocked"; 2]), code("dm-9", ["offline", "running"])];
    assert_eq!(
        json!([well, [code("sdb", ["transport-offline"; 2]), code("dm-9", ["offline"; 2])]]),
        json!([[0, 0, 0], [4, 4]])
    );
}

#[test]
#[ignore = "needs root and FUSE"]
fn a_mount_that_fails_every_call_pages() {
    let node = Node::from("kvm-healthy-master");
    let dir = node.path("/srv/ganeti/file-storage");
    std::fs::create_dir_all(&dir).unwrap();
    // The shell's end closes the mount's only channel, as when a FUSE program dies.
    let script = r#"mount -i -t fuse -o fd=3,rootmode=40000,user_id=0,group_id=0 dead "$0" 3<>/dev/fuse && exec "$@""#;
    let program = wrapped(
        &["unshare", "--mount", "/bin/sh", "-c", &format!("PATH=/usr/bin:$PATH; {script}"), dir.to_str().unwrap()],
        &node.exporter(),
    );
    assert_status(&report(program, "file"), 4, "not connected");
}

#[test]
fn storage_that_the_groups_policy_rules_out_is_not_looked_for() {
    let node = with_template("sharedfile");
    for (allowed, is_up) in [(json!(["drbd", "sharedfile"]), Some(1.0)), (json!(["drbd"]), None)] {
        node.edit_config(|config| {
            named(config, "nodegroups", "default")["ipolicy"] = json!({"disk-templates": allowed})
        });
        assert_eq!(metrics(node.exporter(), "all").get("ganeti_collector_up collector=sharedfile"), is_up);
    }
}

#[test]
fn a_dead_ceph_costs_only_its_own_collector_and_disks() {
    let node = with_template("rbd");
    edit_file_disk(&node, |disk| (disk["dev_type"], disk["logical_id"]) = (json!("rbd"), json!(["rbd", "volume"])));
    node.program("ceph", "sleep 600");
    let daemon = Daemon::start(node.exporter(), &["--collector.rbd.timeout=100ms"]);
    daemon.await_value("ganeti_collector_up collector=file", Some(1.0));
    daemon.metrics("").assert(
        "ganeti_collector_status_code collector=rbd 2
         ganeti_problem kind=instance_storage_hung instance_name=files1.lab.example severity=critical 1
         ganeti_instance_disks_status_code instance_name=web1.lab.example 0
         ganeti_instance_disks_status_code instance_name=files1.lab.example 2",
    );
}

/// A real one-monitor Ceph 16.2, whose `ceph df` said 20 MiB stored and 953 MiB available.
#[test]
fn a_real_ceph_gives_the_figures_of_its_own_table() {
    let node = with_template("rbd");
    node.program("ceph", &format!("cat {}", fixture("ceph-df.json").display()));
    let data = &report(node.exporter(), "rbd")["data"];
    assert_eq!(["used", "free"].map(|key| (data[key].as_f64().unwrap() / 1024.0).round()), [20.0, 953.0]);
}
