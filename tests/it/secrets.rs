//! A secret in any input shows in no route, no command and no recording.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    process::{Command, Output},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};

use crate::support::*;

/// The fixtures have it in place of their DRBD secrets and private keys.
const SECRET: &str = "LAB-SECRET";
const PLUGINS: &str = "/etc/ganeti-exporter/plugins";

/// Gives every object a key that nothing reads, but not the maps whose keys are data.
fn add_unknown_keys(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(add_unknown_keys),
        Value::Object(members) => {
            members.values_mut().for_each(add_unknown_keys);
            if ["uuid", "OP_ID", "name", "restart_count"].iter().any(|key| members.contains_key(*key)) {
                members.insert("osparams_private".into(), json!({"password": SECRET}));
            }
            if let Some(tags) = members.get_mut("tags") {
                *tags = json!([format!("password:{SECRET}")]);
            }
        }
        _ => {}
    }
}

fn plant_in_files(node: &Node) {
    let append =
        |path: &str, text: &str| node.write(path, fs::read_to_string(node.path(path)).unwrap_or_default() + text);
    node.write("/var/lib/ganeti/hmac.key", SECRET);
    append("/var/lib/ganeti/ssconf_hvparams_kvm", &format!("vnc_password={SECRET}\n"));
    node.write("/var/lib/ganeti/rapi/users", format!("admin {SECRET} write\n"));
    node.write("/root/.ssh/authorized_keys", format!("command=\"{SECRET}\" ssh-rsa AAAA {SECRET}\n"));
    append("/etc/fstab", &format!("# {SECRET}\nhttps://me:{SECRET}@dav /mnt/a davfs password={SECRET} 0 0\n"));
    append(
        "/proc/self/mountinfo",
        &format!("90 26 0:50 /{SECRET} /mnt/a rw,k={SECRET} - cifs //me:{SECRET}@nas rw,password={SECRET}\n"),
    );
    node.edit_config(|config| {
        add_unknown_keys(config);
        config["cluster"]["enabled_disk_templates"] = json!(["plain", "file", "rbd"]);
        config["cluster"]["diskparams"]["rbd"]["key"] = SECRET.into();
    });
    for name in node.names("/var/lib/ganeti/queue").iter().filter(|name| name.starts_with("job-")) {
        let path = format!("/var/lib/ganeti/queue/{name}");
        let mut job: Value = serde_json::from_str(&node.read(&path)).unwrap();
        add_unknown_keys(&mut job);
        let lines = json!(["  - WARNING: node a: a hook has failed", format!("      {SECRET}")]);
        job["ops"][0]["log"] = json!([[1, [1, 0], "message", SECRET], [2, [1, 0], "message", lines]]);
        node.write(&path, job.to_string());
    }
    for pid in node.names("/proc").iter().filter(|name| node.path(&format!("/proc/{name}/cmdline")).exists()) {
        let path = format!("/proc/{pid}/cmdline");
        let line = node.read(&path).replace(".lab.example\0-m", &format!(".lab.example,process={SECRET}\0-m"));
        node.write(&path, line + &format!("-spice\0password={SECRET}\0-incoming\0exec:{SECRET}\0"));
    }
}

