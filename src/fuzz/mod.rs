//! Feeds arbitrary bytes to one parser, and checks all output made from them. The property tests and the `cargo fuzz`
//! targets in `fuzz` share it.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod bench;

use std::collections::BTreeSet;

use axum::http::{HeaderMap, HeaderValue, header};
use bench::Bench;

use crate::{
    ganeti::{confd, oob, tags::Ownership},
    host::Recording,
};

const KVM: &str = "kvm-degraded-master";
const XEN: &str = "xen-healthy";

enum Subject {
    /// A file or a program's output on a recorded node, and the sources and collectors that read it.
    Input { recording: &'static str, name: &'static str, readers: &'static [&'static str] },
    /// A function, and an input that it accepts.
    Function(fn(&[u8]), &'static str),
}

const fn input(recording: &'static str, name: &'static str, readers: &'static [&'static str]) -> Subject {
    Subject::Input { recording, name, readers }
}

const TOPOLOGY_READERS: &[&str] = &["ganeti-files", "topology", "drbd", "inst-status-kvm", "node-status", "cluster"];
const XL_READERS: &[&str] = &["xl", "xen-cpu-avg-load", "inst-status-xen", "hypervisor-xen"];

/// A parser with several inputs takes the first byte to choose one.
static PARSERS: &[(&str, &[Subject])] = &[
    ("drbd", &[input(KVM, "/proc/drbd", &["drbd"]), input(KVM, "/proc/diskstats", &["diskstats"])]),
    (
        "procfs",
        &[
            input(KVM, "/proc/stat", &["cpu-avg-load", "boot-time", "ganeti-noded"]),
            input(KVM, "/proc/meminfo", &["hypervisor-kvm", "node-status"]),
            input(KVM, "/proc/cpuinfo", &["hypervisor-kvm"]),
            input(KVM, "/proc/uptime", &["boot-time", "ganeti-noded"]),
            input(KVM, "/proc/self/mountinfo", &["file"]),
            input(KVM, "/proc/pressure/io", &["node-pressure"]),
            input(KVM, "/etc/fstab", &["file"]),
        ],
    ),
    (
        "kvm",
        &[
            input(KVM, "/proc/1024/stat", &["inst-status-kvm"]),
            input(KVM, "/proc/1024/cmdline", &["inst-status-kvm"]),
            input(KVM, "/proc/1024/io", &["inst-status-kvm"]),
            input(KVM, "/proc/net/dev", &["inst-status-kvm"]),
            input(KVM, "/run/ganeti/instance-reason/web1.lab.example", &["inst-status-kvm"]),
        ],
    ),
    (
        "xl",
        &[
            input(XEN, "xl-list.txt", XL_READERS),
            input(XEN, "xl-info.txt", XL_READERS),
            input(XEN, "xl-uptime.txt", XL_READERS),
        ],
    ),
    ("storage", &[input(KVM, "lvm-fullreport.json", &["lvm", "lv", "plain"]), input(KVM, "ceph-df.json", &["rbd"])]),
    (
        "config",
        &[
            input(KVM, "/var/lib/ganeti/config.data", TOPOLOGY_READERS),
            input(KVM, "/var/lib/ganeti/ssconf_node_list", TOPOLOGY_READERS),
            input(KVM, "/var/lib/ganeti/ssconf_release_version", &["ganeti-files", "topology", "hypervisor-kvm"]),
        ],
    ),
    (
        "master",
        &[
            input(KVM, "/var/lib/ganeti/queue/job-25", &["job-queue", "last-verify", "jobs", "cluster"]),
            input(KVM, "/var/lib/ganeti/watcher.pause", &["cluster"]),
            input(KVM, "/var/lib/ganeti/watcher.62c9ba73-978a-4f11-8e77-18eaecebbc98.data", &["cluster"]),
            input(KVM, "/var/lib/ganeti/server.pem", &["node-status"]),
            input(KVM, "hspace.txt", &["hspace", "capacity"]),
            input(KVM, "hcheck.txt", &["hcheck", "capacity"]),
        ],
    ),
    ("filter", &[Subject::Function(|bytes| drop(crate::filter::Filter::parse(&text(bytes))), FILTER)]),
    (
        "plugin",
        &[
            Subject::Function(plugin, PLUGIN),
            Subject::Function(plugin, "# TYPE a_total counter\na_total{b=\"c\\n\",d=\"\"} 1\na 2\n"),
            Subject::Function(plugin, "DISK OK - free | 'a b'=1.5MB;2;3 c=4\n"),
        ],
    ),
    (
        "replies",
        &[
            Subject::Function(|bytes| drop(oob::reply::power(bytes)), r#"{"powered": true}"#),
            Subject::Function(|bytes| drop(oob::reply::health(bytes)), r#"[["PS 1", "OK"], ["PS 1", "CRITICAL"]]"#),
            Subject::Function(
                |bytes| drop(confd::open(b"key", "1", bytes)),
                r#"plj0{"hmac": "00", "msg": "{}", "salt": "1"}"#,
            ),
        ],
    ),
    (
        "settings",
        &[
            Subject::Function(|bytes| drop(crate::http::WebConfig::check_text(&text(bytes))), WEB_CONFIG),
            Subject::Function(
                |bytes| {
                    drop(
                        crate::rules::Settings::parse(&text(bytes)).map(|settings| crate::rules::prometheus(&settings)),
                    )
                },
                "interval: 1m\nwaits: {vg_low: 2h}\nleave_out: [vg_low]\n",
            ),
            Subject::Function(|bytes| drop(crate::cli::parse_defaults(&text(bytes))), "# a\nARGS=\"--b 'c d'\"\n"),
            Subject::Function(
                |bytes| drop(crate::cli::parse_lvs_line(&text(bytes))),
                "u;n;a;1;2;3;4;5B;1;t;m;u;v;l;0B;0;5B;t;r;d",
            ),
            Subject::Function(
                |bytes| drop(Recording::from_manifest(bytes)),
                r#"{"format_version": 1, "listings": {"a": ["b"]}}"#,
            ),
            Subject::Function(
                tags,
                "monitoring:owner:web monitoring:nopage:2027-01-02T03:04:05Z monitoring:mute:vg_low:2027-01-02",
            ),
        ],
    ),
    ("request", &[Subject::Function(headers, "application/openmetrics-text;version=1.0.0;q=0.9, */*;q=0.1, gzip;q=0")]),
];

const PLUGIN: &str = r#"{"category": "storage", "data": {"status": {"code": 4, "message": "m"}, "a": [1]}, "metrics": [
    {"name": "a_total", "help": "h\\", "samples": [{"labels": {"b": "c\n"}, "value": 1e3}, {"value": 2}]},
    {"name": "b", "type": "gauge", "samples": [{"value": -1}]}]}"#;
