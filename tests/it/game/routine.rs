//! Routine work, and what mends itself, pages nobody.

use super::{Day, scene::*, well};

#[test]
#[ignore = "needs promtool and amtool"]
fn what_the_watcher_mends_is_at_most_a_notice() {
    let faults = |scene: &mut Scene| {
        scene.nodes[NODE1].crash("files1");
        scene.drbd(
            0,
            ["StandAlone Primary/Unknown UpToDate/DUnknown", "WFConnection Secondary/Unknown UpToDate/DUnknown"],
        );
    };
    let day = Day::of(60, &[(2, &faults), (8, &well), (45, &|scene| scene.silence(NODE2)), (50, &well)]);
    let alerts = day.alerts();
    let fired: Vec<_> =
        alerts.iter().map(|alert| ["alertname", "mended_kind", "minor"].map(|name| alert.label(name))).collect();
    assert_eq!(fired, [["GanetiFaultMended", "drbd_standalone", "0"]]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn an_exporter_that_stays_down_on_a_living_node_is_a_ticket() {
    Day::of(28, &[(2, &|scene| scene.silence(NODE2)), (20, &well)])
        .tells(&["operators-ticket GanetiExporterDown 12-24"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn the_masters_job_excuses_a_node_that_cannot_see_it() {
    let during = |operation: &'static str| {
        move |scene: &mut Scene| {
            scene.nodes[NODE2].crash("db1");
            scene.edit(NODE2, r#"role="candidate""#, r#"role="regular""#);
            scene.serve(
                NODE1,
                &format!(r#"ganeti_instance_job_info{{instance_name="db1.lab.example",operation="{operation}"}} 1"#),
            );
        }
    };
    Day::of(32, &[(2, &during("move")), (20, &during("grow-disk"))]).tells(&["operators-page GanetiInstanceDown 28-"]);
}

fn empty_and_away(scene: &mut Scene) {
    scene.stop(NODE2, "db1");
    scene.kill(NODE2);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn an_empty_node_may_reboot_but_not_stay_away() {
    Day::of(48, &[(2, &empty_and_away), (12, &well), (22, &empty_and_away), (40, &well)])
        .tells(&["operators-page GanetiNodeDown 37-44"]);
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

/// `gnt-cluster upgrade` stops the exporters too, so nobody is left to tell of the tag.
#[test]
#[ignore = "needs promtool and amtool"]
fn the_clusters_tag_covers_an_upgrade_and_one_that_is_left_behind_is_a_ticket() {
    let tagged = |tag: &'static str| move |scene: &mut Scene| scene.tag("cluster", &[tag]);
    let upgrading = |scene: &mut Scene| scene.up = [Some(false); 2];
    Day::of(30, &[(1, &tagged("monitoring:nopage")), (3, &upgrading), (15, &tagged("monitoring:nopage:2020-01-01"))])
        .tells(&[
            "operators-ticket GanetiNodeDown 6-19",
            "operators-ticket GanetiInstanceLost 8-19",
            "operators-ticket GanetiMaintenanceOverdue 25-",
        ]);
}
