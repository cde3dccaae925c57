//! Who is told what: recordings, scraped by Prometheus, through Alertmanager, to a webhook.
//! The rules and the routes are the shipped ones, with each minute cut to 4 seconds.

use std::{
    collections::BTreeSet,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    path::Path,
    process::Command,
    sync::{Arc, Mutex},
};

use regex_lite::{Captures, Regex};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{
    queries::{files, list},
    support::*,
};

const MINUTE: u32 = 4;

pub fn hastened(file: &Path) -> String {
    let shorten = |text: &str, pattern: &str, unit: &str| {
        let shorter = |found: &Captures| format!("{}{}{unit}", &found[1], found[2].parse::<u32>().unwrap() * MINUTE);
        Regex::new(pattern).unwrap().replace_all(text, shorter).into_owned()
    };
    let text = std::fs::read_to_string(file).unwrap();
    let text = Regex::new(r" interval: \w+").unwrap().replace_all(&text, " interval: 2s");
    let text = shorten(&text, r"(for: |offset |group_wait: |group_interval: )(\d+)m", "s");
    shorten(&text, r"(age_seconds >= )(\d+) \* 60", "")
}

pub fn hastened_rules() -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    for file in files("alerts/rules", "yml") {
        std::fs::write(dir.path().join(file.file_name().unwrap()), hastened(&file)).unwrap();
    }
    dir
}

fn receive(stream: &TcpStream) -> Option<Value> {
    let mut reader = BufReader::new(stream);
    let head: Vec<String> = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let mut body = vec![0; head.iter().find_map(|line| line.strip_prefix("Content-Length: "))?.parse().ok()?];
    reader.read_exact(&mut body).ok()?;
    reader.get_mut().write_all(b"HTTP/1.0 200 OK\r\n\r\n").ok()?;
    serde_json::from_slice(&body).ok()
}

struct Chain {
    prometheus: Prometheus,
    alertmanager: String,
    messages: Arc<Mutex<Vec<Value>>>,
    _parts: (Process, TempDir),
}

