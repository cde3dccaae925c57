use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::Value;
use tempfile::TempDir;

use super::{exporter, fixture, named, replaying, stdout};

/// A copy of a recording that a test may change, read as a live node. Its programs are scripts
/// that print the recorded output.
pub struct Node(TempDir);

impl Node {
    /// A machine with no files and no programs.
    pub fn empty() -> Self {
        let node = Self(tempfile::tempdir().unwrap());
        ["root", "bin"].iter().for_each(|dir| fs::create_dir(node.dir().join(dir)).unwrap());
        node
    }

    pub fn from(recording: &str) -> Self {
        let node = Self::empty();
        stdout(Command::new("cp").arg("-R").arg(fixture(recording).join(".")).arg(node.dir()));
        node.program("lvm", "cat \"$RECORDED/lvm-fullreport.json\"");
        node.program("xl", "cat \"$RECORDED/xl-$1.txt\"");
        node.program("hspace", &format!("cat {}", fixture("htools/hspace-full.txt").display()));
        node.program("hcheck", &format!("cat {}", fixture("kvm-healthy-master/ganeti/hcheck.txt").display()));
        node.install_oob_helper();
        node.install_master_services();
        node
    }

    /// Takes the place of the recorded cluster's helper. It logs its calls, and says that all is
    /// well unless there is a program `NODE.COMMAND` to answer instead.
    fn install_oob_helper(&self) {
        let script = r#"echo "$*" >>"$0.log"
            [ -e "${0%/*}/$2.$1" ] && exec "${0%/*}/$2.$1"
            case $1 in power-status) echo '{"powered": true}';; health) echo '[["Fan", "OK"]]';; esac"#;
        let helper = self.program("oob", script);
        if let Ok(config) = fs::read_to_string(self.path(Self::CONFIG)) {
            self.write(Self::CONFIG, config.replace("/usr/local/sbin/lab-oob", helper.to_str().unwrap()));
        }
    }

    /// The lines that a program has appended to `"$0.log"`.
    pub fn calls(&self, program: &str) -> Vec<String> {
        let log = fs::read_to_string(self.dir().join(format!("bin/{program}.log"))).unwrap_or_default();
        log.lines().map(str::to_owned).collect()
    }

    pub fn dir(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.dir().join("root").join(path.trim_start_matches('/'))
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    pub fn names(&self, dir: &str) -> Vec<String> {
        fs::read_dir(self.path(dir)).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }

    /// Replaces the file in one step, as Ganeti does.
    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let (path, new) = (self.path(path), self.dir().join("new"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&new, content).unwrap();
        fs::rename(new, path).unwrap();
    }

    pub fn replace(&self, path: &str, old: &str, new: &str) {
        let text = self.read(path);
        assert!(text.contains(old), "{path} has no {old:?}");
        self.write(path, text.replace(old, new));
    }

    pub fn remove(&self, path: &str) {
        fs::remove_file(self.path(path)).or_else(|_| fs::remove_dir_all(self.path(path))).unwrap();
    }

    pub fn config(&self) -> Value {
        serde_json::from_str(&self.read(Self::CONFIG)).unwrap()
    }

    pub const CONFIG: &str = "/var/lib/ganeti/config.data";

    pub fn edit_config(&self, edit: impl FnOnce(&mut Value)) {
        let mut config = self.config();
        edit(&mut config);
        config["serial_no"] = (config["serial_no"].as_u64().unwrap() + 1).into();
        self.write(Self::CONFIG, config.to_string());
    }

    /// Edits the instance whose name starts with `name`.
    pub fn edit_instance(&self, name: &str, edit: impl FnOnce(&mut Value)) {
        self.edit_config(|config| edit(named(config, "instances", name)));
    }

    /// Puts a shell script on the node's `PATH`. `$RECORDED` is the recording's `commands` folder.
    pub fn program(&self, name: &str, script: &str) -> PathBuf {
        let path = self.dir().join("bin").join(name);
        let recorded = self.dir().join("commands");
        write_script(&path, &format!("PATH=/usr/bin:/bin RECORDED={}\n{script}", recorded.display()));
        path
    }

    /// Changes what a program printed.
    pub fn edit_output(&self, name: &str, edit: impl FnOnce(String) -> String) {
        let text = fs::read_to_string(self.dir().join("commands").join(name)).unwrap_or_default();
        self.write(&format!("../commands/{name}"), edit(text));
    }

    pub fn exporter(&self) -> Command {
        let mut command = exporter();
        command.env("PATH", self.dir().join("bin")).arg("--path.rootfs").arg(self.path(""));
        command
    }

    /// The program on the node's files as a recording, so at the time of their capture.
    pub fn replayed(&self) -> Command {
        replaying(self.dir())
    }

    /// Runs `record`, and gives the recording's directory.
    pub fn record(&self, flags: &[&str]) -> PathBuf {
        let dir = self.dir().join("recorded");
        stdout(self.exporter().args(flags).arg("record").arg(&dir));
        dir
    }

    /// The time of capture, in seconds since the epoch.
    pub fn captured_at(&self) -> f64 {
        let figure = |text: &str| text.split_whitespace().next().unwrap().parse::<f64>().unwrap();
        figure(self.read("/proc/stat").split_once("btime").unwrap().1) + figure(&self.read("/proc/uptime"))
    }
}

/// Another process writes the file. If this one did, a child that a parallel test is starting
/// could hold it open for writing, and running it would fail with "text file busy".
fn write_script(path: &Path, script: &str) {
    let new = path.with_added_extension("new");
    stdout(Command::new("sh").args(["-c", "printf '#!/bin/sh\\n%s\\n' \"$1\" >\"$0\""]).arg(&new).arg(script));
    fs::set_permissions(&new, fs::Permissions::from_mode(0o755)).unwrap();
    fs::rename(new, path).unwrap();
}
