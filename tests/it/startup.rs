//! What the daemon starts with: the defaults file, its addresses and `--check-config`. And where a password may go.

use std::{
    fs,
    net::TcpListener,
    os::unix::{fs::symlink, net::UnixDatagram},
    process::Command,
};

use crate::{
    stock::{called, complaint},
    support::*,
    web_config::{PASSWORD, USERS},
};

const DEFAULTS: &str = "/etc/default/ganeti-exporter";
const NAMES: [&str; 2] = ["ganeti-exporter", "ganeti-mond"];

fn daemon(node: &Node, name: &str) -> Command {
    let mut command = called(node, name);
    command.args(if name == "ganeti-mond" { &["-f", "--no-user-checks"][..] } else { &[] });
    command
}

/// `WEB` in the defaults file stands for a web configuration with a user.
fn node_with(defaults: &str) -> Node {
    let node = Node::empty();
    node.write("/web.yml", USERS);
    node.write(DEFAULTS, defaults.replace("WEB", node.path("/web.yml").to_str().unwrap()));
    node
}

/// Both the start and the check fail, under both names.
#[track_caller]
fn assert_refused(node: &Node, cause: &str) {
    for name in NAMES {
        let (code, said) = complaint(daemon(node, name).arg("--check-config"));
        assert!(code == Some(1) && said.contains(cause), "{name}, {cause}: {said}");
        let mut process = Process::start(daemon(node, name).arg("--web.default-port=0"));
        assert!(process.await_end().code() == Some(1) && process.log().contains(cause), "{}", process.log());
    }
}

#[test]
fn args_protects_the_port_under_either_name() {
    for defaults in [
        "ARGS=\"--web.config.file WEB\"\n",
        "ARGS=\"\"\nSERVICE_ARGS=\"--web.listen-address :1816\"\nARGS='--web.config.file WEB' # why\n",
        "ARGS=\"\\\n--log.level info \\\n  --web.config.file=WEB\"\n",
        "ARGS=\"--log.level info\n  --web.config.file WEB\n\"\n",
    ] {
        for name in NAMES {
            assert_eq!(Daemon::start(daemon(&node_with(defaults), name), &[]).text("/1").0, 401, "{name}: {defaults}");
        }
    }
    for defaults in ["ARGS=\"\"\n", "# No flags.\n"] {
        assert_eq!(Daemon::start(daemon(&node_with(defaults), NAMES[0]), &[]).text("/1").0, 200);
    }
}

#[test]
fn a_slip_that_would_drop_a_flag_stops_the_start() {
    for (defaults, cause) in [
        ("ARGS=\"--log.level info \\\n# --json.verbose \\\n  --web.config.file WEB\"", "cannot hold a comment"),
        ("ARGS='--log.level info # why\n  --web.config.file WEB'", "cannot hold a comment"),
        ("ARGS=\"--node.name a\\\n#--web.config.file=WEB\"", "space before each flag"),
        ("ARGS=\"--node.name a\\\n--web.config.file=WEB\"", "space before each flag"),
        ("ARGS=\"--node.name a\u{a0}--web.config.file=WEB\"", "space before each flag"),
        ("ARGS=\"--web.config.file WEB\"\nARGS=\"--log.level info\"", "set twice"),
        ("ARGS=\"--web.config.file WEB\"\nARGS=\"\"", "set twice"),
        ("ARGS=\"--log.level info\"\n  --web.config.file WEB", "expected ARGS="),
        ("ARGS=\"\"\nARGS+=\" --web.config.file WEB\"", "expected ARGS="),
        ("ARGS=\"\"\nSERVICE_ARGS=\"--web.config.file WEB\"", "move its flags into ARGS"),
        ("ARGS=\"--web.config.file ''\"", "--web.config.file"),
        ("ARGS=\"--web.config.file=\"", "--web.config.file"),
        ("ARGS=\"--web.config.file\"", "--web.config.file"),
        ("ARGS=\"--web.listen-address=\"", "--web.listen-address"),
        ("ARGS=\"-- --web.config.file WEB\"", "unexpected argument"),
        ("ARGS=--check-config", "belongs on the command line"),
        ("ARGS=status", "unexpected argument"),
        ("\n", "it is empty"),
    ] {
        assert_refused(&node_with(defaults), cause);
    }
    let node = node_with("");
    node.remove(DEFAULTS);
    symlink("gone", node.path(DEFAULTS)).unwrap();
    assert_refused(&node, "broken link");
}

