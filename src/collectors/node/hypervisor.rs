//! The node's memory and CPUs, exactly as Ganeti counts them for `gnt-node list`.

use super::memory;
use crate::{
    collectors::prelude::*,
    host::procfs::{self, MEMINFO},
    sources::xl::{self, Domain},
};

const CPUINFO: &str = "/proc/cpuinfo";

/// Ganeti's keys. Memory is MiB.
#[derive(Clone, Debug, Serialize)]
pub struct NodeInfo {
    #[serde(skip)]
    hypervisor: &'static str,
    pub memory_total: u64,
    pub memory_free: u64,
    memory_dom0: u64,
    /// The kernel's estimate of the memory that a new guest could get without swapping.
    #[serde(skip_serializing_if = "Option::is_none")]
    memory_available: Option<u64>,
    /// What Xen keeps for itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    memory_hv: Option<u64>,
    /// Destroyed Xen domains that are still listed. They may hold memory until the node reboots.
    #[serde(skip_serializing_if = "Option::is_none")]
    unnamed_domains: Option<usize>,
    cpu_total: u32,
    cpu_dom0: u32,
    cpu_sockets: u32,
    cpu_nodes: u32,
    #[serde(skip)]
    pub xen_version: Option<[u32; 2]>,
    #[serde(skip)]
    findings: Findings,
}

fn about(summary: &'static str) -> About {
    About { category: Some(Category::Hypervisor), kind: ReportKind::Performance, summary, tables: vec![&NODE] }
}

pub struct Kvm;

impl Collector for Kvm {
    type Sample = NodeInfo;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let spec = Spec::live("hypervisor-kvm").when(|topology| topology.has_hypervisor("kvm"));
        (about("Memory and CPUs of a KVM node, as Ganeti counts them"), spec)
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<NodeInfo> {
        let node = linux_node(cx.topology.ssconf.release()?, &cx.host.read(MEMINFO)?, &cx.host.read(CPUINFO)?)?;
        let low = node.memory_available.and_then(|available| memory::check(cx, available, node.memory_total, MIB));
        Ok(NodeInfo { findings: low.into_iter().collect(), ..node })
    }
}

fn linux_node(ganeti: (u32, u32), meminfo: &str, cpuinfo: &str) -> Result<NodeInfo> {
    // Ganeti rounds each line down before it adds them.
    let mib = |key| procfs::field(meminfo, MEMINFO, key).map(|kib| kib / KIB);
    let memory_total = mib("MemTotal")?;
    let (memory_free, memory_dom0) = if ganeti >= (3, 1) {
        let available = mib("MemAvailable")?;
        (available, memory_total.saturating_sub(available))
    } else {
        (mib("MemFree")? + mib("Buffers")? + mib("Cached")?, mib("Active")?)
    };
    let memory_available = mib("MemAvailable").ok();
    let is_processor = |line: &&str| {
        line.split_once(':').is_some_and(|(key, id)| key.trim_end() == "processor" && id.trim().parse::<u32>().is_ok())
    };
    let cpus = match cpuinfo.lines().filter(is_processor).count() {
        0 => return Err(Error::new(format!("{CPUINFO} lists no processor"))),
        count => count as u32,
    };
    Ok(NodeInfo {
        hypervisor: "kvm",
        memory_total,
        memory_free,
        memory_dom0,
        memory_available,
        memory_hv: None,
        unnamed_domains: None,
        cpu_total: cpus,
        cpu_dom0: cpus,
        // Ganeti does not count these on Linux, and always says 1.
        cpu_sockets: 1,
        cpu_nodes: 1,
        xen_version: None,
        findings: Findings::default(),
    })
}

pub struct Xen {
    pub xl: Input<xl::Xen>,
}

impl Collector for Xen {
    type Sample = NodeInfo;
    type Earlier = ();

    fn describe(&self) -> (About, Spec) {
        let spec = Spec::derived("hypervisor-xen").when(|topology| topology.has_hypervisor("xen"));
        (about("Memory and CPUs of a Xen node, as Ganeti counts them"), spec)
    }

    fn collect(&self, cx: &Context, (): &mut ()) -> Result<NodeInfo> {
        let xen = cx.get(&self.xl)?;
        xen_node(xen.info.as_ref().map_err(Error::clone)?, &xen.domains, xen.errors.is_empty())
    }
}

