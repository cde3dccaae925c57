//! `top`, in a pipe and in tmux.

use std::{net::TcpListener, process::Command};

use serde_json::{Value, json};

use crate::support::*;

const ONLY_GUESTS: [&str; 4] =
    ["--collector.disable-defaults", "--collector.inst-status-kvm", "--collector.diskstats", "--collector.lv"];

/// The master, and a port at its peer's address that takes connections and never answers.
fn beside_a_hung_node(node: &Node) -> (Daemon, TcpListener) {
    let hung = eventually("a port is free on both", || {
        TcpListener::bind(("127.0.2.12", TcpListener::bind("127.0.2.11:0").ok()?.local_addr().ok()?.port())).ok()
    });
    let address = format!("--web.listen-address=127.0.2.11:{}", hung.local_addr().unwrap().port());
    let daemon = Daemon::of(Process::start(node.exporter().args(ONLY_GUESTS).arg("--collector.drbd").arg(address)));
    daemon.await_value("ganeti_instance_block_local_writes_total disk=disk/0", Some(0.0));
    (daemon, hung)
}

fn cells(text: &str, first: &str) -> Vec<String> {
    let line = text.lines().find(|line| line.trim_start().starts_with(first));
    line.unwrap_or_else(|| panic!("no {first} in\n{text}")).split_whitespace().map(str::to_owned).collect()
}

/// Runs `top` while the guest writes.
fn top_of_a_writer(node: &Node, daemon: &Daemon, arguments: &[&str]) -> String {
    let mut top = exporter();
    top.args(["top", "--url", &daemon.address]).args(arguments);
    node.while_web1_writes(|| stdout(&mut top))
}

fn quiet_master() -> Node {
    let node = Node::settled("kvm-healthy-master");
    node.set_writes(0);
    node
}

#[test]
fn a_pipe_gets_one_table_that_names_the_node_which_hangs() {
    let node = quiet_master();
    node.crash("files1");
    let (daemon, _hung) = beside_a_hung_node(&node);
    let text = top_of_a_writer(&node, &daemon, &["--cluster", "--sort", "latency", "--timeout", "5"]);
    assert_eq!(cells(&text, "NAME").join(" "), "NAME NODE CPU WAIT MEM IOPS LAT DISK NET DROPS PROBLEM");
    let web1 = cells(text.lines().nth(1).unwrap(), "web1.lab.example");
    assert_eq!([1, 2, 3, 6].map(|index| &*web1[index]), ["node1.lab.example", "0%", "-", "30ms"]);
    assert_eq!(cells(&text, "files1")[2..], ["-", "-", "-", "-", "-", "-", "-", "-", "instance_down"]);
    assert!(text.contains("# node2.lab.example: http://127.0.2.12") && text.contains("no answer within 5s"), "{text}");
    assert!(!text.contains('\x1b'));
}

#[test]
fn json_has_base_units_and_null_for_what_is_unknown() {
    let node = quiet_master();
    node.crash("files1");
    let (daemon, _hung) = beside_a_hung_node(&node);
    let top = |more: &[&str]| -> Value {
        serde_json::from_str(&top_of_a_writer(&node, &daemon, &[&["--json", "--sort", "lat"], more].concat())).unwrap()
    };
    let all = top(&["--cluster", "--timeout", "5"]);
    let web1 = &all["guests"][0];
    assert_eq!(
        json!([all["cluster"], web1["name"], web1["cpu_ratio"]]),
        json!(["kvm.lab.example", "web1.lab.example", 0.0])
    );
    let figure = |key: &str| web1[key].as_f64().unwrap();
    assert!((figure("disk_latency_seconds") - 0.030).abs() < 1e-4, "{web1}");
    assert!((figure("disk_bytes_per_second") / figure("disk_requests_per_second") - 4096.0).abs() < 1e-3, "{web1}");
    assert!(all["nodes"][0]["error"].is_null() && all["nodes"][1]["error"].as_str().unwrap().contains("within 5s"));

    let one = top(&["files1", "--timeout", "60"]);
    let [files1] = &one["guests"].as_array().unwrap()[..] else { panic!("{one}") };
    assert_eq!(
        json!([files1["cpu_ratio"], files1["memory_bytes"], files1["problems"]]),
        json!([null, null, ["instance_down"]])
    );
}

#[test]
fn a_guest_opens_down_to_its_physical_volume() {
    let node = quiet_master();
    let (daemon, _hung) = beside_a_hung_node(&node);
    let text = top_of_a_writer(&node, &daemon, &["web1", "--timeout", "60"]);
    let device_and_latency =
        |first| cells(&text, first).into_iter().rev().skip(1).step_by(6).take(2).collect::<Vec<_>>();
    assert_eq!(
        ["disk/0", "LV", "PV vdb"].map(device_and_latency),
        [["30ms", "drbd0"], ["5ms", "dm-0"], ["5ms", "vdb"]]
    );
    assert!(text.contains("disk/0, mirrored to node2.lab.example"), "{text}");
}

