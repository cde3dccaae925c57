//! What waits for a restart of a guest or of the node, and what each guest needs of a node that it moves to.

mod drift;
mod kernel;
mod platform;

use std::collections::BTreeMap;

use self::drift::Drift;
use crate::{
    api::facts::{Needs, Platform},
    collectors::{node::network::switches, prelude::*},
    ganeti::{
        Instance,
        config::Config,
        kvm::{self, Arguments},
        runtime::Runtime,
    },
    host::{Host, Optional, Stat},
};

pub struct Pending;

/// The answers of programs, each until the file changes that it is about.
#[derive(Default)]
pub struct Earlier {
    qemu: Option<(Stat, Option<[u32; 2]>)>,
    drbd: Option<(Stat, Option<String>)>,
}

fn until_changed<T: Clone>(
    kept: &mut Option<(Stat, Option<T>)>,
    file: Option<Stat>,
    ask: impl FnOnce() -> Result<Option<T>>,
) -> Result<Option<T>> {
    if file != kept.as_ref().map(|(stat, _)| *stat) {
        *kept = file.map(|stat| Ok::<_, Error>((stat, ask()?))).transpose()?;
    }
    Ok(kept.as_ref().and_then(|(_, answer)| answer.clone()))
}

impl Collector for Pending {
    type Sample = Waiting;
    type Earlier = Earlier;

    fn describe(&self) -> (About, Spec) {
        let about = About {
            category: None,
            kind: ReportKind::Status,
            summary: "Changes and updates that wait for a restart of a guest or of the node",
            tables: vec![&GUEST, &KERNEL],
        };
        (
            about,
            Spec::slow("pending", 120).watching(&["/run/ganeti/kvm-hypervisor/conf"]).when(Topology::can_be_verified),
        )
    }

    fn collect(&self, cx: &Context, earlier: &mut Earlier) -> Result<Waiting> {
        let (host, (config, _)) = (&cx.host, cx.topology.locate()?);
        let (mut waiting, mut read_errors) = (Waiting::default(), PartialErrors::default());
        for instance in cx.topology.instances.iter().filter(|instance| instance.is_primary) {
            read_errors.if_any(if instance.is_xen() {
                waiting.add_xen(host, config, instance)
            } else {
                waiting.add_kvm(cx, config, instance)
            });
        }
        read_errors.known(waiting.add_kernel(cx, earlier));
        let qemu = config.cluster.hvparams.get().and_then(|all| all.get("kvm")?.text("kvm_path"));
        if let Some(path) = qemu.filter(|_| cx.topology.has_hypervisor("kvm")) {
            let version = until_changed(&mut earlier.qemu, read_errors.if_any(host.stat(path)), || {
                Ok(platform::qemu_version(host, path))
            });
            waiting.platform.qemu = version?;
        }
        waiting.platform.cpu = read_errors.known(platform::cpu(host)).flatten();
        waiting.platform.network_devices = read_errors.known(platform::network_devices(host)).flatten();
        waiting.findings.extend(read_errors.iter().map(Problem::unreadable));
        Ok(waiting)
    }
}

#[derive(Clone, Default, Serialize)]
pub struct Waiting {
    instances: Vec<Guest>,
    /// The one that runs, and the one that the node would boot.
    kernels: Option<[String; 2]>,
    #[serde(skip)]
    pub platform: Platform,
    #[serde(skip)]
    pub needs: BTreeMap<String, Needs>,
    #[serde(skip)]
    findings: Findings,
}

#[derive(Clone, Serialize, JsonSchema)]
struct Guest {
    name: String,
    /// Parameters, or `hypervisor`.
    changed: String,
    cure: &'static str,
}

impl Waiting {
    fn add_kvm(&mut self, cx: &Context, config: &Config, instance: &Instance) -> Result<()> {
        let (host, name) = (&cx.host, &instance.name);
        let Some((pid, own)) = kvm::read_pid(host, name)?.zip(config.instances.get(&instance.uuid)) else {
            return Ok(());
        };
        let qemu = Arguments::read(host, pid)?;
        if qemu.name != *name {
            return Ok(());
        }
        if host.probe(&format!("outdated-{pid}"), || is_outdated(host, pid)).or_else(Error::unless_absent)? {
            let cause = "its QEMU, or a library of it, has been replaced since it was started";
            self.add(name, "hypervisor".to_owned(), "migration", &kinds::INSTANCE_HYPERVISOR_OUTDATED, cause);
        }
        let runtime = Runtime::read(host, name)?;
        let grows_live = cx.topology.ssconf.release()? >= (3, 1);
        self.add_drift(name, Drift::of_kvm(config, own, &runtime, qemu.was_incoming, grows_live));
        let Runtime { arguments, params, nics, .. } = runtime;
        let needs = Needs {
            links: switches(&nics).into_iter().map(|switch| switch.name).collect(),
            files: params.paths().map(|(_, path)| path.to_owned()).collect(),
            has_host_cpu: params
                .text("cpu_type")
                .is_some_and(|it| matches!(it.split(',').next(), Some("host" | "max"))),
            // A device that was plugged in later is only in the runtime file.
            has_host_device: qemu.has_host_device || arguments.has_host_device,
            has_own_address: arguments.has_own_address,
            machine: arguments.machine,
        };
        self.needs.insert(name.clone(), needs);
        Ok(())
    }