#[test]
fn a_web_configuration_that_no_flag_names_stops_the_start() {
    let node = node_with("#ARGS=\"--web.config.file /etc/ganeti-exporter/web.yml\"\n");
    node.write("/etc/ganeti-exporter/web.yml", USERS);
    assert_refused(&node, "exists and would not be used");
    let flag = format!("--web.config.file={}", node.path("/etc/ganeti-exporter/web.yml").display());
    assert_eq!(Daemon::start(daemon(&node, NAMES[1]), &[&flag]).text("/1").0, 401);
}

#[test]
fn the_check_refuses_what_the_start_does() {
    for (flags, cause) in [
        ("--web.config.file /no/such/file", "No such file"),
        ("--threshold vg_lwo=5", "vg_lwo"),
        ("--log.file WEB/log", "cannot open the log"),
        ("--log.file /", "cannot open the log"),
        ("--web.listen-address 127.0.0.1:1815 --web.htools-address :1815", "cannot listen on both"),
    ] {
        assert_refused(&node_with(&format!("ARGS=\"{flags}\"")), cause);
    }
    assert_eq!(complaint(exporter().args(["--check-config", "--replay", "/"])).0, Some(1));
    assert_eq!(complaint(exporter().args(["--check-config", "--demo", "top"])).0, Some(2));
}

#[test]
fn the_check_passes_beside_a_running_daemon_and_writes_nothing() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let node = node_with(&format!("ARGS=\"--web.config.file WEB --web.listen-address {address}\""));
    for name in NAMES {
        let said = stdout(daemon(&node, name).arg("--check-config").arg("--log.file").arg(node.path("/var/log/a/b")));
        assert_eq!(said, format!("The configuration is valid: http on {address}, with a password.\n"));
    }
    assert!(!node.path("/var").exists() && !node.path("/run").exists());
}

#[test]
fn a_live_daemon_takes_every_address_and_a_recording_only_loopback() {
    let says = |command: &mut Command, addresses: &str| {
        let said = stdout(command.arg("--check-config"));
        assert!(said.contains(&format!(" on {addresses}, without")), "{command:?}: {said}");
    };
    let node = node_with("ARGS=\"\"");
    for name in NAMES {
        says(&mut daemon(&node, name), ":1815");
    }
    says(exporter().arg("--demo"), "127.0.0.1:1815");
    says(&mut replaying("kvm-healthy-master"), "127.0.0.1:1815");
    says(exporter().args(["--demo", "--web.listen-address=:1900"]), ":1900");
    let demo = Daemon::of(Process::start(exporter().args(["--demo", "--web.default-port=0"])));
    assert!(demo.address.starts_with("127.0.0.1:"), "{}", demo.address);

    let unit = fs::read_to_string(project("packaging/ganeti-exporter.service")).unwrap();
    let flags = unit.lines().find_map(|line| line.strip_prefix("ExecStart=ganeti-exporter ")).unwrap();
    for (args, addresses) in
        [("", ":1816"), ("-b 127.0.0.2", "127.0.0.2:1816"), ("--web.listen-address 127.0.0.2:1900", "127.0.0.2:1900")]
    {
        let node = node_with(&format!("ARGS=\"{args}\""));
        says(daemon(&node, NAMES[0]).args(flags.split(' ')), addresses);
        says(daemon(&node, NAMES[0]).arg("--web.listen-address=127.0.0.3:1901"), "127.0.0.3:1901");
    }
}

