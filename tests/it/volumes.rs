//! LVM's letters, by lvs(8) and vgs(8), and volumes and devices beside the configuration.

use serde_json::{Value, json};

use crate::support::*;

fn master() -> Node {
    Node::from("kvm-healthy-master")
}

pub fn edit_volume(node: &Node, instance: &str, edit: impl FnOnce(&mut Value)) {
    node.edit_volume_group(|group| {
        let mut all = group["lv"].as_array_mut().unwrap().iter_mut();
        edit(all.find(|volume| volume["lv_tags"].as_str().unwrap().contains(instance)).unwrap());
    });
}

#[test]
fn each_letter_of_a_volume_has_its_verdict() {
    let node = master();
    for (letters, expected) in [
        ("-wi-ao----", ""),
        ("-wi-------", ""),
        ("rwi-aor-w-", ""),
        ("owi-aos---", ""),
        ("rwi-aor-r-", "volume_degraded"),
        ("rwi-aor-m-", "volume_needs_repair"),
        ("rwi-aor-s-", "volume_rebuilding"),
        ("Cwi-aoC-F-", "volume_failed"),
        ("Cwi-aoC-M-", "volume_failed"),
        ("Cwi-aoC-E-", "volume_failed"),
        ("Vwi-aotzF-", "volume_failed"),
        ("-ri-ao----", "volume_failed"),
        ("twi-aotzD-", "thin_pool_blocked"),
        ("twi-aotzM-", "thin_pool_blocked"),
        ("twi-cotz--", "volume_needs_repair"),
        ("swi-I-s---", "snapshot_invalid"),
        ("Swi-m-s---", "volume_needs_repair"),
        ("-wi-XX--X-", "unreadable"),
    ] {
        edit_volume(&node, "spare1", |volume| volume["lv_attr"] = letters.into());
        let found = found_by(&node, "plain").join(" ");
        assert_eq!(found.split(' ').next().unwrap(), expected, "{letters}");
    }
}

#[test]
fn a_volume_that_stays_suspended_needs_a_person_however_long_the_interval() {
    let node = master();
    edit_volume(&node, "spare1", |volume| volume["lv_attr"] = "-wi-so----".into());
    let daemon = Daemon::start(node.exporter(), &["--collector.plain.interval=1h"]);
    daemon.await_value("ganeti_problem kind=volume_suspended severity=critical", Some(1.0));
}

#[test]
fn a_group_must_be_usable_and_each_disk_seen_once() {
    fn letters(node: &Node, letters: &str) {
        node.edit_volume_group(|group| group["vg"][0]["vg_attr"] = letters.into());
    }
    fn warn(node: &Node, text: &str) {
        node.edit_volume_group(|group| group["pv"][0]["pv_uuid"] = "abc".into());
        node.program("lvm", &format!("echo '{text}' >&2; cat $RECORDED/lvm-fullreport.json"));
    }
    fn for_metadata(node: &Node, group: &str) {
        node.edit_config(|config| config["cluster"]["diskparams"]["drbd"]["metavg"] = group.into());
    }
    /// One that is found twice, as that of guests which are clones.
    fn other_group(node: &Node, letters: &str) {
        node.edit_output("lvm-fullreport.json", |text| {
            let own = serde_json::from_str::<Value>(&text).unwrap()["report"][0].clone();
            let mut other = own.clone();
            (other["vg"][0]["vg_name"], other["vg"][0]["vg_uuid"]) = ("other".into(), "other".into());
            (other["pv"][0]["pv_uuid"], other["lv"], other["seg"]) = ("xyz".into(), json!([own["lv"][0]]), json!([]));
            other["lv"][0]["lv_attr"] = letters.into();
            json!({"report": [own, other]}).to_string()
        });
        node.program(
            "lvm",
            "echo '  WARNING: Not using device /dev/sdc for PV xyz.' >&2; cat $RECORDED/lvm-fullreport.json",
        );
    }
    let cases: &[(&str, Change, Change)] = &[
        ("vg_unusable xenvg", |node| letters(node, "w---n-"), |node| letters(node, "wzx-n-")),
        ("vg_unusable xenvg", |node| letters(node, "wz--c-"), |node| letters(node, "rz--n-")),
        (
            "pv_duplicate xenvg",
            |node| warn(node, "  One or more devices have changed sizes."),
            |node| warn(node, "  WARNING: Not using device /dev/vdc for PV abc."),
        ),
        ("vg_unfit oldvg", |node| for_metadata(node, "xenvg"), |node| for_metadata(node, "oldvg")),
        (
            "vg_missing fastvg",
            |_| {},
            |node| node.edit_config(|config| first_disk(config, "spare1")["logical_id"][0] = "fastvg".into()),
        ),
        ("pv_duplicate other", |node| other_group(node, "-wi-a-----"), |node| other_group(node, "-wi-ao----")),
    ];
    assert_edges(master, "plain", cases);
}

