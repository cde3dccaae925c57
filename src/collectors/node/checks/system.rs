//! The system that Ganeti stands on: its file systems, its own version, and the helpers that it calls.

use std::collections::BTreeSet;

use super::inspector::{Check, Inspector};
use crate::{
    collectors::{prelude::*, storage::mounts::Mounts},
    ganeti::{DATA_DIR, RUN_DIR},
    host::{Optional, why_not_executable},
};

pub const CHECKS: &[Check] = &[file_systems, kernel_files, version, drbd_helper, master_ip_script];
pub const MASTER_IP_SCRIPT: &str = "/etc/ganeti/scripts/master-ip-setup";
const CANNOT_WRITE: &str = "Ganeti cannot keep its configuration, its jobs or its guests' files there, so commands fail. \
    Guests go on running.";

kinds! {
    READ_ONLY = "file_system_read_only" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiNodeFileSystemFailed",
        meaning: "A file system that Ganeti writes to is read-only, usually after an error of its disk.",
        impact: CANNOT_WRITE,
        diagnosis: "`dmesg` has the error.",
        mending: "Move the guests away while that still works, then reboot the node so that it is checked.",
        look: Node, "findmnt -T {subject}",
        why: "It shows what is mounted there, and how.",
    }
    FULL = "file_system_full" {
        about: Node, code: Failed, severity: Critical, wait: Minutes(2),
        alert: "GanetiNodeFileSystemFailed",
        meaning: "A file system that Ganeti writes to has no space or no inode left.",
        impact: CANNOT_WRITE,
        diagnosis: "`df -h` and `df -i` show which. Often it is logs, exports, or `/etc/lvm/archive`.",
        mending: "Make room, and run `gnt-cluster redist-conf`.",
        look: Node, "du -xh --max-depth=2 {subject}",
        why: "It shows what takes the space.",
    }
    SETUP = "kernel_files_missing" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODESETUP",
        meaning: "sysfs or procfs is not mounted.",
        impact: "Ganeti finds neither disks nor bridges.",
        diagnosis: "`findmnt /sys` and `findmnt /proc`.",
        mending: "Mount it.",
        look: Node, "findmnt {subject}",
        why: "It shows whether it is mounted.",
    }
    INCOMPATIBLE = "version_incompatible" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEVERSION",
        meaning: "The node has another series of Ganeti than the master. An upgrade has left it behind.",
        impact: "The master cannot command it.",
        diagnosis: "`ls -l /etc/ganeti/lib /etc/ganeti/share` shows which it uses.",
        mending: "Install the master's packages, turn both links to them, and restart Ganeti on the node.",
        look: Node, "ls -l /etc/ganeti/lib /etc/ganeti/share",
        why: "The links show which version the node uses.",
    }
    OTHER_RELEASE = "version_differs" {
        about: Node, code: Ok, severity: Warning, wait: Minutes(24 * 60),
        alert: "GanetiVerifyWarning",
        verify_code: "ENODEVERSION",
        meaning: "The node has another release of the same series of Ganeti than the master.",
        impact: "They work together, with different bugs.",
        diagnosis: "The message has both.",
        mending: "Install the same on all nodes.",
        look: Node, "ganeti-noded --version",
        why: "It shows this node's version.",
    }
    HELPER = "drbd_helper_wrong" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEDRBDHELPER",
        meaning: "The DRBD module has another usermode helper than the cluster has on record.",
        impact: "DRBD calls `drbdadm` on devices that it does not know, and a resync then breaks off.",
        diagnosis: "`gnt-cluster info` has the right one.",
        mending: "Write it to `/sys/module/drbd/parameters/usermode_helper`, and add \
            `options drbd usermode_helper=/bin/true` to a file in `/etc/modprobe.d`.",
        look: Node, "cat /sys/module/drbd/parameters/usermode_helper",
        why: "It shows the helper that the module has.",
    }
    SCRIPT = "master_ip_script_unusable" {
        about: Node, code: Failed, severity: Warning, wait: Minutes(30),
        alert: "GanetiNodeMisconfigured",
        verify_code: "ENODEUSERSCRIPTS",
        meaning: "The cluster sets its master IP with a script of its own, which this node cannot execute.",
        impact: "As the master, it could not take that address.",
        diagnosis: "`ls -l /etc/ganeti/scripts/master-ip-setup`.",
        mending: "`gnt-cluster copyfile /etc/ganeti/scripts/master-ip-setup`, and make it executable.",
        look: Node, "ls -l /etc/ganeti/scripts/master-ip-setup",
        why: "It shows whether the script is there and executable.",
    }
}

fn file_systems(node: &mut Inspector) -> Result<()> {
    let (mounts, mut seen) = (Mounts::current(node.host)?, BTreeSet::new());
    for directory in [DATA_DIR, RUN_DIR, "/var/log/ganeti", "/etc/ganeti"] {
        let Some(usage) = node.host.usage(directory).optional()? else { continue };
        let mount = mounts.holding(&usage.real_path);
        let point = mount.map_or(directory, |mount| &mount.point);
        let read_only = mount.is_some_and(|mount| mount.read_only).then_some((&READ_ONLY, "is read-only"));
        if let Some((kind, how)) = read_only.or(usage.shortage().map(|how| (&FULL, how)))
            && seen.insert(point)
        {
            node.flaw(kind, point, format_args!("the file system {point}, which holds {directory}, {how}"));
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
            node.flaw(&SETUP, point, format_args!("{name} does not seem to be mounted: there is no {path}"));
        }
    }
    Ok(())
}

/// The protocol's version is that of the series.
fn version(node: &mut Inspector) -> Result<()> {
    let (Some(own), Ok(masters)) = (node.installation, node.topology.ssconf.value("release_version")) else {
        return Ok(());
    };
    if own.release != masters {
        let is_same_series = own.release.split('.').take(2).eq(masters.split('.').take(2));
        let cause = format_args!("Ganeti's version is {} here, and {masters} on the master", own.release);
        node.flaw(if is_same_series { &OTHER_RELEASE } else { &INCOMPATIBLE }, "ganeti", cause);
    }
    Ok(())
}

/// `drbd` says so if the module is not loaded.
fn drbd_helper(node: &mut Inspector) -> Result<()> {
    let wanted = node.config.cluster.drbd_usermode_helper.as_deref().filter(|helper| !helper.is_empty());
    let Some(wanted) = wanted.filter(|_| node.topology.has_template("drbd")) else { return Ok(()) };
    if let Some(helper) = node.text("/sys/module/drbd/parameters/usermode_helper")?
        && helper.trim() != wanted
    {
        node.flaw(&HELPER, "drbd", format_args!("DRBD's usermode helper is {}, and should be {wanted}", helper.trim()));
    }
    Ok(())
}

fn master_ip_script(node: &mut Inspector) -> Result<()> {
    if node.config.cluster.use_external_mip_script == Some(true) {
        let defect = why_not_executable(&node.host.resolve(MASTER_IP_SCRIPT).unwrap_or_default());
        if let Some(defect) =
            defect.map_err(|error| Fault::io(format_args!("cannot check {MASTER_IP_SCRIPT}"), &error))?
        {
            node.flaw(&SCRIPT, "master-ip-setup", format_args!("the script {MASTER_IP_SCRIPT} {defect}"));
        }
    }
    Ok(())
}