#[test]
fn systemd_hears_of_a_start_once_the_daemon_listens() {
    let node = Node::empty();
    let path = node.dir().join("notify");
    let systemd = UnixDatagram::bind(&path).unwrap();
    systemd.set_nonblocking(true).unwrap();
    let start = |address: &str| {
        Process::start(exporter().env("NOTIFY_SOCKET", &path).args(["--demo", "--web.listen-address", address]))
    };
    let (taken, mut message) = (TcpListener::bind("127.0.0.1:0").unwrap(), [0; 64]);
    assert!(!start(&taken.local_addr().unwrap().to_string()).await_end().success());
    assert!(systemd.recv(&mut message).is_err());
    let _daemon = start("127.0.0.1:0");
    let length = eventually("the message", || systemd.recv(&mut message).ok());
    assert_eq!(&message[..length], b"READY=1");
}

#[test]
fn discovery_and_the_page_give_the_port_that_was_asked() {
    let (node, second) = (Node::from("kvm-healthy-master"), free_address());
    let mut daemon = Daemon::start(node.exporter(), &["--web.listen-address", &second]);
    for address in [daemon.address.clone(), second] {
        let target = format!("127.0.2.12:{}", address.split_once(':').unwrap().1);
        daemon.address = address;
        assert_eq!(daemon.json("/sd")[1]["targets"][0], target);
        assert!(String::from_utf8_lossy(daemon.request("/", &[("Accept", "text/html")]).body()).contains(&target));
    }
}

#[test]
fn the_version_names_the_commit() {
    let head = Command::new("git").args(["--git-dir=.git", "rev-parse", "HEAD"]).current_dir(project("")).output();
    let head = head.map(|output| String::from_utf8(output.stdout).unwrap()).unwrap_or_default();
    let node = Node::empty();
    for name in ["ganeti-exporter", "ganeti-mond", "mon-collector", "ganeti-exporter-rules"] {
        let program = called(&node, name).get_program().to_owned();
        let version = stdout(Command::new(program).arg("--version"));
        assert!(version.ends_with(&format!(" (commit {})\n", head.get(..12).unwrap_or("unknown"))), "{version}");
    }
}

/// In a network of its own, in which the recorded cluster's second node has an address that is not loopback's.
#[test]
#[ignore = "needs root and iproute2"]
fn a_password_leaves_the_machine_unencrypted_only_after_an_explicit_http() {
    let nodes = [Node::from("kvm-healthy-master"), Node::from("kvm-healthy-candidate")];
    let ips = "/var/lib/ganeti/ssconf_node_primary_ips";
    nodes[0].write(ips, nodes[0].read(ips).replace("127.0.2.12", "192.0.2.12"));
    let setup = "ip link set lo up && ip address add 192.0.2.12/32 dev lo && exec \"$@\"";
    let mut first = wrapped(&["unshare", "--net", "sh", "-c", setup, "-"], &nodes[0].exporter());
    let first = Daemon::of(Process::start(first.arg("--web.listen-address=127.0.0.1:1815")));
    let network = format!("--net=/proc/{}/ns/net", first.process.id());
    let inside = |command: &Command| wrapped(&["nsenter", &network], command);
    nodes[1].write("/web.yml", USERS);
    let mut second = inside(&nodes[1].exporter());
    second.arg("--web.listen-address=192.0.2.12:1815").arg("--web.config.file").arg(nodes[1].path("/web.yml"));
    let _second = Daemon::of(Process::start(&mut second));

    for (words, is_withheld) in [
        ("status --url 192.0.2.12", true),
        ("status --url 192.0.2.12:1815", true),
        ("status --url [::ffff:192.0.2.12]", true),
        ("top --url 192.0.2.12", true),
        ("status --cluster", true),
        ("status --cluster --url 127.0.0.1", true),
        ("status", false),
        ("status --url 127.0.0.1", false),
        ("status --url http://192.0.2.12:1815", false),
        ("status --cluster --url http://localhost:1815", false),
    ] {
        let mut client = inside(exporter().env("GANETI_EXPORTER_PASSWORD", PASSWORD));
        let output = client.args(words.split(' ')).args(["--user", "zoë", "--timeout", "60"]).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(said.contains("the password would travel unencrypted"), is_withheld, "{words}: {said}");
        assert!(!said.contains("(401)") && !said.contains("connection refused"), "{words}: {said}");
    }
}