impl Chain {
    /// The targets are static and have no labels, so every name must come from the exporters.
    fn start(daemons: &[Daemon]) -> Self {
        let (webhook, messages) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Vec::new())));
        let routes = hastened(&project("alerts/alertmanager.yml"))
            .replace("127.0.0.1:5001", &webhook.local_addr().unwrap().to_string());
        let inbox = messages.clone();
        std::thread::spawn(move || {
            for message in webhook.incoming().flatten().filter_map(|stream| receive(&stream)) {
                inbox.lock().unwrap().push(message);
            }
        });

        let dir = hastened_rules();
        std::fs::write(dir.path().join("alertmanager.conf"), routes).unwrap();
        let mut process = Process::start(Command::new("prometheus-alertmanager").current_dir(&dir).args([
            "--config.file=alertmanager.conf",
            "--storage.path=data",
            "--web.listen-address=127.0.0.1:0",
            "--cluster.listen-address=",
        ]));
        let alertmanager = process.await_word_after("msg=\"Listening on\" address=");
        let targets: Vec<_> = daemons.iter().map(|daemon| &daemon.address).collect();
        let config = json!({
            "global": {"scrape_interval": "4s", "evaluation_interval": "2s"},
            "rule_files": [dir.path().join("*.yml")],
            "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alertmanager]}]}]},
            "scrape_configs": [{"job_name": "ganeti", "static_configs": [{"targets": targets}]}],
        });
        let chain =
            Self { prometheus: Prometheus::start(&config.to_string()), alertmanager, messages, _parts: (process, dir) };
        // Every node and the master are known, and every group of rules has run since.
        chain.prometheus.await_value(&format!("count(instance:ganeti_online:info{{role!=\"\"}}) == {}", daemons.len()));
        chain.prometheus.await_value("cluster:ganeti_master:info offset 10s");
        chain
    }

    fn await_firing(&self, alert: &str) {
        self.prometheus.await_value(&format!("ALERTS{{alertname=\"{alert}\"}}"));
        self.prometheus.await_value(&format!("ALERTS{{alertname=\"{alert}\", alertstate=\"firing\"}}"));
    }

    /// Waits until nothing more can come: no fault waits for the watcher, no page is pending, and
    /// Alertmanager has delivered all that it does not inhibit.
    fn settle(&self) {
        self.prometheus.await_value(
            "absent(ganeti:fault:present unless ignoring (owner, nopage) ganeti:fault_overdue:age_seconds)",
        );
        self.prometheus.await_value(r#"absent(ALERTS{alertstate="pending", severity="critical"})"#);
        eventually("Alertmanager delivers", || {
            let reply = get(&format!("http://{}/api/v2/alerts", self.alertmanager), &[]).ok()?;
            let known: Vec<Value> = serde_json::from_slice(reply.body()).ok()?;
            let messages = self.messages.lock().unwrap().clone();
            let sent: Vec<_> = messages.iter().flat_map(|message| list(&message["alerts"])).collect();
            let is_done = |alert: &Value| {
                alert["status"]["state"] == "suppressed" || sent.iter().any(|sent| sent["labels"] == alert["labels"])
            };
            (known.len() == self.prometheus.query(r#"ALERTS{alertstate="firing"}"#)?.len() && known.iter().all(is_done))
                .then_some(())
        });
    }

    /// Each alert that was sent, as `RECEIVER ALERT SUBJECT [OWNER]`, and how many messages were pages.
    #[track_caller]
    fn assert_sent(&self, expected: &[&str], pages: usize) {
        self.prometheus.await_value(r#"absent(ALERTS{alertstate="pending"})"#);
        self.settle();
        let messages = self.messages.lock().unwrap();
        let mut sent = BTreeSet::new();
        for message in messages.iter() {
            for labels in list(&message["alerts"]).map(|alert| &alert["labels"]) {
                let subject = labels.get("instance_name").unwrap_or(&labels["node"]);
                let words = [&message["receiver"], &labels["alertname"], subject, &labels["owner"]];
                sent.insert(words.iter().filter_map(|word| word.as_str()).collect::<Vec<_>>().join(" "));
            }
        }
        let replays = ["node1", "node2"].map(|node| format!("notices GanetiExporterReplaying {node}.lab.example"));
        assert_eq!(sent, expected.iter().map(|line| line.to_string()).chain(replays).collect());
        let is_page = |message: &&Value| message["receiver"].as_str().unwrap().ends_with("-page");
        assert_eq!(messages.iter().filter(is_page).count(), pages);
    }
}

/// The recorded cluster, with these tags on web1, which runs on the master.
fn cluster(tags: &[&str]) -> [Node; 2] {
    ["kvm-healthy-master", "kvm-healthy-candidate"].map(|recording| {
        let node = Node::from(recording);
        node.edit_instance("web1", |web1| web1["tags"] = json!(tags));
        node
    })
}

fn serve_all(nodes: &[Node; 2]) -> [Daemon; 2] {
    nodes.each_ref().map(|node| Daemon::start(node.replayed(), &[]))
}

#[test]
#[ignore = "needs prometheus and prometheus-alertmanager"]
fn a_healthy_cluster_sends_nothing_but_the_replay_notice() {
    let daemons = ["kvm-healthy-master", "kvm-healthy-candidate"].map(|name| Daemon::start(replaying(name), &[]));
    let chain = Chain::start(&daemons);
    chain.await_firing("GanetiExporterReplaying");
    chain.assert_sent(&[], 0);
}

fn crash_web1(tags: &[&str], expected: &str, pages: usize) {
    let nodes = cluster(tags);
    let pid = nodes[0].read("/run/ganeti/kvm-hypervisor/pid/web1.lab.example");
    nodes[0].remove(&format!("/proc/{}", pid.trim()));
    let daemons = serve_all(&nodes);
    let chain = Chain::start(&daemons);
    chain.await_firing("GanetiInstanceDown");
    chain.assert_sent(&[expected], pages);
}

#[test]
#[ignore = "needs prometheus and prometheus-alertmanager"]
fn a_guest_that_stays_down_pages_its_owner() {
    crash_web1(&["monitoring:owner:shop"], "owner-page GanetiInstanceDown web1.lab.example shop", 1);
}

#[test]
#[ignore = "needs prometheus and prometheus-alertmanager"]
fn a_no_page_tag_makes_that_a_ticket() {
    let tags = ["monitoring:owner:shop", "monitoring:nopage"];
    crash_web1(&tags, "owner-ticket GanetiInstanceDown web1.lab.example shop", 0);
}

#[test]
#[ignore = "needs prometheus and prometheus-alertmanager"]
fn a_degraded_node_pages_for_each_cause_and_not_for_the_device_that_a_lost_disk_explains() {
    let daemons = ["kvm-degraded-master", "kvm-healthy-candidate"].map(|name| Daemon::start(replaying(name), &[]));
    let chain = Chain::start(&daemons);
    chain.await_firing("GanetiDrbdDiskless");
    chain.settle();
    let messages = chain.messages.lock().unwrap();
    let pages = messages.iter().filter(|message| message["receiver"] == "operators-page");
    let mut pages: Vec<_> = pages.map(|page| page["groupLabels"]["alertname"].as_str().unwrap()).collect();
    pages.sort_unstable();
    assert_eq!(pages, ["GanetiDrbdStandAlone", "GanetiInstanceDown", "GanetiPhysicalVolumeMissing"]);
}

/// The master is the hardest node to lose: it takes the list of instances with it.
#[test]
#[ignore = "needs prometheus and prometheus-alertmanager"]
fn a_dead_master_gives_one_page_and_its_instances_owners_are_told() {
    let nodes = cluster(&["monitoring:owner:shop"]);
    let mut daemons = serve_all(&nodes);
    let chain = Chain::start(&daemons);
    chain.await_firing("GanetiExporterReplaying");
    chain.settle();

    daemons.iter_mut().for_each(|daemon| assert!(daemon.process.stop().success()));
    // What the survivor's kernel then says, with one device that has given up on its peer.
    for (before, after) in [
        ("0: cs:Connected ro:Secondary/Primary", "0: cs:WFConnection ro:Secondary/Unknown"),
        ("1: cs:Connected ro:Secondary/Primary", "1: cs:WFConnection ro:Secondary/Unknown"),
        ("2: cs:Connected ro:Primary/Secondary", "2: cs:StandAlone ro:Primary/Unknown"),
        ("UpToDate/UpToDate", "UpToDate/DUnknown"),
    ] {
        nodes[1].replace("/proc/drbd", before, after);
    }
    let _survivor = Process::start(nodes[1].replayed().args(["--web.listen-address", &daemons[1].address]));
    chain.prometheus.await_value("count(ganeti_drbd_connected == 0) == 3");
    ["GanetiNodeDown", "GanetiInstanceLost"].iter().for_each(|alert| chain.await_firing(alert));
    let expected = [
        "operators-page GanetiNodeDown node1.lab.example",
        "owner-ticket GanetiInstanceLost web1.lab.example shop",
        "operators-ticket GanetiInstanceLost files1.lab.example",
    ];
    chain.assert_sent(&expected, 1);
}
