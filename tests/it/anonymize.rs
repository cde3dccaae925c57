//! `record --anonymize` leaves no name, address or owner, and its replay has the same problems.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};

use crate::support::*;

/// What the fixtures and `plant` have. The last three are addresses as `/proc/net` writes them.
const REAL: &str = "node1 node2 xen1 web1 db1 files1 spare1 mail1 dns1 old1 lab.example 127.0.2. 192.0.2. 52:54:00 \
    aa:00:00 alice bobby acme gone7 stray9 racka frontnet secretwhy 198.51.100. 2a01:4f8 0002007f 000200c0 2a0104f8";

fn files(dir: &Path) -> Vec<PathBuf> {
    stdout(Command::new("find").arg(dir).args(["-type", "f"])).lines().map(PathBuf::from).collect()
}

/// All names and contents of the files, with the certificates decoded and without what is random.
fn all_text(dir: &Path) -> String {
    let mut all = String::new();
    for path in files(dir) {
        let mut text = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
        if path.extension().is_some_and(|end| end == "pem") {
            let base64: String = text.lines().filter(|line| !line.starts_with("--")).collect();
            text = String::from_utf8_lossy(&STANDARD.decode(base64).unwrap()).into_owned();
        }
        all += &format!("{}\n{text}\n", path.strip_prefix(dir).unwrap().display());
    }
    let random =
        r#"[0-9a-f]{64}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\w{6}(-\w{4}){5}-\w{6}|"[0-9a-f]{8}"|\.tmp\w{6}"#;
    regex_lite::Regex::new(random).unwrap().replace_all(&all, "").to_lowercase()
}

#[track_caller]
fn assert_lacks(dir: &Path, words: &str) {
    let all = all_text(dir);
    for word in words.split_whitespace() {
        let found = all.find(word).map(|at| String::from_utf8_lossy(&all.as_bytes()[at.saturating_sub(150)..at + 60]));
        assert_eq!(found, None, "{word} is left");
    }
}

fn verdicts(problems: &[Value]) -> Vec<String> {
    let verdict = |one: &Value| {
        let affected = one["affects"].as_array().map(Vec::len);
        format!("{} {} {} {} {affected:?}", one["kind"], one["severity"], one["code"], one["quiet"])
    };
    let mut all: Vec<String> = problems.iter().map(verdict).collect();
    all.sort();
    all
}

fn anonymized(node: &Node, flags: &[&str]) -> PathBuf {
    let dir = node.dir().join("anonymous");
    stdout(node.exporter().args(["record", "--anonymize"]).args(flags).arg(&dir));
    dir
}

/// Gives the anonymous recording and its problems, among which must be those of `kinds`.
#[track_caller]
fn assert_same_problems(node: &Node, kinds: &str) -> (PathBuf, Vec<Value>) {
    let (plain, dir) = (problems_by(replaying(node.record(&[]))), anonymized(node, &[]));
    let anonymous = problems_by(replaying(&dir));
    let messages = |all: &[Value]| all.iter().map(|one| format!("{}\n", one["message"])).collect::<String>();
    assert_eq!(verdicts(&anonymous), verdicts(&plain), "\n{}\n{}", messages(&anonymous), messages(&plain));
    for kind in kinds.split_whitespace() {
        assert!(plain.iter().any(|one| one["kind"] == kind), "no {kind} among\n{}", messages(&plain));
    }
    (dir, anonymous)
}