const FILTER: &str = r#"name =* "w?b*" and not (status.code >= 1 or 'a\'' not in tags) or os !~ m/^d(e|b)+/is"#;
const WEB_CONFIG: &str = "tls_server_config:\n  cert_file: a\n  cipher_suites: [b]\nbasic_auth_users: {c: d}\n\
                          http_server_config:\n  headers:\n    X-Frame-Options: deny\n";

fn text(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    crate::host::text::decode(bytes).unwrap_or_default()
}

fn tags(bytes: &[u8]) {
    Ownership::of(&text(bytes).split(' ').map(str::to_owned).collect::<Vec<_>>());
}

fn headers(bytes: &[u8]) {
    let Ok(value) = HeaderValue::from_bytes(bytes) else { return };
    let headers = HeaderMap::from_iter([(header::ACCEPT, value.clone()), (header::ACCEPT_ENCODING, value)]);
    let _ = (crate::http::negotiate::format(&headers), crate::http::negotiate::accepts_gzip(&headers));
}

fn plugin(bytes: &[u8]) {
    let output = crate::host::plugin::Output { text: text(bytes).into(), written: None, exit_code: 0 };
    if let Ok((report, _)) = crate::collectors::parse_plugin_report(&output, "p", "p", 0.0) {
        bench::check(&[crate::sampling::Value::of_sample(report)]);
    }
}

