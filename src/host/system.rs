//! The operating system as `sysinfo` sees it. `sysinfo` always reads the real `/proc`, whatever
//! the root paths are.

use std::collections::{BTreeMap, BTreeSet};

use procfs_core::process::MountInfo;
use rustix::io::Errno;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sysinfo::{Networks, System};

use super::{Fault, Gaps, Host, Result, clean, mounts};

/// File systems whose `statvfs` waits for a server. Ganeti's own have collectors of their own.
const REMOTE: [&str; 11] =
    ["autofs", "fuse", "ceph", "nfs", "cifs", "smb", "glusterfs", "gfs2", "ocfs2", "lustre", "9p"];

/// Sizes are bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Os {
    pub cpu_number: usize,
    /// The busy share of each CPU since the previous look, 0 to 1.
    pub cpus: Vec<f64>,
    pub load_average: [f64; 3],
    pub boot_time: u64,
    pub memory: Memory,
    pub filesystem: Vec<Filesystem>,
    #[serde(rename = "NICs")]
    pub nics: Vec<Nic>,
    pub versions: BTreeMap<String, String>,
    /// For a recording. Take them out before the rest is served.
    #[serde(default, skip_serializing_if = "Gaps::is_empty")]
    pub gaps: Gaps,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memory {
    pub total: u64,
    pub free: u64,
    pub available: u64,
    pub swap_total: u64,
    pub swap_free: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Filesystem {
    pub mount: String,
    pub device: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub total: u64,
    pub available: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Nic {
    pub name: String,
    pub mac: String,
    pub mtu: u64,
    pub received_bytes: u64,
    pub sent_bytes: u64,
    pub receive_errors: u64,
    pub send_errors: u64,
}

/// Keeps the previous CPU times, from which `sysinfo` computes the load.
#[derive(Default)]
pub struct Observer(Option<System>);

impl Observer {
    pub fn look(&mut self, host: &Host) -> Result<Os> {
        host.probe("node-os", || {
            let os = self.ask().map_err(|error| Fault::new(format!("cannot read the state of the system: {error}")))?;
            // sysinfo gives zeros for some of what it cannot read.
            if os.memory.total == 0 || os.cpu_number == 0 {
                return Err(Fault::new("cannot read /proc/meminfo or /proc/stat"));
            }
            Ok(os)
        })
    }

    fn ask(&mut self) -> Result<Os, Box<dyn std::error::Error>> {
        let system = match &mut self.0 {
            Some(system) => system,
            None => {
                let system = self.0.insert(System::new()?);
                system.refresh_cpu_usage();
                std::thread::sleep(sysinfo::MINIMUM_CPU_UPDATE_INTERVAL);
                system
            }
        };
        system.refresh_cpu_usage();
        system.refresh_memory();
        let load = System::load_average()?;
        let versions = [("kernel", System::kernel_version()), ("os", System::long_os_version())];
        let mut gaps = Gaps::default();
        Ok(Os {
            cpu_number: system.cpus().len(),
            cpus: system.cpus().iter().map(|cpu| f64::from(cpu.usage()) / 100.0).collect(),
            load_average: [load.one, load.five, load.fifteen],
            boot_time: System::boot_time()?,
            memory: Memory {
                total: system.total_memory(),
                free: system.free_memory(),
                available: system.available_memory(),
                swap_total: system.total_swap(),
                swap_free: system.free_swap(),
            },
            filesystem: local_filesystems(&mut gaps)?,
            nics: nics()?,
            versions: versions
                .into_iter()
                .filter_map(|(name, version)| Some((name.to_owned(), clean::line(&version.ok()?).into_owned())))
                .collect(),
            gaps,
        })
    }
}

/// `sysinfo` is not used here, since even listing its disks touches every mount point, dead ones too.
fn local_filesystems(gaps: &mut Gaps) -> Result<Vec<Filesystem>, Box<dyn std::error::Error>> {
    let mounts = mounts::parse(&std::fs::read(mounts::PATH)?)?;
    let is_remote = |mount: &MountInfo| REMOTE.iter().any(|remote| mount.fs_type.starts_with(remote));
    let is_safe = |mount: &MountInfo| {
        !mounts.iter().any(|above| is_remote(above) && mount.mount_point.starts_with(&above.mount_point))
    };
    // A sandbox mounts parts of one file system again, further down.
    let mut devices = BTreeSet::new();
    let mut found = BTreeMap::new();
    for mount in mounts.iter().filter(|mount| is_safe(mount)) {
        let device = clean::line(mount.mount_source.as_deref().unwrap_or_default()).into_owned();
        let is_disk =
            device.starts_with("/dev/") && mount.fs_type != "squashfs" || ["zfs", "overlay"].contains(&&*mount.fs_type);
        let point = clean::line(&mount.mount_point.to_string_lossy()).into_owned();
        let figures = || match rustix::fs::statvfs(&mount.mount_point) {
            // Other users' mounts are not for an unprivileged run to look at.
            Err(Errno::ACCESS) if !rustix::process::geteuid().is_root() => Ok(None),
            figures => figures.map(Some).map_err(|errno| Fault::io(format_args!("cannot read {point}"), &errno.into())),
        };
        if is_disk
            && devices.insert(&mount.majmin)
            && let Some(figures) = gaps.if_any(figures()).flatten()
        {
            let [total, available] =
                [figures.f_blocks, figures.f_bavail].map(|blocks| blocks.saturating_mul(figures.f_frsize));
            found.insert(
                point.clone(),
                Filesystem { mount: point, device, kind: mount.fs_type.clone(), total, available },
            );
        }
    }
    Ok(found.into_values().collect())
}

fn nics() -> Result<Vec<Nic>, sysinfo::Error> {
    let mut nics: Vec<Nic> = Networks::new_with_refreshed_list()?
        .iter()
        .map(|(name, nic)| Nic {
            name: clean::line(&name.to_string_lossy()).into_owned(),
            mac: nic.mac_address().to_string(),
            mtu: nic.mtu(),
            received_bytes: nic.total_received(),
            sent_bytes: nic.total_transmitted(),
            receive_errors: nic.total_errors_on_received(),
            send_errors: nic.total_errors_on_transmitted(),
        })
        .collect();
    nics.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    Ok(nics)
}