    /// Ganeti writes this file when it starts the guest, and removes it when it stops it. It may hold a password.
    fn add_xen(&mut self, host: &Host, config: &Config, instance: &Instance) -> Result<()> {
        let text = host.read_private(&format!("/etc/xen/{}", instance.name), 1 << 20)?;
        let text = String::from_utf8_lossy(&text);
        let figure = |key: &str| {
            text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = ")?.trim().parse::<u32>().ok())
        };
        if let Some(own) = config.instances.get(&instance.uuid) {
            self.add_drift(
                &instance.name,
                Drift::of_size(config, own, figure("maxmem").map(u64::from), figure("vcpus")),
            );
        }
        Ok(())
    }

    fn add_drift(&mut self, name: &str, Drift { until_restart, until_migration }: Drift) {
        let (cure, how) = if until_restart.is_empty() {
            ("migration", "a migration or a restart")
        } else {
            ("restart", "only a restart")
        };
        let changed = [until_restart, until_migration].concat().join(", ");
        if !changed.is_empty() {
            let cause = format!("runs with another {changed} than configured, which {how} cures");
            self.add(name, changed, cure, &kinds::INSTANCE_RESTART_PENDING, &cause);
        }
    }

    fn add(
        &mut self,
        name: &str,
        changed: String,
        cure: &'static str,
        kind: &'static crate::problem::Kind,
        cause: &str,
    ) {
        self.findings.push(Problem::new(kind, Subject::Instance(name.to_owned()), cause));
        self.instances.push(Guest { name: name.to_owned(), changed, cure });
    }

    fn add_kernel(&mut self, cx: &Context, earlier: &mut Earlier) -> Result<()> {
        let host = &cx.host;
        self.kernels =
            host.probe("kernels", || kernel::running_and_next(&host.unrecorded())).or_else(Error::unless_absent)?;
        let Some([running, next]) = &self.kernels else { return Ok(()) };
        if kernel::compare(running, next).is_lt() {
            let cause = format_args!("it runs the kernel {running}, and would boot {next}");
            self.findings.push(Problem::new(&kinds::KERNEL_OUTDATED, Subject::Node, cause));
        }
        if cx.topology.has_template("drbd") {
            let modules = host.stat(&format!("/lib/modules/{next}/modules.dep")).optional()?;
            if let Some(defect) = until_changed(&mut earlier.drbd, modules, || kernel::drbd_defect(host, next))? {
                let cause = format_args!("the kernel that it would boot, {next}, {defect}, and Ganeti needs DRBD 8");
                self.findings
                    .push(Problem::new(&kinds::NEXT_DRBD_UNSUPPORTED, Subject::Node, cause).naming("kernel", next));
            }
        }
        Ok(())
    }
}

/// The kernel marks a file that has been replaced as deleted. Memory that QEMU maps from files is not executable, or
/// is not in a directory for programs.
fn is_outdated(host: &Host, pid: u32) -> Result<bool> {
    const MARK: &str = " (deleted)";
    let program = host.resolve(&format!("/proc/{pid}/exe")).and_then(|link| link.read_link().ok());
    let maps = host.unrecorded().read_private(&format!("/proc/{pid}/maps"), 16 << 20).optional()?.unwrap_or_default();
    let is_old_code = |line: &str| {
        let [_, access, _, _, _, path, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else { return false };
        access.contains('x')
            && !["/memfd:", "/dev/", "/run/", "/tmp/", "/SYSV", "/["].iter().any(|start| path.starts_with(start))
    };
    Ok(program.is_some_and(|path| path.to_string_lossy().ends_with(MARK))
        || String::from_utf8_lossy(&maps).lines().filter(|line| line.ends_with(MARK)).any(is_old_code))
}

impl Sample for Waiting {
    const LISTS: &[List] = &[List::of::<Guest>("instances")];

    fn findings(&self) -> Vec<&Findings> {
        vec![&self.findings]
    }

    fn report(&self, _: &Excuses) -> impl Serialize {
        self
    }

    fn metrics(&self, _: &Excuses, series: &mut Series) {
        self.instances.iter().for_each(|guest| series.add(&GUEST, [&guest.name, &guest.changed, guest.cure], &()));
        self.kernels
            .iter()
            .for_each(|[running, next]| series.add(&KERNEL, [running, next], &kernel::compare(running, next).is_lt()));
    }
}

static GUEST: Table<(), 3> = Table {
    labels: ["instance_name", "changed", "cure"],
    metrics: &[info(
        "ganeti_instance_restart_pending_info",
        "A guest that runs with old parameters, or an old hypervisor. The cure is migration or restart.",
    )],
};

static KERNEL: Table<bool, 2> = Table {
    labels: ["kernel", "next_kernel"],
    metrics: &[gauge(
        "ganeti_node_reboot_pending",
        "Whether the node runs an older kernel than it would boot.",
        |&is_older| plain(is_older),
    )],
};
