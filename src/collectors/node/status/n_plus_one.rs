//! Whether this node could start the instances that it mirrors, should any one other node fail.
//!
//! It is the `ENODEN1` check of `gnt-cluster verify`, from this node's own knowledge.

use std::collections::BTreeMap;

use crate::{
    collectors::{node::hypervisor::NodeInfo, prelude::*},
    ganeti::{Instance, Role},
    host::ErrorKind,
};

fn unknown(cause: impl std::fmt::Display) -> Problem {
    Problem::new(&UNREADABLE, Subject::Reserve, cause)
}

/// Memory is MiB.
#[derive(Clone, Serialize)]
pub struct Reserve {
    /// By primary node, the memory needed here if that node fails.
    required_by_primary: BTreeMap<String, u64>,
    /// The largest of those, if every instance could be counted.
    required: Option<u64>,
    memory_free: Option<u64>,
    ok: Option<bool>,
    pub status: Findings,
}

impl Reserve {
    /// `None` where Ganeti does not check, and while the configuration may be stale or lacks instances.
    pub fn of(cx: &Context, kvm: &Input<NodeInfo>, xen: &Input<NodeInfo>) -> Option<Self> {
        let topology = &cx.topology;
        if topology.stale_reason.is_some()
            || topology.is_partial()
            || !topology.is_vm_capable()
            || topology.role() == Ok(Role::Offline)
        {
            return None;
        }
        let mut unknowns = unseen_mirrors(topology);
        let mut required_by_primary = BTreeMap::<String, u64>::new();
        let forthcoming = forthcoming_mirrors(topology);
        for instance in topology.instances.iter().chain(&forthcoming).filter(|instance| !instance.is_primary) {
            let sum = required_by_primary.entry(instance.primary_node.clone()).or_default();
            match needed_by(instance) {
                Some(memory) => *sum = sum.saturating_add(memory),
                None => unknowns.push(unknown(format_args!("{} has no minmem or auto_balance", instance.name))),
            }
        }
        let at_least = required_by_primary.values().copied().max().unwrap_or_default();
        let required = unknowns.is_empty().then_some(at_least);
        let memory_free = memory_free(cx, kvm, xen);
        if let Some(error) = memory_free.as_ref().err().filter(|error| at_least > 0 && error.kind != ErrorKind::Absent)
        {
            unknowns.push(unknown(error));
        }
        let memory_free = memory_free.ok();
        let too_large = required_by_primary.iter().filter(|&(_, &sum)| memory_free.is_some_and(|free| free < sum));
        let failures = too_large.map(|(primary, sum)| {
            Problem::new(
                &kinds::N1_BROKEN,
                Subject::Reserve,
                format_args!("less than the {sum} MiB is free that a failure of {primary} would take"),
            )
        });
        let status = Findings::most_severe(failures.chain(unknowns));
        let ok = match status.code() {
            Code::Failed => Some(false),
            Code::Ok if memory_free.is_some() || at_least == 0 => Some(true),
            _ => None,
        };
        Some(Self { required_by_primary, required, memory_free, ok, status })
    }

    pub fn metrics(&self, series: &mut Series) {
        series.add(&RESERVE, [], self);
        for (primary, memory) in self.required_by_primary.iter().filter(|_| self.required.is_some()) {
            series.add(&FAILOVER, [primary], memory);
        }
    }
}

/// A stopped instance counts too.
fn needed_by(instance: &Instance) -> Option<u64> {
    Some(if instance.params.auto_balance? { instance.params.minmem?.0 } else { 0 })
}

/// The forthcoming instances with a DRBD disk on this node. Ganeti counts them like any other instance.
fn forthcoming_mirrors(topology: &Topology) -> Vec<Instance> {
    let Ok((config, this)) = topology.locate() else { return Vec::new() };
    let is_here = |uuid: &String| {
        config.disks.real_or_forthcoming(uuid).is_some_and(|disk| disk.drbd_nodes().any(|side| side == this))
    };
    let mirrored = config.instances.forthcoming().filter(|(_, instance)| instance.disks.iter().any(is_here));
    mirrored.map(|(uuid, instance)| Instance::resolve(config, uuid, instance, this)).collect()
}

/// Why this node may be the secondary of instances that it does not know of.
fn unseen_mirrors(topology: &Topology) -> Vec<Problem> {
    let Some((config, name)) = topology.known_config().zip(topology.node_name.as_deref().ok()) else {
        return Vec::new();
    };
    let this = config.node_named(name).map(|(uuid, _)| uuid);
    let may_be_here =
        |uuid: &String| config.disks.get(uuid).is_none_or(|disk| disk.drbd_nodes().any(|n| Some(n) == this));
    let others = config.instances.unreadable().filter(|bad| bad.primary_node.as_deref() != this);
    let mirrors = others.filter(|bad| bad.disks.get().is_none_or(|disks| disks.iter().any(may_be_here)));
    mirrors.chain(config.disks.unreadable()).map(|bad| unknown(&bad.cause)).collect()
}

/// Ganeti asks the default hypervisor, which is the first that is enabled.
fn memory_free(cx: &Context, kvm: &Input<NodeInfo>, xen: &Input<NodeInfo>) -> Result<u64> {
    let node = match cx.topology.ssconf.value("hypervisor_list")? {
        "kvm" => cx.get(kvm),
        "xen-pvm" | "xen-hvm" => cx.get(xen),
        other => Err(Error::new(format!("the free memory of the hypervisor {} cannot be read", excerpt(other)))),
    };
    Ok(node?.memory_free)
}

pub static RESERVE: Table<Reserve, 0> = Table {
    labels: [],
    metrics: &[
        gauge(
            "ganeti_node_n1_required_memory_bytes",
            "Free memory that the node needs to take over from any one primary.",
            |reserve| from_mib(reserve.required),
        ),
        gauge("ganeti_node_n1_ok", "Whether the default hypervisor has that much free.", |reserve| plain(reserve.ok)),
    ],
};

pub static FAILOVER: Table<u64, 1> = Table {
    labels: ["primary_node_name"],
    metrics: &[gauge("ganeti_node_n1_failover_memory_bytes", "What taking over from this primary needs.", |&memory| {
        from_mib(memory)
    })],
};
