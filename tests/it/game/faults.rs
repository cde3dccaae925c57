//! One page for each fault, from its first sign to its end. An alert outlasts its problem by 5 minutes.

use super::{Day, scene::*, well};
use crate::support::*;

const DISKLESS: [&str; 2] =
    ["Connected Secondary/Primary Diskless/UpToDate", "Connected Primary/Secondary UpToDate/Diskless"];

/// The days that page for a problem which only a rule can find.
pub const DAYS_OF_THE_RULES: &[fn() -> Day] =
    &[dead_link, silent_node_without_drbd, no_targets, lost_targets, two_masters];

fn web1_down(scene: &mut Scene) {
    scene.nodes[NODE1].crash("web1");
}

fn db1_diskless(scene: &mut Scene) {
    scene.drbd(2, DISKLESS);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_guest_that_stays_down_pages_once_through_missed_scrapes_and_a_failover() {
    let unseen = |scene: &mut Scene| scene.silence(NODE1);
    let moved = |scene: &mut Scene| {
        scene.stop(NODE1, "web1");
        scene.configure(|config| {
            let node2 = named(config, "nodes", "node2")["uuid"].clone();
            let web1 = named(config, "instances", "web1");
            (web1["primary_node"], web1["admin_state"]) = (node2, "up".into());
        });
    };
    Day::of(
        40,
        &[(2, &web1_down), (5, &unseen), (6, &web1_down), (13, &unseen), (21, &web1_down), (23, &moved), (32, &well)],
    )
    .tells(&["operators-page GanetiInstanceDown 11-36"]);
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
    Day::of(25, &[(2, &owned), (8, &known), (16, &tagged(&["monitoring:mute:instance_down"]))])
        .tells(&["owner-page GanetiInstanceDown 5-12", "owner-ticket GanetiInstanceDown 11-20"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_disk_that_dies_by_stages_pages_once_and_its_cause_is_a_ticket() {
    let apart = |scene: &mut Scene| {
        scene.drbd(
            2,
            ["StandAlone Secondary/Unknown Diskless/DUnknown", "WFConnection Primary/Unknown UpToDate/DUnknown"],
        );
    };
    let missed = |scene: &mut Scene| {
        apart(scene);
        scene.nodes[NODE1].lose_pv(&["db1"]);
    };
    Day::of(42, &[(2, &db1_diskless), (12, &apart), (24, &missed), (34, &well)])
        .tells(&["operators-page GanetiDrbdDiskless 10-38", "operators-ticket GanetiPhysicalVolumeMissing 26-38"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_second_fault_is_not_hidden_by_the_first() {
    let both_copies = |scene: &mut Scene| {
        scene.drbd(
            2,
            ["Connected Secondary/Primary Diskless/Diskless", "Connected Primary/Secondary Diskless/Diskless"],
        );
    };
    let another = |scene: &mut Scene| {
        both_copies(scene);
        web1_down(scene);
    };
    Day::of(30, &[(2, &db1_diskless), (12, &both_copies), (18, &another)]).tells(&[
        "operators-page GanetiDrbdDiskless 10-",
        "operators-page GanetiDrbdNoGoodCopy 14-",
        "operators-page GanetiInstanceDown 26-",
    ]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_lost_physical_volume_speaks_for_both_sides_of_its_disks() {
    let lost = |scene: &mut Scene| {
        db1_diskless(scene);
        scene.nodes[NODE1].lose_pv(&["db1"]);
    };
    Day::of(22, &[(2, &lost), (14, &well)]).tells(&["operators-page GanetiPhysicalVolumeMissing 4-18"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_dead_node_pages_once_and_the_reserve_that_it_took_is_a_ticket() {
    let dead = |scene: &mut Scene| scene.kill(NODE2);
    let offline = |scene: &mut Scene| {
        scene.stop(NODE2, "db1");
        dead(scene);
        scene.mark_node2("offline");
        scene.report(NODE1, "n1_broken", "node");
    };
    let mut day = Day::of(30, &[(2, &dead), (15, &offline)]);
    day.flags = ["--wait=n1_broken=10m", "--leave-out=drbd_waiting"].map(str::to_owned).into();
    day.tells(&[
        "operators-page GanetiNodeDown 5-19",
        "operators-ticket GanetiInstanceLost 7-19",
        "operators-ticket GanetiNodeN1Broken 25-",
    ]);
}

/// The master takes the list of instances with it.
#[test]
#[ignore = "needs promtool and amtool"]
fn a_dead_master_pages_once_and_the_owners_of_its_guests_are_told() {
    let owned = |scene: &mut Scene| scene.tag("web1", &["monitoring:owner:shop"]);
    let day = Day { minutes: 28, ..Day::default() }.beside(&owned, &[(3, &|scene| scene.kill(NODE1)), (20, &well)]);
    day.tells(&[
        "operators-page GanetiNodeDown 6-24",
        "operators-ticket GanetiInstanceLost 8-24",
        "owner-ticket GanetiInstanceLost 8-24",
    ]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_node_that_reboots_in_a_loop_pages_once() {
    let dead = |scene: &mut Scene| scene.kill(NODE2);
    let bare = |boot: &'static str| {
        move |scene: &mut Scene| {
            scene.cut_link();
            (0..3).for_each(|minor| scene.nodes[NODE2].set_drbd(minor, "Unconfigured"));
            scene.nodes[NODE2].crash("db1");
            scene.nodes[NODE2].write("/proc/sys/kernel/random/boot_id", boot);
        }
    };
    let states: &[super::State] = &[
        (2, &dead),
        (4, &bare("a")),
        (7, &dead),
        (9, &bare("b")),
        (12, &dead),
        (14, &bare("c")),
        (17, &dead),
        (19, &bare("d")),
        (24, &well),
    ];
    let pages = Day::of(35, states).messages().into_iter().filter(|line| line.contains("-page"));
    assert_eq!(pages.collect::<Vec<_>>(), ["operators-page GanetiNodeDown 8-23"]);
}

fn dead_link() -> Day {
    Day::of(28, &[(2, &Scene::cut_link), (20, &well)])
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_dead_replication_link_pages_once() {
    dead_link().tells(&["operators-page GanetiReplicationDown 5-24"]);
}

fn silent_node_without_drbd() -> Day {
    let no_drbd =
        |scene: &mut Scene| [NODE1, NODE2].into_iter().for_each(|node| scene.edit(node, "^ganeti_drbd.*\n", ""));
    let silent = |scene: &mut Scene| scene.silence(NODE2);

    Day { minutes: 36, ..Day::default() }.beside(&no_drbd, &[(2, &silent), (7, &well), (15, &silent), (25, &well)])
}

#[test]
#[ignore = "needs promtool and amtool"]
fn without_drbd_a_silent_node_is_dead_once_the_watcher_has_had_its_turn() {
    silent_node_without_drbd().tells(&["operators-page GanetiNodeDown 23-29"]);
}

fn no_targets() -> Day {
    Day::of(17, &[(0, &|scene| scene.up = [None; 2])])
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_prometheus_without_targets_pages_once() {
    let nothing = |scene: &mut Scene| scene.up = [None; 2];
    no_targets().tells(&["operators-page GanetiNoTargets 15-"]);
    Day::of(19, &[(2, &nothing)]).tells(&["operators-page GanetiClusterVanished 7-"]);
}

fn lost_targets() -> Day {
    let (all, master) = (|scene: &mut Scene| scene.up = [None; 2], |scene: &mut Scene| scene.up[NODE1] = None);
    Day::of(38, &[(2, &all), (12, &well), (22, &master), (30, &well)])
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_cluster_that_vanishes_or_loses_its_master_from_discovery_pages() {
    lost_targets().tells(&["operators-page GanetiClusterVanished 7-16", "operators-page GanetiNoMaster 27-34"]);
}

fn two_masters() -> Day {
    let rival = |scene: &mut Scene| {
        scene.edit(NODE2, r#"role="candidate""#, r#"role="master""#);
        scene.report(NODE2, "daemon_down", "wconfd");
    };
    Day::of(22, &[(2, &rival), (14, &well)])
}

#[test]
#[ignore = "needs promtool and amtool"]
fn two_masters_speak_for_the_daemons_that_the_false_one_lacks() {
    two_masters().tells(&["operators-page GanetiTwoMasters 4-18"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_sites_labels_reach_the_page_and_neither_displace_ours_nor_join_two_clusters() {
    const LABELS: &str =
        r#", cluster="north", node="n", role="vm", kind="metal", subject="a", severity="b", owner="it", env="live""#;
    let of = |domain| move |scene: &mut Scene| (scene.labels, scene.domain) = (LABELS, domain);
    let day = Day { minutes: 20, ..Day::default() };
    let day = day
        .beside(&of("lab.example"), &[(2, &web1_down)])
        .beside(&of("shop.example"), &[(12, &|scene| scene.kill(NODE2))]);
    day.tells(&[
        "operators-page GanetiInstanceDown 10-",
        "operators-page GanetiNodeDown 15-",
        "operators-ticket GanetiInstanceLost 17-",
    ]);
    for alert in day.alerts().iter().filter(|alert| alert.label("severity") == "critical") {
        assert_eq!(
            ["cluster", "node", "role", "kind", "owner", "env"].map(|name| alert.label(name)),
            ["north", "n", "vm", "metal", "it", "live"]
        );
    }
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_guest_that_keeps_starting_a_node_without_a_target_and_no_target_at_all_are_tickets() {
    let started = |second: u32| {
        move |scene: &mut Scene| {
            scene.up[NODE2] = None;
            scene.edit(NODE1, r"^(ganeti_instance_start_time_seconds.*web1.*) .*", &format!("$1 {second}"));
            scene.edit(NODE1, r"^ganeti_instance_(last_change|start_time.*files1).*\n", "");
        }
    };
    let mut day =
        Day::of(16, &[(0, &started(0)), (2, &started(120)), (4, &started(240)), (12, &|scene| scene.up = [None; 2])]);
    day.flags = ["--wait=node_not_scraped=8m", "--wait=no_targets=2m"].map(str::to_owned).into();
    day.tells(&[
        "operators-ticket GanetiInstanceRestarting 4-",
        "operators-ticket GanetiNodeNotScraped 8-",
        "operators-page GanetiNoTargets 14-",
    ]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn nodes_that_differ_are_a_ticket() {
    let with = |values: [u32; 2]| {
        move |scene: &mut Scene| {
            for (node, value) in values.into_iter().enumerate() {
                for kind in ["file_differs", "os_differs", "drbd_version_differs"] {
                    scene.serve(
                        node,
                        &format!(r#"ganeti_node_shared_info{{kind="{kind}",subject="a",value="{value}"}} 1"#),
                    );
                }
                for end in ["smallest", "largest"] {
                    scene.serve(node, &format!(r#"ganeti_vg_{end}_pv_bytes{{group="default"}} {}"#, 1000 + value));
                }
                scene.serve(
                    node,
                    &format!(
                        r#"ganeti_collector_last_success_timestamp_seconds{{collector="a"}} {}"#,
                        4_000_000_000 + 5 * value
                    ),
                );
            }
        }
    };
    let mut day = Day::of(16, &[(0, &with([0, 0])), (8, &with([0, 40]))]);
    let kinds = ["clock_differs", "drbd_version_differs", "file_differs", "os_differs", "pv_sizes_differ"];
    day.flags = kinds.map(|kind| format!("--wait={kind}=2m")).into();
    let alerts = day.alerts();
    let mut fired: Vec<_> = alerts.iter().map(|alert| (alert.label("ganeti_kind"), alert.from.floor())).collect();
    fired.sort_by_key(|(kind, _)| *kind);
    assert_eq!(fired, kinds.map(|kind| (kind, 10.0)));
}
