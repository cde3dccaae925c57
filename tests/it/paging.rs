//! The whole chain: recordings, scraped and judged, through Alertmanager, to a webhook. The shipped rules run 15 times
//! as fast, on whichever versions are first in `PATH`.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    process::Command,
    sync::{Arc, Mutex},
    thread::sleep,
    time::{Duration, Instant},
};

use regex_lite::{Captures, Regex};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{queries::list, support::*};

const SPEED: u64 = 15;

fn minutes(count: u64) -> Duration {
    Duration::from_secs(count * 60 / SPEED)
}

/// Each duration under a day, and each age, is divided by `SPEED`.
pub fn hastened_rules(flags: &[&str]) -> TempDir {
    let rules = stdout(exporter().args(["rules", "--grafana-url=http://grafana.example.com"]).args(flags));
    let number = |found: &Captures| found[2].parse::<u64>().unwrap();
    let duration = |found: &Captures| {
        let unit = [("s", 1), ("m", 60), ("h", 3600)].iter().find(|(name, _)| *name == &found[3]).unwrap().1;
        format!("{}{}s", &found[1], (number(found) * unit / SPEED).max(1))
    };
    let rules = Regex::new(r"(for: |interval: |offset |\[)(\d+)([smh])\b").unwrap().replace_all(&rules, duration);
    let age = |found: &Captures| format!("{}{}", &found[1], number(found) / SPEED);
    let rules = Regex::new(r"(problem:seconds > )(\d+)").unwrap().replace_all(&rules, age);
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("ganeti.yml"), &*rules).unwrap();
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

#[derive(Clone, Copy, PartialEq)]
enum Judge {
    Prometheus,
    Vmalert,
}

/// Two nodes, what watches them, and the messages that Alertmanager has sent.
struct Site {
    nodes: [Node; 2],
    daemons: [Daemon; 2],
    messages: Arc<Mutex<Vec<Value>>>,
    /// The last one runs the rules.
    servers: Vec<(Command, Process)>,
    dir: TempDir,
}

