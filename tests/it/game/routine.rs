//! Routine work, and what mends itself, pages nobody.

use super::{Day, scene::*, well};
use crate::support::*;

#[test]
#[ignore = "needs promtool and amtool"]
fn what_the_watcher_mends_raises_no_alert_and_the_heartbeat_needs_a_node() {
    let faults = |scene: &mut Scene| {
        scene.nodes[NODE1].crash("files1");
        scene.drbd(
            0,
            ["StandAlone Primary/Unknown UpToDate/DUnknown", "WFConnection Secondary/Unknown UpToDate/DUnknown"],
        );
    };
    let day = Day::of(32, &[(2, &faults), (9, &well)]).missing("1.", |minute| (15..20).contains(&minute));
    let alerts = day.missing("", |minute| minute == 24 || minute >= 30).alerts();
    let fired: Vec<_> = alerts.iter().map(|alert| (alert.label("alertname"), alert.from, alert.to < 32.0)).collect();
    assert_eq!(fired, [("GanetiHeartbeat", 1.0, true)]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn an_exporter_that_stays_down_or_is_older_than_the_rules_is_a_ticket() {
    let old = |scene: &mut Scene| scene.edit(NODE2, "^ganeti_alert_.*\n", "");
    for fault in [&old as &dyn Fn(&mut Scene), &|scene| scene.silence(NODE2)] {
        Day::of(28, &[(2, fault), (20, &well)]).tells(&["operators-ticket GanetiExporterDown 12-24"]);
    }
}

#[test]
#[ignore = "needs promtool and amtool"]
fn the_masters_job_excuses_a_node_that_cannot_see_it() {
    let during = |opcode: &'static str| {
        move |scene: &mut Scene| {
            scene.nodes[NODE2].crash("db1");
            scene.edit(NODE2, r#"ganeti_no_queue="""#, r#"ganeti_no_queue="true""#);
            Job::running(opcode, "db1", scene.nodes[NODE1].captured_at()).save(&scene.nodes[NODE1]);
        }
    };
    Day::of(28, &[(2, &during("INSTANCE_MOVE")), (20, &during("INSTANCE_GROW_DISK"))])
        .tells(&["operators-page GanetiInstanceDown 24-"]);
}

fn empty_and_away(scene: &mut Scene) {
    scene.stop(NODE2, "db1");
    scene.kill(NODE2);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn an_empty_node_may_reboot_but_not_stay_away() {
    Day::of(56, &[(2, &empty_and_away), (12, &well), (30, &empty_and_away), (48, &well)])
        .tells(&["operators-page GanetiNodeDown 45-54"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_drained_node_that_stays_away_is_a_ticket() {
    let drained = |scene: &mut Scene| {
        empty_and_away(scene);
        scene.mark_node2("drained");
    };
    Day::of(36, &[(2, &drained)]).tells(&["operators-ticket GanetiMaintenanceOverdue 32-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_node_that_is_offline_or_removed_pages_nobody_whether_or_not_it_has_ever_answered() {
    let offline = |scene: &mut Scene| {
        empty_and_away(scene);
        scene.mark_node2("offline");
        scene.addresses = Some(["127.0.2.11:1815", "127.0.2.12:1815"]);
    };
    Day::of(20, &[(0, &offline)]).pages(&[]);
    // A dead source of /sd still lists it.
    let listed = |scene: &mut Scene| scene.has_sd_labels = true;
    let removed = |scene: &mut Scene| {
        empty_and_away(scene);
        scene.edit(NODE1, "^ganeti_(alert_node_mark|alert_age_seconds).*node2.*\n", "");
    };
    for minute in [0, 2] {
        Day::empty(20).beside(&listed, &[(minute, &removed)]).tells(&[]);
    }
}

/// `gnt-cluster upgrade` stops the exporters too, so nobody is left to tell of the tag.
#[test]
#[ignore = "needs promtool and amtool"]
fn the_clusters_tag_covers_an_upgrade_until_its_time() {
    let tagged = |scene: &mut Scene| {
        scene.tag("cluster", &["monitoring:nopage"]);
        scene.tag("web1", &["monitoring:owner:shop"]);
        scene.edit(NODE1, r"^(ganeti_cluster_node_tag_end.*) .*", "$1 900");
    };
    let day = Day::of(24, &[(1, &tagged)]).missing("", |minute| minute >= 3);
    day.pages(&["operators-page GanetiNodeDown 18-"]);
    assert_eq!(day.messages()[0], "operators-ticket GanetiNodeDown 6-21");
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_tag_that_was_removed_or_is_for_another_kind_does_not_cover_a_death() {
    let tagged = |tag: &'static str| move |scene: &mut Scene| scene.tag("node2", &[tag]);
    let dead = |day: Day| day.missing("", |minute| minute >= 5);
    let pages = |states: &[super::State]| {
        let alerts = dead(Day::of(10, states)).heard();
        let of_node2 = alerts.iter().filter(|alert| alert.label("ganeti_subject") == "node2.lab.example");
        of_node2.filter(|alert| alert.label("nopage").is_empty()).count()
    };
    assert_eq!(pages(&[(1, &tagged("monitoring:nopage")), (3, &well)]), 1);
    assert_eq!(pages(&[(1, &tagged("monitoring:mute:node_rebooted"))]), 1);
    assert_eq!(pages(&[(1, &tagged("monitoring:mute:node_silent"))]), 0);
}
