//! The status page. What a person sees of it is tested in Chromium, which `.ci/run` installs.

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::support::*;

const FIREFOX: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";
const MARKUP: &str = "<img src=//127.0.0.1:1/x onerror=alert(1)>\"'</td><script>document.title=1</script>";

fn html(daemon: &Daemon, headers: &[(&str, &str)]) -> String {
    String::from_utf8(daemon.request("/", &[&[("Accept", FIREFOX)], headers].concat()).into_body()).unwrap()
}

#[test]
fn only_a_client_that_asks_for_html_gets_the_page() {
    let daemon = Daemon::start(replaying("kvm-healthy-master"), &[]);
    for accept in ["*/*", "text/*", "application/json", "text/html;q=0", "application/json, text/html;q=0.9"] {
        let reply = daemon.request("/", &[("Accept", accept)]);
        assert_eq!((reply.body().as_slice(), reply.headers()["vary"].as_bytes()), (&b"[1]"[..], &b"Accept"[..]));
    }
    let reply = daemon.request("/", &[("Accept", FIREFOX)]);
    assert_eq!(reply.headers()["content-type"], "text/html; charset=utf-8");
    let policy = reply.headers()["content-security-policy"].to_str().unwrap();
    assert!(policy.starts_with("default-src 'none';") && !policy.contains("unsafe"), "{policy}");
}

#[test]
fn other_nodes_are_linked_as_this_one_was_reached_but_never_from_a_recording() {
    let node = Node::from("kvm-healthy-master");
    let daemon = Daemon::start(node.exporter(), &[]);
    let port = daemon.address.rsplit_once(':').unwrap().1;
    let link = |host: &str| format!("<a href=\"//{host}:{port}/\">node2.lab.example</a>");
    eventually("the node list is read", || html(&daemon, &[]).contains(&link("127.0.2.12")).then_some(()));
    assert!(html(&daemon, &[("Host", "node1:1815")]).contains(&link("node2.lab.example")));
    assert!(!html(&daemon, &[]).contains("is a recording"));

    let replayed = html(&Daemon::start(node.replayed(), &[]), &[]);
    assert!(replayed.contains("is a recording") && replayed.contains("node2") && !replayed.contains("href=\"//"));
}

#[test]
fn a_section_whose_collector_has_failed_says_so() {
    let node = Node::from("kvm-healthy-master");
    node.program("lvm", "exit 5");
    let page = html(&Daemon::start(node.exporter(), &[]), &[]);
    assert!(page.contains("plain cannot be read") && page.contains("never read") && !page.contains("VG xenvg"));
    assert!(!page.contains("drbd cannot be read"));
    for garbage in ["", "version: 8.4.11 (api:1/proto:86-101)\n 0: cs\x01\n", "\u{fffd}%%"] {
        node.write("/proc/drbd", garbage);
        assert!(html(&Daemon::start(node.exporter(), &[]), &[]).contains("<h2>DRBD devices</h2>"), "{garbage}");
    }
}

/// The lowest contrast of any text with what is behind it, by WCAG's formula.
const LOWEST_CONTRAST: &str = "(() => {
    const luminance = colour => colour.match(/[\\d.]+/g).slice(0, 3).map(c => c / 255)
        .map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
        .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
    const behind = e => (c => c.startsWith('rgba') ? behind(e.parentElement) : c)(getComputedStyle(e).backgroundColor);
    const texts = [...document.querySelectorAll('body *')].filter(e => e.innerText);
    return Math.min(...texts.map(e => luminance(getComputedStyle(e).color) / luminance(behind(e))).map(r => Math.max(r, 1 / r)));
})()";

/// Checks what must hold of any page, on a desk and on a phone, in light and dark. It ends on the desk.
fn inspect(browser: &mut Browser, daemon: &Daemon, name: &str) {
    let url = format!("http://{}/?pause=1", daemon.address);
    browser.open(&url);
    for (width, scheme) in [(360, "dark"), (360, "light"), (1280, "dark"), (1280, "light")] {
        browser.emulate(width, scheme);
        browser.screenshot(&format!("{name}-{width}-{scheme}"));
        assert_eq!(browser.evaluate("document.documentElement.scrollWidth"), width, "it scrolls sideways");
        let is_dark = browser.evaluate("getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0] < 128");
        assert_eq!(is_dark, scheme == "dark");
        let contrast = browser.evaluate(LOWEST_CONTRAST).as_f64().unwrap();
        assert!(contrast >= 4.5, "{scheme}: {contrast}");
    }
    browser.emulate(360, "light");
    let heights =
        "[...document.querySelectorAll('a, summary')].map(e => e.getBoundingClientRect().height).filter(Boolean)";
    assert_eq!(browser.evaluate(&format!("Math.min(...{heights}, 44)")), 44, "a link is too small for a finger");
    browser.emulate(1280, "light");
    let commands = "[...document.querySelectorAll('.list code')].map(e => e.closest('li').textContent)";
    assert_eq!(browser.evaluate(&format!("{commands}.filter(text => !/On node[12].*, risk: /.test(text))")), json!([]));
    assert_eq!((browser.requests(), browser.complaints()), (vec![url], Vec::new()));
}