#[test]
fn what_cannot_be_shown_is_an_error() {
    let node = Node::empty();
    let stranger = Daemon::start(node.exporter(), &[]);
    for (arguments, cause) in [
        (&["--url", &*free_address()][..], "connection refused"),
        (&["--url", &stranger.address, "--timeout", "60"], "not a Ganeti node"),
        (&["--demo", "web"], "no guest web "),
        (&["--demo", "--interval", "10ms"], "from 1s"),
        (&["--demo", "--sort", "colour"], "cpu, wait"),
    ] {
        let output = exporter().arg("top").args(arguments).output().unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && output.stdout.is_empty() && error.contains(cause),
            "{arguments:?}: {error}"
        );
    }
}

/// A terminal of 80 columns, whose shell says how each `top` has left it.
struct Tmux(tempfile::TempDir);

impl Tmux {
    fn running(arguments: &str) -> Self {
        let tmux = Self(tempfile::tempdir().unwrap());
        let script = format!(
            r#"before=$(stty -g); sh -c 'echo $$ >pid; exec "$0" top {arguments}' "$0"
               echo "ended with $?"; [ "$before" = "$(stty -g)" ] && echo restored; exec cat"#
        );
        tmux.call(&["new-session", "-d", "-x80", "-y20", "sh", "-c", &script, env!("CARGO_BIN_EXE_ganeti-exporter")]);
        tmux
    }

    fn call(&self, arguments: &[&str]) -> String {
        stdout(Command::new("tmux").current_dir(&self.0).args(["-u", "-f/dev/null", "-Ssocket"]).args(arguments))
    }

    #[track_caller]
    fn after(&self, keys: &str, expected: &str) -> String {
        keys.split_whitespace().for_each(|key| drop(self.call(&["send-keys", key])));
        eventually(expected, || Some(self.call(&["capture-pane", "-p"])).filter(|screen| screen.contains(expected)))
    }

    fn assert_restored(&self) {
        self.after("", "restored");
        assert_eq!(self.call(&["display", "-p", "#{alternate_on} #{cursor_flag}"]), "0 1\n");
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.call(&["kill-server"]);
    }
}

#[test]
#[ignore = "needs tmux"]
fn in_a_terminal_it_sorts_and_opens_while_a_node_hangs() {
    let node = quiet_master();
    node.crash("files1");
    let (daemon, hung) = beside_a_hung_node(&node);
    // The hung node outlasts the test's patience, so nothing below can have waited for it.
    let tmux = Tmux::running(&format!("--cluster --timeout 10m --url {}", daemon.address));
    let screen = tmux.after("", " 0% ");
    assert!(screen.contains("Waiting for node2.lab.example") && screen.contains("1 of 2 nodes answer"), "{screen}");
    assert_eq!(cells(&screen, "NAME").join(" "), "NAME NODE CPU WAIT MEM IOPS LAT NET DROPS PROBLEM");
    assert_eq!(cells(&screen, "files1").last().unwrap(), "instance_down");
    let order =
        |screen: String| screen.lines().skip(3).take(3).map(|line| cells(line, "")[0].clone()).collect::<Vec<_>>();
    assert_eq!(order(screen), ["web1", "files1", "spare1"]);
    assert_eq!(order(tmux.after("Left Left", "by NAME)")), ["files1", "spare1", "web1"]);
    assert_eq!(order(tmux.after("r", "by NAME, reversed")), ["web1", "spare1", "files1"]);
    tmux.after("End", "files1.lab.example: crashed");
    assert_eq!(cells(&tmux.after("Home Enter", "Esc back"), "PV vdb").len(), 10);
    tmux.after("Escape", "Enter open");
    drop(hung);
    tmux.after("", "node2.lab.example: http://127.0.2.12");
    tmux.call(&["resize-window", "-x3", "-y2"]);
    tmux.call(&["resize-window", "-x120", "-y20"]);
    tmux.after("", " DISK ");
    drop(daemon);
    assert!(!tmux.after("", "0 of 2 nodes answer").contains("web1"));
    tmux.after("q", "ended with 0");
    tmux.assert_restored();
}

#[test]
#[ignore = "needs tmux"]
fn the_terminal_is_restored_however_it_ends() {
    for end in ["C-c", "-TERM", "-INT", "-HUP", "-QUIT"] {
        let tmux = Tmux::running("--demo");
        tmux.after("", "guests up");
        if end.starts_with('-') {
            stdout(
                Command::new("kill").arg(end).arg(std::fs::read_to_string(tmux.0.path().join("pid")).unwrap().trim()),
            );
        } else {
            tmux.call(&["send-keys", end]);
        }
        tmux.assert_restored();
    }
}

#[test]
fn it_ends_without_a_crash_when_its_terminal_has_gone() {
    use rustix::pty::{self, OpenptFlags};
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let mut screen = std::fs::File::from(pty::openpt(flags).unwrap());
    pty::unlockpt(&screen).unwrap();
    let terminal = || pty::ioctl_tiocgptpeer(&screen, flags).unwrap();
    let mut command = wrapped(&["setsid", "--ctty"], exporter().env("TERM", "xterm").args(["--demo", "top"]));
    let mut top = command.stdin(terminal()).stdout(terminal()).stderr(terminal()).spawn().unwrap();
    let mut shown = Vec::new();
    while !String::from_utf8_lossy(&shown).contains("\x1b[?25l") {
        let mut byte = [0];
        std::io::Read::read_exact(&mut screen, &mut byte).unwrap();
        shown.extend(byte);
    }
    drop(screen);
    let status = top.wait().unwrap();
    assert!(matches!(status.code(), Some(0 | 1)), "{status}");
}
