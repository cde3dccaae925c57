//! Output of other people's systems, which is not ours to ship. These tests read it from the
//! folder that `GANETI_SAMPLES` names, or from `../shared/samples`, and are skipped without it.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::support::*;

fn sample(name: &str) -> Option<Vec<u8>> {
    let dir = std::env::var_os("GANETI_SAMPLES").map_or_else(|| project("../shared/samples"), PathBuf::from);
    if !dir.is_dir() {
        eprintln!("skipped: there is no {}", dir.display());
        return None;
    }
    Some(std::fs::read(dir.join(name)).unwrap())
}

fn machine_with(path: &str, name: &str) -> Option<Node> {
    let node = Node::empty();
    node.write(path, sample(name)?);
    Some(node)
}

/// Checks `pointer=value` pairs, where the value is JSON, a bare string or `absent`.
fn assert_values(value: &Value, expectations: &str, name: &str) {
    for (pointer, expected) in expectations.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        let pointer = format!("/{pointer}").replace("/p/", "/perfIndicators/").replace("/s/", "/syncStatus/");
        let expected =
            (expected != "absent").then(|| serde_json::from_str(expected).unwrap_or_else(|_| json!(expected)));
        assert_eq!(value.pointer(&pointer), expected.as_ref(), "{name}: {pointer}");
    }
}