#[track_caller]
fn assert_rows(rows: &[String], expected: &[&[&str]]) {
    let has_all = |(row, parts): (&String, &&[&str])| parts.iter().all(|part| row.contains(part));
    assert!(rows.len() >= expected.len() && rows.iter().zip(expected).all(has_all), "{rows:#?}");
}

#[test]
#[ignore = "needs chromium"]
fn a_healthy_node_shows_no_problem_and_every_link_works() {
    let (daemon, mut browser) = (Daemon::start(replaying("kvm-healthy-candidate"), &[]), Browser::start());
    inspect(&mut browser, &daemon, "healthy");
    assert_rows(
        &browser.texts("#recording, h1, #verdict"),
        &[&["recording"], &["node2.lab.example"], &["All is well"]],
    );
    assert_eq!(browser.texts("#problems, .badge:not(.ok, .advice)"), [""; 0]);
    assert_rows(&browser.texts("#instances tbody tr"), &[&["ok", "db1", "running", "256 MiB · 2 vCPUs"]]);

    let links = browser.evaluate("[...document.links].map(a => a.href)");
    assert!(links.as_array().unwrap().len() > daemon.json("/1/list/collectors").as_array().unwrap().len());
    for link in links.as_array().unwrap() {
        let path = link.as_str().unwrap().strip_prefix(&format!("http://{}", daemon.address)).unwrap();
        assert_eq!(daemon.text(path).0, 200, "{path}");
    }
}

#[test]
#[ignore = "needs chromium"]
fn the_page_says_when_it_is_out_of_date_and_comes_back_as_it_was_left() {
    let node = Node::from("kvm-degraded-master");
    let report = json!({"data": {"status": {"code": 4, "message": "line\n".repeat(20)}}});
    node.write("/etc/ganeti-exporter/plugins/long.json", report.to_string());
    let (daemon, mut browser) = (Daemon::start(node.exporter(), &[]), Browser::start());
    eventually("all is read", || html(&daemon, &[]).contains("The rest of the message").then_some(()));
    browser.open(&format!("http://{}/#problems", daemon.address));
    browser.evaluate("document.querySelector('details').open = true; getSelection().selectAllChildren(document.querySelector('.remedy code'))");
    let left = "[document.querySelectorAll('details[open]').length, getSelection().toString(), scrollY > 0]";
    let before = browser.evaluate(left);
    let await_verdict = |browser: &mut Browser, words: &str| {
        eventually(words, || browser.texts(".verdict:not([hidden])").concat().contains(words).then_some(()));
    };
    let pid = Pid::from_raw(daemon.process.id().cast_signed()).unwrap();
    kill_process(pid, Signal::STOP).unwrap();
    await_verdict(&mut browser, "out of date");
    assert!(browser.texts("title").concat().contains("out of date"));
    browser.screenshot("out-of-date");
    kill_process(pid, Signal::CONT).unwrap();
    let address = daemon.address.clone();
    drop(daemon);
    node.write("/etc/ganeti-exporter/plugins/a.json", report.to_string().replace("line", "newer"));
    let _again = Daemon::of(Process::start(node.exporter().args(["--web.listen-address", &address])));
    eventually("the new problem", || browser.texts("#problems").concat().contains("newer").then_some(()));
    await_verdict(&mut browser, "A person is needed");
    assert_eq!((browser.evaluate(left), before[1] == ""), (before, false));
}

#[test]
#[ignore = "needs chromium"]
fn without_its_script_the_page_reloads_even_with_a_fragment() {
    let (daemon, mut browser) = (Daemon::start(replaying("kvm-degraded-master"), &[]), Browser::start());
    browser.forbid_scripts();
    browser.open(&format!("http://{}/#problems", daemon.address));
    browser.await_reload();
}

#[test]
fn a_runbook_links_to_those_that_it_names_and_a_wrong_address_leads_on() {
    let daemon = Daemon::start(replaying("kvm-healthy-master"), &[]);
    for (path, status, link) in [
        ("/problems/backup_overdue", 200, "./../problems/backup_failed"),
        ("/problems/drbd_disless", 404, "./../problems/drbd_diskless"),
        ("/1/report/storage/nothing", 404, "./../../../"),
        ("/status", 404, "./"),
    ] {
        let reply = daemon.request(path, &[("Accept", FIREFOX)]);
        let page = String::from_utf8_lossy(reply.body());
        assert!(reply.status() == status && page.contains(&format!("<a href=\"{link}\">")), "{path}: {page}");
    }
}

