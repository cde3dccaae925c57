//! Whether the node has what the hypervisor's parameters name.

use std::collections::BTreeMap;

use super::inspector::{Check, Inspector};
use crate::{collectors::prelude::*, ganeti::config::DIRECTORY_PARAMS, host::FileKind};

pub const CHECKS: &[Check] = &[parameters, socat];

/// An inherited value is checked once, where it is set.
fn parameters(node: &mut Inspector) -> Result<()> {
    let (config, mut wanted) = (node.config, BTreeMap::new());
    let enabled: Vec<&str> = node.topology.ssconf.lines("hypervisor_list")?.collect();
    let of_systems =
        config.cluster.os_hvp.get().into_iter().flatten().map(|(name, all)| (format!("the OS {name}"), all));
    let defaults =
        config.cluster.hvparams.get().map(|all| ("the cluster".to_owned(), all)).into_iter().chain(of_systems);
    let defaults =
        defaults.flat_map(|(whose, all)| enabled.iter().filter_map(move |name| Some((whose.clone(), all.get(*name)?))));
    let own =
        config.instances.iter().filter_map(|(_, instance)| Some((instance.name.clone(), instance.hvparams.get()?)));
    for (whose, params) in defaults.chain(own).filter(|_| node.topology.is_vm_capable()) {
        for (key, path) in params.paths() {
            wanted.entry(path).or_insert_with(|| (key, whose.clone()));
        }
    }
    for (path, (key, whose)) in wanted {
        if node.lacks(path, if DIRECTORY_PARAMS.contains(&key) { FileKind::Directory } else { FileKind::File })? {
            node.report(
                &kinds::HYPERVISOR_FILE_MISSING,
                path,
                format_args!("{path} is missing, which is the hypervisor's {key} of {whose}"),
            );
        }
    }
    Ok(())
}

fn socat(node: &mut Inspector) -> Result<()> {
    let path = node.installation.and_then(|own| own.socat.as_deref()).unwrap_or("/usr/bin/socat");
    let is_needed = node.topology.has_hypervisor("kvm") && node.topology.is_vm_capable();
    if is_needed && node.lacks(path, FileKind::File)? {
        node.report(
            &kinds::HYPERVISOR_FILE_MISSING,
            path,
            format_args!("{path} is missing, with which Ganeti speaks to QEMU"),
        );
    }
    Ok(())
}