#[test]
fn volumes_and_devices_must_belong_to_somebody() {
    fn add_volume(node: &Node, name: &str) {
        node.edit_config(|config| config["cluster"]["reserved_lvs"] = json!([r"xenvg/swap\d"]));
        node.edit_volume_group(|group| {
            let mut volume = group["lv"][0].clone();
            (volume["lv_name"], volume["lv_uuid"]) = (name.into(), name.into());
            group["lv"].as_array_mut().unwrap().push(volume);
        });
    }
    fn add_device(node: &Node, state: &str) {
        node.write("/proc/drbd", node.read("/proc/drbd") + state);
    }
    fn record(node: &Node, instance: &str, mib: u64) {
        node.edit_config(|config| first_disk(config, instance)["size"] = mib.into());
    }
    fn resize(node: &Node, mib: u64) {
        node.edit_volume_group(|group| group["vg"][0]["vg_size"] = (mib << 20).to_string().into());
    }
    let cases: &[(&str, Change, Change)] = &[
        ("volume_orphan xenvg/swap12", |node| add_volume(node, "swap1"), |node| add_volume(node, "swap12")),
        (
            "drbd_orphan drbd8",
            |node| add_device(node, " 7: cs:Unconfigured\n"),
            |node| add_device(node, " 8: cs:Connected ro:Secondary/Secondary ds:UpToDate/UpToDate C r-----\n"),
        ),
        ("volume_too_small web1.lab.example", |node| record(node, "web1", 63), |node| record(node, "web1", 65)),
        ("volume_too_small spare1.lab.example", |node| record(node, "spare1", 64), |node| record(node, "spare1", 128)),
        ("vg_unfit xenvg", |node| resize(node, 20480), |node| resize(node, 20479)),
    ];
    assert_edges(master, "storage-checks", cases);
}

#[test]
fn the_volumes_beneath_a_stopped_instance_must_be_there() {
    let node = Node::settled("kvm-healthy-master");
    node.crash("web1");
    node.remove("/run/ganeti/kvm-hypervisor/pid/web1.lab.example");
    node.edit_instance("web1", |web1| (web1["admin_state"], web1["disks_active"]) = ("down".into(), false.into()));
    [0, 1].into_iter().for_each(|minor| node.set_drbd(minor, "Unconfigured"));
    let code =
        || metrics(node.replayed(), "all").get("ganeti_instance_disks_status_code instance_name=web1.lab.example");
    assert_eq!(code(), Some(0.0));
    edit_volume(&node, "web1", |volume| volume["lv_name"] = "mislaid".into());
    assert_eq!(code(), Some(4.0));
}

#[test]
fn two_primaries_are_a_fault_unless_the_guest_migrates() {
    let node = Node::settled("kvm-healthy-master");
    node.set_drbd(0, "Connected Primary/Primary UpToDate/UpToDate");
    assert_eq!(of_kind(&problems(&node), "drbd_two_primaries")["code"], 4);
    Job::running("INSTANCE_MIGRATE", "web1", node.captured_at() - 60.0).save(&node);
    assert_eq!(of_kind(&problems(&node), "drbd_two_primaries")["code"], 1);
}