fn xen_node(info: &str, domains: &[Domain], are_all: bool) -> Result<NodeInfo> {
    let figure = |key: &str| {
        let lines = info.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')?.split_once(':'));
        let value =
            { lines }.find(|(name, _)| name.trim() == key).and_then(|(_, value)| value.trim().parse::<u32>().ok());
        value.ok_or_else(|| Error::new(format!("xl info has no readable {key}")))
    };
    let dom0 = domains.iter().find(|domain| domain.id == 0).ok_or_else(|| Error::new("xl list shows no dom0"))?;
    let (memory_total, memory_free) = (u64::from(figure("total_memory")?), u64::from(figure("free_memory")?));
    let taken = domains.iter().fold(memory_free, |sum, domain| sum.saturating_add(domain.memory_mib));
    let (cpu_total, per_socket) =
        (figure("nr_cpus")?, figure("cores_per_socket")?.saturating_mul(figure("threads_per_core")?));
    Ok(NodeInfo {
        hypervisor: "xen",
        xen_version: figure("xen_major").ok().zip(figure("xen_minor").ok()).map(Into::into),
        memory_total,
        memory_free,
        memory_dom0: dom0.memory_mib,
        memory_available: None,
        memory_hv: memory_total.checked_sub(taken).filter(|_| are_all),
        unnamed_domains: Some(domains.iter().filter(|domain| domain.is_unnamed()).count()),
        cpu_total,
        cpu_dom0: dom0.vcpus,
        cpu_sockets: cpu_total.checked_div(per_socket).ok_or_else(|| Error::new("xl info counts no cores"))?,
        cpu_nodes: figure("nr_nodes")?,
        findings: Findings::default(),
    })
}

impl Sample for NodeInfo {
    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        series.add(&NODE, [self.hypervisor], self);
    }
}

static NODE: Table<NodeInfo, 1> = Table {
    labels: ["hypervisor"],
    metrics: &[
        gauge("ganeti_hypervisor_memory_total_bytes", "Memory of the node (mtotal).", |node| {
            from_mib(node.memory_total)
        }),
        gauge("ganeti_hypervisor_memory_free_bytes", "Memory that Ganeti considers free (mfree).", |node| {
            from_mib(node.memory_free)
        }),
        gauge("ganeti_hypervisor_memory_node_bytes", "Memory that Ganeti counts as the node's own (mnode).", |node| {
            from_mib(node.memory_dom0)
        }),
        gauge(
            "ganeti_hypervisor_memory_available_bytes",
            "KVM: memory that the kernel can give out without swapping.",
            |node| from_mib(node.memory_available),
        ),
        gauge("ganeti_hypervisor_memory_overhead_bytes", "Xen: memory that the hypervisor keeps.", |node| {
            from_mib(node.memory_hv)
        }),
        gauge("ganeti_hypervisor_unnamed_domains", "Xen: remains of destroyed domains, named (null).", |node| {
            plain(node.unnamed_domains)
        }),
        gauge("ganeti_hypervisor_cpus", "Logical CPUs (ctotal).", |node| plain(node.cpu_total)),
        gauge("ganeti_hypervisor_node_cpus", "CPUs that the node's own system may use (cnos).", |node| {
            plain(node.cpu_dom0)
        }),
        gauge("ganeti_hypervisor_cpu_sockets", "CPU sockets (csockets). Ganeti always says 1 on KVM.", |node| {
            plain(node.cpu_sockets)
        }),
    ],
};

#[cfg(test)]
mod tests {
    use super::*;

    const MEMORY: &str = "MemTotal: 10239 kB\nMemFree: 2047 kB\nMemAvailable: 4100 kB\nBuffers: 1023 kB\n\
                          Cached: 3071 kB\nSwapCached: 9999 kB\nActive: 5200 kB\n";
    const CPUS: &str = "processor\t: 0\nmodel name\t: a processor: 5\n\nprocessor\t: 1\n";

    #[test]
    fn up_to_3_0_each_part_of_free_memory_is_rounded_down_first() {
        for version in [(2, 16), (3, 0)] {
            let node = linux_node(version, MEMORY, CPUS).unwrap();
            assert_eq!((node.memory_total, node.memory_free, node.memory_dom0, node.cpu_total), (9, 3, 5, 2));
        }
    }

    #[test]
    fn from_3_1_free_memory_is_what_the_kernel_calls_available() {
        let node = linux_node((3, 1), &MEMORY.replace("5200", "1"), CPUS).unwrap();
        assert_eq!((node.memory_free, node.memory_dom0), (4, 5));
    }

    #[test]
    fn a_missing_figure_is_not_zero() {
        assert!(linux_node((3, 0), &MEMORY.replace("Buffers", "B"), CPUS).is_err());
        assert!(linux_node((3, 0), MEMORY, "").is_err());
    }
}
