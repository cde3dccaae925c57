//! What users of node_exporter do by habit.

use std::{net::TcpListener, os::fd::OwnedFd, process::Command};

use serde_json::{Value, json};

use crate::support::*;

const MASTER: &str = "kvm-degraded-master";

#[test]
fn each_line_of_the_log_has_the_format_that_is_asked_for() {
    let log = |format: &str| {
        let process =
            Process::start(replaying(MASTER).args(["--web.listen-address=127.0.0.1:0", "--log.format", format]));
        process.times_logged("drbd_standalone");
        process
            .log()
            .lines()
            .filter(|line| !line.starts_with("Open:") && !line.starts_with("  http"))
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let lines: Vec<Value> = log("json").iter().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((&lines[0]["level"], &lines[0]["msg"]), (&json!("INFO"), &json!("listening")));
    assert!(lines.iter().all(|line| ["time", "level", "msg"].iter().all(|key| line[key].is_string())));
    let pairs = regex_lite::Regex::new(r#"^time=\S+ level=[A-Z]+( \w+=([^ "=]+|"([^"\\]|\\.)*"))+$"#).unwrap();
    log("logfmt").iter().for_each(|line| assert!(pairs.is_match(line), "{line}"));
}

#[test]
fn the_metrics_move_and_discovery_and_the_page_follow() {
    let daemon = Daemon::start(replaying(MASTER), &["--web.telemetry-path=/ganeti/metrics"]);
    assert_eq!(["/ganeti/metrics", "/metrics"].map(|path| daemon.text(path).0), [200, 404]);
    assert_eq!(daemon.json("/sd")[0]["labels"]["__metrics_path__"], "/ganeti/metrics");
    let page = String::from_utf8(daemon.request("/", &[("Accept", "text/html")]).into_body()).unwrap();
    assert!(page.contains(r#"href="./ganeti/metrics""#));
}

#[test]
fn discovery_gives_names_when_asked() {
    let daemon = Daemon::start(replaying(MASTER), &[]);
    let port = daemon.address.rsplit_once(':').unwrap().1;
    let second = &daemon.json("/sd?address=name")[1];
    assert_eq!(second["targets"], json!([format!("node2.lab.example:{port}")]));
    assert_eq!(second["labels"]["__meta_ganeti_node_name"], "node2.lab.example");
    assert_eq!(second["labels"]["__meta_ganeti_node_address"], "127.0.2.12");
    assert_eq!(daemon.text("/sd?address=dns").0, 400);
}

#[test]
fn it_serves_on_the_socket_that_is_passed() {
    let socket = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = socket.local_addr().unwrap();
    // As sd_listen_fds(3) has it. The time limit ends a daemon that a failed test leaves.
    let script = r#"export LISTEN_PID=$$ LISTEN_FDS=1; exec "$0" --demo --web.systemd-socket 3<&0 <&- >/dev/null 2>&1 </dev/null"#;
    let mut command = Command::new("timeout");
    command.args(["90", "sh", "-c", script, env!("CARGO_BIN_EXE_ganeti-exporter")]).stdin(OwnedFd::from(socket));
    let mut child = command.spawn().unwrap();
    drop(command);
    let reply = get(&format!("http://{address}/-/healthy"), &[]);
    stdout(Command::new("kill").arg(child.id().to_string()));
    child.wait().unwrap();
    assert_eq!(reply.unwrap().status(), 200);
}

#[test]
fn the_process_metrics_are_the_daemons_own_under_any_root() {
    let node = Node::from(MASTER);
    let daemon = Daemon::start(node.exporter(), &[]);
    let (series, dir) = (daemon.metrics(""), format!("/proc/{}", daemon.process.id()));
    let pages: f64 =
        std::fs::read_to_string(format!("{dir}/statm")).unwrap().split(' ').nth(1).unwrap().parse().unwrap();
    let ratio = series.get("process_resident_memory_bytes").unwrap() / (pages * rustix::param::page_size() as f64);
    assert!((0.5..2.0).contains(&ratio) && series.get("process_open_fds") > Some(3.0), "{ratio}");
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current.unwrap();
    assert_eq!(series.get("process_max_fds"), Some(limit as f64));
    let stat = std::fs::read_to_string(format!("{dir}/stat")).unwrap();
    let ticks: f64 = stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum();
    let seconds = ticks / rustix::param::clock_ticks_per_second() as f64;
    assert!((0.001..=seconds).contains(&series.get("process_cpu_seconds_total").unwrap()), "{seconds}");
    Daemon::start(node.exporter(), &["--web.disable-exporter-metrics"]).metrics("").assert("process_open_fds absent");
}

#[test]
fn help_is_a_command() {
    assert!(stdout(exporter().arg("help")).contains("--log.level"));
    assert!(stdout(exporter().args(["help", "status"])).contains("--cluster"));
}

#[test]
fn the_system_is_the_one_under_the_root() {
    let node = Node::from("debian13-kvm-master");
    node.write("/etc/os-release", "PRETTY_NAME=\"x\"\nNAME=\"Rocky Linux\"\nVERSION_ID=\"8.10\"\n");
    node.write("/proc/loadavg", "1.23 0.50 0.10 1/100 200\n");
    // As a container has it: its own root, and the node's beneath that.
    let root = node.path("").canonicalize().unwrap();
    let mounts = format!("1 0 0:9 / / rw - overlay overlay rw\n2 1 8:1 / {} rw - ext4 /dev/sda1 rw\n", root.display());
    node.write("/proc/self/mountinfo", mounts);
    let os = &report(node.exporter(), "node-os")["data"];
    let total: u64 = node.read("/proc/meminfo").split_whitespace().nth(1).unwrap().parse().unwrap();
    assert_eq!((&os["memory"]["total"], &os["cpu_number"]), (&json!(total * 1024), &json!(1)));
    assert_eq!(
        (&os["versions"]["os"], &os["load_average"]),
        (&json!("Linux (Rocky Linux 8.10)"), &json!([1.23, 0.5, 0.1]))
    );
    let [only] = &os["filesystem"].as_array().unwrap()[..] else { panic!("{os}") };
    assert_eq!((&only["mount"], &only["device"]), (&json!("/"), &json!("/dev/sda1")));
    assert!(
        os["NICs"].as_array().unwrap().iter().any(|nic| nic["name"] == "tap0" && nic["mac"] == "fe:03:ee:a5:33:7d")
    );
}
