//! `client.yml`: the flags of the commands that ask daemons, and where its password may go.

use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::{status::assert_says, support::*};

const PATH: &str = "/etc/ganeti-exporter/client.yml";

pub fn write_private(path: &Path, content: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
    set_mode(path, 0o600);
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
}

/// Two nodes and a stranger at the third address, all of which answer 401. Also the start of a file for them.
fn site() -> (MockCluster, String) {
    let cluster = MockCluster::of(2);
    (1..=3).for_each(|number| cluster.serve_text(number, http(401, "")));
    cluster.join();
    let start = format!("url: http://{}:{}\ntimeout: 60\nuser: zoë\n", cluster.ip(1), cluster.port);
    (cluster, start)
}

fn status(cluster: &MockCluster) -> Command {
    let mut command = cluster.here.exporter();
    command.env_remove("GANETI_EXPORTER_CLIENT_CONFIG").arg("status");
    command
}

/// The node that gets the one request, and its `user:password` or nothing.
#[track_caller]
fn login(cluster: &MockCluster, command: &mut Command) -> (u8, String) {
    assert_says(command, 3, "(401)");
    let [(number, head)] = &cluster.take_requests()[..] else { panic!("not one request") };
    let encoded = head.lines().find_map(|line| line.strip_prefix("authorization: Basic ")).unwrap_or_default();
    (*number, String::from_utf8(STANDARD.decode(encoded).unwrap()).unwrap())
}

#[test]
fn it_reads_alike_however_it_is_saved_and_keeps_a_password_as_written() {
    let (cluster, start) = site();
    let text = format!("{start}password: s3cret:é\n");
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.clone().into_bytes(), format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(), utf16] {
        write_private(&cluster.here.path(PATH), bytes);
        assert_eq!(login(&cluster, &mut status(&cluster)), (1, "zoë:s3cret:é".into()));
    }
    for (written, meant) in [("007", "007"), ("1.10", "1.10"), ("no", "no"), ("'#a ''b'", "#a 'b")] {
        write_private(&cluster.here.path(PATH), format!("{start}password: {written}"));
        assert_eq!(login(&cluster, &mut status(&cluster)).1, format!("zoë:{meant}"));
    }
}

#[test]
fn the_command_line_overrides_each_key() {
    let (cluster, start) = site();
    write_private(&cluster.here.path(PATH), format!("{start}password_file: secret"));
    cluster.here.write("/etc/ganeti-exporter/secret", "stored\n");
    cluster.here.write("/given", "given\n");
    let given = || format!("--password-file={}", cluster.here.path("/given").display());
    assert_eq!(login(&cluster, &mut status(&cluster)).1, "zoë:stored");
    assert_eq!(login(&cluster, status(&cluster).arg(given())).1, "zoë:given");
    assert_eq!(login(&cluster, status(&cluster).env("GANETI_EXPORTER_PASSWORD", "set")).1, "zoë:set");
    assert_eq!(login(&cluster, status(&cluster).args(["--user=bob", &given()])).1, "bob:given");
    assert_says(status(&cluster).arg("--user=bob"), 3, "--user needs --password-file");
    let _hung = cluster.listen(4, cluster.port);
    assert_says(status(&cluster).args(["-t100ms", "--url", &cluster.ip(4).to_string()]), 3, "within 100ms");

    write_private(&cluster.here.path("/other.yml"), format!("{start}password: other"));
    let named = |name| format!("--client.config.file={}", cluster.here.path(name).display());
    assert_eq!(login(&cluster, status(&cluster).arg(named("/other.yml"))).1, "zoë:other");
    assert_says(status(&cluster).arg(named("/missing.yml")), 3, "missing.yml: No such file");
    let none = ["--client.config.file=", "-t60", "--url", &cluster.ip(1).to_string()];
    assert_eq!(login(&cluster, status(&cluster).args(none)).1, "");
}

#[test]
fn the_stored_password_goes_to_no_stranger_no_other_port_and_not_in_the_clear() {
    let (mut cluster, start) = site();
    write_private(&cluster.here.path(PATH), format!("{start}password: stored"));
    cluster.port += 1;
    cluster.serve_text(1, http(401, ""));
    let at = |url: String| {
        let mut command = status(&cluster);
        command.args(["--url", &url]);
        command
    };
    assert_eq!(login(&cluster, &mut at(cluster.ip(2).to_string())), (2, "zoë:stored".into()));
    assert_eq!(login(&cluster, &mut at(format!("{}:{}", cluster.ip(1), cluster.port))), (1, "".into()));
    // Any loopback address counts as a node's own, so only without a node list is this one a stranger.
    cluster.here.remove("/var/lib/ganeti");
    assert_eq!(login(&cluster, &mut at(cluster.ip(3).to_string())), (3, "".into()));

    write_private(&cluster.here.path(PATH), format!("{}password: stored", start.replace("http:", "https:")));
    let plain = || at(format!("http://{}:{}", cluster.ip(1), cluster.port - 1));
    assert_eq!(login(&cluster, &mut plain()), (1, "".into()));
    assert_says(&mut plain(), 3, "client.yml is only for https://");
}

#[test]
fn a_file_that_others_can_read_or_change_is_refused() {
    let (cluster, start) = site();
    let path = cluster.here.path(PATH);
    write_private(&path, format!("{start}password: stored"));
    for mode in [0o640, 0o604, 0o620, 0o602] {
        set_mode(&path, mode);
        assert_says(&mut status(&cluster), 3, &format!("read or change it: chmod 600 {}", path.display()));
    }
    assert!(cluster.take_requests().is_empty());
    set_mode(&path, 0o400);
    assert_eq!(login(&cluster, &mut status(&cluster)).1, "zoë:stored");
}

#[test]
fn a_user_who_cannot_read_it_goes_on_and_is_told_of_it() {
    let (cluster, start) = site();
    write_private(&cluster.here.path(PATH), format!("{start}password: stored"));
    set_mode(&cluster.here.path(PATH), 0);
    let mut command = status(&cluster);
    command.args(["-t60", "--url", &cluster.ip(1).to_string()]);
    if rustix::process::geteuid().is_root() {
        command = wrapped(&["setpriv", "--bounding-set=-all", "--inh-caps=-all"], &command);
    }
    assert_eq!(login(&cluster, &mut command).1, "");
    assert_says(&mut command, 3, "client.yml exists, but this user cannot read it");
}

#[test]
fn a_mistake_is_refused_with_its_cause_and_without_the_password() {
    let (cluster, start) = site();
    for (text, cause) in [
        ("pasword: hunter2", "unknown key pasword"),
        ("password:hunter2\n", "line "),
        ("password:hunter2: x", "an unknown key"),
        ("password: *hunter2", "line 4"),
        ("password: 'hunter2", "line 4"),
        ("password: [hunter2]", "line 4"),
        ("password: #hunter2", "password has no value"),
        ("password: hunter2\npassword: hunter2", "line 5"),
        ("password: hunter2\npassword_file: a", "remove one"),
        ("password: hunter2\nca_file: a", "https://"),
        ("", "client.yml: a user needs password"),
    ] {
        write_private(&cluster.here.path(PATH), format!("{start}{text}"));
        assert!(!assert_says(&mut status(&cluster), 3, cause).contains("hunter2"), "{text}");
    }
    assert!(cluster.take_requests().is_empty());
}
