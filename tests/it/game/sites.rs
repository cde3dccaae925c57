//! What sites do to Prometheus: labels of their own, several jobs and clusters, and rules that run late.

use super::{
    Day,
    guests::{db1_diskless, web1_down},
    nodes::node2_dead,
    scene::*,
    well,
};

#[test]
#[ignore = "needs promtool and amtool"]
fn a_sites_labels_reach_the_page_and_neither_displace_ours_nor_join_two_clusters() {
    const LABELS: &str = r#", cluster="north", node="n", role="vm", kind="metal", subject="a", severity="b", owner="it", instance_name="i", env="live""#;
    let of = |domain| move |scene: &mut Scene| (scene.labels, scene.domain) = (LABELS, domain);
    let day = Day::empty(20)
        .beside(&of("lab.example"), &[(2, &web1_down)])
        .beside(&of("shop.example"), &[(12, &node2_dead)])
        .with("--label=team=virt");
    day.pages(&["operators-page GanetiInstanceDown 10-", "operators-page GanetiNodeDown 15-"]);
    for alert in day.alerts().iter().filter(|alert| alert.label("severity") == "critical") {
        let labels = ["cluster", "role", "kind", "owner", "env", "team"].map(|name| alert.label(name));
        assert_eq!(labels, ["north", "vm", "metal", "it", "live", "virt"]);
    }
}

#[test]
#[ignore = "needs promtool and amtool"]
fn two_clusters_with_the_same_names_are_told_apart() {
    let twin = |scene: &mut Scene| {
        scene.addresses = Some(["a:1815", "b:1815"]);
        scene.nodes.iter().for_each(|node| node.write("/var/lib/ganeti/ssconf_master_ip", "192.0.2.10\n"));
    };
    let day = Day::of(14, &[]).beside(&twin, &[(8, &node2_dead)]);
    day.pages(&["operators-page GanetiNodeDown 11-"]);
    assert_eq!(day.ask(r#"cluster:ganeti_size:bytes{resource="disk"}"#).len(), 2);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_node_that_two_jobs_scrape_counts_once_and_lives_while_either_reaches_it() {
    let other = |scene: &mut Scene| scene.job = "other";
    let day = Day::of(6, &[]).beside(&other, &[]);
    let mebibytes =
        |series: &str| day.ask(&format!("{series} / 2^20")).iter().map(|(_, value)| *value).collect::<Vec<_>>();
    // Ganeti's own list in the recording gives each node a volume group of 24,572 MiB.
    assert_eq!(mebibytes(r#"cluster:ganeti_size:bytes{resource="disk"}"#), [2.0 * 24572.0]);
    for series in ["cluster:ganeti_used:bytes", "cluster:ganeti_size:bytes", "count(instance:ganeti_online:info)"] {
        assert_eq!(day.ask(series), Day::of(6, &[]).ask(series), "{series}");
    }
    Day::of(14, &[])
        .beside(&other, &[(2, &|scene| scene.up = [Some(false); 2])])
        .tells(&["operators-ticket GanetiExporterDown 12-"]);
}

/// Prometheus marks no series as stale when it restarts with other labels, so both are there for 5 minutes.
#[test]
#[ignore = "needs promtool and amtool"]
fn no_rule_fails_while_a_target_has_two_sets_of_labels() {
    let relabelled = |scene: &mut Scene| scene.labels = r#", env="new""#;
    let pages = Day::of(11, &[(1, &web1_down)]).beside(&relabelled, &[(1, &web1_down)]).messages();
    assert_eq!(pages, ["operators-page GanetiInstanceDown 9-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn no_page_is_lost_however_seldom_and_in_whatever_order_the_groups_run() {
    let faults = |scene: &mut Scene| {
        db1_diskless(scene);
        scene.pause(NODE1, "files1");
        web1_down(scene);
    };
    let other = |scene: &mut Scene| scene.domain = "shop.example";
    let mut day = Day::of(36, &[(2, &faults)]).beside(&other, &[(2, &node2_dead)]);
    for (step, is_reversed) in [(30, true), (60, false), (120, true), (360, false), (360, true)] {
        (day.step, day.is_reversed) = (step, is_reversed);
        let alerts = day.heard();
        let pages = alerts.iter().filter(|it| it.label("severity") == "critical" && it.label("nopage").is_empty());
        let mut kinds: Vec<_> = pages.map(|alert| (alert.label("ganeti_kind"), alert.to)).collect();
        kinds.sort_by_key(|(kind, _)| *kind);
        let expected = ["copy_lost", "instance_down", "instance_paused", "node_silent"].map(|kind| (kind, 36.0));
        assert_eq!(kinds, expected, "{step} s, reversed: {is_reversed}");
    }
    (day.step, day.is_reversed) = (30, true);
    Day { series: Day::of(36, &[(2, &web1_down), (8, &well)]).series, ..day }.tells(&[]);
}
