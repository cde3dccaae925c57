//! Routes, formats and query parameters.

use std::io::Read;

use crate::support::*;

fn daemon() -> Daemon {
    Daemon::start(replaying("kvm-degraded-master"), &[])
}

#[test]
fn the_fixed_routes_answer_as_the_stock_daemon_does() {
    let daemon = daemon();
    let no_report = "Unable to produce a report for the requested resource";
    for (path, status, body) in [
        ("/", 200, "[1]"),
        ("/1", 200, "null"),
        ("/1/", 200, "null"),
        ("/1/list", 404, "Resource not found"),
        ("/2", 404, "Resource not found"),
        ("/1/report", 404, no_report),
        ("/1/report/storage", 404, no_report),
        ("/1/report/default/drbd", 404, no_report),
        ("/1/report/storage/lvm", 404, no_report),
        ("/1/report/collector/cpu-avg-load", 404, no_report),
        ("/1/report/instance/inst-status-xen", 404, no_report),
    ] {
        assert_eq!(daemon.text(path), (status, body.to_owned()), "{path}");
    }
    assert_eq!(daemon.request("/1/report/all/", &[]).headers()["content-type"], "application/json");
    assert_eq!((daemon.text("/-/healthy").0, daemon.text("/-/ready").0), (200, 200));
}

#[test]
fn the_envelope_keeps_the_stock_order_and_a_null_category() {
    let (_, body) = daemon().text("/1/report/default/cpu-avg-load");
    let (head, rest) = body.split_once(r#""timestamp":"#).unwrap();
    assert_eq!(head, r#"{"name":"cpu-avg-load","version":"B","format_version":1,"#);
    assert!(rest[19..].starts_with(r#","category":null,"kind":0,"data":{"cpu_number":1,"#), "{rest}");
}

#[test]
fn a_status_collector_is_brief_unless_asked_or_configured() {
    let is_whole = |daemon: &Daemon, query: &str| {
        daemon.json(&format!("/1/report/storage/drbd{query}"))["data"].as_object().unwrap().len() > 1
    };
    let (brief, verbose) = (daemon(), Daemon::start(replaying("kvm-degraded-master"), &["--json.verbose"]));
    assert!(!is_whole(&brief, "") && is_whole(&brief, "?verbose=1"));
    assert!(is_whole(&verbose, "") && !is_whole(&verbose, "?verbose=0"));
    assert!(brief.json("/1/report/storage/lv")["data"].is_array());
    assert_eq!(brief.text("/1/report/all?verbose=much"), (400, "verbose must be 0 or 1, not \"much\"\n".to_owned()));
}

#[test]
fn metrics_come_in_the_format_and_encoding_asked_for() {
    let daemon = daemon();
    let classic = daemon.request("/metrics", &[]);
    assert_eq!(classic.headers()["content-type"], "text/plain; version=0.0.4; charset=utf-8");
    assert!(!classic.headers().contains_key("content-encoding") && !classic.body().ends_with(b"# EOF\n"));

    let open = daemon
        .request("/metrics", &[("accept", "application/openmetrics-text; version=1.0.0"), ("accept-encoding", "gzip")]);
    assert_eq!(open.headers()["content-type"], "application/openmetrics-text; version=1.0.0; charset=utf-8");
    assert_eq!(open.headers()["content-encoding"], "gzip");
    // This decoder stops after one gzip member, as some scrapers do.
    let mut text = String::new();
    flate2::read::GzDecoder::new(&open.body()[..]).read_to_string(&mut text).unwrap();
    assert!(text.ends_with("\n# EOF\n"));
}

#[test]
fn collect_and_exclude_choose_collectors() {
    let daemon = daemon();
    let chosen = daemon.metrics("?collect%5B%5D=drbd&collect[]=lv");
    assert_eq!(chosen.all("ganeti_collector_up").len(), 2);
    chosen.assert("ganeti_drbd_primary minor=0 1\n ganeti_vg_free_bytes absent");
    daemon.metrics("?exclude[]=drbd").assert("ganeti_drbd_primary absent\n ganeti_vg_missing_pvs vg=datavg 1");
    assert_eq!(
        daemon.text("/metrics?collect[]=drdb"),
        (400, "collect[]: no collector \"drdb\" is enabled\n".to_owned())
    );
    assert_eq!(daemon.text("/metrics?collect[]=lv&exclude[]=drbd").0, 400);
}

#[test]
fn refresh_reads_a_slow_source_again() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &["--collector.plain.interval", "1h"]);
    daemon.await_value("ganeti_collector_up collector=plain", Some(1.0));
    node.program("lvm", "sed 's/\"vg_free\":\"[0-9]*\"/\"vg_free\":\"4096\"/' \"$RECORDED/lvm-fullreport.json\"");
    assert_eq!(daemon.json("/1/report/storage/plain?verbose=1")["data"]["free"], 23900 * 1024);
    assert_eq!(daemon.json("/1/report/storage/plain?verbose=1&refresh=1")["data"]["free"], 4);
}

#[test]
fn discovery_lists_every_online_node_or_fails() {
    let node = Node::from("kvm-healthy-candidate");
    node.replace("/var/lib/ganeti/ssconf_node_primary_ips", "127.0.2.12", "::1");
    let daemon = Daemon::start(node.exporter(), &[]);
    let port = daemon.address.rsplit_once(':').unwrap().1;
    let target = |host: &str, node| {
        let labels = serde_json::json!({"cluster": "kvm.lab.example", "node": node, "__meta_ganeti_node_name": node,
                                        "__meta_ganeti_node_address": host.trim_matches(['[', ']'])});
        serde_json::json!({"targets": [format!("{host}:{port}")], "labels": labels})
    };
    assert_eq!(
        daemon.json("/sd"),
        serde_json::json!([target("127.0.2.11", "node1.lab.example"), target("[::1]", "node2.lab.example")])
    );
    for (list, status) in [("", 503), ("node2.lab.example\n", 200), ("node2.lab.example\nnode3\n", 503)] {
        node.write("/var/lib/ganeti/ssconf_online_nodes", list);
        eventually(list, || (daemon.text("/sd").0 == status).then_some(()));
    }
}
