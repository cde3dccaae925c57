//! A node made of files, the program running on it, and readers for what it says.

mod browser;
mod confd;
mod daemon;
mod load;
mod lvm;
mod metrics;
mod mock;
mod node;
mod prometheus;
mod services;
mod spoil;

use std::{
    path::{Path, PathBuf},
    process::{Command, Output},
    time::{Duration, Instant},
};

pub use browser::Browser;
pub use confd::{Confd, own_address};
pub use daemon::{Daemon, Process, get, serve_as_cluster};
pub use lvm::{LoopDevice, Lvm};
pub use metrics::Metrics;
pub use mock::{MockCluster, http};
pub use node::Node;
pub use prometheus::Prometheus;
use serde_json::Value;
pub use services::{SSH_BANNER, serve};
pub use spoil::{
    Change, Job, LIVELOCK, assert_edges, first_disk, found_by, named, of_kind, problems, problems_by, tag_in,
};

pub const KVM_RECORDINGS: [&str; 3] = ["kvm-healthy-master", "kvm-healthy-candidate", "kvm-degraded-master"];
/// Between them they serve all that the daemon knows.
pub const ROUTES: [&str; 8] =
    ["/", "/metrics", "/1/list/collectors", "/1/report/all", "/1/status", "/1/problems", "/1/snapshot", "/sd"];
pub const MIB: f64 = 1024.0 * 1024.0;

pub fn project(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn fixture(path: &str) -> PathBuf {
    project("tests/fixtures").join(path)
}

pub fn fixture_text(path: &str) -> String {
    std::fs::read_to_string(fixture(path)).unwrap()
}

pub fn exporter() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ganeti-exporter"));
    command.env_remove("GANETI_ROOTDIR").env_remove("GANETI_HOSTNAME");
    command.env_remove("GANETI_EXPORTER_PASSWORD").env("GANETI_EXPORTER_CLIENT_CONFIG", "");
    command
}

/// The program on a recording, at the time of its capture: a fixture by its name, or any by its whole path.
pub fn replaying(recording: impl AsRef<Path>) -> Command {
    let mut command = exporter();
    command.env("PATH", "").arg("--replay").arg(fixture("").join(recording));
    command
}

/// `command` as the last arguments of `wrapper`, with its own environment.
pub fn wrapped(wrapper: &[&str], command: &Command) -> Command {
    let mut outer = Command::new(wrapper[0]);
    outer.args(&wrapper[1..]).arg("/usr/bin/env");
    outer.args(command.get_envs().filter_map(|(name, value)| Some([name, value?].join("=".as_ref()))));
    outer.arg(command.get_program()).args(command.get_args());
    outer
}

/// The program with its clocks moved by what the node's file `/clock` says, such as `+4m`.
pub fn with_clock(node: &Node) -> Command {
    let mut command = node.exporter();
    command.env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1").env("FAKETIME_NO_CACHE", "1");
    command.env("FAKETIME_TIMESTAMP_FILE", node.path("/clock")).env("FAKETIME_DONT_FAKE_MONOTONIC", "0");
    command
}

/// The shipped configuration of Alertmanager, with each of its receivers as a webhook at `address`.
pub fn alertmanager_config(address: &str) -> String {
    with_receivers(&std::fs::read_to_string(project("alerts/alertmanager.yml")).unwrap(), address)
}

pub fn with_receivers(routes: &str, address: &str) -> String {
    let receiver = |name: &str| {
        let webhook = format!("{{url: 'http://{address}/{name}', send_resolved: {}}}", name != "notices");
        format!("  - {{name: {name}, webhook_configs: [{webhook}]}}\n")
    };
    let names = ["operators-page", "operators-ticket", "owner-page", "owner-ticket", "notices", "others"];
    format!("{routes}receivers:\n{}", names.map(receiver).concat())
}

/// The receivers to which `amtool` routes an alert with these labels, each like `name=value`.
pub fn receivers_in(text: &str, labels: impl IntoIterator<Item = impl AsRef<std::ffi::OsStr>>) -> String {
    let config = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&config, text).unwrap();
    let mut amtool = Command::new("amtool");
    amtool.args(["config", "routes", "test", "--config.file"]).arg(config.path()).args(labels);
    stdout(&mut amtool).trim().to_owned()
}

pub fn free_address() -> String {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

/// The standard output of a command that must succeed.
pub fn stdout(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap_or_else(|e| panic!("cannot run {command:?}: {e}"));
    assert!(status.success(), "{command:?}: {status}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

/// Whether any file under `dir` has this text.
pub fn holds(dir: &Path, text: &str) -> bool {
    let code = Command::new("grep").args(["-rqF", text]).arg(dir).status().unwrap().code();
    assert!(matches!(code, Some(0 | 1)), "cannot search {dir:?}");
    code == Some(0)
}

pub fn report(mut command: Command, collector: &str) -> Value {
    serde_json::from_str(&stdout(command.args(["collect", collector, "--verbose"]))).unwrap()
}

pub fn metrics(mut command: Command, collector: &str) -> Metrics {
    Metrics::parse(&stdout(command.args(["collect", collector, "--format", "prometheus"])))
}

/// The code and the message of a report or of an item.
pub fn status(value: &Value) -> (u64, &str) {
    let status = value.pointer("/data/status").unwrap_or(&value["status"]);
    (status["code"].as_u64().unwrap_or_else(|| panic!("no status in {value}")), status["message"].as_str().unwrap())
}

#[track_caller]
pub fn assert_status(value: &Value, code: u64, cause: &str) {
    let (actual, message) = status(value);
    assert!(actual == code && message.contains(cause), "expected {code} with {cause:?}, got {actual} with {message:?}");
}

/// The item of a verbose instance report whose name starts with `name`.
#[track_caller]
pub fn instance<'a>(report: &'a Value, name: &str) -> &'a Value {
    let mut all = report["data"]["instances"].as_array().unwrap().iter();
    all.find(|item| item["name"].as_str().unwrap().starts_with(name)).unwrap_or_else(|| panic!("no {name} in {report}"))
}

/// The rows of one of Ganeti's own `|`-separated lists, by column title.
pub fn ganeti_list(path: &str) -> Vec<std::collections::HashMap<String, String>> {
    let text = fixture_text(path);
    let mut rows = text.lines().map(|line| line.split('|').map(str::to_owned));
    let titles: Vec<String> = rows.next().unwrap().collect();
    rows.map(|row| titles.iter().cloned().zip(row).collect()).collect()
}

/// Waits for something that must happen. The limit only ends a test that has already failed.
#[track_caller]
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(value) = check() {
            return value;
        }
        assert!(Instant::now() < deadline, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}
