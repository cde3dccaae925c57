//! The lean profile has all that the shipped rules and dashboards read, and little else.

use std::collections::BTreeSet;

use regex_lite::Regex;

use crate::{
    dashboards::panels,
    queries::{captures, metrics_in_use},
    support::*,
};

fn series(daemon: &Daemon, query: &str) -> BTreeSet<String> {
    daemon.metrics(query).0.into_iter().map(|(series, _)| series).collect()
}

fn name(series: &str) -> &str {
    series.split('{').next().unwrap()
}

#[test]
fn its_list_is_what_the_queries_name() {
    let listed = std::fs::read_to_string(project("src/metrics/lean.txt")).unwrap();
    assert_eq!(listed.lines().map(str::to_owned).collect::<BTreeSet<_>>(), metrics_in_use(), "run scripts/generate");
}

#[test]
fn it_serves_those_series_of_the_default_that_a_query_can_match() {
    let used = metrics_in_use();
    let queries: Vec<String> = panels().into_iter().flat_map(|panel| panel.queries).map(|(expr, _)| expr).collect();
    // Each query of a block device names the devices that it wants.
    let selectors = captures(r"(ganeti_disk_\w+(?:\{[^}]*\})?)", &queries.join("\n"));
    let devices = selectors.iter().map(|selector| captures(r#"device=~"([^"]+)""#, selector).remove(0));
    let is_wanted = Regex::new(&format!(r#"device="(?:{})""#, devices.collect::<Vec<_>>().join("|"))).unwrap();
    for recording in ["kvm-degraded-master", "kvm-healthy-candidate"] {
        let daemon = Daemon::start(replaying(recording), &[]);
        let (full, lean) = (series(&daemon, ""), series(&daemon, "?profile=lean"));
        assert_eq!(series(&daemon, "?profile=full"), full);
        assert!(lean.is_subset(&full) && lean.iter().all(|series| used.contains(name(series))));
        let lost: Vec<_> = full.difference(&lean).filter(|series| used.contains(name(series))).collect();
        assert!(lost.iter().any(|series| series.contains(r#"device="drbd0""#)));
        assert!(
            lost.iter().all(|series| series.starts_with("ganeti_disk_") && !is_wanted.is_match(series)),
            "{lost:?}"
        );
    }
}

#[test]
fn a_sites_own_metrics_stay_and_collectors_can_still_be_chosen() {
    let node = Node::from("kvm-healthy-master");
    node.write("/etc/ganeti-exporter/plugins/backup.prom", "backup_age_seconds 7\n");
    let daemon = Daemon::start(node.exporter(), &[]);
    daemon.metrics("?profile=lean").assert("backup_age_seconds 7\nganeti_drbd_epochs absent");
    daemon
        .metrics("?profile=lean&collect[]=drbd")
        .assert("backup_age_seconds absent\nganeti_drbd_status_code minor=0 0");
}

#[test]
fn another_name_is_refused() {
    let daemon = Daemon::start(replaying("kvm-healthy-master"), &[]);
    assert_eq!(daemon.text("/metrics?profile=thin"), (400, "profile \"thin\": expected full or lean\n".to_owned()));
}
