//! In which parameters a running guest differs from its configuration.

use std::collections::{BTreeMap, BTreeSet};

use crate::ganeti::{
    config::{Config, Instance, Nic, Setting},
    runtime::Runtime,
};

/// Ganeti reads these anew whenever it launches a QEMU, also for a migration. The runtime file keeps the first values.
const READ_AT_LAUNCH: [&str; 4] = ["keymap", "security_domain", "security_model", "use_chroot"];
/// These too, but whether one is set at all is fixed at the start.
const PASSWORD_FILES: [&str; 2] = ["spice_password_file", "vnc_password_file"];

#[derive(Default)]
pub struct Drift {
    pub until_restart: Vec<String>,
    pub until_migration: Vec<String>,
}

impl Drift {
    /// `grows_live` says that Ganeti tells QEMU when it has grown a disk.
    pub fn of_kvm(
        config: &Config,
        instance: &Instance,
        runtime: &Runtime,
        was_migrated: bool,
        grows_live: bool,
    ) -> Self {
        let mut drift =
            Self::of_size(config, instance, runtime.arguments.memory.map(|it| it.0), runtime.arguments.vcpus);
        // A parameter that the file lacks is newer than the guest. Those of migrations are read when they are used.
        for (key, running) in runtime.params.iter().filter(|(key, _)| !key.starts_with("migration_")) {
            let Some(wanted) = config.hv_param(instance, key).filter(|wanted| differ(key, running, wanted)) else {
                continue;
            };
            match READ_AT_LAUNCH.contains(&key)
                || PASSWORD_FILES.contains(&key) && !running.is_empty() && !wanted.is_empty()
            {
                true => drift.until_migration.push(key.to_owned()),
                false => drift.until_restart.push(key.to_owned()),
            }
        }
        if config.nics_of(instance).is_some_and(|wanted| cards(&wanted) != cards(&runtime.nics)) {
            drift.until_restart.push("nics".to_owned());
        }
        let size = |uuid| Some((uuid, config.disks.get(uuid)?.size));
        let wanted: Option<BTreeMap<_, _>> = instance.disks.iter().map(String::as_str).map(size).collect();
        match wanted.zip(runtime.disks()) {
            Some((wanted, running)) if !wanted.keys().eq(running.keys()) => {
                drift.until_restart.push("disks".to_owned())
            }
            Some((wanted, running)) if wanted != running && !grows_live => {
                drift.until_migration.push("disk size".to_owned())
            }
            _ => {}
        }
        // Nothing records what a guest got when it arrived.
        drift.until_migration.retain(|_| !was_migrated);
        drift
    }

    pub fn of_size(config: &Config, instance: &Instance, memory: Option<u64>, vcpus: Option<u32>) -> Self {
        let wanted = config.cluster.backend_params(instance);
        let pairs = [
            ("maxmem", memory.zip(wanted.maxmem.map(|it| it.0))),
            ("vcpus", vcpus.map(u64::from).zip(wanted.vcpus.map(u64::from))),
        ];
        let changed = pairs.into_iter().filter(|(_, pair)| pair.is_some_and(|(running, wanted)| running != wanted));
        Self { until_restart: changed.map(|(name, _)| name.to_owned()).collect(), until_migration: Vec::new() }
    }
}

fn differ(key: &str, running: &Setting, wanted: &Setting) -> bool {
    let is_ignore = |it: &Setting| matches!(it, Setting::Text(text) if ["default", "ignore"].contains(&&**text));
    match [running, wanted] {
        pair if pair.contains(&&Setting::Hidden(None)) => false,
        // Ganeti 3.1 has renamed the default.
        pair if key == "disk_discard" && pair.into_iter().all(is_ignore) => false,
        _ => running != wanted,
    }
}

/// In any order, since a change by hot-plugging moves a card to the end. Only a routed card uses its address.
fn cards(nics: &[Nic]) -> BTreeSet<[&str; 5]> {
    nics.iter()
        .map(|Nic { mac, ip, nicparams: params, .. }| {
            let ip = if params.is_routed() { ip } else { &None };
            [mac, ip, &params.mode, &params.link, &params.vlan].map(|text| text.as_deref().unwrap_or_default())
        })
        .collect()
}
