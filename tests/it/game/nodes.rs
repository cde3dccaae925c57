//! Faults of nodes, of the master's role, and of the list of targets.

use super::{Day, State, scene::*, well};
use crate::{queries::captures, support::*};

pub fn node2_dead(scene: &mut Scene) {
    scene.kill(NODE2);
}

fn no_drbd(scene: &mut Scene) {
    [NODE1, NODE2].into_iter().for_each(|node| scene.edit(node, "^ganeti_(drbd|alert_contact).*\n", ""));
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_dead_node_pages_once_and_the_reserve_that_it_took_does_not() {
    let dead = |scene: &mut Scene| {
        node2_dead(scene);
        scene.report(NODE1, "n1_broken", "node");
    };
    let failed_over = |scene: &mut Scene| {
        dead(scene);
        scene.stop(NODE2, "db1");
    };
    Day::of(36, &[(2, &dead), (9, &failed_over)])
        .with("--wait=n1_broken=10m")
        .tells(&["operators-page GanetiNodeDown 5-", "operators-ticket GanetiInstanceLost 7-13"]);
}

/// The master takes the list of instances with it.
#[test]
#[ignore = "needs promtool and amtool"]
fn the_owner_is_paged_when_the_master_dies_or_all_nodes_do() {
    let owned = |scene: &mut Scene| scene.tag("web1", &["monitoring:owner:shop"]);
    let power_cut = |scene: &mut Scene| scene.up = [Some(false); 2];
    for death in [&(|scene: &mut Scene| scene.kill(NODE1)) as &dyn Fn(&mut Scene), &power_cut] {
        Day::empty(38).beside(&owned, &[(3, death), (25, &well)]).tells(&[
            "operators-page GanetiNodeDown 6-31",
            "operators-ticket GanetiInstanceLost 8-29",
            "owner-page GanetiInstanceLost 8-29",
        ]);
    }
}

#[test]
#[ignore = "needs promtool and amtool"]
fn the_owner_is_paged_although_the_master_has_long_been_silent_or_the_node_has_never_answered() {
    let owned = |scene: &mut Scene| {
        scene.tag("db1", &["monitoring:owner:shop"]);
        scene.has_sd_labels = true;
    };
    let is_paged = |day: Day| day.messages().iter().any(|line| line.starts_with("owner-page GanetiInstanceLost"));
    assert!(is_paged(Day::empty(20).beside(&owned, &[]).missing("0.", |at| at >= 2).missing("1.", |at| at >= 12)));
    assert!(is_paged(Day::empty(8).beside(&owned, &[(0, &node2_dead)])));
}

#[test]
#[ignore = "needs promtool and amtool"]
fn the_old_tags_of_an_offline_node_do_not_cover_the_masters_death() {
    let left_behind = |scene: &mut Scene| {
        scene.nodes[NODE2].tag("cluster", &["monitoring:nopage"]);
        scene.nodes[NODE1].edit_config(|config| {
            named(config, "nodes", "node2")["offline"] = true.into();
            config["serial_no"] = 9000.into();
        });
    };
    Day::empty(10)
        .beside(&left_behind, &[(4, &|scene| scene.kill(NODE1))])
        .pages(&["operators-page GanetiNodeDown 7-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn no_owner_is_paged_for_a_guest_that_left_the_master_before_it_died() {
    let owned = |scene: &mut Scene| scene.tag("web1", &["monitoring:owner:shop"]);
    let left = |scene: &mut Scene| scene.stop(NODE1, "web1");
    let dead = |scene: &mut Scene| {
        left(scene);
        scene.kill(NODE1);
    };
    Day::empty(20).beside(&owned, &[(3, &left), (5, &dead)]).pages(&["operators-page GanetiNodeDown 8-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_node_that_reboots_in_a_loop_pages_once() {
    let bare = |boot: usize| {
        move |scene: &mut Scene| {
            scene.cut_link();
            (0..3).for_each(|minor| scene.nodes[NODE2].set_drbd(minor, "Unconfigured"));
            scene.nodes[NODE2].crash("db1");
            scene.nodes[NODE2].write("/proc/sys/kernel/random/boot_id", boot.to_string());
            let (node, now) = (&scene.nodes[NODE2], scene.nodes[NODE2].captured_at() as u64);
            let btime = captures(r"(btime \d+)", &node.read("/proc/stat")).remove(0);
            node.replace("/proc/stat", &btime, &format!("btime {}", now - 100));
            node.write("/proc/uptime", "100 0\n");
        }
    };
    let boots = [4, 9, 14, 19].map(|minute| (minute, bare(minute)));
    let states: Vec<State> =
        boots.iter().flat_map(|(at, boot)| [(at - 2, &node2_dead as _), (*at, boot as _)]).collect();
    Day::of(22, &states).pages(&["operators-page GanetiNodeDown 10-"]);
    let empty =
        |scene: &mut Scene| scene.configure(|config| named(config, "instances", "db1")["admin_state"] = "down".into());
    Day::empty(22).beside(&empty, &states).pages(&["operators-page GanetiNodeDown 20-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn without_drbd_a_silent_node_is_dead_once_the_watcher_has_had_its_turn_or_a_candidate_misses_it() {
    let silent = |scene: &mut Scene| scene.silence(NODE2);
    Day::empty(36)
        .beside(&no_drbd, &[(2, &silent), (7, &well), (15, &silent), (25, &well)])
        .pages(&["operators-page GanetiNodeDown 24-31"]);
    let missed = |scene: &mut Scene| {
        silent(scene);
        let labels = r#"ganeti_cluster_id="kvm.lab.example/127.0.2.10",ganeti_peer="node2.lab.example""#;
        scene.serve(NODE1, &format!("ganeti_alert_contact{{{labels}}} 0"));
    };
    Day::empty(8).beside(&no_drbd, &[(2, &missed)]).pages(&["operators-page GanetiNodeDown 5-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_master_that_has_never_answered_pages_once() {
    let named = |scene: &mut Scene| scene.addresses = Some(["127.0.2.11:1815", "127.0.2.12:1815"]);
    Day::empty(14).beside(&named, &[(0, &|scene| scene.kill(NODE1))]).pages(&["operators-page GanetiNodeDown 3-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_prometheus_without_targets_pages_once() {
    let nothing = |scene: &mut Scene| scene.up = [None; 2];
    Day::of(17, &[(0, &nothing)]).tells(&["operators-page GanetiNoTargets 15-"]);
    Day::of(19, &[(2, &nothing)]).tells(&["operators-page GanetiClusterVanished 7-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn a_node_without_a_target_is_a_ticket_and_a_master_without_one_pages() {
    let without = |node: usize| move |scene: &mut Scene| scene.up[node] = None;
    Day::of(12, &[(2, &without(NODE2))])
        .with("--wait=node_not_scraped=8m")
        .tells(&["operators-ticket GanetiNodeNotScraped 10-"]);
    Day::of(16, &[(2, &without(NODE1)), (10, &well)]).tells(&["operators-page GanetiNoMaster 7-14"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn two_masters_speak_for_the_daemons_that_the_false_one_lacks() {
    Day::of(16, &[(2, &Scene::crown_node2)]).pages(&["operators-page GanetiTwoMasters 6-"]);
}

#[test]
#[ignore = "needs promtool and amtool"]
fn nodes_that_differ_are_a_ticket() {
    let with = |values: [u32; 2]| {
        move |scene: &mut Scene| {
            for (node, value) in values.into_iter().enumerate() {
                let id = r#"ganeti_cluster_id="kvm.lab.example/127.0.2.10""#;
                for kind in ["file_differs", "os_differs", "drbd_version_differs", "pv_sizes_differ"] {
                    let value = if kind == "pv_sizes_differ" { 1000 + value } else { value / 40 };
                    let labels = format!(r#"{id},ganeti_kind="{kind}",ganeti_subject="a",ganeti_among="{kind}""#);
                    scene.serve(node, &format!("ganeti_alert_shared_value{{{labels}}} {value}"));
                }
                let labels = format!(r#"{id},ganeti_role="{}""#, ["master", "candidate"][node]);
                scene.serve(node, &format!("ganeti_alert_last_success_timestamp_seconds{{{labels}}} {}", 5 * value));
            }
        }
    };
    let kinds = ["clock_differs", "drbd_version_differs", "file_differs", "os_differs", "pv_sizes_differ"];
    let flags = kinds.map(|kind| format!("--wait={kind}=2m")).join(" ");
    let alerts = Day::of(16, &[(0, &with([0, 15])), (8, &with([0, 40]))]).with(&flags).alerts();
    let tickets = alerts.iter().filter(|alert| alert.label("severity") == "warning");
    let mut fired: Vec<_> = tickets.map(|alert| (alert.label("ganeti_kind"), alert.from.floor())).collect();
    fired.sort_by_key(|(kind, _)| *kind);
    assert_eq!(fired, kinds.map(|kind| (kind, 10.0)));
}