fn subjects(parser: &str) -> &'static [Subject] {
    PARSERS.iter().find(|(name, _)| *name == parser).expect("a known parser").1
}

/// Panics if the parser does, or if its result would make a reply invalid.
pub fn run(parser: &str, data: &[u8]) {
    let (subjects, Some((choice, bytes))) = (subjects(parser), data.split_first()) else { return };
    match &subjects[usize::from(*choice) % subjects.len()] {
        Subject::Input { recording, name, readers } => {
            drop(bench::check(&Bench::of(recording).run(name, bytes, readers)))
        }
        Subject::Function(function, _) => function(bytes),
    }
}

/// A good input for each of the parser's subjects.
pub fn seeds(parser: &str) -> Vec<Vec<u8>> {
    let seed = |(choice, subject): (u8, &Subject)| match subject {
        Subject::Input { recording, name, .. } => [&[choice][..], &Bench::of(recording).original(name)].concat(),
        Subject::Function(_, good) => [&[choice], good.as_bytes()].concat(),
    };
    (0..).zip(subjects(parser)).map(seed).collect()
}

/// The names that [`run`] and [`seeds`] take.
pub fn parsers() -> BTreeSet<&'static str> {
    PARSERS.iter().map(|(name, _)| *name).collect()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, sample::Index, test_runner::TestRunner};

    use super::*;

    const HOSTILE: [&[u8]; 14] = [
        b"",
        b"\n",
        b"\"",
        b"\\\\",
        b"\\n",
        b"\0",
        b"\xff\xfe",
        "é\u{2028}".as_bytes(),
        b"-1",
        b"0",
        b"NaN",
        b"1e999",
        b"18446744073709551615",
        b"4294967295",
    ];

    /// Replaces the word at `place`, or doubles the line there, or cuts the rest off.
    fn spoil(bytes: &mut Vec<u8>, place: Index, how: usize) {
        let at = 1 + place.index(bytes.len());
        let stretch = |is_inside: fn(&u8) -> bool| {
            let start = at - bytes[1..at].iter().rev().take_while(|byte| is_inside(byte)).count();
            start..at + bytes[at..].iter().take_while(|byte| is_inside(byte)).count()
        };
        let (word, line) = (stretch(u8::is_ascii_alphanumeric), stretch(|&byte| byte != b'\n'));
        match HOSTILE.get(how) {
            Some(hostile) => drop(bytes.splice(word, hostile.iter().copied())),
            None if how == HOSTILE.len() => bytes.truncate(at),
            None => drop(bytes.splice(line.start..line.start, [&bytes[line], b"\n"].concat())),
        }
    }

    #[test]
    fn no_spoilt_input_panics_or_spoils_a_reply() {
        for parser in parsers() {
            for seed in seeds(parser) {
                let edits = proptest::collection::vec((any::<Index>(), 0..HOSTILE.len() + 2), 1..4);
                let outcome = TestRunner::new(ProptestConfig { cases: 64, ..crate::seeded() }).run(&edits, |edits| {
                    let mut bytes = seed.clone();
                    edits.into_iter().for_each(|(place, how)| spoil(&mut bytes, place, how));
                    run(parser, &bytes);
                    Ok(())
                });
                assert_eq!(outcome.map_err(|error| error.to_string()), Ok(()), "{parser}, subject {}", seed[0]);
            }
        }
    }

    #[test]
    fn each_input_reaches_its_readers_and_each_parser_has_a_target() {
        for (parser, subjects) in PARSERS {
            assert!(bench::project(&format!("fuzz/targets/{parser}.rs")).exists(), "{parser}");
            for subject in *subjects {
                let Subject::Input { recording, name, readers } = subject else { continue };
                let bench = Bench::of(recording);
                let said = |bytes: &[u8]| bench::check(&bench.run(name, bytes, readers));
                assert_ne!(said(&bench.original(name)), said(b""), "{name}");
            }
        }
    }
}