/// File, version, the status of each device, and values by the device's position.
const DRBD: &[(&str, &str, &[u64], &str)] = &[
    ("proc-drbd/8.4.11-stalled-at-100-percent", "8.4.11", &[4], "0/minor=2 0/connectionState=SyncSource 0/remoteState=Inconsistent
        0/p/networkSend=15774192 0/p/diskWrite=15774012 0/p/diskRead=419755 0/p/activityLog=3886 0/p/outOfSync=0 0/s/percentage=100.0
        0/s/progress=0/15360 0/s/progressUnit=MegaByte 0/s/timeToFinish=00:00:00 0/s/speed=52956 0/s/averageSpeed=71820 0/s/want=absent 0/s/stalled=true"),
    ("proc-drbd/8.4.10-two-synctargets-want", "8.4.10", &[1, 1, 0], "0/p/outOfSync=1468352 0/s/percentage=86.1 0/s/progress=1432/10240
        0/s/timeToFinish=00:00:36 0/s/speed=40436 0/s/averageSpeed=38368 0/s/want=61440 1/p/outOfSync=2045952 1/s/percentage=80.6
        1/s/progress=1996/10240 1/s/timeToFinish=00:00:52 1/s/speed=39056 2/syncStatus=absent"),
    ("proc-drbd/8.3.11-finish-joined-to-unit", "", &[1], "0/minor=3 0/replicationProtocol=A 0/p/outOfSync=15358208 0/s/percentage=2.4
        0/s/progress=14996/15360 0/s/timeToFinish=00:04:08 0/s/speed=61736 0/s/averageSpeed=61736"),
    ("proc-drbd/8.4.3-io-suspended", "8.4.3", &[4], "0/connectionState=WFConnection 0/remoteRole=Unknown 0/ioFlags=s---d- 0/p/diskRead=264"),
    ("proc-drbd/8.4.11-peer-diskless", "8.4.11-1", &[4], "0/remoteState=Diskless 0/p/outOfSync=10481308 0/syncStatus=absent"),
    ("proc-drbd/8.3.7-unconfigured", "8.3.7", &[0], "0/connectionState=Unconfigured 0/localRole=absent 0/perfIndicators=absent"),
    ("proc-drbd/8.0pre4-no-protocol-column", "8.0pre4", &[1], "0/ioFlags=r--- 0/s/percentage=100.0 0/s/progress=1136/254488
        0/s/progressUnit=KiloByte 0/s/timeToFinish=00:00:03 0/s/speed=296 0/s/averageSpeed=188"),
    ("ganeti-test-data/proc_drbd8", "8.0.12", &[0, 0, 0, 1, 4, 4, 1, 4], "0/p/networkSend=4375577 0/p/diskWrite=4446279 0/p/diskRead=674
        0/p/activityLog=1067 0/p/bitMap=69 0/p/epochs=absent 4/remoteState=Diskless 5/localState=Diskless 7/minor=8"),
    ("ganeti-test-data/proc_drbd80-emptyline", "8.0.12", &[0; 5], "0/p/networkSend=78728316 0/p/bitMap=270 4/minor=6"),
    ("ganeti-test-data/proc_drbd80-emptyversion", "", &[0; 5], "0/p/diskWrite=77675644 0/p/diskRead=1277039"),
    ("ganeti-test-data/proc_drbd83", "8.3.1", &[0, 0, 0, 1, 4, 4, 1, 4], "0/p/networkSend=140978 0/p/writeOrder=b 1/ioFlags=r--- 7/ioFlags=r---"),
    ("ganeti-test-data/proc_drbd83_sync", "8.3.1", &[0, 0, 0, 1, 1], "3/p/networkReceive=178176 3/p/outOfSync=346112 3/s/percentage=34.9
        3/s/progress=346112/524288 3/s/progressUnit=MegaByte 3/s/timeToFinish=00:00:05 3/s/speed=59392"),
    ("ganeti-test-data/proc_drbd83_sync_krnl2.6.39", "8.3.1", &[0, 0, 0, 1, 1], "3/p/localCount=7 3/p/pending=27 3/p/unacknowledged=7 3/s/speed=61736"),
    ("ganeti-test-data/proc_drbd83_sync_want", "8.3.11", &[1, 0, 0, 0], "0/p/outOfSync=588416 0/s/percentage=44.4 0/s/speed=65736 0/s/want=61440"),
    ("ganeti-test-data/proc_drbd84", "8.4.2", &[0, 0, 0, 1, 4, 4], "0/p/networkSend=1048576 0/p/diskRead=1048776 4/localState=Diskless"),
    ("ganeti-test-data/proc_drbd84_emptyfirst", "8.4.2", &[0, 0, 1, 4, 4], "0/minor=1"),
    ("ganeti-test-data/proc_drbd84_sync", "8.4.2", &[4, 0, 1], "2/ioFlags=r---n- 2/p/pending=33 2/s/percentage=68.5 2/s/progress=335744/1048576 2/s/speed=64800"),
];

#[test]
fn every_drbd_sample_gives_the_values_of_its_index() {
    for (name, version, codes, values) in DRBD {
        let Some(node) = machine_with("/proc/drbd", &format!("{name}.txt")) else { return };
        let drbd = report(node.exporter(), "drbd");
        let devices = &drbd["data"]["deviceInfos"];
        assert_eq!(drbd["data"]["versionInfo"]["version"].as_str().unwrap_or_default(), *version, "{name}");
        assert_eq!(
            devices.as_array().unwrap().iter().map(|device| status(device).0).collect::<Vec<_>>(),
            *codes,
            "{name}"
        );
        assert!(!status(&drbd).1.contains("/proc/drbd"), "{name}");
        assert_values(devices, values, name);
    }
    let Some(node) = machine_with("/proc/drbd", "proc-drbd/9.0.22-header-only.txt") else { return };
    let drbd = report(node.exporter(), "drbd");
    assert_status(&drbd, 2, "drbdsetup");
    assert_values(&drbd["data"]["versionInfo"], r#"version=9.0.22-2 api="2" proto=86-116"#, "9.0.22");
}

#[test]
fn every_diskstats_sample_gives_the_values_of_its_index() {
    for (name, values) in [
        (
            "diskstats/2.6.32-14-fields",
            "0/major=252 0/name=vda 0/readsNum=40894884 0/secRead=4732260326 0/writes=32058059
            0/secWritten=534598342 0/ios=0 0/timeIO=80401326 0/wIOmillis=160952373 0/discards=absent 0/flushes=absent",
        ),
        (
            "diskstats/4.19-18-fields",
            "0/name=sda 0/readsNum=50300 0/secRead=1377416 0/writes=110483 0/timeIO=1726664 0/discards=0 0/flushes=absent 7=absent",
        ),
        (
            "diskstats/5.6-20-fields",
            "0/readsNum=104019 0/writes=33788 0/timeIO=35594 0/wIOmillis=12302 0/flushes=2303 0/timeFlush=1625",
        ),
        ("ganeti-test-data/proc_diskstats", "0/name=ram0 1/minor=1"),
    ] {
        let Some(node) = machine_with("/proc/diskstats", &format!("{name}.txt")) else { return };
        let diskstats = report(node.exporter(), "diskstats");
        assert_eq!(diskstats["data"].as_array().unwrap().len(), node.read("/proc/diskstats").lines().count(), "{name}");
        assert_values(&diskstats["data"], values, name);
    }
}

#[test]
fn configurations_of_2_16_and_3_1_name_the_instance_of_a_minor() {
    for version in ["2.16", "3.1"] {
        // The node has no key and no candidate's address, so nothing is sent to the addresses in the file.
        let Some(node) = machine_with(Node::CONFIG, &format!("ganeti-test-data/cluster_config_{version}.json")) else {
            return;
        };
        let name = node.config()["nodes"]["9a12d554-75c0-4cb1-8064-103365145db0"]["name"].as_str().unwrap().to_owned();
        node.write("/var/lib/ganeti/ssconf_node_list", &name);
        node.write("/proc/sys/kernel/hostname", &name);
        node.write("/proc/drbd", sample("ganeti-test-data/proc_drbd83.txt").unwrap());
        assert_values(
            &report(node.exporter(), "drbd")["data"]["deviceInfos"],
            "0/instance=instance1.example.com 0/disk=disk/0 1/instance=null",
            version,
        );
    }
}

#[test]
fn xl_and_ceph_of_other_versions_give_the_values_of_the_index() {
    let (Some(info), Some(list)) = (sample("xl/info-4.19.5.txt"), sample("xl/list-paused-never-ran.txt")) else {
        return;
    };
    let node = Node::from("xen-healthy");
    node.write("../commands/xl-info.txt", info);
    node.write("../commands/xl-list.txt", list);
    let expected = "memory_total=32404 memory_free=24351 cpu_total=16 cpu_sockets=1 memory_dom0=511 cpu_dom0=24";
    assert_values(&report(node.replayed(), "hypervisor-xen")["data"], expected, "xl info");
    let guests = report(node.replayed(), "inst-status-xen");
    assert_values(instance(&guests, "linux-1"), "actualState=paused memory=512 cpu_seconds=0.0", "xl list");

    for (name, pool, expected) in [
        ("2014-total-space-keys.txt", "images", "total=6815452 used=2220596 free=4594856"),
        ("v20-tentacle.txt", ".mgr", "used=448 free=29741974"),
    ] {
        node.write("../commands/ceph-df.json", sample(&format!("ceph-df/{name}")).unwrap());
        node.edit_config(|config| {
            config["cluster"]["enabled_disk_templates"] = json!(["rbd"]);
            config["cluster"]["diskparams"]["rbd"]["pool"] = pool.into();
        });
        assert_values(&report(node.replayed(), "rbd")["data"], expected, name);
    }
}
