//! The recorder on made-up days, and the store on a real directory.

use std::{fs, path::Path, time::Duration};

use proptest::prelude::*;

use super::{
    recorder::{Boot, Guest, Look, Recorder},
    store::{Limits, Store},
};
use crate::api::{
    ExcusingJob, Record,
    history::{Event, Sort, state},
};

const T: u64 = 1_800_000_000;

fn problem(since: u64) -> Record {
    Record { kind: "drbd_waiting".into(), collector: Some("drbd".into()), since: Some(since), ..Record::default() }
}

fn started(boot_id: &str) -> Recorder {
    let mut recorder = Recorder::default();
    recorder.resume(Boot { id: boot_id.into(), time: T - 100 }, T);
    recorder
}

fn look(second: u64, problems: Vec<Record>) -> Look {
    let guest = Guest { name: "web1".into(), uuid: None, state: state::RUNNING, started_at: None };
    Look { now: T + second, problems, unread: Vec::new(), guests: vec![guest] }
}

/// As another daemon finds it.
fn restarted(old: &Recorder, boot: Boot, second: u64) -> Recorder {
    let mut recorder = Recorder::default();
    recorder.open = serde_json::from_str(&serde_json::to_string(&old.open).unwrap()).unwrap();
    recorder.resume(boot, T + second);
    recorder
}

fn summary(events: &[Event]) -> Vec<String> {
    let line = |it: &Event| {
        format!("{:?} {} {}-{}", it.sort, it.kind.as_deref().unwrap_or("-"), it.start - T, it.end.unwrap() - T)
    };
    events.iter().map(line).collect()
}

#[test]
fn an_outage_ends_with_the_guests_start_and_a_pause_when_its_end_is_seen() {
    for (started_at, end) in [(T + 60, 60), (T + 48, 50), (T - 500, 75)] {
        let mut recorder = started("a");
        for (second, state) in [(25, state::DOWN), (50, state::DOWN), (75, state::RUNNING)] {
            let mut look = look(second, Vec::new());
            (look.guests[0].state, look.guests[0].started_at) = (state, Some(started_at));
            recorder.note(&look);
        }
        assert_eq!(summary(&recorder.ended), [format!("Guest down 25-{end}")]);
    }
}

#[test]
fn a_power_cut_a_reboot_and_a_long_stop_count_differently() {
    for (is_stopped, booted, expected) in [
        (false, 5000, vec!["Guest node_down 20-5030", "Problem drbd_waiting 0-20", "Boot - 20-5000"]),
        (true, 200, vec!["Guest node_down 20-5030", "Problem drbd_waiting 0-20", "Boot - 20-200"]),
        (true, 5000, vec!["Problem drbd_waiting 0-20", "Boot - 5000-5000"]),
    ] {
        let mut old = started("a");
        [0, 20].into_iter().for_each(|second| old.note(&look(second, vec![problem(T)])));
        old.open.is_stopped = is_stopped;
        let ended = restarted(&old, Boot { id: "b".into(), time: T + booted }, 5030).ended;
        assert_eq!(summary(&ended), [&["Guest running 0-20"][..], &expected, &["Gap - 20-5030"]].concat());
        assert_eq!(ended.iter().find_map(|event| event.is_clean), Some(is_stopped));
    }
}

#[test]
fn a_problem_that_ended_while_no_daemon_ran_ends_when_it_was_last_seen() {
    let mut old = started("a");
    old.note(&look(20, vec![problem(T + 5)]));
    let mut new = restarted(&old, old.open.boot.clone(), 100);
    new.ended.clear();
    new.note(&look(130, vec![]));
    assert_eq!(summary(&new.ended), [""; 0], "it may yet be found again");
    new.note(&look(160, vec![]));
    assert_eq!(summary(&new.ended), ["Problem drbd_waiting 5-20"]);
}

#[test]
fn a_job_excuses_an_episode_only_if_it_does_so_throughout() {
    let excused = Record { excused_by: Some(ExcusingJob { job: 7, operation: "start".into() }), ..problem(T) };
    for (looks, expected) in
        [([&excused, &excused], true), ([&problem(T), &excused], false), ([&excused, &problem(T)], false)]
    {
        let mut recorder = started("a");
        looks.iter().for_each(|record| recorder.note(&look(1, vec![(*record).clone()])));
        recorder.note(&look(2, vec![]));
        assert_eq!(recorder.ended[0].excused_by.is_some(), expected);
    }
}