#[test]
#[ignore = "needs chromium"]
fn a_degraded_node_shows_its_problems_first() {
    let (daemon, mut browser) = (Daemon::start(replaying("kvm-degraded-master"), &[]), Browser::start());
    inspect(&mut browser, &daemon, "degraded");
    assert_rows(&browser.texts("#verdict, h2"), &[&["A person is needed"], &["Problems"], &["Advice"], &["Instances"]]);
    let problems = browser.texts("#problems > ol > li");
    assert_rows(&problems, &[&["failed", "drbd0", "StandAlone"], &["failed", "drbd2", "Diskless"]]);
    assert_rows(&problems[problems.len() - 1..], &[&["repairing", "drbd1", "resyncing"]]);
    let instances: &[&[&str]] = &[
        &["failed", "files1", "crashed"],
        &["failed web1", "job 10", "StandAlone", "repairing"],
        &["failed db1", "its primary is node2"],
        &["spare1"],
    ];
    assert_rows(&browser.texts("#instances tbody tr"), instances);
    // From the recording's /proc/drbd, and from Ganeti's own figures for the volume group.
    assert_eq!(browser.evaluate("[...document.querySelectorAll('progress')].map(bar => bar.value)"), json!([22.3]));
    assert_rows(
        &browser.texts("#drbd tbody tr:last-child"),
        &[&["drbd1", "node2: Secondary · Inconsistent", "48 min left"]],
    );
    assert_rows(&browser.texts("#storage li"), &[&["datavg", "failed"], &["xenvg", "23.3 GiB free of 24 GiB"]]);
    assert_rows(&browser.texts("#memory li"), &[&["2.5 GiB free of 2.9 GiB"]]);

    let mut demo = exporter();
    demo.arg("--demo");
    inspect(&mut browser, &Daemon::start(demo, &[]), "demo");
}

#[test]
#[ignore = "needs chromium"]
fn markup_in_a_name_a_reason_or_a_plugins_message_stays_text() {
    let node = Node::from("kvm-degraded-master");
    node.edit_instance("spare1", |instance| instance["name"] = format!("name{MARKUP}").into());
    let trail = json!([["gnt:user", format!("reason{MARKUP}"), 1], ["gnt:daemon:noded:start", "", 2]]);
    node.write("/run/ganeti/instance-reason/web1.lab.example", trail.to_string());
    let message = format!("message{MARKUP}\x1b[2J\u{202e}{}", "x".repeat(500));
    let report = json!({"data": {"status": {"code": 4, "message": message}}});
    node.write("/etc/ganeti-exporter/plugins/odd.json", report.to_string());
    let (daemon, mut browser) = (Daemon::start(node.exporter(), &[]), Browser::start());
    eventually("all three are read", || (html(&daemon, &[]).matches("onerror").count() >= 3).then_some(()));
    inspect(&mut browser, &daemon, "markup");
    let text = browser.texts("body").concat();
    for start in ["name", "reason", "message"] {
        assert!(text.contains(&format!("{start}{MARKUP}")), "{start}: {text}");
    }
    assert!(text.contains("\u{fffd}[2J\u{fffd}x"));
    assert_eq!(browser.evaluate("document.querySelectorAll('img, script').length"), 0);
}

#[test]
#[ignore = "needs chromium"]
fn hundreds_of_rows_bury_neither_the_verdict_nor_a_cause_even_on_a_phone() {
    let node = Node::settled("kvm-healthy-master");
    let device = |minor, state| {
        format!("{minor}: cs:{state} C r-----\n ns:0 nr:0 dw:0 dr:0 al:0 bm:0 lo:0 pe:0 ua:0 ap:0 ep:1 wo:f oos:0\n")
    };
    let well = (10..400).map(|minor| device(minor, "Connected ro:Primary/Secondary ds:UpToDate/UpToDate"));
    let waiting = (400..500).map(|minor| device(minor, "WFConnection ro:Primary/Unknown ds:UpToDate/DUnknown"));
    node.write("/proc/drbd", node.read("/proc/drbd") + &well.chain(waiting).collect::<String>());
    node.lose_pv(&["db1"]);
    node.set_drbd(2, "Connected Secondary/Primary Diskless/UpToDate");
    // The many devices are in no configuration.
    let (daemon, mut browser) = (Daemon::start(node.replayed(), &["--no-collector.storage-checks"]), Browser::start());
    eventually("all is read", || daemon.metrics("").all("ganeti_problem kind=unreadable").is_empty().then_some(()));
    inspect(&mut browser, &daemon, "crowded");
    let causes: &[&[&str]] =
        &[&["VG xenvg", "affects db1", "lvs -o +devices xenvg", "drbd2"], &["drbd400", "99 more like it"]];
    assert_rows(&browser.texts("#problems > ol > li"), causes);
    assert_rows(&browser.texts("#drbd summary"), &[&["89 more with a problem, and 392 that are well"]]);
    browser.emulate(360, "light");
    let bottom = browser
        .evaluate("document.querySelector('#problems > ol > li:last-child small').getBoundingClientRect().bottom");
    assert!(bottom.as_f64().unwrap() < 667.0, "{bottom}");
}
