use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;

const HEADER: &str = "version: 8.4.11 (api:1/proto:86-101)\nsrcversion: 0123ABC \n";
const COUNTERS: &str = "    ns:1 nr:2 dw:3 dr:4 al:5 bm:6 lo:7 pe:8 ua:9 ap:10 ep:11 wo:f oos:12\n";
const HEALTHY: &str = "cs:Connected ro:Primary/Secondary ds:UpToDate/UpToDate C r-----\n";

fn syncing(state: &str, progress: &str) -> String {
    format!(
        "{HEADER} 0: cs:{state} ro:Primary/Secondary ds:UpToDate/Inconsistent C r-----\n{COUNTERS}\t[==>.....] {progress}\n"
    )
}

fn progress_of(state: &str, progress: &str) -> Value {
    serde_json::to_value(&parse(&syncing(state, progress)).devices[0].sync).unwrap()
}

#[test]
fn a_device_has_the_stock_daemons_keys() {
    let file = parse(&format!("{HEADER}\n100: {HEALTHY}{COUNTERS}101: cs:Unconfigured\n"));
    let expected = json!([
        {"minor": 100, "connectionState": "Connected", "localRole": "Primary", "remoteRole": "Secondary",
         "localState": "UpToDate", "remoteState": "UpToDate", "replicationProtocol": "C", "ioFlags": "r-----",
         "perfIndicators": {"networkSend": 1, "networkReceive": 2, "diskWrite": 3, "diskRead": 4, "activityLog": 5,
            "bitMap": 6, "localCount": 7, "pending": 8, "unacknowledged": 9, "applicationPending": 10, "epochs": 11,
            "writeOrder": "f", "outOfSync": 12}},
        {"minor": 101, "connectionState": "Unconfigured"}]);
    assert_eq!(serde_json::to_value(&file.devices).unwrap(), expected);
    assert!(file.errors.is_empty());
}

#[test]
fn version_8_0_has_other_words_and_fewer_counters() {
    let file = parse(
        "version: 8.0pre5 (api:84/proto:83)\nSVN Revision: 1 build by me@here, 2006-09-01\n \
         0: cs:Connected st:Secondary/Primary ds:UpToDate/UpToDate r---\n    ns:1 nr:2 dw:3 dr:4 al:5 bm:6 lo:0 pe:0 ua:0 ap:0\n\
         \tresync: used:0/7 hits:1 misses:2 starving:0 dirty:0 changed:2\n\tact_log: used:0/257 hits:0 misses:0\n",
    );
    let device = &file.devices[0];
    assert_eq!((device.flaw, device.counters.as_ref().unwrap().out_of_sync), (None, None));
    assert_eq!(device.state.as_ref().unwrap().remote_role, Role::Primary);
    let expected = json!({"version": "8.0pre5", "api": "84", "proto": "83", "buildBy": "me@here, 2006-09-01"});
    assert_eq!(serde_json::to_value(&file.version).unwrap(), expected);
}

#[test]
fn headers_may_be_partial_or_absent() {
    for header in ["", "GIT-hash: abc build by me@, 2018\n", "version: 8.4.5 (api:1/proto:86-101)\nbuilt-in\n"] {
        let file = parse(&format!("{header} 0: {HEALTHY}{COUNTERS}"));
        assert_eq!((file.devices.len(), file.errors.len()), (1, 0), "{header}");
    }
}

#[test]
fn a_nul_after_the_flags_is_dropped() {
    let text = format!(" 1: cs:StandAlone ro:Secondary/Unknown ds:UpToDate/DUnknown   r---\0\n{COUNTERS}");
    let file = parse(&crate::host::clean::lines(text.as_bytes()));
    let state = file.devices[0].state.as_ref().unwrap();
    assert_eq!((state.replication_protocol, state.io_flags.as_str()), (' ', "r---"));
}

#[test]
fn progress_has_commas_and_a_wanted_speed() {
    let expected = json!({"percentage": 50.1, "progress": "5000/10240", "progressUnit": "MegaByte", "timeToFinish": "101:02:03",
        "speed": 1_040_000, "want": 61_440, "speedUnit": "KiloByte/Second", "averageSpeed": 38_000, "stalled": false});
    let text = "sync'ed: 50.1% (5000/10240)M\n\tfinish: 101:02:03 speed: 1,040,000 (38,000) want: 61,440 K/sec";
    assert_eq!(progress_of("SyncTarget", text), expected);
    assert_eq!(progress_of("SyncTarget", &text.replace("M\n\t", "M")), expected);
    assert_eq!(progress_of("SyncTarget", &text.replace("(38,", "(7 -- 38,")), expected);
    assert_eq!(progress_of("VerifyS", &text.replace("sync'ed", "verified")), expected);
}

#[test]
fn a_stall_is_marked_in_any_of_three_ways() {
    for text in [
        "sync'ed:100.0% (0/2048)M\n\tfinish: 0:00:00 speed: 500 (700) K/sec (stalled)",
        "sync'ed:100.0% (0/2048)M\n\tstalled\n\tresync: used:0/61 hits:3580 misses:4",
        "sync'ed:100.0% (0/2048)M\n\tstalled\n\tfinish: 0:00:00 speed: 500 (700) K/sec",
    ] {
        let progress = progress_of("SyncSource", text);
        assert_eq!((&progress["stalled"], &progress["percentage"]), (&json!(true), &json!(100.0)));
    }
}

#[test]
fn drbd_9_is_unknown_and_not_empty() {
    let file =
        parse("version: 9.2.1 (api:2/proto:86-121)\nGIT-hash: abc build by me\nTransports (api:18): tcp (9.2.1)\n");
    assert_eq!(file.version.version.as_deref(), Some("9.2.1"));
    assert!(matches!(&file.errors[..], [error] if error.contains("drbdsetup")));
}

#[test]
fn a_garbled_device_costs_only_itself() {
    let file = parse(&format!("{HEADER} 0: {HEALTHY}    ns:x\n 1: cs:Conn\n 2: {HEALTHY}{COUNTERS}#?!\n{COUNTERS}"));
    assert_eq!(
        file.devices.iter().map(|device| device.flaw).collect::<Vec<_>>(),
        [Some("counters"), Some("state"), None]
    );
    assert_eq!(file.errors, ["the device after minor 2 has lost its first line"]);
}

#[test]
fn a_file_cut_inside_a_device_gives_a_flaw_and_no_wrong_figure() {
    let whole = syncing("SyncSource", "sync'ed: 22.3% (31640/32768)K\n\tfinish: 0:48:19 speed: 8 (8) K/sec (stalled)");
    let expected = parse(&whole).devices.remove(0).counters;
    for end in HEADER.len() + 3..whole.len() {
        let device = parse(&whole[..end]).devices.remove(0);
        assert!(device.flaw.is_some(), "{end}");
        assert!(device.counters.is_none() || device.counters == expected, "{end}");
    }
    assert!(!parse("").errors.is_empty());
}

proptest! {
    #![proptest_config(crate::seeded())]
    #[test]
    fn noise_in_one_device_leaves_the_next_one_whole(position in 0usize..200, noise in "\\PC{0,8}") {
        let mut text = syncing("SyncSource", "sync'ed: 22.3% (31640/32768)K\n\tfinish: 0:48:19 speed: 8 (8) K/sec");
        text.insert_str(position, &noise);
        let file = parse(&format!("{text} 7: {HEALTHY}{COUNTERS}"));
        let last = file.devices.last().unwrap();
        prop_assert_eq!((last.minor, last.flaw), (7, None));
    }
}
