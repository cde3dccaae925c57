//! `ok-to-stop`, by Ganeti's conditions for a migration in `lib/cmdlib/instance_migration.py`.

use serde_json::{Value, json};

use super::world::{Instance, WELL, World};
use crate::{
    api::{Answers, Reason, facts::GuestState},
    cluster::{Cluster, maintenance::Planner},
};

/// Of three nodes, n1 runs i0 and i1, of 1 GiB each and half that at least. n2 is their secondary, and has 2 GiB free.
fn world(template: &'static str, edit: fn(&mut World)) -> Value {
    let instance =
        Instance { template, nodes: [1, 2], guests: vec![(1, GuestState::Running)], disks: vec![WELL], job: None };
    let mut world = World::of(3, vec![instance; 2]);
    edit(&mut world);
    let mut answers = json!(world.answers());
    let sample = |value: Value| json!({"age_seconds": 0, "value": value});
    for (number, node) in answers["nodes"].as_array_mut().unwrap().iter_mut().enumerate() {
        let Some(overview) = node["result"].get_mut("Ok") else { continue };
        for instance in overview["inventory"]["instances"].as_array_mut().into_iter().flatten() {
            instance["placement"] = json!({"memory_mib": [512, 1024], "links": ["br0"], "mib_per_second": 32});
        }
        let facts = &mut overview["facts"];
        facts["memory_free_mib"] = sample((1024 * number).into());
        facts["links"] = sample(json!({"br0": true}));
        facts["platform"] =
            sample(json!({"cpu": {"vendor": "a", "flags": ["sse", "avx"]}, "qemu": [7, 2], "xen": [4, 17]}));
        facts["guests"]["value"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|it| it["needs"] = json!({"machine": "pc-q35-7.2"}));
    }
    answers
}

/// Sets a value in a node's status.
fn set(answers: &mut Value, node: usize, path: &str, value: Value) {
    let mut at = &mut answers["nodes"][node]["result"]["Ok"];
    for key in path.split('/') {
        at = if let Ok(index) = key.parse::<usize>() { &mut at[index] } else { &mut at[key] };
    }
    *at = value;
}

