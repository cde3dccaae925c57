//! The system that Ganeti runs on: its file systems, Ganeti's version, and the helpers that it calls.

use std::collections::BTreeSet;

use super::inspector::{Check, Inspector};
use crate::{
    collectors::{prelude::*, storage::mounts::Mounts},
    ganeti::{DATA_DIR, RUN_DIR},
    host::{Optional, why_not_executable},
};

pub const CHECKS: &[Check] = &[file_systems, kernel_files, version, drbd_helper, master_ip_script];
pub const MASTER_IP_SCRIPT: &str = "/etc/ganeti/scripts/master-ip-setup";

fn file_systems(node: &mut Inspector) -> Result<()> {
    let (mounts, mut seen) = (Mounts::current(node.host)?, BTreeSet::new());
    for directory in [DATA_DIR, RUN_DIR, "/var/log/ganeti", "/etc/ganeti"] {
        let Some(usage) = node.host.usage(directory).optional()? else { continue };
        let mount = mounts.holding(&usage.real_path);
        let point = mount.map_or(directory, |mount| &mount.point);
        let read_only =
            mount.is_some_and(|mount| mount.read_only).then_some((&kinds::FILE_SYSTEM_READ_ONLY, "is read-only"));
        if let Some((kind, how)) = read_only.or(usage.shortage().map(|how| (&kinds::FILE_SYSTEM_FULL, how)))
            && seen.insert(point)
        {
            node.report(kind, point, format_args!("the file system {point}, which holds {directory}, {how}"));
        }
    }
    Ok(())
}

fn kernel_files(node: &mut Inspector) -> Result<()> {
    let paths = [("/sys", "/sys/block"), ("/sys", "/sys/class/net"), ("/proc", "/proc/sys")];
    // A root without Ganeti may have been given only other parts of sysfs.
    if node.installation.is_none()
        && node.host.exists("/sys")?
        && !node.host.exists("/sys/block")?
        && !node.host.exists("/sys/class")?
    {
        return Ok(());
    }
    for (point, path) in paths.into_iter().chain(node.installation.map(|_| ("/proc", "/proc/sysrq-trigger"))) {
        if !node.host.exists(path)? {
            let name = if point == "/sys" { "sysfs" } else { "procfs" };
            node.report(
                &kinds::KERNEL_FILES_MISSING,
                point,
                format_args!("{name} does not seem to be mounted: there is no {path}"),
            );
        }
    }
    Ok(())
}

/// Ganeti's protocol version follows from its major and minor version.
fn version(node: &mut Inspector) -> Result<()> {
    let (Some(own), Ok(masters)) = (node.installation, node.topology.ssconf.value("release_version")) else {
        return Ok(());
    };
    if own.release != masters {
        let is_same_series = own.release.split('.').take(2).eq(masters.split('.').take(2));
        let cause = format_args!("Ganeti's version is {} here, and {masters} on the master", own.release);
        node.report(
            if is_same_series { &kinds::VERSION_DIFFERS } else { &kinds::VERSION_INCOMPATIBLE },
            "ganeti",
            cause,
        );
    }
    Ok(())
}

/// The `drbd` collector reports a module that is not loaded, so this does not.
fn drbd_helper(node: &mut Inspector) -> Result<()> {
    let wanted = node.config.cluster.drbd_usermode_helper.as_deref().filter(|helper| !helper.is_empty());
    let Some(wanted) = wanted.filter(|_| node.topology.has_template("drbd")) else { return Ok(()) };
    if let Some(helper) = node.text("/sys/module/drbd/parameters/usermode_helper")?
        && helper.trim() != wanted
    {
        node.report(
            &kinds::DRBD_HELPER_WRONG,
            "drbd",
            format_args!("DRBD's usermode helper is {}, and should be {wanted}", helper.trim()),
        );
    }
    Ok(())
}

fn master_ip_script(node: &mut Inspector) -> Result<()> {
    if node.config.cluster.use_external_mip_script == Some(true) {
        let defect = why_not_executable(&node.host.resolve(MASTER_IP_SCRIPT).unwrap_or_default());
        if let Some(defect) =
            defect.map_err(|error| Error::io(format_args!("cannot check {MASTER_IP_SCRIPT}"), &error))?
        {
            node.report(
                &kinds::MASTER_IP_SCRIPT_UNUSABLE,
                "master-ip-setup",
                format_args!("the script {MASTER_IP_SCRIPT} {defect}"),
            );
        }
    }
    Ok(())
}
