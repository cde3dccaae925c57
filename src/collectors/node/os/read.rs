//! Reading the operating system's figures: CPUs, memory, local file systems, network devices and versions.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use procfs_core::{FromBufRead, FromRead, LoadAverage, net::InterfaceDeviceStatus, process::MountInfo};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::host::{
    Error, ErrorKind, Host, Optional, PartialErrors, Result, clean, mounts,
    procfs::{self, CpuTicks},
};

/// File systems whose `statvfs` waits for a server. Ganeti's own have collectors of their own.
const REMOTE: [&str; 11] =
    ["autofs", "fuse", "ceph", "nfs", "cifs", "smb", "glusterfs", "gfs2", "ocfs2", "lustre", "9p"];

/// Sizes are bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Os {
    pub cpu_number: usize,
    /// The busy share of each CPU since the previous run, 0 to 1.
    pub cpus: Vec<f64>,
    pub load_average: [f64; 3],
    pub boot_time: u64,
    pub memory: Memory,
    pub filesystem: Vec<Filesystem>,
    #[serde(rename = "NICs")]
    pub nics: Vec<Nic>,
    pub versions: BTreeMap<String, String>,
    /// Serialised only for recordings. Take them out before the sample is served.
    #[serde(default, rename = "gaps", skip_serializing_if = "PartialErrors::is_empty")]
    pub read_errors: PartialErrors,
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
    pub mtu: Option<u64>,
    pub received_bytes: u64,
    pub sent_bytes: u64,
    pub receive_errors: u64,
    pub send_errors: u64,
}

/// The first run measures the CPU load over this time.
const FIRST_SPAN: Duration = Duration::from_millis(200);

/// Keeps the previous CPU times.
#[derive(Default)]
pub struct Reader(Vec<CpuTicks>);

impl Reader {
    pub fn read(&mut self, host: &Host) -> Result<Os> {
        // Every Linux has these files. A root that lacks one is a partial view of the machine, and not an error.
        let partial =
            |error: Error| if error.is_missing() { Error { kind: ErrorKind::Absent, ..error } } else { error };
        host.probe("node-os", || self.read_files(&host.unrecorded()).map_err(partial))
    }

    fn read_files(&mut self, host: &Host) -> Result<Os> {
        let read_stat =
            || parsed(host, procfs::STAT, |stat| procfs::cpu_ticks(stat).ok().zip(procfs::boot_time(stat).ok()));
        if self.0.is_empty() {
            self.0 = read_stat()?.0;
            std::thread::sleep(FIRST_SPAN);
        }
        let (times, boot_time) = read_stat()?;
        // A CPU that waits for I/O is not busy.
        let busy = |cpu: &CpuTicks| cpu.total - cpu.idle - cpu.iowait;
        let share = |(index, new): (usize, &CpuTicks)| {
            let old = self.0.get(index).copied().unwrap_or_default();
            (busy(new).saturating_sub(busy(&old)) as f64 / new.total.saturating_sub(old.total).max(1) as f64).min(1.0)
        };
        let cpus: Vec<f64> = times.iter().enumerate().map(share).collect();
        self.0 = times;
        let load = parsed(host, "/proc/loadavg", |text| LoadAverage::from_read(text.as_bytes()).ok())?;
        let mut read_errors = PartialErrors::default();
        Ok(Os {
            cpu_number: cpus.len(),
            cpus,
            load_average: [load.one, load.five, load.fifteen].map(|load| (f64::from(load) * 100.0).round() / 100.0),
            boot_time,
            memory: parsed(host, procfs::MEMINFO, memory)?,
            filesystem: local_filesystems(host, &mut read_errors)?,
            nics: nics(host, &mut read_errors)?,
            versions: versions(host, &mut read_errors),
            read_errors,
        })
    }
}

fn parsed<T>(host: &Host, path: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
    parse(&host.read(path)?).ok_or_else(|| procfs::garbled(path))
}

