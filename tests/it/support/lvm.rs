//! Real LVM on loop devices, with settings of its own.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

use super::stdout;

pub struct LoopDevice(pub String);

impl LoopDevice {
    /// It has 16 extents of 4 MiB after LVM's metadata.
    pub fn on(file: &Path) -> Self {
        File::create(file).unwrap().set_len(68 << 20).unwrap();
        Self(stdout(Command::new("losetup").args(["--find", "--show"]).arg(file)).trim().to_owned())
    }
}

impl Drop for LoopDevice {
    fn drop(&mut self) {
        stdout(Command::new("losetup").args(["--detach", &self.0]));
    }
}

pub struct Lvm(TempDir);

impl Lvm {
    /// Sees only these devices, and none of the machine's own.
    pub fn on(devices: &[&LoopDevice]) -> Self {
        let lvm = Self(tempfile::tempdir().unwrap());
        lvm.configure(devices, "");
        lvm
    }

    /// Without activation LVM needs no device-mapper. The report settings would break a reader that kept them.
    pub fn configure(&self, devices: &[&LoopDevice], device_settings: &str) {
        let accepted: String = devices.iter().map(|device| format!("\"a|^{}$|\", ", device.0)).collect();
        let config = format!(
            "global {{ activation=0 locking_dir={:?} }} report {{ compact_output=1 list_item_separator=\";\" }}
             devices {{ global_filter=[{accepted}\"r|.*|\"] obtain_device_list_from_udev=0 {device_settings} }}",
            self.path("locks")
        );
        fs::write(self.path("lvm.conf"), config).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Has `command` find the real `lvm`, after the programs that it has already.
    pub fn used_by(&self, mut command: Command) -> Command {
        let own = command.get_envs().find(|(name, _)| *name == "PATH").and_then(|(_, path)| path?.to_str());
        let path = format!("{}:/usr/sbin:/usr/bin:/sbin:/bin", own.unwrap_or("/usr/sbin"));
        command.env("LVM_SYSTEM_DIR", self.0.path()).env("PATH", path);
        command
    }

    pub fn run(&self, arguments: &str) -> String {
        let arguments = arguments.split(' ').chain(["--config", "devices/hints=\"none\""]);
        stdout(self.used_by(Command::new("lvm")).args(arguments))
    }
}
