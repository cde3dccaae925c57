//! The whole chain: recordings, scraped and judged, through Alertmanager, to a webhook. The times are cut to seconds.
//! It runs whichever versions are first in `PATH`.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    process::Command,
    sync::{Arc, Mutex},
};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{queries::list, support::*};

const SETTINGS: &str = "{interval: 1s, hold: 15s, watchers_turn: 16s, grafana_url: 'http://grafana.example.com',
    waits: {pv_missing: 2s, node_silent: 3s, instance_lost: 3s, exporter_replaying: 20s}}";

pub fn hastened_rules() -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("settings"), SETTINGS).unwrap();
    let rules = stdout(exporter().args(["rules", "--settings"]).arg(dir.path().join("settings")));
    std::fs::write(dir.path().join("ganeti.yml"), rules).unwrap();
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

/// Alertmanager, and the messages that it has sent.
struct Inbox {
    address: String,
    messages: Arc<Mutex<Vec<Value>>>,
    dir: TempDir,
    _process: Process,
}

impl Inbox {
    fn start() -> Self {
        let (webhook, messages) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Vec::new())));
        let config = alertmanager_config(&webhook.local_addr().unwrap().to_string());
        let inbox = messages.clone();
        std::thread::spawn(move || {
            for message in webhook.incoming().flatten().filter_map(|stream| receive(&stream)) {
                inbox.lock().unwrap().push(message);
            }
        });
        let (dir, address) = (hastened_rules(), free_address());
        std::fs::write(
            dir.path().join("routes"),
            config.replace("wait: 30s", "wait: 1s").replace("interval: 5m", "interval: 2s"),
        )
        .unwrap();
        let flags = [
            "--config.file=routes",
            "--storage.path=data",
            "--cluster.listen-address=",
            "--web.listen-address",
            &address,
        ];
        let process = Process::start(Command::new("prometheus-alertmanager").current_dir(&dir).args(flags));
        Self { address, messages, dir, _process: process }
    }

    /// The first message with this alert in this state.
    fn await_message(&self, alert: &str, status: &str) -> Value {
        let is_it = |message: &&Value| message["groupLabels"]["alertname"] == alert && message["status"] == status;
        eventually(&format!("{alert} is {status}"), || self.messages.lock().unwrap().iter().find(is_it).cloned())
    }

    fn pages(&self) -> Vec<String> {
        let messages = self.messages.lock().unwrap();
        let pages = messages.iter().filter(|message| message["receiver"].as_str().unwrap().ends_with("-page"));
        let mut alerts: Vec<&Value> =
            pages.flat_map(|message| list(&message["alerts"])).map(|alert| &alert["labels"]).collect();
        alerts.sort_by_key(|labels| labels.to_string());
        alerts.dedup();
        alerts.iter().map(|labels| labels["alertname"].as_str().unwrap().to_owned()).collect()
    }

    /// As a phone shows it.
    fn rendered(&self, message: &Value) -> String {
        std::fs::write(self.dir.path().join("message"), message.to_string()).unwrap();
        let text = r#"--template.text={{ template "ganeti.title" . }} / {{ template "ganeti.text" . }}"#;
        let mut amtool = Command::new("amtool");
        amtool
            .args(["template", "render", "--template.data=message", text, "--template.glob"])
            .arg(project("alerts/ganeti.tmpl"));
        stdout(amtool.current_dir(&self.dir))
    }
}

fn scrapes(daemons: &[Daemon]) -> Value {
    let targets: Vec<_> = daemons.iter().map(|daemon| &daemon.address).collect();
    let job = json!({"job_name": "ganeti", "params": {"profile": ["lean"]}, "static_configs": [{"targets": targets, "labels": {"env": "live"}}]});
    json!({"global": {"scrape_interval": "2s"}, "scrape_configs": [job]})
}

fn prometheus(daemons: &[Daemon], inbox: &Inbox) -> Prometheus {
    let mut config = scrapes(daemons);
    config["rule_files"] = json!([inbox.dir.path().join("ganeti.yml")]);
    config["alerting"] = json!({"alertmanagers": [{"static_configs": [{"targets": [inbox.address]}]}]});
    Prometheus::start(&config.to_string())
}