#[test]
fn a_day_of_flapping_takes_few_lines_and_loses_no_time() {
    let mut recorder = started("a");
    for second in (0..90_000).step_by(10) {
        let is_there = second < 80_000 && second % 40 == 0;
        recorder.note(&look(second, Vec::from_iter(is_there.then(|| problem(T + second)))));
    }
    let figures = |it: &Event| it.flapping.map_or((1, it.seconds(0)), |all| (all.episodes, all.seconds));
    let total = recorder.ended.iter().map(figures).fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
    assert_eq!((recorder.ended.len(), total), (11, (2000, 20_000)));
}

#[test]
fn steps_of_the_clock_give_a_gap_and_no_negative_time() {
    let mut recorder = started("a");
    recorder.note(&look(100, vec![problem(T + 100)]));
    recorder.note(&look(40, vec![]));
    recorder.note(&look(9000, vec![]));
    assert_eq!(summary(&recorder.ended), ["Problem drbd_waiting 100-100", "Guest running 100-100", "Gap - 40-9000"]);
}

fn open(dir: &Path, mib: u64) -> Store {
    Store::open(dir, Limits { bytes: mib << 20, age: Duration::from_hours(400 * 24) }).unwrap().unwrap()
}

fn event(number: u64) -> Event {
    Event::new(Sort::Problem, T + number, T + number, format!("{number} \"}}\n{}", "x".repeat(200)))
}

/// Follows the cuts, as the client does.
fn numbers(store: &Store, since: u64) -> Vec<u64> {
    let (mut all, mut before) = (Vec::new(), Some(u64::MAX));
    while let Some(found) = before.map(|before| store.find(since, before).unwrap()) {
        all.extend(found.events.iter().map(|(_, json)| serde_json::from_slice::<Event>(json).unwrap().start - T));
        before = found.cut_at;
    }
    all.sort_unstable();
    all
}

#[test]
fn the_oldest_is_dropped_for_size_and_for_age() {
    let dir = tempfile::tempdir().unwrap();
    let mut store = open(dir.path(), 4);
    for first in (0..20_000).step_by(200) {
        store.add(&Vec::from_iter((first..first + 200).map(event)), T + first + 200).unwrap();
        store.trim(None).unwrap();
    }
    let size: u64 = fs::read_dir(&dir).unwrap().map(|file| file.unwrap().metadata().unwrap().len()).sum();
    let kept = numbers(&store, 0);
    assert!((3 << 20..4 << 20).contains(&size) && kept == Vec::from_iter(kept[0]..20_000), "{size}");
    assert_eq!(numbers(&store, T + 19_000), Vec::from_iter(19_000..20_000));
    assert_eq!(store.trim(Some(T + 399 * 86_400)).unwrap(), None);
    store.trim(Some(T + 9000 * 86_400)).unwrap().unwrap();
    assert!((kept.len() * 8 / 10..kept.len()).contains(&numbers(&store, 0).len()), "one file at a time");
}

#[test]
fn a_second_daemon_and_an_older_version_leave_the_files_alone() {
    let (dir, limits) = (tempfile::tempdir().unwrap(), Limits { bytes: 1 << 20, age: Duration::MAX });
    let first = open(dir.path(), 1);
    assert!(Store::open(dir.path(), limits).unwrap().is_none());
    drop(first);
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("version"), "2\n").unwrap();
    assert!(Store::open(dir.path(), limits).err().unwrap().message.contains("the format 2 of a newer"));
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 1);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..crate::seeded() })]

    #[test]
    fn a_write_that_is_torn_anywhere_costs_only_its_own_event(cut in 0..300_u64, rest in proptest::collection::vec(prop_oneof![Just(0_u8), any::<u8>()], 0..40)) {
        let dir = tempfile::tempdir().unwrap();
        let mut store = open(dir.path(), 1);
        store.add(&[event(0)], T).unwrap();
        let (_, whole) = store.position();
        store.add(&[event(1)], T).unwrap();
        let (path, line) = (dir.path().join(format!("events-{T}")), store.position().1 - whole);
        let bytes = fs::read(&path).unwrap();
        fs::write(&path, [&bytes[..(whole + cut % (line - 2)) as usize], &rest].concat()).unwrap();
        store.add(&[event(2)], T).unwrap();
        prop_assert_eq!(numbers(&store, 0), [0, 2]);
    }
}