fn memory(meminfo: &str) -> Option<Memory> {
    let bytes = |key| procfs::field(meminfo, procfs::MEMINFO, key).ok()?.checked_mul(1024);
    Some(Memory {
        total: bytes("MemTotal")?,
        free: bytes("MemFree")?,
        available: bytes("MemAvailable")?,
        swap_total: bytes("SwapTotal")?,
        swap_free: bytes("SwapFree")?,
    })
}

fn versions(host: &Host, read_errors: &mut PartialErrors) -> BTreeMap<String, String> {
    let kernel = read_errors.if_any(host.read("/proc/sys/kernel/osrelease")).map(|text| text.trim().to_owned());
    let os = read_errors.if_any(host.read("/etc/os-release")).map(|text| {
        let value = |key| text.lines().find_map(|line| Some(line.strip_prefix(key)?.trim_matches(['"', '\''])));
        format!(
            "Linux ({})",
            [value("NAME="), value("VERSION_ID=")].into_iter().flatten().collect::<Vec<_>>().join(" ")
        )
    });
    [("kernel", kernel), ("os", os)]
        .into_iter()
        .filter_map(|(name, version)| Some((name.to_owned(), version?)))
        .collect()
}

/// It touches no mount point that could wait for a server.
fn local_filesystems(host: &Host, read_errors: &mut PartialErrors) -> Result<Vec<Filesystem>> {
    let mut mounts = mounts::parse(&host.read_private(mounts::PATH, 16 << 20)?)?;
    // In a container the mount table is the container's, and the node's mounts are those below the root path.
    let root = host.resolve("/").unwrap_or_default();
    if mounts.iter().any(|mount| mount.mount_point == root) {
        mounts.retain(|mount| mount.mount_point.starts_with(&root));
    }
    let is_remote = |mount: &MountInfo| REMOTE.iter().any(|remote| mount.fs_type.starts_with(remote));
    let is_safe = |mount: &MountInfo| {
        !mounts.iter().any(|above| is_remote(above) && mount.mount_point.starts_with(&above.mount_point))
    };
    // A sandbox bind-mounts parts of a file system again, so each device is listed only once.
    let mut devices = BTreeSet::new();
    let mut found = BTreeMap::new();
    for mount in mounts.iter().filter(|mount| is_safe(mount)) {
        let device = clean::line(mount.mount_source.as_deref().unwrap_or_default()).into_owned();
        let is_disk =
            device.starts_with("/dev/") && mount.fs_type != "squashfs" || ["zfs", "overlay"].contains(&&*mount.fs_type);
        let point = host.on_node(&mount.mount_point);
        if is_disk
            && devices.insert(&mount.majmin)
            && let Some([total, available]) = read_errors.if_any(mounts::space(host, mount)).flatten()
        {
            found.insert(
                point.clone(),
                Filesystem { mount: point, device, kind: mount.fs_type.clone(), total, available },
            );
        }
    }
    Ok(found.into_values().collect())
}

fn nics(host: &Host, read_errors: &mut PartialErrors) -> Result<Vec<Nic>> {
    let devices = parsed(host, "/proc/net/dev", |text| InterfaceDeviceStatus::from_buf_read(text.as_bytes()).ok())?;
    let mut nics = Vec::new();
    for (name, device) in devices.0.into_iter().collect::<BTreeMap<_, _>>() {
        // Reads fail while a device is being removed, so retry once: a moment later its files are gone.
        let mut file = |file: &str| {
            let read = || host.read(&format!("/sys/class/net/{name}/{file}"));
            let again = |_| {
                std::thread::sleep(Duration::from_millis(100));
                read()
            };
            read_errors.if_any(read().optional().or_else(|error| again(error).optional())).flatten().unwrap_or_default()
        };
        nics.push(Nic {
            mac: file("address").trim().to_owned(),
            mtu: file("mtu").trim().parse().ok(),
            received_bytes: device.recv_bytes,
            sent_bytes: device.sent_bytes,
            receive_errors: device.recv_errs,
            send_errors: device.sent_errs,
            name,
        });
    }
    Ok(nics)
}
