//! `?filter=` and `collect --filter`. The language itself is tested beside its parser.

use serde_json::{Value, json};

use crate::support::*;

fn path(report: &str, filter: &str) -> String {
    format!("/1/report/{report}?filter={}", form_urlencoded::byte_serialize(filter.as_bytes()).collect::<String>())
}

fn column(items: &Value, key: &str) -> Value {
    items.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

#[track_caller]
fn assert_refused(daemon: &Daemon, report: &str, filter: &str, cause: &str) {
    let (status, body) = daemon.text(&path(report, filter));
    assert!(status == 400 && body.contains(cause), "{filter}: {status} {body}");
}

#[test]
fn matching_items_stay_and_the_status_is_still_that_of_all() {
    let daemon = Daemon::start(replaying("kvm-degraded-master"), &[]);
    let drbd = daemon.json(&path("storage/drbd", r#"instance == "web1" and syncStatus.percentage > 20"#));
    assert_eq!(column(&drbd["data"]["deviceInfos"], "minor"), json!([1]));
    assert_status(&drbd, 4, "drbd2 (db1.lab.example disk/0): the local disk is Diskless");
    let instances = daemon.json(&path("instance/inst-status-kvm", r#"name =* "*1" and not (status.code == 0)"#));
    assert_eq!(column(&instances["data"]["instances"], "name"), json!(["files1.lab.example"]));
    // Only the name of a host may be shortened: there is also a volume one.snap.
    assert_eq!(column(&daemon.json(&path("storage/lv", "name == 'one'"))["data"], "name"), json!(["one"]));
    let brief = daemon.json(&(path("storage/drbd", "minor == 1") + "&verbose=0"));
    assert_eq!(brief, daemon.json("/1/report/storage/drbd"));
}

#[test]
fn a_filter_that_keeps_everything_changes_no_byte() {
    let collect = |flags: &[&str]| stdout(replaying("kvm-degraded-master").args(["collect", "all"]).args(flags));
    assert_eq!(collect(&["--filter", "name or not name"]), collect(&["--verbose"]));
}

/// The dotted names of all that a value holds, but for map keys that cannot be written in a filter.
fn fields(prefix: &str, value: &Value) -> Vec<String> {
    let is_writable = |key: &str| key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let with_inner =
        |(key, inner)| [vec![format!("{prefix}{key}")], fields(&format!("{prefix}{key}."), inner)].concat();
    match value {
        Value::Array(elements) => elements.iter().flat_map(|element| fields(prefix, element)).collect(),
        Value::Object(map) => map.iter().filter(|(key, _)| is_writable(key)).flat_map(with_inner).collect(),
        _ => Vec::new(),
    }
}

#[test]
fn every_array_of_objects_is_filtered_and_every_key_in_it_is_a_field() {
    let mut demo = exporter();
    demo.arg("--demo");
    let mut filtered = 0;
    for command in [demo, replaying("kvm-degraded-master"), replaying("xen-degraded")] {
        let daemon = Daemon::start(command, &[]);
        for report in daemon.json("/1/report/all?verbose=1").as_array().unwrap() {
            let route = [report["category"].as_str().unwrap_or("default"), report["name"].as_str().unwrap()].join("/");
            let keys = report["data"].as_object().into_iter().flatten().map(|(key, _)| format!("/data/{key}"));
            for pointer in keys.chain(["/data".to_owned()]) {
                let Some(items) = report.pointer(&pointer).filter(|items| items[0].is_object()) else { continue };
                let names: std::collections::BTreeSet<String> = fields("", items).into_iter().collect();
                let names = Vec::from_iter(names);
                let nothing = format!("not {} and {}", names[0], names.join(" and "));
                assert_eq!(daemon.json(&path(&route, &nothing)).pointer(&pointer), Some(&json!([])), "{route}");
                filtered += 1;
            }
        }
    }
    assert!(filtered > 20, "{filtered}");
}

#[test]
fn an_unknown_field_is_named_even_where_there_are_no_items() {
    let node = Node::from("kvm-healthy-master");
    node.write("/proc/drbd", "version: 8.4.11 (api:1/proto:86-101)\n");
    node.program("lvm", "exit 5");
    let daemon = Daemon::start(node.exporter(), &[]);
    assert_eq!(daemon.json(&path("storage/drbd", "syncStatus.want > 0"))["data"]["deviceInfos"], json!([]));
    assert_status(&daemon.json(&path("storage/lv", "size > 0")), 2, "lvm");
    for (report, filter, cause) in [
        ("storage/drbd", "minor or minr", "position 10: unknown field \"minr\"; choose connectionState, disk,"),
        ("storage/drbd", "status.cod", "choose status.code, status.message"),
        ("storage/drbd", "flaw", "unknown field"),
        ("storage/lv", "minr", "unknown field \"minr\""),
        ("daemon/ganeti-noded", "name", "unknown field \"name\": the report has no items"),
        ("all", "adminstate", "did you mean adminState?"),
        ("storage/drbd", "minor == '1'", "is a number"),
        ("storage/drbd", "status == 4", "is an object with status.code"),
        ("instance/inst-status-kvm", "running == 1", "write running, or not running"),
        ("all", "name == web1", "position 9: expected"),
    ] {
        assert_refused(&daemon, report, filter, cause);
    }
    assert_eq!(daemon.text("/1/report/all?filter=name&filter=minor").0, 400);
}

#[test]
fn a_plugins_items_are_the_objects_in_its_arrays() {
    let node = Node::empty();
    let data = json!({"status": {"code": 0}, "rpms": [0, 900], "fans": [{"rpm": 0}, {"rpm": 900}],
        "logs": [{"text": "x".repeat(200_000)}]});
    node.write("/etc/ganeti-exporter/plugins/fans.json", json!({"data": data}).to_string());
    let daemon = Daemon::start(node.exporter(), &["--collector.disable-defaults", "--collector.plugins"]);
    eventually("the plugin is read", || daemon.text("/1/report/all?verbose=1").1.contains("rpms").then_some(()));
    let kept = &daemon.json(&path("default/fans", "rpm > 0 or anything"))["data"];
    assert_eq!((&kept["fans"], &kept["rpms"]), (&json!([{"rpm": 900}]), &data["rpms"]));
    assert_eq!(daemon.text(&path("all", "rpm > 0")).0, 200);
    assert_refused(&daemon, "all", "anything", "unknown field");
    assert_refused(&daemon, "default/fans", "text =~ m/x{1000}y/", "steps");
}

#[test]
fn collect_fails_on_a_bad_filter_and_prints_no_report() {
    for (flags, cause) in [
        (&["--filter", "minor =="][..], "position 9"),
        (&["--filter", "name"], "unknown field \"name\""),
        (&["--filter", "minor", "--format", "prometheus"], "--format json"),
    ] {
        let output = replaying("kvm-healthy-master").args(["collect", "drbd"]).args(flags).output().unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
        assert!(String::from_utf8(output.stderr).unwrap().contains(cause), "{cause}");
    }
}