fn ask(answers: Value, nodes: &[&'static str]) -> Value {
    let answers: Answers = serde_json::from_value(answers).unwrap();
    let cluster = Cluster::new(&answers);
    json!(Planner::new(&cluster).ok_to_stop(nodes))
}

fn summary(answer: &Value) -> String {
    let fates = answer["guests"].as_array().unwrap().iter().map(|guest| guest["fate"].as_str().unwrap());
    [answer["answer"].as_str().unwrap()].into_iter().chain(fates).collect::<Vec<_>>().join(" ")
}

fn commands(answer: &Value, key: &str) -> Vec<String> {
    answer[key]
        .as_array()
        .unwrap()
        .iter()
        .map(|step| format!("{}: {}", step["on"].as_str().unwrap(), step["command"].as_str().unwrap()))
        .collect()
}

#[test]
fn each_condition_gives_its_fate() {
    const I0: &str = "inventory/instances/0/placement";
    const NEEDS: &str = "facts/guests/value/0/needs";
    const PLATFORM: &str = "facts/platform/value";
    let [well, restarts, stop] = ["after_steps migrates migrates", "after_steps restarts migrates", "no stops stops"];
    let (host_cpu, xen) = ((1, format!("{NEEDS}/has_host_cpu"), json!(true)), (0, format!("{I0}/is_xen"), json!(true)));
    let on_target = |path: &str, value: Value| (2, format!("{PLATFORM}/{path}"), value);
    let free = |mib: u64| vec![(2, "facts/memory_free_mib/value".to_owned(), json!(mib))];
    let alias = (1, format!("{NEEDS}/machine"), json!("pc"));
    for (changes, expected) in [
        (vec![], well),
        (free(2047), "after_steps shrinks migrates"),
        (free(1536), "after_steps shrinks migrates"),
        (free(1535), "no stops migrates"),
        (vec![(2, "facts/memory_free_mib/age_seconds".into(), json!(121))], "unknown stops stops"),
        (vec![(2, "facts/links/value/br0".into(), json!(false))], stop),
        (vec![(1, format!("{NEEDS}/links"), json!(["old"]))], "unknown stops migrates"),
        (
            vec![(1, format!("{NEEDS}/links"), json!(["old"])), on_target("network_devices", json!(["br0"]))],
            "no stops migrates",
        ),
        (vec![(0, "inventory/nodes/2/drained".into(), json!(true))], stop),
        (vec![(0, format!("{I0}/always_failover"), json!(true))], restarts),
        (vec![(1, format!("{NEEDS}/has_own_address"), json!(true))], restarts),
        (vec![(1, format!("{NEEDS}/has_host_device"), json!(true))], "no stops migrates"),
        (vec![on_target("cpu/flags", json!(["sse"]))], well),
        (vec![host_cpu.clone(), on_target("cpu/flags", json!(["sse", "avx", "more"]))], well),
        (vec![host_cpu.clone(), on_target("cpu/flags", json!(["sse"]))], restarts),
        (vec![host_cpu, on_target("cpu/vendor", json!("b"))], restarts),
        (vec![on_target("qemu", json!([10, 0]))], well),
        (vec![on_target("qemu", json!([7, 1]))], "after_steps restarts restarts"),
        (vec![alias.clone()], well),
        (vec![alias, on_target("qemu", json!([10, 0]))], restarts),
        (vec![xen.clone(), on_target("xen", json!([4, 18]))], well),
        (vec![xen.clone(), on_target("xen", json!([4, 19]))], restarts),
        (vec![xen, on_target("xen", json!([4, 16]))], restarts),
        (vec![(2, "facts/drbd/value/0/connection".into(), json!("VerifyT"))], "no stops migrates"),
    ] {
        let mut answers = world("drbd", |_| {});
        changes.iter().for_each(|(node, path, value)| set(&mut answers, *node, path, value.clone()));
        assert_eq!(summary(&ask(answers, &["n1"])), expected, "{changes:?}");
    }
}

#[test]
fn nodes_jobs_and_the_majority() {
    type Case = (fn(&mut World), &'static [&'static str], &'static str);
    let cases: [Case; 9] = [
        (|_| {}, &["n2"], "after_steps loses_copy loses_copy"),
        (|_| {}, &["n1", "n2"], "no stops stops"),
        (|world| world.instances.clear(), &["n1"], "yes"),
        (|world| world.instances.clear(), &["n0"], "after_steps"),
        (|world| (world.instances, world.silent[2]) = (vec![], Some(Reason::NoAnswer)), &["n1"], "no"),
        (|world| world.silent[1] = Some(Reason::NoExporter), &["n2"], "unknown stops stops"),
        (|world| world.instances[0].job = Some("running"), &["n2"], "no loses_copy loses_copy"),
        (|world| world.is_drained = true, &["n1"], "no migrates migrates"),
        (|world| world.instances[0].guests.push((0, GuestState::Running)), &["n0"], "no stops"),
    ];
    for (number, (edit, nodes, expected)) in cases.into_iter().enumerate() {
        assert_eq!(summary(&ask(world("drbd", edit), nodes)), expected, "case {number}");
    }
}

#[test]
fn guests_on_shared_storage_keep_apart_and_come_back() {
    let mut answers = world("rbd", |_| {});
    set(&mut answers, 0, "facts/memory_free_mib/value", json!(1024));
    set(&mut answers, 2, "facts/memory_free_mib/value", json!(9000));
    (0..2).for_each(|at| {
        set(&mut answers, 0, &format!("inventory/instances/{at}/placement/exclusion_tags"), json!(["a:b"]))
    });
    let (answer, migrate) =
        (ask(answers, &["n1"]), "n0: gnt-instance migrate --force --no-runtime-changes --target-node");
    let drain = "n0: gnt-node modify --drained=yes --auto-promote n1".to_owned();
    assert_eq!(commands(&answer, "steps"), [drain, format!("{migrate}=n2 i0"), format!("{migrate}=n0 i1")]);
    let undrain = "n0: gnt-node modify --drained=no n1".to_owned();
    assert_eq!(commands(&answer, "steps_back"), [undrain, format!("{migrate}=n1 i0"), format!("{migrate}=n1 i1")]);
    assert_eq!((&answer["least_migration_seconds"], &answer["notes"]), (&json!(2 * 1024 / 32), &json!([])));
}

#[test]
fn exclusion_tags_that_must_meet_are_named() {
    let mut answers = world("drbd", |_| {});
    (0..2).for_each(|at| {
        set(&mut answers, 0, &format!("inventory/instances/{at}/placement/exclusion_tags"), json!(["a:b"]))
    });
    assert_eq!(
        ask(answers, &["n1"])["notes"],
        json!(["i1 and i0 share the exclusion tag a:b, and would both run on n2."])
    );
}