/// Each fails, talks nonsense, or answers and says more than it was asked.
fn plant_in_programs(node: &Node, has_failures: bool) {
    let talks = format!("echo + login {SECRET} >&2");
    let fails = format!("{talks}; echo {SECRET}; exit 1");
    node.program(
        "node1.lab.example.power-status",
        &format!(r#"{talks}; echo '{{"powered": true, "as": "{SECRET}"}}'"#),
    );
    node.program("node1.lab.example.health", &format!(r#"echo '[["Fan", "OK"], ["PSU", "{SECRET}"], "{SECRET}"]'"#));
    node.program("node2.lab.example.power-status", &fails);
    node.program("node2.lab.example.health", &format!("echo {SECRET}"));
    node.program("node2.lab.example.power-on", &fails);
    let mut pools: Value = serde_json::from_str(&fixture_text("ceph-df.json")).unwrap();
    add_unknown_keys(&mut pools);
    node.program("ceph", &if has_failures { fails.clone() } else { format!("{talks}; echo '{pools}'") });
    node.program("hspace", &format!("echo {SECRET}; cat {}", fixture("htools/hspace-full.txt").display()));
    node.edit_output("xl-info.txt", |text| text + &format!("xen_commandline : key={SECRET}\n"));
    stdout(Command::new("install").args(["-d", "-m755"]).arg(node.path(PLUGINS)));
    let good = format!(r#"{talks}; echo '{{"kind": 0, "data": 1}}'"#);
    let wrong = format!(r#"echo '{{"kind": "{SECRET}", "data": 1}}'"#);
    for (name, script) in [("fails", fails), ("babbles", format!("echo {SECRET}")), ("good", good), ("wrong", wrong)] {
        fs::rename(node.program(name, &script), node.path(&format!("{PLUGINS}/{name}"))).unwrap();
    }
}

#[test]
fn a_secret_in_every_input_shows_nowhere() {
    for (recording, has_failures) in
        [("kvm-degraded-master", true), ("kvm-healthy-candidate", false), ("xen-healthy", false)]
    {
        let node = Node::from(recording);
        plant_in_files(&node);
        plant_in_programs(&node, has_failures);
        fs::create_dir_all(node.path("/srv/ganeti/file-storage")).unwrap();
        let check = |place: &str, bytes: &[u8]| {
            let text = String::from_utf8_lossy(bytes);
            assert!(!text.contains(SECRET), "{recording}: {place}: {text}");
        };

        let daemon = Daemon::start(node.exporter(), &["--log.level=debug"]);
        daemon.await_value("ganeti_collector_up collector=good", Some(1.0));
        daemon.await_value("ganeti_collector_up collector=rbd", Some(f64::from(!has_failures)));
        for route in ROUTES {
            check(route, daemon.request(&format!("{route}?verbose=1"), &[("Accept", "text/html")]).body());
        }
        let status = format!("status --all --url {}", daemon.address);
        let commands =
            [&*status, "collect all -v", "collect all --format prometheus", "oob status", "oob health --json"];
        for words in commands.into_iter().chain(["oob verify", "oob on --force --no-master node2"]) {
            let Output { stdout, stderr, .. } = node.exporter().args(words.split(' ')).output().unwrap();
            check(words, &[stdout, stderr].concat());
        }
        check("the log", daemon.process.log().as_bytes());
        check("the log of power commands", &fs::read(node.path("/var/log/ganeti/oob-power.log")).unwrap_or_default());
        let dir = node.dir().join("recorded");
        let mut record = node.exporter();
        record.args(["record", "--cluster", "--timeout=60", "--user=me", "--url", &daemon.address]).arg(&dir);
        check("record", stdout(record.env("GANETI_EXPORTER_PASSWORD", SECRET)).as_bytes());
        assert!(
            holds(&dir.join("probes/cluster-answers.json"), "\"guests\"")
                && !holds(&dir, &STANDARD.encode(format!("me:{SECRET}")))
        );
        assert!(
            holds(&dir, "xenvg") && !holds(&dir, SECRET),
            "{}",
            stdout(Command::new("grep").args(["-r", SECRET]).arg(&dir))
        );
    }
}

#[test]
fn a_helpers_words_go_to_the_log_file_only_while_nobody_else_can_read_it() {
    for (mode, is_private) in [(0o600, true), (0o640, false)] {
        let node = Node::from("kvm-healthy-master");
        node.program("node2.lab.example.health", &format!("echo no session for {SECRET} >&2; exit 7"));
        let (log, address) = (node.dir().join("log"), free_address());
        fs::write(&log, "").unwrap();
        fs::set_permissions(&log, fs::Permissions::from_mode(mode)).unwrap();
        let flags = ["--collector.oob.interval=100ms", "--web.listen-address", &address, "--log.file"];
        let mut daemon = Daemon { process: Process::start(node.exporter().args(flags).arg(&log)), address };
        eventually("several rounds", || (node.calls("oob").len() > 12).then_some(()));
        let place = match is_private {
            true => format!("its output is in {}", log.display()),
            false => "run as root: ".to_owned() + node.dir().join("bin/oob health node2.lab.example").to_str().unwrap(),
        };
        let report = daemon.json("/1/report/default/oob");
        ["exited with status 7", &place].iter().for_each(|cause| assert_status(&report, 2, cause));
        daemon.process.stop();
        assert_eq!(fs::read_to_string(&log).unwrap().matches(SECRET).count(), usize::from(is_private));
    }
}

#[test]
fn a_recording_is_its_owners_alone_even_in_a_directory_that_was_not() {
    let node = Node::from("kvm-healthy-master");
    stdout(Command::new("install").args(["-d", "-m777"]).arg(node.dir().join("recorded")));
    assert_eq!(stdout(Command::new("find").arg(node.record(&[])).args(["-mindepth", "1", "-perm", "/077"])), "");
}
