//! Faults of guests and their disks. A problem is held for 2 minutes, and its alert for 5 more.

use super::{Day, State, scene::*, well};

const DISKLESS: [&str; 2] =
    ["Connected Secondary/Primary Diskless/UpToDate", "Connected Primary/Secondary UpToDate/Diskless"];

pub fn web1_down(scene: &mut Scene) {
    scene.nodes[NODE1].crash("web1");
}

pub fn db1_diskless(scene: &mut Scene) {
    scene.drbd(2, DISKLESS);
}

fn db1_without_a_copy(scene: &mut Scene) {
    scene.drbd(2, ["Connected Secondary/Primary Diskless/Diskless", "Connected Primary/Secondary Diskless/Diskless"]);
}

fn web1_down_on_node2(scene: &mut Scene) {
    scene.stop(NODE1, "web1");
    scene.place("web1", "node2");
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_guest_that_stays_down_pages_once_through_missed_scrapes_and_a_failover() {
    Day::of(40, &[(2, &web1_down), (23, &web1_down_on_node2), (32, &well)])
        .missing("0.", |minute| minute == 5 || (13..21).contains(&minute))
        .tells(&["operators-page GanetiInstanceDown 10-37"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn an_alert_is_pending_before_it_fires() {
    let states = Day::of(9, &[(2, &web1_down)]).ask(r#"ALERTS{alertname="GanetiInstanceDown"}"#);
    assert_eq!(states.iter().map(|(labels, _)| &*labels["alertstate"]).collect::<Vec<_>>(), ["pending"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_crash_loop_pages_and_two_crashes_that_the_watcher_mends_do_not() {
    let loops: Vec<State> = (1..24).step_by(5).flat_map(|at| [(at, &web1_down as _), (at + 4, &well as _)]).collect();
    Day::of(25, &loops).tells(&["operators-page GanetiInstanceDown 9-"]);
    Day::of(30, &[(2, &web1_down), (8, &well), (17, &web1_down), (23, &well)]).tells(&[]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_fault_pages_although_its_node_misses_most_scrapes() {
    let paused = |scene: &mut Scene| scene.pause(NODE1, "files1");
    Day::of(24, &[(4, &web1_down)])
        .missing("0.", |minute| minute % 4 > 0)
        .pages(&["operators-page GanetiInstanceDown 12-"]);
    Day::of(12, &[(4, &paused)]).missing("", |minute| minute % 2 > 0).pages(&["operators-page GanetiInstanceDown 8-"]);
}

/// As after an outage of Prometheus.
#[test]
#[ignore = "needs promtool and amtool"]
fn a_fault_that_is_old_when_it_is_first_seen_does_not_wait_again() {
    let mut day = Day::of(16, &[(0, &web1_down)]);
    day.series.values_mut().for_each(|values| values.retain(|minute, _| *minute >= 10));
    day.tells(&["operators-page GanetiInstanceDown 13-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn the_next_fault_pages_although_the_first_ones_node_is_switched_off() {
    let db1_down = |scene: &mut Scene| scene.nodes[NODE2].crash("db1");
    let off = |scene: &mut Scene| {
        scene.stop(NODE2, "db1");
        scene.mark_node2("drained");
        scene.kill(NODE2);
    };
    let again = |scene: &mut Scene| {
        off(scene);
        scene.place("db1", "node1");
    };
    Day::of(36, &[(1, &db1_down), (13, &off), (25, &again)])
        .pages(&["operators-page GanetiInstanceDown 9-21", "operators-page GanetiInstanceDown 33-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn the_watchers_turn_is_short_while_it_is_paused_and_tags_choose_the_receiver() {
    let tagged = |tags: &'static [&str]| {
        move |scene: &mut Scene| {
            web1_down(scene);
            scene.tag("web1", tags);
            scene.nodes[NODE1].write("/var/lib/ganeti/watcher.pause", "4000000000\n");
        }
    };
    let (owned, known) = (tagged(&["monitoring:owner:shop"]), tagged(&["monitoring:owner:shop", "monitoring:nopage"]));
    let day = Day::of(25, &[(2, &owned), (8, &known), (16, &tagged(&["monitoring:mute:instance_down"]))]);
    let operators = ["operators-page GanetiInstanceDown 5-13", "operators-ticket GanetiInstanceDown 11-21"];
    let owner = ["owner-page GanetiInstanceDown 5-13", "owner-ticket GanetiInstanceDown 11-21"];
    day.tells(&[operators[0], owner[0], operators[1], owner[1]]);
    let day = day.with("--owners=only");
    day.tells(&owner);
    day.with("--owners=never").tells(&operators);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_disk_that_dies_by_stages_pages_once_and_its_cause_is_a_ticket() {
    let apart = |scene: &mut Scene| {
        scene.drbd(
            2,
            ["StandAlone Secondary/Unknown UpToDate/DUnknown", "WFConnection Primary/Unknown UpToDate/DUnknown"],
        );
    };
    let missed = |scene: &mut Scene| {
        db1_diskless(scene);
        scene.nodes[NODE1].lose_pv(&["db1"]);
    };
    Day::of(42, &[(2, &db1_diskless), (12, &apart), (24, &missed), (34, &well)])
        .tells(&["operators-page GanetiDrbdCopyLost 10-39", "operators-ticket GanetiPhysicalVolumeMissing 28-39"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_lost_disk_pages_once_whether_or_not_drbd_has_noticed_and_whatever_it_held() {
    let lose = |guests: &'static [&str], has_noticed: bool| {
        move |scene: &mut Scene| {
            scene.nodes[NODE1].lose_pv(guests);
            has_noticed.then(|| db1_diskless(scene));
        }
    };
    Day::of(26, &[(2, &lose(&["db1"], false)), (14, &lose(&["db1"], true))])
        .pages(&["operators-page GanetiDrbdCopyLost 10-"]);
    let also_plain = Day::of(14, &[(2, &lose(&["db1", "spare1"], true))]);
    also_plain.pages(&["operators-page GanetiPhysicalVolumeMissing 6-"]);
    // A cause that the settings silence does not take its effects with it.
    let pages = also_plain.with("--leave-out=pv_missing").messages();
    assert!(pages.contains(&"operators-page GanetiDrbdCopyLost 10-".to_owned()), "{pages:?}");
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_kind_of_lost_copy_follows_its_own_settings() {
    let day = Day::of(12, &[(2, &db1_diskless)]).with("--wait=drbd_diskless=1m --leave-out=drbd_peer_diskless");
    day.tells(&["operators-page GanetiDrbdDiskless 5-"]);
    let muted = |scene: &mut Scene| scene.tag("db1", &["monitoring:mute:copy_lost"]);
    Day::empty(12).beside(&muted, &[(2, &db1_diskless)]).tells(&[]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_second_fault_is_not_hidden_by_the_first() {
    let another = |scene: &mut Scene| {
        db1_without_a_copy(scene);
        web1_down(scene);
    };
    Day::of(30, &[(2, &db1_diskless), (12, &db1_without_a_copy), (18, &another)]).tells(&[
        "operators-page GanetiDrbdCopyLost 10-",
        "operators-page GanetiDrbdNoGoodCopy 16-",
        "operators-page GanetiInstanceDown 26-",
    ]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_guest_on_two_nodes_pages_once_also_if_one_is_offline() {
    Day::of(14, &[(2, &Scene::run_web1_twice)]).tells(&["operators-page GanetiInstanceMisplaced 5-"]);
    let offline = |scene: &mut Scene| {
        scene.run_web1_twice();
        scene.stop(NODE2, "db1");
        scene.mark_node2("offline");
    };
    Day::of(14, &[(2, &offline)]).pages(&["operators-page GanetiInstanceMisplaced 5-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_dead_replication_link_pages_once() {
    Day::of(28, &[(2, &Scene::cut_link), (20, &well)]).tells(&["operators-page GanetiReplicationDown 5-26"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_guest_that_keeps_starting_is_a_ticket() {
    let started = |uptime: u32| {
        move |scene: &mut Scene| {
            let labels = r#"ganeti_cluster_id="a",ganeti_node="node1",instance_name="vm""#;
            scene.serve(NODE1, &format!("ganeti_alert_restart_uptime_seconds{{{labels}}} {uptime}"));
        }
    };
    Day::of(12, &[(1, &started(60)), (4, &started(240)), (8, &started(480))])
        .tells(&["operators-ticket GanetiInstanceRestarting 9-"]);
}