fn lost_disk() -> [Node; 2] {
    let nodes = ["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::from);
    nodes[0].lose_pv(&["db1"]);
    nodes[0].set_drbd(2, "Connected Secondary/Primary Diskless/UpToDate");
    nodes[1].set_drbd(2, "Connected Primary/Secondary UpToDate/Diskless");
    nodes
}

fn serve_all(nodes: &[Node; 2]) -> [Daemon; 2] {
    nodes.each_ref().map(|node| Daemon::start(node.replayed(), &[]))
}

fn assert_the_page_of_a_lost_disk(inbox: &Inbox) {
    let message = inbox.await_message("GanetiPhysicalVolumeMissing", "firing");
    let (labels, words) = (&message["alerts"][0]["labels"], &message["alerts"][0]["annotations"]);
    assert_eq!(json!([message["receiver"], labels["env"], labels["vg"]]), json!(["operators-page", "live", "xenvg"]));
    assert_eq!(
        words["dashboard_url"],
        "http://grafana.example.com/d/ganeti-storage?var-node=node1.lab.example&var-cluster=kvm.lab.example"
    );
    let runbook = get(words["runbook_url"].as_str().unwrap(), &[]).unwrap();
    assert!(String::from_utf8_lossy(runbook.body()).contains("vgreduce --removemissing"));
    let text = inbox.rendered(&message);
    for part in [
        "node1.lab.example: VG xenvg: missing 1 of its 2",
        "\nGuests: db1.lab.example\nRun: lvs -o +devices xenvg",
        " # on node1.lab.example\n",
        "Runbook: http://",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
    // By this one's time, the other side's sign of it would have been due.
    inbox.await_message("GanetiExporterReplaying", "firing");
    assert_eq!(inbox.pages(), ["GanetiPhysicalVolumeMissing"]);
}

#[test]
#[ignore = "needs prometheus and prometheus-alertmanager"]
fn a_page_names_the_cause_the_guests_and_a_command() {
    let (nodes, inbox) = (lost_disk(), Inbox::start());
    let daemons = serve_all(&nodes);
    let _prometheus = prometheus(&daemons, &inbox);
    assert_the_page_of_a_lost_disk(&inbox);
}

#[test]
#[ignore = "needs victoria-metrics and prometheus-alertmanager, and some minutes"]
fn vmalert_gives_the_same_page() {
    let (nodes, inbox, address) = (lost_disk(), Inbox::start(), free_address());
    let daemons = serve_all(&nodes);
    std::fs::write(inbox.dir.path().join("scrapes"), scrapes(&daemons).to_string()).unwrap();
    let start = |program: &str, flags: String| {
        Process::start(Command::new(program).current_dir(&inbox.dir).args(flags.split(' ')))
    };
    let flags = "-promscrape.config=scrapes -storageDataPath=victoria -search.latencyOffset=1s -search.disableCache";
    let _store = start("victoria-metrics", format!("-httpListenAddr={address} {flags}"));
    let flags = format!(
        "-rule=ganeti.yml -remoteWrite.flushInterval=200ms -datasource.lookback=2s -datasource.queryStep=10s -notifier.url=http://{}",
        inbox.address
    );
    let _judge = start(
        "vmalert",
        format!(
            "-httpListenAddr=127.0.0.1:0 -datasource.url=http://{address} -remoteWrite.url=http://{address} {flags}"
        ),
    );
    // VictoriaMetrics finds a new series after some 10 s, and each rule waits for the one before it.
    for _ in (0..400).take_while(|_| inbox.pages().is_empty()) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    assert_the_page_of_a_lost_disk(&inbox);
}

#[test]
#[ignore = "needs prometheus and prometheus-alertmanager"]
fn the_runbook_of_a_dead_master_comes_from_another_node_and_its_page_ends() {
    let (nodes, inbox) = (["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::from), Inbox::start());
    let mut daemons = serve_all(&nodes);
    let prometheus = prometheus(&daemons, &inbox);
    prometheus.await_value("count(node:ganeti_replicating:info) == 2 and on () cluster:ganeti_master:info");

    daemons.iter_mut().for_each(|daemon| assert!(daemon.process.stop().success()));
    nodes[1].replace("/proc/drbd", "cs:Connected", "cs:WFConnection");
    let again =
        |index: usize| Process::start(nodes[index].replayed().args(["--web.listen-address", &daemons[index].address]));
    let _survivor = again(1);
    let message = inbox.await_message("GanetiNodeDown", "firing");
    let words = &message["alerts"][0]["annotations"];
    assert_eq!(words["runbook_url"], format!("http://{}/problems/node_silent", daemons[1].address));
    assert_eq!(words["command"], "gnt-node list node1.lab.example # on the master");
    assert_eq!(words["guests"], "files1.lab.example, web1.lab.example");
    // The silent master adds 2, and the survivor's waiting devices 1.
    prometheus.await_value(r#"cluster:ganeti_status_code:bitwise_or{cluster="kvm.lab.example"} == 3"#);
    let _master = again(0);
    assert!(
        inbox
            .rendered(&inbox.await_message("GanetiNodeDown", "resolved"))
            .starts_with("Over: node1.lab.example: the node")
    );
    assert_eq!(inbox.pages(), ["GanetiNodeDown"]);
}