/// Puts names into the places that the fixtures leave empty.
fn plant(node: &Node) {
    node.edit_config(|config| {
        config["nodegroups"].as_object_mut().unwrap().values_mut().for_each(|group| group["name"] = "rackA".into());
        config["networks"] = json!({"n": {"name": "frontnet", "network": "198.51.100.0/30", "reservations": "0110"}});
        config["cluster"]["tags"] = json!(["htools:iextags:acme", "monitoring:icinga:bobby"]);
        for instance in config["instances"].as_object_mut().unwrap().values_mut() {
            instance["tags"] = json!([
                "monitoring:owner:alice@acme.org",
                "monitoring:owner:Bobby",
                "monitorng:owner:alice",
                "monitoring:mute:alice",
                "monitoring:nopage:2020-01-01",
                "acme:shop",
            ]);
            instance["nics"][0]["ip"] = "198.51.100.1".into();
            let trail = json!([["gnt:user", "secretwhy", 1], ["alice", "bobby", 2], ["gnt:daemon:noded:start", "", 3]]);
            node.write(
                &format!("/run/ganeti/instance-reason/{}", instance["name"].as_str().unwrap()),
                trail.to_string(),
            );
        }
    });
    node.edit_volume_group(|group| group["lv"][0]["lv_tags"] = "by_alice,originstname+gone7.acme.org".into());
    Job::running("INSTANCE_REMOVE", "gone7", 5.0)
        .in_status("error", Some(9.0))
        .with("instance_name", "GONE7")
        .save(node);
    let plugins = "/etc/ganeti-exporter/plugins";
    stdout(Command::new("install").args(["-d", "-m755"]).arg(node.path(plugins)));
    for (name, script) in [
        ("check_raid", "echo 'CRITICAL: ask alice | bobby=1'; exit 2"),
        ("backup", r#"echo '{"name": "backup", "data": {"alice": 1, "status": {"code": 4, "message": "bobby"}}}'"#),
        ("mailq", r#"echo 'mails{to="alice"} 1'"#),
    ] {
        fs::rename(node.program(name, script), node.path(&format!("{plugins}/{name}"))).unwrap();
    }
}

/// Renames a host or an instance in all of the node's files and their names.
fn rename(node: &Node, old: &str, new: &str) {
    for path in files(node.dir()).iter().filter(|path| !path.starts_with(node.dir().join("bin"))) {
        let Ok(text) = fs::read_to_string(path) else { continue };
        if text.contains(old) {
            fs::write(path, text.replace(old, new)).unwrap();
        }
    }
    for path in stdout(Command::new("find").arg(node.dir()).args(["-depth", "-name", &format!("{old}*")])).lines() {
        let (dir, name) = path.rsplit_once('/').unwrap();
        fs::rename(path, format!("{dir}/{}", name.replace(old, new))).unwrap();
    }
}

#[test]
fn no_fixture_keeps_a_name_or_changes_its_problems() {
    for (recording, kinds) in [
        ("kvm-degraded-master", "exclusion_tag_shared config_inconsistent"),
        ("debian13-kvm-master", "maintenance_overdue"),
        ("kvm-healthy-candidate", "maintenance_overdue"),
        ("xen-degraded", "instance_paused"),
    ] {
        let node = Node::from(recording);
        plant(&node);
        let (dir, _) = assert_same_problems(&node, &format!("{kinds} tag_ignored plugin_failed"));
        assert_lacks(&dir, REAL);
        let plain = all_text(&node.dir().join("recorded"));
        assert!(["alice", "racka", "lab.example", "127.0.2."].iter().all(|word| plain.contains(word)));
        let expiry = |dir: &Path| report(replaying(dir), "node-status")["data"]["certificates"].clone();
        assert!(expiry(&dir).is_array() && expiry(&dir) == expiry(&node.dir().join("recorded")));
    }
}

#[test]
fn a_name_has_one_replacement_and_a_short_name_still_finds_its_instance() {
    let node = Node::from("kvm-healthy-master");
    node.write("/proc/sys/kernel/hostname", "NODE1\n");
    node.crash("web1");
    node.tag("web1", &["monitoring:owner:zoe", "monitoring:owner:alice"]);
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    Job::running("INSTANCE_REBOOT", "", now).with("instance_name", "Web1").save(&node);
    node.replace("/var/lib/ganeti/queue/job-900", "livelock\"", "other\"");
    let (dir, problems) = assert_same_problems(&node, "instance_down");
    assert_lacks(&dir, REAL);
    // `web1` is the last of four instances by name.
    let down = of_kind(&problems, "instance_down");
    assert_eq!((&down["instance"], &down["quiet"]), (&json!("instance-004.domain-001.example"), &json!("excused")));
    // So is `zoe` of its two owners, and the first one wins.
    let ignored = of_kind(&problems, "tag_ignored")["message"].as_str().unwrap();
    assert!(ignored.contains("the tag monitoring:owner:owner-002 is ignored"), "{ignored}");
}

#[test]
fn names_may_be_common_words_parts_of_each_other_or_look_like_replacements() {
    for (new, gone) in [
        (["drbd", "a", "up", "master", "ganeti.dev.net", "proc.dev.net"], r#""name":"drbd" "name":"a" .dev.net"#),
        (["shop", "shop.acme.org", "shop-2.acme.org", "SHOP", "acme.acme.org", "acme.acme.de"], "shop acme"),
        (["instance-002", "instance-001.x", "7", "node-001", "node-003.example", "eth0.example"], "node-003 node-001"),
    ] {
        let node = Node::from("kvm-degraded-master");
        for (old, new) in ["web1", "db1", "files1", "spare1", "node1", "node2"].iter().zip(new) {
            rename(&node, &format!("{old}.lab.example"), new);
        }
        let (dir, _) = assert_same_problems(&node, "drbd_standalone");
        assert_lacks(&dir, gone);
    }
}

/// A word of a path or a keyword that the search for names changes would change the replay.
#[test]
fn every_word_of_a_recording_may_be_a_name() {
    for recording in ["kvm-degraded-master", "xen-degraded"] {
        let node = Node::from(recording);
        plant(&node);
        add_bond(&node);
        let all = all_text(&node.record(&[]));
        fs::remove_dir_all(node.dir().join("recorded")).unwrap();
        let words: BTreeSet<&str> = all.split(|c: char| !c.is_alphanumeric()).collect();
        let words = words.into_iter().filter(|word| word.starts_with(char::is_alphabetic));
        let tags: Vec<String> = words.map(|word| format!("originstname+{word}")).collect();
        node.edit_volume_group(|group| {
            let volume = group["lv"][0].clone();
            for (number, tags) in tags.chunks(20).enumerate() {
                let mut copy = volume.clone();
                (copy["lv_name"], copy["lv_tags"]) = (format!("v{number}").into(), tags.join(",").into());
                group["lv"].as_array_mut().unwrap().push(copy);
            }
        });
        let (dir, _) = assert_same_problems(&node, "");
        let series = |dir: &Path| metrics(replaying(dir), "all").0.len();
        let lost = ["mails", "bobby"].len();
        assert_eq!(series(&dir), series(&node.dir().join("recorded")) - lost, "only the plugins' figures are lost");
    }
}

/// DRBD's traffic goes through a bond that has lost a link, and is named after the node.
fn add_bond(node: &Node) {
    node.write(
        "/proc/net/route",
        "Iface\nbr0 00000000 0100007F 3 0 0 0 00000000\nnode1_b 0002007F 0 1 0 0 0 00FFFFFF\n",
    );
    node.write("/proc/net/if_inet6", "2a0104f8000000000000000000000011 02 40 00 80 node1_b\n");
    node.write("/sys/class/net/node1_b/bonding/slaves", "eth1 eth2\n");
    node.write("/sys/class/net/eth1/operstate", "up\n");
    node.write("/sys/class/net/eth2/operstate", "down\n");
}

#[test]
fn the_device_of_the_replication_address_is_still_found() {
    for address in ["127.0.2.11", "2a01:4f8::11"] {
        let node = Node::from("kvm-healthy-master");
        add_bond(&node);
        node.edit_config(|config| named(config, "nodes", "node1")["secondary_ip"] = address.into());
        assert_lacks(&assert_same_problems(&node, "bond_degraded").0, REAL);
    }
}

#[test]
fn a_node_without_the_configuration_and_guests_that_are_not_in_it() {
    let node = Node::from("kvm-healthy-candidate");
    plant(&node);
    let confd = Confd::start(node.config());
    Confd::introduce(&node, &[&confd]);
    node.remove(Node::CONFIG);
    let process = node.guest_process("db1");
    rename(&node, "db1.lab.example", "stray9");
    node.replace(&format!("{process}/stat"), "(qemu-system-x86)", "(stray9)");
    let (dir, _) = assert_same_problems(&node, "instance_down instance_orphan");
    assert!(fs::metadata(dir.join("probes/confd.json")).unwrap().len() > 1000);
    assert_lacks(&dir, &format!("{REAL} {}", confd.address));

    let xen = Node::from("xen-healthy");
    xen.edit_output("xl-list.txt", |text| {
        let more = ["stray9 of acme 7", "migrating-gone7 8", "dns1.lab.example-dm 9", "old1.lab.example--incoming 10"];
        text + &more.map(|start| format!("{start} 64 1 -b---- 1.0\n")).concat() + "bobby.acme.org 11 6"
    });
    assert_lacks(&assert_same_problems(&xen, "unreadable").0, REAL);
}

#[test]
fn errors_name_nobody() {
    let node = Node::from("kvm-healthy-master");
    node.write(Node::CONFIG, node.read(Node::CONFIG) + "}");
    node.program("lvm", "echo 'no lock on gone7.acme.org (198.51.100.7), [2a01:4f8::1]:22 or node2.' >&2; exit 5");
    node.remove("/run/ganeti/kvm-hypervisor/pid/web1.lab.example");
    node.write("/run/ganeti/kvm-hypervisor/pid/web1.lab.example/x", "");
    assert_lacks(&assert_same_problems(&node, "unreadable").0, REAL);
    fs::remove_dir_all(node.dir().join("anonymous")).unwrap();
    assert_lacks(&anonymized(&node, &["--node.name=stray9"]), REAL);
}

#[test]
fn the_answers_of_a_cluster_give_the_same_problems_and_steps_from_a_node_and_from_outside() {
    let nodes = ["kvm-degraded-master", "kvm-healthy-candidate"].map(Node::settled);
    nodes.iter().for_each(plant);
    rename(&nodes[1], "spare1.lab.example", "stray9");
    nodes.iter().for_each(|node| rename(node, "db1.lab.example", "drbd"));
    let (daemons, _) = serve_as_cluster(nodes.each_ref().map(Node::exporter));
    let flags = ["--cluster", "-t60", "--url", &daemons[1].address];
    let json_of = |dir: &Path, words: &[&str]| -> Value {
        serde_json::from_slice(&replaying(dir).args(words).arg("--json").output().unwrap().stdout).unwrap()
    };
    let summary = |dir: &Path| {
        let status = json_of(dir, &["status", "--cluster"]);
        let step = |step: &Value| format!("{:?} {}", step["command"].as_str().unwrap().split(' ').next(), step["risk"]);
        let mut steps: Vec<_> = json_of(dir, &["advise"])["steps"].as_array().unwrap().iter().map(step).collect();
        steps.sort();
        let guests = json_of(dir, &["top", "--cluster"])["guests"].as_array().unwrap().len();
        (["problems", "advice"].map(|key| verdicts(status[key].as_array().unwrap())), steps, guests)
    };
    for here in [&nodes[1], &Node::empty()] {
        let plain = here.dir().join("recorded");
        stdout(here.exporter().arg("record").args(flags).arg(&plain));
        let (dir, expected) = (anonymized(here, &flags), summary(&plain));
        assert!(expected.0[0].len() > 5 && expected.1.len() > 2 && holds(&plain, "alice"), "{expected:?}");
        assert_eq!(summary(&dir), expected);
        assert_lacks(&dir, &format!(r#"{REAL} "name":"drbd" "instance":"drbd""#));
    }
}