impl Site {
    /// The servers have their default flags, but for addresses and paths.
    fn start(judge: Judge, spoil: impl Fn(&[Node; 2])) -> Self {
        let nodes = ["kvm-healthy-master", "kvm-healthy-candidate"].map(Node::settled_briefly);
        spoil(&nodes);
        let daemons = nodes.each_ref().map(|node| Daemon::start(node.replayed(), &[]));
        let (webhook, messages) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Vec::new())));
        let routes = alertmanager_config(&webhook.local_addr().unwrap().to_string());
        let inbox = messages.clone();
        std::thread::spawn(move || {
            for message in webhook.incoming().flatten().filter_map(|stream| receive(&stream)) {
                inbox.lock().unwrap().push(message);
            }
        });
        let (dir, [manager, store]) = (hastened_rules(&[]), [free_address(), free_address()]);
        let write = |name: &str, text: &str| std::fs::write(dir.path().join(name), text).unwrap();
        write("routes", &routes.replace("wait: 30s", "wait: 2s").replace("interval: 5m", "interval: 4s"));
        // vmalert writes no stale marker for a series with such a label.
        let targets =
            json!({"targets": daemons.each_ref().map(|it| &it.address), "labels": {"env": "live", "tags": "a=b,c"}});
        let job = json!({"job_name": "ganeti", "params": {"profile": ["lean"]}, "static_configs": [targets]});
        let mut config = json!({"global": {"scrape_interval": "2s"}, "scrape_configs": [job]});
        write("scrapes", &config.to_string());
        config["rule_files"] = json!(["ganeti.yml"]);
        config["alerting"] = json!({"alertmanagers": [{"static_configs": [{"targets": [manager]}]}]});
        write("prometheus", &config.to_string());
        let mut lines = vec![format!(
            "prometheus-alertmanager --config.file=routes --storage.path=a --cluster.listen-address= --web.listen-address={manager}"
        )];
        lines.extend(match judge {
            Judge::Prometheus => {
                vec![format!("prometheus --config.file=prometheus --storage.tsdb.path=p --web.listen-address={store}")]
            }
            Judge::Vmalert => vec![
                format!("victoria-metrics -promscrape.config=scrapes -storageDataPath=v -httpListenAddr={store}"),
                format!(
                    "vmalert -rule=ganeti.yml -httpListenAddr=127.0.0.1:0 -notifier.url=http://{manager} \
                     -datasource.url=http://{store} -remoteWrite.url=http://{store}"
                ),
            ],
        });
        let start = |line: &String| {
            let mut words = line.split(' ');
            let mut command = Command::new(words.next().unwrap());
            let process = Process::start(command.args(words).current_dir(&dir));
            (command, process)
        };
        Self { nodes, daemons, messages, servers: lines.iter().map(start).collect(), dir }
    }

    fn restart_the_judge(&mut self) {
        let (command, process) = self.servers.last_mut().unwrap();
        process.stop();
        *process = Process::start(command);
    }

    fn restart(&mut self, node: usize) {
        self.daemons[node].process.stop();
        let address = &self.daemons[node].address;
        self.daemons[node].process =
            Process::start(self.nodes[node].replayed().args(["--web.listen-address", address]));
    }

    fn message(&self, alert: &str, status: &str) -> Option<Value> {
        let is_it = |message: &&Value| message["groupLabels"]["alertname"] == alert && message["status"] == status;
        self.messages.lock().unwrap().iter().find(is_it).cloned()
    }

    /// The first message with this alert in this state.
    fn await_message(&self, alert: &str, status: &str) -> Value {
        let began = Instant::now();
        while self.message(alert, status).is_none() && began.elapsed() < minutes(45) {
            sleep(Duration::from_millis(200));
        }
        let log = || self.servers.last().unwrap().1.log();
        self.message(alert, status).unwrap_or_else(|| panic!("{alert} is never {status}: {}", log()))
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

fn a_page_names_the_cause_the_guests_and_a_command(judge: Judge) {
    let site = Site::start(judge, |nodes| {
        nodes[0].lose_pv(&["db1"]);
        nodes[0].set_drbd(2, "Connected Secondary/Primary Diskless/UpToDate");
        nodes[1].set_drbd(2, "Connected Primary/Secondary UpToDate/Diskless");
    });
    let mut message = site.await_message("GanetiDrbdCopyLost", "firing");
    let (labels, words) = (&message["alerts"][0]["labels"], &message["alerts"][0]["annotations"]);
    assert_eq!(
        json!([message["receiver"], labels["env"], labels["cluster"]]),
        json!(["operators-page", "live", "kvm.lab.example"])
    );
    assert_eq!(
        words["dashboard_url"],
        "http://grafana.example.com/d/ganeti-instance?var-instance=db1.lab.example&var-cluster=kvm.lab.example"
    );
    assert!(words["description"].as_str().unwrap().contains(words["summary"].as_str().unwrap()));
    let runbook = get(words["runbook_url"].as_str().unwrap(), &[]).unwrap();
    assert!(String::from_utf8_lossy(runbook.body()).contains("has one current copy only"));
    let text = site.rendered(&message);
    for part in [
        "node1.lab.example: db1.lab.example has lost a copy: VG xenvg: missing 1 of its 2",
        "\nAlerting since ",
        " UTC. It has lasted ",
        "\nGuests: db1.lab.example\nRun: ganeti-exporter advise db1.lab.example # on any node\n",
        "Runbook: http://",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
    message["receiver"] = "owner-page".into();
    let text = site.rendered(&message);
    assert!(text.contains("Guests: db1") && !text.contains("Run"), "{text}");
    assert_eq!(site.await_message("GanetiPhysicalVolumeMissing", "firing")["receiver"], "operators-ticket");
    assert_eq!(site.pages(), ["GanetiDrbdCopyLost"]);
}

fn a_missed_scrape_and_a_short_fault_are_quiet_and_a_dead_master_is_not(judge: Judge) {
    let mut site = Site::start(judge, |_| {});
    site.await_message("GanetiHeartbeat", "firing");
    site.daemons.iter_mut().for_each(|daemon| assert!(daemon.process.stop().success()));
    sleep(Duration::from_secs(3));
    site.nodes[0].stop_process("files1");
    (0..2).for_each(|node| site.restart(node));
    sleep(Duration::from_secs(3));
    site.nodes[0].replace(&format!("{}/stat", site.nodes[0].guest_process("files1")), ") T ", ") S ");
    site.restart(0);
    // vmalert looks 30 s into the past.
    sleep(minutes(if judge == Judge::Vmalert { 16 } else { 7 }));
    assert_eq!(site.pages(), [""; 0]);

    site.daemons[0].process.stop();
    site.nodes[1].replace("/proc/drbd", "cs:Connected", "cs:WFConnection");
    site.restart(1);
    let message = site.await_message("GanetiNodeDown", "firing");
    let words = &message["alerts"][0]["annotations"];
    assert_eq!(words["runbook_url"], format!("http://{}/problems/node_silent", site.daemons[1].address));
    assert_eq!(words["command"], "ganeti-exporter advise node1.lab.example # on any node");
    assert_eq!(words["guests"], "files1.lab.example, web1.lab.example");
    site.nodes[1].replace("/proc/drbd", "cs:WFConnection", "cs:Connected");
    (0..2).for_each(|node| site.restart(node));
    let text = site.rendered(&site.await_message("GanetiNodeDown", "resolved"));
    assert!(text.starts_with("Over: node1.lab.example: the node") && text.contains(" UTC for "), "{text}");
    assert_eq!(site.pages(), ["GanetiNodeDown"]);
}

/// The crashed guest's page takes 8.5 minutes.
fn restarts_more_often_than_the_wait_lose_no_page(judge: Judge) {
    let mut site = Site::start(judge, |nodes| nodes[0].crash("web1"));
    for _ in 0..8 {
        sleep(minutes(7));
        if site.message("GanetiInstanceDown", "firing").is_some() {
            return;
        }
        site.restart_the_judge();
    }
    panic!("no page: {}", site.servers.last().unwrap().1.log());
}

macro_rules! on_both {
    ($($name:ident),+) => {
        mod prometheus {
            $(#[test]
            #[ignore = "needs prometheus and prometheus-alertmanager"]
            fn $name() { super::$name(super::Judge::Prometheus) })+
        }
        mod vmalert {
            $(#[test]
            #[ignore = "needs victoria-metrics and prometheus-alertmanager"]
            fn $name() { super::$name(super::Judge::Vmalert) })+
        }
    };
}

on_both!(
    a_page_names_the_cause_the_guests_and_a_command,
    a_missed_scrape_and_a_short_fault_are_quiet_and_a_dead_master_is_not,
    restarts_more_often_than_the_wait_lose_no_page
);
