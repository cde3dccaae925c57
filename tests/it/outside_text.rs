//! Text from Ganeti, the kernel, programs and plugins is bounded and has no control characters, wherever it ends up.

use std::{fs, process::Command};

use serde_json::json;

use crate::support::*;

#[track_caller]
fn assert_tame(place: &str, bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let obeyed = ["\u{1b}", "\u{9b}", "\u{202e}", "\r", r"\u001b", r"\u009b"];
    assert!(!obeyed.iter().any(|sequence| text.contains(sequence)), "{place}: {text:?}");
    assert!(!text.contains(&"x".repeat(1025)), "{place} is not bounded");
}

#[test]
fn no_name_reaches_a_reply_or_a_terminal_as_it_was_written() {
    let wild = format!("\u{1b}[2J\u{9b}\u{202e}\r{}", "x".repeat(30_000));
    let in_json = json!(wild).to_string().replace('"', "");
    for recording in ["kvm-degraded-master", "xen-healthy"] {
        let node = Node::from(recording);
        let is_kvm = recording.starts_with("kvm");
        for name in ["web1.", "mail1.", "node2.", "xenvg", "\"default"] {
            let spoil = |text: String, wild: &str| text.replace(name, &format!("{name}{wild}"));
            node.write(Node::CONFIG, spoil(node.read(Node::CONFIG), &in_json));
            node.edit_output("lvm-fullreport.json", |text| spoil(text, &in_json));
            node.edit_output("xl-list.txt", |text| spoil(text, "\u{1b}[2J"));
        }
        node.edit_instance(if is_kvm { "files1" } else { "dns1" }, |it| {
            it["tags"] = json!([format!("monitoring:owner:{wild}")])
        });
        node.write("/run/ganeti/instance-reason/files1.lab.example", json!([["gnt:user", wild, 1]]).to_string());
        node.write("/run/ganeti/kvm-hypervisor/pid/stray\u{1b}[2J", "none");
        node.write("/proc/sys/kernel/random/boot_id", &wild);
        node.write("/proc/diskstats", node.read("/proc/diskstats").replace("vda", "vda\u{1b}[2J"));
        node.write("/etc/fstab", "/dev/vdc /srv/ganeti\u{1b}[2J ext4 defaults 0 0\n");
        node.program("hcheck", "printf 'no\\033[2J' >&2; exit 3");
        let sample = json!({"labels": {"a": wild}, "value": 1});
        let report = json!({"version": wild, "data": {"status": {"code": 4, "message": wild}, "more": "\u{9b}"},
                            "metrics": [{"name": "a", "help": wild, "samples": [sample]}]});
        node.write("/etc/ganeti-exporter/plugins/p.json", report.to_string());
        node.write("/etc/ganeti-exporter/plugins/q.\u{1b}[2J", "");
        stdout(Command::new("chmod").args(["-R", "go-w"]).arg(node.path("/etc/ganeti-exporter")));
        fs::create_dir_all(node.path("/srv/ganeti/file-storage")).unwrap();

        let daemon = Daemon::start(node.exporter(), &[]);
        daemon.await_value("ganeti_collector_status_code collector=p", Some(4.0));
        assert!(daemon.text("/metrics").1.contains("\u{fffd}[2J"));
        for route in ROUTES {
            assert_tame(route, daemon.request(&format!("{route}?verbose=1"), &[("Accept", "text/html")]).body());
        }
        for words in ["collect all -v", "oob status", "oob off --all --dry-run"] {
            let done = node.exporter().args(words.split(' ')).output().unwrap();
            assert_tame(words, &[done.stdout, done.stderr].concat());
        }
        assert_tame("the log", daemon.process.log().as_bytes());
    }
}
