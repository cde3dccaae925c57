//! The node's operating system: CPUs, memory, local file systems, NICs and versions.

mod read;

use self::read::{Filesystem, Nic, Os, Reader};
use super::memory;
use crate::{collectors::prelude::*, sources::installation::Installation};

pub struct NodeOs {
    pub installation: Input<Option<Installation>>,
}

impl Collector for NodeOs {
    type Sample = System;
    type Earlier = Reader;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Performance,
            summary: "CPUs, memory, local file systems, NICs and versions of the node's system",
            tables: vec![&VERSIONS, &SYSTEM, &FILESYSTEM, &NIC],
        };
        (about, Spec::slow("node-os", 15))
    }

    fn collect(&self, cx: &Context, earlier: &mut Self::Earlier) -> Result<System> {
        let mut os = earlier.read(&cx.host)?;
        // ssconf has the master's version, so it is only the fallback.
        let installed = cx.get(&self.installation).ok().and_then(|found| (*found).clone()).map(|found| found.release);
        if let Some(version) = installed.as_deref().or(cx.topology.ssconf.value("release_version").ok()) {
            os.versions.insert("ganeti".to_owned(), version.to_owned());
        }
        let mut findings = Findings::unreadable(std::mem::take(&mut os.read_errors).iter());
        // On KVM the hypervisor's collector has the same figure, and reads it more often.
        if !cx.topology.has_hypervisor("kvm") {
            findings.extend(memory::check(cx, os.memory.available, os.memory.total, 1));
        }
        Ok(System { os, findings })
    }
}

#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct System {
    pub os: Os,
    #[serde(skip)]
    findings: Findings,
}

impl Sample for System {
    const LISTS: &[List] = &[List::of::<Filesystem>("filesystem"), List::of::<Nic>("NICs")];

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        let os = &self.os;
        series.add(&VERSIONS, VERSIONS.labels.map(|name| os.versions.get(name).map_or("", String::as_str)), &());
        series.add(&SYSTEM, [], os);
        for filesystem in &os.filesystem {
            series.add(&FILESYSTEM, [&filesystem.mount, &filesystem.device, &filesystem.kind], filesystem);
        }
        // A guest's interface changes its name on every start, and is counted with its instance.
        for nic in os.nics.iter().filter(|nic| !nic.name.starts_with("tap") && !nic.name.starts_with("vif")) {
            series.add(&NIC, [&nic.name], nic);
        }
    }
}

static VERSIONS: Table<(), 3> = Table {
    labels: ["os", "kernel", "ganeti"],
    metrics: &[info("ganeti_os_info", "Versions of the node's software.")],
};

static SYSTEM: Table<Os, 0> = Table {
    labels: [],
    metrics: &[
        gauge("ganeti_os_cpus", "CPUs that the system sees. On Xen, those of dom0.", |os| plain(os.cpu_number)),
        gauge("ganeti_os_load1", "Load average over 1 minute.", |os| plain(os.load_average[0])),
        gauge("ganeti_os_boot_time_seconds", "When the node booted, in seconds since the epoch.", |os| {
            plain(os.boot_time)
        }),
        gauge("ganeti_os_memory_total_bytes", "Memory that the system sees. On Xen, that of dom0.", |os| {
            plain(os.memory.total)
        }),
        gauge("ganeti_os_memory_available_bytes", "Memory that can be given out without swapping.", |os| {
            plain(os.memory.available)
        }),
        gauge("ganeti_os_swap_total_bytes", "Swap space.", |os| plain(os.memory.swap_total)),
        gauge("ganeti_os_swap_free_bytes", "Swap space not in use.", |os| plain(os.memory.swap_free)),
    ],
};

static FILESYSTEM: Table<Filesystem, 3> = Table {
    labels: ["mountpoint", "device", "fstype"],
    metrics: &[
        gauge("ganeti_os_filesystem_size_bytes", "Size of the local file system.", |fs| plain(fs.total)),
        gauge("ganeti_os_filesystem_available_bytes", "Space left for users other than root.", |fs| {
            plain(fs.available)
        }),
    ],
};

static NIC: Table<Nic, 1> = Table {
    labels: ["device"],
    metrics: &[
        counter("ganeti_os_network_received_bytes_total", "Bytes received.", |nic| plain(nic.received_bytes)),
        counter("ganeti_os_network_sent_bytes_total", "Bytes sent.", |nic| plain(nic.sent_bytes)),
        counter("ganeti_os_network_receive_errors_total", "Packets received with an error.", |nic| {
            plain(nic.receive_errors)
        }),
        counter("ganeti_os_network_send_errors_total", "Packets that could not be sent.", |nic| plain(nic.send_errors)),
    ],
};
